"""Draws how the clusters grow with the threshold, and the axis of thresholds that the dendrogram also has."""

from __future__ import annotations

from typing import Any

import numpy as np

from streammst.analysis.pictures.axis import Axis, short
from streammst.analysis.pictures.palette import INK, MUTED
from streammst.analysis.pictures.still.panels import ClusterPanels
from streammst.edges import Array

MARGIN = 0.04  # beyond each end of an axis, as a share of its length
_AXIS_CHARACTERS = 37  # that fit along it


def threshold_axis(axes: Any, panels: ClusterPanels, weights: Array, heading: str, is_tight: bool = False) -> Axis:
    """Make the x axis one that holds these weights, mark the thresholds on it, and return it."""
    thresholds = np.array(panels.thresholds, np.float64)
    thresholds = thresholds[np.isfinite(thresholds)]
    axis = Axis.of(np.append(weights, thresholds), is_tight)
    if is_tight and len(weights) and np.ptp(axis.places(weights)) < 0.5:
        axis = Axis.of(weights, is_tight)  # The thresholds lie so far off that they would squeeze the weights.
    ticks = axis.ticks(5)
    labels = [short(tick) for tick in ticks]
    if len(set(labels)) < len(ticks):
        labels = [f"{tick:.15g}" for tick in ticks]
    step = 1 + len(ticks) * max(map(len, labels), default=0) // _AXIS_CHARACTERS
    axes.set_xticks(axis.places(np.array(ticks[::step])), labels[::step])
    axes.set_xlim(-MARGIN, 1 + MARGIN)
    axes.xaxis.set_inverted(panels.maximum)
    axes.set_title(heading, loc="left", color=INK, size=9, weight="bold")
    for place in axis.places(thresholds):
        axes.axvline(place, color=INK, linestyle=(0, (3, 3)), linewidth=0.7)
    return axis


def draw_curves(axes: Any, panels: ClusterPanels) -> None:
    growth = panels.growth
    heading = "Single linkage at each threshold" + (", before the limit" if panels.size_limit else "")
    axis = threshold_axis(axes, panels, growth.thresholds, heading)
    first, last = (1 + MARGIN, -MARGIN) if panels.maximum else (-MARGIN, 1 + MARGIN)
    places = [first, *axis.places(growth.thresholds), last]
    for name, start, counts, style in (
        ("clusters", panels.vertices, growth.clusters, {"color": INK, "linewidth": 1.3}),
        ("vertices in\nthe largest", 1, growth.largest, {"color": "#a3abb3", "linewidth": 1.3}),
    ):
        heights = [start, *counts]
        axes.step(places, [*heights, heights[-1]], where="post", label=name, **style)
    if panels.size_limit and panels.size_limit < panels.vertices:
        axes.axhline(panels.size_limit, color=MUTED, linestyle=":", linewidth=1, label="the limit on size")

    if panels.vertices > 30:
        axes.set_yscale("log")
        axes.minorticks_off()
    else:
        axes.yaxis.get_major_locator().set_params(integer=True, nbins=4)
    axes.yaxis.set_major_formatter(lambda count, _: _compact(count))
    axes.set_xlabel(panels.weight_name + (" (logarithmic)" if axis.bend else ""), color=MUTED)
    axes.legend(frameon=False, loc="center right", bbox_to_anchor=(-0.13, 0.5), handlelength=1.2, fontsize=8)
    axes.grid(axis="y", color="#e6e9ec")


def _compact(count: float) -> str:
    for size, letter in ((1e9, "B"), (1e6, "M"), (1e3, "K")):
        if count >= size:
            return f"{count / size:g}{letter}"
    return f"{count:g}"
