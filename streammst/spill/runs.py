"""Records on disk. A record is a row of 32-bit words, ordered by its first word, then its second..."""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streammst.edges import Array, slices
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Task


class Run(NamedTuple):
    """A stretch of records in a file."""

    file: File
    offset: int
    length: int
    width: int

    @classmethod
    def write(cls, file: File, width: int, blocks: Iterable[Array]) -> Run:
        """Append `blocks` to a file that nothing else is appending to."""
        offset = file.size
        for block in blocks:
            file.append(block)
        return cls(file, offset, (file.size - offset) // (4 * width), width)

    @classmethod
    def shared(cls, task: Task, width: int, blocks: Iterable[Array]) -> Run:
        """Write `blocks` to a finished file of their own, for another task to read."""
        run = cls.write(task.new_file(), width, blocks)
        run.file.finish()
        return run

    @classmethod
    def whole(cls, file: File, width: int) -> Run:
        """Return the run of all records in `file`."""
        return cls(file, 0, file.size // (4 * width), width)

    def part(self, start: int, stop: int) -> Run:
        """Return the run of records `start` to `stop` of this one."""
        return self._replace(offset=self.offset + 4 * self.width * start, length=stop - start)

    def read(self) -> Array:
        return self.file.read(self.offset, (self.length, self.width), np.uint32)

    def blocks(self, rows: int) -> Iterator[Array]:
        for piece in slices(self.length, rows):
            yield self.part(piece.start, piece.stop).read()

    def record(self, index: int) -> list[int]:
        words: list[int] = self.part(index, index + 1).read()[0].tolist()
        return words


def spool(job: Job, width: int, blocks: Iterable[Array]) -> Run:
    """Write `blocks` to a scratch file as a run, so that the stage that made them can free its memory."""
    return Run.write(job.temporary_file(), width, blocks)


def parts_of(runs: Sequence[Run], start: int, stop: int) -> list[Run]:
    """Return records `start` to `stop` of runs that follow each other, as parts of those runs."""
    parts = []
    for run in runs:
        if max(start, 0) < min(stop, run.length):
            parts.append(run.part(max(start, 0), min(stop, run.length)))
        start -= run.length
        stop -= run.length
    return parts


def split_runs(runs: list[Run], parts: int) -> list[list[Run]]:
    """Cut sorted runs into ranges of about equal size, which can be merged independently."""
    step = max(1, sum(run.length for run in runs) // (64 * parts + 4 * len(runs)))
    sample = sorted(run.record(i) for run in runs for i in range(step // 2, run.length, step))
    splitters = [sample[len(sample) * i // parts] for i in range(1, parts)] if sample else []
    pieces = []
    for run in runs:
        cuts = [bisect.bisect_left(range(run.length), splitter, key=run.record) for splitter in splitters]
        pieces.append([run.part(start, stop) for start, stop in pairwise([0, *cuts, run.length])])
    return [list(group) for group in zip(*pieces, strict=True)]
