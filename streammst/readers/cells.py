"""Checks columns of NumPy or Python values, and makes edge blocks of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, Array, EdgeBlock, Labels, Texts
from streammst.errors import excerpt
from streammst.readers.base import Location, Reader, ReadStats
from streammst.readers.meaning.shapes import number_of
from streammst.readers.meaning.table import cells_of, whole_number
from streammst.readers.scopes import ScopedBlock
from streammst.readers.text.words import Words
from streammst.weights import EXACT_IN_FLOAT, INEXACT

_INT64_MAX = 2**63 - 1
_MISSING = "a vertex label is missing"
_EMPTY = "a vertex label is empty"


class Cells(NamedTuple):
    """A column, and which of its rows hold nothing."""

    values: Labels
    missing: Array | None = None

    def cut(self, rows: slice) -> Cells:
        missing = None if self.missing is None else self.missing.reshape(len(self.values), -1)[rows].ravel()
        return Cells(self.values[rows], missing)


def checked_block(
    reader: Reader,
    stats: ReadStats,
    place: int | Array,
    source: Cells,
    target: Cells,
    weight: Cells | None,
    scopes: Sequence[Cells] = (),
    kept: dict[int, Cells] | None = None,
) -> Iterator[EdgeBlock]:
    """Yield the block of these columns, less its bad rows if those are skipped.

    `place` is the number of the first row, or the line of each. `scopes` are those of the two ends, if any.
    `kept` has the columns for the reader's log of cells, by their numbers.
    """
    if any(cells and getattr(cells.values, "ndim", 1) != 1 for cells in (source, target, weight, *scopes)):
        raise reader.error("a column of lists can't be an end or a weight; points need a --metric")
    faults: list[tuple[Array, str]] = []
    block = EdgeBlock(checked_labels(source, faults), checked_labels(target, faults))
    scope_texts = [_checked_scopes(cells, faults) for cells in scopes]
    if weight is not None:
        block = block._replace(weight=_weights(reader, weight, faults))
    good = None
    if faults := [(rows, cause) for rows, cause in faults if rows.any()]:
        bad = np.logical_or.reduce([rows for rows, _ in faults])
        row, cause = min((int(rows.argmax()), cause) for rows, cause in faults)
        line = place + row if isinstance(place, int) else int(place[row])
        reader.reject(stats, Location(0, line, cause), int(bad.sum()), len(bad))
        good = np.flatnonzero(~bad)
        weights = None if block.weight is None else block.weight[good]
        block = EdgeBlock(block.source.take(good), block.target.take(good), weights)
        scope_texts = [texts.take(good) for texts in scope_texts]
    stats.edges += len(block.source)
    if len(block.source):
        if reader.cell_log and kept is not None:
            reader.cell_log.add_columns(reader, kept, np.arange(len(block.source)) if good is None else good)
        yield ScopedBlock.of(block, *scope_texts) if scopes else block


def _checked_scopes(cells: Cells, faults: list[tuple[Array, str]]) -> Texts:
    """Scopes are checked as labels are, except that they may be missing. Those are empty, as they are in text."""
    values, missing = cells
    absent = np.zeros(len(values), bool) if missing is None else missing.copy()
    if not isinstance(values, Texts) and values.dtype.kind == "f":
        absent |= np.isnan(values)
    found: list[tuple[Array, str]] = []
    texts = Texts.decimal(checked_labels(cells, found))
    for rows, cause in found:
        if cause in (_MISSING, _EMPTY):
            absent |= rows
    faults.extend((rows & ~absent, cause) for rows, cause in found)
    if not absent.any():
        return texts
    starts = texts.offsets[:-1]
    return Texts.gathered(texts.data, starts, np.where(absent, starts, texts.offsets[1:]))


def cells_in(column: Any) -> Cells:
    """A column of NumPy, pandas or Polars, masked or not."""
    if isinstance(column, Texts):
        return Cells(column)
    if hasattr(column, "isna") and (missing := np.asarray(column.isna())).any():
        return Cells(np.where(missing, np.array(None), np.asarray(column.astype(object))))
    mask = getattr(column, "mask", None)
    return Cells(np.asarray(column), mask if isinstance(mask, np.ndarray) else None)


def words_in(values: Labels) -> Words:
    return Words.of_texts(values) if isinstance(values, Texts) else Words.of(cells_of(values))


def constant_labels(reader: Reader, text: str, count: int) -> Labels:
    """A column that a folder's name stands for."""
    if not text:
        raise reader.error("its folder stands for a missing label")
    number = whole_number(text)
    return (
        Texts.of([text.encode()]).take(np.zeros(count, int))
        if number is None or abs(number) > _INT64_MAX
        else np.full(count, number)
    )


def constant_weights(reader: Reader, text: str, count: int) -> Array:
    if not np.isfinite(number := number_of(text)):
        raise reader.error(f"its folder stands for the weight {excerpt(text)}, which is no number")
    return np.full(count, int(text) if text.lstrip("-").isdecimal() and len(text) < 19 else number)


