"""The exact solve as tasks. Each worker gets a range of vertices, and the graph's shape decides how they cooperate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.distributed.partitions import forest_of_partitions
from streammst.distributed.rounds import forest_in_rounds
from streammst.forest.statistics import KruskalStatistics
from streammst.runtime.file import File
from streammst.runtime.runner import MAX_GROUPS, Call, Runner, Task
from streammst.solvers.kruskal.external import vertices_that_fit
from streammst.spill.merging import merge_in_ranges
from streammst.spill.runs import Run
from streammst.store.reader import Store
from streammst.store.scan import load, ranges_of, sample_spans, window_bytes
from streammst.weights import WeightCode

_MOST_CROSSING = 0.1
_EDGES_A_VERTEX = 24
_PLANNED_SHARE = 0.75  # which leaves a margin for the worker's growth
_RESUMED_SHARE = 0.8  # a little more, so that a run under the same cap keeps its work


class Division(NamedTuple):
    partitions: list[range]
    fits: bool  # whether a worker has room for the union-find array
    in_rounds: bool


def forest_of_store(
    runner: Runner, store: Store, code: WeightCode, division: Division | None = None
) -> tuple[list[Run], KruskalStatistics]:
    """Returns the forest as runs that follow each other in order."""
    file = File(store.file.path.resolve(), size=store.file.size)
    if division:
        return _forest(runner, file, code, division)
    workers = min(runner.width, MAX_GROUPS // 2)
    is_resumed = runner.has_done(_divide, "plan")
    division = runner.one("plan", _divide, file, workers)
    # The journal must not answer this, since the cap may have shrunk. The tasks that it has are then of no use.
    if is_resumed and division.fits and not all(runner.execute(_fits, [Call((file,))])):
        with runner.journal.section("a store's solve, under a smaller cap"):
            return _forest(runner, file, code, runner.one("plan", _divide, file, workers))
    return _forest(runner, file, code, division)


def _forest(runner: Runner, file: File, code: WeightCode, division: Division) -> tuple[list[Run], KruskalStatistics]:
    partitions, fits, in_rounds = division
    if in_rounds:
        runs, statistics = forest_in_rounds(runner, file, code, len(partitions))
    else:
        runs, statistics = forest_of_partitions(runner, file, code, partitions, fits)
    return merge_in_ranges(runner, "order", runs, len(partitions)), statistics


def _divide(task: Task, file: File, workers: int) -> Division:
    """Partitions work alone if few edges cross them, and otherwise share their components, if those fit."""
    store = Store(task.job, file)
    partitions = ranges_of(store, workers)
    fits = _fits(task, file, _PLANNED_SHARE)
    if workers == 1 or _crossing_share(store, partitions) <= _MOST_CROSSING:
        return Division(partitions, fits, in_rounds=False)
    if not fits:  # each partition then gives the merge an edge for each vertex, which pays only if it had many more
        partitions = ranges_of(store, max(1, min(workers, store.edges // (_EDGES_A_VERTEX * store.vertices))))
    return Division(partitions, fits, in_rounds=fits)


def _fits(task: Task, file: File, share: float = _RESUMED_SHARE) -> bool:
    """Whether the union-find array takes at most this share of the room that a worker has for it."""
    store = Store(task.job, file)
    return store.vertices <= share * vertices_that_fit(task.job, window_bytes(store))


def _crossing_share(store: Store, partitions: list[range]) -> float:
    stops = np.array([rows.stop for rows in partitions])
    crossing = seen = 0
    for span in sample_spans(store, range(store.vertices)):
        window = load(store, span)
        rows = window.rows()[::64]
        columns = window.columns[::64]
        crossing += int((stops.searchsorted(rows, "right") != stops.searchsorted(columns, "right")).sum())
        seen += len(rows)
    return crossing / max(seen, 1)
