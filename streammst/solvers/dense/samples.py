"""Samples as a graph: allele profiles, alignments, and any other points whose distance counts differing cells."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from streammst.edges import Array, NumberedEdges, slices
from streammst.errors import InputError
from streammst.forest.statistics import CallRates, CallStatistics, DenseStatistics
from streammst.metrics import CallRules, CellType
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner
from streammst.solvers.dense import _variants
from streammst.solvers.dense.call_rates import PoorlyCalled, are_poorly_called
from streammst.solvers.dense.points import PointGraph
from streammst.solvers.dense.rows import Rows
from streammst.solvers.dense.staged_points import PointLog
from streammst.solvers.dense.variants import VariantSpace, consensus_of

_MOST_SIDE = 256  # of the tiles in which all pairs are listed


class SampleGraph(PointGraph):
    """`points` has only the loci that are kept, and only the samples that can have an edge."""

    def __init__(self, runner: Runner, staged: PointLog, labels_as_text: bool, rules: CallRules) -> None:
        super().__init__(runner, staged, labels_as_text)
        job = runner.job
        self._runner = runner
        self.missing = rules.missing or "ignore"
        self.is_whole = self.missing != "scale"
        self._calls: CallStatistics | None = None
        if self.metric.cell_type is CellType.ALLELES and self.points.length:
            with job.phase("call rates"):
                if rules.min_locus_rate:
                    self._drop_loci(job, rules.min_locus_rate)
                self._set_samples_aside(job, rules.min_call_rate or 0)
        with job.phase("consensus"):
            self._consensus = consensus_of(job, self.points)

    def _drop_loci(self, job: Job, least_rate: float) -> None:
        rates = locus_rates(job, job.ahead(self.points.blocks(job)), self.points.length, self.points.width)
        is_kept = rates >= least_rate
        if is_kept.all():
            return
        if not is_kept.any():
            best = rates.max()
            raise InputError(
                f"{self.name}: --min-locus-rate {least_rate:g} leaves no locus; the best is {best:.1%} called"
            )
        file = self._runner.task.new_file()
        for block in self.points.blocks(job):
            file.append(block.compress(is_kept, 1))
        self.points = self.points._replace(file=file.finish(), width=int(is_kept.sum()))

    def _set_samples_aside(self, job: Job, least_rate: float) -> None:
        width = self.points.width
        calls = np.concatenate([*self.points.map(job, _calls_in)])
        rates = calls / width
        is_kept = rates >= least_rate
        poor = np.flatnonzero(are_poorly_called(rates) & is_kept)
        median = float(np.median(rates))
        if len(poor):
            self.poorly_called = PoorlyCalled.of(self.name, self.items, poor, rates, median)
        self._calls = CallStatistics(
            missing=self.missing,
            call_rates=CallRates(float(rates.min()), median, float(rates.max())),
            dropped_loci=self._width - width,
            set_aside_samples=int((~is_kept).sum()),
            poorly_called_samples=len(poor),
        )
        if not is_kept.any():
            job.warn(
                f"{self.name}: --min-call-rate {least_rate:g} sets every sample aside; the best has {rates.max():.1%}"
            )
        if self.missing != "differ":
            is_kept &= calls > 0
            # Two samples may then have no locus in common, and each such pair is to be counted.
            self.may_lack_pairs = np.sort(calls[is_kept])[:2].sum() <= width
        if not is_kept.all():
            self.points = self.points.choose(is_kept)
            self.ranks = self.ranks[is_kept]
            self.gaps = self.pairs - len(self.ranks) * (len(self.ranks) - 1) // 2

    def _only(self, runner: Runner, is_kept: Array) -> Rows:
        """The samples are read only once more, to be listed, so a copy would not pay."""
        return self.points.choose(is_kept)

    def statistics(self) -> DenseStatistics:
        return replace(super().statistics(), calls=self._calls)

    def space(self, runner: Runner, points: Rows, maximum: bool) -> VariantSpace:
        files = [runner.task.new_file() for _ in range(3)]
        return VariantSpace.of(runner.job, points, self._consensus, files, self.missing, maximum)

    def edges(self, job: Job) -> Iterator[NumberedEdges]:
        space = self.space(self._runner, self.points, maximum=False)
        side = min(_MOST_SIDE, math.isqrt(job.budget.block_rows))
        while side > 1 and space.tile_bytes(job, side) > job.budget.reserve // 2:
            side //= 2
        stretches = list(slices(space.length, side))
        for i, rows in enumerate(stretches):
            for columns in stretches[: i + 1]:
                tile = space.tile(rows, columns)
                is_pair = np.arange(rows.start, rows.stop)[:, None] > np.arange(columns.start, columns.stop)
                left, right = np.nonzero(is_pair & np.isfinite(tile))
                self.gaps += int(is_pair.sum()) - len(left)
                weights = tile[left, right].astype(np.int64 if self.is_whole else np.float64)
                yield self.ranks[left + rows.start], self.ranks[right + columns.start], weights

    def between(self, left: Array, right: Array) -> Array:
        """By the definition, locus by locus."""
        if self.missing == "differ":
            differing: Array = (left != right).sum(1, np.float64)
            return differing
        is_shared = (left != 0) & (right != 0)
        shared = is_shared.sum(1)
        differing = ((left != right) & is_shared).sum(1, np.float64)
        if self.missing == "scale":
            differing = differing * left.shape[1] / np.maximum(shared, 1)
        return np.where(shared > 0, differing, np.nan)


def locus_rates(job: Job, blocks: Iterable[Array], samples: int, loci: int) -> Array:
    """Return for each locus the share of the samples that have a call there."""
    calls = job.budget.array(loci, np.uint32, "the call rates of the loci")
    for block in blocks:
        calls += np.add.reduce(block != 0, 0, np.uint32)
        job.check()
    rates: Array = calls / samples
    return rates


def _calls_in(block: Array) -> Array:
    calls = np.empty(len(block), np.uint32)
    _variants.count_calls(block, calls)
    return calls
