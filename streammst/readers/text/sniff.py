"""Finds the shape of delimited text from its first lines: delimiter, title, header and width.

Only the shape is taken from this sample. Each later line must fit it or is an error, and label and
weight types are decided by the whole file.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from streammst.readers.columns import named_ends, paired_ends
from streammst.readers.streams.stream import Line
from streammst.readers.text._delimited import number_in

SAMPLE_LINES = 200
_MOST_TITLES = 10
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "nan", "?", "-"}
_QUOTED = r'"((?:[^"]|"")*)"'


class Row(NamedTuple):
    fields: list[str]
    first_line: int
    next_line: int

    @property
    def filled(self) -> int:
        """The number of fields up to the last that is not empty."""
        return max((i + 1 for i, field in enumerate(self.fields) if field), default=0)


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def is_number(field: str) -> bool:
    return number_in(field.encode())


def is_integer(field: str) -> bool:
    return re.fullmatch(r"[+-]?[0-9]{1,30}", field) is not None


def split(record: str, delimiter: str) -> list[str]:
    """The fields of one record, as the parser would find them."""
    if delimiter == " ":
        pattern = rf"(?:{_QUOTED}(?=[ \t]|$)|([^ \t]+))"
    else:
        mark, blank = re.escape(delimiter), " " if delimiter == "\t" else "[ \t]"
        pattern, record = rf"{blank}*+(?:{_QUOTED}{blank}*|([^{mark}]*)){mark}", record + delimiter
    return [quoted.replace('""', '"') or bare.strip(" \t\x1a") for quoted, bare in re.findall(pattern, record)]


def rows_of(lines: Sequence[Line], delimiter: str) -> list[Row]:
    """The records among `lines`, without comments and blank ones."""
    texts = [decoded(line.text[: 1 << 18]) for line in lines]
    open_quote = re.compile(rf'(?:^|[{re.escape(delimiter)}\t]) *"(?:[^"]|"")*+$')
    closed = re.compile(rf'(?:^|(?<=[{re.escape(delimiter)}\t])) *{_QUOTED}(?!")')
    rows, start = [], 0
    while start < len(texts):
        record, stop = texts[start], start + 1
        if record.lstrip()[:1] not in "#%":
            while '"' in record and stop < len(texts) and open_quote.search(closed.sub("x", record)):
                record, stop = f"{record}\n{texts[stop]}", stop + 1
            if (row := Row(split(record, delimiter), start, stop)).filled:
                rows.append(row)
        start = stop
    return rows


def find_delimiter(lines: Sequence[Line]) -> str:
    """The delimiter that cuts most lines into two fields or more. A mark outranks spaces, unless
    the spaces explain it."""
    candidates = {mark: rows_of(lines, mark) for mark in "\t;,| "}
    for mark, rows in candidates.items():
        if any(named_ends(row.fields)[0] and _is_words(row, mark) for row in rows[:_MOST_TITLES]):
            return mark
    spaced = {row.first_line: row.fields for row in candidates.pop(" ")}
    best, best_score = " ", (0.0, False)
    for mark, rows in candidates.items():
        cut = [row for row in rows if len(row.fields) > 1]
        if not cut or (2 * len(cut) < len(rows) and not all(row in cut for row in rows[_MOST_TITLES:] or rows[-1:])):
            continue
        if all(_spaces_explain(mark, spaced.get(row.first_line, [])) for row in cut[-20:]):
            continue
        if mark == "\t" and any(_aligned_with_spaces(row) for row in rows[1:] or rows):
            continue
        # With "a;b;1,5" both marks cut each line; the one that leaves a number at the end is right.
        score = (len(cut) / len(rows), any(map(is_number, cut[-1].fields[2:])))
        if (score[0] > 0.5, score[1]) > (best_score[0] > 0.5, best_score[1]) or best == " ":
            best, best_score = mark, score
    return best


def _is_words(row: Row, mark: str) -> bool:
    return not any(other in field for field in row.fields for other in "\t;," if other != mark and mark == " ")


def _spaces_explain(mark: str, fields: list[str]) -> bool:
    """Whether the mark is a part of space-separated fields, as in `1 2 0,5` or `a|x b|y 3`."""
    if mark == "\t" or len(fields) < 2 or any(field[:1] == mark or field[-1:] == mark for field in fields):
        return False
    in_source, in_target = fields[0].count(mark), fields[1].count(mark)
    if in_source == in_target == 0:
        return len(fields) > 2 and (is_number(fields[2]) or (is_integer(fields[0]) and is_integer(fields[1])))
    return in_source == in_target and (
        (len(fields) == 2 and mark == "|") or (len(fields) == 3 and is_number(fields[2]))
    )


def _aligned_with_spaces(row: Row) -> bool:
    """Whether numbers are separated by spaces as well as tabs."""
    words = [word for field in row.fields for word in field.split()]
    return all(map(is_number, words)) and any(" " in field for field in row.fields[:2])


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of fields, and of several the latest."""
    return Counter(row.filled for row in reversed(rows)).most_common(1)[0][0]


