"""Clusters of a forest's vertices: the ways to ask for them, the result, and its table."""

from __future__ import annotations

import math
import mmap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, TypedDict

import numpy as np

from streammst.edges import VERTEX, Array, Labels, slices
from streammst.errors import UsageError
from streammst.forest.result import Forest, notebook_page, solution_of
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.usage import JsonObject
from streammst.weights import widened
from streammst.writers.arrow import batch_reader
from streammst.writers.tables import Output, write_table
from streammst.writers.text import MOST_COLUMNS

if TYPE_CHECKING:
    from streammst.analysis.hdbscan import Density

Columns = Callable[[slice], list[Array]]  # gives some vertices' values


def check_max_cluster_size(size: int | None) -> None:
    if size is not None and (type(size) is not int or size < 1):
        raise UsageError(f"--max-cluster-size must be a whole number of at least 1, not {size!r}")


@dataclass(frozen=True)
class Threshold:
    """Cut the edges beyond this value, and then the last edges of any cluster that is too large."""

    value: float
    max_cluster_size: int | None = None

    def __post_init__(self) -> None:
        check_max_cluster_size(self.max_cluster_size)
        if self.value != self.value:
            raise UsageError("--threshold must be a number")

    @property
    def values(self) -> tuple[float, ...]:
        return (self.value,)


@dataclass(frozen=True)
class Thresholds:
    """Cut at each of these values, for a column of labels each."""

    values: tuple[float, ...]
    max_cluster_size: int | None = None

    def __post_init__(self) -> None:
        for value in self.values:
            Threshold(value, self.max_cluster_size)
        if len(set(self.values)) < len(self.values) or not 0 < len(self.values) < MOST_COLUMNS:
            raise UsageError(f"--thresholds takes 1 to {MOST_COLUMNS - 1:,} numbers, each once")


@dataclass(frozen=True)
class ClusterCount:
    """Cut enough of the last edges to leave so many clusters."""

    count: int
    max_cluster_size: ClassVar[None] = None

    def __post_init__(self) -> None:
        if self.count < 1:
            raise UsageError(f"--clusters must be at least 1, not {self.count}")


class Level(TypedDict):
    """The clusters at one of several thresholds."""

    threshold: float
    clusters: int
    singletons: int
    largest: int


@dataclass(frozen=True)
class SavedLabels:
    """Labels that lie in a scratch file, one column after another."""

    file: File
    shape: tuple[int, ...]  # the vertices, and with several thresholds the columns

    def write(self, column: int, first: int, labels: Array) -> None:
        self.file.write(labels, self._offset(column, first))

    def read(self, column: int, rows: slice) -> Array:
        return self.file.read(self._offset(column, rows.start), rows.stop - rows.start, VERTEX)

    def columns(self, rows: slice) -> list[Array]:
        return [self.read(column, rows) for column in range(math.prod(self.shape[1:]))]

    def mapped(self) -> Array:
        """All of them as an array. Its pages take memory once they are used, so a job reads `columns` instead."""
        pages = mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_COPY) if self.shape[0] else b""
        return np.frombuffer(pages, VERTEX).reshape(self.shape, order="F")

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the labels themselves."""
        return np.asarray, (self.mapped(),)

    def _offset(self, column: int, vertex: int) -> int:
        return VERTEX.itemsize * (self.shape[0] * column + vertex)


class _MappedOnUse:
    """The field `labels`, which may be given `SavedLabels` and is always read as an array."""

    def __set__(self, clustering: Clustering, labels: Array | SavedLabels) -> None:
        vars(clustering)["labels"] = labels

    def __get__(self, clustering: Clustering | None, _: object = None) -> Array:
        if clustering is None:
            raise AttributeError("labels")  # which tells `dataclass` that the field has no default
        labels: Array | SavedLabels = vars(clustering)["labels"]
        if isinstance(labels, SavedLabels):
            labels = vars(clustering)["labels"] = labels.mapped()
        return labels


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
        With a `state`, clusters keep their numbers from run to run, so the numbers have gaps.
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
    labels: _MappedOnUse = _MappedOnUse()
    forest: Forest  # type: ignore[misc]  # `labels` has no default
    levels: list[Level] = field(default_factory=list)
    probabilities: Array | None = None
    noise: int | None = None
    _rule: Threshold | Thresholds | ClusterCount | Density | None = field(default=None, repr=False)

    def summary(self) -> JsonObject:
        """Return what `streammst cluster --json` prints."""
        own: JsonObject = {"clusters": self.clusters}
        if self.levels:
            own["levels"] = self.levels
        if self.noise is not None:
            own["noise"] = self.noise
        return own | self.forest.summary()

    def _repr_html_(self) -> str | None:
        return notebook_page(self)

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


def rule_of(clustering: Clustering) -> Threshold | Thresholds | ClusterCount | Density | None:
    """How the clusters were asked for. A pickle from an earlier release does not say."""
    return clustering._rule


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
