"""Clusters of a forest's vertices, and single linkage: the forest's components, less its last edges."""

from __future__ import annotations

import math
import mmap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypedDict

import numpy as np

from streammst.edges import VERTEX, Array, Labels, slices
from streammst.errors import UsageError
from streammst.forest.components import Components
from streammst.forest.result import Forest, solution_of
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.usage import JsonObject
from streammst.weights import widened
from streammst.writers.arrow import batch_reader
from streammst.writers.tables import Output, write_table
from streammst.writers.text import MOST_COLUMNS

Columns = Callable[[slice], list[Array]]  # gives some vertices' values


@dataclass(frozen=True)
class Threshold:
    """Cut the edges beyond this value."""

    value: float

    def __post_init__(self) -> None:
        if self.value != self.value:
            raise UsageError("--threshold must be a number")

    @property
    def values(self) -> tuple[float, ...]:
        return (self.value,)


@dataclass(frozen=True)
class Thresholds:
    """Cut at each of these values, for a column of labels each."""

    values: tuple[float, ...]

    def __post_init__(self) -> None:
        for value in self.values:
            Threshold(value)
        if len(set(self.values)) < len(self.values) or not 0 < len(self.values) < MOST_COLUMNS:
            raise UsageError(f"--thresholds takes 1 to {MOST_COLUMNS - 1:,} numbers, each once")


@dataclass(frozen=True)
class ClusterCount:
    """Cut enough of the last edges to leave so many clusters."""

    count: int

    def __post_init__(self) -> None:
        if self.count < 1:
            raise UsageError(f"--clusters must be at least 1, not {self.count}")


class Level(TypedDict):
    """The clusters at one of several thresholds."""

    threshold: float
    clusters: int
    singletons: int
    largest: int


@dataclass(frozen=True, eq=False)
class Clustering:
    """The clusters of a graph's vertices, as `cluster` returns them.

    Attributes
    ----------
    clusters : int
        Their number. With `thresholds`, that at the last one.
    labels : array
        `labels[i]` is the cluster of the vertex `forest.labels()[i]`. Clusters count from 0, in the order in
        which they first appear, and HDBSCAN's noise is -1. With `thresholds` there is a column for each.
    forest : Forest
        The forest that was cut.
    levels : list of dict
        With `thresholds`: each one's `threshold`, `clusters`, `singletons` and `largest`.
    probabilities : array or None
        With HDBSCAN: how firmly each vertex belongs to its cluster.
    noise : int or None
        With HDBSCAN: how many vertices are in no cluster.
    """

    clusters: int
    labels: Array
    forest: Forest
    levels: list[Level] = field(default_factory=list)
    probabilities: Array | None = None
    noise: int | None = None

    def summary(self) -> JsonObject:
        """Return what `streammst cluster --json` prints."""
        own: JsonObject = {"clusters": self.clusters}
        if self.levels:
            own["levels"] = self.levels
        if self.noise is not None:
            own["noise"] = self.noise
        return own | self.forest.summary()

    def _batches(self) -> Any:
        return batch_reader(types_of(self), rows_of(self, columns_of(self)))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._batches().__arrow_c_stream__(requested_schema)

    def to_arrow(self) -> Any:
        """A Table with the columns of `cluster`'s output: vertex, and then cluster or the like."""
        return self._batches().read_all()

    def to_pandas(self) -> Any:
        """The same, as a DataFrame."""
        import pandas

        columns = [self.forest.labels(), *map(widened, columns_of(self)(slice(None)))]
        return pandas.DataFrame(dict(zip(types_of(self), columns, strict=True)))


def types_of(clustering: Clustering) -> dict[str, str]:
    names = [f"cluster_{level['threshold']}" for level in clustering.levels] or ["cluster"]
    types = {"vertex": solution_of(clustering.forest).labels.arrow_type} | dict.fromkeys(names, "int64")
    return types if clustering.probabilities is None else types | {"probability": "float64"}


def columns_of(clustering: Clustering) -> Columns:
    arrays = [*clustering.labels.T] if clustering.levels else [clustering.labels, clustering.probabilities]
    return lambda rows: [array[rows] for array in arrays if array is not None]


