"""Prints tables of results, and on request puts them in their place in docs/."""

import argparse
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def mib(size: float) -> str:
    return f"{size / 2**20:,.0f}"


class Report:
    def __init__(self, folder: Path, update_docs: bool) -> None:
        self.folder = folder
        self._update_docs = update_docs

    @staticmethod
    def add_options(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--dir", help="where to make the graphs (default: the temporary folder)")
        parser.add_argument("--update-docs", action="store_true", help="rewrite the tables and plots in docs/")

    @classmethod
    @contextmanager
    def open(cls, options: argparse.Namespace, gigabytes: float) -> Iterator["Report"]:
        with tempfile.TemporaryDirectory(dir=options.dir, prefix="bench-") as folder:
            if shutil.disk_usage(folder).free < gigabytes * 1e9:
                sys.exit(f"this needs {gigabytes:g} GB of free disk in {Path(folder).parent}")
            yield cls(Path(folder), options.update_docs)

    def table(self, name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        lines = [*map(_line, rows)]
        _show(name, header, lines)
        if self._update_docs:
            _rewrite(name, header, lambda _: lines)

    def named_rows(self, name: str, header: Sequence[str], order: Iterable[str]) -> "NamedRows":
        return NamedRows(name, header, list(order), self._update_docs)

    def image_path(self, name: str) -> Path:
        folder = DOCS / "images" if self._update_docs else DOCS.parent / "build" / "images"
        folder.mkdir(parents=True, exist_ok=True)
        print(f"picture: {folder / name}", flush=True)
        return folder / name


@dataclass
class NamedRows:
    """A table that can be measured in parts. A row's name is its first word, and several rows may share one.

    Each row goes to the docs as soon as it is added. The page keeps its rows of the names that are not measured.
    """

    name: str
    header: Sequence[str]
    order: list[str]  # of all the names
    update_docs: bool
    _lines: list[str] = field(default_factory=list)

    def add(self, *rows: Sequence[object]) -> None:
        self._lines += map(_line, rows)
        if self.update_docs:
            _rewrite(self.name, self.header, self._merged_with)

    def show(self) -> None:
        _show(self.name, self.header, self._lines)

    def _merged_with(self, old_lines: list[str]) -> list[str]:
        merged = []
        for name in self.order:
            new, old = ([line for line in lines if _name_of(line) == name] for lines in (self._lines, old_lines))
            merged += new or old
        return merged


def _line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |\n"


def _name_of(line: str) -> str:
    return line.split()[1].rstrip(":,")


def _text(header: Sequence[str], lines: list[str]) -> str:
    return "".join([_line(header), _line(["---"] * len(header)), *lines])


def _show(name: str, header: Sequence[str], lines: list[str]) -> None:
    print(f"\n{name}\n\n{_text(header, lines)}", flush=True)


def _rewrite(name: str, header: Sequence[str], revise: Callable[[list[str]], list[str]]) -> None:
    """Replace the table that follows the marker `<!-- name -->`. `revise` turns its old rows into the new ones."""
    place = re.compile(rf"(?<=<!-- {name} -->\n)(\|.*\n)*")
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        text = page.read_text()
        if found := place.search(text):
            lines = revise(found[0].splitlines(keepends=True)[2:])
            page.write_text(text[: found.start()] + _text(header, lines) + text[found.end() :])
