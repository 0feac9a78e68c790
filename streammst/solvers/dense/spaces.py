"""What a space must do for its pairs to be weighed a tile at a time, and how points do it.

For the norm of squares, BLAS computes a tile as one product in single precision. That cancels badly, so it only
bounds the distances, with a proven margin, and what passes the sifter is computed again directly, in doubles.
A *stretch* is a slice of consecutive points, and a *tile* holds the pairs between two stretches.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from streammst.edges import Array, slices
from streammst.metrics import Metric, Norm
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.solvers.dense import _metrics, distances
from streammst.solvers.dense.builder import Scale
from streammst.solvers.dense.rows import Rows

_LEAST_SIDE = 8
_BLAS_BYTES = 3 * MIB  # that a thread touches of BLAS's buffer


class Space(Protocol):
    """Items whose pairs can be weighed a tile at a time. For a maximum forest the weights are negated."""

    @property
    def length(self) -> int: ...

    @property
    def least_side(self) -> int: ...

    @property
    def has_exact_tiles(self) -> bool:
        """False if a tile holds only bounds, which BLAS computes."""

    @property
    def sifting_scale(self) -> Scale: ...

    def tile_bytes(self, job: Job, side: int) -> int: ...

    def loaded(self, job: Job) -> Space: ...

    def tile(self, rows: slice, columns: slice) -> Array: ...

    def weights(self, rows: slice, columns: slice, left: Array, right: Array) -> Array: ...


class PointSpace(NamedTuple):
    """Points, and the metric by which their pairs are weighed.

    For the norm of squares it also has `factors`, whose matrix product bounds the squared distances. A row of those
    is a point, centred and multiplied by `scale`, followed by its squared length and a 1.
    """

    points: Rows
    metric: Metric
    maximum: bool
    factors: Rows | None = None
    scale: float = 1

    @property
    def length(self) -> int:
        return self.points.length

    @property
    def least_side(self) -> int:
        return _LEAST_SIDE

    @property
    def has_exact_tiles(self) -> bool:
        return self.factors is None

    def tile_bytes(self, job: Job, side: int) -> int:
        return tile_bytes(job, self.points, side)

    def loaded(self, job: Job) -> PointSpace:
        """Return this space with its points and its factors in memory, as far as there is room to spare."""
        points = self.points.loaded(job)
        factors = None if self.factors is None else self.factors.loaded(job)
        return self._replace(points=points, factors=factors)

    def with_factors(self, job: Job, file: File) -> PointSpace:
        """Return this space with its factors written to `file`, if its metric can use them."""
        if self.metric.norm is not Norm.SQUARES:
            return self
        total: Any = 0.0
        low: Any = np.inf
        high: Any = -np.inf
        for block in self._placed_blocks(job):
            total = total + block.sum(0)
            low = np.minimum(low, block.min(0))
            high = np.maximum(high, block.max(0))
        centre = total / self.points.length
        width = np.size(total)
        radius = float(np.max(np.maximum(high - centre, centre - low)))
        _, exponent = math.frexp(radius)
        scale = 2.0 ** min(-exponent, 498)  # a power of two, so that scaling rounds nothing
        # Rounding the factors, and summing their products in any order, errs by less than this share of both squares.
        margin = 2.2 * (width + 8) * 2.0**-24 * (1 if self.maximum else -1)
        for block in self._placed_blocks(job):
            factors = np.ones((len(block), width + 2), np.float32)
            block = (block - centre) * scale
            factors[:, :-2] = block
            factors[:, -2] = np.einsum("ij,ij->i", block, block) * (1 + margin) + math.copysign(1e-30, margin)
            file.append(factors)
            job.check()
        written = Rows(file.finish(), self.points.length, width + 2, np.dtype(np.float32))
        return self._replace(factors=written, scale=scale)

    def _placed_blocks(self, job: Job) -> Iterator[Array]:
        return (distances.placed(self.metric, block) for block in self.points.blocks(job))

    @property
    def sifting_scale(self) -> Scale:
        """How the values of a tile relate to the weights."""
        if self.factors is None:
            return Scale()
        sign = -1 if self.maximum else 1

        def limit(weights: Array) -> Array:
            limits: Array = sign * distances.norms_beyond(self.metric, sign * weights, sign) * self.scale**2
            return limits

        return Scale(np.float32, limit)

    def tile(self, rows: slice, columns: slice) -> Array:
        """Return the weights between two stretches of points. With factors, return bounds on them instead."""
        if self.factors is not None:
            # The product of (x, |x|², 1) and (-2y, 1, |y|²) is |x - y|².
            given = self.factors.read(columns)
            right = given * np.float32(-2)
            right[:, -2:] = given[:, :-3:-1]
            tile: Array = self.factors.read(rows) @ right.T
        else:
            left = distances.placed(self.metric, self.points.read(rows))
            right = distances.placed(self.metric, self.points.read(columns))
            tile = np.empty((len(left), len(right)))
            _metrics.tile_of_differences(left, np.ascontiguousarray(right.T), distances.compiled(self.metric), tile)
        if self.maximum:
            np.negative(tile, out=tile)
        return tile

    def weights(self, rows: slice, columns: slice, left: Array, right: Array) -> Array:
        """Return the exact weight of each pair (`left[i]`, `right[i]`), whose points lie in `rows` and `columns`."""
        weights = np.empty(len(left))
        if not len(left):
            return weights
        row_points = self.points.read(rows)
        column_points = self.points.read(columns)
        for piece in slices(len(left), max(1, (1 << 15) // self.points.width)):
            weights[piece] = distances.between(
                self.metric, row_points[left[piece] - rows.start], column_points[right[piece] - columns.start]
            )
        return -weights + 0.0 if self.maximum else weights


def tile_bytes(job: Job, points: Rows, side: int = _LEAST_SIDE) -> int:
    """Return the memory for the tiles in flight: their points, their values, and a record for each of their pairs."""
    converted = 12  # for each coordinate, as a double and as a factor
    per_thread = 2 * side * points.width * (points.dtype.itemsize + converted) + 48 * side**2
    return job.threads * (per_thread + _BLAS_BYTES) + 32 * side**2
