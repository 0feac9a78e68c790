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
from streammst.readers.frames import Frame, content_of
from streammst.readers.meaning.table import Column, Table, cells_of, sample_rows

_MOST_COLUMNS = 2000


class ArrayFrame(Frame):
    """`size` is the progress that all of the array stands for."""

    def __init__(self, reader: Reader, array: Any, size: int | None = None) -> None:
        self._reader, self.array, self._size = reader, array, size
        self._names, shape = array.dtype.names, array.shape
        if len(shape) != (1 if self._names else 2) or any(length != length for length in shape):
            raise reader.error(f"expected a row for each edge, and the array's shape is {shape}")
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
        return cells_of(self._column(self._head, number))

    def _column(self, rows: Array, number: int) -> Array:
        column: Array = rows[self._names[number]] if self._names else rows[:, number]
        return column

    def slabs(self) -> Iterator[Array]:
        """All columns, a block of rows at a time."""
        job, length = self._reader.job, self.array.shape[0]
        row_bytes = self.array.dtype.itemsize * math.prod(self.array.shape[1:])
        for piece in slices(
            length, max(1, min(job.budget.block_rows, 2 * job.budget.block_bytes // max(row_bytes, 1)))
        ):
            rows = self.array[piece]
            yield rows if hasattr(rows, "mask") else np.asarray(rows)
            job.advance(len(rows) if self._size is None else self._size * len(rows) // length)

    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        return ([cells_in(self._column(rows, number)) for number in numbers] for rows in self.slabs())

    def transposed(self) -> Frame:
        return ArrayFrame(self._reader, _Transposed(self.array), self._size)


class _Transposed:
    def __init__(self, array: Any) -> None:
        self._array, self.dtype, self.shape = array, array.dtype, array.shape[::-1]

    def __getitem__(self, rows: slice) -> Any:
        return np.asanyarray(self._array[0 : self.shape[1], rows]).T
