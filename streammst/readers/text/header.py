"""Weighs whether the first row of a table names its columns, or is data. A comment may name them too."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from streammst.metrics import CellType, cell_type_of
from streammst.readers.meaning import names
from streammst.readers.meaning.dense import is_name
from streammst.readers.meaning.table import MISSING, is_number, whole_number
from streammst.readers.settings import Settings
from streammst.readers.text import sniff
from streammst.readers.text.evidence import MARGIN, Sign, score
from streammst.readers.text.sniff import Row

MOSTLY_DATA = Sign(-2, "most rows are data")
NAMES_ENDS = Sign(12, "it names two ends")
COLUMN_NUMBERS = Sign(0, "it counts the columns from 0")
_CORNER = Sign(16, "it stands above the names of the rows, as the header of a matrix does")
_LOCI = Sign(10, "it has names where the rows below have calls")
_NAMES_ROWS = Sign(9, "it names the rows, and then numbers the columns")
_WORD_ABOVE_NUMBERS = Sign(5, "it has a word above numbers")
_WORD_ABOVE_SOME_NUMBERS = Sign(3, "it has a word above both numbers and words")
_PAIRED = Sign(4, "two of its words make a pair, unlike those below")
_PAIRED_BY_CHANCE = Sign(7, "two of its words make a pair, and hardly any label below is spelt like them")
_OTHER_STYLE = Sign(4, "it is spelt unlike the labels below")
OVERHANGS = Sign(2, "it is longer than every row below")
_FAMILIAR = Sign(3, "it has a familiar name of a column")
_ALONE = Sign(2, "it alone shares no label with another row")
_STEPS = Sign(6, "its numbers rise in even steps")
_UNLIKE_BELOW = Sign(4, "its numbers are unlike those below")
_UNLIKELY_EDGE = Sign(2, "the edges below do not start from 0 and 1")
_NUMBERS_AXES = Sign(7, "beside its words it counts the columns from 0, unlike the rows below")
_CALLS_RISE = Sign(2, "its calls rise in even steps")
_EARLY_NUMBER = Sign(-5, "it has a number among its first cells")
_WEIGHED = Sign(-5, "it ends in a weight")
_LATE_NUMBER = Sign(-2, "it has a number")
_RECURS = Sign(-6, "its labels turn up again below")
_VALUE_RECURS = Sign(-3, "one of its words turns up again in the same column")

_BLAST_NAMES = {"% identity": "pident", "bit score": "bitscore"}
_FIGURE = re.compile(r"[$€£]?[-+]?\d[\d.,]*( ?[%°]| [A-Za-zµ/]{1,7})?|\d{1,4}[-/:]\d\d?[-/:]\d\d.*|\[ *[-+]?\.?\d.*")
_CALL = re.compile(r"[0-9a-f]{16,}|INF-\*?\d+|[*~]\d+|\d+\?|LNF|NIPH(EM)?|A[SL]M|LOTSC|PAMA|PLOT.*")
_ENOUGH = 200  # rows or columns, after which more would add no evidence


def is_word(cell: str) -> bool:
    """Whether a cell could be a name, being neither a figure, nor an allele call, nor missing."""
    return cell.lower() not in MISSING and not is_figure(cell) and not _CALL.fullmatch(cell)


def is_figure(cell: str) -> bool:
    """Whether it is a number, a quantity, a date or a list of numbers."""
    return is_number(cell) or bool(_FIGURE.fullmatch(cell))


def is_familiar(cell: str) -> bool:
    return any(test(cell) for test in (is_name, names.is_weight, names.is_tag, names.is_coordinate, names.is_time))


def share_of_figures(body: Sequence[Row], column: int) -> float:
    """Among the cells that are not missing."""
    cells = [cell for cell in _column(body[:50], column) if cell.lower() not in MISSING]
    figures = sum(map(is_figure, cells))
    return figures / (figures + sum(map(is_word, cells))) if figures else 0


def _column(body: Sequence[Row], number: int) -> list[str]:
    return [row.fields[number] for row in body if number < len(row.fields)]


def is_asked_for(fields: list[str], settings: Settings) -> bool:
    asked = {str(name).casefold() for name in settings.named_columns} - {"none"}
    return any(field.casefold() in asked and not field.isdecimal() for field in fields)


def has_row_names(header: Row, body: Sequence[Row]) -> bool:
    """R's write.table names its rows, and gives that column no name."""
    is_unique = len({row.fields[0] for row in body}) == len(body)
    if not body or not is_unique or max(row.filled for row in body) != header.filled + 1:
        return False
    is_wide = header.filled >= sniff.MOST_FIELDS
    return all(row.filled > header.filled or is_wide or len(row.fields) == len(header.fields) + 1 for row in body)


