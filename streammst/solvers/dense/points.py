"""Points as a graph. They wait in scratch, equal rows are solved once, and the rest go by a tree or by tiles."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from typing import Any

import numpy as np

from streammst.edges import Array, Labels, NumberedEdges, slices
from streammst.errors import InputError
from streammst.forest.solution import Places
from streammst.metrics import Norm, Placing, metric_named
from streammst.readers.base import Location, Reader
from streammst.readers.dense.blocks import Points
from streammst.readers.meaning.dense import AS_POINTS
from streammst.readers.meaning.reading import Doubt, first_rows
from streammst.runtime.job import Job
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.dense import builder, distances, tiles, tree
from streammst.solvers.dense.builder import CODE, ForestBuilder, Neighbours
from streammst.solvers.dense.equals import Equals
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.dense.items import Items
from streammst.solvers.dense.tiles import Rows, Space, Tiling
from streammst.spill.blocks import append_arrays, read_arrays
from streammst.spill.runs import Run

_LARGEST = 1e150  # whose square still fits a double


class PointGraph(DenseGraph):
    kind = "points"

    def __init__(self, runner: Runner, readers: Iterable[Reader], size: int | None) -> None:
        """`size` is the progress that reading stands for."""
        job, self.readings = runner.job, []
        self._staged, self._count, self._width, self._dtypes = job.temporary_file(), 0, 0, {np.dtype(np.uint8)}
        with job.phase("read", size, "bytes"):
            names = (labels for reader in readers for labels in self._stage(reader))
            first = next(names, None)
            items = None if first is None else Items.named(runner, self._name, chain([first], names))
        self.items = items or Items.counted(job, self._count)
        if self.labels.count != self._count:
            raise InputError(f"{self._name}: only some of the points have names")
        self._rule, self._distinct = metric_named(str(self.metric)), self._count
        self.is_whole = self._rule.is_whole
        self.points = self._in_one_type(runner)
        self.scratch_bytes = 3 * self.points.file.size

    def _stage(self, reader: Reader) -> Iterator[Labels]:
        with closing(reader):
            if reader.reading.metric is None:
                rows = first_rows(reader.table) if reader.table else []
                raise Doubt(f"{reader.name} holds points, which need a distance", rows, AS_POINTS)
            self._name, self.metric, start = reader.name, reader.reading.metric, self._count
            for block in reader.points():
                self._width = self._width or block.values.shape[1]
                self._check(reader, block, self._count - start)
                values = _narrowed(block.values)
                append_arrays(self._staged, [values.ravel()])
                self._dtypes.add(values.dtype)
                self._count += len(values)
                if block.labels is not None:
                    yield block.labels
            self.readings.append(reader.description())
            deque(map(reader.job.warn, reader.warnings), 0)

    def _check(self, reader: Reader, block: Points, row: int) -> None:
        values, faults = block.values, dict[str, Any]()
        if values.shape[1] != self._width or not self._width:
            faults[f"it has {values.shape[1]:,} coordinates, and the first point has {self._width:,}"] = np.ones(
                len(values), bool
            )
        if values.dtype.kind == "f" and not (
            values.size and -_LARGEST < float(values.min()) <= float(values.max()) < _LARGEST
        ):
            faults["a coordinate is missing, NaN or infinite"] = ~np.isfinite(values).all(1)
            faults[f"a coordinate is beyond {_LARGEST:g}"] = (np.abs(values.astype(np.float64)) >= _LARGEST).any(1)
        if metric_named(str(self.metric)).placing is Placing.DIRECTION:
            faults["a vector of zeros has no direction, and so no cosine distance"] = ~values.any(1)
        if metric_named(str(self.metric)).placing is Placing.DEGREES:
            faults["a latitude is beyond 90 degrees; --columns names it first"] = (
                np.abs(values[:, 0].astype(np.float64)) > 90
            )
        for cause, is_bad in faults.items():
            for i in np.flatnonzero(is_bad)[:1].tolist():
                raise reader.error(cause, Location(0, row + i if block.lines is None else int(block.lines[i]), ""))

    def _in_one_type(self, runner: Runner) -> Rows:
        dtype, file = (
            np.result_type(*self._dtypes, np.uint16 if self._rule.norm is Norm.COUNT else np.float32),
            runner.task.new_file(),
        )
        for (values,) in read_arrays(self._staged):
            values = values.astype(dtype)
            file.append(values + dtype.type(0))  # -0.0 is 0.0
            runner.job.check()
        del self._staged
        return Rows(file.finish(), self._count, self._width or 2, dtype)  # every metric takes two

    def _by_tree(self, maximum: bool) -> bool:
        return not maximum and tree.suits(self.points, self._rule)

    def needs(self, job: Job, maximum: bool) -> dict[str, int]:
        if self._by_tree(maximum):
            self.method = "boruvka"
            return {"the k-d tree": tree.bytes_for(self.points, self._rule)}
        return {
            "the forest and its buffer": (builder.BYTES_AN_ITEM + 20) * self._count,
            "tiles": tiles.tile_bytes(job, self.points),
        }

    def forest(self, runner: Runner, maximum: bool, min_samples: int = 1) -> Array:
        job, points, ranks = runner.job, self.points, self.items.ranks
        if self._count < max(2, min_samples):
            return np.empty((0, CODE.width), np.uint32)
        equals = (
            None
            if maximum or min_samples > 1 or not self._rule.puts_equal_points_at_zero
            else Equals.among(job, points, ranks)
        )
        if equals:
            points, ranks = equals.distinct_rows(job, points, runner.task.new_file()), ranks[equals.are_first]
        self._distinct = points.length
        if self._by_tree(maximum):
            self.method, forest = "boruvka", tree.forest_by_tree(job, points, self._rule, ranks, min_samples)
        else:
            forest = _forest_by_tiles(runner, Space(points, self._rule, maximum), ranks, min_samples)
        return equals.rejoined(forest) if equals else forest

    def places(self, job: Job) -> Places | None:
        if self._width != 2 or self._rule.norm is Norm.COUNT:
            return None
        file, start, is_globe = job.temporary_file(), 0, self._rule.is_on_a_globe
        for block in self.points.blocks(job):
            append_arrays(
                file, [self.items.ranks[start : start + len(block)], *(block.T[::-1] if is_globe else block.T)]
            )
            start += len(block)
        return Places(file, is_globe)

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"dimensions": self._width, "distinct_points": self._distinct}

    def edges(self, job: Job) -> Iterator[NumberedEdges]:
        space, ranks = Space(self.points, self._rule, False), self.items.ranks
        stretches = list(slices(self._count, max(1, min(256, job.budget.block_rows // self.points.width))))
        for i, rows in enumerate(stretches):
            for columns in stretches[: i + 1]:
                left, right = np.mgrid[rows, columns].reshape(2, -1)
                left, right = left[left > right], right[left > right]
                weights = space.weights(rows, columns, left, right)
                yield ranks[left], ranks[right], weights.astype(np.int64) if self.is_whole else weights

    def weights_between(self, job: Job, ends: Array) -> Array:
        """A stretch of the pairs at a time, for which one pass picks their points."""
        items, weights = np.argsort(self.items.ranks)[ends], np.empty(len(ends))
        for piece in slices(len(ends), max(1, job.budget.share(0.5) // (64 * self.points.width + 64))):
            wanted, places = np.unique(items[piece].ravel(), return_inverse=True)
            picked, start = np.empty((len(wanted), self.points.width), self.points.dtype), 0
            for block in self.points.blocks(job):
                here = slice(*wanted.searchsorted([start, start + len(block)]))
                picked[here], start = block[wanted[here] - start], start + len(block)
            weights[piece] = distances.between(self._rule, picked[places[0::2]], picked[places[1::2]])
        return weights


def _narrowed(values: Array) -> Array:
    """In the narrowest type that loses nothing, and in this machine's byte order."""
    if values.dtype.kind == "u" and values.size:
        return values.astype(np.min_scalar_type(values.max()))
    return values.astype(values.dtype.newbyteorder("=") if values.dtype.itemsize <= 8 else np.float64, copy=False)


