"""The roles of the columns of a matrix, or of a table of points."""

from __future__ import annotations

import re

import numpy as np

from streammst.edges import Array
from streammst.errors import UsageError
from streammst.metrics import METRICS, CellType, cell_type_of, metric_named
from streammst.readers.meaning import names, shapes
from streammst.readers.meaning.reading import AS_ASKED, Alternative, Reading, Unclear
from streammst.readers.meaning.table import Column, Table, listed
from streammst.readers.settings import Settings

AS_DISTANCES = Alternative("a matrix of distances, in which zero is one", "--kind matrix")
AS_ADJACENCY = Alternative("an adjacency matrix, in which zero is no edge", "--kind adjacency")
AS_POINTS = [
    Alternative(metric.suggested_for, f"--metric {name}") for name, metric in METRICS.items() if metric.suggested_for
]

_NAME = re.compile(
    r"(sample|isolate|strain|genome|item|point|node|vertex|row|unique|record)?(id|name|index)s?"
    r"|samples?|isolate|strain|file|word|nodes?|vertex|vertices"
)
_CLASS = re.compile(r"label|class|target|cluster|group|category|fold|split")
_NO_LOCUS = re.compile(r"(cg|wg|r)?st|hc\d+.*|clonalcomplex|cc|species|ebg|barcode|lincode|mlstclade|serovar|scheme")
_LATITUDE, _LONGITUDE = (
    re.compile(rf"(decimal|geo)?({name})(deg|dd)?") for name in ("lat|latitude", "lon|lng|long|longitude")
)


def is_name(header: str) -> bool:
    """Whether a column says that it names the rows."""
    return bool(_NAME.fullmatch(names.plain(header)))


def vertices_reading(table: Table) -> Reading:
    """As loops, at each label of the column that names the rows."""
    columns = [column for column in table.columns if is_name(column.name)] or table.own or table.columns
    return Reading(source=columns[0].number, target=columns[0].number)


def _value_numbers(table: Table, columns: list[Column]) -> list[int]:
    """With those beyond the ones that are listed."""
    return [column.number for column in columns] + list(range(len(table.columns), table.width))


def matrix_reading(table: Table, settings: Settings, name: str, reason: str) -> Reading:
    label, columns = shapes.split_labels(table)
    if settings.label is not None:
        label = table.find("--label", settings.label, name)
        columns = [column for column in table.own if column is not label]
    reading = Reading(settings.kind or "matrix", label=label.number if label else None, reasons={"kind": reason})
    reading.values = _value_numbers(table, columns)
    rows = np.array([[*map(shapes.number_of, column.cells[:40])] for column in columns[:1000]]).T
    if rows.ndim < 2 or len(rows) < 2 or len(rows) > rows.shape[1]:
        return reading
    corner = rows[:, : len(rows)]
    above, below = np.triu(np.ones(rows.shape, bool), 1), np.tril(np.ones(corner.shape, bool), -1)
    halves = {"lower": rows[above], "upper": corner[below]}
    blank = [half for half, other in halves.items() if not np.nan_to_num(other).any()]
    if len(blank) == 1 and (blank == ["lower"] or np.nan_to_num(corner[above[:, : len(rows)]]).any()):
        reading.half = blank[0]
    if settings.kind is None:
        _judge_zeros(reading, rows)
    if any(np.allclose(corner.diagonal(), top) and not (corner > top * 1.001).any() for top in (1, 100)):
        reading.looks_like_similarities = True
        reading.reasons["diagonal"] = "its largest values lie on its diagonal, as those of similarities do"
    return reading


def _judge_zeros(reading: Reading, rows: Array) -> None:
    """Items at no distance are as far from every other. Zeros that are not like that may stand for no edge."""
    first, second = np.indices(rows.shape)
    is_filled = {"both": first != second, "lower": first > second, "upper": first < second}[reading.half]
    values = rows[is_filled]
    if np.isin(values, (0, 1)).all() and (values == 0).any():
        reading.kind = "adjacency"
        reading.is_zero_one = True
        reading.reasons["kind"] = "it is square, and holds only zeros and ones"
    elif 4 * (values == 0).sum() >= len(values) and len(rows) > 3:
        pairs = np.argwhere((rows == 0) & is_filled & (second < len(rows)))
        is_alike = reading.half == "both" and all(np.array_equal(rows[i], rows[j], True) for i, j in pairs.tolist())
        if not (is_alike and len(pairs)):
            raise Unclear(
                "it is a matrix with many zeros, which could be distances or gaps", [AS_DISTANCES, AS_ADJACENCY]
            )


