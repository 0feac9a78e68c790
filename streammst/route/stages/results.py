"""The stages that make something of a forest: clusters and files."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from streammst.analysis import clustering, external, hdbscan, single_linkage
from streammst.analysis.clustering import ClusterCount, Clustering, Columns, Threshold, Thresholds
from streammst.analysis.hdbscan import Density
from streammst.forest import output as forest_output
from streammst.forest.result import Forest, solution_of
from streammst.route.request import ClusterRule
from streammst.route.size import Size
from streammst.route.stages.base import Stage
from streammst.route.stages.reading import numbering_scratch
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner
from streammst.writers.tables import Output


class Clustered(NamedTuple):
    clustering: Clustering
    columns: Columns  # reads the labels without bringing those that lie in scratch into memory


def held_by(rule: ClusterRule, size: Size) -> dict[str, int]:
    """What a clustering keeps in memory: a label for each vertex, and with HDBSCAN a probability."""
    return {"each vertex's cluster": (12 if isinstance(rule, Density) else 4) * size.all_vertices}


@dataclass(frozen=True)
class Cut(Stage[Forest, Clustered]):
    """It works at any size. Its shortcut is to keep the union-find array in memory, if that fits.

    With a limit on the size of a cluster, that array must fit, and so must the size of each component.
    """

    rule: Threshold | Thresholds | ClusterCount
    beside: int  # the bytes that writing the clusters will need, while that array is still held
    room: int  # for how many vertices the plan expects the array to fit

    name = "cut"

    @property
    def description(self) -> str:
        most = self.rule.max_cluster_size
        return "cut the forest into single-linkage clusters" + (f" of at most {most:,}" if most else "")

    @classmethod
    def of(cls, job: Job, rule: Threshold | Thresholds | ClusterCount, output: Output | None) -> Cut:
        beside = output.working_bytes if output else 0
        return cls(rule, beside, single_linkage.vertices_that_fit(job, beside))

    def memory(self, size: Size) -> dict[str, int]:
        if self.rule.max_cluster_size:
            return {"--max-cluster-size": 8 * size.all_vertices}
        return {"the cut": min(4 * size.all_vertices, external.LEAST_BYTES)}

    def scratch(self, size: Size) -> int:
        columns = len(self.rule.values) if isinstance(self.rule, Thresholds) else 1
        fits = size.all_vertices <= self.room
        if not fits and not self.rule.max_cluster_size:
            return external.scratch_for(size.all_vertices, columns)
        if isinstance(self.rule, Thresholds):
            return 4 * size.all_vertices * (columns + 1)
        return 0 if fits else 4 * size.all_vertices

    def run(self, runner: Runner, given: Forest) -> Clustered:
        return Clustered(*single_linkage.cut(runner, given, self.rule, self.beside))


@dataclass(frozen=True)
class Condense(Stage[Forest, Clustered]):
    density: Density

    name = "condense"
    description = "condense the hierarchy, and select HDBSCAN's clusters"

    def memory(self, size: Size) -> dict[str, int]:
        return {"HDBSCAN's hierarchy": self.density.bytes_for(size.all_vertices)}

    def run(self, runner: Runner, given: Forest) -> Clustered:
        result = hdbscan.find_clusters(runner.job, given, self.density)
        return Clustered(result, clustering.columns_of(result))


@dataclass(frozen=True)
class WriteForest(Stage[Forest, Forest]):
    output: Output

    name = "output"

    @property
    def description(self) -> str:
        return f"write the forest to {self.output.path}"

    def memory(self, size: Size) -> dict[str, int]:
        return {f"writing {self.output.path}": forest_output.bytes_for(self.output, size.all_vertices)}

    def scratch(self, size: Size) -> int:
        """Labels that do not fit the cap are joined to the edges on disk."""
        joining = size.all_vertices * (2 * size.label_bytes + 20) if size.label_bytes else 4 * size.all_vertices
        if self.output.kind == "hdf5":
            return joining + numbering_scratch(size._replace(edges=size.vertices), 32)
        return joining

    def run(self, runner: Runner, given: Forest) -> Forest:
        forest_output.write_forest(runner.job, solution_of(given), self.output)
        return given


@dataclass(frozen=True)
class WriteClusters(Stage[Clustered, Clustered]):
    rule: ClusterRule
    output: Output

    name = "output"

    @property
    def description(self) -> str:
        return f"write each vertex's cluster to {self.output.path}"

    def memory(self, size: Size) -> dict[str, int]:
        # A cut leaves its labels in scratch, unless they fit beside the writer.
        held = held_by(self.rule, size) if isinstance(self.rule, Density) else {}
        return held | {f"writing {self.output.path}": self.output.working_bytes}

    def run(self, runner: Runner, given: Clustered) -> Clustered:
        clustering.write_clusters(runner.job, self.output, *given)
        return given
