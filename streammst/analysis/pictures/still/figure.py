"""Lays out a still picture: the tree and its legend, and for clusters a dendrogram and their growth beside it."""

from __future__ import annotations

import warnings
from typing import Any, BinaryIO

from streammst.analysis.metadata.join import bytes_for as bytes_to_join
from streammst.analysis.pictures import sketch
from streammst.analysis.pictures.palette import INK, MUTED
from streammst.analysis.pictures.plot import MATPLOTLIB_WORKING_BYTES
from streammst.analysis.pictures.still.curves import draw_curves
from streammst.analysis.pictures.still.dendrogram import draw_dendrogram
from streammst.analysis.pictures.still.legend import draw_legend
from streammst.analysis.pictures.still.panels import MOST_DOTS, Panels, panels_of
from streammst.analysis.pictures.still.tree import draw_tree
from streammst.analysis.pictures.subject import Subject
from streammst.runtime.job import Job

# In inches.
_HEIGHT = 7.5
_TREE_WIDTH = 8.4
_LEGEND_WIDTH = 2.3
_CHARTS_WIDTH = 5.1
_TOP = 6.65  # of the panels, below the titles
_STYLE = {"axes.edgecolor": MUTED, "xtick.color": MUTED, "ytick.color": MUTED, "font.size": 8.5, "text.usetex": False}


def bytes_for(vertices: int, has_metadata: bool) -> int:
    """The forest is sketched first, and that memory is free again before anything is drawn."""
    sketching = (
        sketch.BYTES_A_VERTEX * vertices + MATPLOTLIB_WORKING_BYTES // 4 + bytes_to_join(MOST_DOTS) * has_metadata
    )
    return max(sketching, MATPLOTLIB_WORKING_BYTES)


def write_picture(job: Job, subject: Subject, file_format: str, stream: BinaryIO) -> None:
    import matplotlib

    with job.phase("plot"):
        panels = panels_of(job, subject)
        hold = job.budget.hold(MATPLOTLIB_WORKING_BYTES, "the picture")
        with warnings.catch_warnings(), matplotlib.rc_context(_STYLE | {"text.parse_math": False}):
            warnings.filterwarnings("ignore", "Glyph .* missing")
            _figure_of(panels).savefig(stream, format=file_format)
        del hold


def _figure_of(panels: Panels) -> Any:
    from matplotlib.figure import Figure

    tree = panels.tree
    charts_left = _TREE_WIDTH + _LEGEND_WIDTH * bool(tree.colouring)
    width = charts_left + _CHARTS_WIDTH * bool(panels.clusters)
    figure = Figure((width, _HEIGHT), dpi=130)

    def panel(left: float, bottom: float, right: float, top: float) -> Any:
        axes = figure.add_axes((left / width, bottom / _HEIGHT, (right - left) / width, (top - bottom) / _HEIGHT))
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    inches = figure.dpi_scale_trans
    figure.text(0.25, _HEIGHT - 0.38, panels.title, transform=inches, color=INK, size=12, weight="bold")
    figure.text(0.25, _HEIGHT - 0.47, panels.notes, transform=inches, color=MUTED, size=8.5, va="top")
    margin = 0.7 if tree.dots.is_in_place else 0.15  # for the axes' numbers
    draw_tree(panel(margin, margin * 0.6, _TREE_WIDTH - 0.15, _TOP), tree)
    if tree.colouring:
        draw_legend(panel(_TREE_WIDTH, 0.2, charts_left - 0.25, _TOP), tree.colouring)
    if panels.clusters:
        left = charts_left + 1.6
        draw_dendrogram(panel(left, 2.5, width - 0.25, _TOP), panels.clusters)
        draw_curves(panel(left, 0.5, width - 0.25, 1.8), panels.clusters)
    return figure
