"""The shapes in which matrices and points travel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array, Labels


class Layout(NamedTuple):
    """Which cells of a matrix are given, row after row."""

    items: int
    half: str = "both"  # or "lower" or "upper"
    diagonal: bool = True

    @classmethod
    def condensed(cls, cells: int) -> Layout | None:
        """SciPy's vector, if it can have so many cells."""
        items = (1 + math.isqrt(1 + 8 * cells)) // 2
        return cls(items, "upper", False) if items * (items - 1) // 2 == cells else None

    @classmethod
    def fitting(cls, items: int, counts: Array) -> list[Layout]:
        """Those whose first rows have so many cells."""
        layouts = [
            cls(items),
            *(cls(items, half, diagonal) for half in ("lower", "upper") for diagonal in (False, True)),
        ]
        return [layout for layout in layouts if np.array_equal(layout.lengths()[: len(counts)], counts)]

    def lengths(self) -> Array:
        rows = np.arange(self.items)
        if self.half == "both":
            return np.full(self.items, self.items)
        return (rows if self.half == "lower" else rows[::-1]) + self.diagonal

    def offsets(self) -> Array:
        """Where each row starts among the cells, and where the last ends."""
        return np.concatenate([[0], self.lengths().cumsum()])


class Strip(NamedTuple):
    """Whole rows of a matrix, from `first` on, as its layout gives them. NaN is an empty cell."""

    first: int
    rows: int
    values: Array
    are_whole: bool  # whether they were given as integers
    bookmark: Any = None  # the reader's note of where to go on, if it can, once this strip and those before are used


class Wanted(NamedTuple):
    """The rows that a pass needs. A reader that can't pass over the others may give them too."""

    rows: Array | None = None  # a mask, unless all are needed
    bookmark: Any = None  # of a strip, if neither it nor any before it is needed


class Matrix(NamedTuple):
    layout: Layout
    labels: Labels | None  # of the rows, in their order; without them, items count from 0
    strips: Callable[[Wanted], Iterator[Strip]]
    is_rereadable: bool
    is_seekable: bool = False  # whether rows that are not wanted cost nothing


def stretches_in(mask: Array, first: int, stop: int) -> list[tuple[int, int]]:
    """The start and the stop of each stretch of rows that `mask` has, from `first` up to `stop`."""
    borders = np.flatnonzero(np.diff(mask[first:stop], prepend=False, append=False)) + first
    return [(start, end) for start, end in borders.reshape(-1, 2).tolist()]


class Points(NamedTuple):
    values: Array  # a row for each; numbers, or for alleles and Hamming codes in which 0 is no call
    labels: Labels | None
    lines: Array | None = None  # for messages, if the input has lines