def recurs(row: Row, body: Sequence[Row]) -> bool:
    """Whether the first two fields of `row` turn up below it, as labels do and names don't."""
    below = {field for other in body if other.fields != row.fields for field in other.fields[:2]}
    has_weight = any(field.lower() == "weight" for field in row.fields[2:])
    return any(name in below for name in row.fields[:2] if name) and not has_weight


def signs_of_names(row: Row, body: Sequence[Row], delimiter: str, settings: Settings) -> list[Sign]:
    """The evidence for and against `row` naming the columns of `body`."""
    signs = [MOSTLY_DATA]
    if names.name_the_ends(row.fields):
        signs.append(NAMES_ENDS)
    if _has_corner(row, body):
        signs.append(_CORNER)
    if cell_type_of(settings.metric) is not CellType.NUMBERS:
        signs += _signs_among_calls(row, body)
    elif row.fields[: row.filled] == [*map(str, range(min(row.filled, len(row.fields))))] and row.filled > 1 and body:
        signs += _signs_in_column_numbers(row, body, delimiter)
    else:
        signs += [*_signs_in_words(row, body), *_signs_in_numbers(row, body)]
    return signs


def _has_corner(first: Row, body: Sequence[Row]) -> bool:
    """Whether it is blank or absent above the names of the rows, or the first column repeats it."""
    if not body:
        return False
    below = [row.fields[0] for row in body[: len(first.fields) - 1]]
    if not first.fields[0]:
        given = [field for field in first.fields if field]
        return all(below) and (names.are_default(given) or (first.filled > 3 and len(given) > 2))
    rows = [*map(names.unmangled, below[:50])]
    columns = [*map(names.unmangled, first.fields[:51])]
    if len(rows) > 1 and rows == columns[: len(rows)] and has_row_names(first, body):
        return True
    if first.filled <= 3 or len(rows) <= 2 or is_number(first.fields[0]):
        return False
    is_reordered = len({*below}) == len(below) and {*below} <= {*first.fields[1:]}
    return rows == columns[1 : len(rows) + 1] or (is_reordered and share_of_figures(body, 1) == 1)


def _signs_among_calls(row: Row, body: Sequence[Row]) -> Iterator[Sign]:
    """Names differ from each other, and from all below them. Calls do not."""
    cells = row.fields[1 : min(_ENOUGH, row.filled)]
    below = {(i, cell) for other in body for i, cell in enumerate(other.fields[1:_ENOUGH])}
    new = {cell for i, cell in enumerate(cells) if (i, cell) not in below and is_word(cell)}
    are_groups = len(new) > 1 and new == set(cells) and share_of_figures(body, 1) > 0.5
    if are_groups or 2 * len(new) > len(cells) or (len(cells) > 3 and names.are_default(row.fields[: len(cells) + 1])):
        yield _LOCI
    elif is_name(row.fields[0]) and len(set(cells)) == len(cells):
        yield _NAMES_ROWS
    elif len(cells) > 4 and _rise_evenly(cells):
        yield _CALLS_RISE


def _signs_in_words(row: Row, body: Sequence[Row]) -> Iterator[Sign]:
    fields = row.fields[:_ENOUGH]
    shift = has_row_names(row, body)
    words = {i: cell for i, cell in enumerate(fields) if is_word(cell)}
    shares = {i: share_of_figures(body, i + shift) for i in words}
    if max(shares.values(), default=0) >= 0.75:
        yield _WORD_ABOVE_NUMBERS
        if len(body) > 3 and all(other.filled < row.filled for other in body):
            yield OVERHANGS
    elif max(shares.values(), default=0) >= 0.4:
        yield _WORD_ABOVE_SOME_NUMBERS
    if any(is_familiar(cell) and (i > 1 or shares[i] or len(cell) > 1) for i, cell in words.items()):
        yield _FAMILIAR
    if not body and row.filled > 2 and (fields[2].lower() in ("w", "weight") or names.are_default(fields)):
        yield _PAIRED
    others = [other for other in body if other.fields != row.fields]
    if words and recurs(row, body):
        yield _RECURS
        if len(body) > 20 and not any(map(is_number, fields)) and _are_paired(row, body, tolerance=0.1):
            yield _PAIRED_BY_CHANCE
    elif any(i > 1 and not shares[i] and cell in _column(others, i + shift) for i, cell in words.items()):
        yield _VALUE_RECURS
    elif body and not any(map(is_number, fields[:-1])) and _are_paired(row, body):
        yield _PAIRED
    elif len(body) > 1 and not any(map(is_figure, fields)):
        yield from _signs_in_style(row, body)


