"""All pairs of points, a tile at a time, from a file.

For the norm of squares, BLAS computes a tile as one product in single precision. That cancels badly, so it only
bounds the distances, with a proven margin, and what passes the sifter is computed again directly, in doubles.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array, slices
from streammst.metrics import Metric, Norm
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.solvers.dense import _metrics, distances
from streammst.solvers.dense.builder import CODE, ForestBuilder, Neighbours, Scale, segments_of, sifted

# The largest tile stays under the size from which malloc maps fresh pages.
_MOST_SIDE, _LEAST_SIDE, _SEED_SIDE = 704, 8, 256
_BLAS_BYTES = 3 * MIB  # that a thread touches of BLAS's buffer


class Rows(NamedTuple):
    """A two-dimensional array in a file."""

    file: File
    length: int
    width: int
    dtype: np.dtype[Any]
    whole: Array | None = None

    def loaded(self, job: Job) -> Rows:
        """In memory, if there is room to spare."""
        if self.file.size > job.budget.share(0.25):
            return self
        whole = job.budget.array((self.length, self.width), self.dtype, "the points")
        return self._replace(whole=self.file.read_into(whole, 0))

    def read(self, rows: slice) -> Array:
        if self.whole is not None:
            return self.whole[rows]
        return self.file.read(
            rows.start * self.width * self.dtype.itemsize, (rows.stop - rows.start, self.width), self.dtype
        )

    def blocks(self, job: Job) -> Iterator[Array]:
        return map(self.read, slices(self.length, max(1, job.budget.block_rows // self.width)))


class Space(NamedTuple):
    """Points, and for the norm of squares their `factors`: centred, scaled, and followed by their squares and a 1."""

    points: Rows
    metric: Metric
    maximum: bool
    factors: Rows | None = None
    scale: float = 1

    def with_factors(self, job: Job, file: File) -> Space:
        if self.metric.norm is not Norm.SQUARES:
            return self
        total, low, high = 0.0, np.inf, -np.inf
        for block in self._placed_blocks(job):
            total, low, high = total + block.sum(0), np.minimum(low, block.min(0)), np.maximum(high, block.max(0))
        centre, width = total / self.points.length, np.size(total)
        scale = 2.0 ** -math.frexp(float(np.max(np.maximum(high - centre, centre - low))))[1]
        scale = min(scale, 1e150)
        # Rounding the factors, and summing their products in any order, errs by less than this share of both squares.
        margin = 2.2 * (width + 8) * 2.0**-24 * (1 if self.maximum else -1)
        for block in self._placed_blocks(job):
            factors = np.ones((len(block), width + 2), np.float32)
            factors[:, :-2] = block = (block - centre) * scale
            factors[:, -2] = np.einsum("ij,ij->i", block, block) * (1 + margin) + math.copysign(1e-30, margin)
            file.append(factors)
            job.check()
        return self._replace(
            factors=Rows(file.finish(), self.points.length, width + 2, np.dtype(np.float32)), scale=scale
        )

    def _placed_blocks(self, job: Job) -> Iterator[Array]:
        return (distances.placed(self.metric, block) for block in self.points.blocks(job))

    @property
    def sifting_scale(self) -> Scale:
        if self.factors is None:
            return Scale(np.float32 if self.metric.norm is Norm.COUNT else np.float64)
        sign = -1 if self.maximum else 1

        def limit(weights: Array) -> Array:
            return sign * distances.norms_beyond(self.metric, sign * weights, sign) * self.scale**2

        return Scale(np.float32, limit)

    def tile(self, rows: slice, columns: slice) -> Array:
        """The weights between two stretches of points, or with factors their bounds."""
        if self.factors is not None:
            right = (given := self.factors.read(columns)) * np.float32(-2)
            right[:, -2:] = given[:, :-3:-1]
            tile: Array = self.factors.read(rows) @ right.T
        elif self.metric.norm is Norm.COUNT:
            left, right = self.points.read(rows), self.points.read(columns)
            tile = np.zeros((len(left), len(right)), np.float32)
            _metrics.tile_of_counts(left.view(np.uint8), right.view(np.uint8), left.itemsize, tile)
        else:
            left, right = (distances.placed(self.metric, self.points.read(side)) for side in (rows, columns))
            tile = np.empty((len(left), len(right)))
            _metrics.tile_of_differences(left, np.ascontiguousarray(right.T), distances.compiled(self.metric), tile)
        return np.negative(tile, out=tile) if self.maximum else tile

    def weights(self, rows: slice, columns: slice, left: Array, right: Array) -> Array:
        """The exact weights between points of two stretches."""
        weights = np.empty(len(left))
        sides = [self.points.read(side) for side in (rows, columns) if len(left)]
        for piece in slices(len(left), max(1, (1 << 15) // self.points.width)):
            weights[piece] = distances.between(
                self.metric, sides[0][left[piece] - rows.start], sides[1][right[piece] - columns.start]
            )
        return -weights + 0.0 if self.maximum else weights


def tile_bytes(job: Job, points: Rows, side: int = _LEAST_SIDE) -> int:
    """For tiles in flight: their points, their values, and the records of all of them, if all should pass."""
    own = 2 * side * points.width * (points.dtype.itemsize + (0 if points.dtype.kind == "u" else 12)) + 48 * side**2
    return job.threads * (own + _BLAS_BYTES) + 32 * side**2


_blas_lock, _blas_users, _blas_limits = threading.Lock(), [0], ExitStack()


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Each of the job's threads does its own products. The setting is the process's, so the last job restores it."""
    from threadpoolctl import threadpool_limits

    with _blas_lock:
        if not _blas_users[0]:
            _blas_limits.enter_context(threadpool_limits(1, "blas"))
        _blas_users[0] += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users[0] -= 1
            if not _blas_users[0]:
                _blas_limits.close()


