"""The stages that find a forest: one for each family of methods."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from streammst.distributed.division import forest_of_store
from streammst.distributed.partitions import forest_of_runs
from streammst.forest.result import Forest, solution_of
from streammst.forest.solution import Solution
from streammst.forest.statistics import KruskalStatistics, Statistics
from streammst.ingestion.pipeline import EdgeInputs, SimpleGraph, simplify
from streammst.labels import LabelColumn
from streammst.metrics import Metric, Norm
from streammst.readers.settings import Settings
from streammst.route.size import Size
from streammst.route.sources import EdgeSource
from streammst.route.stages.base import Loaded, Stage
from streammst.route.stages.reading import numbering_scratch
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.runtime.runner import Runner
from streammst.solvers.dense import builder, group_tree, spaces, symmetry, tree, variants
from streammst.solvers.dense.matrices import MatrixGraph
from streammst.solvers.dense.points import PointGraph
from streammst.solvers.dense.rows import Rows
from streammst.solvers.kruskal.external import vertices_that_fit
from streammst.solvers.kruskal.scanner import EdgeScanner, RunScanner
from streammst.solvers.kruskal.solve import forest_in_order
from streammst.solvers.kruskal.store_scanner import StoreScanner
from streammst.solvers.methods import Method
from streammst.solvers.prim.solve import forest_by_prim
from streammst.spill.queue import ENTRY_BYTES, MIN_QUEUE_BYTES
from streammst.spill.runs import Run
from streammst.spill.sort import MIN_SORT_BYTES, in_order
from streammst.store.reader import Store
from streammst.weights import WeightCode

Graph = TypeVar("Graph")


@dataclass(frozen=True)
class Solve(Stage[Loaded[Graph], Forest], Generic[Graph]):
    maximum: bool

    name = "solve"

    @property
    @abstractmethod
    def method(self) -> str:
        """As the JSON has it."""

    def uses(self, job: Job, size: Size) -> tuple[dict[str, int], str]:
        """How it would use the cap: the fixed parts, and what gets the rest."""
        return self.memory(size), "spare"

    @abstractmethod
    def solve(self, runner: Runner, graph: Graph, size: Size) -> Solution: ...

    def run(self, runner: Runner, given: Loaded[Graph]) -> Forest:
        solution = self.solve(runner, given.graph, given.size)
        own = solution.statistics
        dense = own.dense or given.provenance.dense
        if (poorly_called := given.provenance.poorly_called) and dense and dense.calls:
            edges = poorly_called.edges_in(runner.job, solution)
            poorly_called.warn(runner.job, edges)
            dense = replace(dense, calls=replace(dense.calls, poorly_called_edges=edges))
        solution.inputs = given.provenance.paths
        solution.statistics = replace(
            own,
            skipped_vertices=own.skipped_vertices + given.provenance.skipped_vertices,
            ingest=given.provenance.ingest,
            dense=dense,
        )
        return Forest(runner.job, solution)


@dataclass(frozen=True)
class Kruskal(Solve[Store | SimpleGraph]):
    """It works at any size. Its shortcut is to keep the union-find array in memory, if that fits."""

    fully_external: bool  # whether the plan expects the array not to fit

    method = "kruskal"

    @property
    def description(self) -> str:
        return "contract vertices on disk, then run Kruskal" if self.fully_external else "run Filter-Kruskal"

    @property
    def shares_work(self) -> bool:
        return True

    @staticmethod
    def needs_contraction(job: Job, size: Size) -> bool:
        return size.vertices > vertices_that_fit(job, size.window_bytes)

    @staticmethod
    def bytes_without_contraction(size: Size) -> int:
        array = 4 * size.vertices
        return max(math.ceil(array / 0.92), array + MIN_SORT_BYTES) + size.window_bytes

    def memory(self, size: Size) -> dict[str, int]:
        return {"the solve": MIN_QUEUE_BYTES + size.window_bytes}

    def uses(self, job: Job, size: Size) -> tuple[dict[str, int], str]:
        room = job.budget.free - 4 * size.vertices - MIN_SORT_BYTES
        windows = min((job.threads + 1) * size.window_bytes, max(size.window_bytes, room))
        if self.fully_external:
            return {"scan windows": windows}, "sorting, then union-find array"
        if not size.vertices:  # they are not counted yet
            return {}, "reading, then union-find array and sorting"
        return {"scan windows": windows, "union-find array": 4 * size.vertices}, "sorting"

    def scratch(self, size: Size) -> int:
        edge_bytes = ENTRY_BYTES + size.record_bytes + 8 if self.fully_external else size.record_bytes
        return edge_bytes * size.edges + 3 * size.forest_bytes

    def solve(self, runner: Runner, graph: Store | SimpleGraph, size: Size) -> Solution:
        job = runner.job
        if isinstance(graph, Store):
            is_external = self.needs_contraction(job, size)
            needed = replace(self, fully_external=True).scratch(size) if is_external else 2 * size.forest_bytes
            job.require_space(needed, "solving")
            code = WeightCode(graph.data.dtype, self.maximum)
            labels = graph.labels(job)
        else:
            code = graph.code
            labels = graph.labels
        find = _alone if runner.is_local else _on_workers
        runs, statistics = runner.journal.once("forest", lambda: find(runner, graph, code))
        for run in runs:
            run.file.keep(job.unnamed_file)
        return Solution(runs, code, labels, graph.edges, Statistics(self.method, kruskal=statistics))


def _alone(runner: Runner, graph: Store | SimpleGraph, code: WeightCode) -> tuple[list[Run], KruskalStatistics]:
    job = runner.job
    if isinstance(graph, Store):
        scanner: EdgeScanner = StoreScanner(job, code, graph, range(graph.vertices))
    else:
        (edges,) = graph.runs
        scanner = RunScanner(job, code, edges, graph.labels.count)
    forest, statistics = forest_in_order(job, scanner, runner.journal.new_file(), runner.journal)
    return [forest], statistics


def _on_workers(runner: Runner, graph: Store | SimpleGraph, code: WeightCode) -> tuple[list[Run], KruskalStatistics]:
    if isinstance(graph, Store):
        return forest_of_store(runner, graph, code)
    forest, statistics = forest_of_runs(runner, graph.runs, graph.labels.count, code)
    return [forest], statistics


@dataclass(frozen=True)
class Prim(Solve[Store]):
    options: Method

    @property
    def method(self) -> str:
        return self.options.name

    @property
    def description(self) -> str:
        visited = "a Bloom filter" if self.method == "bloom" else "a bit for each vertex"
        return f"run Prim with {visited}" + (", then repair the result" if self.options.repair else "")

    def _state(self, size: Size) -> dict[str, int]:
        state = {"edge bitmap": size.edges // 8 + 1}
        if self.method == "bloom":
            state["Bloom filter"] = self.options.bloom.least_bytes(size.vertices)
        else:
            state["visited bits"] = size.vertices // 8 + 1
        return state

    def memory(self, size: Size) -> dict[str, int]:
        state = self._state(size)
        # Recovery scans while the bitmap lives, and a repair keeps a bit for each vertex too.
        recovering = state["edge bitmap"] + (size.vertices // 8 + 1 if self.options.repair else 0)
        least = max(sum(state.values()), recovering) + MIN_QUEUE_BYTES + size.window_bytes
        return {f"--method {self.method} on this graph": least}

    def uses(self, job: Job, size: Size) -> tuple[dict[str, int], str]:
        return self._state(size), "queue and row offsets"

    def scratch(self, size: Size) -> int:
        return ENTRY_BYTES * size.edges + 3 * size.forest_bytes

    def solve(self, runner: Runner, graph: Store, size: Size) -> Solution:
        job = runner.job
        code = WeightCode(graph.data.dtype, self.maximum)
        job.require_space(2 * size.forest_bytes, "solving")

        def grown() -> tuple[Run, Statistics]:
            forest, statistics = forest_by_prim(job, graph, code, self.options)
            return in_order(job, forest, runner.journal.new_file()), statistics

        forest, statistics = runner.journal.once("forest", grown)
        forest.file.keep(job.unnamed_file)
        return Solution([forest], code, graph.labels(job), graph.edges, statistics)


@dataclass(frozen=True)
class _DenseSolve(Solve[Graph]):
    min_samples: int

    method = "kruskal"

    def _under_reachability(self, description: str) -> str:
        return f"find the core distances, then {description}" if self.min_samples > 1 else description

    def _streaming_memory(self, size: Size) -> dict[str, int]:
        memory = {f"the forest of {size.vertices:,} items, and its buffer": (builder.BYTES_AN_ITEM + 4) * size.vertices}
        if self.min_samples > 1:
            memory["each item's nearest neighbours"] = 8 * (self.min_samples - 1) * size.vertices
        return memory


@dataclass(frozen=True)
class SiftMatrix(_DenseSolve[MatrixGraph]):
    on_workers: bool

    holds_input = True

    @property
    def description(self) -> str:
        return self._under_reachability("pass the rows through a forest and a buffer")

    @property
    def shares_work(self) -> bool:
        return self.on_workers

    def memory(self, size: Size) -> dict[str, int]:
        rows = (symmetry.BYTES_AN_ITEM + 64 * (size.threads + 2)) * size.vertices
        return self._streaming_memory(size) | {"rows in flight": rows}

    def scratch(self, size: Size) -> int:
        return 32 * size.vertices

    def solve(self, runner: Runner, graph: MatrixGraph, size: Size) -> Solution:
        forest = graph.forest(runner, self.maximum, self.min_samples, self.on_workers)
        return graph.solution(runner.job, forest, self.method, self.maximum)


@dataclass(frozen=True)
class _PointSolve(_DenseSolve[PointGraph]):
    shape: Rows

    def scratch(self, size: Size) -> int:
        """For the distinct points, their factors, the hashes that find equal ones, the forest and the picture."""
        return (self.shape.width * (self.shape.dtype.itemsize + 4) + 100) * size.vertices


@dataclass(frozen=True)
class SiftTiles(_PointSolve):
    tile_bytes_a_thread: int

    @classmethod
    def of(cls, job: Job, maximum: bool, min_samples: int, shape: Rows, metric: Metric) -> SiftTiles:
        if metric.norm is Norm.COUNT:
            return cls(maximum, min_samples, shape, variants.listing_bytes(shape, threads=1))
        return cls(maximum, min_samples, shape, spaces.tile_bytes(job, shape) // job.threads + 1)

    @property
    def description(self) -> str:
        return self._under_reachability("pass all pairs, a tile at a time, through a forest and a buffer")

    @property
    def shares_work(self) -> bool:
        return True

    def memory(self, size: Size) -> dict[str, int]:
        working = self.tile_bytes_a_thread * size.threads + 20 * size.vertices
        return self._streaming_memory(size) | {"tiles": working}

    def solve(self, runner: Runner, graph: PointGraph, size: Size) -> Solution:
        forest = graph.forest_by_tiles(runner, self.maximum, self.min_samples)
        return graph.solution(runner.job, forest, self.method, self.maximum)


@dataclass(frozen=True)
class SearchOrSift(SiftTiles):
    """Tiles work for any points. Its shortcut is a k-d tree, if that fits and rules out enough pairs."""

    @property
    def description(self) -> str:
        return f"{super().description}, unless a k-d tree fits and rules out most"

    def solve(self, runner: Runner, graph: PointGraph, size: Size) -> Solution:
        job = runner.job
        if graph.gains_by_tree(runner, self.min_samples):
            return graph.solution(job, graph.forest_by_tree(runner, self.min_samples), SearchTree.method, self.maximum)
        return super().solve(runner, graph, size)


@dataclass(frozen=True)
class SearchTree(_PointSolve):
    metric: Metric

    method = "boruvka"

    @property
    def description(self) -> str:
        return self._under_reachability("run Borůvka on a k-d tree")

    def memory(self, size: Size) -> dict[str, int]:
        if group_tree.is_faster(self.shape, self.metric):
            needed = group_tree.bytes_for(self.shape, self.metric, self.min_samples, size.threads)
        else:
            needed = tree.bytes_for(self.shape, self.metric)
        return {f"the k-d tree of {size.vertices:,} points": needed + 4 * size.vertices}

    def solve(self, runner: Runner, graph: PointGraph, size: Size) -> Solution:
        return graph.solution(runner.job, graph.forest_by_tree(runner, self.min_samples), self.method, self.maximum)


@dataclass(frozen=True)
class UseForest(Stage[EdgeSource, Forest]):
    name = "open"
    description = "use the forest as it is"

    def run(self, runner: Runner, given: EdgeSource) -> Forest:
        assert given.forest is not None
        return given.forest


@dataclass(frozen=True)
class AddVertices(Stage[Forest, Forest]):
    """For a graph that was numbered without its vertex list. The list must not change the order of its labels."""

    labels: LabelColumn

    name = "add vertices"
    counts_vertices = True
    description = "number the forest again, among the listed vertices too"

    def scratch(self, size: Size) -> int:
        label_bytes = max(size.label_bytes, self.labels.nbytes // max(1, self.labels.count))
        return numbering_scratch(size._replace(edges=size.vertices, label_bytes=label_bytes), 16) + size.forest_bytes

    def run(self, runner: Runner, given: Forest) -> Forest:
        job = runner.job
        old = solution_of(given)
        local = Runner(job, runner.folder, Journal(job))
        graph, _ = simplify(local, EdgeInputs([old.as_graph(job)], Settings(), self.labels), "min", given.maximum)
        runs, _ = _alone(local, graph, graph.code)
        return Forest(job, replace(old, runs=runs, code=graph.code, labels=graph.labels, places=None))
