"""Containers of typed columns: arrays, data frames, Arrow and Parquet. They are all read in one way."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from operator import length_hint
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array, Block, Labels, Texts, slices, slices_by_size
from streammst.metrics import CellType, cell_type_of
from streammst.readers.base import COLUMN_OPTIONS, Location, Piece, Reader, ReadStats
from streammst.readers.cells import Cells, checked_labels
from streammst.readers.dense.blocks import Layout, Matrix, Points, Strip
from streammst.readers.dense.cells import (
    alleles_are_words,
    codes_in,
    codes_of,
    in_chosen_order,
    numbers_in,
    numbers_of,
    vectors_in,
)
from streammst.readers.dense.rows import NO_ITEM, RowOrder, labels_of_items, strips_at
from streammst.readers.dense.totals import without_totals
from streammst.readers.frame_edges import edges_in
from streammst.readers.meaning.reading import Reading
from streammst.readers.meaning.table import Content, Table, bytes_in
from streammst.readers.meaning.values import holds_vectors
from streammst.readers.text.words import Words

_BY_RANGE = "the index of the data frame that was saved"


class Slab(NamedTuple):
    """Rows of a matrix or of points: arrays of two dimensions that lie side by side, and the rows' names."""

    parts: list[Cells]
    labels: Cells | None


class Frame(ABC):
    table: Table
    is_rereadable = True
    known_reading: Reading | None = None  # if its shape leaves nothing to decide
    rows: int | None = None  # if the container says how many it has
    row_names: range | None = None  # an index that the container describes, and does not store
    first_row = 0  # of the piece that is being read

    @abstractmethod
    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        """Yield these columns, a block of rows at a time, and report progress."""

    def batches_and_kept(
        self, numbers: Sequence[int], kept: Sequence[int], piece: Piece
    ) -> Iterator[tuple[list[Cells], dict[int, Cells]]]:
        """Yield each of `batches`, and beside it the `kept` columns by their numbers."""
        wanted = [*numbers, *(number for number in kept if number not in numbers)]
        for batch in self.batches(wanted, piece):
            yield batch[: len(numbers)], {number: batch[wanted.index(number)] for number in kept}

    def slabs(self, numbers: Sequence[int], label: int | None) -> Iterator[Slab]:
        for batch in self.batches([*numbers, *[label] * (label is not None)], Piece()):  # type: ignore[list-item]
            yield Slab(batch[: len(numbers)], None if label is None else batch[-1])

    def whole_cells(self, number: int) -> list[str]:
        """Return the first cells of a column, with none abridged. Only called if the frame can't be read again."""
        return self.table.columns[number].cells

    def matrix(self, reader: Reader) -> Matrix | None:
        """If this frame has a better way than slabs."""
        return None

    def transposed(self) -> Frame:
        """Only called if the table says that it `may_transpose`."""
        return self


