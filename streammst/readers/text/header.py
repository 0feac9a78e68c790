"""Finds the names of the columns of delimited text: in its first row, below a title, or in a comment."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

from streammst.errors import excerpt
from streammst.metrics import CellType, cell_type_of
from streammst.readers.meaning import names
from streammst.readers.meaning.reading import Alternative, Unclear
from streammst.readers.meaning.table import MISSING, is_number, whole_number
from streammst.readers.settings import Settings
from streammst.readers.text import sniff
from streammst.readers.text.sniff import MOST_TITLES, Row

_EITHER = [Alternative("it names the columns", "--header"), Alternative("it is an edge", "--no-header")]
_BLAST_NAMES = {"% identity": "pident", "bit score": "bitscore"}


def count_titles(rows: Sequence[Row]) -> int:
    """How many of the first rows are prose above the table. Only a header can tell: it follows them."""
    for i, row in enumerate(rows[: MOST_TITLES + 1]):
        if names.name_the_ends(row.fields) and (i + 1 == len(rows) or len(row.fields) >= rows[i + 1].filled - 1):
            if not any(_is_edge(above, row.filled) for above in rows[:i]):
                return i
            break
    width = sniff.usual_width(rows)
    for i, row in enumerate(rows[: MOST_TITLES + 1]):
        if row.filled > 1 and (len(row.fields) == width or row.filled == width):
            has_header = i > 0 and _has_names(row, rows[i + 1 :])
            if all(not _is_edge(r, width) and (has_header or r.filled == 1) for r in rows[:i]):
                return i
            break
    return 0


def _is_edge(row: Row, width: int) -> bool:
    return is_number(row.fields[0]) or (row.filled == width and (width == 2 or is_number(row.fields[-1])))


def _is_asked_for(fields: list[str], settings: Settings) -> bool:
    asked = {str(name).casefold() for name in settings.named_columns} - {"none"}
    return any(field.casefold() in asked and not field.isdecimal() for field in fields)


def in_comment(comment: str, rows: Sequence[Row], delimiter: str, settings: Settings) -> list[str] | None:
    """The names in a comment like `#node1 node2 score`, or in BLAST's `# Fields:`."""
    text, width = comment.lstrip("#% "), max(sniff.usual_width(rows), min(len(row.fields) for row in rows))
    if settings.header is False or _has_names(rows[0], rows[1:]):
        return None
    if text.startswith("Fields:"):
        fields = [_BLAST_NAMES.get(name.strip(), name.strip()) for name in text[7:].split(",")]
        return fields if len(fields) == width else None
    is_tight = comment[1:2] not in " #%"
    for mark in dict.fromkeys([delimiter, "\t", " "]):
        fields = sniff.split(text if is_tight else text.lstrip(), mark)
        if len(fields) != width or any(map(is_number, fields)):
            continue
        if names.name_the_ends(fields) or _is_asked_for(fields, settings):
            return fields
        is_above_numbers = any(map(is_number, rows[0].fields))
        if (is_above_numbers or is_tight) and (settings.header or names.named_pairs(fields)):
            return None if _recurs(Row(fields, 0, 0, width), rows) else fields
        if is_above_numbers and (mark != " " or is_tight) and not _recurs(Row(fields, 0, 0, width), rows):
            return fields
    return None


def is_header(rows: Sequence[Row], delimiter: str, settings: Settings, line: int, warn: Callable[[str], None]) -> bool:
    """Whether the first row, which is at `line`, names the columns."""
    first, body = rows[0], rows[1:]
    if settings.header is not None or _is_asked_for(first.fields, settings):
        return settings.header is not False
    if _has_corner(first, body):
        return True
    if cell_type_of(settings.metric) is not CellType.NUMBERS and not names.name_the_ends(first.fields):
        return _are_loci(first, body)
    shown = f"line {line}, {excerpt(delimiter.join(first.fields))},"
    if _has_names(first, body) or _may_have_names(first, body):
        if first.filled == 2 and not names.name_the_ends(first.fields) and not names.are_default(first.fields):
            warn(f"took {shown} as a header; pass --no-header if it is an edge")
        return True
    if first.fields == [*map(str, range(len(first.fields)))] and len(first.fields) > 1 and body:
        verdict = _are_column_numbers(first, body, delimiter)
    elif not any(map(is_number, first.fields)) and len(body) > 1 and not _recurs(first, body):
        verdict = _are_words_for_labels(first, body)
    else:
        return False
    if verdict is None:
        raise Unclear(f"{shown} could name the columns or be an edge", _EITHER)
    if verdict and first.filled == 2:
        warn(f"took {shown} as a header; pass --no-header if it is an edge")
    elif not verdict and (delimiter != " " or not is_number(first.fields[0])) and first.filled <= 3:
        warn(f"took {shown} as an edge; pass --header if it names the columns")
    return verdict


def _are_loci(first: Row, body: Sequence[Row]) -> bool:
    """Names differ from each other, and from all below them. Calls do not."""
    words = first.fields[1 : min(200, first.filled)]
    if words == [*map(str, range(1, len(words) + 1))] and first.fields[0] == "0" and len(words) > 3:
        return True
    below = {(i, cell) for row in body for i, cell in enumerate(row.fields[1:200])}
    new = {word for i, word in enumerate(words) if (i, word) not in below and not is_number(word)}
    return 2 * sum(not re.fullmatch(r"[0-9a-f]{16,}|INF-\*?\d+|\*\d+", word) for word in new) > len(words)


