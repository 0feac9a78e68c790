"""Scans a store. It has each vertex's edges together, so a scan also finds each vertex's lightest edge."""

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
    """Return the component that has over an eighth of the vertices, judging by a sample, or else -1."""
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
        self.roots = roots
        self.giant = giant_among(roots) if len(self.rows) == self.store.vertices else -1

    def crossing(self, bound: Bound = EVERYTHING) -> Iterator[Array]:
        return scan(self.job, self.store, partial(self._crossing_in, bound=bound), self.rows)

    def first_scan(
        self, bound: Bound, then: Callable[[Array], T], targets: Array | None = None
    ) -> Iterator[tuple[Array, T]]:
        """Yield blocks of the edges up to `bound`, each with `then` of its rows' lightest edges, which are kept apart.

        `targets` has a place for each row, and gets the far end of that edge. A row that spans windows gives none.
        """

        def select(window: Window) -> tuple[Array, T]:
            code = self.code
            entries = len(window.columns)
            minima = np.empty((min(len(window.offsets), entries), code.width), np.uint32)
            light = np.empty((entries, code.width), np.uint32)
            ends = None if targets is None else targets[window.first_row - self.rows.start :]
            minima_count, light_count = _select.first_round(
                window, code.compiled, *bound, np.empty(entries, np.uint64), minima, light, ends
            )
            return light[:light_count], then(minima[:minima_count])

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
        count = _select.crossing(window, self.code.compiled, *bound, self.roots, self.giant, records)
        return records[:count]
