"""Draws a legend with counts, as the page has it."""

from __future__ import annotations

from itertools import groupby
from typing import Any

from streammst.analysis.pictures.colouring import Colouring
from streammst.analysis.pictures.palette import INK, MUTED, OUTLINE
from streammst.analysis.pictures.still.panels import abridged

# In points.
_ROW_HEIGHT = 15
_RADIUS = 4.5
_NAME_LEFT = 14


def draw_legend(axes: Any, colouring: Colouring) -> None:
    """Keys that follow each other under one name share a row."""
    from matplotlib.patches import Circle, Rectangle, Wedge

    width, height = axes.bbox.size * 72 / axes.figure.dpi
    axes.set(xlim=(-1, width - 1), ylim=(height, 0))
    axes.axison = False
    axes.text(0, _ROW_HEIGHT / 2, abridged(colouring.title, 24), color=INK, size=9, weight="bold", va="center_baseline")
    rows = groupby((key for key in colouring.keys if key.vertices), lambda key: key.name)
    for row, (name, group) in enumerate(rows):
        keys = list(group)
        y = (row + 1.7) * _ROW_HEIGHT
        if colouring.is_ramp:
            axes.add_patch(Rectangle((0, y - _ROW_HEIGHT / 2), 2 * _RADIUS, _ROW_HEIGHT, fc=keys[0].colour, lw=0))
        else:
            turn = 360 / len(keys)
            for i, key in enumerate(keys):
                axes.add_patch(Wedge((_RADIUS, y), _RADIUS, i * turn, (i + 1) * turn, fc=key.colour, lw=0))
            axes.add_patch(Circle((_RADIUS, y), _RADIUS, fc="none", ec=OUTLINE, lw=0.6))
        count = f"{sum(key.vertices for key in keys):,}"
        size = 8 if len(name) + len(count) < 27 else 6.5
        axes.text(_NAME_LEFT, y, abridged(name, 33 - len(count)), color=INK, size=size, va="center_baseline")
        axes.text(width - 1, y, count, color=MUTED, size=size, ha="right", va="center_baseline")
