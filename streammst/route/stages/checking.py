"""The stages that check a claimed forest against a graph."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from streammst.edges import Array, slices
from streammst.forest.result import Forest, solution_of
from streammst.forest.verifier import Unstored, Verdict, verify_forest
from streammst.ingestion.pipeline import EdgeInputs, build_store
from streammst.readers.settings import Settings
from streammst.route.size import Size
from streammst.route.stages.base import Loaded, Stage
from streammst.route.stages.reading import numbering_scratch
from streammst.route.stages.solving import Solve
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner
from streammst.solvers.dense.graph import DenseGraph
from streammst.spill.sort import MIN_SORT_BYTES
from streammst.store.reader import Store


@dataclass(frozen=True)
class _Verify(Stage[Loaded[Any], Verdict]):
    tree: object
    maximum: bool

    name: ClassVar[str] = "verify"

    def memory(self, size: Size) -> dict[str, int]:
        nodes = (size.record_bytes - 4) * size.vertices
        return {"verifying this graph": max(nodes, MIN_SORT_BYTES) + size.window_bytes}

    def scratch(self, size: Size) -> int:
        return numbering_scratch(size._replace(edges=size.vertices), 16) + 3 * size.forest_bytes

    def _claimed(self, job: Job) -> object:
        return solution_of(self.tree).labelled(job) if isinstance(self.tree, Forest) else self.tree


@dataclass(frozen=True)
class VerifyStore(_Verify):
    description = "match the tree's edges with the graph's, and test the cycle property"

    def run(self, runner: Runner, given: Loaded[Store]) -> Verdict:
        return verify_forest(runner, given.graph, self._claimed(runner.job), self.maximum)


@dataclass(frozen=True)
class VerifyDense(_Verify):
    """All pairs are too many to store. The graph's own forest and the tree's pairs have the same minimum forests."""

    solver: Solve[Any]

    description = "solve the graph, and test the tree against that forest and its own pairs"
    holds_input = True

    def memory(self, size: Size) -> dict[str, int]:
        return self.solver.memory(size) | {"the tree's pairs": 16 * size.vertices}

    def run(self, runner: Runner, given: Loaded[DenseGraph]) -> Verdict:
        job = runner.job
        graph = given.graph

        def store_with(ends: Array) -> Store:
            solution = self.solver.solve(runner, graph, given.size)
            weights = graph.weights_between(job, ends)
            ends = ends[np.isfinite(weights)]
            weights = weights[np.isfinite(weights)].astype(solution.code.dtype)
            pieces = slices(len(ends), job.budget.block_rows)
            pairs = ((ends[piece, 0], ends[piece, 1], weights[piece]) for piece in pieces)
            blocks = graph.as_blocks(job, chain(solution.numbered(job), pairs))
            file = job.unnamed_file()
            build_store(runner, EdgeInputs([blocks], Settings()), "max" if self.maximum else "min", file)
            return Store(job, file)

        unstored = Unstored(graph.name, graph.labels, store_with)
        return verify_forest(runner, unstored, self._claimed(job), self.maximum)
