"""What a solver leaves: the forest's edges by vertex number, and what is needed to make sense of them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from streammst.edges import Array, Block, EdgeBlock, Labels, NumberedEdges, VertexBlock
from streammst.forest.statistics import Statistics
from streammst.labels import LabelColumn
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.spill.blocks import LabelLog
from streammst.spill.join import with_labels
from streammst.spill.runs import Run, spool
from streammst.weights import WeightCode, widened


class Places(NamedTuple):
    """Where the vertices lie, for a picture."""

    file: File  # blocks of (vertex, x, y)
    is_globe: bool


@dataclass
class Solution:
    """The package's own view of a forest. Users get it inside a `Forest`."""

    runs: list[Run]  # of edge records; they follow each other in the order that defines the forest
    code: WeightCode
    labels: LabelColumn
    graph_edges: int
    statistics: Statistics
    inputs: list[Any] = field(default_factory=list)  # paths that no output may replace
    places: Places | None = None

    @property
    def tree_edges(self) -> int:
        return sum(run.length for run in self.runs)

    def records(self, job: Job) -> Iterator[Array]:
        return chain.from_iterable(run.blocks(job.budget.block_rows) for run in self.runs)

    def numbered(self, job: Job) -> Iterator[NumberedEdges]:
        return ((*self.code.ends(records), self.code.weights(records)) for records in self.records(job))

    def labelled(self, job: Job) -> Iterator[EdgeBlock]:
        return with_labels(job, self.labels, self.numbered(job))

    def weights(self, job: Job) -> Iterator[Array]:
        return (widened(self.code.weights(records)) for records in self.records(job))

    @property
    def types(self) -> dict[str, str]:
        """The columns of its edges, with their Arrow types."""
        weight = "float64" if self.code.dtype.kind == "f" else "int64"
        return {"source": self.labels.arrow_type, "target": self.labels.arrow_type, "weight": weight}

    def packed(self, job: Job) -> tuple[Any, ...]:
        """All of it in memory, for `unpacked`."""
        labels = list(self.labels.blocks())
        return list(self.records(job)), labels, self.code, self.graph_edges, self.statistics, self.inputs

    @classmethod
    def unpacked(cls, job: Job, records: list[Array], labels: list[Labels], code: WeightCode, *rest: Any) -> Solution:
        log = LabelLog(job.temporary_file())
        for block in labels:
            log.append(block)
        return cls([spool(job, code.width, records)], code, log.column(), *rest)

    def as_graph(self, job: Job) -> Iterator[Block]:
        return chain(self.labelled(job), map(VertexBlock, self.labels.blocks()))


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
