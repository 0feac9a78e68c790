"""Writes names and weights on a still tree where there is room for them, as the page's `names.js` does."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from streammst.analysis.pictures.axis import short
from streammst.analysis.pictures.palette import INK, MUTED
from streammst.analysis.pictures.still.panels import Groups
from streammst.edges import Array

_MOST_NAMED = 400  # Among more dots than this, only large ones are named.
_MOST_WEIGHED = 200
_LARGE_DOT = 11  # its radius
_TURNS = np.array([0, 1, -1, 2, -2, 3, -3, 4]) * math.pi / 4
_MARGIN = np.array([4.5, 2])  # It keeps a name nearer to its own dot than to any other.
_TAKEN = 255


class _Box(NamedTuple):
    middle: Array
    size: Array


class _Room:
    """A grid of what lies on the panel, with a cell for each square point: nothing, an edge, or `_TAKEN`."""

    def __init__(self, size: Array) -> None:
        self._cells = np.zeros(np.ceil(size).astype(int), np.uint8)

    def _under(self, box: _Box) -> Array:
        left, bottom = np.floor(box.middle - box.size / 2).astype(int).clip(0)
        right, top = np.ceil(box.middle + box.size / 2).astype(int).clip(0)
        return self._cells[left:right, bottom:top]

    def take(self, box: _Box) -> None:
        self._under(box)[:] = _TAKEN

    def take_disc(self, middle: Array, radius: float) -> None:
        for angle in np.linspace(0.2, 1.37, 4):
            self.take(_Box(middle, 2 * radius * np.array([math.cos(angle), math.sin(angle)])))

    def mark_edge(self, start: Array, stop: Array) -> None:
        x, y = np.linspace(start, stop, int(math.dist(start, stop)) + 2).astype(int).T
        self._cells[x, y] = 1

    def cost_of(self, box: _Box) -> float:
        """Return how many cells with an edge a box would hide. That is infinite if its place is taken or outside."""
        is_inside = (box.middle >= box.size / 2).all() and (box.middle + box.size / 2 <= self._cells.shape).all()
        return float(self._under(box).sum()) if is_inside and _TAKEN not in self._under(box) else math.inf


def write_names(axes: Any, groups: Groups, points: Array, radii: Array, panel_size: Array) -> None:
    room = _Room(panel_size)
    names_all = len(points) <= _MOST_NAMED
    for start, stop in points[groups.ends] if names_all else ():
        room.mark_edge(start, stop)
    for dot in np.flatnonzero(radii > (0 if names_all else 3)):
        room.take_disc(points[dot], radii[dot])

    def write(text: str, box: _Box, size: float, colour: str) -> None:
        room.take(box)
        backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "boxstyle": "round,pad=0.08"}
        style = {"size": size, "color": colour, "ha": "center", "va": "center_baseline", "bbox": backing}
        axes.text(*box.middle / panel_size, text, transform=axes.transAxes, **style)

    size = 9.5 if len(points) <= 25 else 7
    away = _away_from_edges(points, groups.ends)
    for dot in np.argsort(-radii, kind="stable")[: None if names_all else (radii > _LARGE_DOT).sum()]:
        extent = _extent_of(groups.names[dot], size)
        boxes = list(_boxes_around(points[dot], radii[dot] + 2.5, away[dot], extent))
        costs = [room.cost_of(box) for box in _boxes_around(points[dot], radii[dot] + 2.5, away[dot], extent + _MARGIN)]
        if min(costs) <= (extent.prod() if radii[dot] > _LARGE_DOT else extent[0] / 3):
            write(groups.names[dot], boxes[int(np.argmin(costs))], size, INK)
        elif radii[dot] > extent[0] / 2 + 2:
            write(groups.names[dot], _Box(points[dot], extent), size, INK)

    for (a, b), weight in (
        zip(groups.ends, groups.weights.tolist(), strict=True) if len(points) <= _MOST_WEIGHED else ()
    ):
        apart = math.dist(points[a], points[b])
        length = apart - radii[a] - radii[b]  # of what shows between the dots
        extent = _extent_of(short(weight), size - 1)
        if length > extent[0] + 7:
            box = _Box(points[a] + (points[b] - points[a]) * (radii[a] + length / 2) / apart, extent)
            if room.cost_of(box) <= 1.5 * math.hypot(*extent) + 3:  # So it hides little but its own edge.
                write(short(weight), box, size - 1, MUTED)


def _extent_of(text: str, size: float) -> Array:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    width, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=size), ismath=False)
    return np.array([width + 2, size + 0.5])


def _away_from_edges(points: Array, ends: Array) -> Array:
    """Return the direction at each dot that faces away from its edges."""
    x, y = points.T
    along = np.exp(1j * np.arctan2(y[ends[:, 0]] - y[ends[:, 1]], x[ends[:, 0]] - x[ends[:, 1]]))
    away = np.full(len(points), 0.01j)
    np.add.at(away, ends, along[:, None] * [1, -1])
    return np.angle(away)


def _boxes_around(middle: Array, radius: float, first_angle: float, extent: Array) -> Iterator[_Box]:
    for angle in first_angle + _TURNS:
        direction = np.array([math.cos(angle), math.sin(angle)])
        yield _Box(middle + radius * direction + extent / 2 * (1.6 * direction).clip(-1, 1), extent)
