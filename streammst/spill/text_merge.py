"""Merges sorted runs of texts into one order without repeats, and records each text's place in that order.

The texts are divided into ranges, which threads merge side by side. Runs that are too many for memory are first merged
in groups. The places are 32-bit numbers in a file: those of the first run's texts, then those of the second, and so on.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, VERTEX, Array, Texts, slices
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.together import run_together
from streammst.spill import _text_merge
from streammst.spill.text_runs import TextRun, TextRunWriter, split_text_runs

Sink: TypeAlias = Callable[[Texts], None]

_MOST_THREADS = 8
_LONGEST_PREFIX = 256
_RUN_BYTES = 2000  # of Python's objects, for each run that is being read


class _Stretch(NamedTuple):
    """Some texts of a run, and where in the file of places those of the run begin."""

    run: TextRun
    positions: range
    first_place: int


class _Feed:
    """Hands the blocks of a stretch to a merger, and saves the places that it fills in."""

    def __init__(self, stretch: _Stretch, places: File) -> None:
        self._blocks = stretch.run.blocks(stretch.positions)
        self._file = places
        self._offset = VERTEX.itemsize * (stretch.first_place + stretch.positions.start)
        self._texts: Texts | None = None
        self._places: Array = np.empty(0, VERTEX)

    def advance(self, merger: _text_merge.Merger, run: int) -> int:
        """Move on to the next block. Return the length of the one that is done."""
        done = self._places
        if len(done):
            self._file.write(done, self._offset)
            self._offset += done.nbytes
        self._texts = next(self._blocks, None)
        if self._texts is None:
            merger.close(run)
        else:
            self._places = np.empty(len(self._texts), VERTEX)
            merger.feed(run, self._texts.data, self._texts.offsets, self._places)
        return len(done)


@dataclass
class _Merge:
    """Passes the distinct texts of `stretches` to `sink`, and writes the place of each text among those."""

    stretches: list[_Stretch]
    places: File
    sink: Sink
    block_bytes: int
    distinct: int = 0

    def steps(self) -> Iterator[int]:
        """Yield how many texts each step has taken."""
        if not self.stretches:
            return
        count = len(self.stretches)
        merger = _text_merge.Merger(np.zeros((count, 4), np.uint64), np.zeros((count, 2), np.uint64), self._shared())
        feeds = [_Feed(stretch, self.places) for stretch in self.stretches]
        for run, feed in enumerate(feeds):
            feed.advance(merger, run)
        merger.start()
        data = np.empty(max(self.block_bytes, MAX_LABEL_BYTES), np.uint8)
        offsets = np.zeros(self.block_bytes // 16 + 2, np.int64)
        while True:
            while (hungry := merger.draw(data, offsets)) is not None:
                yield feeds[hungry].advance(merger, hungry)
            if not merger.waiting:
                return
            self.sink(Texts(data, offsets[: merger.waiting + 1]))
            self.distinct += merger.waiting
            merger.waiting = 0

    def _shared(self) -> int:
        """The length of a prefix that all the texts have."""
        rims = [text[:_LONGEST_PREFIX] for run, _, _ in self.stretches for text in (run.first_of(0), run.last())]
        return len(os.path.commonprefix(rims))  # noqa: RUF071 (these are no paths)


def run_block_bytes(job: Job) -> int:
    """The size of a run's blocks. A merge holds one of each run on each thread."""
    return job.budget.block_bytes // 4


def merge_texts(job: Job, runs: Sequence[TextRun], places: File, sinks: Sequence[Sink]) -> None:
    """Pass the distinct texts of each range to a sink of its own, in order, and fill `places`.

    The sinks run on the job's threads. A block is valid only until its sink returns.
    """
    run_bytes = max((run.largest_block for run in runs), default=0) + _RUN_BYTES
    threads = min(job.threads, _MOST_THREADS)
    fan_in = max(2, job.budget.share(0.8) // (run_bytes * threads))
    hold = job.budget.hold(threads * min(fan_in, len(runs)) * run_bytes, "merging labels")
    if len(runs) <= fan_in:
        _merge_by_ranges(job, runs, places, sinks)
        return
    whole = _stretches(runs, [range(run.length) for run in runs])
    groups = [whole[group] for group in slices(len(runs), fan_in)]
    places_in_groups = job.temporary_file()
    merged = _merge_groups(job, groups, places_in_groups, threads)
    del hold
    places_of_merged = job.temporary_file()
    merge_texts(job, merged, places_of_merged, sinks)
    for group, first in zip(groups, _first_places(merged), strict=False):
        for piece in _pieces_of(job, group):
            indices = places_in_groups.read(4 * piece.start, len(piece), VERTEX)
            places.write(_taken(job, places_of_merged, first, indices), 4 * piece.start)


def _merge_groups(job: Job, groups: list[list[_Stretch]], places: File, threads: int) -> list[TextRun]:
    file = job.temporary_file()
    writers = [TextRunWriter(file) for _ in groups]

    def merge_some(start: int) -> Iterator[int]:
        for group, writer in zip(groups[start::threads], writers[start::threads], strict=True):
            for _ in _Merge(group, places, writer.append, run_block_bytes(job)).steps():
                yield 0  # Only the last pass counts as progress.

    run_together(job, [merge_some(start) for start in range(threads)])
    return [writer.finish() for writer in writers]


def _merge_by_ranges(job: Job, runs: Sequence[TextRun], places: File, sinks: Sequence[Sink]) -> None:
    """Each range counts its places from 0, since it can't know how many texts come before it. They are raised after."""
    ranges = [_stretches(runs, positions) for positions in split_text_runs(runs, len(sinks))]
    merges = [_Merge(own, places, sink, job.budget.block_bytes) for own, sink in zip(ranges, sinks, strict=False)]
    run_together(job, [merge.steps() for merge in merges])
    before = 0
    for earlier, stretches in zip(merges, ranges[1:], strict=False):
        before += earlier.distinct
        for _ in job.map(partial(_raise_places, places, before), _pieces_of(job, stretches)):
            pass


def _raise_places(places: File, amount: int, piece: range) -> None:
    raised = places.read(4 * piece.start, len(piece), VERTEX) + VERTEX.type(amount % 2**32)
    places.write(raised, 4 * piece.start)


def _first_places(runs: Sequence[TextRun]) -> Iterator[int]:
    return accumulate((run.length for run in runs), initial=0)


def _stretches(runs: Sequence[TextRun], positions: Sequence[range]) -> list[_Stretch]:
    stretches = map(_Stretch, runs, positions, _first_places(runs))
    return [stretch for stretch in stretches if stretch.positions]


def _pieces_of(job: Job, stretches: list[_Stretch]) -> Iterator[range]:
    """Yield where the places of `stretches` lie in their file, a block at a time."""
    for _, positions, first_place in stretches:
        for piece in slices(len(positions), job.budget.block_rows):
            job.check()
            yield range(first_place + positions.start + piece.start, first_place + positions.start + piece.stop)


def _taken(job: Job, places: File, first: int, indices: Array) -> Array:
    """Return the places at rising `indices`, which count from `first`."""
    taken = []
    while len(indices):
        low = int(indices[0])
        high = min(low + 4 * job.budget.block_rows, int(indices[-1]))
        near = indices[: indices.searchsorted(high, "right")]
        taken.append(places.read(4 * (first + low), high - low + 1, VERTEX).take(near - low))
        indices = indices[len(near) :]
    return np.concatenate(taken)
