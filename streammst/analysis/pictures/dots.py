"""Gives each group of a sketch a place and a size: where its points lie, or else where the layout puts it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streammst.analysis.pictures.layout import BYTES_A_DOT, lay_out, lengths_of
from streammst.analysis.pictures.sketch import Sketch
from streammst.edges import Array
from streammst.forest.solution import Places, Solution
from streammst.runtime.job import Job
from streammst.spill.blocks import read_arrays

_RADIUS = 0.12  # of a single vertex, over the length of a usual edge
_SHRINKING = 0.3  # Where dots hold many vertices, each vertex takes less room.
_SPECK = 0.001
_MUCH_WIDER = 60  # degrees, by which another gap must beat the date line to become the map's border
_MOST_COVERED = 0.2  # the dots' area, over that of a disc whose radius is their usual distance from the middle
_LEAST_EXTENT = 9  # that radius, squared


class Dots(NamedTuple):
    places: Array
    unit: float  # the radius of a single vertex
    is_in_place: bool = False
    stretch: float = 1  # how much longer a step in y is than one in x, which matters on a globe


def dots_of(job: Job, solution: Solution, sketch: Sketch) -> Dots:
    if not len(sketch.sizes):
        return Dots(np.empty((0, 2)), _RADIUS)
    unit = _RADIUS / float(sketch.sizes.mean()) ** _SHRINKING
    if solution.places is None:
        _hold = job.budget.hold(BYTES_A_DOT * len(sketch.sizes), "--plot")
        return _laid_out(sketch, lengths_of(sketch.weights, solution.code.maximum), unit)
    places = _mean_places(sketch, solution.places)
    latitude = float(np.median(places[:, 1])) if solution.places.is_globe else 0
    lengths = np.hypot(*(places[sketch.ends[:, 0]] - places[sketch.ends[:, 1]]).T)
    usual = float(np.median(lengths[lengths > 0])) if lengths.any() else 1
    return Dots(places, unit * usual, True, 1 / max(0.2, math.cos(math.radians(latitude))))


def _laid_out(sketch: Sketch, lengths: Array, unit: float) -> Dots:
    """A first layout, of specks, shows how much room there is. Dots are made smaller where there is little."""
    widths = np.sqrt(sketch.sizes)
    places = lay_out(_SPECK * unit * widths, sketch.ends, lengths)
    roomy = next((unit / factor for factor in (1, 1.5, 2, 3) if _mostly_apart(places, unit / factor)), unit / 4)
    extent = max(float(places.var(0).sum()), _LEAST_EXTENT)
    unit = min(roomy, math.sqrt(_MOST_COVERED * extent / sketch.sizes.sum()))
    return Dots(lay_out(unit * widths, sketch.ends, lengths), unit)


def _mostly_apart(places: Array, radius: float) -> bool:
    """Whether few dots of this radius would overlap, going by a grid of their size."""
    cells = np.floor(places / (3 * radius)).view(np.complex128)
    return len(np.unique(cells)) >= 0.8 * len(places)


def _mean_places(sketch: Sketch, places: Places) -> Array:
    sums = np.zeros((2, len(sketch.sizes) + 1))
    west = _western_border(places) if places.is_globe else None
    for vertices, x, y in read_arrays(places.file):
        x = x if west is None else (x - west) % 360 + west
        for total, values in zip(sums, (x, y), strict=True):
            total += np.bincount(sketch.parts.of_vertex[vertices], values, len(total))
    means: Array = (sums[:, :-1] / sketch.sizes).T
    return means


def _western_border(places: Places) -> float | None:
    """Return where the map should begin, if the points lie on both sides of the place where their longitudes wrap."""
    degrees = np.empty(0)
    for _, longitudes, _ in read_arrays(places.file):
        degrees = np.union1d(degrees, np.floor(longitudes))
    gaps = np.diff(degrees)
    wrapping_gap = degrees[0] + 360 - degrees[-1]
    return float(degrees[gaps.argmax() + 1]) if gaps.max(initial=0) > wrapping_gap + _MUCH_WIDER else None