def rows_of_width(reader: Reader, width: int) -> int:
    return max(1, reader.job.budget.block_rows // max(width, 1))


def parts_by_text(reader: Reader, rows: int, lengths: Iterable[Array | None]) -> Iterator[slice]:
    """Cut `rows` rows into parts that each decode to about a block's worth of text.

    `lengths` has those of the cells of each column of text. They may be far more than the column holds, if cells share.
    """
    texts = [column.astype(np.int64) for column in lengths if column is not None]
    if not texts:
        return iter([slice(0, rows)])
    return slices_by_size(np.sum(texts, axis=0), 2 * reader.job.budget.block_bytes)


def array_lengths(values: Array) -> Array | None:
    """Return about how many bytes of text each row of a NumPy array decodes to, if it may hold text."""
    if values.dtype.kind in "SU":
        return np.broadcast_to(values.nbytes // max(len(values), 1), len(values))
    if values.dtype.kind not in "OT":
        return None
    lengths = np.fromiter(map(length_hint, values.flat), np.int64, values.size)  # A number has none.
    by_row: Array = lengths.reshape(values.shape).sum(axis=tuple(range(1, values.ndim)))
    return by_row


def content_of(dtype: Any) -> Content | None:
    """What a NumPy type says. Floats may be whole, and text may spell numbers."""
    return "integers" if dtype.kind in "iu" else "dates" if dtype.kind in "Mm" else None


class FrameReader(Reader):
    """A subclass opens its container, and calls `use`."""

    takes = COLUMN_OPTIONS | {"format"}
    keeps_columns = True
    frame: Frame
    _row = 0  # the next of a matrix or of points

    def use(self, frame: Frame) -> None:
        self.frame = frame
        frame.rows = frame.table.length  # which the table of a mere part is about to forget
        if frame.known_reading:
            self.table = frame.table
            self.reading = frame.known_reading
        else:
            reference = self.settings.reference
            reading = self.decide(frame.table)
            is_unnamed = reading.kind != "edges" and reading.label is None and self.settings.label is None
            if (
                is_unnamed
                and reference is None
                and frame.row_names
                and frame.row_names[:2] != range(2)[: len(frame.row_names)]
            ):
                reading.reasons["label"] = _BY_RANGE

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        return edges_in(self, stats, self.frame, piece)

    def most_edges(self) -> int | None:
        if self.table is None:
            return None
        return self.table.width if self.reading.transposed else self.frame.rows

    def points(self) -> Iterator[Points]:
        """An array has no row for totals, since it has no place for their name."""
        has_text = any(column.header for column in self.frame.table.columns) or self.reading.label is not None
        return without_totals(self, self._points()) if has_text else self._points()

    def _points(self) -> Iterator[Points]:
        are_numbers = cell_type_of(self.reading.metric) is CellType.NUMBERS
        are_words = cell_type_of(self.reading.metric) is CellType.ALLELES and alleles_are_words(self)
        stored = [number for number in self.reading.values if number not in self.constants]
        if not stored:
            raise self.error("all its coordinates are in the names of folders; name others with --columns")
        columns = self.frame.table.columns
        is_vector = [number < len(columns) and holds_vectors(columns[number]) for number in stored[:50]]

        def converted(place: int, cells: Cells) -> Array:
            if place < len(is_vector) and is_vector[place] and _is_text(cells):
                words, width = vectors_in(self, cells, self._row)
                if are_numbers:
                    return numbers_in(self, words, width, self._row)
                return codes_in(self, words, width, self._row, are_words)
            cells = self._two_dimensional(cells)
            return numbers_of(self, cells, self._row) if are_numbers else codes_of(self, cells, self._row, are_words)

        slabs = self.frame.slabs(stored, self.reading.label)
        for slab in self._in_pieces(slabs, stored) if any(is_vector) else slabs:
            values = _side_by_side([converted(place, cells) for place, cells in enumerate(slab.parts)])
            yield Points(in_chosen_order(self, stored, values), self._names_in(slab))
            self._row += len(values)

    def _in_pieces(self, slabs: Iterator[Slab], stored: list[int]) -> Iterator[Slab]:
        """A cell of text may hold a whole point, which the frame could not know when it cut its slabs."""
        size = sum(bytes_in(cell) for number in stored[:50] for cell in self.frame.table.columns[number].cells[:1])
        for slab in slabs:
            for rows in slices(len(slab.parts[0].values), rows_of_width(self, size // 8)):
                yield Slab([cells.cut(rows) for cells in slab.parts], slab.labels and slab.labels.cut(rows))

    def _names_in(self, slab: Slab) -> Labels | None:
        if slab.labels is not None:
            return self._labels(slab.labels)
        return self._range_of_names(self._row, self._row + len(slab.parts[0].values))

    def _range_of_names(self, start: int, stop: int) -> Labels | None:
        if self.reading.reasons.get("label") != _BY_RANGE:
            return None
        names = (self.frame.row_names or range(0))[start:stop]
        if len(names) < stop - start:
            raise self.error("the index that pandas saved does not fit its rows; pass --label none to number them")
        return np.arange(names.start, names.stop, names.step)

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
        table = self.frame.table
        reading = self.reading
        items = len(reading.values)
        if table.length is not None and (table.length < items or (table.length > items and reading.label is None)):
            raise self.error(f"a matrix is square, and this has {table.length:,} rows and {items:,} columns of numbers")
        if own := self.frame.matrix(self):
            return own
        labels = self._labels_of_items()

        def strips(_: object) -> Iterator[Strip]:
            self._row = 0
            order = RowOrder(self, labels, items)
            for slab in self.frame.slabs(reading.values, reading.label):
                places = order.places(len(slab.parts[0].values), slab.labels and self._labels(slab.labels))
                parts = []
                for item, cells in enumerate(slab.parts):  # a part with text is one column
                    is_ignored = (places == item) | (places == NO_ITEM) if len(slab.parts) == items else None
                    parts.append(numbers_of(self, self._two_dimensional(cells), self._row, is_ignored))
                values = _side_by_side(parts)
                yield from strips_at(places, values, values.dtype.kind != "f")
                self._row += len(values)
            order.finish()

        return Matrix(Layout(items), labels, strips, self.frame.is_rereadable)

    def _labels_of_items(self) -> Labels | None:
        table = self.frame.table
        label = self.reading.label
        headers = [table.columns[i].header or "" for i in self.reading.values if i < len(table.columns)]
        headers = list(filter(None, headers))
        if label is None:
            labels = labels_of_items(self, headers, None)
            return self._range_of_names(0, len(self.reading.values)) if labels is None else labels
        if self.frame.is_rereadable:
            found = [Texts.decimal(self._labels(cells)) for (cells,) in self.frame.batches([label], Piece())]
            return labels_of_items(self, headers, Texts.joined(found))
        if len(table.columns[label].cells) >= len(self.reading.values):
            return labels_of_items(self, headers, Words.of(self.frame.whole_cells(label)).labels())
        return (
            Words.of(headers).labels()
            if len(headers) == len(self.reading.values)
            else np.arange(len(self.reading.values))
        )


def _is_text(cells: Cells) -> bool:
    values = cells.values
    return isinstance(values, Texts) or (values.ndim == 1 and any(isinstance(cell, str) for cell in values[:20]))


def _side_by_side(parts: list[Array]) -> Array:
    return np.hstack(parts) if len(parts) > 1 else parts[0]
