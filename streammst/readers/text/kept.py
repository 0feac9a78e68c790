"""Cuts the kept cells out of a chunk of delimited text, once the parser has found which of its records are edges."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from streammst.edges import Array, Texts
from streammst.readers.base import Location, ReadStats
from streammst.readers.kept_cells import HEAD, TEXT, CellLog, constant_cell
from streammst.readers.scopes import side_by_side
from streammst.readers.streams.stream import PADDING
from streammst.readers.text import _delimited
from streammst.readers.text.parser import Outcome, TextReader


def log_cells(
    reader: TextReader, log: CellLog, stats: ReadStats, chunk: bytearray, outcome: Outcome, origin: int, line: int
) -> None:
    """`origin` and `line` say where the chunk begins."""
    parser = _delimited.Parser(reader.dialect)
    starts = outcome["starts"]
    growth = 1 if chunk.isascii() else 3  # Recoding can make three bytes of one.

    def location(row: int) -> Location:
        before = chunk[: starts[row]]
        lines = before.count(b"\n") + before.count(b"\r") - before.count(b"\r\n")
        return Location(origin, line + lines, "a kept cell")

    def packed(numbers: Sequence[int]) -> Texts:
        data = np.empty(growth * len(chunk) + HEAD.itemsize * len(numbers) * len(starts) + len(PADDING), np.uint8)
        offsets = np.empty(len(starts) + 1, np.int64)
        bounds: Array = np.empty((max(numbers) + 1, 3), np.int64)
        with_nul, recoded = parser.pack_cells(chunk, starts, np.array(numbers, np.int64), TEXT, bounds, data, offsets)
        if with_nul >= 0:
            raise reader.error("a kept cell holds a NUL byte (is this a text file?)", location(with_nul))
        if recoded >= 0 and "not utf-8" not in stats.first_seen:
            stats.first_seen["not utf-8"] = location(recoded)
        return Texts(data, offsets)

    kept = reader.reading.kept
    if reader.constants.keys().isdisjoint(kept):
        log.add(packed(kept), [TEXT] * len(kept))
        return
    parts = [constant_cell(reader.constants[n]) if n in reader.constants else (packed([n]), TEXT) for n in kept]
    log.add(side_by_side([cells for cells, _ in parts], len(starts)), [kind for _, kind in parts])
