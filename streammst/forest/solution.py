"""What a solver leaves: the forest's edges by vertex number, and what is needed to make sense of them."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from streammst.edges import Array, Block, EdgeBlock, Labels, NumberedEdges, VertexBlock, slices
from streammst.forest import _total
from streammst.forest.statistics import Statistics
from streammst.labels import LabelColumn
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.spill.blocks import LabelLog
from streammst.spill.join import with_labels
from streammst.spill.runs import Run, parts_of, spool
from streammst.weights import WeightCode, widened

if TYPE_CHECKING:
    from streammst.forest.kept import KeptColumns
    from streammst.writers.columns import Column

_UNITS_IN_ONE = 1 << 1074  # every double is a whole number of these units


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
    kept: KeptColumns | None = None

    @property
    def tree_edges(self) -> int:
        return sum(run.length for run in self.runs)

    def records(self, job: Job) -> Iterator[Array]:
        return chain.from_iterable(run.blocks(job.budget.block_rows) for run in self.runs)

    def weight_at(self, place: int) -> int | float:
        """Return the weight of the edge at this place in the forest's order."""
        (edge,) = parts_of(self.runs, place, place + 1)
        weight: int | float = widened(self.code.weights(edge.read())).item()
        return weight

    def edges_within(self, threshold: float) -> int:
        """Return how many of the first edges a threshold keeps. Integer weights are compared as integers."""
        if self.code.dtype.kind == "f":
            threshold = float(threshold)

        def is_cut(place: int) -> bool:
            weight = self.weight_at(place)
            return weight < threshold if self.code.maximum else weight > threshold

        return bisect.bisect_left(range(self.tree_edges), True, key=is_cut)

    def numbered(self, job: Job) -> Iterator[NumberedEdges]:
        return ((*self.code.ends(records), self.code.weights(records)) for records in self.records(job))

    def all_numbered(self, job: Job) -> NumberedEdges:
        """All edges at once, for a caller that has room for them. The weights are int64 or float64."""
        records = np.concatenate([np.empty((0, self.code.width), np.uint32), *self.records(job)])
        return *self.code.ends(records), widened(self.code.weights(records))

    def labelled(self, job: Job) -> Iterator[EdgeBlock]:
        return with_labels(job, self.labels, self.numbered(job))

    def table(self, job: Job, is_delimited: bool = False) -> Iterator[Sequence[Column]]:
        """The columns that `types` lists, a block at a time."""
        if self.kept:
            return self.kept.beside(job, self.labelled(job), is_delimited)
        return self.labelled(job)  # type: ignore[return-value]

    def weights(self, job: Job) -> Iterator[Array]:
        return (widened(self.code.weights(records)) for records in self.records(job))

    @property
    def types(self) -> dict[str, str]:
        """The columns of its edges, with their Arrow types."""
        weight = "float64" if self.code.dtype.kind == "f" else "int64"
        own = {"source": self.labels.arrow_type, "target": self.labels.arrow_type, "weight": weight}
        return own | self.kept.types if self.kept else own

    def packed(self, job: Job) -> tuple[Any, ...]:
        """All of it in memory, for `unpacked`."""
        labels = list(self.labels.blocks())
        kept = self.kept and (self.kept.kinds, self.kept.run.read())
        return list(self.records(job)), labels, self.code, self.graph_edges, self.statistics, self.inputs, kept

    @classmethod
    def unpacked(cls, job: Job, records: list[Array], labels: list[Labels], code: WeightCode, *rest: Any) -> Solution:
        log = LabelLog(job.temporary_file())
        for block in labels:
            log.append(block)
        solution = cls([spool(job, code.width, records)], code, log.column(), *rest[:3])
        if len(rest) > 3 and rest[3]:  # An earlier release's pickle ends before this.
            from streammst.forest.kept import RECORD_WIDTH, KeptColumns

            kinds, cells = rest[3]
            solution.kept = KeptColumns(kinds, spool(job, RECORD_WIDTH, [cells]))
        return solution

    def as_graph(self, job: Job) -> Iterator[Block]:
        return chain(self.labelled(job), map(VertexBlock, self.labels.blocks()))


def total_weight(job: Job, runs: list[Run], code: WeightCode) -> int | float:
    """The exact sum, rounded once if the weights are floats."""
    parts = (run.part(piece.start, piece.stop) for run in runs for piece in slices(run.length, job.budget.block_rows))
    exact_sum = _sum_of_floats if code.dtype.kind == "f" else _sum_of_integers
    total = sum(job.map(lambda part: exact_sum(widened(code.weights(part.read()))), parts))
    if code.dtype.kind != "f":
        return total
    try:
        return total / _UNITS_IN_ONE
    except OverflowError:
        job.warn("the total weight is beyond the range of a float")
        return math.nan


def _sum_of_integers(weights: Array) -> int:
    return (int((weights >> 32).sum()) << 32) + int((weights & 0xFFFFFFFF).sum())


def _sum_of_floats(weights: Array) -> int:
    """Return the sum of finite doubles, in units of the smallest one."""
    sums = np.zeros((2048, 2), np.int64)
    _total.add_by_exponent(weights.view(np.uint64), sums)
    exponents = np.flatnonzero(sums[:, 0] | sums[:, 1])
    rows = zip(exponents.tolist(), sums[exponents].tolist(), strict=True)
    return sum(((high << 32) + low) << max(exponent - 1, 0) for exponent, (high, low) in rows)
