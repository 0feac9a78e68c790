"""The minimum forest of edges on disk, when even the union-find array may not fit.

Vertices are then removed, in random order, until it does: a removed vertex's lightest edge joins the
forest, and its other edges move to that edge's far end. This is the sweeping reduction of Dementiev,
Sanders, Schultes and Sibeyn. From n vertices to k it moves about 2 ln(n / k) edges for each one given.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator

import numpy as np

from streammst.edges import Array, slices
from streammst.forest.components import Components
from streammst.runtime.job import Job
from streammst.solvers.kruskal import _sweep
from streammst.spill._queue import SpillQueue
from streammst.spill.queue import QueueRoom
from streammst.spill.runs import Run
from streammst.spill.sort import MIN_SORT_BYTES, Sorter
from streammst.weights import WeightCode


def vertices_that_fit(job: Job, beside: int = 0) -> int:
    """Return how many vertices the union-find array can have, beside a sort and `beside` more bytes."""
    return max(1, min(job.budget.share(0.92), job.budget.free - beside - MIN_SORT_BYTES) // 4)


def spanning_forest(
    job: Job, edges: Iterable[Array], vertices: int, code: WeightCode, beside: int = 0
) -> Iterator[Array]:
    """Yield the minimum forest's edges, in no order. Producing `edges` may take `beside` bytes of the budget."""
    if vertices <= vertices_that_fit(job, beside):
        yield from _kruskal(job, edges, vertices, code.width, beside)
        return
    kept = min(vertices, max(1, vertices_that_fit(job) * 5 // 6))
    survivors = yield from _contract(job, edges, vertices, kept, code, beside)
    for records in _kruskal(job, survivors.blocks(job.budget.block_rows), kept, survivors.width, 0):
        yield records[:, : code.width]


def _kruskal(job: Job, edges: Iterable[Array], vertices: int, width: int, beside: int) -> Iterator[Array]:
    """Sort the edges, and yield those that close no cycle."""
    components = Components(job, vertices)
    with job.phase("sort"):
        sorter = Sorter(job, width, min(job.budget.share(0.95), job.budget.free - beside))
        for records in edges:
            sorter.add(records)
            job.advance(len(records))
    with job.phase("unite", sorter.count):
        yield from components.forest_of(sorter.sorted())


def _contract(
    job: Job, edges: Iterable[Array], vertices: int, kept: int, code: WeightCode, beside: int
) -> Generator[Array, None, Run]:
    """Yield a forest edge for each removed vertex that has one.

    Return the edges among the kept vertices, each followed by its new ends.
    """
    queue = SpillQueue(QueueRoom(job, min(job.budget.share(0.95), job.budget.free - beside)))
    sweep = _sweep.Sweep(queue, vertices, kept, code.words)
    rows = job.budget.block_rows
    file = job.temporary_file()
    survivors = np.empty((rows, code.width + 2), np.uint32)
    for records in edges:
        for piece in slices(len(records), rows):
            surviving = sweep.add(records[piece], survivors)
            file.append(survivors[:surviving])
    with job.phase("contract", vertices - kept, "vertices"):
        while queue.size:
            forest = np.empty((rows, code.width), np.uint32)
            removed, surviving = sweep.run(forest, survivors)
            file.append(survivors[:surviving])
            job.advance(removed)
            yield forest[:removed]
    return Run.whole(file, code.width + 2)
