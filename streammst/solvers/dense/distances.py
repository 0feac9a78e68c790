"""Computes the distances that `streammst.metrics` defines."""

from __future__ import annotations

import numpy as np

from streammst.edges import Array
from streammst.metrics import Metric, Placing
from streammst.solvers.dense import _metrics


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


_PLACINGS = {
    Placing.AS_GIVEN: _as_given,
    Placing.DIRECTION: _directions,
    Placing.DEGREES: _from_degrees,
    Placing.DEGREES_AND_MINUTES: _from_degrees_and_minutes,
}


def placed(metric: Metric, points: Array) -> Array:
    """The points as doubles, where the metric's norm applies to them."""
    return _PLACINGS[metric.placing](points)


def placed_width(metric: Metric, width: int) -> int:
    """How many coordinates a point has once it is placed."""
    return int(placed(metric, np.ones((1, width))).shape[1])


def compiled(metric: Metric) -> dict[str, int]:
    """The metric as the kernels take it."""
    return {"norm": metric.norm, "finish": metric.finish}


def between(metric: Metric, left: Array, right: Array) -> Array:
    """The distance of each row from the same row of the other."""
    distances = np.empty(len(left))
    _metrics.between(placed(metric, left), placed(metric, right), compiled(metric), distances)
    return distances


def norms_beyond(metric: Metric, distances: Array, side: int) -> Array:
    """With `side` 1, norms that no pair within these distances exceeds. With -1, the same from below."""
    norms = np.empty(len(distances))
    _metrics.norms_beyond(np.ascontiguousarray(distances), metric.finish, side, norms)
    return norms
