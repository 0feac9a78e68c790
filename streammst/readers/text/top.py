"""Accounts for the rows at the top of a table. Each is a title, a row of the header, or the first of the data."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from streammst.errors import excerpt
from streammst.metrics import CellType, cell_type_of
from streammst.readers.meaning import names
from streammst.readers.meaning.dense import is_name
from streammst.readers.meaning.reading import Alternative, Unclear
from streammst.readers.meaning.table import is_number
from streammst.readers.settings import Settings
from streammst.readers.text import header, sniff
from streammst.readers.text.evidence import MARGIN, Sign, in_favour, score
from streammst.readers.text.sniff import Row

_MORE_IS_RARE = Sign(-4, "most headers have one row")
_NAMES_ENDS = Sign(6, "it names two ends")
_UNITS = Sign(5, "it reads like units or types")
_NAMES_INDEX = Sign(3, "it is empty but for its first cells, as where pandas names an index")
_NO_NUMBERS = Sign(3, "it has words above every column of numbers")
_MANY_NAMES = Sign(3, "those words all differ")
_SOME_NAMES = Sign(1, "some of those words differ")
_OTHER_STYLE = Sign(4, "it is spelt unlike the labels below")
_DIVIDES_GROUPS = Sign(3, "it tells apart columns that the row above names alike")
_NO_LABEL = Sign(4, "its first cell is empty, unlike those below")
_FAMILIAR = Sign(3, "it starts with a familiar name of a column")
_GROUPS_ALIKE = Sign(3, "it repeats itself under each of those names")
_SEVERAL_ABOVE = Sign(3, "the header has several rows already")
_INDEX_FOLLOWS = Sign(4, "the next row names the index")
_MAY_BE_UNCALLED = Sign(-2, "a sample may have no calls")
_HAS_NUMBERS = Sign(-1, "it has numbers above numbers")
_RECURS = Sign(-5, "its labels turn up again below")

_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|<\w+>|:?-+:?|=+|[%°$€£].?|[kcmnµu]?(m|g|s|l|v|w|j|pa|hz|bp|b|mol)(/\w+|\^?[23²³])?|mi|ft|h|min"
    r"|sec|ohms?|deg\w*|(kilo)?met(er|re)s?|miles?|(second|minute|hour|day|year|unit)s?|usd|eur|gbp"
    r"|u?int\d*|integer|float\d*|double|real|str|string|text|char|bool(ean)?|numeric|number|categorical|object"
    r"|continuous|discrete"
)
_MOST_HEADER_ROWS = 6
_ENOUGH = 200  # columns, after which more would add no evidence


@dataclass
class Top:
    titles: int = 0
    headers: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return self.titles + len(self.headers)


def find_top(rows: Sequence[Row], delimiter: str, settings: Settings, line_of: Callable[[Row], int]) -> Top:
    """Flags settle the first row of the table. Otherwise the evidence does, or the user is asked."""
    if settings.header is False:
        return Top()
    top = Top(_count_titles(rows, delimiter, settings))
    rows = rows[top.titles :]
    first = rows[0]
    if top.titles:
        top.warnings.append(f"took the {top.titles} line(s) above line {line_of(first)} as a title, not as edges")

    def shown(row: Row) -> str:
        return f"line {line_of(row)}, {excerpt(delimiter.join(row.fields))},"

    further, doubt = _further_headers(rows, settings)
    body = rows[1 + len(further) :]
    signs = header.signs_of_names(first, body, delimiter, settings)
    is_settled = settings.header or header.is_asked_for(first.fields, settings)
    if further and not any(map(is_number, first.fields)) and not header.recurs(first, body):
        is_settled = True  # Data does not stand above a header.
    is_no_row = header.OVERHANGS in signs and score(signs) < 0 and not settings.skips
    if not is_settled and (abs(score(signs)) < MARGIN or is_no_row):
        choices = [Alternative("it names the columns", "--header"), Alternative("it is data", "--no-header")]
        raise Unclear(f"{shown(first)} could name the columns or be data: {in_favour(signs)}", choices)
    if not is_settled and score(signs) < 0:
        could_be_names = header.COLUMN_NUMBERS in signs and delimiter != " "
        could_be_names |= signs == [header.MOSTLY_DATA] and len(body) > 1 and all(map(header.is_word, first.fields))
        if could_be_names and first.filled <= 3 and settings.kind != "points":
            top.warnings.append(f"took {shown(first)} as an edge; pass --header if it names the columns")
        return top
    if doubt and not settings.header:
        cause = f"{shown(body[0])} could be one more row of the header: {in_favour(doubt)}. If so, delete it"
        raise Unclear(cause, [Alternative("it is data", "--header")])
    top.headers = [first, *further]
    is_thin = first.filled == 2 and header.NAMES_ENDS not in signs and not names.are_default(first.fields)
    if is_thin and not is_settled and settings.kind != "points":
        top.warnings.append(f"took {shown(first)} as a header; pass --no-header if it is an edge")
    top.warnings += [f"took {shown(row)} as one more row of the header" for row in further]
    return top


def _count_titles(rows: Sequence[Row], delimiter: str, settings: Settings) -> int:
    """Titles are the rows above the table that can't be rows of it. Prose of several cells needs a header below it."""
    width = sniff.usual_width([row for row in rows if row.filled > 1] or rows)
    padded = len(rows[-1].fields)
    for i, row in enumerate(rows):
        is_full = i + 1 == len(rows) or len(row.fields) >= rows[i + 1].filled - 1
        if is_full and names.name_the_ends(row.fields) and not (i and _are_groups(rows[i - 1], row)):
            return 0 if any(_is_edge(above, row.filled) for above in rows[:i]) else i
        if _is_edge(row, width) or (i >= _MOST_HEADER_ROWS and row.filled >= width > 1):
            break
    for i, row in enumerate(rows):
        spans = row.filled >= width or len(row.fields) == padded or header.has_row_names(row, rows[i + 1 : i + 20])
        if row.filled > 1 and spans:
            are_lone = all(above.filled == 1 for above in rows[:i])
            if are_lone and (row.filled >= width or not _is_prose(row, rows[i + 1 :], delimiter, settings)):
                return i
            if score(header.signs_of_names(row, rows[i + 1 :], delimiter, settings)) >= MARGIN and row.filled >= width:
                return i
        if _is_edge(row, width) or (row.filled >= width and len(row.fields) == padded):
            break
    return 0


