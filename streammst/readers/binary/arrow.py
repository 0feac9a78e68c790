"""Arrow record batches as a frame, from a table in memory, an IPC file or a Parquet file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from streammst.edges import Array, Texts, slices
from streammst.readers.base import Piece, Reader
from streammst.readers.cells import Cells
from streammst.readers.frames import Frame, parts_by_text
from streammst.readers.meaning.table import Column, Content, Table, cells_of, sample_rows


def table_of(schema: Any, first_cells: Callable[[int], list[str]], length: int | None) -> Table:
    index = []
    with suppress(KeyError, TypeError, ValueError):
        index = list(schema.pandas_metadata["index_columns"])
    columns = []
    for i, field in enumerate(schema):
        is_unnamed = field.name.startswith("__index_level_")
        origin: Any = "index" if is_unnamed or field.name in index else "rows"
        columns.append(
            Column(i, "" if is_unnamed else field.name, partial(first_cells, i), _content_of(field.type), origin)
        )
    return Table(columns, length)


def row_names_of(schema: Any, length: int | None) -> range | None:
    """Of a RangeIndex, pandas saves only the bounds. They are stale if rows were dropped since."""
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        (index,) = schema.pandas_metadata["index_columns"]
        names = range(index["start"], index["stop"], index["step"])
        return names if length in (None, len(names)) else None
    return None


def _content_of(kind: Any) -> Content | None:
    from pyarrow import types

    if types.is_nested(getattr(kind, "storage_type", kind)):
        return "lists"
    if types.is_fixed_size_binary(kind):
        return "text"
    return "integers" if types.is_integer(kind) else "dates" if types.is_temporal(kind) else None


def first_cells_of(column: Any) -> list[str]:
    if _content_of(column.type) in ("lists", "dates"):  # which may be large, or need pandas
        return [f"<{column.type}>"] * len(column)
    return cells_of(column.to_pylist())


class ArrowFrame(Frame):
    """A stream of batches, which can be read once."""

    is_rereadable = False

    def __init__(self, reader: Reader, schema: Any, batches: Iterable[Any], length: int | None = None) -> None:
        self._reader, self._batches, self._width = reader, iter(batches), len(schema)
        self._taken: list[Any] = []
        self.table = table_of(schema, self._first_cells, length)
        if self._take_sample():
            self.table.length = sum(map(len, self._taken))
        self.row_names = row_names_of(schema, self.table.length)

    def _take_sample(self) -> bool:
        """Returns whether it is all that there is."""
        for batch in filter(len, self._batches):
            self._taken.append(batch)
            if sum(map(len, self._taken)) > sample_rows(self._width):
                return False
        return True

    def _first_cells(self, number: int) -> list[str]:
        count = sample_rows(self._width)
        return [cell for batch in self._taken for cell in first_cells_of(batch.column(number)[:count])][:count]

    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        job, taken = self._reader.job, self._taken
        for batch in chain((taken.pop(0) for _ in range(len(taken))), self._batches):
            width = sum(max(1, batch.column(number).nbytes // (8 * max(len(batch), 1))) for number in numbers)
            for rows in slices(len(batch), max(1, job.budget.block_rows // max(1, width // 3))):
                columns = [batch.column(number)[rows] for number in numbers]
                for part in parts_by_text(self._reader, rows.stop - rows.start, map(_text_lengths, columns)):
                    yield [arrow_cells(column[part]) for column in columns]
                job.advance((rows.stop - rows.start) * self._reader.reads_objects)


def _text_lengths(column: Any, rows: Array | None = None) -> Array | None:
    """Return the bytes that each cell decodes to, or each of `rows`, if the column holds text or bytes."""
    from pyarrow import types

    column = getattr(column, "storage", column)
    kind = column.type
    if not len(column):
        return None
    if types.is_dictionary(kind):
        return _text_lengths(column.dictionary, np.asarray(arrow_cells(column.indices).values, np.intp))
    picked = slice(None) if rows is None else rows.clip(0, len(column) - 1)  # A null's code may be anything.
    stop = column.offset + len(column)
    if types.is_fixed_size_binary(kind):
        return np.broadcast_to(kind.byte_width, len(column))[picked]
    if types.is_string_view(kind) or types.is_binary_view(kind):  # A view is four words, and the first is its length.
        return np.frombuffer(column.buffers()[1], np.uint32, 4 * stop)[4 * column.offset :: 4][picked]
    is_large = types.is_large_string(kind) or types.is_large_binary(kind)
    if is_large or types.is_string(kind) or types.is_binary(kind):
        offsets: Array = np.frombuffer(column.buffers()[1], np.int64 if is_large else np.int32, stop + 1)
        lengths: Array = offsets[column.offset + 1 :][picked] - offsets[column.offset : -1][picked]
        return lengths
    return None


def arrow_cells(column: Any) -> Cells:
    import pyarrow as pa

    if isinstance(column.type, pa.BaseExtensionType):
        column = column.storage
    if pa.types.is_dictionary(column.type):
        if pa.types.is_string_view(column.type.value_type):  # Polars', which Arrow can't decode as they are
            column = pa.DictionaryArray.from_arrays(column.indices, column.dictionary.cast(pa.large_string()))
        column = column.dictionary_decode()
    if pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    if (
        _content_of(column.type) == "lists"
        and hasattr(column, "value_lengths")
        and len(column)
        and not column.null_count
    ):
        lengths, inner = arrow_cells(column.value_lengths()).values, arrow_cells(column.flatten())
        if isinstance(inner.values, np.ndarray) and len(np.unique(np.asarray(lengths))) == 1:  # a point in each
            return Cells(inner.values.reshape(len(column), -1), inner.missing)
    if pa.types.is_boolean(column.type):
        numbers = arrow_cells(column.cast(pa.uint8()))
        return numbers._replace(values=np.asarray(numbers.values).view(bool))
    if pa.types.is_decimal(column.type):
        with suppress(pa.ArrowInvalid):  # unless some are fractions, or too large
            column = column.cast(pa.int64())
    validity, *buffers = column.buffers()
    start, stop, missing = column.offset, column.offset + len(column), None
    if column.null_count and validity is not None:
        bits = np.frombuffer(validity, np.uint8)[start // 8 : -(-stop // 8)]
        missing = np.unpackbits(bits, bitorder="little")[start % 8 :][: len(column)] == 0
    # Buffers are read directly: to_numpy would import pandas, and turn integers with nulls into floats.
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        offsets = np.frombuffer(buffers[0], np.int32 if pa.types.is_string(column.type) else np.int64, stop + 1)
        return Cells(Texts(np.frombuffer(buffers[1] or b"", np.uint8), offsets[start:].astype(np.int64)), missing)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        kind = "f" if pa.types.is_floating(column.type) else "i" if pa.types.is_signed_integer(column.type) else "u"
        return Cells(np.frombuffer(buffers[0], f"{kind}{column.type.bit_width // 8}", stop)[start:], missing)
    if pa.types.is_fixed_size_binary(column.type):
        size = column.type.byte_width
        digits = np.frombuffer(memoryview(buffers[0])[size * start : size * stop].hex().encode(), np.uint8)
        return Cells(Texts(digits, np.arange(len(column) + 1) * 2 * size), missing)
    return Cells(np.fromiter(column.to_pylist(), object, len(column)))
