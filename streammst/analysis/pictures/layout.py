"""Lays out a forest of dots: each tree around its centre, as `_layout.pyx` describes, and the trees side by side."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streammst.analysis.pictures import _layout
from streammst.analysis.pictures.axis import Axis
from streammst.edges import Array

BYTES_A_DOT = 280

_BULK_POWER = 1.6  # A large dot needs more room than its width says, since no wedge can pass over it.
_GAP = 0.8  # between two trees, where a usual edge is about 1 long; tiny dots need less
_ASPECT = 1.4  # of the whole: its width over its height


class _Hung(NamedTuple):
    parent: Array  # a root is its own
    root: Array
    order: Array  # parents first


def lengths_of(weights: Array, maximum: bool = False) -> Array:
    """Return the length of each edge. It grows with the weight, and ever more slowly beyond the median.

    In a maximum forest the weights are similarities, so there it is the weak edges that are long.

    >>> lengths_of(np.array([3, 34, 9903, 1e300])).round(1).tolist()
    [0.4, 1.1, 3.9, 7.4]
    """
    if maximum:
        distances = 1 - Axis.of(weights).places(weights)
    else:
        halves = weights.astype(np.float64) / 2  # whose differences can't overflow
        distances = halves - halves.min(initial=0)
    positive = distances[distances > 0]
    if not len(positive):
        return np.ones(len(weights))
    usual = np.quantile(positive, 0.5, method="lower")
    with np.errstate(divide="ignore"):
        doublings = np.logaddexp2(0, np.log2(distances) - np.log2(usual))
    lengths: Array = 0.3 + 0.9 * doublings / (1 + doublings / 8)
    return lengths


def lay_out(radii: Array, ends: Array, lengths: Array) -> Array:
    """Return the place of each dot. An edge's length counts from the rim of one dot to that of the other."""
    count = len(radii)
    if not count:
        return np.empty((0, 2))
    hung = _hung_from_centres(count, ends)
    lower_ends = np.where(hung.parent[ends[:, 0]] == ends[:, 1], ends[:, 0], ends[:, 1])
    to_parent = np.zeros(count)
    to_parent[lower_ends] = lengths + radii[ends].sum(1)
    places = _around_roots(hung, radii, to_parent)
    _, trees = np.unique(hung.root, return_inverse=True)
    return _packed(_turned_flat(places, trees), radii, trees)


def _offsets(owners: Array, count: int) -> Array:
    return np.append(0, np.bincount(owners, minlength=count).cumsum())


def _hung_from_centres(count: int, ends: Array) -> _Hung:
    """A tree's centre is the vertex none of whose branches holds more than half of it."""
    offsets = _offsets(ends.ravel(), count)
    neighbours = ends[:, ::-1].ravel()[np.argsort(ends.ravel(), kind="stable")].astype(np.int32)

    def hung_from(roots: Array) -> _Hung:
        hung = _Hung(*np.full((3, count), -1, np.int32))
        _layout.hang(offsets, neighbours, roots.astype(np.int32), *hung)
        return hung

    first = hung_from(np.arange(count))
    sizes = np.ones(count)
    _layout.measure(first.order, first.parent, np.zeros(count), sizes, np.zeros(count))
    heavy = np.flatnonzero(2 * sizes > sizes[first.root])
    return hung_from(heavy[np.argsort(sizes[heavy], kind="stable")])


def _around_roots(hung: _Hung, radii: Array, to_parent: Array) -> Array:
    count = len(radii)
    bulk = (radii / radii.min()) ** _BULK_POWER
    reach = radii.copy()
    _layout.measure(hung.order, hung.parent, to_parent, bulk, reach)
    children = np.flatnonzero(hung.parent != np.arange(count)).astype(np.int32)
    children = children[np.lexsort((reach[children], hung.parent[children]))]
    offsets = _offsets(hung.parent[children], count)
    walls = np.zeros(2 * count * _layout.WALL_BYTES, np.uint8)
    places = np.zeros((count, 2))
    claims = bulk / np.sqrt(reach)  # on the angle; a longer branch finds more room in the same one
    placer = _layout.Placer(
        offsets, children, hung.parent, to_parent, radii, reach, claims, np.zeros(count), walls, places
    )
    placer.place(hung.order)
    return places


def _turned_flat(places: Array, trees: Array) -> Array:
    """Turn each tree so that it spreads most from side to side, as a screen does."""
    points = places.view(np.complex128).ravel()

    def sums(values: Array) -> Array:
        return np.bincount(trees, values.real) + 1j * np.bincount(trees, values.imag)

    points = points - (sums(points) / np.bincount(trees))[trees]
    turned: Array = points * np.exp(-0.5j * np.angle(sums(points**2)))[trees]
    return turned.view(np.float64).reshape(-1, 2)


def _packed(places: Array, radii: Array, trees: Array) -> Array:
    """Stack the trees in columns, the widest first. A column takes no tree that would look lost in it."""
    lows = np.full((trees.max() + 1, 2), np.inf)
    highs = -lows
    np.minimum.at(lows, trees, places - radii[:, None])
    np.maximum.at(highs, trees, places + radii[:, None])
    order = np.argsort(lows[:, 0] - highs[:, 0], kind="stable")
    gap = np.clip(8 * radii.min(), _GAP / 8, _GAP)
    widths, heights = (highs - lows + gap)[order].T
    narrowness = -widths  # which ascends
    bottoms = np.append(0, heights.cumsum())
    most_height = max(heights.max(), math.sqrt((widths * heights).sum() / _ASPECT))
    centres = np.empty_like(lows)
    left = 0.0
    start = 0
    while start < len(order):
        fitting = int(bottoms.searchsorted(bottoms[start] + most_height, "right")) - 1
        wide_enough = int(narrowness.searchsorted(narrowness[start] / 4, "right"))
        stop = max(start + 1, min(fitting, wide_enough))
        column = order[start:stop]
        centres[column, 0] = left + widths[start] / 2
        centres[column, 1] = (bottoms[start] + bottoms[stop] - heights[start:stop]) / 2 - bottoms[start:stop]
        left += widths[start]
        start = stop
    moved: Array = places + (centres - (lows + highs) / 2)[trees]
    return moved
