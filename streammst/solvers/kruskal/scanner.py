"""Draws the edges that still cross between components: up to a bound, or a sample of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.runtime.job import Job
from streammst.solvers.kruskal import _select
from streammst.spill.runs import Run
from streammst.spill.sort import MIN_SORT_BYTES, sort_block
from streammst.weights import WeightCode, joined

T = TypeVar("T")

_SAMPLE_PIECES = 256
_SAMPLE_LENGTH = 256


class Bound(NamedTuple):
    """The heaviest edge that a scan takes."""

    key: int
    ends: int


EVERYTHING = Bound(2**64 - 1, 2**64 - 1)
NOTHING = Bound(0, 0)


class Sample(NamedTuple):
    """Some edges, and how many edges each stands for. A poor sample costs time, and never changes the answer."""

    records: Array
    counts: Array

    def bound_of(self, lightest: int) -> Bound:
        """Return a bound that takes about the `lightest` lightest edges."""
        numbered = np.column_stack([self.records, np.arange(len(self.records), dtype=np.uint32)])
        ordered = sort_block(numbered)
        edges_up_to = self.counts[ordered[:-1, -1]].cumsum()  # without the last, so that the search always finds one
        place = edges_up_to.searchsorted(lightest)
        record = ordered[place : place + 1]
        key_words = self.records.shape[1] - 2
        key = record[0, 0] if key_words == 1 else joined(record)[0]
        ends = joined(record[:, key_words:])[0]
        return Bound(int(key), int(ends))


class Size(NamedTuple):
    """How much of a graph a scanner covers."""

    vertices: int
    rows: int  # the vertices whose edges are scanned
    edges: int
    entries: int  # that a scan reads


@dataclass
class EdgeScanner(ABC):
    """A source of edges that can be read many times.

    `roots` has each vertex's component, and an edge *crosses* if its ends are in different ones. While `roots` is
    empty, every edge crosses.
    """

    job: Job
    code: WeightCode
    roots: Array = field(default_factory=partial(np.empty, 0, VERTEX), kw_only=True)
    gives_minima: ClassVar[bool] = False  # whether `first_scan` finds each vertex's lightest edge

    @property
    @abstractmethod
    def size(self) -> Size: ...

    @abstractmethod
    def crossing(self, bound: Bound = EVERYTHING) -> Iterator[Array]:
        """Yield blocks of the records of the crossing edges up to `bound`."""

    @abstractmethod
    def sample(self) -> Sample:
        """Return a sample of the crossing edges."""

    def first_scan(self, bound: Bound, then: Callable[[Array], T]) -> Iterator[tuple[Array, T]]:
        """Yield blocks of the edges up to `bound`, each with `then` of other edges that are surely in the forest.

        This scanner knows of no such edges, so `then` gets an empty block.
        """
        return ((records, then(records[:0])) for records in self.crossing(bound))

    def use_roots(self, roots: Array) -> None:
        self.roots = roots

    @property
    def least_bytes(self) -> int:
        """The bytes that a scan on one thread takes from the budget."""
        return 0

    def sorting_share(self) -> int:
        """Return the bytes that a sort may take beside a scan. If room is short, the scan gets only one thread."""
        budget = self.job.budget
        room = budget.free - (self.job.threads + 1) * self.least_bytes
        if room < MIN_SORT_BYTES:
            room = budget.free - self.least_bytes
        return min(budget.share(0.95), room)


@dataclass
class RunScanner(EdgeScanner):
    """Takes edges from a run of edge records."""

    run: Run
    vertices: int

    @property
    def size(self) -> Size:
        return Size(self.vertices, self.vertices, self.run.length, self.run.length)

    def crossing(self, bound: Bound = EVERYTHING) -> Iterator[Array]:
        pieces = slices(self.run.length, self.job.budget.block_rows // 2)
        for count, records in self.job.map(partial(self._crossing_in, bound=bound), pieces):
            self.job.advance(count)
            yield records

    def sample(self) -> Sample:
        starts = range(0, self.run.length, max(32 * _SAMPLE_LENGTH, self.run.length // _SAMPLE_PIECES))
        drawn = [self._crossing_in(slice(start, min(start + _SAMPLE_LENGTH, self.run.length))) for start in starts]
        records = np.concatenate([np.empty((0, self.code.width), np.uint32), *(records for _, records in drawn)])
        edges_read = sum(count for count, _ in drawn)
        return Sample(records, np.full(len(records), self.run.length / max(1, edges_read)))

    def _crossing_in(self, piece: slice, bound: Bound = EVERYTHING) -> tuple[int, Array]:
        """Return how many records `piece` has, and those of them that cross."""
        records = self.run.part(piece.start, piece.stop).read()
        kept = _select.crossing_records(records, *bound, self.roots)
        return len(records), records[:kept]
