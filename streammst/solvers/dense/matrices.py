"""A matrix as a graph. Its rows pass once through a `ForestBuilder`, and are checked on the way."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from streammst.edges import Array, NumberedEdges, slices_by_size
from streammst.errors import InputError, UsageError
from streammst.forest.statistics import DenseStatistics
from streammst.readers.base import Reader
from streammst.readers.dense.blocks import Matrix
from streammst.readers.detect import open_reader
from streammst.readers.meaning.reading import AS_ASKED, BY_THE_FORMAT, Alternative, Doubt
from streammst.readers.settings import Settings
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.dense import symmetry
from streammst.solvers.dense.builder import CODE, ForestBuilder, Neighbours, Scale, sifted
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.dense.items import Items, load_ranks_and_cores, rounds_on_workers, save_ranks_and_cores
from streammst.solvers.dense.sweep import Findings, Sweep, cells_in
from streammst.solvers.dense.symmetry import Sums
from streammst.solvers.reachability import cores_of_pairs
from streammst.spill.runs import Run


class _Progress(NamedTuple):
    findings: Findings
    pairs: int
    gaps: int
    is_finished: bool


class _Share(NamedTuple):
    forest: Run
    gaps: int
    are_whole: bool
    sums: Sums | None
    negatives: set[bool]


class OpenMatrix(NamedTuple):
    """A matrix whose layout and labels are known, and whose cells have not been read."""

    reader: Reader
    matrix: Matrix
    path: object | None  # set if it is a file that other processes can open too

    @property
    def can_be_shared(self) -> bool:
        """Whether each worker can read a share of the rows."""
        return self.matrix.is_seekable and self.path is not None


class MatrixGraph(DenseGraph):
    """With `both_halves`, the two cells of a pair are parallel edges. Otherwise they must be equal."""

    def __init__(self, runner: Runner, opened: OpenMatrix, both_halves: bool, labels_as_text: bool) -> None:
        self.opened = opened
        self._reader = opened.reader
        self._matrix = opened.matrix
        self._both_halves = both_halves
        self._description = opened.reader.description()
        self._was_read = False
        self.name = opened.reader.name
        names = None if opened.matrix.labels is None else [opened.matrix.labels]
        self.items = Items.of(runner, self.name, opened.matrix.layout.items, names, labels_as_text)

    def statistics(self) -> DenseStatistics:
        return DenseStatistics(self._description["kind"], None, self.pairs, self.gaps, [self._description])

    def forest(self, runner: Runner, maximum: bool, min_samples: int, on_workers: bool) -> Array:
        """The forest's records in order. With `min_samples` over 1, under mutual reachability."""
        job = runner.job
        cores = None
        if min_samples > 1:
            feed = partial(_feed, job, self.sweep(), maximum=False, checkpoint=Checkpoint(runner.journal, "neighbours"))
            cores = cores_of_pairs(job, self.labels.count, min_samples, Scale(), feed)
            del feed
        sweep = self.sweep()
        builder = ForestBuilder(job, self.items.ranks, Scale(), cores)
        if on_workers:
            self._share_out(runner, sweep, builder, maximum, cores)
        else:
            with job.phase("pairs", self.pairs * len(sweep.halves), "pairs"):
                self.gaps = _feed(job, sweep, builder, maximum, Checkpoint(runner.journal, "rows")) // len(sweep.halves)
        self.conclude(sweep)
        return builder.forest()

    def sweep(self, watched: Array | None = None) -> Sweep:
        """Begin a pass over the rows. The first whole one is to be given to `conclude`."""
        if self._was_read and not self._matrix.is_rereadable:
            raise UsageError(
                f"{self._reader.name} can be read only once, and this needs it twice; pass an array or a file"
            )
        self._was_read = True
        return Sweep(self._reader, self._matrix, self._both_halves, watched)

    def _share_out(
        self, runner: Runner, sweep: Sweep, builder: ForestBuilder, maximum: bool, cores: Array | None
    ) -> None:
        file = save_ranks_and_cores(runner.task, self.items.ranks, cores)
        limit = runner.journal.once("limit", sweep.find_limit)
        if sweep.symmetry:
            sweep.symmetry.limit = limit
        arguments = self.opened.path, self._reader.settings, self._both_halves, maximum, file, limit
        shares = runner.width * rounds_on_workers(runner, self.labels.count)
        calls = [Call((*arguments, share, shares), self.pairs // shares) for share in range(shares)]
        for share in runner.each("pairs", _solve_share, dict(enumerate(calls)), "pairs"):
            builder.add(share.forest.read())
            self.gaps += share.gaps
            sweep.are_whole &= share.are_whole
            sweep.negatives |= share.negatives
            if sweep.symmetry and share.sums:
                sweep.symmetry.sums += share.sums

    def conclude(self, sweep: Sweep) -> None:
        """Pass on the reader's warnings, and refuse a matrix that proved not to be symmetric."""
        self.is_whole = sweep.are_whole
        for warning in self._reader.warnings:
            self._reader.job.warn(warning)
        self._check_negatives(sweep)
        if sweep.symmetry is None:
            return
        suspects = sweep.symmetry.suspects(sweep.are_whole)
        if not len(suspects):
            return
        cell = sweep.symmetry.differing_cell(sweep.are_whole)
        if not cell and self._matrix.is_rereadable:
            again = self.sweep(np.sort(suspects[: symmetry.WATCHED]))
            for _ in again.over(lambda *_: None):
                pass
            cell = again.symmetry.differing_cell(sweep.are_whole) if again.symmetry else None
            if not cell:
                return  # only noise, though much of it
        if cell:
            first, second = map(self.items.name_of, cell[:2])
            cause = (
                f"row {first}, column {second} has {cell[2]:.10g}, and row {second}, column {first} has {cell[3]:.10g}"
            )
        else:
            first, second = map(self.items.name_of, np.sort(suspects[:2])[[0, -1]].tolist())
            cause = f"the cells of {first} and {second} differ"
            if len(suspects) > 2:
                cause += f", among those of {len(suspects):,} items"
        raise InputError(f"{self.name} is not symmetric: {cause}; pass --duplicates min, max or sum to say what counts")

    def _check_negatives(self, sweep: Sweep) -> None:
        """Many programs write -1 for a distance that they could not work out."""
        reading = self._reader.reading
        is_guess = reading.reasons.get("kind") not in (AS_ASKED, BY_THE_FORMAT) and self._reader.settings.kind is None
        if sweep.negatives == {True} and is_guess and not reading.looks_like_similarities:
            cause = "its only negative value is -1, which could be a distance or stand for none; empty such cells if so"
            raise Doubt(f"{self.name}: {cause}", [], [Alternative("-1 is a distance", "--kind matrix")])

    def edges(self, job: Job) -> Iterator[NumberedEdges]:
        sweep = self.sweep()
        ranks = self.items.ranks
        count = 0
        for cells, segments in sweep.over(lambda *strip: strip):
            for piece in slices_by_size(segments[:, 3], job.budget.block_rows):  # a strip is far more than a block
                rows, columns, values = cells_in(cells, segments[piece])
                count += len(values)
                yield ranks[rows], ranks[columns], values.astype(np.int64) if sweep.are_whole else values
        self.gaps = self.pairs - count // len(sweep.halves)
        self.conclude(sweep)


def _feed(
    job: Job,
    sweep: Sweep,
    into: ForestBuilder | Neighbours,
    maximum: bool,
    checkpoint: Checkpoint[_Progress],
    share: int = 0,
    shares: int = 1,
) -> int:
    """Returns the count of gaps."""

    def sift(values: Array, segments: Array) -> tuple[Array, int, int]:
        return *sifted(into.sifter, -values if maximum else values, segments), int(segments[:, 3].sum())

    def save(is_finished: bool) -> None:
        findings, arrays = sweep.snapshot()
        checkpoint.save(_Progress(findings, all_pairs, all_gaps, is_finished), *arrays, *into.snapshot())

    all_pairs = 0
    all_gaps = 0
    if checkpoint.state:
        findings, all_pairs, all_gaps, is_finished = checkpoint.state
        of_sweep = len(sweep.arrays)
        sweep.restore(findings, checkpoint.arrays[:of_sweep])
        into.restore(checkpoint.arrays[of_sweep:])
        job.advance(all_pairs)
        if is_finished:
            return all_gaps
    for records, gaps, pairs in sweep.over(sift, share, shares):
        into.add(records, pairs)
        job.advance(pairs)
        all_pairs += pairs
        all_gaps += gaps
        if checkpoint.is_due:
            save(is_finished=False)
    if checkpoint.is_kept:
        save(is_finished=True)
    return all_gaps


def _solve_share(
    task: Task,
    path: object,
    settings: Settings,
    both_halves: bool,
    maximum: bool,
    file: File,
    limit: float,
    share: int,
    shares: int,
) -> _Share:
    ranks, cores = load_ranks_and_cores(file)
    with closing(open_reader(task.job, path, settings)) as reader:
        sweep = Sweep(reader, reader.matrix(), both_halves)
        if sweep.symmetry:
            sweep.symmetry.limit = limit
        builder = ForestBuilder(task.job, ranks, Scale(), cores)
        unkept = Checkpoint[_Progress](Journal(task.job), "rows")
        gaps = _feed(task.job, sweep, builder, maximum, unkept, share, shares) // len(sweep.halves)
    forest = Run.shared(task, CODE.width, [builder.forest()])
    return _Share(forest, gaps, sweep.are_whole, sweep.symmetry.sums if sweep.symmetry else None, sweep.negatives)