def _are_paired(row: Row, body: Sequence[Row], tolerance: float = 0) -> bool:
    """Whether `row` reads like `gene1 gene2` or `V1 V2`, above labels that differ, but for a share of `tolerance`."""
    if is_number(row.fields[-1]) and not _is_unnamed_series(row):
        return False
    if names.are_default(row.fields):
        stem = row.fields[0][:-1]
    elif pairs := names.named_pairs(row.fields):
        stem = row.fields[pairs[0].source][:-1]
    else:
        return False
    labels = [field for other in body for field in other.fields[:2]]
    if not stem:  # u and v, above longer labels or numbers
        return all(len(label) > 1 or label.isdecimal() for label in labels)
    sibling = re.compile(rf"{re.escape(stem)}([\W_]?\d+|.)")
    return sum(bool(sibling.fullmatch(label)) for label in labels) <= tolerance * len(labels)


def _is_unnamed_series(row: Row) -> bool:
    """pandas writes 0 above a column that was never named."""
    return len(row.fields) > 2 and row.fields[-1] == "0" and bool(names.named_pairs(row.fields))


def style_of(word: str) -> tuple[bool, bool, bool]:
    return word[:1].isupper(), word.isupper(), bool(re.search(r"\d", word))


def is_spelt_otherwise(row: Row, body: Sequence[Row]) -> bool:
    """Whether the labels below keep to a style, and the first two cells of `row` do not."""
    labels = {field for other in body for field in other.fields[:2]}
    styles = set(map(style_of, labels))
    return len(labels) > 3 and len(styles) <= 2 and not styles & set(map(style_of, row.fields[:2]))


def _signs_in_style(row: Row, body: Sequence[Row]) -> Iterator[Sign]:
    """For words that never come again, above other words."""
    labels = Counter(field for other in body for field in other.fields[:2])
    own = set(map(style_of, row.fields[:2]))
    are_others_joined = all(any(labels[field] > 1 for field in other.fields[:2]) for other in body)
    if is_spelt_otherwise(row, body):
        yield _OTHER_STYLE
    elif len(body) > 5 and are_others_joined and not any(has_digit for *_, has_digit in own):
        yield _ALONE


def _signs_in_numbers(row: Row, body: Sequence[Row]) -> Iterator[Sign]:
    """Numbers are data, unless they number the columns or are years."""
    fields = row.fields[: min(_ENOUGH, row.filled)]
    places = [i for i, cell in enumerate(fields) if is_number(cell)]
    numbers = [fields[i] for i in places]
    if row.filled == 3 and fields[2].lower() in MISSING:
        yield _EARLY_NUMBER
    if not places or _is_unnamed_series(row):
        return
    yield _EARLY_NUMBER if places[0] < 3 else _LATE_NUMBER
    below = [cell for i in places[:20] for cell in _column(body[:20], i) if cell]
    has_labels = places[0] > 0
    are_years = has_labels and all(map(_is_year, numbers)) and bool(below) and not any(map(_is_year, below))
    if row.filled == 3 and places == [2] and not are_years:
        yield _WEIGHED
    if len(numbers) > 1 and is_name(fields[0]) and _rise(numbers):
        yield _NAMES_ROWS
    are_whole = all(map(str.isdecimal, numbers))
    is_unlike = are_years or (len(body) > 2 and are_whole and not any(map(str.isdecimal, below)))
    too_many_for_chance = 2 if are_years else 3 if has_labels and is_unlike else 5
    do_others_rise = any(_rise_evenly(other.fields[places[0] : places[-1] + 1]) for other in body[:5])
    count_from_zero = 1 < len(numbers) < len(fields) and numbers == [*map(str, range(len(numbers)))]
    if len(numbers) >= too_many_for_chance and _rise_evenly(numbers) and not do_others_rise:
        yield _STEPS
        if is_unlike:
            yield _UNLIKE_BELOW
    elif count_from_zero and (is_unlike or _has_a_word_in_another_style(fields, body)):
        yield _NUMBERS_AXES


