"""The edges in a container of typed columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from streammst.edges import Block
from streammst.readers.base import Piece, Reader, ReadStats
from streammst.readers.cells import Cells, checked_block, constant_labels, constant_weights

if TYPE_CHECKING:
    from streammst.readers.frames import Frame


def edges_in(reader: Reader, stats: ReadStats, frame: Frame, piece: Piece) -> Iterator[Block]:
    """The edges of a frame, as the reader has decided to read it."""
    used, constants, row = reader.reading.used, reader.constants, stats.edges + stats.skipped
    stored = [number for number in dict.fromkeys(used) if number not in constants]
    frame = frame.transposed() if reader.reading.transposed else frame
    for batch in frame.batches(stored or [0], piece):
        columns, count = dict(zip(stored, batch, strict=False)), len(batch[0].values)
        for number in constants.keys() & used:
            make = constant_weights if number == reader.reading.weight else constant_labels
            columns[number] = Cells(make(reader, constants[number], count))
        source, target, *weight = (columns[number] for number in used)
        yield from checked_block(reader, stats, frame.first_row + row, source, target, weight[0] if weight else None)
        row += count
