"""A forest and a buffer, through which any stream of pairs can pass.

A pair is kept only if it can still beat the heaviest edge on the forest's path between its ends, and a full buffer
is merged into the forest by Kruskal. Weights are doubles here, negated for a maximum forest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.runtime.checkpoint import SavedArray
from streammst.runtime.job import Job
from streammst.solvers.dense import _builder
from streammst.spill.sort import sort_block
from streammst.weights import WeightCode

CODE = WeightCode(np.dtype(np.float64))
BYTES_AN_ITEM = 260
# A hub stands for a cluster of items, within which bounds are tighter.
_LEAST_HUB = 8  # items in a hub's cluster
_MOST_HUBS = 500
_PAIRS_AN_ITEM = 1000  # after so many, the buffer is merged though it is not full


class Scale(NamedTuple):
    """Describes the values that are sifted.

    If they are not the weights themselves, `limit` turns a weight into the largest value that its pair can have.
    """

    dtype: Any = np.float64
    limit: Callable[[Array], Array] | None = None


def edge_records(left: Array, right: Array, weights: Array) -> Array:
    """Return the records of the edges between the vertices `left` and `right`, each with its lower end first."""
    return CODE.records(np.minimum(left, right), np.maximum(left, right), weights)


def segments_of(rows: Array, columns: Any, places: Array, lengths: Any) -> Array:
    """Return a table of pieces of a matrix's rows: each one's row, first column, place in the values, and length."""
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(rows, columns, places, lengths), 1), np.int64)


def rounded_up(limits: Array, dtype: Any) -> Array:
    """Return `limits` as `dtype`, with none made smaller by the rounding."""
    if dtype == np.float64:
        return limits
    with np.errstate(over="ignore"):
        return np.asarray(np.nextafter(limits.astype(dtype), dtype(np.inf)))


def sifted(sifter: _builder.Sifter, values: Array, segments: Array) -> tuple[Array, int]:
    """Return the records of the pairs that pass, and the number of cells that hold no distance."""
    out = np.empty((int(segments[:, 3].sum()) + 1, CODE.width), np.uint32)
    count, gaps = sifter.sift(values.reshape(-1).view(np.uint8), values.dtype == np.float32, segments, out)
    records = out[:count]
    if 2 * count < len(out):
        records = records.copy()  # a view would keep the whole buffer alive
    return records, gaps


class ForestBuilder:
    """Keeps the minimum forest of the pairs so far, and a `sifter` that passes only pairs that could improve it.

    `ranks` has each item's vertex number, and `items` is its inverse. With `cores`, a pair weighs no less than the
    core distances of its ends.
    """

    def __init__(self, job: Job, ranks: Array, scale: Scale, cores: Array | None = None) -> None:
        self._hold = job.budget.hold(BYTES_AN_ITEM * len(ranks), "the forest of so many items")
        self._job = job
        self._scale = scale
        self.ranks = ranks
        self._cores = np.empty(0) if cores is None or scale.limit else cores
        self.items = np.zeros(int(ranks.max(initial=0)) + 1, VERTEX)
        self.items[ranks] = np.arange(len(ranks), dtype=VERTEX)
        self._records: list[Array] = [np.empty((0, CODE.width), np.uint32)]  # the forest, and then the buffer
        self._buffered = 0
        self._passed = 0  # pairs that were sifted since the last merge
        self.forest()

    def add(self, records: Array, pairs: int = 0) -> None:
        """Take records that were sifted from so many pairs."""
        room = max(len(self.ranks), self._job.budget.block_rows // 32)
        for piece in slices(len(records), max(room, self._job.budget.block_rows // 4)):
            self._records.append(records[piece])
            self._buffered += piece.stop - piece.start
            if self._buffered >= room:
                self.forest()
        self._passed += pairs
        if self._buffered and self._passed > _PAIRS_AN_ITEM * len(self.ranks):
            self.forest()

    def forest(self) -> Array:
        """Merge the buffer, and return the forest's records in order."""
        count = len(self.ranks)
        records = sort_block(np.concatenate(self._records))
        table = np.empty((count, 2), np.uint32)  # each item's parent, and the edge that linked it
        sizes = np.empty(count, np.uint32)
        kept = _builder.link(records, self.items, table, sizes)
        forest = records[:kept].copy()
        self._records = [forest]
        self._buffered = 0
        self._passed = 0
        self._renew_sifter(forest, table, sizes)
        return forest

    def snapshot(self) -> list[Array]:
        """Return all that has been learnt from the pairs so far, for a checkpoint."""
        return [self.forest()]

    def restore(self, saved: Sequence[SavedArray]) -> None:
        (forest,) = saved
        self.start_from(forest.read())

    def start_from(self, forest: Array) -> None:
        """Take the forest of some of the pairs, and its bounds."""
        self.add(forest)
        self.forest()

    def _renew_sifter(self, forest: Array, table: Array, sizes: Array) -> None:
        """Give each item two bounds: one for pairs within the largest tree, and one for pairs within its hub."""
        count = len(self.ranks)
        weights = CODE.weights(forest)
        limits = np.append(self._scale.limit(weights) if self._scale.limit else weights, np.inf)
        hubs = np.empty((2, count), np.uint32)
        last = np.empty((2, count), np.uint32)
        _builder.last_links(table, sizes, count, hubs[0], last[0])
        largest_tree = sizes.argmax() if count else 0
        last[0, hubs[0] != largest_tree] = len(forest)  # which is the place of the infinite limit
        _builder.last_links(table, sizes, max(_LEAST_HUB, count // _MOST_HUBS), hubs[1], last[1])
        bounds = rounded_up(limits, self._scale.dtype).take(last)
        self.sifter = _builder.Sifter(
            forest, table, limits, bounds, hubs[1], self.ranks, self._cores, not self._scale.limit
        )


class Neighbours:
    """Finds the distance from each item to its `count`th nearest, in any stream that has each pair once."""

    def __init__(self, job: Job, items: int, count: int, scale: Scale) -> None:
        self._scale = scale
        self._passed = 0  # a measure of the work since the sifter was renewed
        self.count = count
        self._nearest = job.budget.array((items, count), np.float64, "the nearest neighbours")
        self._nearest[:] = np.inf
        self._hold = job.budget.hold(96 * items, "the nearest neighbours")
        self.items = np.arange(items, dtype=VERTEX)
        self.ranks = self.items
        self._unlinked = np.stack([self.items, np.full(items, 2**32 - 1, VERTEX)], 1)
        self.renew(np.full(items, np.inf))

    def add(self, records: Array, pairs: int = 0) -> None:
        """Take records that were sifted from so many pairs."""
        distances = CODE.weights(records)
        for ends in CODE.ends(records):
            _builder.offer(np.ascontiguousarray(ends), distances, self._nearest)
        self._passed += pairs + 100 * len(records)
        if self._passed > 100 * len(self.items):
            self.renew()

    def renew(self, radii: Array | None = None) -> None:
        """Make a sifter that passes just the pairs that are near enough. `radii` are known bounds from above.

        It is the sifter of a forest with no edges, whose bounds are the radii.
        """
        self._radii: Array = np.minimum(self.radii(), self._radii if radii is None else radii)
        bounds = rounded_up(self._scale.limit(self._radii) if self._scale.limit else self._radii, self._scale.dtype)
        no_edges = np.empty((0, CODE.width), np.uint32)
        self._passed = 0
        self.sifter = _builder.Sifter(
            no_edges, self._unlinked, np.empty(0), np.stack([bounds] * 2), self.items, self.items, np.empty(0), False
        )

    def snapshot(self) -> list[Array]:
        """Return all that has been learnt from the pairs so far, for a checkpoint."""
        return [self._nearest, self._radii]

    def restore(self, saved: Sequence[SavedArray]) -> None:
        nearest, radii = saved
        nearest.read_into(self._nearest)
        self.renew(radii.read())

    def radii(self) -> Array:
        """Return each item's distance to its `count`th nearest so far."""
        return self._nearest[:, 0].copy()
