"""Cuts a table into pieces by its content alone, so that no cap or number of threads changes a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from streammst.edges import Texts
from streammst.runtime.sizes import MIB
from streammst.writers.columns import Column, concatenated, values_of

MOST_CELLS = 3 << 15
TEXT_BYTES = MIB


def in_even_pieces(blocks: Iterable[Sequence[Column]]) -> Iterator[Sequence[Column]]:
    """A piece ends with the row that brings it to `MOST_CELLS`, or its text to `TEXT_BYTES`."""
    waiting: list[Sequence[Column]] = []
    rows = 0
    size = 0
    for block in blocks:
        most_rows = max(1, MOST_CELLS // len(block))
        length = len(block[0])
        text_offsets = (values.offsets for values in map(values_of, block) if isinstance(values, Texts))
        text_ends = sum(text_offsets, np.zeros(length + 1, int))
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


def _joined(blocks: list[Sequence[Column]]) -> Sequence[Column]:
    if len(blocks) == 1:
        return blocks[0]
    return [concatenated(parts) for parts in zip(*blocks, strict=True)]