def _forest_by_tiles(runner: Runner, space: Space, ranks: Array, min_samples: int) -> Array:
    job, cores, pairs = runner.job, None, len(ranks) * (len(ranks) - 1) // 2
    with job.phase("prepare"):
        space = space.with_factors(job, runner.task.new_file())
    if min_samples > 1:
        with job.phase("neighbours", pairs, "pairs"):
            neighbours = Neighbours(job, len(ranks), min_samples - 1, space.sifting_scale)
            Tiling(job, space).feed(neighbours)
            cores = neighbours.radii()
            del neighbours
    kept = ForestBuilder(job, ranks, space.sifting_scale, cores)
    if runner.width == 1:
        with job.phase("pairs", pairs, "pairs"):
            Tiling(job, space, cores).feed(kept)
        return kept.forest()
    file = runner.task.new_file()
    append_arrays(file, [ranks, np.empty(0) if cores is None else cores])
    file.finish()
    calls = {share: Call((space, file, share, runner.width), pairs // runner.width) for share in range(runner.width)}
    for forest in runner.each("pairs", _solve_share, calls, "pairs"):
        kept.add(forest.read())
    return kept.forest()


def _solve_share(task: Task, space: Space, file: Any, share: int, shares: int) -> Run:
    ranks, given = next(read_arrays(file))
    cores = given if len(given) else None
    kept = ForestBuilder(task.job, ranks, space.sifting_scale, cores)
    Tiling(task.job, space, cores).feed(kept, share, shares)
    return Run.shared(task, CODE.width, [kept.forest()])
