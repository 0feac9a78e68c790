"""Edges as entries of a matrix: records (row, column, key), which are sorted so that parallel ones meet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.errors import InputError, excerpt
from streammst.ingestion import _entries
from streammst.ingestion.numbering import Numbering
from streammst.ingestion.parts import Contents, Part, narrow_weights
from streammst.runtime.job import Job
from streammst.runtime.runner import Task
from streammst.spill.blocks import LabelLog
from streammst.spill.scatter import Cells, Partitioned, Scatter, counts_of, sorted_cells
from streammst.store.layout import Manifest
from streammst.weights import WeightCode

RULES = ("min", "max", "sum")


@dataclass(frozen=True)
class EntryCode:
    """How an entry holds its weight."""

    key: WeightCode
    per_edge: int  # entries for each edge: a store has both, and a solve needs one
    constant: int | None = None  # the weight of every edge, if they all have one

    @classmethod
    def for_graph(cls, contents: Contents, rule: str, per_edge: int) -> EntryCode:
        dtype = contents.weight_dtype
        if rule == "sum":
            return cls(WeightCode(np.dtype(np.float64 if contents.has_floats else np.int64)), per_edge)
        low, high = contents.weight_range or (1, 1)
        return cls(WeightCode(dtype), per_edge, low if low == high and not contents.has_floats else None)

    @property
    def width(self) -> int:
        return self.key.width if self.constant is None else 2

    def entries(self, source: Array, target: Array, weights: Array | None) -> Array:
        keys = np.empty(0, np.uint64)
        if self.constant is None:
            keys = self.key.encode(np.ones(len(source), self.key.dtype) if weights is None else weights)
        out = np.empty((self.per_edge * len(source), self.width), np.uint32)
        return out[: _entries.of_edges(source, target, keys, self.per_edge == 2, out)]

    def edges(self, entries: Array, code: WeightCode) -> Array:
        """Entries above the diagonal as edge records."""
        out = np.empty((len(entries), code.width), np.uint32)
        constant = 0 if self.constant is None else int(self.key.encode(np.array([self.constant]))[0])
        _entries.as_edges(entries, constant, code.compiled["flip"], out)
        return out

    def columns(self, entries: Array) -> tuple[Array, Array, Array]:
        if self.constant is None:
            return entries[:, 0], entries[:, 1], self.key.weights(entries[:, 2:])
        return entries[:, 0], entries[:, 1], np.full(len(entries), self.constant, self.key.dtype)


def brought_together(entries: Array) -> Array:
    _entries.bring_together(entries, np.empty((3 * len(entries) // 2 + 8, entries.shape[1]), np.uint32))
    return entries


def partition_entries(
    task: Task, numbering: Numbering, parts: list[Part], code: EntryCode, cells: Cells
) -> list[Partitioned]:
    def partition(source: Array, target: Array, weights: Array | None) -> int:
        scatter.add(code.entries(source, target, weights))
        return len(source)

    counts = numbering.edges(task.job, parts, partition)
    scatter = Scatter(task.job, code.width, cells, task.new_file)
    for count in counts:
        task.job.advance(count)
    return scatter.finish()


@dataclass
class Reduction:
    """What reducing parallel entries has met."""

    dropped: int = 0
    differing: int = 0
    sums: Contents = Contents()  # noqa: RUF009 (it is frozen)

    def __add__(self, other: Reduction) -> Reduction:
        return Reduction(self.dropped + other.dropped, self.differing + other.differing, self.sums + other.sums)


class Entries(NamedTuple):
    """A graph's entries, partitioned into cells, with all that is known of it so far."""

    partitioned: list[Partitioned]
    cells: Cells
    code: EntryCode
    rule: str
    labels: LabelLog
    total: int
    edges_read: int
    lines_skipped: int

    def count_in(self, cells: range) -> int:
        return int(counts_of(self.partitioned)[cells.start : cells.stop].sum())

    def rows_of(self, cells: range) -> range:
        return range(cells.start << self.cells.shift, min(cells.stop << self.cells.shift, self.labels.column().count))

    def reduced(self, job: Job, cells: range, found: Reduction) -> Iterator[Array]:
        """Yield the entries of `cells`, with one left of each parallel set. A store's are in order."""
        arrange = _entries.bring_together if self.code.per_edge == 1 else None
        return self.reduce(job, sorted_cells(job, self.partitioned, cells, arrange), found)

    def reduce(self, job: Job, blocks: Iterable[Array], found: Reduction) -> Iterator[Array]:
        """The same, for blocks in which parallel entries are neighbours."""
        for block in self._reduced(job, blocks, found):
            if self.rule == "sum" and len(block):  # the narrowest type is known only after the last sum
                found.sums += narrow_weights(self.code.columns(block)[2])[1]
            yield block

    def _reduced(self, job: Job, blocks: Iterable[Array], found: Reduction) -> Iterator[Array]:
        reducer = _entries.Reducer(RULES.index(self.rule), self.code.key.dtype.kind == "f")
        for block in blocks:
            count = reducer.feed(block)
            if count < 0:
                ends = " and ".join(excerpt(str(self.labels.column().label_of(vertex))) for vertex in reducer.waiting)
                raise InputError(f"the weights between {ends} add up to more than 64 bits hold; scale them down")
            job.advance(len(block) // self.code.per_edge)
            yield block[:count]
        last = np.empty((1, self.code.width), np.uint32)
        found.dropped, found.differing = reducer.dropped, reducer.differing
        yield last[: reducer.flush(last)]

    def weight_dtype(self, found: Reduction) -> np.dtype[Any]:
        return found.sums.weight_dtype if self.rule == "sum" else self.code.key.dtype

    def manifest(self, found: Reduction) -> Manifest:
        labels, per_edge, count = self.labels.column(), self.code.per_edge, self.total
        return Manifest(
            vertices=labels.count,
            edges=(count - found.dropped) // per_edge,
            weight_type=self.weight_dtype(found).name,
            label_kind="integer" if labels.dtype else "text",
            first_label=labels.first,
            duplicates=self.rule,
            duplicates_dropped=found.dropped // per_edge,
            duplicates_differing=found.differing // per_edge,
            loops_dropped=self.edges_read - count // per_edge,
            lines_skipped=self.lines_skipped,
        )

    def delete(self) -> None:
        for partitioned in self.partitioned:
            partitioned.file.delete()
