"""The result of a solve, and the ways to take it elsewhere."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from streammst.edges import Array, Block, EdgeBlock, VertexBlock, label_array
from streammst.errors import UsageError
from streammst.files.publish import PathLike, check_destination, publish
from streammst.formats.base import Settings
from streammst.formats.matrix_market import write_matrix_market
from streammst.formats.tables import TABLE_KINDS, Output, write_table
from streammst.ingest.pipeline import build_store, temporary_runner
from streammst.job import Job, JobOptions, open_job
from streammst.solvers import _components
from streammst.spill.join import NumberedEdges, with_labels
from streammst.spill.runs import Run
from streammst.store.reader import Store
from streammst.weights import WeightCode, widened

OUTPUT_KINDS = (*TABLE_KINDS, "mtx", "hdf5")


class Edges(NamedTuple):
    """Edges as three arrays. Labels are int64 or `str` objects, and weights are int64 or float64."""

    source: Array
    target: Array
    weight: Array


def total_weight(job: Job, runs: list[Run], code: WeightCode) -> int | float:
    """The exact sum, rounded once if the weights are floats."""
    blocks = (widened(code.weights(records)) for run in runs for records in run.blocks(job.budget.block_rows))
    if code.dtype.kind != "f":
        return sum((int((weights >> 32).sum()) << 32) + int((weights & 0xFFFFFFFF).sum()) for weights in blocks)
    try:
        return math.fsum(chain.from_iterable(weights.data for weights in blocks))
    except OverflowError:
        job.warn("the total weight is beyond the range of a float")
        return math.nan


class Forest:
    """A spanning forest, as `solve` returns it.

    Its edges wait in a scratch file, in the order that defines the forest, until it is closed or
    dropped. `blocks` and `write` stay inside the cap; the `to_` methods take what their results take.
    """

    def __init__(
        self, job: Job, store: Store, runs: list[Run], maximum: bool, facts: dict[str, Any], inputs: list[object]
    ) -> None:
        self._options: JobOptions = job.options
        self._store = store
        self._runs: list[Run] | None = runs
        self._code = WeightCode(store.data.dtype, maximum)
        self._inputs = inputs
        self.method: str = facts["method"]
        self.exact: bool = not facts["skipped_vertices"]
        self.maximum = maximum
        self.vertices = store.vertices
        self.edges = store.edges
        self.tree_edges = sum(run.length for run in runs)
        self.components = self.vertices - self.tree_edges
        self.total_weight = total_weight(job, runs, self._code)
        self.skipped_vertices: int = facts["skipped_vertices"]
        self._facts = facts | job.usage()

    def summary(self) -> dict[str, Any]:
        """What `streammst solve --json` prints."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")} | self._facts

    def __repr__(self) -> str:
        return (
            f"<Forest of {self.tree_edges:,} edges on {self.vertices:,} vertices, "
            f"weight {self.total_weight}, {'exact' if self.exact else 'approximate'}>"
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give back the scratch space. The figures stay."""
        self._runs = None
        self._store.file.close()

    def _open_runs(self) -> list[Run]:
        if self._runs is None:
            raise UsageError("the forest is closed; take its edges before closing it")
        return self._runs

    def _records(self, job: Job) -> Iterator[Array]:
        return chain.from_iterable(run.blocks(job.budget.block_rows) for run in self._open_runs())

    def _numbered(self, job: Job) -> Iterator[NumberedEdges]:
        return ((*self._code.ends(records), self._code.weights(records)) for records in self._records(job))

    def _labelled(self, job: Job) -> Iterator[EdgeBlock]:
        edges = self._numbered(job)
        return with_labels(job, self._store.labels(job), edges)

    def _as_graph(self, job: Job) -> Iterator[Block]:
        return chain(self._labelled(job), map(VertexBlock, self._store.labels(job).blocks()))

    def blocks(self) -> Iterator[Edges]:
        """Stream the edges, lightest first (heaviest first for a maximum forest)."""
        with open_job(self._options, lazy=True) as job:
            for source, target, weight in self._labelled(job):
                assert weight is not None
                yield Edges(label_array(source), label_array(target), widened(weight))

    def write(self, path: PathLike, *, force: bool = False, protect_formulas: bool = False) -> None:
        """Write .csv or .tsv (add .gz, .bz2, .xz or .zst to compress), .parquet, .mtx or .h5.

        `protect_formulas` puts an apostrophe before text that a spreadsheet would run.
        """
        with open_job(self._options) as job:
            check_destination(path, force, self._inputs)
            output, labels = Output.plan(job, path, OUTPUT_KINDS, force, protect_formulas), self._store.labels(job)
            is_real = self._code.dtype.kind == "f"
            if output.kind == "hdf5":
                with publish(path, force) as file, temporary_runner(job) as runner:
                    build_store(runner, [self._as_graph(job)], Settings(), "min", file)
                return
            with job.phase("output", self.tree_edges):
                if output.kind == "mtx":
                    with output.open(job) as stream:
                        write_matrix_market(job, stream, labels, self._numbered(job), self.tree_edges, is_real)
                    return
                kind = "int64" if labels.dtype else "string"
                types = {"source": kind, "target": kind, "weight": "float64" if is_real else "int64"}
                write_table(job, output, types, self._labelled(job))  # type: ignore[arg-type]

    def labels(self) -> Array:
        """All vertices' labels, in order. Row `i` of `to_scipy` and leaf `i` of `linkage` is label `i`."""
        self._open_runs()
        with open_job(self._options, lazy=True) as job:
            return np.concatenate([self._no_edges().source, *map(label_array, self._store.labels(job).blocks())])

    def _no_edges(self) -> Edges:
        labels = np.empty(0, object if self._store.manifest.label_kind == "text" else np.int64)
        return Edges(labels, labels, widened(np.empty(0, self._code.dtype)))

    def to_numpy(self) -> Edges:
        return Edges(*map(np.concatenate, zip(self._no_edges(), *self.blocks(), strict=True)))

    def to_pandas(self) -> Any:
        """A DataFrame with the columns source, target and weight."""
        import pandas

        return pandas.DataFrame(self.to_numpy()._asdict())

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

        with open_job(self._options, lazy=True) as job:
            records = np.concatenate([np.empty((0, self._code.width), np.uint32), *self._records(job)])
        ends = tuple(end.astype(np.int32 if self.vertices < 2**31 else np.int64) for end in self._code.ends(records))
        return csr_array((widened(self._code.weights(records)), ends), shape=(self.vertices, self.vertices))

    def linkage(self, join_at: float | None = None) -> Array:
        """The single-linkage matrix, for SciPy's `fcluster` and `dendrogram`.

        Those need one tree, so separate components are joined at the height `join_at`, which by
        default is twice the heaviest edge, and at least 1.
        """
        if self.maximum or self.vertices < 2:
            raise UsageError("a linkage matrix needs a minimum forest of two vertices or more")
        matrix, row = np.zeros((self.vertices - 1, 4)), 0
        with open_job(self._options, lazy=True) as job:
            parent, clusters = np.arange(self.vertices, dtype=np.uint32), np.arange(self.vertices)
            for records in self._records(job):
                _components.link(parent, clusters, records, matrix, row)
                matrix[row : row + len(records), 2] = self._code.weights(records)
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
