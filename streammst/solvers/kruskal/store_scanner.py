"""The scanner of a store, which has each vertex's edges together, and so its lightest."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from streammst.edges import Array
from streammst.solvers.kruskal import _select
from streammst.solvers.kruskal.scanner import EVERYTHING, Bound, EdgeScanner, Sample, Size
from streammst.store.reader import Store
from streammst.store.scan import Window, entries_in, load, sample_spans, scan, window_bytes

T = TypeVar("T")

_SAMPLE_RECORDS = 1 << 11  # of each sampled window


def giant_among(roots: Array) -> int:
    """The component that has over an eighth of the vertices, by a sample, or -1."""
    found, counts = np.unique(roots[:: len(roots) // 1024 + 1], return_counts=True)
    return int(found[counts.argmax()]) if 8 * counts.max(initial=0) > counts.sum() else -1


@dataclass
class StoreScanner(EdgeScanner):
    """Takes edges from `rows` to higher vertices.

    The rows of a `giant` component are passed over, and their edges taken from the other end. So
    it may be named only if all other rows are scanned too, by this scanner or by others.
    """

    store: Store
    rows: range
    giant: int = -1
    gives_minima = True

    @property
    def size(self) -> Size:
        entries = entries_in(self.store, self.rows)
        return Size(self.store.vertices, len(self.rows), entries // 2, entries)

    @property
    def least_bytes(self) -> int:
        return window_bytes(self.store)

    def use_roots(self, roots: Array) -> None:
        self.roots, self.giant = roots, giant_among(roots) if len(self.rows) == self.store.vertices else -1

    def crossing(self, bound: Bound = EVERYTHING) -> Iterator[Array]:
        return scan(self.job, self.store, partial(self._crossing_in, bound=bound), self.rows)

    def first_scan(
        self, bound: Bound, then: Callable[[Array], T], targets: Array | None = None
    ) -> Iterator[tuple[Array, T]]:
        """The edges up to the bound, and apart from them each row's lightest edge.

        `targets` has a place for each row, and gets the far end of that edge. A row that spans windows gives none.
        """

        def select(window: Window) -> tuple[Array, T]:
            code, entries = self.code, len(window.columns)
            minima = np.empty((min(len(window.offsets), entries), code.width), np.uint32)
            light = np.empty((entries, code.width), np.uint32)
            ends = None if targets is None else targets[window.first_row - self.rows.start :]
            counts = _select.first_round(
                window, code.compiled, *bound, np.empty(entries, np.uint64), minima, light, ends
            )
            return light[: counts[1]], then(minima[: counts[0]])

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
