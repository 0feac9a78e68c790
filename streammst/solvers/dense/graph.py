"""What a matrix and a set of points have in common: items, and a weight between any two."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from streammst.edges import Array, Block, EdgeBlock, NumberedEdges, VertexBlock, slices
from streammst.errors import UsageError
from streammst.forest.solution import Places, Solution
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner
from streammst.solvers.dense.builder import CODE
from streammst.solvers.dense.items import Items
from streammst.spill.join import with_labels
from streammst.spill.runs import spool
from streammst.weights import WeightCode


class DenseGraph(ABC):
    items: Items
    readings: list[dict[str, Any]]
    kind: str
    metric: str | None = None
    method = "kruskal"
    is_whole = False  # whether its weights are integers, once they have been seen
    gaps = 0  # pairs that have no weight
    scratch_bytes = 0

    @property
    def labels(self) -> LabelColumn:
        return self.items.labels

    @property
    def pairs(self) -> int:
        return self.labels.count * (self.labels.count - 1) // 2

    @abstractmethod
    def needs(self, job: Job, maximum: bool) -> dict[str, int]:
        """The least bytes that a solve takes, by their use."""

    @abstractmethod
    def forest(self, runner: Runner, maximum: bool, min_samples: int = 1) -> Array:
        """The forest's records in order. With `min_samples`, under mutual reachability."""

    @abstractmethod
    def edges(self, job: Job) -> Iterator[NumberedEdges]:
        """Every pair that has a weight."""

    @abstractmethod
    def weights_between(self, job: Job, ends: Array) -> Array:
        """The weight for each row of two vertices, or NaN."""

    def require_room(self, job: Job, maximum: bool, later: int = 0, min_samples: int = 1) -> None:
        own = sum(self.needs(job, maximum).values())
        neighbours = 8 * (min_samples - 1) * self.labels.count * (self.method != "boruvka")
        job.budget.require(max(later, own + neighbours), f"{self.labels.count:,} items")

    def solve(self, runner: Runner, maximum: bool, min_samples: int = 1) -> Solution:
        if min_samples > max(1, self.labels.count):
            raise UsageError(f"--min-samples is {min_samples:,}, and there are only {self.labels.count:,} items")
        job, forest = runner.job, self.forest(runner, maximum, min_samples)
        if min_samples > 1:  # an item with too few neighbours is out of reach
            forest = forest[: np.isfinite(CODE.weights(forest)).sum()]
        code = WeightCode(np.dtype(np.int64 if self.is_whole else np.float64), maximum)

        def recoded(records: Array) -> Array:
            return code.records(*CODE.ends(records), CODE.weights(records) * (-1 if maximum else 1) + 0.0)

        run = spool(job, code.width, (recoded(forest[piece]) for piece in slices(len(forest), job.budget.block_rows)))
        facts = {"method": self.method, "skipped_vertices": 0} | self.facts()
        return Solution([run], code, self.labels, self.pairs - self.gaps, facts, places=self.places(job))

    def places(self, job: Job) -> Places | None:
        """Where the items lie, if they have two coordinates."""
        return None

    def facts(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "metric": self.metric,
            "pairs": self.pairs,
            "missing_pairs": self.gaps,
            "inputs": self.readings,
        }

    def as_blocks(self, job: Job, edges: Iterator[NumberedEdges] | None = None) -> Iterator[Block]:
        """The graph, or some of its edges, as any other input."""
        blocks: Iterator[EdgeBlock] = with_labels(job, self.labels, edges or self.edges(job))
        yield from blocks
        yield from map(VertexBlock, self.labels.blocks())
