"""What all pictures share: their formats, their look, and how they are saved."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

from streammst.analysis.pictures.sketch import BYTES_A_VERTEX
from streammst.errors import UsageError, printable
from streammst.runtime.job import Job, Library
from streammst.runtime.publish import PathLike, output_stream
from streammst.runtime.sizes import MIB

INK, FAINT, ACCENT = "#33393f", "#a9b1b9", "#1f6fb2"
COLOURS = ["#1f6fb2", "#e07b1a", "#2e9c56", "#c73e4e", "#8461b5", "#17a5b8", "#c9a50e", "#d36bb0", "#7a5a45", "#6f8f1f"]
_DRAWING_BYTES = 44 * MIB


def library_for(path: PathLike) -> Library:
    """What drawing this file needs. A file that can't be drawn is refused."""
    if PurePath(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"--plot {path} must end in .png, .svg or .pdf")
    return Library("matplotlib.figure", "--plot", _DRAWING_BYTES)


def bytes_for(vertices: int) -> int:
    return _DRAWING_BYTES + BYTES_A_VERTEX * vertices


def shown(label: str) -> str:
    """A label as it is drawn, with `parse_math=False`."""
    return printable(label if len(label) <= 28 else label[:27] + "…")


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


@contextmanager
def canvas(job: Job, path: PathLike, force: bool, width: float, height: float) -> Iterator[Any]:
    from matplotlib.figure import Figure

    hold = job.budget.hold(_DRAWING_BYTES, "the picture")
    figure = Figure((width, height), dpi=130, layout="constrained")
    yield figure
    with output_stream(path, force) as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=PurePath(path).suffix[1:].lower())
    del hold
