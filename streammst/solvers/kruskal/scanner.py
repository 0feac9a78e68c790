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

_SAMPLE_PIECES = _SAMPLE_LENGTH = 256


class Bound(NamedTuple):
    """The heaviest edge that a scan takes."""

    key: int
    ends: int


EVERYTHING = Bound(2**64 - 1, 2**64 - 1)
NOTHING = Bound(0, 0)


class Sample(NamedTuple):
    """Some edges, and how many each stands for. Only speed depends on it."""

    records: Array
    counts: Array

    def bound_of(self, lightest: int) -> Bound:
        """The bound that about so many edges are within."""
        ordered = sort_block(np.column_stack([self.records, np.arange(len(self.records), dtype=np.uint32)]))
        record = ordered[self.counts[ordered[:-1, -1]].cumsum().searchsorted(lightest) :][:1]
        words = self.records.shape[1] - 2
        return Bound(int(record[0, 0] if words == 1 else joined(record)[0]), int(joined(record[:, words:])[0]))


class Size(NamedTuple):
    vertices: int
    rows: int  # the vertices whose edges are scanned
    edges: int
    entries: int  # that a scan reads


@dataclass
class EdgeScanner(ABC):
    """Without `roots`, every edge crosses."""

    job: Job
    code: WeightCode
    roots: Array = field(default_factory=partial(np.empty, 0, VERTEX), kw_only=True)
    gives_minima: ClassVar[bool] = False

    @property
    @abstractmethod
    def size(self) -> Size: ...

    @abstractmethod
    def crossing(self, bound: Bound = EVERYTHING) -> Iterator[Array]: ...

    @abstractmethod
    def sample(self) -> Sample: ...

    def first_scan(self, bound: Bound, then: Callable[[Array], T]) -> Iterator[tuple[Array, T]]:
        """The edges up to the bound, and apart from them `then` of any that are surely in the forest."""
        return ((records, then(records[:0])) for records in self.crossing(bound))

    def use_roots(self, roots: Array) -> None:
        self.roots = roots

    @property
    def least_bytes(self) -> int:
        """What a scan takes from the budget on one thread."""
        return 0

    def sorting_share(self) -> int:
        """The bytes that a sort may take beside a scan."""
        budget = self.job.budget
        room = budget.free - (self.job.threads + 1) * self.least_bytes
        return min(budget.share(0.95), room if room >= MIN_SORT_BYTES else budget.free - self.least_bytes)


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
        return Sample(records, np.full(len(records), self.run.length / max(1, sum(count for count, _ in drawn))))

    def _crossing_in(self, piece: slice, bound: Bound = EVERYTHING) -> tuple[int, Array]:
        records = self.run.part(piece.start, piece.stop).read()
        return len(records), records[: _select.crossing_records(records, *bound, self.roots)]
