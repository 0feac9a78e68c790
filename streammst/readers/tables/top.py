"""Finds the delimiter, the titles and the header of a table whose columns may hold anything."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from streammst.readers.meaning.values import is_name
from streammst.readers.streams.lines import Line
from streammst.readers.text import header, sniff
from streammst.readers.text.sniff import Row

_NO_DELIMITER = "\x1f"
_MARK = re.compile(r"#+ *(?=[^\W\d]|\")|%+ +")  # before the first name of a header that is written as a comment
_LOOSE_MARK = re.compile(r"\s*[#%]([#% ]|$)")
_DIRECTIVE = "#q2:"  # QIIME 2 declares the types of the columns in such a row
_MOST_TITLES = 10
_ENOUGH = 100  # columns, after which more would add no evidence


class Top(NamedTuple):
    titles: list[Row]  # but for those that are plainly comments
    header: Row | None
    names: list[str]  # one for each column, which is empty if it has none
    lines: int  # above the first row of data


def find_delimiter(lines: Sequence[Line]) -> str:
    """Cells of prose hold any mark, so one that alone gives all rows as many fields outranks other evidence."""
    lines = [line._replace(text=line.text.lstrip(b"#%")) for line in lines if not _is_loose(sniff.decoded(line.text))]
    even = [mark for mark in "\t;,|" if _is_even(sniff.rows_of(lines, mark)[:-1] or sniff.rows_of(lines, mark))]
    mark = even[0] if len(even) == 1 else sniff.find_delimiter(lines)
    if mark != " ":
        return mark
    return _NO_DELIMITER if _is_one_column(sniff.rows_of(lines, mark)) else mark


def _is_one_column(rows: Sequence[Row]) -> bool:
    """Whether one word stands above rows of words, and is neither a title nor the header of R's named rows."""
    if len(rows) < 2 or rows[0].filled > 1 or _names_columns(rows[1], rows[2:]):
        return False
    if not _is_even(rows[1:]):
        return True
    is_prose = header.is_word(rows[1].fields[0]) and not rows[1].record.startswith('"')
    return is_prose and _is_data(rows[1], rows[2:])


def _is_even(rows: Sequence[Row]) -> bool:
    return bool(rows) and len(rows[0].fields) > 1 and all(len(row.fields) == len(rows[0].fields) for row in rows)


def _is_loose(text: str) -> bool:
    """Whether a line starts as a comment does, and not as a label such as #5."""
    return _LOOSE_MARK.match(text) is not None


def _is_marked(row: Row) -> bool:
    return row.record.lstrip().startswith(("#", "%"))


def _unmarked(row: Row, delimiter: str) -> Row:
    record = row.record.lstrip(" ")
    if not (mark := _MARK.match(record)):
        return row
    record = record[mark.end() :]
    fields = sniff.split(record, delimiter, most=sniff.MOST_FIELDS)
    return row._replace(fields=fields, filled=row.filled + len(fields) - len(row.fields), record=record)


def find_top(rows: list[Row], delimiter: str, has_header: bool) -> Top:
    """`has_header` is True if the format always has one, and nothing above it."""
    directives = [row for row in rows if row.fields[0].startswith(_DIRECTIVE)]
    rows = [row for row in rows if row not in directives] or rows
    start = 0
    while not has_header and start + 1 < len(rows) and _is_above_table(rows[start], rows[start + 1 :], delimiter):
        start += 1
    titles = [row for row in rows[:start] if not _is_loose(row.record)]
    first = _unmarked(rows[start], delimiter)
    body = [row for row in rows[start + 1 :] if not _is_loose(row.record)]
    if not has_header and _is_data(first, body):
        width = max(row.filled for row in [first, *body])
        return Top(titles, None, [""] * width, rows[start].first_line)
    names = sniff.split(first.record, delimiter)
    if header.has_row_names(first, body) and _is_even(body) and len(names) == first.filled:
        names = ["", *names]
    filled = max([1, *(row.filled for row in body)])
    while len(names) > filled and not names[-1]:
        names.pop()
    end = body[0].first_line if body else rows[-1].next_line
    lines = max([first.next_line, *(row.next_line for row in [*rows[start:], *directives] if row.next_line <= end)])
    return Top(titles, rows[start], names, lines)


def _is_above_table(row: Row, below: list[Row], delimiter: str) -> bool:
    """Whether a row is a title or a comment."""
    plain = [other for other in below if not _is_marked(other)]
    body = plain or below
    width = sniff.usual_width([other for other in body if other.filled > 1] or body)
    if not _is_marked(row):
        if row.filled == 1 < width:
            return not (header.has_row_names(row, body) and _is_data(body[0], body[1:]))
        wider = next((i for i, other in enumerate(body[:_MOST_TITLES]) if other.filled > row.filled), None)
        if wider is None or row.filled >= width or header.has_row_names(row, body):
            return False
        return _names_columns(body[wider], body[wider + 1 :])
    unmarked = _unmarked(row, delimiter)
    if unmarked.filled < width or (plain and _names_columns(plain[0], plain[1:])):
        return True
    if not _is_loose(row.record):
        return False
    if _is_loose(below[0].record) or len(unmarked.fields) > max(len(other.fields) for other in body):
        return True
    return not (_names_columns(unmarked, body) or _is_data(body[0], body[1:]))


def _names_columns(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row is plainly a header: it has a name such as `id`, or a word above numbers or dates."""
    words = {i: cell for i, cell in enumerate(row.fields[:_ENOUGH]) if header.is_word(cell)}
    words = {i: cell for i, cell in words.items() if not _recurs(row, i, body)}
    shift = header.has_row_names(row, body)
    if any(map(is_name, words.values())):
        return True
    return any(header.share_of_figures(body, i + shift) == 1 and not re.search(r"\d", words[i]) for i in words)


def _recurs(row: Row, column: int, body: Sequence[Row]) -> bool:
    cell = row.fields[column : column + 1]
    return any(other.fields[column : column + 1] == cell and other.record != row.record for other in body)


def _is_data(row: Row, body: Sequence[Row]) -> bool:
    """Whether the first row is like those below it. If nothing says so, it is the header."""
    cells = row.fields[:_ENOUGH]
    if not cells[0] or _names_columns(row, body) or (row.filled > 1 and header.has_row_names(row, body)):
        return False
    shares = [header.share_of_figures(body, i) for i in range(len(cells))]
    if any(header.is_word(cell) and share == 1 for cell, share in zip(cells, shares, strict=True)):
        return False
    if figures := [share for cell, share in zip(cells, shares, strict=True) if header.is_figure(cell)]:
        return not body or min(figures) > 0
    return any(_recurs(row, i, body) for i, cell in enumerate(cells) if cell)
