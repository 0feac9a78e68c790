"""Recognises the tables that have no row for each edge: matrices, and edges laid out in columns."""

import math
import re
from itertools import combinations
from typing import NamedTuple

from streammst.readers.meaning import names
from streammst.readers.meaning.table import MISSING, Column, Table, whole_number
from streammst.readers.meaning.values import LeftOut, describes_item, holds_truths

_CORNER = 12  # rows and columns of a matrix that are looked at
_TOTAL = re.compile(r"(grand|sub|col|column|row|overall)?(totals?|sums?|means?|averages?|avg)(all|ofall)?|totaal|summe")
_STATISTIC = re.compile(r"all|overall|median|min(imum)?|max(imum)?|count|n|sd|se|std|stdev|stddev|var|variance|range")
_TRUTHS = {"true": 1.0, "false": 0.0}


def number_of(cell: str) -> float:
    """NaN for a cell that holds none."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def value_of(cell: str) -> float:
    """A cell of a matrix, which may also be true or false."""
    return _TRUTHS.get(cell.lower(), number_of(cell))


def names_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(names.plain(name)))


def names_summary(name: str) -> bool:
    """Whether a row or a column may sum up the others. Max and All may as well be items."""
    return names_total(name) or bool(_STATISTIC.fullmatch(names.plain(name)))


class Square(NamedTuple):
    """The parts of a table that is read as a matrix."""

    label: Column | None
    columns: list[Column]  # that hold its numbers, of those that are listed
    left_out: LeftOut
    rows: int  # of the sample, without totals at its end
    places: list[int] | None  # for each of those, the one of `columns` that has its name


def square_of(table: Table, label: Column | None = None) -> Square:
    """The label is the column whose cells are the names of other columns. Failing that, it is the first."""
    stored = [column for column in table.columns if column.origin != "folder"]
    indexes = [column for column in stored if column.origin == "index"]
    rims = dict.fromkeys([*indexes, *stored[:_CORNER], *stored[-3:]])
    for candidate in [label] if label else rims:
        if square := _by_names(table, candidate, is_first=candidate is stored[0] or candidate in indexes):
            return square
    is_one_wider = table.length == table.width - 1 > 2 and table.is_text
    label = label or next(iter(indexes), stored[0] if is_one_wider or _holds_words(stored[0]) else None)
    columns = [column for column in table.own if column is not label]
    rows = table.rows_seen
    while label and rows > len(columns) and names_summary(label.cells[rows - 1]):
        rows -= 1
    return Square(label, columns, {}, rows, None)


def _holds_words(column: Column) -> bool:
    """A word on the diagonal is allowed, and may be all that a column of a triangle has."""
    words = [cell for cell in column.cells if cell.lower() not in MISSING and math.isnan(value_of(cell))]
    return column.content in ("text", "dates", "lists") and len(words) > 1


def _by_names(table: Table, label: Column, is_first: bool) -> Square | None:
    others = [column for column in table.own if column is not label and column.header is not None]
    headers = [str(column.header) for column in others]
    if not headers or not (is_first or label.content == "text"):
        return None
    keys = [*map(names.unmangled, headers)]
    left_out = _totals(table, others)
    items = set(keys) - {names.unmangled(column.title) for column in left_out}
    rows = list(label.cells)
    while rows and names_summary(rows[-1]) and names.unmangled(rows[-1]) not in items:
        rows.pop()
    wanted = [*map(names.unmangled, rows)]
    if len(rows) < 2 or not items.issuperset(wanted) or len(set(rows)) < len(rows):
        return None
    if wanted != keys[: len(rows)] and names.are_default(headers):
        return None  # such numbers may be mere places
    first = keys.index(wanted[0])
    is_in_order = wanted == keys[first : first + len(rows)]
    named = set(wanted)
    for place, (column, key) in enumerate(zip(others, keys, strict=True)):
        has_no_row = key not in named and (table.is_whole or (is_in_order and place < first))
        is_at_rim = min(place, len(others) - 1 - place) < _CORNER
        if has_no_row and (describes_item(column.title) or names_summary(column.title)):
            left_out[column] = "no row has its name"
        elif key not in named and (has_no_row or is_at_rim) and _holds_notes(column):
            left_out[column] = "not numbers"
    columns = [column for column in others if column not in left_out]
    places = {names.unmangled(column.title): place for place, column in enumerate(columns)}
    order = list(range(len(rows))) if is_in_order and others[first] is columns[0] else [places[key] for key in wanted]
    return Square(label, columns, left_out, len(rows), order)


def _holds_notes(column: Column) -> bool:
    return column.content in ("text", "dates") and not holds_truths(column)


def _totals(table: Table, columns: list[Column]) -> LeftOut:
    """The last columns, if they are named as summaries and the first of them is the sum or the mean of the rest."""
    count = len(columns)
    while count > 2 and names_summary(columns[count - 1].title):
        count -= 1
    if count == len(columns) or table.width > len(table.columns):
        return {}
    items = [column for column in columns[:count] if column.is_numeric]
    for row, cell in enumerate(columns[count].cells[: min(count, 3)]):
        cells = [value for column in items if math.isfinite(value := number_of(column.cells[row]))]
        divisors = (1, max(len(cells), 1), max(len(cells) - 1, 1))
        if not any(math.isclose(number_of(cell), sum(cells) / divisor, rel_tol=5e-3) for divisor in divisors):
            return {}
    return dict.fromkeys(columns[count:], "a summary of the other columns")


def why_a_matrix(table: Table) -> str | None:
    if len(table.own) < 2 or (table.length or 0) > table.width + _CORNER or table.rows_seen > table.width + _CORNER:
        return None
    label, columns, _, rows, places = square_of(table)
    size = len(columns) + max(0, table.width - len(table.columns))
    length = rows if table.is_whole else table.length
    seen = min(rows, size, _CORNER)
    has_totals = places is not None and not table.is_whole and (length or 0) > size
    if rows > size or not (length in (None, size) or has_totals) or seen < (2 if length else 4):
        return None
    if any(_holds_words(column) for column in columns[:_CORNER]):
        return None
    if places is not None and (size > 3 or table.is_named):
        return (
            "its first column repeats its header" if label is table.columns[0] else "its rows and columns share names"
        )
    if names.name_the_ends([column.name for column in columns]):
        return None
    corner = [[value_of(column.cells[row]) for column in columns[:seen]] for row in range(seen)]
    halves = [(corner[i][j], corner[j][i]) for i, j in combinations(range(seen), 2)]
    is_hollow = all(corner[i][i] == 0 or math.isnan(corner[i][i]) for i in range(seen))
    if any(math.isnan(corner[i][j]) and _holds_notes(columns[j]) for i in range(seen) for j in range(seen) if i != j):
        return None
    if all(math.isclose(a, b, rel_tol=1e-4) or (a != a and b != b) for a, b in halves) and (
        size > 3 or is_hollow or label
    ):
        return "it is square and symmetric"
    is_triangle = any(all(not half[side] or half[side] != half[side] for half in halves) for side in (0, 1))
    if size > 3 and (is_hollow or is_triangle):
        return "it is square, with nothing on its diagonal or in one half"
    return None


def is_transposed(table: Table) -> bool:
    """Whether the first two rows are the ends, as in PyTorch Geometric's `edge_index`."""
    if not table.may_transpose or table.length not in (2, 3) or table.is_named:
        return False
    if table.width < table.length + 2 + table.is_text:
        return False
    columns = table.own[:1000]
    rows = [{whole_number(column.cells[row]) for column in columns} for row in range(2)]
    if None in rows[0] | rows[1] or any(column.holds_times for column in columns[3:4]):
        return False
    return bool(rows[0] & rows[1]) or table.width > 12
