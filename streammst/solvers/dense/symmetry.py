"""Checks that a square matrix is symmetric as it streams by, in memory that grows only with its items.

Each row is summed with random factors, and so is its column. Rounding noise leaves the two sums close, and a cell
that differs does not. A few watched rows are kept whole beside their columns, so that such a cell can be named.

A huge cell, such as 1e9 for "no road", would drown the others in those sums. So they are taken a second time, with
values beyond a limit damped to their logarithms. The diagonal is in neither.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streammst.edges import Array

TOLERANCE = 1e-5  # of a row's length as a vector; integers get none
WATCHED = 2
BYTES_AN_ITEM = 200
_PLAIN, _DAMPED, _GAPS = range(3)
_SAMPLE_CELLS = 4096


@dataclass
class Sums:
    """What some rows of the matrix add to the check."""

    balance: Array  # each row's sum less its column's: of the values, the damped values and the gaps
    squares: Array  # each row's sum of squares: of the values, and of the values cut off at the limit

    def __add__(self, other: Sums) -> Sums:
        return Sums(self.balance + other.balance, self.squares + other.squares)


def limit_for(values: Array) -> float:
    """A few times the usual size of these values. A stand-in for "no edge" counts once, however often it occurs."""
    sizes = np.unique(np.abs(values[:: 1 + len(values) // _SAMPLE_CELLS].astype(np.float64)))
    sizes = sizes[(sizes > 0) & (sizes < 1e300)]
    return 4 * float(sizes[(len(sizes) - 1) // 2] if len(sizes) > 1 else sizes.min(initial=1))


class Symmetry:
    """The state of the check. `watched` has the rows to keep whole, which are by default the first few."""

    def __init__(self, items: int, watched: Array | None = None) -> None:
        rng = np.random.default_rng(0)
        self._factors = rng.integers(512, 1024, items) * rng.choice([-1.0, 1.0], items) / 1024  # exact, with integers
        self.watched = np.arange(min(WATCHED, items)) if watched is None else watched
        self._rows = np.zeros((len(self.watched), items))
        self._columns = np.zeros((len(self.watched), items))
        self.sums = Sums(np.zeros((3, items)), np.zeros((2, items)))
        self.limit = 0.0  # to be set before the first row

    @property
    def arrays(self) -> list[Array]:
        """All that changes as the rows go by."""
        return [self.sums.balance, self.sums.squares, self._rows, self._columns]

    def sums_of(self, first: int, rows: Array) -> Sums:
        """Return the sums of `rows`, which start at row `first`, for the caller to add to `sums`.

        Any thread may do this.
        """
        items = rows.shape[1]
        own = slice(first, first + len(rows))
        sums = Sums(np.zeros((3, items)), np.zeros((2, items)))
        if rows.diagonal(first).any():
            rows = rows.copy()
            np.fill_diagonal(rows[:, first:], 0)
        is_here = (self.watched >= own.start) & (self.watched < own.stop)
        self._rows[is_here] = rows[self.watched[is_here] - first]
        self._columns[:, own] = rows[:, self.watched].T
        is_gap = ~np.isfinite(rows)
        if is_gap.any():
            sums.balance[_GAPS] = self._balance(own, is_gap.astype(np.float64))
            rows = np.where(is_gap, 0, rows)
        with np.errstate(over="ignore", invalid="ignore"):
            sums.balance[[_PLAIN, _DAMPED]] = self._balance(own, rows)
            sums.squares[:, own] = np.einsum("ij,ij->i", rows, rows)
            if max(rows.max(initial=0), -rows.min(initial=0)) > self.limit:
                damped = np.clip(rows, -self.limit, self.limit)
                sums.squares[_DAMPED, own] = np.einsum("ij,ij->i", damped, damped)
                is_huge = damped != rows
                damped[is_huge] *= 1 + np.log(np.abs(rows[is_huge])) - np.log(self.limit)
                sums.balance[_DAMPED] = self._balance(own, damped)
        return sums

    def _balance(self, own: slice, rows: Array) -> Array:
        balance: Array = -np.einsum("i,ij->j", self._factors[own], rows)
        balance[own] += np.einsum("ij,j->i", rows, self._factors)
        return balance

    def suspects(self, are_whole: bool) -> Array:
        """Return the rows that differ from their columns, the worst first. `are_whole` says that all are integers."""
        tolerances = np.array([[1e-13], [1e-10]]) if are_whole else TOLERANCE
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = np.fmax.reduce(np.abs(self.sums.balance[:_GAPS]) / (tolerances * np.sqrt(self.sums.squares)))
        excess[self.sums.balance[_GAPS] != 0] = np.inf
        suspects = np.flatnonzero(excess > 1)
        return suspects[np.argsort(-excess[suspects], kind="stable")]

    def differing_cell(self, are_whole: bool) -> tuple[int, int, float, float] | None:
        """Return a watched cell that differs from its mirror image, as its row, its column and both values."""
        rows = np.where(np.isfinite(self._rows), self._rows, np.nan)
        columns = np.where(np.isfinite(self._columns), self._columns, np.nan)
        sizes = np.nan_to_num(np.abs(rows))
        usual = np.minimum(sizes.max(1, keepdims=True, initial=0), self.limit)
        slack = 0 if are_whole else TOLERANCE * np.maximum(sizes, usual)
        differing = np.argwhere((np.abs(rows - columns) > slack) | (np.isnan(rows) != np.isnan(columns)))
        if not len(differing):
            return None
        i, j = differing[0].tolist()
        return int(self.watched[i]), j, float(rows[i, j]), float(columns[i, j])
