"""Which sheet of a workbook is meant."""

from __future__ import annotations

import re
import shlex
from itertools import islice
from typing import NamedTuple

from streammst.errors import InputError, UsageError, excerpt
from streammst.readers.meaning import names
from streammst.readers.meaning.dense import is_name
from streammst.readers.meaning.reading import Alternative, Doubt
from streammst.readers.meaning.table import is_number
from streammst.readers.settings import Settings
from streammst.readers.workbook.book import Sheet, Workbook

_SEEN_ROWS = 50
_SEEN_COLUMNS = 40
_SEEN_LETTERS = 80
_MOST_COMPARED = 30  # sheets; of more, the user is asked
_EDGES = re.compile(r"(?i)(.*[\W_])?(edge|link|arc|connection|tie)s?([\W_]?(list|table|data))?")
_NODES = re.compile(r"(?i)(.*[\W_])?(nodes?|vertex|vertices|elements)([\W_]?(list|table|data|attributes))?")
_METADATA = re.compile(r"(?i)meta[\W_]?data")


class Choice(NamedTuple):
    sheet: Sheet
    passed_over: list[Sheet]  # those with data, unless the user chose


class _Glimpse(NamedTuple):
    """The first rows of a sheet."""

    sheet: Sheet
    rows: list[list[str]]

    @property
    def header(self) -> list[str]:
        """The first of the widest rows, which titles are not."""
        return max(self.rows, key=len)

    @property
    def words(self) -> set[str]:
        below = self.rows[self.rows.index(self.header) + 1 :]
        return {cell for row in below for cell in row if not is_number(cell)}

    def holds_edges(self, settings: Settings) -> bool:
        if _NODES.fullmatch(self.sheet.name) or len(self.header) < 2:
            return False
        if _EDGES.fullmatch(self.sheet.name) or {settings.source, settings.target} <= set(self.header):
            return True
        return not self._is_matrix and any(names.named_pairs(row) for row in [self.header, *self.rows[:1]])

    def describes(self, edges: _Glimpse) -> bool:
        """Whether it is a table of the nodes that `edges` join, or mere notes."""
        if _NODES.fullmatch(self.sheet.name) or len(self.header) < 2:
            return True
        return not self._is_matrix and (any(map(is_name, self.header)) or len(self.words & edges.words) > 1)

    @property
    def _is_matrix(self) -> bool:
        return len({row[0] for row in self.rows if row != self.header} & set(self.header)) > 1


def choose_sheet(book: Workbook, settings: Settings) -> Choice:
    if settings.sheet is not None:
        return Choice(_named(book, settings.sheet), [])
    if len(book.sheets) == 1:
        return Choice(book.sheets[0], [])
    filled = _glimpses(book, is_hidden=False) or _glimpses(book, is_hidden=True)
    if not filled:
        raise book.package.error("none of its sheets holds anything")
    likely = filled if len(filled) == 1 or len(filled) > _MOST_COMPARED else _likely(filled, settings)
    if len(likely) == 1:
        return Choice(likely[0].sheet, [seen.sheet for seen in filled if seen is not likely[0]])
    if settings.lists_vertices or settings.reads_cells:
        verb = "describe" if settings.reads_cells else "list"
        raise InputError(
            f"{book.package.name}: any of the sheets {_listed([seen.sheet for seen in filled])} could {verb} the "
            "vertices; name that one 'nodes', or save it on its own"
        )
    choices = [
        Alternative(f"it begins {excerpt(', '.join(seen.header), 60)}", f"--sheet {shlex.quote(seen.sheet.name)}")
        for seen in filled
    ]
    raise Doubt(f"{book.package.name}: several of its sheets hold data", [], choices)


def _glimpses(book: Workbook, is_hidden: bool) -> list[_Glimpse]:
    def glimpse(sheet: Sheet) -> _Glimpse:
        rows = (islice(row.cells.values(), _SEEN_COLUMNS) for row in islice(book.rows(sheet), _SEEN_ROWS))
        return _Glimpse(sheet, [[cell[:_SEEN_LETTERS].strip() for cell in row] for row in rows])

    seen = (glimpse(sheet) for sheet in book.sheets if sheet.is_hidden == is_hidden)
    return list(islice((one for one in seen if one.rows), _MOST_COMPARED + 1))


def _likely(filled: list[_Glimpse], settings: Settings) -> list[_Glimpse]:
    """The sheets that could be meant. One with a single column holds no graph, but may list vertices."""
    edges = [seen for seen in filled if seen.holds_edges(settings)]
    others = [seen for seen in filled if seen not in edges]
    if settings.reads_cells:
        tables = [seen for seen in others if len(seen.header) > 1] or others
        named = [seen for seen in filled if _NODES.fullmatch(seen.sheet.name) or _METADATA.search(seen.sheet.name)]
        return named or tables
    if settings.lists_vertices:
        return [seen for seen in others if _NODES.fullmatch(seen.sheet.name)] or others
    if settings.kind in (None, "edges") and len(edges) == 1 and all(seen.describes(edges[0]) for seen in others):
        return edges
    return [seen for seen in filled if len(seen.header) > 1]


def _named(book: Workbook, wanted: int | str) -> Sheet:
    """A name outranks a number, since sheets are often named for years."""
    if isinstance(wanted, str):
        for fold in (str, lambda name: name.strip().casefold()):
            for sheet in book.sheets:
                if fold(sheet.name) == fold(wanted):
                    return sheet
    for sheet in book.sheets:
        if str(sheet.number) == str(wanted):
            return sheet
    raise UsageError(f"--sheet {wanted}: {book.package.name} has no such sheet; its own are {_listed(book.sheets)}")


def _listed(sheets: list[Sheet]) -> str:
    shown = ", ".join(excerpt(sheet.name) for sheet in sheets[:_MOST_COMPARED])
    return shown if len(sheets) <= _MOST_COMPARED else f"{shown}, ..."
