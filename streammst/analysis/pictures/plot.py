"""What is asked of a picture. Every job imports this module, so it imports none that draws."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

from streammst.errors import UsageError
from streammst.readers.meaning.table import ColumnName
from streammst.runtime.job import Library
from streammst.runtime.publish import PathLike
from streammst.runtime.sizes import MIB

MOST_DOTS_ON_A_PAGE = 100_000
MATPLOTLIB_WORKING_BYTES = 44 * MIB

_PAGES = ("html", "htm")
_STILLS = ("png", "svg", "pdf")


class Command(NamedTuple):
    """How to cluster the pictured graph: a command line or a call of the library, which lacks the way to cluster."""

    start: str
    is_shell: bool
    graph_name: str = ""
    has_state: bool = False

    def completed(self, options: Mapping[str, object]) -> str:
        """Return the whole command. Options that are None or False are left out.

        >>> Command("streammst cluster a.csv", True).completed({"threshold": 5, "max_cluster_size": None})
        'streammst cluster a.csv --threshold 5'
        >>> Command("streammst.cluster(forest", False).completed({"threshold": 0})
        'streammst.cluster(forest, threshold=0)'
        """
        text = self.start
        for keyword, value in options.items():
            if value is None or value is False:
                continue
            if not self.is_shell:
                text += f", {keyword}={value!r}"
                continue
            text += f" --{keyword.replace('_', '-')}"
            if value is not True:
                text += f" {value}"
        return text if self.is_shell else f"{text})"


@dataclass(frozen=True)
class Plot:
    path: PathLike
    force: bool
    color_by: ColumnName | None
    command: Command

    def __post_init__(self) -> None:
        if self.format not in _PAGES + _STILLS:
            raise UsageError(f"--plot {self.path} must end in .html, .png, .svg or .pdf")

    @property
    def format(self) -> str:
        return PurePath(self.path).suffix[1:].lower()

    @property
    def is_page(self) -> bool:
        return self.format in _PAGES

    @property
    def library(self) -> Library | None:
        return None if self.is_page else Library("matplotlib.figure", "--plot", MATPLOTLIB_WORKING_BYTES)