def _is_prose(row: Row, below: Sequence[Row], delimiter: str, settings: Settings) -> bool:
    """Whether a short row, such as `Exported,today,,`, has a longer header below it."""
    for i, other in enumerate(below[:10]):
        if other.filled > row.filled + 1 or other.filled == len(other.fields):
            is_named = score(header.signs_of_names(other, below[i + 1 :], delimiter, settings)) >= MARGIN
            return is_named and bool(other.fields[0]) and not any(map(is_number, other.fields[:3]))
    return False


def _are_groups(above: Row, row: Row) -> bool:
    """Whether `row` leaves it to the row above to name some columns."""
    return len(above.fields) == len(row.fields) and above.filled > row.filled


def _is_edge(row: Row, width: int) -> bool:
    return is_number(row.fields[0]) or (row.filled == width and (width == 2 or is_number(row.fields[-1])))


def _further_headers(rows: Sequence[Row], settings: Settings) -> tuple[list[Row], list[Sign]]:
    """The rows that go on with a header in the first, and the evidence for the next if that is in doubt."""
    for i in range(1, min(_MOST_HEADER_ROWS, len(rows) - 1)):
        signs = [*_signs_of_more_names(rows[i], rows[:i], rows[i + 1 :], settings)]
        if score(signs) < MARGIN:
            return [*rows[1:i]], signs if score(signs) >= 0 else []
    return [*rows[1 : min(_MOST_HEADER_ROWS, len(rows) - 1)]], []