def checked_labels(cells: Cells, faults: list[tuple[Array, str]]) -> Labels:
    values, missing = cells
    if missing is not None:
        faults.append((missing, _MISSING))
    if not isinstance(values, Texts):
        if values.dtype.kind == "f":
            whole = (np.abs(values) <= 2.0 ** (np.finfo(values.dtype).nmant + 1)) & (values == np.floor(values))
            faults.append((~whole, "a vertex label is missing, or is a float that is no exact integer"))
            return np.where(whole, values, 0).astype(np.int64)
        if values.dtype.kind in "ib" or (values.dtype.kind == "u" and values.max(initial=0) <= _INT64_MAX):
            return values.astype(np.int64, copy=False)
        if values.dtype.kind in "Mm":  # `tolist` would make integers of some
            faults.append((np.isnat(values), _MISSING))
            values = values.astype(str)
        values = Texts.decimal(values) if values.dtype.kind == "u" else labels_of(values.tolist(), faults)
    if isinstance(values, Texts):
        lengths = values.lengths()
        faults.append((lengths == 0 if missing is None else (lengths == 0) & ~missing, _EMPTY))
        faults.append((lengths > MAX_LABEL_BYTES, f"a label is longer than {MAX_LABEL_BYTES:,} bytes"))
        if values.bytes.min(initial=1) == 0:
            rows = values.offsets.searchsorted(np.flatnonzero(values.bytes == 0) + values.offsets[0], "right") - 1
            faults.append((np.isin(np.arange(len(values)), rows), "a label holds a NUL byte"))
    return values


def labels_of(items: list[Any], faults: list[tuple[Array, str]]) -> Labels:
    """Python objects as labels: integers if all are, or else their text."""
    kinds = set(map(type, items))
    if kinds == {str}:
        return Texts.of(item.encode(errors="backslashreplace") for item in items)
    if any(issubclass(kind, float | np.floating | Decimal | type(None)) for kind in kinds):
        absent = [item is None or (isinstance(item, float | np.floating | Decimal) and item != item) for item in items]
        faults.append((np.array(absent), _MISSING))
        items = [0 if gone else _whole(item) for item, gone in zip(items, absent, strict=True)]
        kinds = set(map(type, items))
    if all(issubclass(kind, Integral) for kind in kinds) and all(
        -_INT64_MAX - 1 <= f(items, default=0) <= _INT64_MAX for f in (min, max)
    ):
        return np.array(items, np.int64)
    return Texts.of(_spelt(item).encode(errors="backslashreplace") for item in items)


def _spelt(item: Any) -> str:
    if isinstance(item, bytes):
        return item.decode(errors="backslashreplace").replace("\0", "\\x00")
    if isinstance(item, tuple):  # or else NumPy's numbers would be spelt otherwise than Python's
        return str(tuple(part.item() if isinstance(part, np.generic) else part for part in item))
    return str(item)


def _whole(item: Any) -> Any:
    if isinstance(item, Decimal) and item.is_finite() and abs(item.adjusted()) < 100 and item == int(item):
        return int(item)
    return int(item) if isinstance(item, float | np.floating) and item.is_integer() else item


def _weights(reader: Reader, cells: Cells, faults: list[tuple[Array, str]]) -> Array:
    values, missing = cells
    if missing is not None:
        faults.append((missing, "the weight is missing"))
    if isinstance(values, Texts) or values.dtype.kind in "US":  # as beside text labels in one array
        values, is_bad = words_in(values).numbers()
        faults.append((is_bad > 0, "the weight is text that is no number (--weight names another column)"))
    if values.dtype.kind not in "iubfO":
        raise reader.error(f"the weights are {values.dtype}, not numbers; convert them, or choose others with --weight")
    if values.dtype.kind == "O":
        values = _numbers(reader, values.tolist(), faults)
    if values.dtype.kind == "f":
        faults.append((~np.isfinite(values), "the weight is missing or not finite"))
        return values.astype(np.float64, copy=False)
    if values.dtype == np.uint64:
        faults.append((values > _INT64_MAX, "the integer weight does not fit 64 bits"))
    return values.astype(np.int64, copy=False)


def _numbers(reader: Reader, items: list[Any], faults: list[tuple[Array, str]]) -> Array:
    kinds = set(map(type, items))
    if not kinds <= {int, float}:
        items = [_number(item) for item in items]
        if any(absent := [item is None for item in items]):
            faults.append((np.array(absent), "the weight is missing or not a number"))
            items = [item or 0 for item in items]
        kinds = set(map(type, items))
    if kinds == {float}:
        return np.array(items, np.float64)
    if any(huge := [type(item) is int and not -_INT64_MAX - 1 <= item <= _INT64_MAX for item in items]):
        faults.append((np.array(huge), "the integer weight does not fit 64 bits"))
        items = [0 if gone else item for item, gone in zip(items, huge, strict=True)]
    if float not in kinds:
        return np.array(items, np.int64)
    for item in items:
        if type(item) is int and abs(item) > EXACT_IN_FLOAT and float(item) != item:
            raise reader.error(f"{excerpt(str(item))}: {INEXACT}")
    return np.array(items, np.float64)


def _number(item: Any) -> int | float | None:
    if isinstance(item, Integral | np.bool_) or (isinstance(item, Decimal) and item.as_tuple().exponent == 0):
        return int(item)
    return float(item) if hasattr(item, "__float__") and not isinstance(item, str | bytes | complex) else None
