"""How many bytes the cells of an Arrow column decode to, found without decoding them."""

from __future__ import annotations

from typing import Any

import numpy as np

from streammst.edges import Array


def text_lengths(column: Any, rows: Array | None = None) -> Array | None:
    """Return the bytes that each cell decodes to, or each of `rows`, if the column holds text or bytes."""
    from pyarrow import types

    if not len(column):
        return None
    if hasattr(column, "chunks"):
        return _of_chunks(column.chunks, np.arange(len(column)) if rows is None else rows)
    column = getattr(column, "storage", column)
    kind = column.type
    picked = slice(None) if rows is None else rows.clip(0, len(column) - 1)  # A null's code may be anything.
    stop = column.offset + len(column)
    if types.is_dictionary(kind):
        return text_lengths(column.dictionary, integers_in(column.indices)[picked].astype(np.intp))
    if types.is_run_end_encoded(kind):
        return text_lengths(column.values, runs_of(column)[picked])
    if types.is_fixed_size_binary(kind):  # A byte is spelt as two digits.
        return np.broadcast_to(2 * kind.byte_width, len(column))[picked]
    if is_view(kind):  # A view is four words, and the first is its length.
        return np.frombuffer(column.buffers()[1], np.uint32, 4 * stop)[4 * column.offset :: 4][picked]
    is_large = types.is_large_string(kind) or types.is_large_binary(kind)
    if is_large or types.is_string(kind) or types.is_binary(kind):
        offsets: Array = np.frombuffer(column.buffers()[1], np.int64 if is_large else np.int32, stop + 1)
        lengths: Array = offsets[column.offset + 1 :][picked] - offsets[column.offset : -1][picked]
        return lengths
    return None


def _of_chunks(chunks: list[Any], rows: Array) -> Array | None:
    starts = np.cumsum([0, *map(len, chunks)])
    owners = starts.searchsorted(rows, "right") - 1
    lengths = np.zeros(len(rows), np.int64)
    for number in np.unique(owners).tolist():
        is_owned = owners == number
        if (found := text_lengths(chunks[number], rows[is_owned] - starts[number])) is None:
            return None
        lengths[is_owned] = found
    return lengths


def is_view(kind: Any) -> bool:
    from pyarrow import types

    return bool(types.is_string_view(kind) or types.is_binary_view(kind))


def integers_in(column: Any) -> Array:
    """Return a column of integers as it is stored, with any value for a null. `to_numpy` would import pandas."""
    from pyarrow import types

    dtype = f"{'i' if types.is_signed_integer(column.type) else 'u'}{column.type.bit_width // 8}"
    return np.frombuffer(column.buffers()[1], dtype, column.offset + len(column))[column.offset :]


def runs_of(column: Any) -> Array:
    """Return the run that each row of a run-end encoded column lies in."""
    ends = integers_in(column.run_ends)
    return ends.searchsorted(np.arange(column.offset, column.offset + len(column), dtype=ends.dtype), "right")
