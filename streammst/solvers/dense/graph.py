"""What a matrix and a set of points have in common: items, and a weight between any two."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from streammst.edges import Array, Block, NumberedEdges, VertexBlock, slices
from streammst.forest.solution import Places, Solution
from streammst.forest.statistics import DenseStatistics, Statistics
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.solvers.dense.builder import CODE
from streammst.solvers.dense.call_rates import PoorlyCalled
from streammst.solvers.dense.items import Items
from streammst.spill.join import with_labels
from streammst.spill.runs import spool
from streammst.weights import WeightCode


class DenseGraph(ABC):
    name: str
    items: Items
    is_whole = False  # whether its weights are integers, once they have been seen
    poorly_called: PoorlyCalled | None = None
    gaps = 0  # pairs that have no weight, once they have been seen

    @property
    def labels(self) -> LabelColumn:
        return self.items.labels

    @property
    def pairs(self) -> int:
        return self.labels.count * (self.labels.count - 1) // 2

    @abstractmethod
    def statistics(self) -> DenseStatistics: ...

    @abstractmethod
    def edges(self, job: Job) -> Iterator[NumberedEdges]:
        """Every pair that has a weight."""

    def places(self, job: Job) -> Places | None:
        """Where the items lie, if they have two coordinates."""
        return None

    def solution(self, job: Job, forest: Array, method: str, maximum: bool) -> Solution:
        """`forest` has the records of a `ForestBuilder`, in order."""
        # Under mutual reachability, an item with too few neighbours is infinitely far from the others.
        forest = forest[: np.isfinite(CODE.weights(forest)).sum()]
        code = WeightCode(np.dtype(np.int64 if self.is_whole else np.float64), maximum)
        sign = -1 if maximum else 1

        def recoded(records: Array) -> Array:
            return code.records(*CODE.ends(records), sign * CODE.weights(records) + 0.0)

        run = spool(job, code.width, (recoded(forest[piece]) for piece in slices(len(forest), job.budget.block_rows)))
        statistics = Statistics(method, dense=self.statistics())
        return Solution([run], code, self.labels, self.pairs - self.gaps, statistics, places=self.places(job))

    def as_blocks(self, job: Job) -> Iterator[Block]:
        """The graph as any other input."""
        yield from with_labels(job, self.labels, self.edges(job))
        yield from map(VertexBlock, self.labels.blocks())