class Tiling:
    """Feeds the pairs of a space into a `ForestBuilder` or `Neighbours`. With `cores`, under mutual reachability."""

    def __init__(self, job: Job, space: Space, cores: Array | None = None) -> None:
        self._job, self._space, self._cores = job, space, cores

    def feed(self, into: ForestBuilder | Neighbours, share: int = 0, shares: int = 1) -> None:
        job, points, side = self._job, self._space.points, _MOST_SIDE
        while side > _LEAST_SIDE and (
            tile_bytes(job, points, side) > job.budget.share(0.9) or side > points.length // 2
        ):
            side = max(_LEAST_SIDE, side * 7 // 8)
        hold = job.budget.hold(tile_bytes(job, points, side), "the tiles of pairs")
        stretches, on_disk = list(slices(points.length, side)), self._space
        self._space = on_disk._replace(
            points=points.loaded(job), factors=on_disk.factors and on_disk.factors.loaded(job)
        )
        with _one_blas_thread() if self._space.factors and points.length > _SEED_SIDE else ExitStack():
            self._seed(into, list(slices(points.length, min(side, _SEED_SIDE))))
            for records, pairs in job.map(
                lambda tile: self._sift(into, *tile), islice(_tiles(stretches), share, None, shares)
            ):
                into.add(records, pairs)
                job.advance(pairs)
        self._space = on_disk
        del hold

    def _seed(self, into: ForestBuilder | Neighbours, stretches: list[slice]) -> None:
        """Without bounds, all pairs would pass. So each point first takes its nearest in the stretch before its own."""
        before = [stretches[max(0, i - 1) if i else min(1, len(stretches) - 1)] for i in range(len(stretches))]
        count = into.count if isinstance(into, Neighbours) else 1

        def nearest(rows: slice, columns: slice) -> tuple[Array, Array, Array]:
            tile = self._space.tile(rows, columns)
            right = tile.argmin(1) if count == 1 else tile.argpartition(count - 1, 1)[:, :count].ravel()
            left, right = np.arange(rows.start, rows.stop).repeat(count), right + columns.start
            return left, right, self._weights(rows, columns, left, right)

        if len(stretches) < 3 or count > stretches[0].stop:
            return
        found = self._job.map(lambda tile: nearest(*tile), zip(stretches, before, strict=True))
        if isinstance(into, Neighbours):
            into.renew(np.concatenate([weights.reshape(-1, count).max(1) for _, _, weights in found]))
            return
        first, second = np.arange(stretches[1].stop - 1), np.arange(1, stretches[1].stop)
        path = first, second, self._weights(slice(0, len(first) + 1), slice(0, len(first) + 1), first, second)
        for left, right, weights in chain([path], found):
            into.add(_records(into.ranks, left, right, weights))
        into.forest()

    def _weights(self, rows: slice, columns: slice, left: Array, right: Array) -> Array:
        weights = self._space.weights(rows, columns, left, right)
        return (
            weights if self._cores is None else np.maximum(weights, np.maximum(self._cores[left], self._cores[right]))
        )

    def _sift(self, into: ForestBuilder | Neighbours, rows: slice, columns: slice) -> tuple[Array, int]:
        tile, own = self._space.tile(rows, columns), np.arange(rows.stop - rows.start)
        segments = segments_of(
            own + rows.start, columns.start, own * tile.shape[1], own if rows == columns else tile.shape[1]
        )
        records = sifted(into.sifter, tile, segments)[0]
        del tile
        for piece in slices(len(records) if self._space.factors else 0, 1 << 16):
            ends = into.items[records[piece, 2:]]
            left, right = ends.max(1), ends.min(1)
            records[piece] = _records(into.ranks, left, right, self._weights(rows, columns, left, right))
        return records, int(segments[:, 3].sum())


def _tiles(stretches: list[slice]) -> Iterator[tuple[slice, slice]]:
    """Those by the diagonal come first, since points that are sorted have their neighbours there."""
    for i, rows in enumerate(stretches):
        yield from ((rows, columns) for columns in stretches[max(0, i - 1) : i + 1])
    for i, rows in enumerate(stretches):
        yield from ((rows, columns) for columns in stretches[: max(0, i - 1)])


def _records(ranks: Array, left: Array, right: Array, weights: Array) -> Array:
    return CODE.records(np.minimum(ranks[left], ranks[right]), np.maximum(ranks[left], ranks[right]), weights)
