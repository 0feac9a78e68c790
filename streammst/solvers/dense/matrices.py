"""A matrix as a graph. Its rows pass once through a `ForestBuilder`, and are checked on the way."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple, TypeVar

import numpy as np

from streammst.edges import Array, NumberedEdges
from streammst.errors import InputError, UsageError
from streammst.readers.base import Reader
from streammst.readers.dense.blocks import Matrix, Strip
from streammst.readers.detect import open_reader
from streammst.readers.meaning.dense import AS_ADJACENCY, AS_DISTANCES, ONLY_ZEROS_AND_ONES
from streammst.readers.meaning.reading import Doubt
from streammst.runtime.job import Job
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.dense import builder, symmetry
from streammst.solvers.dense.builder import ForestBuilder, Neighbours, Scale, segments_of, sifted
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.dense.items import Items
from streammst.solvers.dense.symmetry import Sums, Symmetry
from streammst.spill.runs import Run
from streammst.weights import EXACT_IN_FLOAT

T = TypeVar("T")


class Sweep:
    """One pass over a matrix, or over a share of its rows. With `both_halves`, it need not be symmetric."""

    def __init__(self, reader: Reader, matrix: Matrix, both_halves: bool, watched: Array | None = None) -> None:
        self._reader, self._matrix, self._offsets = reader, matrix, matrix.layout.offsets()
        self._half = reader.reading.half if matrix.layout.half == "both" else matrix.layout.half
        is_checked = self._half == "both" and not both_halves
        self.symmetry = Symmetry(matrix.layout.items, watched) if is_checked else None
        self.halves = (
            ("lower", "upper") if self._half == "both" and both_halves else (self._half.replace("both", "lower"),)
        )
        self.are_whole = True

    def over(self, visit: Callable[[Array, Array], T], share: int = 0, shares: int = 1) -> Iterator[T]:
        """Yield `visit(values, segments)` for each strip, from any thread. Segments leave the diagonal out."""

        def visited(strip: Strip) -> tuple[T, Sums | None, bool]:
            values, sums = self._checked(strip), None
            if self.symmetry:
                sums = self.symmetry.sums_of(strip.first, values.reshape(strip.rows, -1))
            if self._reader.reading.kind == "adjacency":
                values = np.where(values == 0, np.nan, values)
            return (
                visit(values, np.concatenate([self._segments(strip, half) for half in self.halves])),
                sums,
                strip.are_whole,
            )

        for result, sums, are_whole in self._reader.job.map(visited, self._matrix.strips(share, shares)):
            self.are_whole &= are_whole
            if self.symmetry and sums:
                self.symmetry.sums += sums
            yield result

    def _segments(self, strip: Strip, half: str) -> Array:
        layout, rows = self._matrix.layout, np.arange(strip.first, strip.first + strip.rows)
        places = self._offsets[rows] - self._offsets[strip.first]
        if half == "lower":
            return segments_of(rows, 0, places, rows)
        return segments_of(
            rows, rows + 1, places + (rows + 1 if layout.half == "both" else layout.diagonal), layout.items - 1 - rows
        )

    def _checked(self, strip: Strip) -> Array:
        reader, values = self._reader, np.ascontiguousarray(strip.values, np.float64)
        if strip.values.dtype.kind in "iu" and np.abs(values).max(initial=0) >= EXACT_IN_FLOAT:
            raise reader.error("a matrix's integers must be under 2^53; scale them down, or save them as floats")
        if reader.reading.reasons["kind"] == ONLY_ZEROS_AND_ONES and not ((values == 0) | (values == 1)).all():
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


class _Share(NamedTuple):
    forest: Run
    gaps: int
    are_whole: bool
    sums: Sums | None


class MatrixGraph(DenseGraph):
    """`source` is a file that other processes can open too, if it is one."""

    def __init__(self, runner: Runner, reader: Reader, both_halves: bool, source: object = None) -> None:
        self._reader, self._matrix, self._both_halves, self._source = reader, reader.matrix(), both_halves, source
        self.kind, labels = reader.reading.kind, self._matrix.labels
        count = self._matrix.layout.items
        self.items = Items.counted(runner.job, count) if labels is None else Items.named(runner, reader.name, [labels])
        self.readings, self._was_read = [reader.description()], False

    def needs(self, job: Job, maximum: bool) -> dict[str, int]:
        count = self.labels.count
        rows = (symmetry.BYTES_AN_ITEM + 64 * (job.threads + 2)) * count
        return {"the forest and its buffer": builder.BYTES_AN_ITEM * count, "rows in flight": rows}

    def forest(self, runner: Runner, maximum: bool, min_samples: int = 1) -> Array:
        job, cores = runner.job, None
        if min_samples > 1:
            neighbours = Neighbours(job, self.labels.count, min_samples - 1, Scale())
            with job.phase("neighbours", self.pairs, "pairs"):
                _feed(job, self._sweep(), neighbours, False)
            cores = neighbours.radii()
            del neighbours
        sweep, kept = self._sweep(), ForestBuilder(job, self.items.ranks, Scale(), cores)
        if runner.width > 1 and self._matrix.is_seekable and self._source is not None and cores is None:
            self._share_out(runner, sweep, kept, maximum)
        else:
            with job.phase("pairs", self.pairs * len(sweep.halves), "pairs"):
                self.gaps = _feed(job, sweep, kept, maximum) // len(sweep.halves)
        self._conclude(sweep)
        return kept.forest()

    def _sweep(self, watched: Array | None = None) -> Sweep:
        if self._was_read and not self._matrix.is_rereadable:
            raise UsageError(
                f"{self._reader.name} can be read only once, and this needs it twice; pass an array or a file"
            )
        self._was_read = True
        return Sweep(self._reader, self._matrix, self._both_halves, watched)

    def _share_out(self, runner: Runner, sweep: Sweep, kept: ForestBuilder, maximum: bool) -> None:
        arguments = self._source, self._reader.settings, self._both_halves, maximum
        calls = [Call((*arguments, share, runner.width), self.pairs // runner.width) for share in range(runner.width)]
        for share in runner.each("pairs", _solve_share, dict(enumerate(calls)), "pairs"):
            kept.add(share.forest.read())
            self.gaps, sweep.are_whole = self.gaps + share.gaps, sweep.are_whole and share.are_whole
            if sweep.symmetry and share.sums:
                sweep.symmetry.sums += share.sums

    def _conclude(self, sweep: Sweep) -> None:
        self.is_whole, check = sweep.are_whole, sweep.symmetry
        for warning in self._reader.warnings:
            self._reader.job.warn(warning)
        if check is None or not len(suspects := check.suspects(sweep.are_whole)):
            return
        if not check.differing_cell(sweep.are_whole) and self._matrix.is_rereadable:
            again = self._sweep(suspects[: symmetry.WATCHED])
            for _ in again.over(lambda *_: None):
                pass
            if not (check := again.symmetry) or not check.differing_cell(sweep.are_whole):
                return  # only noise, though much of it
        first, second = map(self.items.name_of, suspects[[0, -1]].tolist())
        cause = f"the cells of {first} and {second} differ" + f", among those of {len(suspects):,} items" * (
            len(suspects) > 2
        )
        if cell := check.differing_cell(sweep.are_whole):
            first, second = map(self.items.name_of, cell[:2])
            cause = (
                f"row {first}, column {second} has {cell[2]:.10g}, and row {second}, column {first} has {cell[3]:.10g}"
            )
        raise InputError(
            f"{self._reader.name} is not symmetric: {cause}; pass --duplicates min, max or sum to say what counts"
        )

    def edges(self, job: Job) -> Iterator[NumberedEdges]:
        sweep, ranks, count = self._sweep(), self.items.ranks, 0
        for rows, columns, values in sweep.over(cells_in):
            count += len(values)
            yield ranks[rows], ranks[columns], values.astype(np.int64) if sweep.are_whole else values
        self.gaps = self.pairs - count // len(sweep.halves)
        self._conclude(sweep)

    def weights_between(self, job: Job, ends: Array) -> Array:
        items = np.argsort(self.items.ranks)[ends]
        (rows, columns), wanted = np.concatenate([items, items[:, ::-1]]).T, np.tile(np.arange(len(ends)), 2)
        order, weights = rows.argsort(), np.full(len(ends), np.nan)
        rows, columns, wanted = rows[order], columns[order], wanted[order]

        def look_up(values: Array, segments: Array) -> tuple[Array, Array]:
            starts, stops = rows.searchsorted(segments[:, 0]), rows.searchsorted(segments[:, 0], "right")
            own = segments.repeat(stops - starts, 0)
            asked = np.arange(len(own)) + (stops - (stops - starts).cumsum()).repeat(stops - starts)
            steps = columns[asked] - own[:, 1]
            is_here = (steps >= 0) & (steps < own[:, 3])
            return wanted[asked[is_here]], values[(own[:, 2] + steps)[is_here]]

        with job.phase("match"):
            for places, values in self._sweep().over(look_up):
                weights[places] = np.where(np.isfinite(values), values, np.nan)
        return weights


def _feed(
    job: Job, sweep: Sweep, into: ForestBuilder | Neighbours, maximum: bool, share: int = 0, shares: int = 1
) -> int:
    """Returns the count of gaps."""

    def sift(values: Array, segments: Array) -> tuple[Array, int, int]:
        return *sifted(into.sifter, -values if maximum else values, segments), int(segments[:, 3].sum())

    total = 0
    for records, gaps, pairs in sweep.over(sift, share, shares):
        into.add(records, pairs)
        job.advance(pairs)
        total += gaps
    return total


def _solve_share(task: Task, source: object, settings: Any, both_halves: bool, maximum: bool, *share: int) -> _Share:
    with closing(open_reader(task.job, source, settings)) as reader:
        matrix = reader.matrix()
        sweep, kept = (
            Sweep(reader, matrix, both_halves),
            ForestBuilder(task.job, Items.counted(task.job, matrix.layout.items).ranks, Scale()),
        )
        gaps = _feed(task.job, sweep, kept, maximum, *share) // len(sweep.halves)
    forest = Run.shared(task, builder.CODE.width, [kept.forest()])
    return _Share(forest, gaps, sweep.are_whole, sweep.symmetry.sums if sweep.symmetry else None)
