"""Points as a graph. Equal rows are solved once, and the rest go by a k-d tree or by tiles."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from streammst.edges import Array, NumberedEdges, slices
from streammst.forest.solution import Places
from streammst.forest.statistics import DenseStatistics
from streammst.metrics import Norm
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.dense import distances, tree
from streammst.solvers.dense.builder import CODE, ForestBuilder
from streammst.solvers.dense.equals import Equals
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.dense.items import Items, load_ranks_and_cores, save_ranks_and_cores
from streammst.solvers.dense.staged_points import StagedPoints
from streammst.solvers.dense.tiles import Rows, Space, Tiling
from streammst.solvers.reachability import cores_of_pairs
from streammst.spill.blocks import append_arrays
from streammst.spill.runs import Run


class PointGraph(DenseGraph):
    def __init__(self, runner: Runner, staged: StagedPoints, labels_as_text: bool) -> None:
        staged.read_the_rest()
        names = staged.names.column()
        self.name = staged.name
        self.metric = staged.metric
        self.is_whole = staged.metric.is_whole
        self.items = Items.of(
            runner, staged.name, staged.count, names.blocks() if names.count else None, labels_as_text
        )
        self.points = staged.in_one_type(runner.task.new_file())
        self._descriptions = staged.descriptions
        self._width = staged.width
        self._distinct = staged.count

    def statistics(self) -> DenseStatistics:
        return DenseStatistics(
            "points", self.metric.name, self.pairs, self.gaps, self._descriptions, self._width, self._distinct
        )

    def forest_by_tree(self, runner: Runner, min_samples: int) -> Array:
        """The minimum forest's records in order. With `min_samples` over 1, under mutual reachability."""

        def solve(points: Rows, ranks: Array) -> Array:
            return tree.forest_by_tree(runner.job, points, self.metric, ranks, min_samples)

        return self._forest(runner, solve, merges_equals=min_samples == 1)

    def forest_by_tiles(self, runner: Runner, maximum: bool, min_samples: int) -> Array:
        """The same by all pairs, which can also give the maximum forest."""

        def solve(points: Rows, ranks: Array) -> Array:
            return _forest_by_tiles(runner, Space(points, self.metric, maximum), ranks, min_samples)

        return self._forest(runner, solve, merges_equals=min_samples == 1 and not maximum)

    def _forest(self, runner: Runner, solve: Callable[[Rows, Array], Array], merges_equals: bool) -> Array:
        job = runner.job
        ranks = self.items.ranks
        if self.points.length < 2:
            return np.empty((0, CODE.width), np.uint32)
        equals = None
        if merges_equals and self.metric.puts_equal_points_at_zero:
            equals = Equals.among(job, self.points, ranks)
        if equals is None:
            return solve(self.points, ranks)
        distinct = equals.distinct_rows(job, self.points, runner.task.new_file())
        self._distinct = distinct.length
        return equals.rejoined(solve(distinct, ranks[equals.are_first]))

    def places(self, job: Job) -> Places | None:
        if self._width != 2 or self.metric.norm is Norm.COUNT:
            return None
        file = job.temporary_file()
        start = 0
        for block in self.points.blocks(job):
            x, y = block.T[::-1] if self.metric.is_on_a_globe else block.T
            append_arrays(file, [self.items.ranks[start : start + len(block)], x, y])
            start += len(block)
        return Places(file, self.metric.is_on_a_globe)

    def edges(self, job: Job) -> Iterator[NumberedEdges]:
        space = Space(self.points, self.metric, maximum=False)
        ranks = self.items.ranks
        stretches = list(slices(self.points.length, max(1, min(256, job.budget.block_rows // self.points.width))))
        for i, rows in enumerate(stretches):
            for columns in stretches[: i + 1]:
                left, right = np.mgrid[rows, columns].reshape(2, -1)
                is_below = left > right
                left = left[is_below]
                right = right[is_below]
                weights = space.weights(rows, columns, left, right)
                yield ranks[left], ranks[right], weights.astype(np.int64) if self.is_whole else weights

    def weights_between(self, job: Job, ends: Array) -> Array:
        """A stretch of the pairs at a time, for which one pass picks their points."""
        items = np.argsort(self.items.ranks)[ends]
        weights = np.empty(len(ends))
        for piece in slices(len(ends), max(1, job.budget.share(0.5) // (64 * self.points.width + 64))):
            wanted, places = np.unique(items[piece].ravel(), return_inverse=True)
            picked = np.empty((len(wanted), self.points.width), self.points.dtype)
            start = 0
            for block in self.points.blocks(job):
                here = slice(*wanted.searchsorted([start, start + len(block)]))
                picked[here] = block[wanted[here] - start]
                start += len(block)
            weights[piece] = distances.between(self.metric, picked[places[0::2]], picked[places[1::2]])
        return weights


def _forest_by_tiles(runner: Runner, space: Space, ranks: Array, min_samples: int) -> Array:
    job = runner.job
    pairs = len(ranks) * (len(ranks) - 1) // 2
    with job.phase("prepare"):
        space = space.with_factors(job, runner.task.new_file())
    cores = None
    if min_samples > 1:
        cores = cores_of_pairs(job, len(ranks), min_samples, space.sifting_scale, Tiling(job, space).feed)
    builder = ForestBuilder(job, ranks, space.sifting_scale, cores)
    if runner.is_local:
        with job.phase("pairs", pairs, "pairs"):
            Tiling(job, space, cores).feed(builder)
        return builder.forest()
    file = save_ranks_and_cores(runner.task, ranks, cores)
    calls = {share: Call((space, file, share, runner.width), pairs // runner.width) for share in range(runner.width)}
    for forest in runner.each("pairs", _solve_share, calls, "pairs"):
        builder.add(forest.read())
    return builder.forest()


def _solve_share(task: Task, space: Space, file: File, share: int, shares: int) -> Run:
    ranks, cores = load_ranks_and_cores(file)
    builder = ForestBuilder(task.job, ranks, space.sifting_scale, cores)
    Tiling(task.job, space, cores).feed(builder, share, shares)
    return Run.shared(task, CODE.width, [builder.forest()])