def has_row_names(header: Row, body: Sequence[Row]) -> bool:
    """R's write.table names its rows, and gives that column no name."""
    is_unique = len({row.fields[0] for row in body}) == len(body)
    return bool(body) and is_unique and all(row.filled == header.filled + 1 for row in body)


def _has_corner(first: Row, body: Sequence[Row]) -> bool:
    """Whether it is blank or absent above the names of the rows, or the first column repeats it."""
    if not body:
        return False
    below = [row.fields[0] for row in body[: len(first.fields) - 1]]
    if first.fields[0]:
        rows, columns = ([*map(names.unmangled, words[:50])] for words in (below, first.fields))
        has_corner = first.filled > 3 and len(rows) > 2 and not is_number(first.fields[0])
        repeats = rows == columns[: len(rows)] and has_row_names(first, body)
        return len(rows) > 1 and (repeats or (has_corner and rows[:49] == columns[1 : len(rows) + 1]))
    given = [field for field in first.fields if field]
    return all(below) and (names.are_default(given) or (first.filled > 3 and len(given) > 2))


def _has_names(row: Row, body: Sequence[Row]) -> bool:
    """Whether `row` is surely a header."""
    fields = row.fields
    if names.name_the_ends(fields):
        return True
    if any(map(is_number, fields[:3])) or (row.filled == 3 and fields[2].lower() in MISSING - {""}):
        # pandas leaves a number for a column that was never named.
        return len(fields) > 2 and fields[-1] == "0" and bool(names.named_pairs(fields)) and not _recurs(row, body)
    if row.filled > 2 and not body:
        return fields[2].lower() in ("w", "weight") or names.are_default(fields)
    shift = has_row_names(row, body)
    is_above_number = (
        name.lower() not in MISSING and not is_number(name) and is_number(other.fields[i + shift])
        for other in body[:5]
        for i, name in enumerate(fields[: len(other.fields) - shift])
    )
    return any(is_above_number) and not _recurs(row, body)


def _recurs(row: Row, body: Sequence[Row]) -> bool:
    """Whether the first two fields of `row` turn up below it, as labels do and names don't."""
    below = {field for other in body if other.fields != row.fields for field in other.fields[:2]}
    has_weight = any(field.lower() == "weight" for field in row.fields[2:])
    return any(name in below for name in row.fields[:2] if name) and not has_weight


def _may_have_names(row: Row, body: Sequence[Row]) -> bool:
    """Whether `row` reads like `gene1 gene2` or `V1 V2`, above labels that look different."""
    if not body or any(map(is_number, row.fields)) or _recurs(row, body):
        return False
    if names.are_default(row.fields):
        stem = row.fields[0][:-1]
    elif pairs := names.named_pairs(row.fields):
        stem = row.fields[pairs[0].source][:-1]
    else:
        return False
    if not stem:  # u and v, above longer labels
        return all(len(field) > 1 for other in body for field in other.fields[:2])
    return not any(field.startswith(stem) for other in body for field in other.fields[:2])


def _shape(word: str) -> tuple[bool, bool, bool]:
    return word[:1].isupper(), word.isupper(), bool(re.search(r"\d", word))


def _are_words_for_labels(first: Row, body: Sequence[Row]) -> bool | None:
    """For words that never come again, above other words. None is doubt."""
    labels = Counter(field for row in body for field in row.fields[:2])
    shapes, own = set(map(_shape, labels)), set(map(_shape, first.fields[:2]))
    if len(labels) > 3 and len(shapes) <= 2 and not shapes & own:
        return True
    is_alone = not any(all(labels[field] == 1 for field in row.fields[:2]) for row in body)
    return None if is_alone and len(body) > 5 and not any(has_digit for *_, has_digit in own) else False


def _are_column_numbers(first: Row, body: Sequence[Row], delimiter: str) -> bool | None:
    """`0,1,2` is what pandas writes above unnamed columns, and also a likely first edge. None is doubt."""
    columns = [[row.fields[i] for row in body if len(row.fields) > i] for i in range(min(first.filled, 40))]
    if first.filled > 3 and body[0].fields[:2] == ["1", "0"]:
        return False  # a matrix of places along a line
    if any(column and not any(cell.lstrip("-").isdecimal() for cell in column) for column in columns[:2]):
        return True
    if delimiter == " " or len(body) < 3:
        return False
    if first.filled > 3 or any(column and all("." in cell for cell in column) for column in columns[2:]):
        return True
    edges = [tuple(whole_number(cell) or 0 for cell in row.fields[:3]) for row in body if row.filled == first.filled]
    labels = list(dict.fromkeys([0, 1, *(label for edge in edges for label in edge[:2])]))
    if min(label for edge in edges or [(0, 0)] for label in edge[:2]) > 2 * len(labels) + 10:
        return True
    is_sorted = all(a[0] <= b[0] for a, b in pairwise([(0,), *edges])) and any(0 in e[:2] or 1 in e[:2] for e in edges)
    is_orderly = labels == list(range(len(labels))) or (is_sorted and first.filled == 2)
    return False if is_orderly and not any({*edge[:2]} == {0, 1} for edge in edges) else None
