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
from streammst.solvers.dense import distances, group_tree, tree
from streammst.solvers.dense.builder import CODE, ForestBuilder
from streammst.solvers.dense.equals import Equals
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.dense.items import Items, load_ranks_and_cores, save_ranks_and_cores
from streammst.solvers.dense.staged_points import StagedPoints
from streammst.solvers.dense.tiles import PointSpace, Rows, Space, Tiling
from streammst.solvers.reachability import cores_of_pairs
from streammst.spill.blocks import append_arrays
from streammst.spill.runs import Run
from streammst.spill.sort import sort_block


class PointGraph(DenseGraph):
    """`points` are the items that can have an edge, and `ranks` has their vertices."""

    may_merge_equals = True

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
        self.ranks = self.items.ranks
        self._exponent = staged.exponent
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
            if group_tree.is_faster(points, self.metric):
                return group_tree.forest_by_tree(runner.job, points, self.metric, ranks, min_samples)
            return tree.forest_by_tree(runner.job, points, self.metric, ranks, min_samples)

        return self._forest(runner, solve, merges_equals=min_samples == 1)

    def gains_by_tree(self, job: Job, min_samples: int) -> bool:
        """Whether a tree fits the cap, and would be faster than tiles."""
        return group_tree.beats_tiles(job, self.points, self.metric, min_samples)

    def forest_by_tiles(self, runner: Runner, maximum: bool, min_samples: int) -> Array:
        """The same by all pairs, which can also give the maximum forest."""

        def solve(points: Rows, ranks: Array) -> Array:
            with runner.job.phase("prepare"):
                space = self.space(runner, points, maximum)
            forest, gaps = _forest_by_tiles(runner, space, ranks, min_samples)
            self.gaps += gaps
            return forest

        return self._forest(runner, solve, merges_equals=min_samples == 1 and not maximum)

    def space(self, runner: Runner, points: Rows, maximum: bool) -> Space:
        return PointSpace(points, self.metric, maximum).with_factors(runner.job, runner.task.new_file())

    def _forest(self, runner: Runner, solve: Callable[[Rows, Array], Array], merges_equals: bool) -> Array:
        job = runner.job
        ranks = self.ranks
        if self.points.length < 2:
            return np.empty((0, CODE.width), np.uint32)
        equals = None
        if merges_equals and self.may_merge_equals and self.metric.puts_equal_points_at_zero:
            equals = Equals.among(job, self.points, ranks)
        if equals is None:
            return self._unscaled(solve(self.points, ranks))
        distinct = self._only(runner, equals.are_first)
        self._distinct -= len(equals.others)
        return self._unscaled(equals.rejoined(solve(distinct, ranks[equals.are_first])))

    def _only(self, runner: Runner, is_kept: Array) -> Rows:
        return self.points.only(runner.job, is_kept, runner.task.new_file())

    def _unscaled(self, forest: Array) -> Array:
        """Undo the scaling by which tiny coordinates were kept from vanishing as they were squared."""
        if not self._exponent:
            return forest
        return sort_block(CODE.records(*CODE.ends(forest), np.ldexp(CODE.weights(forest), -self._exponent)))

    def places(self, job: Job) -> Places | None:
        if self._width != 2 or self.metric.norm is Norm.COUNT:
            return None
        file = job.temporary_file()
        start = 0
        for block in self.points.blocks(job):
            x, y = block.T[::-1] if self.metric.is_on_a_globe else np.ldexp(block.T, -self._exponent)
            append_arrays(file, [self.items.ranks[start : start + len(block)], x, y])
            start += len(block)
        return Places(file, self.metric.is_on_a_globe)

    def edges(self, job: Job) -> Iterator[NumberedEdges]:
        space = PointSpace(self.points, self.metric, maximum=False)
        ranks = self.items.ranks
        stretches = list(slices(self.points.length, max(1, min(256, job.budget.block_rows // self.points.width))))
        for i, rows in enumerate(stretches):
            for columns in stretches[: i + 1]:
                left, right = np.mgrid[rows, columns].reshape(2, -1)
                is_below = left > right
                left = left[is_below]
                right = right[is_below]
                weights = np.ldexp(space.weights(rows, columns, left, right), -self._exponent)
                yield ranks[left], ranks[right], weights.astype(np.int64) if self.is_whole else weights

    def weights_between(self, job: Job, ends: Array) -> Array:
        """A stretch of the pairs at a time, for which one pass picks their points."""
        item_of_vertex = np.full(self.labels.count, -1)
        item_of_vertex[self.ranks] = np.arange(len(self.ranks))
        is_pair = (item_of_vertex[ends] >= 0).all(1)
        items = item_of_vertex[ends[is_pair]]
        weights = np.empty(len(items))
        for piece in slices(len(items), max(1, job.budget.share(0.5) // (64 * self.points.width + 64))):
            wanted, places = np.unique(items[piece].ravel(), return_inverse=True)
            picked = np.empty((len(wanted), self.points.width), self.points.dtype)
            start = 0
            for block in self.points.blocks(job):
                here = slice(*wanted.searchsorted([start, start + len(block)]))
                picked[here] = block[wanted[here] - start]
                start += len(block)
            weights[piece] = self.between(picked[places[0::2]], picked[places[1::2]])
        all_weights = np.full(len(ends), np.nan)
        all_weights[is_pair] = weights
        return all_weights

    def between(self, left: Array, right: Array) -> Array:
        """The weight between each row and the same row of the other, or NaN."""
        weights: Array = np.ldexp(distances.between(self.metric, left, right), -self._exponent)
        return weights


def _forest_by_tiles(runner: Runner, space: Space, ranks: Array, min_samples: int) -> tuple[Array, int]:
    """Returns the forest, and the number of pairs that have no weight."""
    job = runner.job
    pairs = len(ranks) * (len(ranks) - 1) // 2
    cores = None
    if min_samples > 1:
        cores = cores_of_pairs(job, len(ranks), min_samples, space.sifting_scale, Tiling(job, space).feed)
    builder = ForestBuilder(job, ranks, space.sifting_scale, cores)
    if runner.is_local:
        with job.phase("pairs", pairs, "pairs"):
            gaps = Tiling(job, space, cores).feed(builder)
        return builder.forest(), gaps
    file = save_ranks_and_cores(runner.task, ranks, cores)
    calls = {share: Call((space, file, share, runner.width), pairs // runner.width) for share in range(runner.width)}
    gaps = 0
    for forest, own_gaps in runner.each("pairs", _solve_share, calls, "pairs"):
        builder.add(forest.read())
        gaps += own_gaps
    return builder.forest(), gaps


def _solve_share(task: Task, space: Space, file: File, share: int, shares: int) -> tuple[Run, int]:
    ranks, cores = load_ranks_and_cores(file)
    builder = ForestBuilder(task.job, ranks, space.sifting_scale, cores)
    gaps = Tiling(task.job, space, cores).feed(builder, share, shares)
    return Run.shared(task, CODE.width, [builder.forest()]), gaps
