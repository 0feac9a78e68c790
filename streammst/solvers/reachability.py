"""The forest of a sparse graph under mutual reachability: an edge weighs no less than either end's core distance."""

from __future__ import annotations

from typing import Any

import numpy as np

from streammst.edges import Array
from streammst.forest.solution import Solution
from streammst.runtime.job import Job
from streammst.solvers.kruskal.scanner import RunScanner
from streammst.solvers.solve import forest_in_order
from streammst.spill.runs import spool
from streammst.store.reader import Store
from streammst.store.scan import Window, scan
from streammst.weights import WeightCode


def solve_reachability(job: Job, store: Store, min_samples: int) -> Solution:
    """A vertex is its own first neighbour. One with too few others has no core distance, and loses its edges."""
    code, cores = WeightCode(np.dtype(np.float64)), _core_distances(job, store, min_samples - 1)

    def reachable(window: Window) -> Array:
        rows = window.rows()
        weights = np.maximum(window.weights, np.maximum(cores[rows], cores[window.columns]))
        kept = (rows < window.columns) & np.isfinite(weights)
        return code.records(rows[kept], window.columns[kept], weights[kept])

    with job.phase("reach", store.edges):
        edges = spool(job, code.width, scan(job, store, reachable))
    cores = np.empty(0)
    facts: dict[str, Any] = {"method": "kruskal", "skipped_vertices": 0}
    forest = forest_in_order(job, RunScanner(job, code, edges, store.vertices), facts, job.temporary_file())
    return Solution([forest], code, store.labels(job), store.edges, facts)


def _core_distances(job: Job, store: Store, count: int) -> Array:
    cores = job.budget.array(store.vertices, np.float64, "the core distances")
    cores[:] = np.inf
    rows, weights = np.empty(0, np.uint32), np.empty(0)
    with job.phase("neighbours", store.edges):
        for more_rows, more_weights in scan(job, store, lambda window: _least(window.rows(), window.weights, count)):
            goes_on = rows == more_rows[0]  # a row may span windows
            rows, weights = _least(
                np.append(rows[goes_on], more_rows), np.append(weights[goes_on], more_weights), count
            )
            is_last = np.flatnonzero(rows[count - 1 :] == rows[: max(0, len(rows) - count + 1)]) + count - 1
            cores[rows[is_last]] = weights[is_last]
    return cores


def _least(rows: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """The lightest few of each row, in order."""
    weights = weights[np.lexsort([weights, rows])]
    kept = np.ones(len(rows), bool)
    kept[count:] = rows[count:] != rows[: max(0, len(rows) - count)]
    return rows[kept], weights[kept]
