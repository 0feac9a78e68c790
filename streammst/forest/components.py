"""The union-find array, which is the only state of Kruskal's algorithm that grows with the graph."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.forest import _components
from streammst.runtime.job import Job

_STRIDE = 1 << 22  # vertices between two looks at signals


def own_numbers(job: Job, vertices: range, purpose: str) -> Array:
    """Return `vertices` as an array from the budget."""
    numbers = job.budget.array(len(vertices), VERTEX, purpose)
    for piece in slices(len(vertices), 4 * job.budget.block_rows):
        numbers[piece] = np.arange(vertices.start + piece.start, vertices.start + piece.stop, dtype=VERTEX)
    return numbers


class Components:
    """A union-find structure that joins edges a block at a time. `count` is the number of components."""

    def __init__(self, job: Job, vertices: int) -> None:
        self._job = job
        self.count = vertices
        self._count_when_flat = vertices
        self.parent = own_numbers(job, range(vertices), "the union-find array")

    def sift(self, records: Array) -> tuple[Array, Array]:
        """Return the records whose ends are in different components, and their roots. Any thread may do this."""
        roots = np.empty((len(records), 2), VERTEX)
        kept = _components.sift(self.parent, records, roots)
        return records[:kept], roots[:kept]

    def unite(self, records: Array, roots: Array | None = None) -> Array:
        """Join the ends of each record in turn, and return the records that closed no cycle."""
        if roots is None:
            records, roots = self.sift(records)
        kept = _components.unite(self.parent, records, roots)
        self.count -= kept
        return records[:kept]

    def merges(self, records: Array) -> Array:
        """Join the ends of a forest's records, and return for each the root that stays and the root that goes."""
        records, roots = self.sift(records)
        self.unite(records, roots)
        return roots

    def forest_of(self, ordered: Iterable[Array]) -> Iterator[Array]:
        """Run Kruskal's algorithm on blocks that are in order, and yield the edges that it keeps."""
        with closing(self._job.map(lambda records: (len(records), self.sift(records)), ordered)) as blocks:
            for count, sifted in blocks:
                if self._count_when_flat - self.count > len(self.parent) // 6:
                    self._flatten()  # one sequential pass is cheaper than the long climbs that it saves
                self._job.advance(count)
                yield self.unite(*sifted)
                if self.count == 1:
                    return

    def _flatten(self) -> None:
        for piece in slices(len(self.parent), _STRIDE):
            _components.flatten(self.parent, piece.start, piece.stop)
        self._count_when_flat = self.count

    def roots(self) -> Array:
        """Return the root of each vertex. This is the structure's own array, so later joins change it."""
        self._flatten()
        return self.parent

    def numbers(self) -> Array:
        """Return each vertex's component, numbered from 0 in order of first appearance. No join may follow this."""
        count = 0
        for piece in slices(len(self.parent), _STRIDE):
            count = _components.number(self.parent, piece.start, piece.stop, count)
        return self.parent
