"""The shapes in which matrices and points travel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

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


class Matrix(NamedTuple):
    layout: Layout
    labels: Labels | None  # of the rows, in their order; without them, items count from 0
    strips: Callable[[int, int], Iterator[Strip]]  # given a share, and the number of shares
    is_rereadable: bool
    is_seekable: bool = False  # if not, there is only one share


class Points(NamedTuple):
    values: Array  # a row for each; numbers, or for alleles and Hamming codes in which 0 is no call
    labels: Labels | None
    lines: Array | None = None  # for messages, if the input has lines
