"""Draws from the store the edges that still cross between components: up to a bound, or a sample of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from streammst.edges import VERTEX, Array
from streammst.runtime.job import Job
from streammst.solvers.kruskal import _select
from streammst.spill.sort import MIN_SORT_BYTES, sort_block
from streammst.store.reader import Store
from streammst.store.scan import Window, entries_in, load, sample_spans, scan, scan_bytes, window_bytes
from streammst.weights import WeightCode, joined

_SAMPLE_RECORDS = 1 << 11  # of each sampled window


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


def giant_among(roots: Array) -> int:
    """The component that has over an eighth of the vertices, by a sample, or -1."""
    found, counts = np.unique(roots[:: len(roots) // 1024 + 1], return_counts=True)
    return int(found[counts.argmax()]) if 8 * counts.max(initial=0) > counts.sum() else -1


@dataclass
class Sieve:
    """Takes edges from `rows` to higher vertices. Without `roots`, every edge crosses.

    The rows of a `giant` component are passed over, and their edges taken from the other end. So
    it may be named only if all other rows are scanned too, by this sieve or by others.
    """

    job: Job
    store: Store
    code: WeightCode
    rows: range
    roots: Array = field(default_factory=partial(np.empty, 0, VERTEX))
    giant: int = -1

    def sorting_share(self) -> int:
        """The bytes that a sort may take beside a scan."""
        budget = self.job.budget
        room = budget.free - scan_bytes(self.job, self.store)
        return min(budget.share(0.95), room if room >= MIN_SORT_BYTES else budget.free - window_bytes(self.store))

    def crossing(self, bound: Bound = EVERYTHING) -> Iterator[Array]:
        return scan(self.job, self.store, partial(self._crossing_in, bound=bound), self.rows)

    def light_and_minima(self, bound: Bound, targets: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """For a first scan: the edges up to the bound, and apart from them each row's lightest edge.

        `targets` has a place for each row, and gets the far end of that edge. A row that spans windows gives none.
        """

        def select(window: Window) -> tuple[Array, Array]:
            code, entries = self.code, len(window.columns)
            minima = np.empty((min(len(window.offsets), entries), code.width), np.uint32)
            light = np.empty((entries, code.width), np.uint32)
            ends = None if targets is None else targets[window.first_row - self.rows.start :]
            counts = _select.first_round(window, code.encode(window.weights), code.words, *bound, minima, light, ends)
            return light[: counts[1]], minima[: counts[0]]

        return scan(self.job, self.store, select, self.rows)

    def sample(self) -> Sample:
        def draw(window: Window) -> tuple[int, Array, Array]:
            records = self._crossing_in(window)
            some = records[:: len(records) // _SAMPLE_RECORDS + 1].copy()
            return len(window.columns), some, np.full(len(some), len(records) / max(len(some), 1))

        drawn = list(self.job.map(lambda span: draw(load(self.store, span)), sample_spans(self.store, self.rows)))
        if not drawn:
            return Sample(np.empty((0, self.code.width), np.uint32), np.empty(0))
        sizes, records, counts = zip(*drawn, strict=True)
        return Sample(np.concatenate(records), np.concatenate(counts) * entries_in(self.store, self.rows) / sum(sizes))

    def _crossing_in(self, window: Window, bound: Bound = EVERYTHING) -> Array:
        records = np.empty((len(window.columns), self.code.width), np.uint32)
        return records[: _select.crossing(window, self.code.compiled, *bound, self.roots, self.giant, records)]
