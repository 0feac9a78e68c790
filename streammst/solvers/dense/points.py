"""Points as a graph. Equal rows are solved once, and the rest go by a k-d tree or by tiles."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from streammst.edges import Array, NumberedEdges, slices
from streammst.forest.solution import Places
from streammst.forest.statistics import DenseStatistics
from streammst.metrics import Norm
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner
from streammst.solvers.dense import distances, group_tree, tree
from streammst.solvers.dense.builder import CODE
from streammst.solvers.dense.equals import Equals
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.dense.items import Items
from streammst.solvers.dense.rows import Rows
from streammst.solvers.dense.spaces import PointSpace, Space
from streammst.solvers.dense.staged_points import PointLog
from streammst.spill.blocks import append_arrays
from streammst.spill.sort import sort_block

if TYPE_CHECKING:
    from streammst.solvers.dense.extending import Settled


class PointGraph(DenseGraph):
    """`points` are the items that can have an edge, and `ranks` has their vertices."""

    may_lack_pairs = False  # whether two of the `points` may have no weight between them

    def __init__(self, runner: Runner, staged: PointLog, labels_as_text: bool) -> None:
        staged.read_the_rest()
        names = staged.names.column()
        self.name = staged.name
        self.metric = staged.metric
        self.is_whole = staged.metric.is_whole
        are_own_numbers = not names.count or names.first == 0
        self.items = Items.of(
            runner, staged.name, staged.count, None if are_own_numbers else names.blocks(), labels_as_text
        )
        self.points = staged.in_one_type(runner.task.new_file)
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
            method = group_tree if group_tree.is_faster(points, self.metric) else tree
            forest: Array = method.forest_by_tree(runner.job, runner.journal, points, self.metric, ranks, min_samples)
            return forest

        return self._forest(runner, solve, merges_equals=min_samples == 1)

    def gains_by_tree(self, runner: Runner, min_samples: int) -> bool:
        """Whether a tree fits the cap, and would be faster than tiles. A resumed job keeps to its way, if it can."""
        job = runner.job
        fits = group_tree.bytes_for(self.points, self.metric, min_samples, job.threads) <= job.budget.free
        if "gains by tree" in runner.journal and not fits:
            runner.journal.record("gains by tree", False)
        return runner.journal.once(
            "gains by tree", lambda: fits and group_tree.beats_tiles(job, self.points, self.metric, min_samples)
        )

    def forest_by_tiles(self, runner: Runner, maximum: bool, min_samples: int) -> Array:
        """The same by all pairs, which can also give the maximum forest."""
        from streammst.solvers.dense.all_pairs import forest_by_tiles  # so that no other job pays for it

        def solve(points: Rows, ranks: Array) -> Array:
            with runner.job.phase("prepare"):
                space = self.space(runner, points, maximum)
            forest, gaps = forest_by_tiles(runner, space, ranks, min_samples)
            self.gaps += gaps
            return forest

        return self._forest(runner, solve, merges_equals=min_samples == 1 and not maximum)

    def forest_extending(self, runner: Runner, maximum: bool, settled: Settled) -> Array:
        """The same from the forest of some of the points, and the pairs that have any other."""
        from streammst.solvers.dense.all_pairs import forest_by_tiles  # so that no other job pays for it

        def solve(points: Rows, ranks: Array) -> Array:
            self.gaps += settled.gaps
            if settled.size == points.length:
                return settled.forest
            with runner.job.phase("prepare"):
                points, ranks = settled.in_front(runner, points, ranks)
                space = self.space(runner, points, maximum)
            forest, gaps = forest_by_tiles(runner, space, ranks, 1, settled)
            self.gaps += gaps
            return forest

        with runner.journal.section("extending"):
            return self._forest(runner, solve, merges_equals=False)

    def space(self, runner: Runner, points: Rows, maximum: bool) -> Space:
        plain = PointSpace(points, self.metric, maximum)

        def factored() -> tuple[Rows | None, float]:
            space = plain.with_factors(runner.job, runner.task.new_file())
            return space.factors, space.scale

        factors, scale = runner.journal.once("factors", factored)
        return plain._replace(factors=factors, scale=scale)

    def _forest(self, runner: Runner, solve: Callable[[Rows, Array], Array], merges_equals: bool) -> Array:
        """Return the forest that the journal has, or else find and save it."""
        checkpoint = Checkpoint[tuple[int, int]](runner.journal, "forest")
        if checkpoint.state:
            self.gaps, self._distinct = checkpoint.state
            (saved,) = checkpoint.arrays
            return saved.read_into(runner.job.budget.array(saved.shape, saved.dtype, "the forest"))
        forest = self._solved(runner, solve, merges_equals)
        checkpoint.save((self.gaps, self._distinct), forest)
        return forest

    def _solved(self, runner: Runner, solve: Callable[[Rows, Array], Array], merges_equals: bool) -> Array:
        ranks = self.ranks
        if self.points.length < 2:
            return np.empty((0, CODE.width), np.uint32)
        equals = None
        if merges_equals and not self.may_lack_pairs and self.metric.puts_equal_points_at_zero:
            equals = self._equals(runner)
        if equals is None:
            return self._unscaled(solve(self.points, ranks))
        distinct = self._only(runner, equals.are_first)
        self._distinct -= len(equals.others)
        return self._unscaled(equals.rejoined(solve(distinct, ranks[equals.are_first])))

    def _equals(self, runner: Runner) -> Equals | None:
        checkpoint = Checkpoint[bool](runner.journal, "equal points")
        if checkpoint.state is not None:
            return Equals(*(saved.read() for saved in checkpoint.arrays)) if checkpoint.state else None
        equals = Equals.among(runner.job, self.points, self.ranks)
        checkpoint.save(equals is not None, *equals or ())
        return equals

    def _only(self, runner: Runner, is_kept: Array) -> Rows:
        return runner.journal.once("distinct", lambda: self.points.only(runner.job, is_kept, runner.task.new_file()))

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

    @property
    def unit(self) -> float:
        """The weight of a distance of 1 between `points`, which may have been scaled up."""
        return 2.0**-self._exponent

    def between(self, left: Array, right: Array) -> Array:
        """The weight between each row and the same row of the other, or NaN."""
        weights: Array = np.ldexp(distances.between(self.metric, left, right), -self._exponent)
        return weights
