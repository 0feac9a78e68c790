"""The result of a solve, and the ways to take it elsewhere."""

from __future__ import annotations

import importlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from streammst.edges import Array, NumberedEdges, label_array
from streammst.errors import UsageError
from streammst.forest import _components
from streammst.forest.output import OUTPUT_KINDS, write_forest
from streammst.forest.solution import Solution, total_weight
from streammst.forest.statistics import Statistics
from streammst.runtime.job import Job, JobOptions, open_job
from streammst.runtime.progress import Callback
from streammst.runtime.publish import PathLike, check_destination
from streammst.runtime.usage import JsonObject
from streammst.weights import widened
from streammst.writers.arrow import batch_reader
from streammst.writers.tables import Output


class Edges(NamedTuple):
    """Edges as three arrays. Labels are int64 or `str` objects, and weights are int64 or float64."""

    source: Array
    target: Array
    weight: Array


class Forest:
    """A spanning forest, as `solve` returns it.

    Its edges wait in a scratch file, in the order that defines the forest, until it is closed or
    dropped. `blocks` and `write` stay inside the cap; the `to_` methods take what their results take.

    Attributes
    ----------
    method : str
        The method that found it.
    exact : bool
        False only if Bloom Prim skipped a vertex.
    maximum : bool
        Whether it is the maximum forest.
    vertices, edges : int
        The counts of the graph.
    tree_edges, components : int
        The counts of the forest.
    total_weight : int or float
        The exact sum of its weights, rounded once if they are floats.
    skipped_vertices : int
        How many vertices Bloom Prim skipped. Each is a component of its own.
    kind : str
        What the graph was given as: "edges", "matrix", "adjacency" or "points".
    metric : str or None
        The distance between points.
    """

    def __init__(self, job: Job, solution: Solution) -> None:
        self._options: JobOptions = job.options
        self._solution: Solution | None = solution
        self._statistics = statistics = solution.statistics
        self.method = statistics.method
        self.exact = not statistics.skipped_vertices
        self.maximum = solution.code.maximum
        self.vertices = solution.labels.count
        self.edges = solution.graph_edges
        self.tree_edges = solution.tree_edges
        self.components = self.vertices - self.tree_edges
        self.total_weight = total_weight(job, solution.runs, solution.code)
        self.skipped_vertices = statistics.skipped_vertices
        self.kind = statistics.dense.kind if statistics.dense else "edges"
        self.metric = statistics.dense.metric if statistics.dense else None

    def summary(self) -> JsonObject:
        """Return what `streammst solve --json` prints: the attributes, and the figures of the run."""
        attributes = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return attributes | self._statistics.as_json()

    def __repr__(self) -> str:
        return (
            f"<Forest of {self.tree_edges:,} edges on {self.vertices:,} vertices, "
            f"weight {self.total_weight}, {'exact' if self.exact else 'approximate'}>"
        )

    def _repr_html_(self) -> str | None:
        return notebook_page(self)

    def __getstate__(self) -> dict[str, object]:
        """A pickle holds the edges and the labels themselves."""
        if self._solution is None:
            return vars(self)
        with open_job(self._options, lazy=True) as job:
            return vars(self) | {"_solution": self._solution.packed(job)}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)
        if state["_solution"] is not None:
            if not os.path.isdir(self._options["scratch"] or "."):  # as on another machine
                self._options = self._options | {"scratch": None}
            with open_job(self._options, lazy=True) as job:
                self._solution = Solution.unpacked(job, *state["_solution"])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give back the scratch space. The figures stay."""
        self._solution = None

    def blocks(self) -> Iterator[Edges]:
        """Stream the edges, lightest first (heaviest first for a maximum forest)."""
        with open_job(self._options, lazy=True) as job:
            for source, target, weight in solution_of(self).labelled(job):
                assert weight is not None
                yield Edges(label_array(source), label_array(target), widened(weight))

    def write(
        self,
        path: PathLike,
        *,
        force: bool = False,
        protect_formulas: bool = False,
        progress: bool | Callback | None = None,
    ) -> None:
        """Write the forest to a file, inside the cap that it was found under.

        Parameters
        ----------
        path : str or path
            Its extension says the format: .csv, .tsv, .jsonl, .parquet, .arrow, .feather, .nwk, .graphml, .mtx or .h5.
            Text may be compressed, by adding .gz, .bz2, .xz or .zst.
        force : bool, default False
            Replace the file if it exists.
        protect_formulas : bool, default False
            Put an apostrophe before text that a spreadsheet would run.
        progress : bool or callable, optional
            As for `solve`.
        """
        with open_job(self._options | {"progress": progress}) as job:
            solution = solution_of(self)
            check_destination(path, force, solution.inputs)
            output = Output.of(path, OUTPUT_KINDS, force, protect_formulas)
            output.load_library(job)
            write_forest(job, solution, output)

    def labels(self) -> Array:
        """All vertices' labels, in order. Row `i` of `to_scipy` and leaf `i` of `linkage` is label `i`."""
        return np.concatenate([self._no_edges().source, *map(label_array, solution_of(self).labels.blocks())])

    def _no_edges(self) -> Edges:
        solution = solution_of(self)
        labels = np.empty(0, np.int64 if solution.labels.dtype else object)
        return Edges(labels, labels, widened(np.empty(0, solution.code.dtype)))

    def to_numpy(self) -> Edges:
        return Edges(*map(np.concatenate, zip(self._no_edges(), *self.blocks(), strict=True)))

    def to_pandas(self) -> Any:
        """A DataFrame with the columns source, target and weight, and any that were kept."""
        import pandas

        columns = self.to_numpy()._asdict()
        if kept := solution_of(self).kept:
            with open_job(self._options, lazy=True) as job:
                columns |= kept.for_pandas(job)
        return pandas.DataFrame(columns)

    def _batches(self) -> Any:
        solution = solution_of(self)

        def blocks() -> Iterator[Any]:
            with open_job(self._options, lazy=True) as job:
                yield from solution.table(job)

        return batch_reader(solution.types, blocks())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """With this, Polars, DuckDB and pyarrow take a forest as they would a table."""
        return self._batches().__arrow_c_stream__(requested_schema)

    def to_arrow(self) -> Any:
        """A Table with the columns source, target and weight, and any that were kept."""
        return self._batches().read_all()

    def to_igraph(self) -> Any:
        """A Graph whose vertices are numbered as `labels` is, with those as "name", and the edge attribute "weight"."""
        import igraph

        lower, higher, weights = self._numbered()
        attributes = {"vertex_attrs": {"name": self.labels().tolist()}, "edge_attrs": {"weight": weights.tolist()}}
        return igraph.Graph(self.vertices, np.stack([lower, higher], 1).tolist(), **attributes)

    def _numbered(self) -> NumberedEdges:
        solution = solution_of(self)
        with open_job(self._options, lazy=True) as job:
            return solution.all_numbered(job)

    def to_networkx(self) -> Any:
        """A Graph with all vertices, and the edge attribute "weight"."""
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self.labels().tolist())
        for block in self.blocks():
            graph.add_weighted_edges_from(zip(*(column.tolist() for column in block), strict=True))
        return graph

    def to_scipy(self) -> Any:
        """An upper-triangular `csr_array`, indexed as `labels` is. An edge of weight 0 is a stored zero."""
        from scipy.sparse import csr_array

        *ends, weights = self._numbered()
        indices = tuple(end.astype(np.int32 if self.vertices < 2**31 else np.int64) for end in ends)
        return csr_array((weights, indices), shape=(self.vertices, self.vertices))

    def linkage(self, join_at: float | None = None) -> Array:
        """The single-linkage matrix, for SciPy's `fcluster` and `dendrogram`.

        Those need one tree, so separate components are joined at the height `join_at`, which by
        default is twice the heaviest edge, and at least 1.
        """
        if self.maximum or self.vertices < 2:
            raise UsageError("a linkage matrix needs a minimum forest of two vertices or more")
        solution = solution_of(self)
        matrix = np.zeros((self.vertices - 1, 4))
        row = 0
        with open_job(self._options, lazy=True) as job:
            parent = np.arange(self.vertices, dtype=np.uint32)
            clusters = np.arange(self.vertices)
            for records in solution.records(job):
                _components.link(parent, clusters, records, matrix, row)
                matrix[row : row + len(records), 2] = solution.code.weights(records)
                row += len(records)
        heaviest = matrix[:, 2].max()
        if matrix[0, 2] < 0 or (join_at is not None and join_at < heaviest):
            raise UsageError(
                "linkage heights can't be negative or fall: weights must be 0 or more, and join_at no less"
            )
        roots = np.flatnonzero(parent == np.arange(self.vertices)).astype(np.uint32)
        _components.link(parent, clusters, np.stack([roots[:-1], roots[1:]], 1), matrix, row)
        matrix[row:, 2] = max(2 * heaviest, 1) if join_at is None else join_at
        return matrix


def solution_of(forest: Forest) -> Solution:
    """What a forest is made of. This is no method, so that it stays out of the public interface."""
    if forest._solution is None:
        raise UsageError("the forest is closed; take its edges before closing it")
    return forest._solution


def notebook_page(result: object) -> str | None:
    """What a notebook shows for a forest or a clustering. Pages are made in a higher layer, so it is found by name."""
    page: str | None = importlib.import_module("streammst.api.showing").page_if_quick(result)
    return page


def options_of(forest: Forest) -> JobOptions:
    """The limits that a forest was found under, which later work on it keeps to."""
    return forest._options


def statistics_of(forest: Forest) -> Statistics:
    return forest._statistics


def record_usage(forest: Forest, job: Job) -> None:
    """Note what the job has used, once its last output is written."""
    forest._statistics = replace(forest._statistics, usage=job.usage())
