"""The stages that check a claimed forest against a graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from streammst.forest.result import Forest, solution_of
from streammst.forest.verifier import Verdict, verify_store
from streammst.metrics import Metric
from streammst.route.size import Size
from streammst.route.stages.base import Loaded, Stage
from streammst.route.stages.reading import numbering_scratch
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner
from streammst.solvers.dense import symmetry
from streammst.solvers.dense.matrices import MatrixGraph
from streammst.solvers.dense.points import PointGraph
from streammst.solvers.dense.rows import Rows
from streammst.spill.sort import MIN_SORT_BYTES
from streammst.store.reader import Store

# The stages for matrices and points import `streammst.verification` when they need it, since every import costs cap.


@dataclass(frozen=True)
class _Verify(Stage[Loaded[Any], Verdict]):
    tree: object
    maximum: bool

    name: ClassVar[str] = "verify"

    def scratch(self, size: Size) -> int:
        return numbering_scratch(size._replace(edges=size.vertices), 16) + 3 * size.forest_bytes

    def _claimed(self, job: Job) -> object:
        return solution_of(self.tree).labelled(job) if isinstance(self.tree, Forest) else self.tree


@dataclass(frozen=True)
class VerifyStore(_Verify):
    description = "match the tree's edges with the graph's, and test the cycle property"

    @property
    def shares_work(self) -> bool:
        return True

    def memory(self, size: Size) -> dict[str, int]:
        nodes = (size.record_bytes - 4) * size.vertices
        return {"verifying this graph": max(nodes, MIN_SORT_BYTES) + size.window_bytes}

    def run(self, runner: Runner, given: Loaded[Store]) -> Verdict:
        return verify_store(runner, given.graph, self._claimed(runner.job), self.maximum)


@dataclass(frozen=True)
class VerifyMatrix(_Verify):
    on_workers: bool

    description = "look up the tree's edges, and compare every cell with the tree's path between its items"
    holds_input = True

    @property
    def shares_work(self) -> bool:
        return self.on_workers

    def memory(self, size: Size) -> dict[str, int]:
        from streammst.verification import matrices

        return {
            "verifying this graph": (matrices.BYTES_AN_ITEM + 4) * size.vertices + MIN_SORT_BYTES,
            "rows in flight": (symmetry.BYTES_AN_ITEM + 64 * (size.threads + 2)) * size.vertices,
        }

    def run(self, runner: Runner, given: Loaded[MatrixGraph]) -> Verdict:
        from streammst.verification import matrices, pairs

        cells = matrices.MatrixPairs(given.graph, self.on_workers)
        return pairs.verify_pairs(runner, given.graph, cells, self._claimed(runner.job), self.maximum)


@dataclass(frozen=True)
class VerifyPoints(_Verify):
    shape: Rows
    metric: Metric

    description = "weigh the tree's edges, and compare every pair with the tree's path between its points"

    @property
    def shares_work(self) -> bool:
        return True

    def memory(self, size: Size) -> dict[str, int]:
        from streammst.verification import points

        return {
            "verifying this graph": (points.BYTES_AN_ITEM + 4) * size.vertices + MIN_SORT_BYTES,
            "tiles": points.least_bytes(self.shape, self.metric, size.threads),
        }

    def scratch(self, size: Size) -> int:
        """Also for a copy of the points as doubles, their vertices, and the tree's paths."""
        return super().scratch(size) + (8 * self.shape.width + 32) * size.vertices

    def run(self, runner: Runner, given: Loaded[PointGraph]) -> Verdict:
        from streammst.verification import pairs, points

        tiles = points.PointPairs(given.graph)
        return pairs.verify_pairs(runner, given.graph, tiles, self._claimed(runner.job), self.maximum)
