"""Edges as entries of a matrix: records (row, column, key), which are sorted so that parallel ones meet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.errors import InputError, excerpt
from streammst.ingestion import _entries
from streammst.ingestion.numbering import Numbering
from streammst.ingestion.parts import Contents, Part, narrow_weights
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Task
from streammst.spill.blocks import LabelLog
from streammst.spill.scatter import Cells, Partitioned, Scatter, counts_of, map_cells, sorted_cells, spare_rows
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
        """Return the narrowest code that holds the weights, or their sums if `rule` adds them up."""
        dtype = contents.weight_dtype
        if rule == "sum":
            return cls(WeightCode(np.dtype(np.float64 if contents.has_floats else np.int64)), per_edge)
        low, high = contents.weight_range or (1, 1)
        is_constant = low == high and not contents.has_floats
        return cls(WeightCode(dtype), per_edge, low if is_constant else None)

    @property
    def width(self) -> int:
        """The number of 32-bit words in an entry. A constant weight takes none."""
        return self.key.width if self.constant is None else 2

    def entries(self, source: Array, target: Array, weights: Array | None) -> Array:
        """Return the entries of these edges, leaving out loops."""
        keys = np.empty(0, np.uint64)
        if self.constant is None:
            keys = self.key.encode(np.ones(len(source), self.key.dtype) if weights is None else weights)
        out = np.empty((self.per_edge * len(source), self.width), np.uint32)
        count = _entries.of_edges(source, target, keys, self.per_edge == 2, out)
        return out[:count]

    def edges(self, entries: Array, code: WeightCode) -> Array:
        """Return entries from above the diagonal as edge records, with their weights in `code`."""
        out = np.empty((len(entries), code.width), np.uint32)
        constant = 0 if self.constant is None else int(self.key.encode(np.array([self.constant]))[0])
        _entries.as_edges(entries, constant, code.compiled["flip"], out)
        return out

    def columns(self, entries: Array) -> tuple[Array, Array, Array]:
        """Return the rows, the columns and the weights of `entries`."""
        if self.constant is None:
            return entries[:, 0], entries[:, 1], self.key.weights(entries[:, 2:])
        return entries[:, 0], entries[:, 1], np.full(len(entries), self.constant, self.key.dtype)


def group_parallel(entries: Array) -> None:
    """Rearrange `entries` in place so that parallel ones are neighbours, which costs far less than a sort."""
    spare = np.empty((spare_rows(len(entries)), entries.shape[1]), np.uint32)
    _entries.bring_together(entries, spare)


def partition_entries(
    task: Task, numbering: Numbering, parts: list[Part], code: EntryCode, cells: Cells
) -> list[Partitioned]:
    """Turn the edges of `parts` into entries, and return the files in which those lie by cell."""

    def partition(source: Array, target: Array, weights: Array | None) -> int:
        scatter.add(code.entries(source, target, weights))
        return len(source)

    # The numbering takes its memory first, since the scatter takes most of what is left.
    counts = numbering.edges(task.job, parts, partition)
    scatter = Scatter(task.job, code.width, cells, task.new_file, in_stretches=task.runs_once and code.per_edge == 1)
    for count in counts:
        task.job.advance(count)
    return scatter.finish()


@dataclass
class Reduction:
    """Counts that are kept while each set of parallel entries is reduced to one."""

    dropped: int = 0
    differing: int = 0
    sums: Contents = Contents()  # noqa: RUF009 (it is frozen)

    def __add__(self, other: Reduction) -> Reduction:
        return Reduction(self.dropped + other.dropped, self.differing + other.differing, self.sums + other.sums)


class Simplifier(NamedTuple):
    """Reduces each set of parallel entries to one by `rule`, and describes the simple graph that is left."""

    code: EntryCode
    rule: str
    labels: LabelLog
    edges_read: int
    lines_skipped: int

    def reduce(self, blocks: Iterable[Array], reduction: Reduction) -> Iterator[Array]:
        """Yield `blocks` with one entry left of each parallel set, and keep the counts in `reduction`.

        Parallel entries must be neighbours, though a set may span blocks.
        """
        for block in self._reduced(blocks, reduction):
            if self.rule == "sum" and len(block):  # the narrowest type is known only after the last sum
                _, _, sums = self.code.columns(block)
                _, contents = narrow_weights(sums)
                reduction.sums += contents
            yield block

    def _reduced(self, blocks: Iterable[Array], reduction: Reduction) -> Iterator[Array]:
        reducer = _entries.Reducer(RULES.index(self.rule), self.code.key.dtype.kind == "f")
        for block in blocks:
            count = reducer.feed(block)
            if count < 0:
                ends = " and ".join(excerpt(str(self.labels.column().label_of(vertex))) for vertex in reducer.waiting)
                raise InputError(f"the weights between {ends} add up to more than 64 bits hold; scale them down")
            yield block[:count]
        reduction.dropped = reducer.dropped
        reduction.differing = reducer.differing
        last = np.empty((1, self.code.width), np.uint32)
        count = reducer.flush(last)
        yield last[:count]

    def weight_dtype(self, reduction: Reduction) -> np.dtype[Any]:
        """Return the narrowest type that holds the weights after the reduction."""
        return reduction.sums.weight_dtype if self.rule == "sum" else self.code.key.dtype

    def manifest(self, entry_count: int, reduction: Reduction) -> Manifest:
        """Describe the graph that is left when `entry_count` entries have all been reduced."""
        labels = self.labels.column()
        per_edge = self.code.per_edge
        return Manifest(
            vertices=labels.count,
            edges=(entry_count - reduction.dropped) // per_edge,
            weight_type=self.weight_dtype(reduction).name,
            label_kind="integer" if labels.dtype else "text",
            first_label=labels.first,
            duplicates=self.rule,
            duplicates_dropped=reduction.dropped // per_edge,
            duplicates_differing=reduction.differing // per_edge,
            loops_dropped=self.edges_read - entry_count // per_edge,
            lines_skipped=self.lines_skipped,
        )


class Entries(NamedTuple):
    """A graph's entries on disk, partitioned into cells by their rows, with parallel ones still among them."""

    partitioned: list[Partitioned]
    cells: Cells
    simplifier: Simplifier

    @property
    def code(self) -> EntryCode:
        return self.simplifier.code

    @property
    def labels(self) -> LabelLog:
        return self.simplifier.labels

    @property
    def total(self) -> int:
        """The number of entries in all cells."""
        return self.count_in(range(self.cells.number))

    def count_in(self, cells: range) -> int:
        """Return the number of entries in `cells`."""
        return int(counts_of(self.partitioned)[cells.start : cells.stop].sum())

    def rows_of(self, cells: range) -> range:
        """Return the rows of the matrix that `cells` cover."""
        start = cells.start << self.cells.shift
        stop = cells.stop << self.cells.shift
        return range(start, min(stop, self.labels.column().count))

    def reduced(self, job: Job, cells: range, reduction: Reduction) -> Iterator[Array]:
        """Yield the entries of `cells` in order, with one left of each parallel set."""

        def counted() -> Iterator[Array]:
            for block in sorted_cells(job, self.partitioned, cells):
                job.advance(len(block) // self.code.per_edge)
                yield block

        return self.simplifier.reduce(counted(), reduction)

    def write_edges(self, task: Task, cells: range, code: WeightCode, file: File) -> Reduction:
        """Append the reduced entries of `cells` to `file` as edge records, roughly by their lower ends.

        This skips the sort, and finds parallel entries by hashing. Each thread takes a cell all the way.
        If it may, this deletes each file once it has been read, so that the system can use its cached pages for `file`.
        """
        job = task.job

        def write_cell(blocks: Iterator[Array]) -> Reduction:
            reduction = Reduction()
            for block in self.simplifier.reduce(blocks, reduction):
                file.append(self.code.edges(block, code))
            return reduction

        total = Reduction()
        share = job.budget.share(0.7)
        counts = counts_of(self.partitioned).tolist()
        unread = sorted(((one.last_cell, one.file) for one in self.partitioned), key=itemgetter(0), reverse=True)
        for cell, reduction in map_cells(job, write_cell, self.partitioned, cells, _entries.bring_together, share):
            job.advance(counts[cell])
            total += reduction
            while task.runs_once and unread and unread[-1][0] <= cell:
                unread.pop()[1].delete()
        return total

    def delete(self) -> None:
        for partitioned in self.partitioned:
            partitioned.file.delete()