def _has_a_word_in_another_style(fields: Sequence[str], body: Sequence[Row]) -> bool:
    """Whether the cells of some column keep to a style, and the word above them does not."""
    for i, cell in enumerate(fields):
        styles = set(map(style_of, _column(body, i)))
        if is_word(cell) and len(body) > 3 and len(styles) <= 2 and style_of(cell) not in styles:
            return True
    return False


def _is_year(cell: str) -> bool:
    return re.fullmatch(r"(19|20)\d\d", cell) is not None


def _rise(cells: Sequence[str]) -> bool:
    values = [float(cell) for cell in cells if re.fullmatch(r"\d+(\.\d+)?", cell)]
    return len(values) == len(cells) and all(a < b for a, b in pairwise(values))


def _rise_evenly(cells: Sequence[str]) -> bool:
    return _rise(cells) and len({round(float(b) - float(a), 6) for a, b in pairwise(cells)}) == 1


def _signs_in_column_numbers(row: Row, body: Sequence[Row], delimiter: str) -> Iterator[Sign]:
    """`0,1,2` is what pandas writes above unnamed columns, and also a likely first edge."""
    yield COLUMN_NUMBERS
    if row.filled > 3 and body[0].fields[:2] == ["1", "0"]:
        return  # It is a matrix of places along a line.
    columns = [_column(body, i) for i in range(min(row.filled, 40))]
    if any(column and not any(cell.lstrip("-").isdecimal() for cell in column) for column in columns[:2]):
        yield _UNLIKE_BELOW
    if delimiter == " " or len(body) < 3:
        return
    if row.filled > 3:
        yield _STEPS
    edges = [[whole_number(cell) or 0 for cell in other.fields[:2]] for other in body if other.filled == row.filled]
    labels = list(dict.fromkeys([0, 1, *(label for edge in edges for label in edge)]))
    are_far = min(labels[2:], default=0) > 2 * len(labels) + 10 and not any({0, 1} & {*edge} for edge in edges)
    if are_far or any(column and all("." in cell for cell in column) for column in columns[2:]):
        yield _UNLIKE_BELOW
    is_sorted = all(a[0] <= b[0] for a, b in pairwise([[0], *edges])) and any({0, 1} & {*edge} for edge in edges)
    is_orderly = labels == list(range(len(labels))) or (is_sorted and row.filled == 2)
    if not is_orderly or any({*edge} == {0, 1} for edge in edges):
        yield _UNLIKELY_EDGE


def in_comment(comment: str, rows: Sequence[Row], delimiter: str, settings: Settings) -> list[str] | None:
    """The names in a comment like `#node1 node2 score`, or in BLAST's `# Fields:`."""
    if settings.header is False or score(signs_of_names(rows[0], rows[1:], delimiter, settings)) > MARGIN:
        return None
    text = comment.lstrip("#% ")
    width = max(sniff.usual_width(rows), min(len(row.fields) for row in rows))
    if text.startswith("Fields:"):
        fields = [_BLAST_NAMES.get(name.strip(), name.strip()) for name in text[7:].split(",")]
        return fields if len(fields) == width else None
    is_tight = comment[1:2] not in " #%"
    is_above_numbers = any(map(is_number, rows[0].fields))
    for mark in dict.fromkeys([delimiter, "\t", " "]):
        fields = sniff.split(text if is_tight else text.lstrip(), mark, most=width + 1)
        if is_tight and mark == "\t" and has_row_names(Row(fields, 0, 0, len(fields)), rows):
            fields = ["", *fields]  # pandas put a blank above its index, and so indented the comment.
        if len(fields) != width or any(map(is_number, fields)):
            continue
        if names.name_the_ends(fields) or is_asked_for(fields, settings):
            return fields
        is_expected = (is_above_numbers or is_tight) and (settings.header or names.named_pairs(fields))
        if is_expected or (is_above_numbers and (mark != " " or is_tight)):
            return None if recurs(Row(fields, 0, 0, width), rows) else fields
    return None
