"""Runs long pieces of work side by side, while the calling thread reports progress and heeds signals."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from queue import SimpleQueue
from typing import Generic, TypeVar

from streammst.runtime.job import Job

T = TypeVar("T")


def run_together(job: Job, works: Sequence[Iterator[int]]) -> None:
    """Run each generator to its end on one of the job's threads. It yields its progress, and may be stopped there.

    Unlike `Job.map`, this never makes one thread wait for another. The generators must not use the threads themselves.
    """
    if job.threads == 1 or len(works) < 2:
        for amount in chain(*works):
            job.advance(amount)
        return
    reports: SimpleQueue[int | None] = SimpleQueue()
    stop = threading.Event()

    def run(work: Iterator[int]) -> None:
        try:
            while not stop.is_set() and (amount := next(work, None)) is not None:
                reports.put(amount)
        except BaseException:
            stop.set()
            raise
        finally:
            reports.put(None)

    with ExitStack() as waiting:
        try:
            for work in works:
                waiting.callback(job.start(run, work))
            for _ in works:
                for amount in iter(reports.get, None):
                    job.advance(amount)
        finally:
            stop.set()


class SharedIterator(Generic[T]):
    """Gives each item to the thread that asks first."""

    def __init__(self, items: Iterable[T]) -> None:
        self._items = iter(items)
        self._lock = threading.Lock()

    def __iter__(self) -> SharedIterator[T]:
        return self

    def __next__(self) -> T:
        with self._lock:
            return next(self._items)
