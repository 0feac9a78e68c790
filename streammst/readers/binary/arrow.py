"""Arrow record batches as a frame, from a table in memory, an IPC file or a Parquet file."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from streammst.edges import Texts, slices
from streammst.readers.base import Piece, Reader
from streammst.readers.binary.bulky import UNSEEN_CELL
from streammst.readers.binary.lengths import is_view, runs_of, text_lengths
from streammst.readers.cells import Cells
from streammst.readers.frames import Frame, parts_by_text
from streammst.readers.meaning.table import Column, Content, Table, cells_of, sample_rows
from streammst.readers.sample import longest_whole_cell, sample_of
from streammst.runtime.sizes import MIB

SAMPLE_BYTES = 8 * MIB  # of the batches between the first and the last that are kept for their first rows
_COLUMN_BYTES = 500  # that Arrow's objects take for one column of a batch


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
        columns[-1].other_type = _other_type(field.type)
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

    if types.is_run_end_encoded(kind):
        kind = kind.value_type
    if types.is_nested(getattr(kind, "storage_type", kind)):
        return "lists"
    if types.is_fixed_size_binary(kind):
        return "text"
    return "integers" if types.is_integer(kind) else "dates" if types.is_temporal(kind) else None


def _other_type(kind: Any) -> str | None:
    from pyarrow import types

    while types.is_dictionary(kind) or types.is_run_end_encoded(kind):
        kind = kind.value_type
    is_text = types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind)
    return None if is_text or types.is_integer(kind) or types.is_floating(kind) or types.is_null(kind) else str(kind)


def first_values_of(reader: Reader, column: Any) -> Iterator[list[Any]]:
    """Yield the cells of a few rows as Python's values, a block's worth of text at a time."""
    if _content_of(column.type) in ("lists", "dates"):  # which may be large, or need pandas
        yield [f"<{column.type}>"] * len(column)
        return
    for part in parts_by_text(reader, len(column), [text_lengths(column)]):
        yield column[part].to_pylist()


def decoded_parts(reader: Reader, columns: Sequence[Any]) -> Iterator[list[Cells]]:
    """Yield Arrow columns of one length, in parts that each decode to about a block's worth of text."""
    decode = _shown_cells if reader.settings.reads_cells else arrow_cells
    for part in parts_by_text(reader, len(columns[0]), map(text_lengths, columns)):
        yield [decode(column[part]) for column in columns]


def _shown_cells(column: Any) -> Cells:
    """As `arrow_cells`, with no Python object for each date or decimal. A time with a zone is as its clock shows it."""
    import pyarrow as pa

    kind = column.type
    if pa.types.is_decimal(kind):
        return arrow_cells(column.cast(pa.string()))
    if not (pa.types.is_date(kind) or pa.types.is_timestamp(kind)):
        return arrow_cells(column)
    if getattr(kind, "tz", None):
        from pyarrow import compute

        column = compute.local_timestamp(column)
    unit = "D" if pa.types.is_date32(kind) else getattr(kind, "unit", "ms")
    ticks, missing = arrow_cells(column.view(pa.int32() if unit == "D" else pa.int64()))
    return Cells(np.asarray(ticks).astype(f"M8[{unit}]"), missing)


def joined_batches(batches: Iterable[Any], size: int) -> Iterator[Any]:
    """Join small batches into ones of up to `size` bytes. Each batch costs time downstream, however few its rows."""
    import pyarrow

    waiting: list[Any] = []
    waiting_bytes = 0
    for batch in batches:
        batch_bytes = batch.get_total_buffer_size() + _COLUMN_BYTES * batch.num_columns
        if waiting and waiting_bytes + batch_bytes > size:
            yield pyarrow.concat_batches(waiting)
            waiting.clear()
            waiting_bytes = 0
        if 2 * batch_bytes > size and not waiting:
            yield batch
        else:
            waiting.append(batch)
            waiting_bytes += batch_bytes
    if waiting:
        yield pyarrow.concat_batches(waiting)


class ArrowFrame(Frame):
    """A stream of batches, which can be read once. They lack the columns `unseen`, which `schema` has."""

    is_rereadable = False

    def __init__(self, reader: Reader, schema: Any, batches: Iterable[Any], unseen: Collection[int] = ()) -> None:
        self._reader = reader
        self._batches = iter(batches)
        self._width = len(schema)
        self._places = {number: i for i, number in enumerate(n for n in range(len(schema)) if n not in unseen)}
        self._longest = longest_whole_cell(schema.names)
        self._taken: list[Any] = []
        self.table = table_of(schema, self._first_cells, None)
        if self._take_sample():
            self.table.length = sum(map(len, self._taken))
        self.row_names = row_names_of(schema, self.table.length)

    def _take_sample(self) -> bool:
        """Returns whether it is all that there is."""
        rows = 0
        size = 0  # from above, since batches may share their buffers
        for batch in filter(len, self._batches):
            self._taken.append(batch)
            rows += len(batch)
            if rows > sample_rows(self._width) or (size > SAMPLE_BYTES and self._is_sample_large()):
                return False
            size += batch.get_total_buffer_size()
        return True

    def _is_sample_large(self) -> bool:
        import pyarrow

        size = pyarrow.Table.from_batches(self._taken).get_total_buffer_size()
        return bool(size - self._taken[0].get_total_buffer_size() > SAMPLE_BYTES)

    def _first_values(self, number: int) -> Iterator[list[Any]]:
        count = sample_rows(self._width)
        for batch in self._taken:
            rows = min(count, len(batch))
            count -= rows
            if number in self._places:
                yield from first_values_of(self._reader, batch.column(self._places[number])[:rows])
            else:
                yield [UNSEEN_CELL] * rows

    def _first_cells(self, number: int) -> list[str]:
        return sample_of(self._first_values(number), self._longest)

    def whole_cells(self, number: int) -> list[str]:
        return cells_of(chain.from_iterable(self._first_values(number)))

    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        job, taken = self._reader.job, self._taken
        for batch in chain((taken.pop(0) for _ in range(len(taken))), self._batches):
            columns = [batch.column(self._places[number]) for number in numbers]
            width = sum(max(1, _bytes_of_rows(column) // (8 * max(len(batch), 1))) for column in columns)
            for rows in slices(len(batch), max(1, job.budget.block_rows // max(1, width // 3))):
                yield from decoded_parts(self._reader, [column[rows] for column in columns])
                job.advance((rows.stop - rows.start) * self._reader.reads_objects)


def _bytes_of_rows(column: Any) -> int:
    """Return a column's size, less any dictionary, which may be that of a whole table."""
    return int(getattr(column, "indices", column).nbytes)


def _taken(values: Any, codes: Any) -> Any:
    """Return `values.take(codes)`. Arrow has no such kernel for views, and a cast would copy all their text."""
    import pyarrow as pa

    if not is_view(values.type):
        return values.take(codes)
    validity, views, *texts = values.buffers()
    as_bytes = pa.Array.from_buffers(pa.binary(16), len(values), [validity, views], offset=values.offset).take(codes)
    return pa.Array.from_buffers(values.type, len(as_bytes), [*as_bytes.buffers(), *texts])


def arrow_cells(column: Any) -> Cells:
    import pyarrow as pa

    if isinstance(column.type, pa.BaseExtensionType):
        column = column.storage
    if pa.types.is_run_end_encoded(column.type):
        runs = pa.Array.from_buffers(pa.int64(), len(column), [None, pa.py_buffer(runs_of(column))])
        column = _taken(column.values, runs)
    if pa.types.is_dictionary(column.type):
        column = _taken(column.dictionary, column.indices)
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
