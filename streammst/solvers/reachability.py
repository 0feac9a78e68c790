"""Core distances, and weights under mutual reachability: an edge weighs no less than either end's core distance.

A vertex's core distance is that to its `min_samples`th nearest vertex, itself being the first. It is always found
by one kernel, which keeps the nearest so far in a heap whose top is then the answer. What differs is only where the
distances come from: the rows of a store, a stream of all pairs, or the search of a k-d tree.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.ingestion.pipeline import SimpleGraph
from streammst.runtime.job import Job
from streammst.runtime.runner import MAX_GROUPS, Runner, Task
from streammst.solvers.dense import _builder
from streammst.solvers.dense.builder import Neighbours, Scale
from streammst.spill.runs import Run
from streammst.store.reader import Store
from streammst.store.scan import Window, scan
from streammst.weights import WeightCode


def cores_of_pairs(job: Job, items: int, min_samples: int, scale: Scale, feed: Callable[[Neighbours], object]) -> Array:
    """The core distance of each item of a matrix, or of each point. `feed` passes every pair once."""
    with job.phase("neighbours", items * (items - 1) // 2, "pairs"):
        neighbours = Neighbours(job, items, min_samples - 1, scale)
        feed(neighbours)
    return neighbours.radii()


def cores_of_store(job: Job, store: Store, min_samples: int) -> Array:
    """The core distance of each vertex. It is infinite for one with too few neighbours."""
    cores = job.budget.array(store.vertices, np.float64, "the core distances")
    cores[:] = np.inf
    last_row = -1
    last_heap = np.empty(0)
    with job.phase("neighbours", store.edges):
        for rows, heaps in scan(job, store, partial(_nearest_in, count=min(min_samples - 1, store.vertices))):
            if rows[0] == last_row:  # the row began in the window before
                _builder.offer(np.zeros(len(last_heap), VERTEX), last_heap, heaps)
            cores[rows] = heaps[:, 0]
            last_row = rows[-1]
            last_heap = heaps[-1]
    return cores


def _nearest_in(window: Window, count: int) -> tuple[Array, Array]:
    """The rows that may have `count` neighbours, and for each a heap of its lightest weights in this window."""
    row_of_entry = window.rows()
    starts = np.flatnonzero(np.append(True, row_of_entry[1:] != row_of_entry[:-1]))
    degrees = np.diff(starts, append=len(row_of_entry))
    is_kept = degrees >= count
    is_kept[[0, -1]] = True  # these two may go on in other windows
    heaps = np.full((is_kept.sum(), count), np.inf)
    heap_of_entry = np.arange(len(heaps), dtype=VERTEX).repeat(degrees[is_kept])
    _builder.offer(heap_of_entry, window.weights[is_kept.repeat(degrees)].astype(np.float64), heaps)
    return row_of_entry[starts[is_kept]], heaps


def under_mutual_reachability(runner: Runner, store: Store, min_samples: int) -> SimpleGraph:
    """The store's edges with their new weights. A vertex that has no core distance loses its edges."""
    job = runner.job
    code = WeightCode(np.dtype(np.float64))
    edges = runner.journal.once("edges", partial(_reachable_edges, runner.task, store, code, min_samples))
    shares = min(runner.width, MAX_GROUPS)
    runs = [edges.part(edges.length * i // shares, edges.length * (i + 1) // shares) for i in range(shares)]
    return SimpleGraph(runs, code, store.labels(job), store.edges)


def _reachable_edges(task: Task, store: Store, code: WeightCode, min_samples: int) -> Run:
    job = task.job
    cores = cores_of_store(job, store, min_samples)
    _warn_of_few_neighbours(job, cores, min_samples)

    def reachable(window: Window) -> Array:
        rows = window.rows()
        weights = np.maximum(window.weights, np.maximum(cores[rows], cores[window.columns]))
        is_kept = (rows < window.columns) & np.isfinite(weights)
        return code.records(rows[is_kept], window.columns[is_kept], weights[is_kept])

    with job.phase("reach", store.edges):
        return Run.shared(task, code.width, scan(job, store, reachable))


def _warn_of_few_neighbours(job: Job, cores: Array, min_samples: int) -> None:
    lonely = sum(int(np.isinf(cores[piece]).sum()) for piece in slices(len(cores), job.budget.block_rows))
    if 2 * lonely > len(cores):
        job.warn(
            f"{lonely:,} of {len(cores):,} vertices have under {min_samples - 1:,} neighbours, and so are noise. "
            "If this graph is a tree, pass the data that it was found from; otherwise lower --min-samples"
        )
