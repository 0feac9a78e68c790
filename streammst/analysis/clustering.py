"""Single-linkage clusters: the components of a forest, less its last edges."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from streammst.edges import Array, Labels
from streammst.errors import UsageError
from streammst.forest.components import Components
from streammst.forest.result import Forest, solution_of
from streammst.runtime.job import Job
from streammst.weights import widened
from streammst.writers.tables import Output, write_table


@dataclass(frozen=True)
class Cut:
    threshold: float | None
    clusters: int | None

    def __post_init__(self) -> None:
        if (self.threshold is None) == (self.clusters is None):
            raise UsageError("give either --threshold or --clusters")
        if self.clusters is not None and self.clusters < 1:
            raise UsageError(f"--clusters must be at least 1, not {self.clusters}")
        if self.threshold != self.threshold:
            raise UsageError("--threshold must be a number")

    def keeps(self, weights: Array, maximum: bool) -> int:
        """How many of these edges stay. Integer weights are compared as integers."""
        assert self.threshold is not None
        limit = self.threshold
        if weights.dtype.kind != "f" and math.isfinite(limit):
            limit = math.ceil(limit) if maximum else math.floor(limit)
        return int((weights >= limit if maximum else weights <= limit).sum())


@dataclass(frozen=True, eq=False)
class Clustering:
    """`labels[i]` is the cluster of the vertex `forest.labels()[i]`. Clusters count from 0, as they first appear."""

    clusters: int
    labels: Array
    forest: Forest

    def summary(self) -> dict[str, Any]:
        """What `streammst cluster --json` prints."""
        return {"clusters": self.clusters} | self.forest.summary()


def bytes_for(output: Output | None, vertices: int) -> int:
    return 4 * vertices + (output.working_bytes if output else 0)


def cut_forest(job: Job, forest: Forest, cut: Cut) -> Clustering:
    solution, components = solution_of(forest), Components(job, forest.vertices)
    with job.phase("cut", forest.tree_edges):
        for records in solution.records(job):
            if cut.clusters is None:
                kept = cut.keeps(widened(solution.code.weights(records)), forest.maximum)
            else:
                kept = max(0, components.count - cut.clusters)
            components.unite(records[:kept])
            job.advance(len(records))
            if kept < len(records):
                break
    if cut.clusters not in (None, components.count):
        why = "components" if components.count == forest.components else "vertices"
        job.warn(f"{cut.clusters:,} clusters were asked for, but the graph has {components.count:,} {why}")
    return Clustering(components.count, components.numbers(), forest)


def write_clusters(job: Job, output: Output, clustering: Clustering) -> None:
    vertices = solution_of(clustering.forest).labels

    def rows() -> Iterator[tuple[Labels, Array]]:
        start = 0
        for labels in vertices.blocks():
            yield labels, clustering.labels[start : start + len(labels)]
            start += len(labels)

    with job.phase("output", vertices.count, "vertices"):
        write_table(job, output, {"vertex": "int64" if vertices.dtype else "string", "cluster": "int64"}, rows())
