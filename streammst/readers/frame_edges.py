"""The edges in a container of typed columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from streammst.edges import Block
from streammst.readers.base import Piece, Reader, ReadStats
from streammst.readers.cells import Cells, checked_block, constant_labels, constant_weights
from streammst.readers.joined_ends import with_ends_split

if TYPE_CHECKING:
    from streammst.readers.frames import Frame


def edges_in(reader: Reader, stats: ReadStats, frame: Frame, piece: Piece) -> Iterator[Block]:
    """The edges of a frame, as the reader has decided to read it."""
    reading = reader.reading
    used = dict.fromkeys(reading.used_with_scopes)
    stored = [number for number in used if number not in reader.constants]
    row = stats.edges + stats.skipped
    frame = frame.transposed() if reading.transposed else frame
    kept = [number for number in reading.kept if reader.cell_log and number not in reader.constants]
    for batch, kept_cells in frame.batches_and_kept(stored or [0], kept, piece):
        columns = dict(zip(stored, batch, strict=False))
        count = len(batch[0].values)
        for number in reader.constants.keys() & used:
            make = constant_weights if number == reading.weight else constant_labels
            columns[number] = Cells(make(reader, reader.constants[number], count))
        blocks = checked_block(
            reader,
            stats,
            frame.first_row + row,
            columns[reading.source],
            columns[reading.target],
            None if reading.weight is None else columns[reading.weight],
            [columns[number] for number in reading.scopes or ()],
            kept_cells if reading.kept else None,
        )
        yield from with_ends_split(reader, blocks)
        row += count
