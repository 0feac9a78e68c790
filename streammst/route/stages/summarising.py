"""The stages that write a row for each cluster. Only a job with a summary imports this module."""

from __future__ import annotations

from dataclasses import dataclass, replace

from streammst.analysis.clustering import Thresholds
from streammst.analysis.hdbscan import Density
from streammst.analysis.summary import saved_numbers, write_summary
from streammst.analysis.summary_trees import BYTES_PER_MEMBER
from streammst.route.request import ClusterRule
from streammst.route.size import Size
from streammst.route.stages.base import Stage
from streammst.route.stages.results import Clustered
from streammst.runtime.runner import Runner
from streammst.spill.sort import MIN_SORT_BYTES
from streammst.writers.tables import Output


@dataclass(frozen=True)
class SpillClusters(Stage[Clustered, Clustered]):
    """A cut at one threshold may fill the budget with its labels, and the summary has a better use for it."""

    name = "spill"
    description = "move each vertex's cluster to scratch"

    def scratch(self, size: Size) -> int:
        return 4 * size.all_vertices

    def run(self, runner: Runner, given: Clustered) -> Clustered:
        saved = saved_numbers(runner.job, (given.clustering.forest.vertices,), given.columns)
        return Clustered(replace(given.clustering, labels=saved), saved.columns)


@dataclass(frozen=True)
class WriteSummary(Stage[Clustered, Clustered]):
    """It works for any number of clusters. It needs room for the largest, which only the run brings to light."""

    rule: ClusterRule
    output: Output

    name = "summary"

    @property
    def description(self) -> str:
        return f"write a row for each cluster to {self.output.path}"

    def memory(self, size: Size) -> dict[str, int]:
        """The rows are all found before any is written. HDBSCAN's clusters may need the whole forest."""
        vertices = size.all_vertices
        finding = BYTES_PER_MEMBER * vertices
        held = {}
        if isinstance(self.rule, Density):
            held = {"each vertex's cluster": 12 * vertices}
        else:
            finding = min(finding, 2 * MIN_SORT_BYTES)
        if finding > self.output.working_bytes:
            return held | {"--summary": finding}
        return held | {f"writing {self.output.path}": self.output.working_bytes}

    def scratch(self, size: Size) -> int:
        """One threshold's sorts at a time, and all rows, whose labels may be joined on disk."""
        levels = len(self.rule.values) if isinstance(self.rule, Thresholds) else 1
        return size.all_vertices * (130 + levels * (60 + 2 * max(8, size.label_bytes)))

    def run(self, runner: Runner, given: Clustered) -> Clustered:
        write_summary(runner.job, self.output, *given)
        return given