def count_titles(rows: Sequence[Row]) -> int:
    """How many of the first rows are prose above the table. Only a header can tell: it follows them."""
    for i, row in enumerate(rows[: _MOST_TITLES + 1]):
        if named_ends(row.fields)[0] and (i + 1 == len(rows) or len(row.fields) >= rows[i + 1].filled - 1):
            if not any(_is_edge(above, row.filled) for above in rows[:i]):
                return i
            break
    width = usual_width(rows)
    for i, row in enumerate(rows[: _MOST_TITLES + 1]):
        if row.filled > 1 and (len(row.fields) == width or row.filled == width):
            has_header = has_names(row, rows[i + 1 :])
            if all(not _is_edge(r, width) and (has_header or r.filled == 1) for r in rows[:i]):
                return i
            break
    return 0


def _is_edge(row: Row, width: int) -> bool:
    return is_number(row.fields[0]) or (row.filled == width and (width == 2 or is_number(row.fields[width - 1])))


def has_names(row: Row, body: Sequence[Row]) -> bool:
    """Whether `row` is surely a header."""
    names = row.fields
    if named_ends(names)[0]:
        return True
    if any(map(is_number, names)) or (row.filled > 2 and names[2].lower() in _MISSING - {""}):
        return False
    if row.filled > 2 and not body:
        return names[2].lower() in ("w", "weight")
    return any(
        name and len(body[0].fields) > i and is_number(body[0].fields[i]) and not recurs(row, body)
        for i, name in enumerate(names if body else ())
    )


def recurs(row: Row, body: Sequence[Row]) -> bool:
    """Whether the first two fields of `row` turn up below it, as labels do and names don't."""
    below = {field for other in body if other.fields != row.fields for field in other.fields[:2]}
    return any(name in below for name in row.fields[:2] if name) and not named_weight(row)


def named_weight(row: Row) -> bool:
    return any(field.lower() == "weight" for field in row.fields[2:])


def may_have_names(row: Row, body: Sequence[Row]) -> bool:
    """Whether `row` reads like `gene1 gene2`, above labels that look different."""
    if not body or not paired_ends(row.fields) or recurs(row, body) or any(map(is_number, row.fields)):
        return False
    stem = row.fields[0][:-1]
    return bool(stem) and not any(field.startswith(stem) for other in body for field in other.fields[:2])


def numeric_columns(rows: Sequence[Row], width: int) -> list[bool]:
    """For each column, whether most of its values are numbers, or none is given."""
    columns = [[row.fields[i] for row in rows if len(row.fields) > i] for i in range(width)]
    given = [[field for field in column if field.lower() not in _MISSING] for column in columns]
    return [2 * sum(map(is_number, column)) >= len(column) for column in given]
