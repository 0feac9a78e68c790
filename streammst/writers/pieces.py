"""Cuts a table into pieces by its content alone, so that no cap or number of threads changes a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from streammst.edges import Labels, Texts
from streammst.runtime.sizes import MIB

MOST_CELLS = 3 << 15
TEXT_BYTES = MIB


def in_even_pieces(blocks: Iterable[Sequence[Labels]]) -> Iterator[Sequence[Labels]]:
    """A piece ends with the row that brings it to `MOST_CELLS`, or its text to `TEXT_BYTES`."""
    waiting: list[Sequence[Labels]] = []
    rows = 0
    size = 0
    for block in blocks:
        most_rows = max(1, MOST_CELLS // len(block))
        length = len(block[0])
        text_ends = sum((column.offsets for column in block if isinstance(column, Texts)), np.zeros(length + 1, int))
        start = 0
        while start < length:
            filling = int(text_ends.searchsorted(text_ends[start] + TEXT_BYTES - size))
            stop = min(length, start + most_rows - rows, filling)
            waiting.append([column[start:stop] for column in block])
            rows += stop - start
            size += int(text_ends[stop] - text_ends[start])
            start = stop
            if rows == most_rows or size >= TEXT_BYTES:
                yield _joined(waiting)
                waiting = []
                rows = 0
                size = 0
    if waiting:
        yield _joined(waiting)


def _joined(blocks: list[Sequence[Labels]]) -> Sequence[Labels]:
    if len(blocks) == 1:
        return blocks[0]
    columns: Iterable[Sequence[Any]] = zip(*blocks, strict=True)
    return [Texts.joined(parts) if isinstance(parts[0], Texts) else np.concatenate(parts) for parts in columns]
