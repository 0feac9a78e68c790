"""The stage that draws a forest or its clusters. Only a job with a picture imports this module."""

from __future__ import annotations

from dataclasses import dataclass

from streammst.analysis.metadata.table import Metadata
from streammst.analysis.pictures.page import writer as page
from streammst.analysis.pictures.plot import Plot
from streammst.analysis.pictures.still import figure as still
from streammst.analysis.pictures.subject import ColourBy, Subject, column_to_colour_by
from streammst.forest.result import Forest
from streammst.route.request import ClusterRule, Request, Storing, Verification
from streammst.route.size import Size
from streammst.route.stages.base import Stage
from streammst.route.stages.results import Clustered, held_by
from streammst.runtime.publish import output_stream
from streammst.runtime.runner import Runner


@dataclass(frozen=True)
class Draw(Stage[Forest | Clustered, Forest | Clustered]):
    plot: Plot
    rule: ClusterRule | None
    metadata: Metadata | None
    colour_by: ColourBy

    name = "plot"

    @classmethod
    def of(cls, request: Request, metadata: Metadata | None) -> Draw:
        rule = request.goal
        assert request.plot and not isinstance(rule, Storing | Verification)
        return cls(request.plot, rule, metadata, column_to_colour_by(request.plot.color_by, metadata, bool(rule)))

    @property
    def description(self) -> str:
        joining = f"join {self.metadata.name} to the vertices, and " if self.metadata else ""
        return f"{joining}draw the {'clusters' if self.rule else 'forest'} in {self.plot.path}"

    def memory(self, size: Size) -> dict[str, int]:
        bytes_for = page.bytes_for if self.plot.is_page else still.bytes_for
        held = held_by(self.rule, size) if self.rule else {}
        return held | {"--plot": bytes_for(size.all_vertices, self.metadata is not None)}

    def scratch(self, size: Size) -> int:
        """Clusters are sorted to find the largest, and metadata is sorted together with the labels."""
        joining = 80 * (size.all_vertices + self.metadata.rows) if self.metadata else 0
        return max(joining, 32 * size.all_vertices if self.rule else 0)

    def run(self, runner: Runner, given: Forest | Clustered) -> Forest | Clustered:
        if isinstance(given, Forest):
            subject = Subject(given, None, None, self.metadata, self.colour_by)
        else:
            subject = Subject(given.clustering.forest, *given, self.metadata, self.colour_by)
        with output_stream(self.plot.path, self.plot.force) as stream:
            if self.plot.is_page:
                page.write_page(runner.job, subject, self.plot.command, stream)
            else:
                still.write_picture(runner.job, subject, self.plot.format, stream)
        return given
