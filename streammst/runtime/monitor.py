"""Watches resident memory from a thread, and keeps time, peak and I/O for each phase."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import psutil

from streammst.runtime.system import bytes_moved, high_water_mark

_INTERVAL = 0.02
_MAX_SAMPLES = 4096


@dataclass
class PhaseRecord:
    name: str
    seconds: float = 0.0
    peak_rss_bytes: int = 0
    read_bytes: int = 0
    written_bytes: int = 0


class Sample(NamedTuple):
    seconds: float
    rss_bytes: int
    phase: str


_process = lru_cache(1)(psutil.Process)


@lru_cache(1)
def _recent_rss(pid: int, _: float) -> int:
    """Return the resident size. The second argument is a tick of the clock, so that calls in a loop share a reading."""
    return _process(pid).memory_info().rss


class _Watcher(threading.Thread):
    """Calls `sample` at every interval, until it is stopped."""

    def __init__(self, sample: Callable[[], None]) -> None:
        super().__init__(daemon=True)
        self._sample = sample
        self._stopping = threading.Event()

    def run(self) -> None:
        while not self._stopping.wait(_INTERVAL):
            self._sample()

    def stop(self) -> None:
        if self.is_alive():
            self._stopping.set()
            self.join()


class Monitor:
    """Samples the resident size. Samples can miss a spike, so each is checked against the kernel's high-water mark.

    If it `watches`, a thread takes the samples; otherwise only `glance` does. With `count_the_past`, the peak includes
    what the process reached before now.
    """

    def __init__(self, count_the_past: bool, watches: bool) -> None:
        self._began = time.perf_counter()
        self._next_glance = 0.0
        self._mark: int | None = None  # the high-water mark that is already accounted for, if it is followed at all
        if count_the_past:
            self._mark = 0
        elif watches:
            self._mark = high_water_mark()
        self._lock = threading.Lock()
        self._watcher = _Watcher(self.sample) if watches else None
        self._open: list[PhaseRecord] = []
        self._spacing = _INTERVAL
        self._latest = 0
        self._moved: tuple[int, int] | None = None
        self.peak = 0
        self.phases: dict[str, PhaseRecord] = {}
        self.trace: list[Sample] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def rss(self) -> int:
        return _process(os.getpid()).memory_info().rss

    def start(self) -> None:
        self.sample()
        if self._watcher:
            self._watcher.start()

    def stop(self) -> None:
        if self._watcher:
            self._watcher.stop()

    def glance(self, at_once: bool = False) -> None:
        """Take a sample, and count the bytes moved, unless that was just done."""
        if at_once or self.seconds > self._next_glance:
            self.sample()
            earlier = self._moved
            self._moved = bytes_moved()
            if earlier:
                for record in self._open:
                    record.read_bytes += self._moved[0] - earlier[0]
                    record.written_bytes += self._moved[1] - earlier[1]

    def sample(self) -> None:
        """Read the resident size, and raise the peaks of the job and of its open phases."""
        with self._lock:
            now = self.rss() if self._watcher else _recent_rss(os.getpid(), time.monotonic() // _INTERVAL)
            peak = now
            self._latest = now
            self._next_glance = self.seconds + _INTERVAL
            if self._mark is not None and (mark := high_water_mark()) > self._mark:
                peak = max(mark, now)
                self._mark = peak
            self.peak = max(self.peak, peak)
            for record in self._open:
                record.peak_rss_bytes = max(record.peak_rss_bytes, peak)
            self._record(Sample(self.seconds, now, self._open[-1].name if self._open else ""))

    def _record(self, sample: Sample) -> None:
        """Keep the highest sample of each stretch of time; stretches double as the trace fills."""
        trace = self.trace
        if trace and sample.seconds // self._spacing == trace[-1].seconds // self._spacing:
            trace[-1] = _highest(sample, trace[-1])
        else:
            trace.append(sample)
        if len(trace) == _MAX_SAMPLES:
            trace[:] = map(_highest, trace[::2], trace[1::2])
            self._spacing *= 2

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Add the block's time, peak and I/O to the record of the phase `name`."""
        record = self.phases.setdefault(name, PhaseRecord(name))
        self.glance(at_once=bool(self._watcher))
        began = self.seconds
        record.peak_rss_bytes = max(record.peak_rss_bytes, self._latest)
        self._open.append(record)
        try:
            yield
        finally:
            self.glance(at_once=bool(self._watcher) or self.seconds > began + _INTERVAL)
            self._open.remove(record)
            record.seconds += self.seconds - began


def _highest(*samples: Sample) -> Sample:
    return max(samples, key=lambda sample: sample.rss_bytes)
