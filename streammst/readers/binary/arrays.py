"""Arrays as frames: NumPy's, Dask's, HDF5's and those in .npy files. They need only a shape, a type and slices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from streammst.edges import Array, slices
from streammst.readers.base import Piece, Reader
from streammst.readers.cells import Cells, cells_in
from streammst.readers.dense.blocks import Layout, Matrix, Strip, Wanted, stretches_in
from streammst.readers.dense.cells import numbers_of
from streammst.readers.frames import Frame, Slab, array_lengths, content_of, parts_by_text
from streammst.readers.meaning.reading import Reading
from streammst.readers.meaning.table import Column, Table, sample_rows
from streammst.readers.sample import LONG_CELL, sample_of

_MOST_COLUMNS = 1000
_MOST_CELLS, _CELL_BYTES = 1 << 18, 40  # of a strip of a matrix; a cell may be copied, and kept as an edge
_ITEM_BYTES = 600  # that a solver needs beside them


class ArrayFrame(Frame):
    """`size` is the progress that all of the array stands for."""

    def __init__(self, reader: Reader, array: Any, size: int | None = None) -> None:
        self._reader, self.array, self._size = reader, array, size
        self._names, shape = array.dtype.names, array.shape
        if any(length != length for length in shape):  # Dask's, after a filter
            shape = array.compute_chunk_sizes().shape
        self._condensed = Layout.condensed(shape[0]) if len(shape) == 1 and not self._names else None
        is_column = reader.settings.kind == "points" or reader.settings.lists_vertices or reader.settings.reads_cells
        if (
            self._condensed
            and not is_column
            and reader.settings.kind in (None, "matrix", "adjacency")
            and array.dtype.kind in "iuf"
        ):
            reasons = {"kind": "it is a vector as long as SciPy's condensed distances"}
            self.table, self.known_reading = Table([]), Reading(reader.settings.kind or "matrix", reasons=reasons)
            return
        if len(shape) == 1 and not self._names and is_column:
            self.array, shape, self._condensed = _Column(array), (shape[0], 1), None
        if len(shape) != (1 if self._names else 2):
            raise reader.error(f"an array of shape {shape} is no table, and no condensed matrix of distances")
        self._width = len(self._names) if self._names else shape[1]
        headers = self._names or [None] * min(self._width, _MOST_COLUMNS)
        columns = [
            Column(i, header, partial(self._first_cells, i), content_of(array.dtype[i] if header else array.dtype))
            for i, header in enumerate(headers)
        ]
        self.table = Table(columns, shape[0], may_transpose=not self._names, width=self._width)

    @cached_property
    def _head(self) -> Any:
        rows = slice(0, min(self.array.shape[0], sample_rows(min(self._width, _MOST_COLUMNS))))
        return np.asanyarray(self.array[rows] if self._names else self.array[rows, 0 : min(self._width, _MOST_COLUMNS)])

    def _first_cells(self, number: int) -> list[str]:
        column = self._column(self._head, number)
        parts = parts_by_text(self._reader, len(column), [array_lengths(column)])
        return sample_of((column[part] for part in parts), LONG_CELL)

    def _column(self, rows: Array, number: int) -> Array:
        column: Array = rows[self._names[number]] if self._names else rows[:, number]
        return column

    def _blocks(self) -> Iterator[Array]:
        """All columns, a block of rows at a time."""
        job, length = self._reader.job, self.array.shape[0]
        row_bytes = self.array.dtype.itemsize * math.prod(self.array.shape[1:])
        for piece in slices(
            length, max(1, min(job.budget.block_rows, 2 * job.budget.block_bytes // max(row_bytes, 1)))
        ):
            rows = self.array[piece]
            rows = rows if hasattr(rows, "mask") else np.asarray(rows)
            fields = [rows[name] for name in self._names] if self._names else [rows]
            # These two kinds keep their text outside the array.
            lengths = (array_lengths(field) for field in fields if field.dtype.kind in "OT")
            for part in parts_by_text(self._reader, len(rows), lengths):
                yield rows[part]
            job.advance(len(rows) if self._size is None else self._size * len(rows) // length)

    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        return ([cells_in(self._column(rows, number)) for number in numbers] for rows in self._blocks())

    def slabs(self, numbers: Sequence[int], label: int | None) -> Iterator[Slab]:
        if self._names:
            yield from super().slabs(numbers, label)
            return
        chosen = slice(None) if list(numbers) == list(range(self._width)) else list(numbers)
        for rows in self._blocks():
            yield Slab([cells_in(rows[:, chosen])], None if label is None else cells_in(rows[:, label]))

    def matrix(self, reader: Reader) -> Matrix | None:
        """Rows come in a shuffled order, in which items that are sorted cost no more than others."""
        if self._names or reader.reading.label is not None:
            return None
        layout, array = self._condensed or Layout(self._width), self.array
        if getattr(array, "is_by_column", False) and not self._condensed:
            array, reader.reading.half = (
                _Transposed(array),
                {"lower": "upper", "upper": "lower"}.get(reader.reading.half, "both"),
            )
        offsets, budget = layout.offsets(), reader.job.budget
        spare = budget.share(0.6) - _ITEM_BYTES * layout.items
        cells = max(budget.block_rows, min(_MOST_CELLS, spare // (_CELL_BYTES * (budget.threads + 1))))
        cuts = np.unique([*offsets.searchsorted(np.arange(0, offsets[-1], cells)), 0, layout.items])
        order = np.arange(len(cuts) - 1)
        if not getattr(array, "chunks", None):  # which are unpacked, or computed, whole
            np.random.default_rng(0).shuffle(order)

        def strips(wanted: Wanted) -> Iterator[Strip]:
            hold = budget.hold(
                _CELL_BYTES * (budget.threads + 1) * min(int(offsets[-1]), cells - budget.block_rows),
                "the matrix's rows",
            )
            stretches = np.stack([cuts[order], cuts[order + 1]], 1).tolist()
            if wanted.rows is not None:
                stretches = [part for stretch in stretches for part in stretches_in(wanted.rows, *stretch)]
            for first, stop in stretches:
                given = cells_in(
                    array[slice(*offsets[[first, stop]].tolist()) if self._condensed else slice(first, stop)]
                )
                values = numbers_of(reader, Cells(np.reshape(given[0], (-1, 1)), given.missing), first)  # type: ignore[arg-type]
                yield Strip(first, stop - first, values.ravel(), array.dtype.kind != "f")
            del hold

        return Matrix(layout, None, strips, True, True)

    def transposed(self) -> Frame:
        return ArrayFrame(self._reader, _Transposed(self.array), self._size)


class _Column:
    def __init__(self, vector: Any) -> None:
        self._vector, self.dtype, self.shape = vector, vector.dtype, (len(vector), 1)

    def __getitem__(self, index: Any) -> Any:
        return np.asanyarray(self._vector[index[0] if isinstance(index, tuple) else index])[:, None]


class _Transposed:
    def __init__(self, array: Any) -> None:
        self._array, self.dtype, self.shape = array, array.dtype, array.shape[::-1]

    def __getitem__(self, rows: slice) -> Any:
        return np.asanyarray(self._array[0 : self.shape[1], rows]).T
