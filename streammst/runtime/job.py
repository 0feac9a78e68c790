"""What every piece of work needs: a budget, threads, scratch, and a way to report progress."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any, Self, TypedDict, TypeVar

from streammst.errors import MemoryCapError, StreamMSTWarning, UsageError
from streammst.runtime import scratch as scratch_space, system
from streammst.runtime.budget import Budget
from streammst.runtime.file import File
from streammst.runtime.limits import find_memory, find_threads
from streammst.runtime.monitor import Monitor
from streammst.runtime.publish import PathLike
from streammst.runtime.sizes import MIB, format_size

T = TypeVar("T")
R = TypeVar("R")

# For each heavy import: the extra that installs it, and a bound on the MiB that it adds.
_HEAVY = {
    "distributed": ("distributed", 70),
    "matplotlib": ("plot", 60),
    "PIL": ("image", 10),
    "pyarrow": ("parquet", 50),
}


class JobOptions(TypedDict, total=False):
    """The keywords that every function of the library takes."""

    memory: int | str | None
    threads: int | None
    scratch: PathLike | None


class Observer:
    """Hears of progress and warnings. The library shows no progress; the command overrides this."""

    def begin(self, phase: str, total: int | None, unit: str) -> None:
        pass

    def advance(self, amount: int) -> None:
        pass

    def end(self) -> None:
        pass

    def note(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        warnings.warn(message, StreamMSTWarning, stacklevel=3)


class Job:
    """With `whole_process` the cap covers the process; otherwise it covers what the job adds.

    `fresh_peak` is for a process that has done other work, whose earlier peak is not this job's.
    """

    def __init__(
        self,
        memory: int | str | None = None,
        threads: int | None = None,
        scratch: PathLike | None = None,
        *,
        whole_process: bool = False,
        fresh_peak: bool = False,
        observer: Observer | None = None,
    ) -> None:
        self.memory_limit = find_memory(memory)
        self.thread_limit = find_threads(threads)
        self.options = JobOptions(memory=self.memory_limit.value, threads=threads, scratch=scratch)
        self.observer = observer or Observer()
        self.warnings: list[str] = []
        self.monitor = Monitor(count_the_past=whole_process and not fresh_peak)
        self.worker_peak = 0
        resident = self.monitor.rss()
        self._ceiling = self.memory_limit.value + (0 if whole_process else resident)
        self.budget = Budget(self.memory_limit.value, resident if whole_process else 0, self.thread_limit.value)
        self.enforced = True
        self.threads = self.budget.threads
        self.scratch = scratch_space.choose_folder(scratch, self.warn)

    def __enter__(self) -> Self:
        self.monitor.start()
        return self

    def __exit__(self, *_: object) -> None:
        if "_pool" in self.__dict__:
            self._pool.shutdown(cancel_futures=True)
        self.monitor.stop()

    def check(self) -> None:
        """Stop the job if it has passed its cap."""
        if self.enforced and self.monitor.peak > self._ceiling:
            excess = format_size(self.monitor.peak - self._ceiling)
            raise MemoryCapError(
                f"stopped: memory use passed the cap of {format_size(self.budget.limit)} by {excess}; "
                "run again with a larger --memory"
            )

    @contextmanager
    def phase(self, name: str, total: int | None = None, unit: str = "edges") -> Iterator[None]:
        system.trim_allocator()
        self.observer.begin(name, total, unit)
        try:
            with self.monitor.phase(name):
                yield
        finally:
            self.observer.end()
        self.check()

    def advance(self, amount: int) -> None:
        self.check()
        self.observer.advance(amount)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.observer.warn(message)

    def temporary_file(self) -> File:
        return scratch_space.unnamed_file(self.scratch)

    def require_space(self, size: int, purpose: str, folder: Path | None = None) -> None:
        scratch_space.require_space(folder or self.scratch, size, purpose)

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.threads, "streammst")

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """`map` on the job's threads: lazy, in order, and one item ahead for each thread.

        `function` must not call `map` itself.
        """
        if self.threads == 1:
            for item in items:
                self.check()
                yield function(item)
            return
        pending: deque[Future[R]] = deque()
        try:
            for item in items:
                self.check()
                pending.append(self._pool.submit(function, item))
                if len(pending) > self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def start(self, function: Callable[[T], R], item: T) -> Callable[[], R]:
        """Run `function(item)` beside the caller, if there is a thread for it. Calling the result waits for it."""
        if self.threads > 1:
            return self._pool.submit(function, item).result
        result = function(item)
        return lambda: result

    def load(self, name: str, purpose: str, working_bytes: int = 0) -> ModuleType:
        """Import a heavy optional module, and count it against the cap."""
        package = name.partition(".")[0]
        extra, cost = _HEAVY[package]
        self.budget.require(working_bytes + (0 if package in sys.modules else cost * MIB), purpose)
        try:
            with self.absorbing():
                return importlib.import_module(name)
        except ModuleNotFoundError:
            raise UsageError(
                f"{purpose} needs the '{extra}' extra; in the streammst folder, run: pip install '.[{extra}]'"
            ) from None

    @contextmanager
    def absorbing(self) -> Iterator[None]:
        """Count against the cap, for good, whatever the process gains inside the block."""
        before = self.monitor.rss()
        yield
        self.budget.absorb(max(0, self.monitor.rss() - before))

    def usage(self) -> dict[str, Any]:
        """What the job has used so far, as it appears in JSON."""
        self.monitor.sample()
        return {
            "seconds": self.monitor.seconds,
            "peak_rss_bytes": self.monitor.peak,
            "memory_limit_bytes": self.memory_limit.value,
            "memory_limit_source": self.memory_limit.source,
            "threads": self.threads,
            "threads_source": self.thread_limit.source if self.threads == self.thread_limit.value else "the cap",
            "phases": [asdict(record) for record in self.monitor.phases.values()],
            "warnings": list(self.warnings),
        } | ({"worker_peak_rss_bytes": self.worker_peak} if self.worker_peak else {})


_current: ContextVar[Job | None] = ContextVar("streammst_job", default=None)


@contextmanager
def running(job: Job) -> Iterator[Job]:
    """Run `job`, and make library calls inside the block a part of it."""
    token = _current.set(job)
    try:
        with job:
            yield job
    finally:
        _current.reset(token)


@contextmanager
def open_job(options: JobOptions, *, lazy: bool = False) -> Iterator[Job]:
    """The job that is running already, or a new one.

    Generators pass `lazy`. Their caller's code runs between their steps and is no part of the job,
    so the budget bounds such a job, but the monitor does not stop it.
    """
    if (job := _current.get()) is not None:
        yield job
    else:
        job = Job(**options)
        job.enforced = not lazy
        with job if lazy else running(job):
            yield job
