"""The external sort: radix-sorted runs, merged in batches, both on all threads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from streammst.edges import Array, slices
from streammst.runtime.budget import GrowingHold
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.sizes import KIB, MIB
from streammst.spill import _merge, _radix
from streammst.spill.runs import Run

MIN_SORT_BYTES = 3 * MIB  # a sort works in less, but in too many passes
_MAX_RUN_BYTES = 384 * MIB  # larger runs are no faster, and would delay the answer to a signal
_RUN_BYTES = 250  # that the description of one run takes
_MIN_READ = 32 * KIB
_MAX_READ = 2 * MIB
_MAX_FAN_IN = 512
_MAX_LAYERS = 32
_MOST_PIECES = 64  # of a layer; more are sorted faster than they are merged
_MIN_SHARED_ROWS = 1 << 14


def sort_block(records: Array) -> Array:
    """Sort records in place on one thread, and return them."""
    _radix.sort(records, np.empty_like(records))
    return records


def sorter_capacity(share: int, width: int) -> int:
    """Return how many records a `Sorter` holds before it spills."""
    return max(4, min(share // 2, _MAX_RUN_BYTES) // (4 * width))


class Sorter:
    """Takes records in any order and gives them back sorted, in `share` bytes of the budget."""

    def __init__(self, job: Job, width: int, share: int, file: File | None = None) -> None:
        self._job = job
        self._width = width
        self._share = share
        self._file = file
        self._runs: list[Run] = []
        self._list_claim = GrowingHold(job.budget, "the list of sorted runs")
        self._filled = 0
        self._buffers = job.budget.array((2, sorter_capacity(share, width), width), np.uint32, "sorting")
        self.count = 0

    def add(self, records: Array) -> None:
        self.count += len(records)
        while len(records):
            if self._filled == self._buffers.shape[1]:
                self._spill()
            room = self._buffers.shape[1] - self._filled
            taken = records[:room]
            records = records[room:]
            self._buffers[0, self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)

    def extend(self, blocks: Iterable[Array]) -> Sorter:
        for block in blocks:
            self.add(block)
        return self

    def runs(self) -> list[Run]:
        """End the sort with all records on disk, for `merge_runs`."""
        if self._filled:
            self._spill()
        del self._buffers
        return self._runs

    def sorted(self) -> Iterator[Array]:
        """End the sort, and yield the records in blocks."""
        if self._runs:
            runs = self.runs()
            # The merge is left as the file's only owner, so that the file goes as soon as it has been read.
            self._runs = []
            self._file = None
            yield from merge_runs(self._job, runs, self._share)
            return
        records, spare = self._buffers[:, : self._filled]
        del self._buffers
        for stretch in _sort_in_stretches(self._job, records, spare):
            for piece in slices(len(stretch), self._job.budget.block_rows):
                yield stretch[piece].copy()  # a view would keep the whole buffer alive

    def _spill(self) -> None:
        self._file = self._file or self._job.temporary_file()
        records, spare = self._buffers[:, : self._filled]
        self._runs.append(Run.write(self._file, self._width, _sort_in_stretches(self._job, records, spare)))
        self._list_claim.add(_RUN_BYTES)
        self._filled = 0


def in_order(job: Job, edges: Run, file: File | None = None) -> Run:
    """Return a sorted copy of `edges`, in `file` or else in a scratch file."""
    with job.phase("order", edges.length):
        sorter = Sorter(job, edges.width, min(job.budget.share(0.95), 8 * edges.width * edges.length))
        for records in edges.blocks(job.budget.block_rows):
            sorter.add(records)
            job.advance(len(records))
        return Run.write(file or job.temporary_file(), edges.width, sorter.sorted())


def _sort_in_stretches(job: Job, records: Array, spare: Array) -> Iterator[Array]:
    """Sort in place on all threads, and yield each stretch as soon as it is final."""
    if len(records) < _MIN_SHARED_ROWS:
        _radix.sort(records, spare)
        yield records
        return
    # A sample sets the buckets. Each thread counts and then scatters a piece, and each bucket is sorted by itself.
    sample = records[:: len(records) // 1024 + 1].copy()
    splitter = _radix.Splitter(sort_block(sample))
    pieces = np.array_split(records, job.threads)
    counts = np.zeros((len(pieces), splitter.buckets), np.int64)
    for _ in job.map(lambda i: splitter.count(pieces[i], counts[i]), range(len(pieces))):
        pass
    bounds = np.concatenate([[0], counts.sum(0).cumsum()])
    places = bounds[:-1] + counts.cumsum(0) - counts
    for _ in job.map(lambda i: splitter.scatter(pieces[i], places[i], spare), range(len(pieces))):
        pass

    def finish(buckets: tuple[int, int]) -> Array:
        first, last = buckets
        _radix.sort_buckets(spare, records, bounds[first : last + 1])
        return records[bounds[first] : bounds[last]]

    cuts = np.searchsorted(bounds, np.linspace(0, len(records), 8 * job.threads + 1))
    yield from job.map(finish, pairwise(sorted(set(cuts.tolist()))))


def fan_in(share: int, least_read: int = _MIN_READ) -> int:
    """Return how many runs can be merged at once in `share` bytes."""
    return max(2, min(_MAX_FAN_IN, share // least_read))


def merge_runs(job: Job, runs: list[Run], share: int) -> Iterator[Array]:
    """Yield the records of sorted runs in order, in as many passes as `share` makes necessary."""
    runs = [run for run in runs if run.length]
    most = min(fan_in(share), job.budget.block_rows)
    while len(runs) > most:
        file = job.temporary_file()
        groups = [runs[piece] for piece in slices(len(runs), most)]
        runs = [Run.write(file, group[0].width, merge_runs(job, group, share)) for group in groups]
    if len(runs) == 1:
        yield from runs[0].blocks(job.budget.block_rows)
    elif runs:
        yield from job.map(_merged_batch, _batches(job, runs, share))


def _batches(job: Job, runs: list[Run], share: int) -> Iterator[tuple[Array, Array]]:
    """Yield batches that follow each other in order, each with the borders of the sorted pieces that it is made of."""
    width = runs[0].width
    rows = max(1, min(share // len(runs), _MAX_READ) // (4 * width))
    buffers = job.budget.array((len(runs), rows, width), np.uint32, "merging")
    cursors = np.array([(run.file.fileno(), run.offset, run.length, 0, 0) for run in runs], np.int64)
    while True:
        batch = np.empty((job.budget.block_rows, width), np.uint32)
        borders = np.empty((_MAX_LAYERS, len(runs) + 1), np.int32)
        layers = _merge.draw(cursors, buffers, batch, borders)
        if not layers:
            return
        yield batch[: borders[layers - 1, -1]], borders[:layers]


def _merged_batch(drawn: tuple[Array, Array]) -> Array:
    batch, borders = drawn
    if borders.shape[1] > _MOST_PIECES:
        return sort_block(batch)
    out = np.empty_like(batch)
    _merge.merge(batch, borders, out)
    return out