def points_reading(table: Table, settings: Settings, name: str, reason: str) -> Reading:
    reading = Reading("points", metric=settings.metric, reasons={"kind": reason})
    chosen = [column for wanted in settings.columns or () for column in _find(table, wanted, name)]
    cell_type = cell_type_of(settings.metric)
    label = None
    if settings.label is None:
        label = _find_label(table, [column for column in table.columns if column not in chosen], cell_type)
        reading.reasons["label"] = "it names the rows" if label else "no column names the rows, so they count from 0"
    elif settings.label != "none":
        label, reading.reasons["label"] = table.find("--label", settings.label, name), AS_ASKED
    reading.label, reading.reasons["values"] = label.number if label else None, AS_ASKED
    free = chosen or [column for column in table.own if column is not label]
    if settings.metric and metric_named(settings.metric).is_on_a_globe:
        reading.values, reading.reasons["values"] = _on_a_globe(free, bool(chosen)), "latitude and longitude"
    elif chosen:
        reading.values = [column.number for column in chosen]
    else:
        reading.values, reading.reasons["values"] = _find_values(table, free, cell_type)
    if not reading.values or len(set(reading.values)) < len(reading.values) or reading.label in reading.values:
        raise Unclear("points need columns of their own for their coordinates; name them with --columns")
    return reading


def _find(table: Table, wanted: int | str, name: str) -> list[Column]:
    """One column, or a stretch like 2-40."""
    stretch = re.fullmatch(r"(\d+)-(\d+)", str(wanted))
    if stretch and not any(column.header == wanted for column in table.columns):
        first, last = (table.find("--columns", int(number), name).number for number in stretch.groups())
        return table.columns[first : last + 1]
    return [table.find("--columns", wanted, name)]


def _find_label(table: Table, free: list[Column], cell_type: CellType) -> Column | None:
    if index := [column for column in free if column.origin == "index"]:
        return index[0]
    own = [column for column in free[:50] if column.origin == "rows"]
    for column in own:
        if is_name(column.name) and column.content in ("integers", "text"):
            return column
    if not own or len(table.own) < 2:
        return None
    first, is_unique = own[0], len(own[0].values) == table.rows_seen
    if cell_type is not CellType.NUMBERS and first.number == 0:
        is_word = first.content == "text" and (cell_type is CellType.ALLELES or is_unique)
        is_numbered = is_unique and bool(_NO_LOCUS.fullmatch(names.plain(first.name)) or first.counts_rows)
        return first if is_word or (is_numbered and (table.is_named or table.is_text)) else None
    if first.content == "text" and not table.is_named:
        return first
    if table.is_text and first.counts_rows and first.integers[0] < 2 and "fractions" in {c.content for c in own[1:]}:
        return first if len(own) > 2 and (not table.is_named or names.is_tag(first.name)) else None
    named = (column for column in own if column.content == "text" or names.is_tag(column.name))
    return next((c for c in named if c.content != "fractions" and len(c.values) == table.rows_seen > 1), None)


def _find_values(table: Table, free: list[Column], cell_type: CellType) -> tuple[list[int], str]:
    if lists := [column for column in free[:50] if column.declared == "lists"]:
        if len(lists) > 1:
            raise Unclear(f"each of {listed(lists)} could hold the points; name one with --columns")
        return [lists[0].number], "the column of lists"
    if cell_type is CellType.ALLELES:
        loci = [
            column
            for column in free
            if not _NO_LOCUS.fullmatch(key := names.plain(column.name)) and not _NAME.fullmatch(key)
        ]
        return _value_numbers(table, loci), "every other column that is a locus"
    free = [c for c in free if not (_CLASS.fullmatch(names.plain(c.name)) or names.is_tag(c.name))]
    if cell_type is CellType.NUMBERS and table.rows_seen:
        free = [column for column in free if column.is_numeric or (column.content == "nothing" and not column.name)]
    return _value_numbers(table, free), "the other columns" + " of numbers" * (cell_type is CellType.NUMBERS)


def _on_a_globe(free: list[Column], are_chosen: bool) -> list[int]:
    def named(pattern: re.Pattern[str]) -> list[int]:
        words = {
            column.number: [names.plain(column.name), *re.split(r"[\W_]+", column.name.lower())] for column in free
        }
        return [number for number, own in words.items() if any(map(pattern.fullmatch, own))]

    latitudes, longitudes = named(_LATITUDE), named(_LONGITUDE)
    if len(latitudes) == len(longitudes) == 1:
        return latitudes + longitudes
    numbers = [column for column in free if column.is_numeric or are_chosen]
    if len(numbers) == 2 and (are_chosen or not any(column.name for column in numbers)):
        return [column.number for column in numbers]
    raise UsageError("found no one latitude and longitude; name them, in that order, with --columns")
