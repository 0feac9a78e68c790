"""Watches resident memory from a thread, and keeps time, peak and I/O for each phase."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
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


class Monitor:
    """Samples can miss a spike, so each reading is checked against the kernel's high-water mark."""

    def __init__(self, count_the_past: bool) -> None:
        self._process = psutil.Process()
        self._began = time.perf_counter()
        self._mark = 0 if count_the_past else high_water_mark()
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="streammst-monitor", daemon=True)
        self._open: list[PhaseRecord] = []
        self._spacing = _INTERVAL
        self.peak = 0
        self.phases: dict[str, PhaseRecord] = {}
        self.trace: list[Sample] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def rss(self) -> int:
        return self._process.memory_info().rss

    def start(self) -> None:
        self.sample()
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def _watch(self) -> None:
        while not self._stopped.wait(_INTERVAL):
            self.sample()

    def sample(self) -> None:
        with self._lock:
            now = peak = self.rss()
            if (mark := high_water_mark()) > self._mark:
                self._mark = peak = max(mark, now)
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
        record = self.phases.setdefault(name, PhaseRecord(name))
        began, (read, written) = self.seconds, bytes_moved()
        self._open.append(record)
        try:
            yield
        finally:
            self.sample()
            self._open.remove(record)
            now_read, now_written = bytes_moved()
            record.seconds += self.seconds - began
            record.read_bytes += now_read - read
            record.written_bytes += now_written - written


def _highest(*samples: Sample) -> Sample:
    return max(samples, key=lambda sample: sample.rss_bytes)
