"""The stages that turn a source into a graph whose vertices are numbered."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from streammst.edges import Block
from streammst.errors import UsageError, excerpt
from streammst.ingestion.pipeline import EdgeInputs, IngestReport, SimpleGraph, build_store, simplify
from streammst.metrics import CallRules
from streammst.readers.meaning.names import is_similarity
from streammst.readers.settings import Settings
from streammst.route.size import Size
from streammst.route.sources import EdgeSource, ListedVertices, MatrixSource, PointSource, Source, StoreSource
from streammst.route.stages.base import Loaded, Provenance, Stage
from streammst.runtime.file import File
from streammst.runtime.inputs import without_secrets
from streammst.runtime.job import Job
from streammst.runtime.publish import PathLike, publish
from streammst.runtime.runner import Runner
from streammst.solvers.dense import variants
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.dense.matrices import MatrixGraph
from streammst.solvers.dense.points import PointGraph
from streammst.solvers.dense.rows import Rows
from streammst.solvers.dense.samples import SampleGraph
from streammst.solvers.reachability import under_mutual_reachability
from streammst.state import forest as state_forest
from streammst.store.reader import Store
from streammst.store.state import State

_RANK_BYTES = 4
_DICTIONARY_ENTRY_BYTES = 18  # beside the label: its length in a run, its provisional number twice, and its place twice


def provenance_of(source: Source) -> Provenance:
    return Provenance([*map(without_secrets, source.paths)], source.mark.skipped_vertices if source.mark else 0)


def numbering_scratch(size: Size, entry_bytes: int) -> int:
    """The most that lies in scratch as edges are parsed, numbered, and partitioned into entries of so many bytes."""
    label = size.label_bytes or 4
    parsed = 2 * (label + 2) + 8
    if size.label_bytes:
        parsed += 2 * (label + _DICTIONARY_ENTRY_BYTES)
    reducing = entry_bytes + size.record_bytes
    # A listed vertex is kept as it was read, staged, and entered in the dictionary.
    listed = size.added_vertices * (2 * (label + 2) + label + _DICTIONARY_ENTRY_BYTES)
    return size.edges * max(parsed + entry_bytes, reducing) + listed + size.all_vertices * 2 * (label + 8)


@dataclass(frozen=True)
class UseStore(Stage[StoreSource, Loaded[Store]]):
    name = "open"
    description = "use the store as it is"

    def run(self, runner: Runner, given: StoreSource) -> Loaded[Store]:
        return Loaded(given.store, given.size, provenance_of(given))


@dataclass(frozen=True)
class NumberRows(Stage[MatrixSource, Loaded[MatrixGraph]]):
    both_halves: bool  # whether a pair's two cells are parallel edges
    labels_as_text: bool

    name = "read"
    description = "number the matrix's rows in the order of their labels"
    holds_input = True

    def memory(self, size: Size) -> dict[str, int]:
        return {"the items' numbers": _RANK_BYTES * size.vertices}

    def scratch(self, size: Size) -> int:
        return _naming_scratch(size, self.labels_as_text)

    def run(self, runner: Runner, given: MatrixSource) -> Loaded[MatrixGraph]:
        graph = MatrixGraph(runner, given.opened, self.both_halves, self.labels_as_text)
        return Loaded(graph, given.most_size(), provenance_of(given))


@dataclass(frozen=True)
class ReadPoints(Stage[PointSource, Loaded[PointGraph]]):
    point_bytes: int
    labels_as_text: bool

    name = "read"
    description = "copy the points to scratch, and number them in the order of their labels"
    holds_input = True

    def memory(self, size: Size) -> dict[str, int]:
        return {"the items' numbers": _RANK_BYTES * size.vertices}

    def scratch(self, size: Size) -> int:
        return 2 * self.point_bytes * size.vertices + _naming_scratch(size, self.labels_as_text)

    def run(self, runner: Runner, given: PointSource) -> Loaded[PointGraph]:
        graph = PointGraph(runner, given.staged, self.labels_as_text)
        return Loaded(graph, given.most_size(), provenance_of(given))


@dataclass(frozen=True)
class ReadSamples(ReadPoints):
    shape: Rows
    rules: CallRules

    description = "copy the samples to scratch, number them, and find their consensus and their call rates"

    def memory(self, size: Size) -> dict[str, int]:
        consensus = variants.listing_bytes(self.shape, size.threads)
        return {"the samples' numbers and call rates": 48 * size.vertices, "the consensus of the samples": consensus}

    def scratch(self, size: Size) -> int:
        """For a copy without the dropped loci, and the lists."""
        return super().scratch(size) + (2 * self.point_bytes + 4 * self.shape.width) * size.vertices

    def run(self, runner: Runner, given: PointSource) -> Loaded[PointGraph]:
        graph = SampleGraph(runner, given.staged, self.labels_as_text, self.rules)
        return Loaded(graph, given.most_size(), replace(provenance_of(given), poorly_called=graph.poorly_called))


def warn_of_similarities(job: Job, name: str, weight: str) -> None:
    job.warn(
        f"{name}: the weight, {excerpt(weight)}, is named like a similarity, and this tree takes the smallest values; "
        "similarities need --maximum"
    )


def _pairs_of(runner: Runner, graph: DenseGraph) -> Iterator[Block]:
    """The gaps are counted as the pairs go by. A resumed job may not see them again, so the count is recorded."""
    yield from graph.as_blocks(runner.job)
    runner.journal.record("dense", graph.statistics())


def _naming_scratch(size: Size, labels_as_text: bool) -> int:
    if not (size.label_bytes or labels_as_text):
        return 0
    return numbering_scratch(size._replace(edges=size.vertices, label_bytes=size.label_bytes or 10), 0)


@dataclass(frozen=True)
class _EdgeReading(Stage[Any, Any]):
    """A stage that takes any graph as a stream of edges: a source of them, a store, or all pairs of a dense graph."""

    rule: str
    listed: ListedVertices | None
    edges_a_pair: int  # 2 if both halves of a matrix are edges
    # Some inputs name their weight only among their edges, which is too late for the planner to see.
    warns_of_similarities: bool = field(default=False, kw_only=True)
    earlier: State | None = field(default=None, kw_only=True)  # whose forest is a part of the graph

    counts_vertices = True
    holds_input = True

    @property
    def shares_work(self) -> bool:
        return True

    def _scratch(self, size: Size, entries_an_edge: int) -> int:
        if self.listed and self.listed.has_text:
            size = size._replace(
                label_bytes=max(size.label_bytes, 10, self.listed.labels.text_bytes // self.listed.labels.count)
            )
        size = size._replace(edges=self.edges_a_pair * size.edges)
        if self.earlier:
            held = self.earlier.manifest
            size = size._replace(edges=size.edges + held.tree_edges, added_vertices=size.added_vertices + held.vertices)
        return numbering_scratch(size, 16 * entries_an_edge)

    def _edges_of(self, runner: Runner, given: EdgeSource | StoreSource | Loaded[DenseGraph]) -> EdgeInputs:
        if isinstance(given, EdgeSource):
            edges = given.inputs
        elif isinstance(given, StoreSource):
            edges = EdgeInputs(given.paths[:1], Settings())
        else:
            edges = EdgeInputs([_pairs_of(runner, given.graph)], Settings())
        if self.earlier:
            edges = edges._replace(earlier=state_forest.as_graph(runner.job, self.earlier))
        return edges._replace(vertices=self.listed.labels) if self.listed else edges

    def _check_weight_names(self, job: Job, report: IngestReport) -> None:
        for description in report.inputs if self.warns_of_similarities else ():
            if is_similarity(weight := description["columns"].get("weight") or ""):
                warn_of_similarities(job, description["name"], weight)
                return

    def _check_label_order(self, job: Job, report: IngestReport) -> None:
        """Ties are broken by the order of the labels, which one text label changes for all."""
        earlier = self.earlier
        if (
            earlier
            and earlier.manifest.tree_edges
            and earlier.labels(job).dtype
            and report.manifest.label_kind == "text"
        ):
            raise UsageError(
                f"{earlier.file.name} has integer labels, and this input has text among its own. That would change how "
                "ties are broken, and the state no longer has the edges that lost; start a new state from all the edges"
            )

    def _provenance(
        self, runner: Runner, given: EdgeSource | StoreSource | Loaded[DenseGraph], report: IngestReport
    ) -> Provenance:
        if isinstance(given, Loaded):
            dense = runner.journal.once("dense", given.graph.statistics)
            return replace(given.provenance, ingest=replace(report, inputs=dense.inputs), dense=dense)
        if self.listed:
            report = replace(report, inputs=report.inputs + self.listed.descriptions)
        return replace(provenance_of(given), ingest=report)


@dataclass(frozen=True)
class Simplify(_EdgeReading):
    maximum: bool

    name = "ingest"

    @property
    def description(self) -> str:
        return f"parse the edges, number the vertices, and reduce parallel edges by {self.rule}"

    def scratch(self, size: Size) -> int:
        return self._scratch(size, entries_an_edge=1)

    def run(self, runner: Runner, given: EdgeSource | StoreSource | Loaded[DenseGraph]) -> Loaded[SimpleGraph]:
        graph, report = simplify(runner, self._edges_of(runner, given), self.rule, self.maximum)
        self._check_weight_names(runner.job, report)
        self._check_label_order(runner.job, report)
        size = Size(graph.labels.count, graph.edges, record_bytes=4 * graph.code.width, window_bytes=0)
        return Loaded(graph, size, self._provenance(runner, given, report))


@dataclass(frozen=True)
class BuildStore(_EdgeReading):
    name = "ingest"

    @property
    def description(self) -> str:
        return f"make a store in scratch, reducing parallel edges by {self.rule}"

    def scratch(self, size: Size) -> int:
        return self._scratch(size, entries_an_edge=2) + 24 * size.edges + 24 * size.all_vertices

    def run(self, runner: Runner, given: EdgeSource | StoreSource | Loaded[DenseGraph]) -> Loaded[Store]:
        job = runner.job

        def built() -> tuple[File, IngestReport]:
            needs_name = runner.journal.remembers or not runner.is_local  # for a later run, or a worker
            file = runner.task.new_file() if needs_name else job.unnamed_file()
            return file, build_store(runner, self._edges_of(runner, given), self.rule, file)

        file, report = runner.journal.once("store", built)
        self._check_weight_names(job, report)
        self._check_label_order(job, report)
        provenance = self._provenance(runner, given, report)
        inputs = provenance.ingest.inputs if provenance.ingest else []
        file.name = inputs[0]["name"] if inputs else "the graph"
        store = Store(job, file)
        return Loaded(store, Size.of_store(job, store), provenance)


@dataclass(frozen=True)
class WriteStore(_EdgeReading):
    path: PathLike
    force: bool

    name = "ingest"

    @property
    def description(self) -> str:
        return f"write the store {self.path}, reducing parallel edges by {self.rule}"

    def scratch(self, size: Size) -> int:
        return self._scratch(size, entries_an_edge=2)

    def run(self, runner: Runner, given: EdgeSource | StoreSource | Loaded[DenseGraph]) -> tuple[IngestReport, File]:
        with publish(self.path, self.force) as file:
            report = build_store(runner, self._edges_of(runner, given), self.rule, file)
        provenance = self._provenance(runner, given, report)
        if provenance.poorly_called:
            provenance.poorly_called.warn(runner.job, None)
        return provenance.ingest or report, file


@dataclass(frozen=True)
class Reach(Stage[Loaded[Store], Loaded[SimpleGraph]]):
    min_samples: int

    name = "reach"
    description = "find each vertex's core distance, and weigh the edges by mutual reachability"

    def memory(self, size: Size) -> dict[str, int]:
        return {"the core distances": 8 * size.vertices, "scan windows": 2 * size.window_bytes}

    def scratch(self, size: Size) -> int:
        return 16 * size.edges

    def run(self, runner: Runner, given: Loaded[Store]) -> Loaded[SimpleGraph]:
        graph = under_mutual_reachability(runner, given.graph, self.min_samples)
        return Loaded(graph, given.size._replace(record_bytes=16, window_bytes=0), given.provenance)
