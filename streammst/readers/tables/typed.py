"""The cells of typed columns, as the text that a person would write for them."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from typing import Any

import numpy as np

from streammst.edges import Array, Texts, slices
from streammst.readers.base import Piece
from streammst.readers.cells import Cells
from streammst.readers.frames import FrameReader
from streammst.readers.meaning.table import Column, listed
from streammst.weights import EXACT_IN_FLOAT

_COLUMNS_AT_ONCE = 8  # Each batch of a column costs time, so a few long columns are read faster than many short ones.
_TRUTHS = Texts.of([b"False", b"True"])


def columns_of(reader: FrameReader) -> list[Column]:
    """Return the columns that hold single values. A last one may stand for an index that is described, not stored."""
    frame = reader.frame
    table = frame.table
    if table.width > len(table.columns):
        raise reader.error(f"it has {table.width:,} columns without names, and the limit is {len(table.columns):,}")
    if nested := [column for column in table.columns if _is_nested(column)]:
        reader.warn(f"left out {listed(nested)}, whose cells are lists or objects")
    columns = [column for column in table.columns if not _is_nested(column)]
    if frame.row_names and frame.row_names != range(len(frame.row_names)):
        columns.append(Column(len(table.columns), "index", list))
    return columns


def _is_nested(column: Column) -> bool:
    is_object = column.declared == "text" and not column.other_type  # as JSON declares them
    return column.declared == "lists" or is_object


def typed_cells(reader: FrameReader, columns: list[Column]) -> Iterator[tuple[Array, Texts]]:
    """Yield the places of some of `columns`, and their next cells."""
    frame = reader.frame
    own = len(frame.table.columns) - len(reader.constants)
    stored = [column.number for column in columns if column.number < own]
    for group in slices(len(stored), _COLUMNS_AT_ONCE if frame.is_rereadable else max(len(stored), 1)):
        places = np.arange(group.start, group.stop)
        row = 0
        for batch in frame.batches(stored[group], Piece()):
            rows = slice(row, row + len(batch[0].values))
            row = rows.stop
            for part in slices(rows.stop - rows.start, max(1, reader.job.budget.block_rows // len(places))):
                yield places, Texts.joined([texts_of(cells.cut(part)) for cells in batch])
            for place in range(len(stored), len(columns)) if group.start == 0 else ():
                yield np.array([place]), _unstored_cells(reader, columns[place].number, rows)


def _unstored_cells(reader: FrameReader, number: int, rows: slice) -> Texts:
    if number in reader.constants:
        return Texts.of([reader.constants[number].encode()]).take(np.zeros(rows.stop - rows.start, int))
    names = (reader.frame.row_names or range(0))[rows]
    return Texts.decimal(np.arange(names.start, names.stop, names.step))


def texts_of(cells: Cells) -> Texts:
    """A missing cell is empty, and a whole number has no point.

    >>> texts_of(Cells(np.array([7.0, 0.5, np.nan]))).strings().tolist()
    ['7', '0.5', '']
    """
    values, missing = cells
    texts = values if isinstance(values, Texts) else _spelt_array(values)
    return texts if missing is None else _emptied(texts, missing)


def _emptied(texts: Texts, is_empty: Array) -> Texts:
    starts = texts.offsets[:-1]
    return Texts.gathered(texts.data, starts, np.where(is_empty, starts, texts.offsets[1:]))


def _spelt_array(values: Array) -> Texts:
    kind = values.dtype.kind if values.ndim == 1 else "O"
    if kind in "iu":
        return Texts.decimal(values)
    if kind == "b":
        return _TRUTHS.take(values.astype(np.intp))
    if kind == "f":
        is_whole = (np.abs(values) <= np.float64(EXACT_IN_FLOAT)) & (values == np.floor(values))
        texts = Texts.decimal(np.where(is_whole, values, 0).astype(np.int64))
        fractions = np.flatnonzero(~is_whole)
        return _emptied(texts.replaced(fractions, _of_ascii(values[fractions].astype("S40"))), np.isnan(values))
    if kind == "M":
        return _spelt_moments(values)
    if kind == "m":
        values = values.astype("m8[us]")  # Python has no finer durations
    return Texts.of(_spelt(item).encode(errors="backslashreplace") for item in values.tolist())


def _of_ascii(values: Array, lengths: Array | None = None) -> Texts:
    starts = np.arange(len(values)) * values.itemsize
    lengths = np.strings.str_len(values) if lengths is None else lengths
    return Texts.gathered(values.view(np.uint8), starts, starts + lengths)


def _spelt_moments(values: Array) -> Texts:
    """Midnight is left out, and so is a fraction of a second that is zero."""
    if np.datetime_data(values.dtype)[0] in ("Y", "M", "W", "D"):
        return _emptied(_of_ascii(values.astype("S40")), np.isnat(values))
    spelt = values.astype("M8[us]").astype("S40")
    letters = spelt.view(np.uint8)
    letters[letters == ord("T")] = ord(" ")
    surplus = np.select([values == values.astype("M8[D]"), values == values.astype("M8[s]")], [16, 7], 0)
    return _of_ascii(spelt, np.where(np.isnat(values), 0, np.strings.str_len(spelt) - surplus))


def _spelt(item: Any) -> str:
    if isinstance(item, str):
        return item
    if item is None or type(item).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(item, float | np.floating):
        is_whole = item.is_integer() and abs(float(item)) <= EXACT_IN_FLOAT
        return "" if item != item else str(int(item) if is_whole else item)
    if isinstance(item, datetime.datetime):
        return str(item.replace(tzinfo=None)).removesuffix(" 00:00:00")
    if isinstance(item, np.datetime64):
        return _spelt_moments(np.array([item])).at(0).decode()
    return item.decode(errors="backslashreplace") if isinstance(item, bytes) else str(item)
