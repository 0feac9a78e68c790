"""The roles of the columns of a matrix, or of a table of points."""

from __future__ import annotations

import os
import re
from collections import defaultdict

import numpy as np

from streammst.errors import UsageError
from streammst.metrics import METRICS, CellType, cell_type_of, metric_named
from streammst.readers.meaning import names, shapes, values
from streammst.readers.meaning.reading import AS_ASKED, Alternative, Reading, Unclear
from streammst.readers.meaning.table import Column, Table, listed
from streammst.readers.meaning.values import LeftOut, is_name
from streammst.readers.meaning.zeros import AS_ADJACENCY, AS_DISTANCES, judge_zeros
from streammst.readers.settings import Settings

__all__ = [
    "AS_ADJACENCY",
    "AS_DISTANCES",
    "AS_POINTS",
    "find_values",
    "is_name",
    "matrix_reading",
    "points_reading",
    "vertices_reading",
]

AS_POINTS = [
    Alternative(metric.suggested_for, f"--metric {name}") for name, metric in METRICS.items() if metric.suggested_for
]

_LATITUDE, _LONGITUDE = (
    re.compile(rf"(decimal|geo)?({name})(deg|dd)?") for name in ("lat|latitude", "lon|lng|long|longitude")
)
_MAY_NAME = re.compile(r"site|station|specimen|barcode|genome|assembly|accession|item|subject|patient|cell|no|number")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_SEEN_ROWS = 40  # of a matrix, from which its halves and its zeros are judged
_SEEN_COLUMNS = 1000


def vertices_reading(table: Table) -> Reading:
    """As loops, at each label of the column that names the rows."""
    columns = [column for column in table.columns if is_name(column.name)] or table.own or table.columns
    return Reading(source=columns[0].number, target=columns[0].number)


def _explain(reading: Reading, left_out: LeftOut) -> None:
    by_reason = defaultdict(list)
    for column, reason in left_out.items():
        by_reason[reason].append(column)
    if by_reason:
        reading.reasons["left out"] = ", ".join(f"{listed(found)} ({reason})" for reason, found in by_reason.items())


def matrix_reading(table: Table, settings: Settings, name: str, reason: str) -> Reading:
    square = shapes.square_of(table, None if settings.label is None else table.find("--label", settings.label, name))
    reading = Reading(settings.kind or "matrix", reasons={"kind": reason})
    reading.label = square.label.number if square.label else None
    reading.values = values.numbers_of_columns(table, square.columns)
    _explain(reading, square.left_out)
    count = min(square.rows, _SEEN_ROWS)
    if not 2 <= count <= len(square.columns):
        return reading
    places = (square.places or list(range(count)))[:count]
    columns = [square.columns[place] for place in dict.fromkeys([*places, *range(len(square.columns))])]
    rows = np.array([[*map(shapes.value_of, column.cells[:count])] for column in columns[:_SEEN_COLUMNS]]).T
    corner = rows[:, :count]
    is_above_blank = not np.triu(np.nan_to_num(rows), 1).any()
    is_below_blank = not np.tril(np.nan_to_num(corner), -1).any()
    if places == list(range(count)) and is_above_blank != is_below_blank:
        reading.half = "lower" if is_above_blank else "upper" if np.triu(np.nan_to_num(corner), 1).any() else "both"
    if settings.kind is None:
        judge_zeros(reading, rows, square.label.name if square.label else "", os.path.basename(name))
    if any(np.allclose(corner.diagonal(), top) and not (corner > top * 1.001).any() for top in (1, 100)):
        reading.looks_like_similarities = True
        reading.reasons["diagonal"] = "its largest values lie on its diagonal, as those of similarities do"
    return reading


def points_reading(table: Table, settings: Settings, name: str, reason: str) -> Reading:
    if settings.known_columns:
        return settings.known_columns.reading_of(table, settings, name, reason)
    reading = Reading("points", metric=settings.metric, reasons={"kind": reason})
    chosen = [number for wanted in settings.columns or () for number in _find(table, wanted, name)]
    taken = set(chosen)
    cell_type = cell_type_of(settings.metric)
    label = None
    if settings.label is None:
        label = _find_label(table, [column for column in table.columns if column.number not in taken], cell_type)
        reading.reasons["label"] = "it names the rows" if label else "no column names the rows, so they count from 0"
    elif settings.label != "none":
        label = table.find("--label", settings.label, name)
        reading.reasons["label"] = AS_ASKED
        if label.origin == "folder":
            raise UsageError(f"--label {settings.label}: a folder's name is the same for all of its rows")
    reading.label = label.number if label else None
    free = [column for column in table.own if column is not label]
    if settings.metric and metric_named(settings.metric).is_on_a_globe:
        free = [table.columns[number] for number in chosen if number < len(table.columns)] or free
        reading.values = _on_a_globe(free, bool(chosen))
        reading.reasons["values"] = "latitude and longitude"
    elif chosen:
        reading.values = chosen
        reading.reasons["values"] = AS_ASKED
    else:
        find_values(reading, table, free, cell_type)
    if not reading.values or len(set(reading.values)) < len(reading.values) or reading.label in reading.values:
        raise Unclear("points need columns of their own for their coordinates; name them with --columns")
    return reading


