"""Draws the top of the dendrogram. A bar at each leaf shows the colours of its vertices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streammst.analysis.pictures import palette
from streammst.analysis.pictures.still.curves import MARGIN, threshold_axis
from streammst.analysis.pictures.still.panels import ClusterPanels

_BAR = 0.13  # its length, as a share of the panel's width
_LEAST_ROWS = 8  # so that a few leaves do not lie far apart


class _Branch(NamedTuple):
    leaves: list[int]
    place: float  # along the axis
    colour: str | None  # that of its cluster, if all its vertices are in one
    halves: tuple[int, ...] = ()


def draw_dendrogram(axes: Any, panels: ClusterPanels) -> None:
    top = panels.top
    axis = threshold_axis(axes, panels, top.weights, panels.heading, is_tight=len(top.sizes) < panels.vertices)
    branches, order = _branches(panels, axis.places(top.weights).tolist())
    rows = [float(order.index(leaf)) for leaf in range(len(order))]
    for branch in branches[len(order) :]:
        rows.append(float(np.mean([rows[half] for half in branch.halves])))
        line = {"linewidth": 1.2, "solid_capstyle": "projecting"}
        axes.plot(
            [branch.place] * 2, [rows[half] for half in branch.halves], color=branch.colour or palette.EDGE, **line
        )
        for half in branch.halves:
            colour = branches[half].colour or palette.EDGE
            axes.plot([branches[half].place, branch.place], [rows[half]] * 2, color=colour, **line)

    _draw_bars(axes, panels, rows)
    names = [top.names[leaf] for leaf in order]
    axes.set_yticks(
        range(len(order)), [_shortened(name) for name in names], color=palette.INK, size=7.5 if len(order) < 30 else 6.5
    )
    axes.tick_params(axis="y", length=0, pad=_BAR * axes.bbox.width * 72 / axes.figure.dpi + 5)
    axes.set_ylim(max(len(order), _LEAST_ROWS) - 0.3, -0.7)
    axes.spines["left"].set_visible(False)


def _shortened(name: str) -> str:
    """The end is kept, since it has the count."""
    return name if len(name) <= 18 else f"{name[:8]}…{name[-9:]}"


def _branches(panels: ClusterPanels, places: list[float]) -> tuple[list[_Branch], list[int]]:
    """Return the leaves and then a branch for each edge, and the leaves in the order in which they are drawn."""
    top = panels.top
    start = 1 + MARGIN if panels.maximum else -MARGIN
    branches = [_Branch([leaf], start, colour) for leaf, colour in enumerate(_leaf_colours(panels))]
    owners = list(range(len(branches)))
    for (a, b), place, is_cut in zip(top.ends.tolist(), places, top.is_cut, strict=True):
        halves = sorted((owners[a], owners[b]), key=lambda half: -top.sizes[branches[half].leaves].sum())
        first, second = (branches[half] for half in halves)
        colour = first.colour if first.colour == second.colour and not is_cut else None
        branches.append(_Branch(first.leaves + second.leaves, place, colour, tuple(halves)))
        owners = [len(branches) - 1 if owner in halves else owner for owner in owners]
    return branches, [leaf for owner in dict.fromkeys(owners) for leaf in branches[owner].leaves]


def _leaf_colours(panels: ClusterPanels) -> list[str | None]:
    colours: list[str | None] = [None] * len(panels.top.sizes)
    for leaf, key, vertices in zip(*panels.colouring.shares, strict=True) if panels.is_by_cluster else ():
        if vertices == panels.top.sizes[leaf]:
            colours[leaf] = panels.colouring.keys[key].colour
    return colours


def _draw_bars(axes: Any, panels: ClusterPanels, rows: list[float]) -> None:
    leaves, keys, vertices = panels.colouring.shares
    widths = _BAR * vertices / panels.top.sizes[leaves]
    lefts = widths.cumsum() - widths - _BAR * (leaves + 1.0)  # Each leaf's widths add up to one bar.
    colours = [panels.colouring.keys[key].colour for key in keys]
    where = {"transform": axes.get_yaxis_transform(), "clip_on": False}
    axes.barh(np.array(rows)[leaves], widths, 0.72, lefts, color=colours, linewidth=0, **where)
