"""The stages that add samples to those of a state."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from streammst.forest.result import Forest, solution_of
from streammst.forest.solution import Solution
from streammst.route.size import Size
from streammst.route.stages.base import Stage
from streammst.route.stages.solving import SearchOrSift, SearchTree, SiftTiles, Solve
from streammst.runtime.runner import Runner
from streammst.solvers.dense.points import PointGraph
from streammst.state import samples, samples_forest
from streammst.state.samples_adding import Addition
from streammst.state.update import StateUpdate

_PAIRS_A_SEARCH = 500  # a k-d tree in few dimensions takes about as long for one point as tiles do for so many pairs
_FEW = 1 / 16  # of the points. In many dimensions, finding out whether a tree gains may cost as much as their pairs.


@dataclass(frozen=True)
class ExtendForest(Solve[PointGraph]):
    """Its shortcut is to start from the state's forest. Where that can't be done, or is slower, it solves `afresh`."""

    addition: Addition
    afresh: Solve[Any]
    tiles: SiftTiles  # which says what memory the pairs need

    @property
    def method(self) -> str:
        return self.afresh.method

    @property
    def description(self) -> str:
        new = self.addition.facts.count - self.addition.kept
        return f"extend the state's forest by the pairs of {new:,} new sample(s), or else {self.afresh.description}"

    @property
    def shares_work(self) -> bool:
        return self.afresh.shares_work

    def memory(self, size: Size) -> dict[str, int]:
        """The state's forest is let go before a solve afresh."""
        own = {"the state's forest": samples_forest.BYTES_AN_ITEM * size.vertices}
        solving = self.afresh.memory(size)
        return own if sum(own.values()) > sum(solving.values()) else solving

    def scratch(self, size: Size) -> int:
        return self.afresh.scratch(size)

    def solve(self, runner: Runner, graph: PointGraph, size: Size) -> Solution:
        job = runner.job
        settled = samples_forest.settled_in(job, self.addition, graph)
        if settled and self._gains(runner, graph, graph.points.length - settled.size, size):
            forest = graph.forest_extending(runner, self.maximum, settled)
            return graph.solution(job, forest, self.tiles.method, self.maximum)
        del settled
        return self.afresh.solve(runner, graph, size)

    def _gains(self, runner: Runner, graph: PointGraph, new: int, size: Size) -> bool:
        """The two ways keep their saved work apart, so a resumed job may take the other."""
        if not new:
            return True
        if isinstance(self.afresh, SearchTree):
            needed = sum(self.tiles.memory(size._replace(threads=runner.job.threads)).values())
            return new <= _PAIRS_A_SEARCH and needed <= runner.job.budget.free
        if isinstance(self.afresh, SearchOrSift) and new > _FEW * graph.points.length:
            return not graph.gains_by_tree(runner, 1)
        return True


@dataclass(frozen=True)
class KeepSamples(Stage[Forest, Forest]):
    state: StateUpdate
    addition: Addition

    name = "samples"

    @property
    def description(self) -> str:
        counts = self.addition.counts
        return (
            f"keep {self.addition.facts.count:,} samples for the state: {counts.added_samples:,} added, "
            f"{counts.replaced_samples:,} replaced and {counts.removed_samples:,} removed"
        )

    def scratch(self, size: Size) -> int:
        """For the samples as they were given, which wait from the opening until the state is written."""
        facts = self.addition.facts
        return facts.count * (facts.width * self.addition.samples.dtype.itemsize + size.label_bytes + 2)

    def run(self, runner: Runner, given: Forest) -> Forest:
        solution = solution_of(given)
        dense = solution.statistics.dense
        assert dense
        facts = replace(self.addition.facts, missing_pairs=dense.missing_pairs)
        self.state.parts[samples.PART] = partial(samples.write_samples, samples=self.addition.samples, facts=facts)
        statistics = replace(solution.statistics, samples=self.addition.counts)
        return Forest(runner.job, replace(solution, statistics=statistics))
