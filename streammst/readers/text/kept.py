"""Cuts the kept cells out of a chunk of delimited text, once the parser has found which of its records are edges."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from streammst.edges import Array, Texts
from streammst.readers.base import Location, ReadStats
from streammst.readers.kept_cells import HEAD, TEXT, CellLog, constant_cell
from streammst.readers.scopes import side_by_side
from streammst.readers.streams.lines import count_lines
from streammst.readers.streams.stream import PADDING
from streammst.readers.text import _delimited
from streammst.readers.text.parser import Outcome, TextReader


def packed_cells(
    reader: TextReader, stats: ReadStats, chunk: bytearray, starts: Array, numbers: Array, origin: int, line: int
) -> Texts:
    """Pack these columns of the records at `starts`. `origin` and `line` say where the chunk begins."""

    def location(row: int) -> Location:
        return Location(origin, line + count_lines(bytes(chunk), 0, starts[row]), what)

    what = "a cell" if reader.settings.reads_cells else "a kept cell"
    growth = 1 if chunk.isascii() else 3  # Recoding can make three bytes of one.
    data = np.empty(growth * len(chunk) + HEAD.itemsize * len(numbers) * len(starts) + len(PADDING), np.uint8)
    offsets = np.empty(len(starts) + 1, np.int64)
    bounds: Array = np.empty((numbers.max() + 1, 3), np.int64)
    parser = _delimited.Parser(reader.dialect)
    with_nul, recoded = parser.pack_cells(chunk, starts, numbers, TEXT, bounds, data, offsets)
    if with_nul >= 0:
        raise reader.error(f"{what} holds a NUL byte (is this a text file?)", location(with_nul))
    if recoded >= 0 and "not utf-8" not in stats.first_seen:
        stats.first_seen["not utf-8"] = location(recoded)
    return Texts(data, offsets)


def log_cells(
    reader: TextReader, log: CellLog, stats: ReadStats, chunk: bytearray, outcome: Outcome, origin: int, line: int
) -> None:
    """`origin` and `line` say where the chunk begins."""
    starts = outcome["starts"]

    def packed(numbers: Sequence[int]) -> Texts:
        return packed_cells(reader, stats, chunk, starts, np.array(numbers, np.int64), origin, line)

    kept = reader.reading.kept
    if reader.constants.keys().isdisjoint(kept):
        log.add(packed(kept), [TEXT] * len(kept))
        return
    parts = [constant_cell(reader.constants[n]) if n in reader.constants else (packed([n]), TEXT) for n in kept]
    log.add(side_by_side([cells for cells, _ in parts], len(starts)), [kind for _, kind in parts])