def _signs_of_more_names(row: Row, above: Sequence[Row], body: Sequence[Row], settings: Settings) -> Iterator[Sign]:
    yield _MORE_IS_RARE
    if row.fields == above[0].fields:  # The parser passes over a header that comes again.
        return
    cells = row.fields[:_ENOUGH]
    given = [cell for cell in cells if cell]
    data = body[_MOST_HEADER_ROWS - 2 :] or body[-2:]
    numeric = [i for i in range(len(cells)) if header.share_of_figures(data, i) >= 0.5]
    words = [cells[i] for i in numeric if header.is_word(cells[i])]
    has_numbers = any(header.is_figure(cells[i]) for i in numeric)
    if has_numbers:
        yield _HAS_NUMBERS
    elif words:
        yield _NO_NUMBERS
        if len(set(words)) == len(words) > 2:
            yield _MANY_NAMES
        elif len(set(words)) > 1:
            yield _SOME_NAMES
    elif not numeric and all(map(header.is_word, cells)) and header.is_spelt_otherwise(row, body):
        yield _OTHER_STYLE
    if names.name_the_ends(cells) and not has_numbers:
        yield _NAMES_ENDS
    elif not has_numbers and _are_units(words or given) and (words or min(map(len, given), default=0) > 2):
        yield _UNITS
    if header.recurs(row, data) and not has_numbers and not names.name_the_ends(cells):
        yield _RECURS
    if not cells[0] and all(other.fields[0] for other in data):
        yield _NO_LABEL
    elif is_name(cells[0]) or (header.is_familiar(cells[0]) and len(cells[0]) > 1):
        yield _FAMILIAR
    groups = defaultdict(list)
    for name, cell in zip(above[-1].fields, cells, strict=False):
        groups[name].append(cell)
    levels = [tuple(group) for name, group in groups.items() if name and len(group) > 1]
    if levels and all(len(set(level)) == len(level) for level in levels):
        yield _DIVIDES_GROUPS
        if len(levels) > 1 and len(set(levels)) == 1:
            yield _GROUPS_ALIKE
    if _names_an_index(row, data):
        yield _NAMES_INDEX
        if len(above) > 1:
            yield _SEVERAL_ABOVE
        if cell_type_of(settings.metric) is CellType.ALLELES:
            yield _MAY_BE_UNCALLED
    elif levels and _names_an_index(body[0], data):
        yield _INDEX_FOLLOWS


def _names_an_index(row: Row, data: Sequence[Row]) -> bool:
    is_short = 0 < row.filled <= 3 and row.filled < min(len(row.fields), sniff.usual_width(data))
    return is_short and all(map(header.is_word, row.fields[: row.filled])) and not header.recurs(row, data)


def _are_units(cells: Sequence[str]) -> bool:
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells[:_ENOUGH]) > len(cells[:_ENOUGH])


def merged_names(headers: Sequence[list[str]]) -> list[str]:
    """One name for each column, from the row that names them best. The other rows fill its gaps, and end its ties."""
    if len(headers) == 1:
        return headers[0]
    width = max(map(len, headers))
    rows = [[*row, *[""] * (width - len(row))] for row in headers]
    rows = [rows[0], *(row for row in rows[1:] if not _are_units([cell for cell in row[1:] if cell]))]

    def merit(row: list[str]) -> tuple[int, bool, int]:
        familiar = sum(map(header.is_familiar, row[:_ENOUGH]))
        return len(set(row) - {""}), names.name_the_ends(row), familiar

    main = max(rows, key=merit)
    counts = Counter(main)
    merged = []
    for name, levels in zip(main, zip(*rows, strict=True), strict=True):
        given = [level for level in levels if level]
        if not name:
            merged.append(given[-1] if given else "")
        else:
            merged.append(name if counts[name] == 1 else "_".join(given))
    if len(rows) > 2 and not rows[-1][-1]:  # pandas' last row names the index, and those above it name the levels.
        merged = [index or name for index, name in zip(rows[-1], merged, strict=True)]
    return merged
