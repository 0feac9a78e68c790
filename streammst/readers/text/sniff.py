"""Finds the shape of delimited text from its first lines: the delimiter, and the fields of each row.

Only the shape is taken from this sample. Each later line must fit it or is an error, and label and
weight types are decided by the whole file.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammst.readers.meaning.names import name_the_ends
from streammst.readers.meaning.table import is_number
from streammst.readers.streams.stream import Line

MOST_TITLES = 10
MOST_FIELDS = 4200  # of a row that are looked at
_SAMPLE_FIELDS = 60_000
_LINE_BYTES = 1 << 17
_TUPLE = r"\((?:[^()]|\([^()]*\))*\)"
_QUOTED = r'"((?:[^"]|"")*)"'


class Row(NamedTuple):
    fields: list[str]
    first_line: int
    next_line: int
    filled: int  # the number of fields up to the last that is not empty, beyond those of `fields` if it is wide


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def is_integer(field: str) -> bool:
    return re.fullmatch(r"[+-]?[0-9]{1,30}", field) is not None


def split(record: str, delimiter: str, has_tuples: bool = False) -> list[str]:
    """The fields of one record, as the parser would find them."""
    if '"' not in record and not has_tuples:
        fields = re.findall(r"[^ \t\x1a]+", record) if delimiter == " " else record.split(delimiter)
        return [field.strip(" \t\x1a") for field in fields]
    opening = f"(?:{_TUPLE})?" * has_tuples
    if delimiter == " ":
        pattern = rf"(?:{_QUOTED}(?=[ \t]|$)|(?=[^ \t])({opening}[^ \t]*))"
    else:
        mark, blank = re.escape(delimiter), " " if delimiter == "\t" else "[ \t]"
        pattern, record = rf"{blank}*+(?:{_QUOTED}{blank}*|({opening}[^{mark}]*)){mark}", record + delimiter
    return [quoted.replace('""', '"') or bare.strip(" \t\x1a") for quoted, bare in re.findall(pattern, record)]


def between_tuples(lines: Sequence[Line]) -> str | None:
    """The delimiter, if the ends are like (3, 4), as those of NetworkX's grids."""
    found = (re.match(rf"{_TUPLE}([ \t,;]) *{_TUPLE}", decoded(line.text[:1000])) for line in lines[:20])
    return next((match[1] for match in found if match), None)


def rows_of(lines: Sequence[Line], delimiter: str, has_tuples: bool = False) -> list[Row]:
    """The first records among `lines`, without comments and blank ones."""
    texts = [decoded(line.text[:_LINE_BYTES]) for line in lines]
    open_quote = re.compile(rf'(?:^|[{re.escape(delimiter)}\t]) *"(?:[^"]|"")*+$')
    closed = re.compile(rf'(?:^|(?<=[{re.escape(delimiter)}\t])) *{_QUOTED}(?!")')
    rows: list[Row] = []
    start = fields_seen = 0
    while start < len(texts) and (fields_seen < _SAMPLE_FIELDS or len(rows) < 2 * MOST_TITLES):
        record, stop = texts[start], start + 1
        if record.lstrip()[:1] not in "#%":
            while '"' in record and stop < len(texts) and open_quote.search(closed.sub("x", record)):
                record, stop = f"{record}\n{texts[stop]}", stop + 1
            fields = split(record, delimiter, has_tuples)
            filled = next((i for i in range(len(fields), 0, -1) if fields[i - 1]), 0)
            if len(lines[start].text) > _LINE_BYTES and len(fields) > MOST_FIELDS:
                filled = count_fields(lines[start].text, delimiter)
            if filled:
                rows.append(Row(fields[:MOST_FIELDS], start, stop, filled))
                fields_seen += len(rows[-1].fields)
        start = stop
    return rows


def count_fields(line: bytes, delimiter: str) -> int:
    """For a line that is too long to split."""
    if delimiter != " ":
        return line.rstrip(delimiter.encode() + b" ").count(delimiter.encode()) + 1
    is_blank = np.frombuffer(b" " + line, np.uint8) <= ord(" ")
    return int(np.count_nonzero(is_blank[:-1] > is_blank[1:]))


def find_delimiter(lines: Sequence[Line]) -> str:
    """The delimiter that cuts most lines into two fields or more. A mark outranks spaces, unless
    the spaces explain it."""
    lines = [line._replace(text=line.text[:4096]) for line in lines[:200]]
    marks = [mark for mark in "\t;,|" if any(mark.encode() in line.text for line in lines)]
    candidates = {mark: rows_of(lines, mark) for mark in [*marks, " "]}
    for mark, rows in candidates.items():
        if any(_is_words(row, mark) and name_the_ends(row.fields) for row in rows[:MOST_TITLES]):
            return mark
    spaced = {row.first_line: row.fields for row in candidates.pop(" ")}
    best, best_score = " ", (0.0, False)
    for mark, rows in candidates.items():
        cut = [row for row in rows if len(row.fields) > 1]
        if not cut or (2 * len(cut) < len(rows) and not all(row in cut for row in rows[MOST_TITLES:] or rows[-1:])):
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
