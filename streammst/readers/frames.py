"""Containers of typed columns: arrays, data frames, Arrow and Parquet. They are all read in one way."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array, Block, Labels, Texts
from streammst.metrics import CellType, cell_type_of
from streammst.readers.base import COLUMN_OPTIONS, Location, Piece, Reader, ReadStats
from streammst.readers.cells import Cells, checked_labels
from streammst.readers.dense.blocks import Layout, Matrix, Points, Strip
from streammst.readers.dense.cells import check_row_names, check_same_names, codes_of, numbers_of
from streammst.readers.frame_edges import edges_in
from streammst.readers.meaning.reading import Reading
from streammst.readers.meaning.table import Content, Table
from streammst.readers.text.words import Words


class Slab(NamedTuple):
    """Rows of a matrix or of points: arrays of two dimensions that lie side by side, and the rows' names."""

    parts: list[Cells]
    labels: Cells | None


class Frame(ABC):
    table: Table
    is_rereadable = True
    known_reading: Reading | None = None  # if its shape leaves nothing to decide
    rows: int | None = None  # if the container says how many it has
    first_row = 0  # of the piece that is being read

    @abstractmethod
    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        """Yield these columns, a block of rows at a time, and report progress."""

    def slabs(self, numbers: Sequence[int], label: int | None) -> Iterator[Slab]:
        for batch in self.batches([*numbers, *[label] * (label is not None)], Piece()):  # type: ignore[list-item]
            yield Slab(batch[: len(numbers)], None if label is None else batch[-1])

    def matrix(self, reader: Reader) -> Matrix | None:
        """If this frame has a better way than slabs."""
        return None

    def transposed(self) -> Frame:
        """Only called if the table says that it `may_transpose`."""
        return self


def rows_of_width(reader: Reader, width: int) -> int:
    return max(1, reader.job.budget.block_rows // max(width, 1))


def content_of(dtype: Any) -> Content | None:
    """What a NumPy type says. Floats may be whole, and text may spell numbers."""
    return "integers" if dtype.kind in "iu" else "dates" if dtype.kind in "Mm" else None


class FrameReader(Reader):
    """A subclass opens its container, and calls `use`."""

    takes = COLUMN_OPTIONS | {"format"}
    frame: Frame
    _row = 0  # the next of a matrix or of points

    def use(self, frame: Frame) -> None:
        self.frame = frame
        frame.rows = frame.table.length  # which the table of a mere part is about to forget
        if frame.known_reading:
            self.table = frame.table
            self.reading = frame.known_reading
        else:
            self.decide(frame.table)

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        return edges_in(self, stats, self.frame, piece)

    def most_edges(self) -> int | None:
        if self.table is None:
            return None
        return self.table.width if self.reading.transposed else self.frame.rows

    def points(self) -> Iterator[Points]:
        return self._rows(numbers_of if cell_type_of(self.reading.metric) is CellType.NUMBERS else codes_of)

    def _rows(self, convert: Callable[[Reader, Cells, int], Array]) -> Iterator[Points]:
        for slab in self.frame.slabs(self.reading.values, self.reading.label):
            parts = [convert(self, self._two_dimensional(cells), self._row) for cells in slab.parts]
            labels = None if slab.labels is None else self._labels(slab.labels)
            yield Points(np.hstack(parts) if len(parts) > 1 else parts[0], labels)
            self._row += len(parts[0])

    def _two_dimensional(self, cells: Cells) -> Cells:
        values = cells.values
        if isinstance(values, Texts) or values.ndim == 2:
            return cells
        if values.dtype != object or not len(values) or not any(np.ndim(cell) for cell in values[:2]):
            return cells._replace(values=values[:, None])
        shapes = [np.shape(cell) for cell in values]
        if (row := next((i for i, shape in enumerate(shapes) if shape != shapes[0]), None)) is not None:
            raise self.error("this list differs from the one before it in length", Location(0, self._row + row, ""))
        return Cells(np.array(values.tolist()))

    def _labels(self, cells: Cells) -> Labels:
        faults: list[tuple[Array, str]] = []
        labels = checked_labels(cells, faults)
        for rows, cause in faults:
            if rows.any():
                raise self.error(cause, Location(0, self._row + int(rows.argmax()), ""))
        return labels

    def matrix(self) -> Matrix:
        table, reading, items = self.frame.table, self.reading, len(self.reading.values)
        if table.length not in (None, items):
            raise self.error(f"a matrix is square, and this has {table.length:,} rows and {items:,} columns of numbers")
        if own := self.frame.matrix(self):
            return own
        headers = [table.columns[i].name for i in reading.values if i < len(table.columns) and table.columns[i].name]
        labels = Words.of(headers).labels() if len(headers) == items else None
        if reading.label is not None and self.frame.is_rereadable:
            found = [self._labels(cells) for (cells,) in self.frame.batches([reading.label], Piece())]
            labels = Words.of_texts(Texts.joined([*map(Texts.decimal, found)])).labels()
            check_same_names(self, headers, labels)

        def strips(*_: int) -> Iterator[Strip]:
            self._row = 0
            for values, names, _lines in self._rows(numbers_of):
                if self._row + len(values) > items:
                    break
                if names is not None:
                    check_row_names(self, np.arange(items) if labels is None else labels, self._row, names)
                yield Strip(self._row, len(values), values.ravel(), values.dtype.kind != "f")
            if self._row != items:
                raise self.error(f"a matrix is square, and this has {items:,} columns of numbers but not as many rows")

        return Matrix(Layout(items), labels, strips, self.frame.is_rereadable)