def rows_of(clustering: Clustering, columns: Columns) -> Iterator[Sequence[Labels]]:
    start = 0
    for labels in solution_of(clustering.forest).labels.blocks():
        for piece in slices(len(labels), max(1, (1 << 17) // (1 + len(clustering.levels)))):
            yield labels[piece], *columns(slice(start + piece.start, start + piece.stop))
        start += len(labels)


def write_clusters(job: Job, output: Output, clustering: Clustering, columns: Columns) -> None:
    with job.phase("output", clustering.forest.vertices, "vertices"):
        write_table(job, output, types_of(clustering), rows_of(clustering, columns))


class _Sweep:
    """Joins a forest's edges in order, as far as it is asked each time."""

    def __init__(self, job: Job, forest: Forest) -> None:
        self._job = job
        self._solution = solution_of(forest)
        self._maximum = forest.maximum
        self._blocks = self._solution.records(job)
        self._waiting = np.empty((0, 0), np.uint32)
        self.components = Components(job, forest.vertices)

    def join(self, keeps: Callable[[Array], int]) -> None:
        """`keeps` says how many of the next records stay."""
        for records in chain([self._waiting] if len(self._waiting) else [], self._blocks):
            kept, self._waiting = np.split(records, [keeps(records)])
            self.components.unite(kept)
            self._job.advance(len(kept))
            if len(self._waiting):
                return

    def join_up_to(self, threshold: float) -> None:
        """Integer weights are compared as integers."""
        if self._solution.code.dtype.kind != "f" and math.isfinite(threshold):
            threshold = math.ceil(threshold) if self._maximum else math.floor(threshold)

        def keeps(records: Array) -> int:
            weights = widened(self._solution.code.weights(records))
            return int((weights >= threshold if self._maximum else weights <= threshold).sum())

        self.join(keeps)


def cut_at(job: Job, forest: Forest, threshold: float) -> Clustering:
    with job.phase("cut", forest.tree_edges):
        sweep = _Sweep(job, forest)
        sweep.join_up_to(threshold)
        return Clustering(sweep.components.count, sweep.components.numbers(), forest)


def cut_into(job: Job, forest: Forest, clusters: int) -> Clustering:
    with job.phase("cut", forest.tree_edges):
        sweep = _Sweep(job, forest)
        components = sweep.components
        sweep.join(lambda _: max(0, components.count - clusters))
    if clusters != components.count:
        why = "components" if components.count == forest.components else "vertices"
        job.warn(f"{clusters:,} clusters were asked for, but the graph has {components.count:,} {why}")
    return Clustering(components.count, components.numbers(), forest)


def cut_at_each(job: Job, forest: Forest, thresholds: Sequence[float]) -> tuple[Clustering, Columns]:
    """One sweep, in the memory of one cut. Each level's labels go to scratch, from where the result maps them."""
    count = forest.vertices
    file = job.unnamed_file()
    saved = job.temporary_file()
    levels = {}
    job.require_space(4 * count * (len(thresholds) + 1), "the clusters")
    with job.phase("cut", forest.tree_edges):
        sweep = _Sweep(job, forest)
        components = sweep.components
        for i in sorted(range(len(thresholds)), key=thresholds.__getitem__, reverse=forest.maximum):
            sweep.join_up_to(thresholds[i])
            saved.write(components.parent, 0)
            file.write(components.numbers(), 4 * count * i)
            singletons, largest = _sizes(job, file, 4 * count * i, count, components.parent[: components.count])
            levels[i] = Level(
                threshold=thresholds[i], clusters=components.count, singletons=singletons, largest=largest
            )
            saved.read_into(components.parent, 0)
    pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) if count else b""
    labels = np.frombuffer(pages, VERTEX).reshape(len(thresholds), count).T

    def columns(rows: slice) -> list[Array]:  # mapped pages would count against the cap
        return [file.read(4 * (count * i + rows.start), rows.stop - rows.start, VERTEX) for i in range(len(thresholds))]

    ordered = [levels[i] for i in range(len(thresholds))]
    return Clustering(ordered[-1]["clusters"], labels, forest, ordered), columns


def _sizes(job: Job, file: File, offset: int, count: int, sizes: Array) -> tuple[int, int]:
    """Returns the number of singletons and the largest size. `sizes` is filled from the labels in the file."""
    sizes[:] = 0
    rows = 2 * job.budget.block_rows
    for piece in slices(count, rows):
        np.add.at(sizes, file.read(offset + 4 * piece.start, piece.stop - piece.start, VERTEX), VERTEX.type(1))
    singletons = sum(int(np.count_nonzero(sizes[piece] == 1)) for piece in slices(len(sizes), rows))
    return singletons, int(sizes.max(initial=0))
