"""The first cells of a frame's column, from which its meaning is judged. Long ones are abridged."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from typing import Any

from streammst.readers.meaning.table import AbridgedCell, cells_of

LONG_CELL = 400  # characters. No number, date or name of a column is so long.
_HEAD = 80
_TAIL = 20


def longest_whole_cell(headers: Iterable[str | None]) -> int:
    """Return the length up to which cells are kept whole. The rows of a matrix are compared with its headers."""
    return max(LONG_CELL, 2 * max(map(len, filter(None, headers)), default=0))


def sample_of(parts: Iterable[Iterable[Any]], longest: int) -> list[str]:
    """Return the values in `parts` as a file would show them, but abridge those of over `longest` characters."""
    cells: list[str] = []
    known: dict[str, str] = {}
    for part in parts:
        for cell in cells_of(part):
            if len(cell) > longest:
                cell = _abridged(cell)
            cells.append(known.setdefault(cell, cell))
    return cells


def _abridged(cell: str) -> AbridgedCell:
    """Keep both ends, which show how the cell is spelt, and checksums, which tell it from others."""
    whole = cell.encode(errors="backslashreplace")
    abridged = AbridgedCell(f"{cell[:_HEAD]}...{zlib.crc32(whole):08x}{zlib.adler32(whole):08x}...{cell[-_TAIL:]}")
    abridged.whole_bytes = len(whole)
    return abridged
