"""Recognises the tables that have no row for each edge: matrices, and edges laid out in columns."""

import math
from itertools import combinations

from streammst.readers.meaning import names
from streammst.readers.meaning.table import MISSING, Column, Table, whole_number

_CORNER = 12  # rows and columns of a matrix that are looked at


def number_of(cell: str) -> float:
    """NaN for a cell that holds none."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def split_labels(table: Table) -> tuple[Column | None, list[Column]]:
    """The column that names a matrix's rows, if there is one, and those that hold its numbers."""
    first, *rest = [column for column in table.columns if column.origin != "folder"]
    if (index := next((column for column in table.columns if column.origin == "index"), None)) is not None:
        return index, table.own
    if table.length == table.width - 1 > 2 and table.is_text:
        return first, rest
    return (first, rest) if first.content == "text" or _repeats_header(first, rest) else (None, [first, *rest])


def _repeats_header(labels: Column, columns: list[Column]) -> bool:
    pairs = list(zip(labels.cells, (column.header for column in columns), strict=False))
    return len(pairs) > 1 and all(
        header is not None and names.unmangled(cell) == names.unmangled(header) for cell, header in pairs
    )


def why_a_matrix(table: Table) -> str | None:
    if len(table.own) < 2 or table.length not in (None, table.width, table.width - 1, len(table.own)):
        return None
    labels, columns = split_labels(table)
    size = table.width - len(table.columns) + len(columns) if table.width > len(table.columns) else len(columns)
    seen = min(table.rows_seen, size, _CORNER)
    if table.rows_seen > size or table.length not in (None, size) or seen < (2 if table.length else 4):
        return None
    if not all(column.is_numeric or column.content == "nothing" for column in columns[:_CORNER]):
        return None
    if labels and _repeats_header(labels, columns) and (size > 3 or table.is_named):
        return "its first column repeats its header"
    if names.name_the_ends([column.name for column in columns]):
        return None
    corner = [[number_of(column.cells[row]) for column in columns[:seen]] for row in range(seen)]
    halves = [(corner[i][j], corner[j][i]) for i, j in combinations(range(seen), 2)]
    is_hollow = all(corner[i][i] == 0 or columns[i].cells[i].lower() in MISSING for i in range(seen))
    if all(math.isclose(a, b, rel_tol=1e-4) or (a != a and b != b) for a, b in halves) and (
        size > 3 or is_hollow or labels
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
