"""What the formats share in which a vertex has an id, which edges refer to, and perhaps a name."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streammst.edges import (
    MAX_LABEL_BYTES,
    Array,
    Block,
    EdgeBlock,
    Labels,
    NumberedEdges,
    Texts,
    VertexBlock,
    vertex_range,
)
from streammst.labels import LabelColumn
from streammst.readers.base import Piece, ReadStats
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Stream
from streammst.readers.text.parser import TextReader
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.spill.blocks import LabelLog, append_arrays, read_arrays, restored_labels, stored_labels
from streammst.spill.join import with_labels
from streammst.spill.sort import Sorter
from streammst.weights import joined, split

_PREVIEW_BYTES = 2 * MIB


class Nodes(NamedTuple):
    ids: Labels
    names: Labels | None  # if each has one


@dataclass
class Span:
    """The range of some ids."""

    low: int = 2**63
    high: int = -(2**63)
    has_text: bool = False

    def add(self, numbers: Labels | None) -> None:
        if numbers is None or isinstance(numbers, Texts):
            self.has_text = True
        elif len(numbers):
            self.low = min(self.low, int(numbers.min()))
            self.high = max(self.high, int(numbers.max()))

    def is_within(self, low: int, high: int) -> bool:
        return not self.has_text and low <= self.low and self.high <= high


class RosterReader(TextReader):
    """Names become the labels if each vertex has its own and the ids count up. Otherwise the ids do.

    That is known only at the end, so the edges wait in scratch.
    """

    id_prefix = ""  # that stands before an id's number
    lists_in_any_order = False  # whether ids count up even if the nodes do not come in their order
    ends_declare_vertices = False  # whether an end need not be among the nodes

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self.splittable = False

    @abstractmethod
    def contents(self, stats: ReadStats) -> Iterator[Nodes | EdgeBlock]:
        """Parse the file. The edges are between ids."""

    def are_ends_positions(self, ids: LabelColumn, declared: Span, ends: Span) -> bool:
        """Whether the ends turned out to be no ids, but positions in the list of nodes."""
        return False

    def first_edges(self) -> EdgeBlock | None:
        if len(self.stream.peek(_PREVIEW_BYTES)) < _PREVIEW_BYTES:
            return super().first_edges()
        for found in self.contents(ReadStats()):
            if isinstance(found, EdgeBlock) or self.stream.position > _PREVIEW_BYTES:
                return found if isinstance(found, EdgeBlock) else None
        return None

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        job, waiting = self.job, self.job.temporary_file()
        ids, numbers, names = (LabelLog(job.temporary_file()) for _ in range(3))
        declared = Span()
        ends = Span()
        do_names_differ = False
        for found in self.contents(stats):
            if isinstance(found, Nodes):
                declared.add(found.ids)
                ids.append(self._checked(found.ids))
                if found.names is not None and (counted := self._numbers(found.ids)) is not None:
                    numbers.append(counted)
                    names.append(self._checked(found.names))
                    do_names_differ = do_names_differ or not _are_same(found.ids, found.names)
            else:
                ends.add(found.source)
                ends.add(found.target)
                weights = np.empty(0, np.int8) if found.weight is None else found.weight
                append_arrays(waiting, [*stored_labels(found.source), *stored_labels(found.target), weights])
        edges = (
            EdgeBlock(
                restored_labels(*arrays[:2]), restored_labels(*arrays[2:4]), arrays[4] if len(arrays[4]) else None
            )
            for arrays in read_arrays(waiting)
        )
        labels = names.column()
        counted_ids = numbers.column()
        if self.lists_in_any_order and counted_ids.first is None and 0 < labels.count < 2**32:
            counted_ids, labels = _in_order_of_ids(job, counted_ids, labels)
        first = counted_ids.first
        is_named = labels.count == ids.column().count > 0 and first is not None and do_names_differ
        by_position = self.are_ends_positions(ids.column(), declared, ends)
        if by_position:
            labels = ids.column()
            first = 0
            is_named = True
        elif self.ends_declare_vertices and not ends.is_within(declared.low, declared.high):
            is_named = False
        if is_named and first is not None and _are_distinct(job, labels):
            yield from with_labels(job, labels, (self._numbered(block, first, labels.count) for block in edges))
        elif by_position:
            if not ends.is_within(0, labels.count - 1):
                raise self.error("an edge has an end that is not among its vertices")
            self.warn("its vertices are labelled by their positions, since their names repeat")
            yield from edges
            yield from vertex_range(range(labels.count), job.budget.block_rows)
            return
        else:
            if do_names_differ:
                self.warn("its vertices are labelled by their ids, since those skip numbers, or names lack or repeat")
            labels = ids.column()
            yield from edges
        yield from map(VertexBlock, labels.blocks())

    def _checked(self, labels: Labels) -> Labels:
        if (
            isinstance(labels, Texts)
            and len(labels)
            and not 0 < min(sizes := labels.lengths()) <= max(sizes) <= MAX_LABEL_BYTES
        ):
            raise self.error(f"a vertex's id or name is empty, or longer than the limit of {MAX_LABEL_BYTES:,} bytes")
        return labels

    def _numbers(self, ids: Labels) -> Array | None:
        if not isinstance(ids, Texts):
            return ids
        if not self.id_prefix or ids.lengths().max() > 18:
            return None
        words = ids.strings().astype(str)
        digits = np.strings.replace(words, self.id_prefix, "", 1)
        if not np.strings.isdecimal(digits).all():
            return None
        numbers = digits.astype(np.int64)
        return numbers if (np.strings.add(self.id_prefix, numbers.astype(str)) == words).all() else None

    def _numbered(self, block: EdgeBlock, first: int, count: int) -> NumberedEdges:
        source, target = self._numbers(block.source), self._numbers(block.target)
        if (
            source is None
            or target is None
            or not all(first <= e.min() <= e.max() < first + count for e in (source, target))
        ):
            raise self.error("an edge has an end that is not among its vertices")
        return source - first, target - first, np.ones(len(source), np.int8) if block.weight is None else block.weight


def _are_same(ids: Labels, names: Labels) -> bool:
    return np.array_equal(Texts.decimal(ids).hashes(), Texts.decimal(names).hashes())


def _in_order_of_ids(job: Job, ids: LabelColumn, names: LabelColumn) -> tuple[LabelColumn, LabelColumn]:
    """Sort the vertices by their ids, unless those lie too far apart to count up."""
    span = Span()
    for block in ids.blocks():
        span.add(block)
    if span.high - span.low >= ids.count:
        return ids, names
    sorter = Sorter(job, 2, min(job.budget.share(0.5), 16 * ids.count))
    for block in ids.blocks():
        assert not isinstance(block, Texts)
        positions = np.arange(sorter.count, sorter.count + len(block))
        sorter.add(np.stack([block - span.low, positions], 1).astype(np.uint32))
    sorted_ids, order, sorted_names = (LabelLog(job.temporary_file()) for _ in range(3))
    for records in sorter.sorted():
        sorted_ids.append(records[:, 0].astype(np.int64) + span.low)
        order.append(records[:, 1].copy())
    loops = ((block, block, block) for block in order.column().blocks() if not isinstance(block, Texts))
    for labelled in with_labels(job, names, loops):
        sorted_names.append(labelled.source)
    return sorted_ids.column(), sorted_names.column()


def _are_distinct(job: Job, labels: LabelColumn) -> bool:
    hashes = Sorter(job, 2, min(job.budget.share(0.5), 16 * labels.count))
    hashes.extend(np.stack(split(Texts.packed(block).hashes()), 1) for block in labels.blocks())
    last = np.empty(0, np.uint64)
    for records in hashes.sorted():
        last = np.concatenate([last[-1:], joined(records)])
        if (last[1:] == last[:-1]).any():
            return False
    return True
