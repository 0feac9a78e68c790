"""The pairs of a matrix. It is read twice: for the weights of the tree's edges, and to compare every cell."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from streammst.edges import VERTEX, Array
from streammst.readers.detect import open_reader
from streammst.readers.settings import Settings
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.dense.matrices import MatrixGraph
from streammst.solvers.dense.sweep import Sweep
from streammst.solvers.dense.symmetry import Sums
from streammst.spill.runs import Run
from streammst.verification import _pairs
from streammst.verification.pairs import PURPOSE, Offender, Paths, inverse, lightest, saved

T = TypeVar("T")

BYTES_AN_ITEM = 64  # the most that either pass holds, beside the rows
_ALL_PAIRS = "a sweep must show each pair once, and the solver relies on that too"


@dataclass
class _Share:
    """One of so many `shares` of a matrix's rows."""

    sweep: Sweep
    number: int
    shares: int
    pairs: int = 0  # that it has shown so far

    def map(self, job: Job, visit: Callable[[Array, Array], T]) -> Iterator[T]:
        """Yield `visit(values, segments)` for each strip, and report progress."""

        def counted(values: Array, segments: Array) -> tuple[T, int]:
            return visit(values, segments), int(segments[:, 3].sum())

        for result, pairs in self.sweep.over(counted, self.number, self.shares):
            self.pairs += pairs
            job.advance(pairs)
            yield result


class _Seen(NamedTuple):
    """What a worker's sweep has learnt of the matrix itself."""

    pairs: int
    are_whole: bool
    negatives: set[bool]
    sums: Sums | None


class MatrixPairs:
    def __init__(self, graph: MatrixGraph, on_workers: bool) -> None:
        self._graph = graph
        self._on_workers = on_workers

    def weights_of(self, runner: Runner, ends: Run) -> Array:
        """This pass also refuses a matrix that is not symmetric."""
        graph = self._graph
        sweep = graph.sweep()
        look_up = partial(_look_up, ends, saved(runner, graph.items.ranks))
        files = self._each_share(runner, "match", sweep, look_up)
        graph.conclude(sweep)
        weights = runner.job.budget.array(ends.length, np.float64, PURPOSE)
        weights[:] = np.nan
        for file in files:
            np.fmin(weights, file.read(0, ends.length, np.float64), out=weights)
        return weights

    def offender(self, runner: Runner, ends: Run, paths: Paths) -> Offender | None:
        sweep = self._graph.sweep()
        sweep.symmetry = None
        compare = partial(_compare, paths, saved(runner, self._graph.items.ranks))
        return lightest(self._each_share(runner, "compare", sweep, compare))

    def _each_share(self, runner: Runner, step: str, sweep: Sweep, work: Callable[[Task, _Share], T]) -> list[T]:
        """Do `work` on all rows here, or on a share of them on each worker."""
        graph = self._graph
        if not self._on_workers:
            whole = _Share(sweep, 0, 1)
            with runner.job.phase(step, graph.pairs, "pairs"):
                results = [work(runner.task, whole)]
            assert whole.pairs == graph.pairs, _ALL_PAIRS
            return results
        limit = sweep.find_limit() if sweep.symmetry else None
        arguments = work, graph.opened.path, graph.opened.reader.settings, limit
        shares = runner.width
        calls = {(step, i): Call((*arguments, i, shares), graph.pairs // shares) for i in range(shares)}
        results = []
        pairs = 0
        for result, seen in runner.each(step, _work_on_share, calls, "pairs"):
            results.append(result)
            pairs += seen.pairs
            sweep.are_whole &= seen.are_whole
            sweep.negatives |= seen.negatives
            if sweep.symmetry and seen.sums:
                sweep.symmetry.sums += seen.sums
        assert pairs == graph.pairs, _ALL_PAIRS
        return results


def _work_on_share(
    task: Task,
    work: Callable[[Task, _Share], Any],
    path: object,
    settings: Settings,
    limit: float | None,
    share: int,
    shares: int,
) -> tuple[Any, _Seen]:
    """`limit` is that of the check of symmetry, which is left out if there is none."""
    with closing(open_reader(task.job, path, settings)) as reader:
        sweep = Sweep(reader, reader.matrix(), both_halves=False)
        if limit is None:
            sweep.symmetry = None
        elif sweep.symmetry:
            sweep.symmetry.limit = limit
        own = _Share(sweep, share, shares)
        result = work(task, own)
    return result, _Seen(own.pairs, sweep.are_whole, sweep.negatives, sweep.symmetry.sums if sweep.symmetry else None)


def _look_up(ends: Run, ranks_file: File, task: Task, share: _Share) -> File:
    """Return a file of each edge's weight, or NaN if the share has none for it."""
    job = task.job
    count = ranks_file.size // np.dtype(VERTEX).itemsize
    hold = job.budget.hold((BYTES_AN_ITEM - 4) * count, PURPOSE)
    items = inverse(job, ranks_file.read(0, count, VERTEX), count)[ends.read()]
    items.sort(1)
    columns, rows = items.T if share.sweep.halves == ("lower",) else items.T[::-1]
    by_row = rows.argsort()
    rows = rows[by_row].astype(np.int64)
    columns = columns[by_row]
    del items

    def pick(values: Array, segments: Array) -> tuple[Array, Array]:
        """A strip has one segment for each of its rows, in order."""
        if not len(segments):
            return by_row[:0], values[:0]
        wanted = slice(*rows.searchsorted([segments[0, 0], segments[-1, 0] + 1]))
        _, firsts, places, lengths = segments[rows[wanted] - segments[0, 0]].T
        steps = columns[wanted] - firsts
        is_there = (steps >= 0) & (steps < lengths)  # as a loop is not
        return by_row[wanted][is_there], values[(places + steps)[is_there]]

    weights = np.full(ends.length, np.nan)
    for edges, values in share.map(job, pick):
        weights[edges] = np.where(np.isfinite(values), values, np.nan)
    file = task.new_file()
    file.append(weights)
    del hold
    return file.finish()


def _compare(paths: Paths, ranks_file: File, task: Task, share: _Share) -> Offender | None:
    nodes = paths.nodes(task.job)
    ranks = ranks_file.read_into(task.job.budget.array(paths.vertices, VERTEX, PURPOSE), 0)

    def search_strip(values: Array, segments: Array) -> Offender | None:
        search = _pairs.Search(nodes, paths.code.compiled)
        search.in_cells(values.reshape(-1), segments, ranks)
        return Offender.found_by(search)

    return lightest(share.map(task.job, search_strip))
