"""Splits the first lines of delimited text into rows, and finds the delimiter that does so best.

Only the shape is taken from this sample. Each later line must fit it or is an error, and label and
weight types are decided by the whole file.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from streammst.readers.meaning.names import name_the_ends
from streammst.readers.meaning.reading import Alternative, Unclear
from streammst.readers.meaning.table import is_number
from streammst.readers.streams.lines import Line, with_doubled_quotes
from streammst.readers.text.evidence import MARGIN, Sign, score

MOST_FIELDS = 4200  # of a row that are kept split. `Row.record` has the others.
_SAMPLE_FIELDS = 60_000
_FEWEST_ROWS = 20
_TUPLE = r"\((?:[^()]|\([^()]*\))*\)"
_QUOTED = r'"((?:[^"]++|"")*+)"'

# The rarer a mark is inside text, the more its presence says.
_MARKS = {"\t": Sign(10, "tab"), ";": Sign(6, "semicolon"), ",": Sign(5, "comma"), "|": Sign(2, "'|'")}
_SPACES = Sign(-4, "space")
_NAMES_ENDS = Sign(40, "it separates the names of two ends")
_EVEN = Sign(4, "it gives each row as many fields")
_FREES_NUMBERS = Sign(6, "it sets a column of numbers apart")
_INSIDE_NUMBERS = Sign(-30, "it stands only inside numbers")
_INSIDE_WORDS = Sign(-30, "it stands inside fields that spaces separate")
_PADS = Sign(-30, "it only pads fields that something else separates")
_CUTS_QUOTES = Sign(-12, "it cuts through quotes or brackets")
_PUNCTUATES = Sign(-2, "a space follows it, as in prose")


class Row(NamedTuple):
    fields: list[str]
    first_line: int
    next_line: int
    filled: int  # the number of fields up to the last that is not empty, beyond those of `fields` if it is wide
    record: str = ""


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def is_integer(field: str) -> bool:
    return re.fullmatch(r"[+-]?[0-9]{1,30}", field) is not None


def split(record: str, delimiter: str, has_tuples: bool = False, most: int | None = None) -> list[str]:
    """The fields of one record, as the parser would find them, or the first `most`."""
    if delimiter != " " and '"' not in record and not has_tuples:
        return [field.strip(" \t\x1a") for field in record.split(delimiter, most or -1)[:most]]
    opening = f"(?:{_TUPLE})?" if has_tuples else ""
    if delimiter == " ":
        pattern = rf"(?:{_QUOTED}(?=[ \t]|$)|(?=[^ \t\x1a])({opening}[^ \t]*))"
    else:
        mark = re.escape(delimiter)
        blank = " " if delimiter == "\t" else "[ \t]"
        pattern = rf"{blank}*+(?:{_QUOTED}{blank}*|({opening}[^{mark}]*)){mark}"
        record += delimiter
    found = (match.groups("") for match in islice(re.finditer(pattern, record), most))
    return [quoted.replace('""', '"') or bare.strip(" \t\x1a") for quoted, bare in found]


def has_backslash_quotes(lines: Sequence[Line]) -> bool:
    r"""Whether a quote inside quotes is written \", as by Spark and R's write.table.

    If the sample has no such quote, it is expected where text is quoted between blanks, as only R does.
    """

    def are_closed(text: bytes) -> bool:
        return b'"' not in re.sub(rb'(?<![^ \t,;|])"(?:[^"]++|"")*+"(?![^ \t,;|])', b"", text)

    if escaped := [line.text for line in lines if rb"\"" in line.text]:
        return not all(map(are_closed, escaped)) and all(are_closed(with_doubled_quotes(text)) for text in escaped)
    return bool(lines) and re.match(rb'"[^"]*"[ \t]"', lines[0].text) is not None


def between_tuples(lines: Sequence[Line]) -> str | None:
    """The delimiter, if the ends are like (3, 4), as those of NetworkX's grids."""
    found = (re.match(rf"{_TUPLE}([ \t,;]) *{_TUPLE}", decoded(line.text)) for line in lines[:20])
    return next((match[1] for match in found if match), None)


def rows_of(lines: Sequence[Line], delimiter: str, has_tuples: bool = False, comments: str = "#%") -> list[Row]:
    """The first records among `lines`, without comments and blank ones."""
    rows: list[Row] = []
    fields_seen = 0
    for record, start, stop in _records(lines, delimiter, comments):
        fields = split(record, delimiter, has_tuples, MOST_FIELDS)
        filled = next((i for i in range(len(fields), 0, -1) if fields[i - 1]), 0)
        if len(fields) == MOST_FIELDS:
            unquoted = _closed_quotes(delimiter).sub("x", record) if '"' in record else record
            filled = count_fields(unquoted.encode(), delimiter)
        if filled:
            rows.append(Row(fields, start, stop, filled, record))
            fields_seen += len(fields)
        if fields_seen >= _SAMPLE_FIELDS and len(rows) >= _FEWEST_ROWS:
            break
    return rows


def _closed_quotes(delimiter: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^|(?<=[{re.escape(delimiter)}\t])) *+{_QUOTED}")


def _records(lines: Sequence[Line], delimiter: str, comments: str) -> Iterator[tuple[str, int, int]]:
    """Each record, its first line, and the line after it. It goes on while a quote is open."""
    closed = _closed_quotes(delimiter)
    opening = re.compile(rf'(?:^|[{re.escape(delimiter)}\t]) *+"')
    parts: list[str] = []
    for i, line in enumerate(lines):
        text = decoded(line.text)
        if not parts and text.lstrip()[:1] in comments:
            continue
        tail = f'"{text}' if parts else text
        parts.append(text)
        if not ('"' in tail and opening.search(closed.sub("x", tail))):
            yield "\n".join(parts), i + 1 - len(parts), i + 1
            parts = []
    if parts:
        yield "\n".join(parts), len(lines) - len(parts), len(lines)


