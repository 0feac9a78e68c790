"""The exact solve as tasks. Each worker gets a range of vertices, and the graph's shape decides how they cooperate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.distributed.partitions import forest_of_partitions, forest_of_runs
from streammst.distributed.rounds import forest_in_rounds
from streammst.forest.solution import Solution
from streammst.ingestion.pipeline import SimpleGraph
from streammst.runtime.file import File
from streammst.runtime.runner import MAX_GROUPS, Runner, Task
from streammst.solvers.kruskal.external import vertices_that_fit
from streammst.spill.merging import merge_in_ranges
from streammst.store.reader import Store
from streammst.store.scan import load, ranges_of, sample_spans, window_bytes
from streammst.weights import WeightCode

_MOST_CROSSING = 0.1
_EDGES_A_VERTEX = 24


class Division(NamedTuple):
    partitions: list[range]
    fits: bool  # whether a worker has room for the union-find array
    in_rounds: bool


def solve_in_tasks(runner: Runner, store: Store, maximum: bool, division: Division | None = None) -> Solution:
    code, file = WeightCode(store.data.dtype, maximum), File(store.file.path.resolve(), size=store.file.size)
    partitions, fits, in_rounds = division or runner.one("plan", _divide, file, min(runner.width, MAX_GROUPS // 2))
    facts = {"method": "kruskal", "skipped_vertices": 0, "fully_external": not fits, "partitions": len(partitions)}
    if in_rounds:
        runs = forest_in_rounds(runner, file, code, len(partitions), facts)
    else:
        runs = forest_of_partitions(runner, file, code, partitions, fits, facts)
    runs = merge_in_ranges(runner, "order", runs, len(partitions))
    for run in runs:
        run.file.keep(runner.job.unnamed_file)
    return Solution(runs, code, store.labels(runner.job), store.edges, facts)


def solve_simple_in_tasks(runner: Runner, graph: SimpleGraph) -> Solution:
    facts = {"method": "kruskal", "skipped_vertices": 0, "partitions": len(graph.runs)}
    forest = forest_of_runs(runner, graph.runs, graph.labels.count, graph.code, facts)
    forest.file.keep(runner.job.unnamed_file)
    return Solution([forest], graph.code, graph.labels, graph.manifest.edges, facts)


def _divide(task: Task, file: File, workers: int) -> Division:
    """Partitions work alone if few edges cross them, and otherwise share their components, if those fit."""
    store = Store(task.job, file)
    partitions = ranges_of(store, workers)
    fits = store.vertices <= 0.75 * vertices_that_fit(task.job, window_bytes(store))  # a margin for the worker's growth
    if workers == 1 or _crossing_share(store, partitions) <= _MOST_CROSSING:
        return Division(partitions, fits, in_rounds=False)
    if not fits:  # each partition then gives the merge an edge for each vertex, which pays only if it had many more
        partitions = ranges_of(store, max(1, min(workers, store.edges // (_EDGES_A_VERTEX * store.vertices))))
    return Division(partitions, fits, in_rounds=fits)


def _crossing_share(store: Store, partitions: list[range]) -> float:
    stops, crossing, seen = np.array([rows.stop for rows in partitions]), 0, 0
    for span in sample_spans(store, range(store.vertices)):
        window = load(store, span)
        rows, columns = window.rows()[::64], window.columns[::64]
        crossing += int((stops.searchsorted(rows, "right") != stops.searchsorted(columns, "right")).sum())
        seen += len(rows)
    return crossing / max(seen, 1)
