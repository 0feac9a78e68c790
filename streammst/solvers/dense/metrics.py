"""Each distance as a placing of the points, a norm of their differences, and a finish that never decreases.

So one k-d tree and one matrix product serve them all: an angle or an arc is a chord between points on a sphere.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.solvers.dense import _metrics

# In the order of the enumerations in _metrics.pxd.
SQUARES, SUM, LARGEST, COUNT = range(4)
PLAIN, ROOT, HALF, ARC, NEAREST, NEAREST_ROOT, CEILING_ROOT, ATT, GEO = range(9)


def _as_given(points: Array) -> Array:
    return np.ascontiguousarray(points, np.float64)


def _directions(points: Array) -> Array:
    points = _as_given(points)
    points = points / np.abs(points).max(1, keepdims=True)  # or the squares might overflow
    directions: Array = points / np.sqrt(np.square(points).sum(1, keepdims=True))
    return directions


def _on_a_sphere(radians: Array) -> Array:
    latitude, longitude = np.ascontiguousarray(radians.T)
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], 1)


def _from_degrees(points: Array) -> Array:
    return _on_a_sphere(np.radians(_as_given(points)))


def _from_degrees_and_minutes(points: Array) -> Array:
    """As TSPLIB has it, with its own pi."""
    degrees = np.trunc(points := _as_given(points))
    return _on_a_sphere(3.141592 * (degrees + 5 * (points - degrees) / 3) / 180)


class Metric(NamedTuple):
    norm: int
    finish: int = PLAIN
    place: Callable[[Array], Array] = _as_given

    @property
    def compiled(self) -> dict[str, int]:
        return {"norm": self.norm, "finish": self.finish}

    @property
    def is_whole(self) -> bool:
        return self.norm == COUNT or self.finish >= NEAREST

    def between(self, left: Array, right: Array) -> Array:
        """The distance of each row from the same row of the other."""
        if self.norm == COUNT:
            counts: Array = ((left != right) & (left != 0) & (right != 0)).sum(1, np.float64)
            return counts
        distances = np.empty(len(left))
        _metrics.between(self.place(left), self.place(right), self.compiled, distances)
        return distances

    def norms_beyond(self, distances: Array, side: int) -> Array:
        norms = np.empty(len(distances))
        _metrics.norms_beyond(np.ascontiguousarray(distances), self.finish, side, norms)
        return norms


METRICS = {
    "euclidean": Metric(SQUARES, ROOT),
    "cosine": Metric(SQUARES, HALF, _directions),
    "manhattan": Metric(SUM),
    "haversine": Metric(SQUARES, ARC, _from_degrees),
    "hamming": Metric(COUNT),
    "alleles": Metric(COUNT),
    **dict.fromkeys(["EUC_2D", "EUC_3D"], Metric(SQUARES, NEAREST_ROOT)),
    **dict.fromkeys(["MAN_2D", "MAN_3D"], Metric(SUM, NEAREST)),
    **dict.fromkeys(["MAX_2D", "MAX_3D"], Metric(LARGEST, NEAREST)),
    "CEIL_2D": Metric(SQUARES, CEILING_ROOT),
    "ATT": Metric(SQUARES, ATT),
    "GEO": Metric(SQUARES, GEO, _from_degrees_and_minutes),
}