def count_fields(line: bytes, delimiter: str) -> int:
    """For a line that is too long to split."""
    if delimiter != " ":
        return line.rstrip(delimiter.encode() + b" ").count(delimiter.encode()) + 1
    is_blank = np.frombuffer(b" " + line, np.uint8) <= ord(" ")
    return int(np.count_nonzero(is_blank[:-1] > is_blank[1:]))


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of fields, and of several the latest."""
    return Counter(row.filled for row in reversed(rows)).most_common(1)[0][0]


def find_delimiter(lines: Sequence[Line], may_ask: bool = False) -> str:
    """The delimiter with the best evidence. A space stands for any run of spaces and tabs."""
    marks = [mark for mark in _MARKS if any(mark.encode() in line.text for line in lines)]
    if not marks:
        return " "
    splits = {mark: _narrowed(rows_of(lines, mark)) for mark in [*marks, " "]}
    rivals = {mark: rows for mark, rows in splits.items() if mark == " " or _cuts_the_table(rows)}
    signs = {mark: [*_signs_for(mark, rivals)] for mark in rivals}
    best, *others = sorted(signs, key=lambda mark: -score(signs[mark]))
    close = [mark for mark in others if score(signs[best]) - score(signs[mark]) < MARGIN]
    if close and may_ask:
        flags = [f"--delimiter {signs[mark][0].says}" for mark in [best, *close]]
        choices = [Alternative("this separates the fields", flag) for flag in flags]
        raise Unclear("more than one mark could be its delimiter", choices)
    return best


def _narrowed(rows: list[Row]) -> list[Row]:
    """Without the cells that no sign looks at, so that five ways to split a wide table take little memory."""
    return [row._replace(fields=row.fields[:200], record="") for row in rows]


def _naming_ends(rows: Sequence[Row]) -> list[Row]:
    return [row for row in [row for row in rows if row.filled > 1][:_FEWEST_ROWS] if name_the_ends(row.fields)]


def _cuts_the_table(rows: Sequence[Row]) -> bool:
    """Whether most rows have two fields or more, or the last do, below titles."""
    is_cut = [len(row.fields) > 1 for row in rows]
    if not any(is_cut):
        return False
    return (
        2 * sum(is_cut) >= len(rows) or all(is_cut[-3:] if len(rows) > 10 else is_cut[-1:]) or bool(_naming_ends(rows))
    )


def _signs_for(mark: str, rivals: dict[str, list[Row]]) -> Iterator[Sign]:
    yield _MARKS.get(mark, _SPACES)
    rows = rivals[mark]
    headers = {row.first_line for row in _naming_ends(rows)}
    if mark == " ":  # Spaces are in all text, so they win only where no mark will do.
        if headers - {row.first_line for other in rivals if other != " " for row in rivals[other] if row.filled > 1}:
            yield _NAMES_ENDS
        return
    if headers:
        yield _NAMES_ENDS
    cut = [row for row in rows if len(row.fields) > 1]
    last = cut[-_FEWEST_ROWS:]
    cells = [cell for row in last for cell in row.fields]
    if len({len(row.fields) for row in cut}) == 1 and 10 * len(cut) >= 9 * len(rows):
        yield _EVEN
    if 2 * sum(any(map(is_number, row.fields[1:])) for row in last) > len(last):
        yield _FREES_NUMBERS
    if 2 * sum(cell.count('"') % 2 or cell.count("[") != cell.count("]") for cell in cells) > len(last):
        yield _CUTS_QUOTES
    if mark == "\t" and (_is_padding(last) or any(map(_aligned_with_spaces, rows[1:] or rows))):
        yield _PADS
    for other, other_rows in rivals.items():
        by_line = {row.first_line: row.fields for row in other_rows}
        seen = [by_line.get(row.first_line, []) for row in last]
        if other != mark and mark == "," and all(map(_has_decimal_commas, seen[1:] or seen)):
            yield _INSIDE_NUMBERS
        elif other == " " and all(_spaces_explain(mark, fields) for fields in seen):
            yield _INSIDE_WORDS
        elif other == " " and mark in ",;" and all(any(word.endswith(mark) for word in fields) for fields in seen):
            yield _PUNCTUATES


def _has_decimal_commas(fields: list[str]) -> bool:
    return len(fields) > 1 and all(is_number(field) for field in fields if "," in field)


def _spaces_explain(mark: str, fields: list[str]) -> bool:
    """Whether the mark is a part of space-separated fields, as in `1 2 5 x,y` or `a|x b|y 3`."""
    if mark == "\t" or len(fields) < 2 or any(field[:1] == mark or field[-1:] == mark for field in fields):
        return False
    if len(fields) > 2 and all(map(is_number, fields[1:])):
        return mark == "|" or mark not in fields[0]
    in_source = fields[0].count(mark)
    in_target = fields[1].count(mark)
    if in_source == in_target == 0:
        return len(fields) > 2 and (is_number(fields[2]) or (is_integer(fields[0]) and is_integer(fields[1])))
    return in_source == in_target and (
        (len(fields) == 2 and mark == "|") or (len(fields) == 3 and is_number(fields[2]))
    )


def _is_padding(rows: Sequence[Row]) -> bool:
    """Whether the tabs only follow another delimiter."""
    return all(field.endswith((",", ";")) for row in rows for field in row.fields[:-1] if field) and all(
        row.filled > 1 for row in rows
    )


def _aligned_with_spaces(row: Row) -> bool:
    """Whether numbers are separated by spaces as well as tabs."""
    if not any(" " in field for field in row.fields[:2]):
        return False
    return all(is_number(word) for field in row.fields for word in field.split())
