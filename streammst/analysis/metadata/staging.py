"""The cells of a table in scratch, laid out so that one column can be read without the others.

A *tile* holds some rows of some columns. It opens with the offset of each column. A column is the lengths of its
cells, and then their text. A *stripe* is the tiles of the same columns, from top to bottom.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from streammst.edges import Array, Texts, slices_by_size
from streammst.runtime.budget import GrowingHold
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.spill.blocks import restored_texts

MAX_CELL_BYTES = 2**16 - 1
_MOST_TILE_BYTES = 4 * MIB
_TILE_BYTES = 150  # that the description of a tile takes
_STRIPE_BYTES = 600
_PURPOSE = "the metadata"


@dataclass
class _Stripe:
    columns: Array
    tiles: list[tuple[int, int]] = field(default_factory=list)  # the offset and the rows of each
    waiting: list[tuple[Array, Array]] = field(default_factory=list)  # the lengths and the text of blocks


class StagedCells:
    def __init__(self, job: Job) -> None:
        self._file = job.unnamed_file()
        self._stripes: list[_Stripe] = []
        self._hold = GrowingHold(job.budget, _PURPOSE)

    def extend(self, job: Job, blocks: Iterable[tuple[Array, Texts]]) -> None:
        """Add the rows of one file. A block is some columns, and their cells, one column after another."""
        room = min(_MOST_TILE_BYTES, job.budget.share(0.1))
        _hold = job.budget.hold(4 * room, _PURPOSE)
        stripes: dict[int, _Stripe] = {}  # by their first columns
        size = 0
        for columns, cells in blocks:
            if columns[0] not in stripes:
                stripes[columns[0]] = _Stripe(columns.astype(np.uint16))
                self._hold.add(_STRIPE_BYTES + 2 * len(columns))
            lengths = cells.lengths().astype(np.uint16).reshape(len(columns), -1)
            stripes[columns[0]].waiting.append((lengths, cells.bytes.copy()))
            size += lengths.nbytes + len(cells.bytes) + 64 * len(columns)  # The last is for sorting them by column.
            if size > room:
                self._write(stripes.values())
                size = 0
                job.check()
        self._write(stripes.values())
        self._stripes += stripes.values()

    def _write(self, stripes: Iterable[_Stripe]) -> None:
        for stripe in (stripe for stripe in stripes if stripe.waiting):
            # The pieces lie as all blocks' lengths, and then all blocks' texts. Each has a stretch for each column.
            pieces = [lengths.view(np.uint8).ravel() for lengths, _ in stripe.waiting]
            pieces += [text for _, text in stripe.waiting]
            sizes = [np.full(len(lengths), lengths[0].nbytes) for lengths, _ in stripe.waiting]
            sizes += [lengths.sum(1, dtype=np.int64) for lengths, _ in stripe.waiting]
            stretches = Texts(np.concatenate(pieces), np.append(0, np.cumsum(sizes)))
            tile = stretches.take(np.arange(len(stretches)).reshape(len(sizes), -1).T.ravel())
            rows = sum(lengths.shape[1] for lengths, _ in stripe.waiting)
            stripe.tiles.append((self._file.append(tile.offsets[:: len(sizes)], tile.data), rows))
            stripe.waiting = []
            self._hold.add(_TILE_BYTES)

    def column(self, job: Job, number: int) -> Iterator[Texts]:
        """Yield the cells of a column in blocks. The short pieces of a wide table are joined."""
        limit = job.budget.block_bytes // 2
        waiting: list[Texts] = []
        size = 0
        for piece in self._pieces(number, limit):
            own = 16 * len(piece) + len(piece.data)
            if waiting and size + own > limit:
                job.check()
                yield Texts.joined(waiting)
                waiting = []
                size = 0
            waiting.append(piece)
            size += own
        if waiting:
            yield Texts.joined(waiting)

    def _pieces(self, number: int, limit: int) -> Iterator[Texts]:
        most_rows = limit // 16
        for stripe in self._stripes:
            for place in np.flatnonzero(stripe.columns == number).tolist():
                for offset, rows in stripe.tiles:
                    start = offset + 8 * (len(stripe.columns) + 1) + int(self._read(offset + 8 * place, 1, "i8")[0])
                    text = start + 2 * rows
                    for row in range(0, rows, most_rows):
                        lengths = self._read(start + 2 * row, min(most_rows, rows - row), "u2")
                        for part in slices_by_size(lengths.astype(np.int64) + 16, limit):
                            size = int(lengths[part].sum(dtype=np.int64))
                            yield restored_texts(self._read(text, size, "u1"), lengths[part])
                            text += size

    def _read(self, offset: int, count: int, dtype: str) -> Array:
        return self._file.read(offset, count, dtype) if count else np.empty(0, dtype)
