"""What a picture is of: a forest, perhaps its clusters, and perhaps a table about its vertices."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from streammst.analysis.clustering import ClusterCount, Clustering, Columns, Threshold, Thresholds, rule_of
from streammst.analysis.hdbscan import Density
from streammst.analysis.metadata.join import Joined
from streammst.analysis.metadata.table import Metadata
from streammst.edges import Array, slices
from streammst.errors import UsageError
from streammst.forest.result import Forest
from streammst.readers.meaning.table import ColumnName
from streammst.runtime.job import Job

ColourBy: TypeAlias = int | Literal["cluster"] | None  # a column of the metadata; None leaves the choice open


def column_to_colour_by(wanted: ColumnName | None, metadata: Metadata | None, has_clusters: bool) -> ColourBy:
    if wanted is None:
        return None
    if str(wanted).lower() == "cluster" and not (metadata and "cluster" in map(str.lower, metadata.titles)):
        if not has_clusters:
            raise UsageError("--color-by cluster needs clusters; use `streammst cluster`")
        return "cluster"
    if metadata is None:
        raise UsageError("--color-by names a column of the metadata; add --metadata")
    return metadata.column_named(wanted, "--color-by")


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


class Subject(NamedTuple):
    forest: Forest
    clustering: Clustering | None
    columns: Columns | None  # reads the vertices' clusters
    metadata: Metadata | None
    colour_by: ColourBy

    @property
    def rule(self) -> Threshold | Thresholds | ClusterCount | Density | None:
        return rule_of(self.clustering) if self.clustering else None

    @property
    def title(self) -> str:
        forest = self.forest
        kind = f"{'Maximum' if forest.maximum else 'Minimum'} spanning {'tree' if forest.components == 1 else 'forest'}"
        digits = "," if isinstance(forest.total_weight, int) else ",.7g"
        title = f"{kind} of {counted(forest.vertices, 'vertex', 'vertices')}, weight {forest.total_weight:{digits}}"
        return title if forest.exact else f"{title} (approximate)"

    def first_column(self, joined: Joined | None) -> int | None:
        """Return the column of the metadata that the picture is coloured by, if any."""
        if joined is None or self.colour_by == "cluster":
            return None
        if self.colour_by is not None:
            return self.colour_by
        default = joined.default_column()
        return next(iter(joined.columns), None) if default is None else default

    def clusters_of(self, job: Job, vertices: Array, level: int) -> Array:
        """Return the cluster of each of these vertices, at one of the clustering's thresholds."""
        assert self.columns
        clusters = np.empty(vertices.shape, np.int64)
        for rows in slices(self.forest.vertices, self.rows_at_once(job)):
            is_here = (rows.start <= vertices) & (vertices < rows.stop)
            clusters[is_here] = self.columns(rows)[level][vertices[is_here] - rows.start]
        return clusters

    def are_cut(self, job: Job, ends: Array, level: int) -> Array:
        """Return whether each of the edges between these vertices lies outside of every cluster."""
        first, second = self.clusters_of(job, ends, level).T
        is_cut: Array = (first != second) | (first < 0)
        return is_cut

    def rows_at_once(self, job: Job) -> int:
        """`columns` reads the clusters at every threshold."""
        levels = len(self.clustering.levels) if self.clustering else 0
        return max(1, job.budget.block_rows // max(1, levels // 4))
