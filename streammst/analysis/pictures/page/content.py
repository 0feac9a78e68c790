"""What a page knows. `assets/data.js` describes it from the other side.

The page's *parts* are the vertices, if there are few enough, and otherwise the groups of a sketch.
"""

from __future__ import annotations

import decimal
import math

import numpy as np

from streammst.analysis.metadata.join import join_metadata
from streammst.analysis.pictures import palette
from streammst.analysis.pictures.axis import Axis
from streammst.analysis.pictures.colouring import Parts
from streammst.analysis.pictures.dots import Dots, dots_of
from streammst.analysis.pictures.page.columns import columns_content
from streammst.analysis.pictures.page.cuts import Cuts
from streammst.analysis.pictures.page.encoding import Content, Strings
from streammst.analysis.pictures.plot import MOST_DOTS_ON_A_PAGE, Command
from streammst.analysis.pictures.sketch import Sketch, even_sketch, labels_at
from streammst.analysis.pictures.subject import Subject
from streammst.edges import Array
from streammst.forest.result import solution_of
from streammst.forest.solution import Solution
from streammst.runtime.job import Job

_SPARED_SHARE = 0.8  # of a merged page's dots, for the edges that its threshold can cut


def content_of(job: Job, subject: Subject, command: Command) -> Content:
    """Its longer lists are made only as they are written."""
    solution = solution_of(subject.forest)
    sketch = even_sketch(job, solution, MOST_DOTS_ON_A_PAGE, _SPARED_SHARE)
    dots = _dots(dots_of(job, solution, sketch), sketch)
    if solution.labels.count > MOST_DOTS_ON_A_PAGE:
        parts = sketch.parts
        vertex_ends = sketch.vertex_ends
        weights = sketch.weights
    else:
        parts = Parts(np.arange(solution.labels.count), np.arange(solution.labels.count))
        lower, higher, weights = solution.all_numbered(job)
        vertex_ends = np.stack([lower, higher], 1)
    floor = None if parts.are_vertices else _floor_of(solution, sketch)
    joined = join_metadata(job, subject.metadata, solution.labels, parts) if subject.metadata else None
    first_column = subject.first_column(joined)
    cuts = Cuts(job, subject, command, parts, vertex_ends, sketch.merged_edges)
    return {
        "name": command.graph_name,
        "title": subject.title,
        "vertices": solution.labels.count,
        "components": subject.forest.components,
        "maximum": subject.forest.maximum,
        "labels": Strings(labels_at(solution.labels, parts.firsts)),
        "labelsAreText": solution.labels.dtype is None,
        "dotOf": sketch.parts.of_vertex[parts.firsts],
        "dots": dots,
        "ends": parts.of_vertex[vertex_ends],
        "weights": weights,
        "axis": _axis(np.append(weights, cuts.thresholds), floor, subject.forest.maximum),
        "merged": None if parts.are_vertices else _merged(sketch, floor),
        **cuts.content(),
        "palette": _palette(),
        "firstColumn": None if first_column is None or not subject.metadata else subject.metadata.titles[first_column],
        "columns": columns_content(job, subject, joined, first_column, parts),
    }


def _floor_of(solution: Solution, sketch: Sketch) -> float | None:
    """Return the threshold up to which edges may be merged. It is rounded, as far as that costs few of the others."""
    if not sketch.merged_edges:
        return None
    floor = solution.weight_at(sketch.merged_edges - 1)
    most_edges = sketch.merged_edges + (solution.tree_edges - sketch.merged_edges) // 100
    rounding = decimal.ROUND_FLOOR if solution.code.maximum else decimal.ROUND_CEILING
    for digits in range(2, 16) if isinstance(floor, float) else ():
        rounded = float(decimal.Context(digits, rounding).create_decimal(repr(floor)))
        if math.isfinite(rounded) and solution.edges_within(rounded) <= most_edges:
            return rounded
    return floor


def _dots(dots: Dots, sketch: Sketch) -> Content:
    """Places are given in units of a single vertex's radius, with y downwards."""
    x, y = (dots.places - dots.places[:1]).T / dots.unit
    return {"x": x, "y": -y * dots.stretch, "sizes": sketch.sizes, "areInPlace": dots.is_in_place}


def _axis(weights: Array, floor: float | None, maximum: bool) -> Content:
    """It spans the thresholds at which the page can cut."""
    if floor is not None:
        weights = np.append(weights[weights < floor if maximum else weights > floor], floor)
    axis = Axis.of(weights, is_tight=floor is not None)
    return axis._asdict() | {"ticks": axis.ticks(5)}


def _merged(sketch: Sketch, floor: float | None) -> Content:
    return {
        "floor": None if floor is None else str(floor),
        "leftOut": sketch.left_out,
        "leftOutBefore": sketch.left_out_before,
    }


def _palette() -> Content:
    return {
        "ink": palette.INK,
        "muted": palette.MUTED,
        "edge": palette.EDGE,
        "cutEdge": palette.CUT_EDGE,
        "outline": palette.OUTLINE,
        "plain": palette.PLAIN,
        "alone": palette.ALONE,
        "categories": palette.CATEGORIES,
        "pale": palette.PALE,
    }
