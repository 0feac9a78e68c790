"""Tables in memory, as frames."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from streammst.edges import Array, slices
from streammst.readers.base import Piece, Reader
from streammst.readers.binary.arrays import ArrayFrame
from streammst.readers.binary.arrow import ArrowFrame, joined_batches
from streammst.readers.cells import Cells, cells_in
from streammst.readers.frames import Frame, Slab, content_of, parts_by_text, rows_of_width
from streammst.readers.meaning.dense import is_name
from streammst.readers.meaning.names import name_the_ends
from streammst.readers.meaning.table import Column, Table, sample_rows
from streammst.readers.objects.kinds import is_a, is_array
from streammst.readers.objects.lengths import lengths_in
from streammst.readers.sample import longest_whole_cell, sample_of

OBJECTS_A_BLOCK = 1 << 12
_DUCKDB_ROWS = 512  # of a batch, if its cells may be of any length
_DUCKDB_LONG_TYPES = ("varchar", "blob", "list", "array", "struct", "map", "union")


def objects(items: Any) -> Array:
    return np.fromiter(items, object, len(items))


def frame_of(reader: Reader, value: Any) -> Frame | None:
    if is_array(value):
        is_empty = value.shape == (0,) and not value.dtype.names
        return ArrayFrame(reader, np.empty((0, 2), int) if is_empty else _plain(value))
    if is_a(value, "torch", "Tensor"):
        return ArrayFrame(reader, value.detach().cpu().numpy())
    if is_a(value, "pandas", "Series"):
        return _of_series(reader, value)
    if is_a(value, "pandas", "DataFrame"):
        return _of_pandas(reader, value)
    if is_a(value, "polars", "LazyFrame"):
        return frame_of(reader, value.collect_batches() if hasattr(value, "collect_batches") else value.collect())
    if hasattr(value, "__arrow_c_stream__"):
        pyarrow = reader.job.load("pyarrow", "an Arrow table")
        if is_a(value, "duckdb", "DuckDBPyRelation"):
            return _of_duckdb(reader, value)
        try:
            batches = pyarrow.RecordBatchReader.from_stream(value)
        except pyarrow.ArrowException as error:
            raise reader.error(f"it is no table of columns ({error})") from None
        return ArrowFrame(reader, batches.schema, batches)
    if isinstance(value, Mapping) and (reader.settings.kind == "points" or _holds_columns(value)):
        columns = [column if hasattr(column, "dtype") else objects(column) for column in value.values()]
        return ColumnFrame(reader, [*map(str, value)], [getattr(column, "array", column) for column in columns])
    return None


def _of_duckdb(reader: Reader, relation: Any) -> Frame:
    """Left to itself, DuckDB makes batches of a million rows, however long they are."""
    open_batches = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader  # its older name
    if {kind.id for kind in relation.types}.isdisjoint(_DUCKDB_LONG_TYPES):
        batches = open_batches(rows_of_width(reader, len(relation.types) // 3))
        return ArrowFrame(reader, batches.schema, batches)
    batches = open_batches(_DUCKDB_ROWS)
    return ArrowFrame(reader, batches.schema, joined_batches(batches, 2 * reader.job.budget.block_bytes))


def _plain(array: Any) -> Any:
    return np.asarray(array) if isinstance(array, np.matrix) else array


def _holds_columns(value: Mapping[Any, Any]) -> bool:
    """Whether a dict is like {"source": [...], "target": [...]}, and no adjacency list."""
    if not (2 <= len(value) <= 200 and all(isinstance(key, str) for key in value)):
        return False
    return all(hasattr(v, "__len__") and not isinstance(v, Mapping | str) for v in value.values()) and (
        name_the_ends(list(value)) or ("weight" in value and len(set(map(len, value.values()))) == 1)
    )


def _of_series(reader: Reader, series: Any) -> Frame | None:
    """Weights by their pairs. A series that holds the edges themselves is read as any iterable."""
    if len(series) and isinstance(series.iloc[0], tuple | list | Mapping):
        return None
    index = series.index
    if index.nlevels == 1 and len(index) and isinstance(index[0], tuple):
        index = sys.modules["pandas"].MultiIndex.from_tuples(index)
    if index.nlevels < 2:
        raise reader.error("a series needs the two ends in its index, as groupby or stack leave them")
    frame = series.set_axis(index).to_frame("weight" if series.name is None else series.name)
    return _of_pandas(reader, frame)


def _of_pandas(reader: Reader, frame: Any) -> Frame:
    index, is_numbered = frame.index, all(isinstance(name, int | np.integer) for name in frame.columns)
    headers: list[str | None] = [*map(str, frame.columns)]
    levels = range(index.nlevels if _has_labels_in_index(reader, frame, is_numbered) else 0)
    if is_numbered and not (levels and index.equals(frame.columns)):
        headers = [None] * len(headers)
    headers += ["" if index.names[level] is None else str(index.names[level]) for level in levels]
    columns = [*(_Lazy(frame, i) for i in range(frame.shape[1])), *(_Level(index, level) for level in levels)]
    return _PandasFrame(reader, headers, columns, frame)


def _has_labels_in_index(reader: Reader, frame: Any, is_numbered: bool) -> bool:
    """An unnamed range says nothing of edges. It labels points and the rows of a matrix, unless it counts from 0."""
    index = frame.index
    if not is_a(index, "pandas", "RangeIndex") or index.name is not None:
        return True
    if reader.settings.reads_cells:
        return bool(index.start != 0 or index.step != 1)
    if reader.table is not None:  # a later block is read like the first
        return reader.reading.kind == "points" and any(
            column.origin == "index" and column.number >= frame.shape[1] for column in reader.table.columns
        )
    if index.start == 0 and index.step == 1:
        return False
    headers = [str(name) for name in frame.columns]
    if reader.settings.kind == "points":
        return reader.settings.label is None and not any(map(is_name, headers))
    return len(index) == len(headers) and (is_numbered or headers == [str(label) for label in index])


class _Lazy:
    """A data frame's column, which is taken out only if it is needed."""

    def __init__(self, frame: Any, number: int) -> None:
        self._frame, self._number = frame, number

    def __len__(self) -> int:
        return len(self._frame)

    def __getitem__(self, rows: slice) -> Any:
        return self._frame.iloc[rows, self._number].array


