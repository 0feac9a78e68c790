"""Checks that a square matrix is symmetric as it streams by, in memory that grows only with its items.

Each row is summed with random factors, and so is its column. Rounding noise leaves the two sums close, and a cell
that differs does not. A few watched rows are kept whole beside their columns, so that such a cell can be named.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streammst.edges import Array

TOLERANCE = 1e-5  # of a row's length as a vector; integers get none
WATCHED = 2
BYTES_AN_ITEM = 160


@dataclass
class Sums:
    """What some rows of the matrix add to the check."""

    balance: Array  # each row's sum less its column's: first of the values, and then of the gaps
    squares: Array  # each row's sum of squares

    def __add__(self, other: Sums) -> Sums:
        return Sums(self.balance + other.balance, self.squares + other.squares)


class Symmetry:
    """The state of the check. `watched` has the rows to keep whole, which are by default the first few."""

    def __init__(self, items: int, watched: Array | None = None) -> None:
        rng = np.random.default_rng(0)
        self._factors = rng.integers(512, 1024, items) * rng.choice([-1.0, 1.0], items) / 1024  # exact, with integers
        self.watched = np.arange(min(WATCHED, items)) if watched is None else watched
        self._rows = np.zeros((len(self.watched), items))
        self._columns = np.zeros((len(self.watched), items))
        self.sums = Sums(np.zeros((2, items)), np.zeros(items))

    def sums_of(self, first: int, rows: Array) -> Sums:
        """Return the sums of `rows`, which start at row `first`, for the caller to add to `sums`.

        Any thread may do this.
        """
        items = rows.shape[1]
        own = slice(first, first + len(rows))
        sums = Sums(np.zeros((2, items)), np.zeros(items))
        is_here = (self.watched >= own.start) & (self.watched < own.stop)
        self._rows[is_here] = rows[self.watched[is_here] - first]
        self._columns[:, own] = rows[:, self.watched].T
        is_gap = ~np.isfinite(rows)
        layers = [np.where(is_gap, 0, rows), is_gap.astype(np.float64)] if is_gap.any() else [rows]
        with np.errstate(over="ignore", invalid="ignore"):
            sums.squares[own] = np.einsum("ij,ij->i", layers[0], layers[0])
            for balance, layer in zip(sums.balance, layers, strict=False):
                balance -= np.einsum("i,ij->j", self._factors[own], layer)
                balance[own] += np.einsum("ij,j->i", layer, self._factors)
        return sums

    def suspects(self, are_whole: bool) -> Array:
        """Return the rows that differ from their columns. `are_whole` says that all values are integers."""
        slack = (1e-13 if are_whole else TOLERANCE) * np.sqrt(self.sums.squares)
        return np.flatnonzero((np.abs(self.sums.balance[0]) > slack) | (self.sums.balance[1] != 0))

    def differing_cell(self, are_whole: bool) -> tuple[int, int, float, float] | None:
        """Return a watched cell that differs from its mirror image, as its row, its column and both values."""
        rows = np.where(np.isfinite(self._rows), self._rows, np.nan)
        columns = np.where(np.isfinite(self._columns), self._columns, np.nan)
        slack = 0 if are_whole else TOLERANCE * np.nan_to_num(np.abs(rows)).max(1, keepdims=True, initial=0)
        differing = np.argwhere((np.abs(rows - columns) > slack) | (np.isnan(rows) != np.isnan(columns)))
        if not len(differing):
            return None
        i, j = differing[0].tolist()
        return int(self.watched[i]), j, float(rows[i, j]), float(columns[i, j])