def _find(table: Table, wanted: int | str, name: str) -> range:
    """One column, or a stretch like 2-40, which may reach beyond the columns that are listed."""
    stretch = re.fullmatch(r"(\d+)-(\d+)", str(wanted))
    if not stretch or any(column.header == wanted for column in table.columns):
        number = table.find("--columns", wanted, name).number
        return range(number, number + 1)
    first, last = map(int, stretch.groups())
    for end in (first, last):
        if not 1 <= end <= table.width:
            table.find("--columns", end, name)
    return range(first - 1, last)


def _find_label(table: Table, free: list[Column], cell_type: CellType) -> Column | None:
    """An index names the rows, unless it merely counts them and a column does better."""
    index = next((column for column in free if column.origin == "index"), None)
    if index and (index.name or not (index.counts_rows and index.integers[0] < 2)):
        return index
    label = _naming_column(table, [column for column in free if column.origin == "rows"], cell_type)
    if index and label and label.content == "integers" and not is_name(label.name):
        is_a_list_of_types = label.integers == sorted(label.integers)  # as of sequence types
        if values.describes_item(label.name) and not (is_a_list_of_types or values.is_tag(label.name)):
            return index
    return label if not index or (label and _is_unique(label)) else index


def _is_unique(column: Column) -> bool:
    return len(set(column.cells) - {""}) == len(column.cells)


def _naming_column(table: Table, own: list[Column], cell_type: CellType) -> Column | None:
    named = [column for column in own if is_name(column.name) and column.content in ("integers", "text")]
    if named:
        return next(filter(_is_unique, named), named[0])
    if not own or len(table.own) < 2:
        return None
    first = own[0]
    if first.header == "" and table.is_named and first.content in ("integers", "text") and _is_unique(first):
        return first  # an index beside a single column
    if cell_type is not CellType.NUMBERS and first is table.own[0]:
        if cell_type is CellType.SYMBOLS and first.content == "text":
            return first if _is_unique(first) else None
        if values.may_name_locus(first.name) and values.may_name_locus(own[-1].name) and not values.are_words([first]):
            return None
        says_so = values.describes_item(first.name) or bool(_MAY_NAME.fullmatch(names.plain(first.name)))
        is_numbered = (says_so or first.counts_rows) and (table.is_named or table.is_text)
        if _is_unique(first) and (first.content == "text" or is_numbered):
            return first
        return first if first.content == "text" and not says_so else None
    is_padded = any(re.fullmatch(r"0\d+", cell) for cell in first.cells) and _is_unique(first)
    if is_padded or (first.content == "text" and not table.is_named and not _holds_values(first)):
        return first
    if table.is_text and first.counts_rows and first.integers[0] < 2 and "fractions" in {c.content for c in own[1:]}:
        return first if len(own) > 2 and (not table.is_named or values.is_tag(first.name)) else None
    rims = dict.fromkeys([*own[:50], *own[-50:]])
    tags = [column for column in rims if values.is_tag(column.name) or _MAY_NAME.fullmatch(names.plain(column.name))]
    candidates = [
        column for column in rims if column.content == "text" or (column in tags and column.content == "integers")
    ]
    return next((c for c in candidates if _is_unique(c) and table.rows_seen > 1 and not _holds_values(c)), None)


def _holds_values(column: Column) -> bool:
    return values.holds_vectors(column) or values.holds_truths(column)


def find_values(reading: Reading, table: Table, free: list[Column], cell_type: CellType) -> None:
    values.check_lists_are_whole(table)
    if vector := values.find_vector(free):
        left_out = {column: f"each point is a cell of {vector.title}" for column in free if column is not vector}
        reading.values = [vector.number]
        reading.reasons["values"] = "the column of lists"
    else:
        are_loci = cell_type is CellType.ALLELES
        left_out = values.not_loci(table, free) if are_loci else values.not_coordinates(table, free, cell_type)
        reading.values = values.numbers_of_columns(table, [column for column in free if column not in left_out])
        reading.reasons["values"] = {
            CellType.ALLELES: "every other column that is a locus",
            CellType.NUMBERS: "the other columns of numbers",
            CellType.SYMBOLS: "the other columns",
        }[cell_type]
    _explain(reading, left_out)


def _on_a_globe(free: list[Column], are_chosen: bool) -> list[int]:
    def named(pattern: re.Pattern[str]) -> list[int]:
        words = {
            column.number: [names.plain(column.name), *re.split(r"[\W_]+", _CAMEL_HUMP.sub(" ", column.name).lower())]
            for column in free
        }
        return [number for number, own in words.items() if any(map(pattern.fullmatch, own))]

    latitudes, longitudes = named(_LATITUDE), named(_LONGITUDE)
    if len(latitudes) == len(longitudes) == 1:
        return latitudes + longitudes
    numbers = [column for column in free if column.is_numeric or are_chosen]
    if len(numbers) == 2 and (are_chosen or not any(column.name for column in numbers)):
        return [column.number for column in numbers]
    raise UsageError("found no one latitude and longitude; name them, in that order, with --columns")