class _Level(_Lazy):
    def __getitem__(self, rows: slice) -> Any:
        return self._frame[rows].get_level_values(self._number).array


class ColumnFrame(Frame):
    """Columns that can be sliced. Those from `own` on are an index."""

    def __init__(
        self, reader: Reader, headers: Sequence[str | None], columns: Sequence[Any], own: int | None = None
    ) -> None:
        if len(set(map(len, columns))) > 1:
            raise reader.error("the columns of a block differ in length")
        self._reader, self._columns, self._length = reader, columns, len(columns[0]) if columns else 0
        self._longest = longest_whole_cell(headers)
        described = [Column(i, header, partial(self._first_cells, i)) for i, header in enumerate(headers)]
        for column in described[len(described) if own is None else own :]:
            column.origin = "index"
        for column, values in zip(described[:8], columns, strict=False):
            column.declared = content_of(dtype) if hasattr(dtype := values[0:0].dtype, "kind") else None
            if (
                getattr(dtype, "kind", "") == "O"
                and self._length
                and np.ndim(values[0:1][0]) == 1
                and not isinstance(values[0:1][0], tuple)
            ):
                column.declared = "lists"
        self.table = Table(described, self._length)

    def _first_cells(self, number: int) -> list[str]:
        if self.table.columns[number].declared == "lists":
            return ["<list>"] * min(self._length, sample_rows(len(self._columns)))
        column = self._columns[number][0 : sample_rows(len(self._columns))]
        parts = parts_by_text(self._reader, len(column), [lengths_in(column)])
        return sample_of((column[part] for part in parts), self._longest)

    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        return column_batches(self._reader, [self._columns[number] for number in numbers])


class _PandasFrame(ColumnFrame):
    def __init__(self, reader: Reader, headers: Sequence[str | None], columns: Sequence[Any], frame: Any) -> None:
        super().__init__(reader, headers, columns, frame.shape[1])
        self._frame = frame

    def slabs(self, numbers: Sequence[int], label: int | None) -> Iterator[Slab]:
        """Taking columns one by one would cost more than their values, in a wide frame."""
        dtypes = self._frame.dtypes.tolist()
        if not all(i < len(dtypes) and isinstance(dtypes[i], np.dtype) and dtypes[i].kind in "iufb" for i in numbers):
            yield from super().slabs(numbers, label)
            return
        for rows in slices(self._length, rows_of_width(self._reader, len(numbers))):
            values = (
                self._frame.iloc[rows].iloc[:, list(numbers)].to_numpy(np.result_type(*{dtypes[i] for i in numbers}))
            )
            if label is None:
                yield Slab([Cells(values)], None)
                continue
            labels = self._columns[label][rows]
            for part in parts_by_text(self._reader, len(values), [lengths_in(labels)]):
                yield Slab([Cells(values[part])], cells_in(labels[part]))


def _shown_cells(column: Any) -> Cells:
    """As `cells_in`, but pandas' floats and dates keep their type where some are missing."""
    kind = getattr(column.dtype, "kind", "O") if hasattr(column, "isna") else "O"
    if kind == "M":
        return Cells(np.asarray(column.tz_localize(None) if hasattr(column, "tz_localize") else column))
    return Cells(np.asarray(column)) if kind == "f" else cells_in(column)


def column_batches(reader: Reader, columns: Sequence[Any]) -> Iterator[list[Cells]]:
    kinds = {getattr(getattr(column[0:0], "dtype", None), "kind", "i") for column in columns}
    rows = reader.job.budget.block_rows
    rows = min(
        rows_of_width(reader, len(columns)) if len(columns) > 3 else rows,
        rows if kinds <= set("iuf") else 4 * OBJECTS_A_BLOCK,
    )
    if reader.reading.kind == "points" and "O" in kinds and len(columns[0]):  # a cell may be a whole point
        rows = min(rows, rows_of_width(reader, sum(np.size(column[0:1][0]) for column in columns)))
    decode = _shown_cells if reader.settings.reads_cells else cells_in
    for piece in slices(len(columns[0]), rows):
        stretches = [column[piece] for column in columns]
        for part in parts_by_text(reader, piece.stop - piece.start, map(lengths_in, stretches)):
            batch = [decode(stretch[part]) for stretch in stretches]
            if shapes := [c.values.shape for c in batch if isinstance(c.values, np.ndarray) and c.values.ndim != 1]:
                raise reader.error(f"a column has one dimension, and this one has shape {shapes[0]}")
            yield batch
        reader.job.advance(piece.stop - piece.start)
