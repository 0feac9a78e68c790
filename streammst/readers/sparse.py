"""Sparse matrices, wherever their arrays lie. Indices count from 0, and stored zeros are edges."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array, Block, slices, vertex_range
from streammst.readers.base import Reader, ReadStats
from streammst.readers.cells import Cells, cells_in, checked_block

_ENTRY_BYTES = 64  # of a dense row, with its copies and the list of its columns


class Matrix(NamedTuple):
    """The arrays need only a length, and slices that are taken in order.

    `major` is `indptr` for CSR or CSC, which are one graph, and the row of each entry for COO.
    """

    shape: tuple[int, ...]
    compressed: bool
    major: Any
    minor: Any
    data: Any


def matrix_blocks(reader: Reader, stats: ReadStats, matrix: Matrix, size: int | None = None) -> Iterator[Block]:
    """`size` is the progress that the whole matrix stands for."""
    if len(matrix.shape) != 2:
        raise reader.error(f"a graph's matrix has two dimensions, not {len(matrix.shape)}")
    reader.check_shape(*matrix.shape)
    vertices, step, done = matrix.shape[0], reader.job.budget.block_rows, 0
    if len(matrix.minor) != len(matrix.data) or len(matrix.major) != (
        vertices + 1 if matrix.compressed else len(matrix.data)
    ):
        raise reader.error("the lengths of the matrix's arrays don't agree; it is truncated or damaged")
    coordinates = (matrix.major[piece] for piece in slices(len(matrix.major), step))
    for rows in _expanded(reader, matrix, step) if matrix.compressed else coordinates:
        piece = slice(done, done + len(rows))
        columns = matrix.minor[piece]
        for indices in (rows, columns):
            if indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= vertices:
                raise reader.error(f"entries {done + 1:,} to {piece.stop:,} hold an index outside 0..{vertices - 1}")
        if not matrix.compressed and not done and len(np.unique(rows * np.int64(vertices) + columns)) < len(rows):
            reader.warn("entries repeat, and are parallel edges; SciPy would add them up, as duplicates='sum' does")
        weight = None if reader.settings.weight == "none" else cells_in(matrix.data[piece])
        yield from checked_block(reader, stats, done, Cells(rows), Cells(columns), weight)
        reader.job.advance(len(rows) if size is None else size * len(rows) // len(matrix.data))
        done = piece.stop
    yield from vertex_range(range(vertices), step)


class DenseRows:
    """A CSR matrix as an array whose rows can be sliced, for points. What it does not store is 0."""

    def __init__(self, reader: Reader, matrix: Matrix) -> None:
        if len(matrix.shape) != 2 or len(matrix.major) != matrix.shape[0] + 1 or len(matrix.minor) != len(matrix.data):
            raise reader.error("the lengths of the matrix's arrays don't agree; it is truncated or damaged")
        self._reader = reader
        self._matrix = matrix
        self.shape = matrix.shape
        self.dtype = matrix.data.dtype
        self._hold = reader.job.budget.hold(_ENTRY_BYTES * self.shape[1], f"a row of {reader.name}")

    def __getitem__(self, index: slice | tuple[slice, slice]) -> Array:
        rows, columns = index if isinstance(index, tuple) else (index, slice(0, self.shape[1]))
        values = np.zeros((rows.stop - rows.start, columns.stop), self.dtype)
        offsets = self._matrix.major[rows.start : rows.stop + 1].astype(np.int64)
        if (np.diff(offsets) < 0).any() or offsets[0] < 0 or offsets[-1] > len(self._matrix.data):
            raise self._reader.error("indptr is out of order, or points past the entries; the matrix is damaged")
        step = self._reader.job.budget.block_rows
        for start in range(offsets[0], offsets[-1], step):
            piece = slice(start, min(start + step, offsets[-1]))
            row_of = offsets.searchsorted(np.arange(piece.start, piece.stop), "right") - 1
            column_of = self._matrix.minor[piece]
            if column_of.dtype.kind not in "iu" or column_of.min() < 0 or column_of.max() >= self.shape[1]:
                raise self._reader.error(f"an entry lies outside its {self.shape[1]:,} columns; the matrix is damaged")
            wanted = column_of < columns.stop
            np.add.at(values, (row_of[wanted], column_of[wanted]), self._matrix.data[piece][wanted])
        return values[:, columns]


def _expanded(reader: Reader, matrix: Matrix, step: int) -> Iterator[Array]:
    """The row of each entry, in blocks."""
    previous = np.zeros(1, np.int64)
    for piece in slices(len(matrix.major), step):
        # Row -1 stands before the first offset, and must be empty.
        offsets = np.concatenate([previous, matrix.major[piece].astype(np.int64)])
        if (np.diff(offsets) < 0).any() or offsets[-1] > len(matrix.data) or (piece.start == 0 and offsets[1]):
            raise reader.error("indptr is out of order, or points past the entries; the matrix is damaged")
        for start in range(offsets[0], offsets[-1], step):
            stop = min(start + step, offsets[-1])
            low, high = offsets.searchsorted(start, "right") - 1, offsets.searchsorted(stop)
            lengths = np.diff(offsets[low : high + 1].clip(start, stop))
            yield np.arange(piece.start - 1 + low, piece.start - 1 + high).repeat(lengths)
        previous = offsets[-1:]
