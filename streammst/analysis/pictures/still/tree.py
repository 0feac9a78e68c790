"""Draws the tree of a still picture, as the page's `scene.js` does. Lengths here are in points."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from streammst.analysis.pictures import palette
from streammst.analysis.pictures.colouring import Colouring
from streammst.analysis.pictures.still.names import write_names
from streammst.analysis.pictures.still.panels import TreePanel
from streammst.edges import Array

_LEAST_RADIUS = 0.6
_LEAST_PIE = 1.5  # A smaller dot has only the colour of most of its vertices.
_MOST_UNIT = 7  # the radius of a single vertex
_MOST_ENLARGED = 2.5  # times its size in the layout; a larger dot would hide its edges
_MOST_SCALE = 36  # for that radius in the layout, so that a small tree does not sprawl


def draw_tree(axes: Any, panel: TreePanel) -> None:
    from matplotlib.collections import LineCollection

    groups = panel.groups
    axes.axison = panel.dots.is_in_place
    if not len(groups.sizes):
        return
    room = axes.bbox.size * 72 / axes.figure.dpi
    points, unit = _fitted(axes, panel, room)
    radii = np.maximum(_LEAST_RADIUS, unit * np.sqrt(groups.sizes))

    thickness = float(np.clip(math.sqrt(room.prod() / len(radii)) / 28, 0.3, 1.1))
    segments = panel.dots.places[groups.ends]
    cut = {"colors": palette.CUT_EDGE, "linestyles": (0, (4, 3)), "linewidths": min(thickness, 0.8)}
    axes.add_collection(LineCollection([*segments[groups.is_cut]], zorder=1, **cut), autolim=False)
    kept = {"colors": palette.EDGE, "linewidths": thickness}
    axes.add_collection(LineCollection([*segments[~groups.is_cut]], zorder=1, **kept), autolim=False)
    _draw_dots(axes, panel, radii)
    write_names(axes, groups, points, radii, room)


def _fitted(axes: Any, panel: TreePanel, room: Array) -> tuple[Array, float]:
    """Set the axes' limits. Returns the dots' places from the lower left corner, and the radius of a single vertex."""
    dots = panel.dots
    sizes = panel.groups.sizes
    stretch = np.array([1, dots.stretch]) / dots.unit
    places = dots.places * stretch
    low = (places - np.sqrt(sizes)[:, None]).min(0)
    high = (places + np.sqrt(sizes)[:, None]).max(0)
    margin = np.array([56, 26] if len(sizes) < 300 else [14, 14])  # for names
    scale = min(float(((room - 2 * margin) / np.maximum(high - low, 2)).min()), _MOST_SCALE)
    corner = (low + high) / 2 - room / scale / 2
    for set_limits, *limits in zip(
        (axes.set_xlim, axes.set_ylim), corner / stretch, (corner + room / scale) / stretch, strict=True
    ):
        set_limits(*limits)
    visible = min(3.75, 0.085 * math.sqrt(room.prod() / sizes.sum()))
    enlarged = visible if dots.is_in_place else min(visible, _MOST_ENLARGED * scale)
    return (places - corner) * scale, min(_MOST_UNIT, max(scale, enlarged))


def _draw_dots(axes: Any, panel: TreePanel, radii: Array) -> None:
    """Each dot is its slices, and then its outline. Larger dots lie below smaller ones."""
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path
    from matplotlib.transforms import IdentityTransform

    circle = Path.unit_circle()
    shapes = []
    for dot, slices in enumerate(_slices_of(panel.colouring, len(radii))):
        if len(slices) == 1 or radii[dot] < _LEAST_PIE:
            shapes.append((dot, circle, max(slices, key=lambda own: own[1])[0]))
            continue
        colours, counts = zip(*slices, strict=True)
        angles = 90 - 360 * np.cumsum([0, *counts]) / sum(counts)
        shapes += [(dot, Path.wedge(angles[i + 1], angles[i]), colour) for i, colour in enumerate(colours)]
        shapes.append((dot, circle, "none"))
    shapes.sort(key=lambda shape: -radii[shape[0]])

    dots, paths, fills = map(list, zip(*shapes, strict=True))
    is_outlined = np.array([path is circle for path in paths]) & (radii[dots] >= _LEAST_PIE)
    collection = PathCollection(
        paths,
        sizes=radii[dots] ** 2,
        offsets=panel.dots.places[dots],
        offset_transform=axes.transData,
        transform=IdentityTransform(),
        facecolors=fills,
        edgecolors=palette.OUTLINE,
        linewidths=is_outlined * np.minimum(0.7, radii[dots] / 5),
        zorder=2,
    )
    axes.add_collection(collection, autolim=False)


def _slices_of(colouring: Colouring | None, dots: int) -> list[list[tuple[str, int]]]:
    """Return the colours of each dot, with their vertices."""
    if colouring is None:
        return [[(palette.PLAIN, 1)]] * dots
    slices: list[list[tuple[str, int]]] = [[] for _ in range(dots)]
    for dot, key, vertices in zip(*(column.tolist() for column in colouring.shares), strict=True):
        slices[dot].append((colouring.keys[key].colour, vertices))
    return slices
