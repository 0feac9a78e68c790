"""Draws a forest: in place if its vertices have two coordinates, and otherwise laid out."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from streammst.analysis.pictures.canvas import ACCENT, FAINT, INK, canvas, counted, shown
from streammst.analysis.pictures.layout import lay_out
from streammst.analysis.pictures.sketch import Sketch, even_sketch
from streammst.edges import Array
from streammst.forest.result import Forest, solution_of
from streammst.forest.solution import Places
from streammst.runtime.job import Job
from streammst.runtime.publish import PathLike
from streammst.spill.blocks import read_arrays

_MOST_IN_PLACE, _MOST_LAID_OUT, _MOST_NAMED, _MOST_WEIGHED = 6000, 700, 70, 30


def draw_tree(job: Job, forest: Forest, path: PathLike, force: bool) -> None:
    solution = solution_of(forest)
    with job.phase("plot"):
        sketch = even_sketch(job, solution, _MOST_IN_PLACE if solution.places else _MOST_LAID_OUT)
        if solution.places:
            places = _mean_places(sketch, solution.places)
        else:
            places = lay_out(
                len(sketch.sizes), sketch.ends, _lengths(-sketch.weights if forest.maximum else sketch.weights)
            )
        names = sketch.names(solution) if len(sketch.sizes) <= _MOST_NAMED else {}
        with canvas(job, path, force, 8, 7) as figure:
            axes = figure.subplots()
            _draw(axes, sketch, places, names)
            axes.set_title(_title(forest, sketch), loc="left", color=INK, size=10)
            latitude = (
                float(np.median(places[:, 1])) if solution.places and solution.places.is_globe and len(places) else 0
            )
            axes.set_aspect(1 / max(0.2, math.cos(math.radians(latitude))), "datalim")
            axes.spines[["top", "right"]].set_visible(False)
            axes.axison = bool(solution.places)


def _mean_places(sketch: Sketch, places: Places) -> Array:
    sums = np.zeros((2, len(sketch.sizes) + 1))
    for vertices, *coordinates in read_arrays(places.file):
        for total, values in zip(sums, coordinates, strict=True):
            total += np.bincount(sketch.groups[vertices], values, len(total))
    means: Array = (sums[:, :-1] / sketch.sizes).T
    return means


def _lengths(weights: Array) -> Array:
    """Heavier edges are longer, within what stays legible."""
    weights = weights - min(0, weights.min(initial=0))
    usual = np.median(weights[weights > 0]) if (weights > 0).any() else 1
    lengths: Array = np.sqrt(weights / usual).clip(0.45, 3.5)
    return lengths


def _draw(axes: Any, sketch: Sketch, places: Array, names: dict[int, str]) -> None:
    from matplotlib.collections import LineCollection

    count = max(1, len(sketch.sizes))
    axes.add_collection(
        LineCollection(
            [*places[sketch.ends]], colors=FAINT if names else "#6d7883", linewidths=np.clip(25 / count**0.45, 0.5, 1.6)
        )
    )
    areas = np.clip(3000 / count**0.8, 1.5, 70) * sketch.sizes * count / max(sketch.sizes.sum(), 1)
    edge = 0.5 * (count < 1000)
    axes.scatter(
        *places.T,
        s=areas.clip(2 * edge + 0.5, 2500),
        color=ACCENT,
        edgecolors="white",
        linewidths=edge,
        zorder=2,
        alpha=0.9,
    )
    text = {"parse_math": False, "ha": "center", "color": INK}
    for group, name in names.items():
        axes.annotate(
            shown(name), places[group], (0, 7), textcoords="offset points", size=10 if count < 25 else 7, **text
        )
    for ends, weight in zip(sketch.ends, sketch.weights, strict=True) if count <= _MOST_WEIGHED else ():
        box = {"color": "white", "pad": 1}
        axes.text(*places[ends].mean(0), f"{weight:.4g}", va="center", size=8, bbox=box, **text | {"color": "#6d7883"})
    axes.margins(0.08 if names else 0.03)


def _title(forest: Forest, sketch: Sketch) -> str:
    kind = f"{'Maximum' if forest.maximum else 'Minimum'} spanning {'tree' if forest.components == 1 else 'forest'}"
    digits = "," if isinstance(forest.total_weight, int) else ",.7g"
    title = f"{kind} of {counted(forest.vertices, 'vertex', 'vertices')}, weight {forest.total_weight:{digits}}"
    notes = ["close vertices are merged, and a dot's area is their count"] * bool((sketch.sizes > 1).any())
    notes += [f"{sketch.left_out:,} vertices in small components are left out"] * bool(sketch.left_out)
    return "\n".join([title, *(note[0].upper() + note[1:] for note in notes)])
