"""Checks columns of NumPy or Python values, and makes edge blocks of them."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, Array, EdgeBlock, Labels, Texts
from streammst.errors import excerpt
from streammst.readers.base import Reader, Sighting, Tally
from streammst.weights import EXACT_IN_FLOAT, INEXACT

_INT64_MAX = 2**63 - 1


class Cells(NamedTuple):
    """A column, and which of its rows hold nothing."""

    values: Labels
    missing: Array | None = None


def checked_block(
    reader: Reader, tally: Tally, first_row: int, source: Cells, target: Cells, weight: Cells | None
) -> Iterator[EdgeBlock]:
    """Yield the block of these columns, less its bad rows if those are skipped."""
    if len({len(cells.values) for cells in (source, target, weight) if cells is not None}) > 1:
        raise reader.error("the columns of a block differ in length", Sighting(0, first_row, ""))
    faults: list[tuple[Array, str]] = []
    block = EdgeBlock(_labels(source, faults), _labels(target, faults))
    if weight is not None:
        block = block._replace(weight=_weights(reader, weight, faults))
    if faults := [(rows, cause) for rows, cause in faults if rows.any()]:
        bad = np.logical_or.reduce([rows for rows, _ in faults])
        row, cause = min((int(rows.argmax()), cause) for rows, cause in faults)
        reader.reject(tally, Sighting(0, first_row + row, cause), int(bad.sum()))
        good = np.flatnonzero(~bad)
        weights = None if block.weight is None else block.weight[good]
        block = EdgeBlock(block.source.take(good), block.target.take(good), weights)
    tally.edges += len(block.source)
    if len(block.source):
        yield block


def _labels(cells: Cells, faults: list[tuple[Array, str]]) -> Labels:
    values, missing = cells
    if missing is not None:
        faults.append((missing, "a vertex label is missing"))
    if not isinstance(values, Texts):
        if values.dtype.kind == "f":
            whole = (np.abs(values) <= 2.0 ** (np.finfo(values.dtype).nmant + 1)) & (values == np.floor(values))
            faults.append((~whole, "a vertex label is missing, or is a float that is no exact integer"))
            return np.where(whole, values, 0).astype(np.int64)
        if values.dtype.kind in "iub" and values.max(initial=0) <= _INT64_MAX:
            return values.astype(np.int64, copy=False)
        values = Texts.decimal(values) if values.dtype.kind == "u" else labels_of(values.tolist(), faults)
    if isinstance(values, Texts):
        lengths = values.lengths()
        faults.append((lengths == 0 if missing is None else (lengths == 0) & ~missing, "a vertex label is empty"))
        faults.append((lengths > MAX_LABEL_BYTES, f"a label is longer than {MAX_LABEL_BYTES:,} bytes"))
        if not values.bytes.all():
            rows = values.offsets.searchsorted(np.flatnonzero(values.bytes == 0) + values.offsets[0], "right") - 1
            faults.append((np.isin(np.arange(len(values)), rows), "a label holds a NUL byte"))
    return values


def labels_of(items: list[Any], faults: list[tuple[Array, str]]) -> Labels:
    """Python objects as labels: integers if all are, or else their text."""
    kinds = set(map(type, items))
    if kinds == {str}:
        return Texts.of(item.encode(errors="backslashreplace") for item in items)
    if any(issubclass(kind, float | np.floating | type(None)) for kind in kinds):
        absent = [item is None or (isinstance(item, float | np.floating) and item != item) for item in items]
        faults.append((np.array(absent), "a vertex label is missing"))
        items = [0 if gone else _whole(item) for item, gone in zip(items, absent, strict=True)]
        kinds = set(map(type, items))
    if all(issubclass(kind, Integral) for kind in kinds) and all(
        -_INT64_MAX - 1 <= f(items, default=0) <= _INT64_MAX for f in (min, max)
    ):
        return np.array(items, np.int64)
    return Texts.of(
        (item.decode(errors="backslashreplace") if isinstance(item, bytes) else str(item)).encode() for item in items
    )


def _whole(item: Any) -> Any:
    return int(item) if isinstance(item, float | np.floating) and item.is_integer() else item


def _weights(reader: Reader, cells: Cells, faults: list[tuple[Array, str]]) -> Array:
    values, missing = cells
    if isinstance(values, Texts) or values.dtype.kind not in "iubfO":
        kind = "text" if isinstance(values, Texts) else values.dtype
        raise reader.error(f"the weights are {kind}, not numbers; convert them, or choose others with --weight")
    if missing is not None:
        faults.append((missing, "the weight is missing"))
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
    if isinstance(item, Integral | np.bool_):
        return int(item)
    return float(item) if hasattr(item, "__float__") and not isinstance(item, str | bytes | complex) else None
