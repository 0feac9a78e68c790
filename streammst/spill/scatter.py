"""The first pass of a large sort, for records whose first word is spread over a known range.

Records are partitioned into *cells* of that range, on disk. A cell is then sorted by itself, mostly in cache,
and cells need no merging. One that outgrows memory, such as a hub's, goes through the `Sorter`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, groupby, pairwise
from queue import SimpleQueue
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from streammst.edges import Array, slices
from streammst.runtime.file import File, blamed_on
from streammst.runtime.job import Job
from streammst.runtime.sizes import KIB, MIB
from streammst.spill import _radix, _scatter
from streammst.spill.runs import Run
from streammst.spill.sort import Sorter

T = TypeVar("T")
Arrange: TypeAlias = Callable[[Array, Array], None]

_MOST_CELLS = 1024  # more streams of writes than this thrash the cache
_MOST_LANES = 8
_MOST_STRETCHES = 8
_LEAST_STRETCH = 64 * MIB
_MOST_BLOCKS = 32  # in a cell that one thread sorts
# The size of a page, if there is room. Small pages suit the cache, and large ones a disk.
_LEAST_PAGE = 64 * KIB
_MOST_PAGE = 256 * KIB
_STAGGER = 16  # words between pages in memory, so that they do not all compete for the same sets of the cache


class Cells(NamedTuple):
    """A division into `number` cells. A record's cell is its first word, shifted right by `shift`."""

    shift: int
    number: int
    records: int  # about, in all

    @classmethod
    def over(cls, job: Job, words: int, records: int) -> Cells:
        """Return cells for about so many records, whose first words are below `words`."""
        blocks = records // job.budget.block_rows
        wanted = min(_MOST_CELLS, blocks) if blocks > 8 else 1
        shift = (max(words - 1, 0) // wanted).bit_length()
        return cls(shift, (max(words - 1, 0) >> shift) + 1, records)


class Partitioned(NamedTuple):
    """A file of records by cell. Each cell is a chain of pages; with only one cell, the file is just its records."""

    file: File
    width: int
    chains: Array  # for each cell: the link to its last page, and its count of records

    def blocks(self, cell: int, rows: int) -> Iterator[Array]:
        """Yield a cell's records in no order, about `rows` at a time."""
        if len(self.chains) == 1:
            yield from Run.whole(self.file, self.width).blocks(rows)
        link = int(self.chains[cell, 0])
        while link:
            out = np.empty((max(rows, link & 0xFFFF) + 1, self.width), np.uint32)
            count, link = self._gather(link, out)
            yield out[:count]

    def read_cell(self, cell: int, out: Array) -> int:
        """Read all records of a cell into `out`, and return how many there are."""
        if not self.chains[cell, 1]:
            return 0
        if len(self.chains) == 1:
            return len(self.file.read_into(out[: self.chains[0, 1]], 0))
        return self._gather(int(self.chains[cell, 0]), out)[0]

    @property
    def last_cell(self) -> int:
        """The last cell that has records here, or -1."""
        return int(np.flatnonzero(self.chains[:, 1]).max(initial=-1))

    def _gather(self, link: int, out: Array) -> tuple[int, int]:
        """Read pages from `link` on while they fit in `out`. Return the count of records, and the next link."""
        with blamed_on(self.file.name):
            return _scatter.gather(self.file.fileno(), link, out)


class Scatter:
    """Partitions records into cells on disk. Threads may `add` together.

    A *lane* is a set of buffers, one page for each cell, which one thread uses at a time. With `in_stretches`, each
    stretch of cells has files of its own, which can be deleted as soon as those cells have been read.
    """

    def __init__(
        self, job: Job, width: int, cells: Cells, new_file: Callable[[], File], in_stretches: bool = False
    ) -> None:
        lanes = min(job.threads, _MOST_LANES) if cells.number > 1 else 0
        sides = 2 if lanes > 1 else 1  # a file takes one write at a time
        wanted = min(_MOST_STRETCHES, 1 + 4 * width * cells.records // _LEAST_STRETCH) if in_stretches else 1
        stretches = min(wanted, cells.number)
        self._job = job
        chains = np.zeros((sides, stretches, cells.number, 2), np.int64)
        self._partitioned = [Partitioned(new_file(), width, own) for side in chains for own in side]
        self._ends = np.zeros((sides, stretches), np.int64)  # the length of each file, in words
        descriptors = np.array([one.file.fileno() if lanes else -1 for one in self._partitioned]).reshape(sides, -1)
        self._lanes: list[_scatter.Lane] = []
        self._idle: SimpleQueue[_scatter.Lane] = SimpleQueue()
        page = max(_LEAST_PAGE, min(_MOST_PAGE, 4 * width * cells.records // cells.number // 64))
        page = min(page, job.budget.share(0.7) // max(1, lanes * cells.number))
        # Pages of a power of two lie aligned in the file, where the system caches each as one piece.
        page_words = max(8, 1 << page.bit_length() >> 3)
        for i in range(lanes):
            pages = job.budget.array((cells.number, page_words + _STAGGER), np.uint32, "sorting")
            pages = pages[:, :page_words]
            filled = np.zeros(cells.number, np.uint32)
            side = i % sides
            lane = _scatter.Lane(pages, filled, chains[side], self._ends[side], descriptors[side], width, cells.shift)
            self._lanes.append(lane)
            self._idle.put(lane)

    def add(self, records: Array) -> None:
        if not self._lanes:
            self._partitioned[0].file.append(records)
            return
        lane = self._idle.get()
        try:
            with blamed_on(self._partitioned[0].file.name):
                lane.partition(records)
        finally:
            self._idle.put(lane)

    def finish(self) -> list[Partitioned]:
        """Write the pages that are partly filled, and return the files."""
        with blamed_on(self._partitioned[0].file.name):
            for _ in self._job.map(_scatter.Lane.flush, self._lanes):
                pass
        for (file, width, chains), end in zip(self._partitioned, self._ends.ravel().tolist(), strict=True):
            if self._lanes:
                file.size = 4 * end
            else:
                chains[0, 1] = file.size // (4 * width)
            file.finish()
        return self._partitioned


def counts_of(partitioned: Sequence[Partitioned]) -> Array:
    """Return the number of records in each cell, over all the files."""
    counts: Array = sum((one.chains[:, 1] for one in partitioned[1:]), partitioned[0].chains[:, 1])
    return counts


def shares_of(partitioned: Sequence[Partitioned], parts: int) -> list[range]:
    """Return at most `parts` ranges of cells, with about as many records in each."""
    ends = counts_of(partitioned).cumsum()
    cuts = {0, len(ends), *(int(ends.searchsorted(ends[-1] * i // parts)) + 1 for i in range(1, parts))}
    return [range(*pair) for pair in pairwise(sorted(cuts))]


def spare_rows(records: int) -> int:
    """Return the length of the spare buffer that sorting so many records needs, or any other `Arrange`."""
    return 3 * records // 2 + 8


def sorted_cells(job: Job, partitioned: Sequence[Partitioned], cells: range) -> Iterator[Array]:
    """Yield the records of `cells` in order. A block is valid until the next is asked for."""
    most = job.budget.share(0.45)  # the caller needs room too
    if len(partitioned[0].chains) == 1:
        # A lone cell would get one thread in memory, and a `Sorter` has them all.
        most = min(most, _bytes_for(job.budget.block_rows, partitioned[0].width))
    for _, blocks in map_cells(job, iter, partitioned, cells, _radix.sort, most):
        yield from blocks


def _bytes_for(records: int, width: int) -> int:
    """Return about how much memory a cell takes, with its spare buffer."""
    return 10 * width * records


def map_cells(
    job: Job,
    function: Callable[[Iterator[Array]], T],
    partitioned: Sequence[Partitioned],
    cells: range,
    arrange: Arrange,
    share: int,
) -> Iterator[tuple[int, T]]:
    """Yield each cell that has records, with `function` of its blocks. Those are valid until the next is asked for.

    Cells that fit in `share` side by side go to the job's threads, and come as `arrange(records, spare)` leaves them.
    A larger one comes sorted, on the caller's thread.
    """
    counts = counts_of(partitioned).tolist()
    width = partitioned[0].width
    budget = job.budget
    slots = min(len(cells), job.threads + 1)  # as many as can be in flight
    most = min(_MOST_BLOCKS * budget.block_rows, share // _bytes_for(slots, width))
    rows = max((counts[cell] for cell in cells if counts[cell] <= most), default=0) + 1
    buffers = budget.array((slots, rows + spare_rows(rows), width), np.uint32, "sorting")

    def in_memory(numbered: tuple[int, int]) -> tuple[int, T]:
        turn, cell = numbered
        buffer = buffers[turn % slots]
        filled = 0
        for one in partitioned:
            filled += one.read_cell(cell, buffer[filled:])
        arrange(buffer[:filled], buffer[filled + 1 :])
        return cell, function(buffer[piece] for piece in slices(filled, budget.block_rows))

    def by_sorter(cell: int) -> Iterator[Array]:
        sorter = Sorter(job, width, min(budget.share(0.9), 8 * width * counts[cell]))
        for block in chain.from_iterable(one.blocks(cell, budget.block_rows) for one in partitioned):
            sorter.add(block)
            job.check()
        yield from sorter.sorted()

    occupied = (cell for cell in cells if counts[cell])
    for is_small, stretch in groupby(occupied, lambda cell: counts[cell] <= most):
        if is_small:
            yield from job.map(in_memory, enumerate(stretch))
        else:
            yield from ((cell, function(by_sorter(cell))) for cell in stretch)
