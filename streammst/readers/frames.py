"""Containers of typed columns: arrays, data frames, Arrow and Parquet. They are all read in one way."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from streammst.edges import Block
from streammst.readers.base import Piece, Reader, Tally
from streammst.readers.cells import Cells, checked_block, constant_labels, constant_weights
from streammst.readers.meaning.table import Content, Table


class Frame(ABC):
    table: Table
    first_row = 0  # of the piece that is being read

    @abstractmethod
    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        """Yield these columns, a block of rows at a time, and report progress."""

    def transposed(self) -> Frame:
        """Only called if the table says that it `may_transpose`."""
        return self


def content_of(dtype: Any) -> Content | None:
    """What a NumPy type says. Floats may be whole, and text may spell numbers."""
    return "integers" if dtype.kind in "iu" else "dates" if dtype.kind in "Mm" else None


def edges_in(reader: Reader, tally: Tally, frame: Frame, piece: Piece) -> Iterator[Block]:
    """The edges of a frame, as the reader has decided to read it."""
    used, constants, row = reader.reading.used, reader.constants, tally.edges + tally.skipped
    stored = [number for number in used if number not in constants]
    frame = frame.transposed() if reader.reading.transposed else frame
    for batch in frame.batches(stored or [0], piece):
        columns, count = dict(zip(stored, batch, strict=False)), len(batch[0].values)
        for number in constants.keys() & used:
            make = constant_weights if number == reader.reading.weight else constant_labels
            columns[number] = Cells(make(reader, constants[number], count))
        source, target, *weight = (columns[number] for number in used)
        yield from checked_block(reader, tally, frame.first_row + row, source, target, weight[0] if weight else None)
        row += count


class FrameReader(Reader):
    """A subclass opens its container, and calls `use`."""

    frame: Frame

    def use(self, frame: Frame) -> None:
        self.frame = frame
        self.decide(frame.table)

    def blocks(self, tally: Tally, piece: Piece) -> Iterator[Block]:
        return edges_in(self, tally, self.frame, piece)
