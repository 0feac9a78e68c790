"""KONECT's edge lists, whose first comments give the kind of graph and its counts."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from streammst.edges import MAX_VERTICES, Array, Block, EdgeBlock, Texts, VertexBlock
from streammst.readers.base import Piece, ReadStats
from streammst.readers.meaning.reading import BY_THE_FORMAT, Reading
from streammst.readers.meaning.table import Table
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Stream
from streammst.readers.text.delimited import DelimitedReader
from streammst.runtime.job import Job
from streammst.spill.sort import Sorter
from streammst.weights import joined

KIND = re.compile(rb"%\s*(sym|asym|bip)[ \t]+([\w-]+)[ \t]*[\r\n]")
_COUNTS = re.compile(rb"%\s*(\d{1,19})\s+(\d{1,10})\s+(\d{1,10})")


class KonectReader(DelimitedReader):
    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        kind = KIND.match(stream.peek(8192))
        assert kind
        self._symmetry, self._is_dynamic = kind[1], kind[2] == b"dynamic"
        self._sides: tuple[int, int] | None = None
        self._comments = 0
        if settings.source is None and settings.target is None:
            settings = replace(settings, source=1, target=2, header=False)
        super().__init__(job, stream, replace(settings, weight=3) if self._is_dynamic else settings)
        self.reading.reasons["ends"] = BY_THE_FORMAT
        if self._is_dynamic:
            self.splittable, self.columns["weight"] = False, None

    def decide(self, table: Table) -> Reading:
        if self.settings.weight is None and table.width > 3:  # the fourth column is a time
            self.settings = replace(self.settings, weight=3)
        return super().decide(table)

    def note_comment(self, comment: bytes) -> None:
        self._comments += 1
        if self._comments == 2 and (counts := _COUNTS.fullmatch(comment)):
            self.declared_edges, self._sides = int(counts[1]), (int(counts[2]), int(counts[3]))

    def first_edges(self) -> EdgeBlock | None:
        self._is_dynamic = False
        return super().first_edges()

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        blocks = super().blocks(stats, piece)
        for block in self._left_at_the_end(blocks, stats) if self._is_dynamic else blocks:
            if self._symmetry == b"bip" and isinstance(block, EdgeBlock):
                self._check_numbers(stats)
                block = block._replace(target=-np.asarray(block.target))
            yield block

    def _check_numbers(self, stats: ReadStats) -> None:
        if not stats.labels_within(1, MAX_VERTICES):
            raise self.error("such a KONECT file numbers its vertices from 1, and this one does not")

    def _left_at_the_end(self, blocks: Iterable[Block], stats: ReadStats) -> Iterator[Block]:
        """A line adds its edge if its third column is +1, and removes it if that is -1."""
        events = Sorter(self.job, 3, self.job.budget.share(0.5))
        for block in blocks:
            self._check_numbers(stats)
            assert isinstance(block, EdgeBlock) and block.weight is not None
            assert not isinstance(block.source, Texts) and not isinstance(block.target, Texts)
            ends = np.stack([block.source, block.target], 1)
            yield VertexBlock((ends * (1, -1 if self._symmetry == b"bip" else 1)).ravel())
            ends = np.sort(ends) if self._symmetry == b"sym" else ends
            events.add(np.column_stack([ends, block.weight > 0]).astype(np.uint32))
        for pairs in _added_more_than_removed(events.sorted()):
            yield EdgeBlock(pairs >> 32 & 0xFFFFFFFF, pairs & 0xFFFFFFFF)
        self.warn("its lines add and remove edges, so the graph is what is left at the end")

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        yield from super().conclude(stats)
        if self._symmetry == b"bip":
            self.warn("the graph is bipartite; the second column's vertices are labelled -1, -2, ...")
        if self._sides and stats.labels_within(1, max(self._sides)):
            left, right = self._sides
            yield from self.numbered_vertices(left)
            yield from self.numbered_vertices(right if self._symmetry == b"bip" else 0, -right)


def _added_more_than_removed(events: Iterable[Array]) -> Iterator[Array]:
    pairs: Array = np.empty(0, np.uint64)
    sums: Array = np.empty(0)
    for records in events:  # the last pair of a block may go on in the next
        changes = np.concatenate([sums[-1:], 2.0 * records[:, 2] - 1])
        pairs, groups = np.unique(np.concatenate([pairs[-1:], joined(records)]), return_inverse=True)
        sums = np.bincount(groups, changes)
        yield pairs[:-1][sums[:-1] > 0].astype(np.int64)
    yield pairs[-1:][sums[-1:] > 0].astype(np.int64)
