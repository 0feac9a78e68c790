"""One pass over the rows of a matrix, which checks them on the way."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from streammst.edges import Array
from streammst.readers.base import Reader
from streammst.readers.dense.blocks import Matrix, Strip, Wanted, stretches_in
from streammst.readers.meaning.dense import AS_ADJACENCY, AS_DISTANCES
from streammst.readers.meaning.reading import Doubt
from streammst.runtime.checkpoint import SavedArray
from streammst.solvers.dense import symmetry
from streammst.solvers.dense.builder import segments_of
from streammst.solvers.dense.symmetry import Sums, Symmetry
from streammst.weights import EXACT_IN_FLOAT

T = TypeVar("T")

_STRIPE_CELLS = 1 << 20  # of the rows that one share takes at a stretch


class Findings(NamedTuple):
    """What a sweep has found so far, beside its arrays."""

    are_whole: bool
    negatives: set[bool]
    limit: float
    bookmark: Any
    warnings: list[str]


class Sweep:
    """One pass over a matrix, or over a share of its rows. With `both_halves`, it need not be symmetric."""

    def __init__(self, reader: Reader, matrix: Matrix, both_halves: bool, watched: Array | None = None) -> None:
        self._reader = reader
        self._matrix = matrix
        self._offsets = matrix.layout.offsets()
        self._half = reader.reading.half if matrix.layout.half == "both" else matrix.layout.half
        is_checked = self._half == "both" and not both_halves
        self.symmetry = Symmetry(matrix.layout.items, watched) if is_checked else None
        self.halves = (
            ("lower", "upper") if self._half == "both" and both_halves else (self._half.replace("both", "lower"),)
        )
        self.are_whole = True
        self.negatives: set[bool] = set()  # for each negative weight, whether it is -1
        self._is_left = np.ones(matrix.layout.items, bool)  # for each row
        self._bookmark: Any = None

    def snapshot(self) -> tuple[Findings, list[Array]]:
        """Return all that the strips which `over` has yielded have shown, for a checkpoint."""
        limit = self.symmetry.limit if self.symmetry else 0.0
        findings = Findings(self.are_whole, set(self.negatives), limit, self._bookmark, list(self._reader.warnings))
        return findings, self.arrays

    @property
    def arrays(self) -> list[Array]:
        return [self._is_left, *(self.symmetry.arrays if self.symmetry else [])]

    def restore(self, findings: Findings, saved: Sequence[SavedArray]) -> None:
        self.are_whole = findings.are_whole
        self.negatives = set(findings.negatives)
        self._bookmark = findings.bookmark
        if self.symmetry:
            self.symmetry.limit = findings.limit
        self._reader.warnings[:] = findings.warnings
        for one, array in zip(saved, self.arrays, strict=True):
            one.read_into(array)

    def _wanted_strips(self, share: int, shares: int) -> Iterator[Strip]:
        """The rows that are left of a share. Shares depend on the matrix alone, and not on anyone's budget."""
        stripe = min(_STRIPE_CELLS, self._offsets[-1] // (8 * shares) + 1)
        is_wanted = self._is_left & (self._offsets[:-1] // stripe % shares == share)
        if is_wanted.all():
            yield from self._matrix.strips(Wanted())
            return
        for strip in self._matrix.strips(Wanted(is_wanted, self._bookmark)):
            end = strip.first + strip.rows
            for start, stop in stretches_in(is_wanted, strip.first, end):
                cells = slice(*self._offsets[[start, stop]] - self._offsets[strip.first])
                bookmark = strip.bookmark if stop == end else None
                yield Strip(start, stop - start, strip.values[cells], strip.are_whole, bookmark)

    def _strips(self, share: int, shares: int) -> Iterator[Strip]:
        """The first of the whole matrix gives the check of symmetry its scale, unless it has one."""
        strips = self._wanted_strips(share, shares)
        if not self.symmetry or self.symmetry.limit:
            return strips
        first = list(islice(strips, 1))
        self.symmetry.limit = symmetry.limit_for(first[0].values if first else np.empty(0))
        return chain((first.pop() for _ in range(len(first))), strips)

    def find_limit(self) -> float:
        """For the workers, whose sums can be added only if they are taken alike."""
        self._strips(0, 1)
        return self.symmetry.limit if self.symmetry else 0.0

    def over(self, visit: Callable[[Array, Array], T], share: int = 0, shares: int = 1) -> Iterator[T]:
        """Yield `visit(values, segments)` for each strip, from any thread. Segments leave the diagonal out."""

        def visited(strip: Strip) -> tuple[T, Sums | None, Strip]:
            values = self._checked(strip)
            sums = None
            if self.symmetry:
                sums = self.symmetry.sums_of(strip.first, values.reshape(strip.rows, -1))
            if self._reader.reading.kind == "adjacency":
                values = np.where(values == 0, np.nan, values)
            segments = np.concatenate([self._segments(strip, half) for half in self.halves])
            if False not in self.negatives and np.fmin.reduce(values, initial=0) < 0:
                self._note_negatives(values, segments)
            return visit(values, segments), sums, strip._replace(values=np.empty(0))

        for result, sums, strip in self._reader.job.map(visited, self._strips(share, shares)):
            self.are_whole &= strip.are_whole
            self._is_left[strip.first : strip.first + strip.rows] = False
            self._bookmark = strip.bookmark or self._bookmark
            if self.symmetry and sums:
                self.symmetry.sums += sums
            yield result

    def _note_negatives(self, values: Array, segments: Array) -> None:
        places = np.flatnonzero((values < 0) & (values > -np.inf))
        is_weight = np.zeros(len(places), bool)
        for half in np.split(segments, len(self.halves)):
            own = half[np.maximum(half[:, 2].searchsorted(places, "right") - 1, 0)]
            is_weight |= (own[:, 2] <= places) & (places < own[:, 2] + own[:, 3])
        self.negatives.update(np.unique(values[places[is_weight]] == -1).tolist())

    def _segments(self, strip: Strip, half: str) -> Array:
        layout = self._matrix.layout
        rows = np.arange(strip.first, strip.first + strip.rows)
        places = self._offsets[rows] - self._offsets[strip.first]
        if half == "lower":
            return segments_of(rows, 0, places, rows)
        return segments_of(
            rows, rows + 1, places + (rows + 1 if layout.half == "both" else layout.diagonal), layout.items - 1 - rows
        )

    def _checked(self, strip: Strip) -> Array:
        reader = self._reader
        values = np.ascontiguousarray(strip.values, np.float64)
        if strip.values.dtype.kind in "iu" and np.abs(values).max(initial=0) >= EXACT_IN_FLOAT:
            raise reader.error("a matrix's integers must be under 2^53; scale them down, or save them as floats")
        if reader.reading.is_zero_one and not ((values == 0) | (values == 1)).all():
            cause = f"it begins with only zeros and ones, but has other values from row {strip.first + 1:,} on"
            raise Doubt(f"{reader.name}: {cause}", [], [AS_DISTANCES, AS_ADJACENCY])
        if self._matrix.layout.half == "both" != self._half:
            rows = np.nan_to_num(values.reshape(strip.rows, -1), posinf=0)
            blank = np.triu(rows, strip.first + 1) if self._half == "lower" else np.tril(rows, strip.first - 1)
            for row, column in np.argwhere(blank)[:1].tolist():
                raise reader.error(
                    f"it begins as a {self._half} triangle, but row {strip.first + row + 1:,} has a value in "
                    f"column {column + 1:,}, in the other half"
                )
        return values


def cells_in(values: Array, segments: Array) -> tuple[Array, Array, Array]:
    """The row, the column and the value of each cell that is no gap."""
    rows, firsts, places, lengths = segments.T
    steps = np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
    values = values[places.repeat(lengths) + steps]
    is_there = np.isfinite(values)
    return rows.repeat(lengths)[is_there], (firsts.repeat(lengths) + steps)[is_there], values[is_there]
