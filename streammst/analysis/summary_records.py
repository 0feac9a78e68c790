"""What a summary is made from: the members, the inner edges and the gaps, each on disk in the order of the clusters.

A cluster's number is the first word of each record. Weights are keys of two words, whatever their type.
"""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from streammst.analysis import _summary
from streammst.edges import VERTEX, Array, slices
from streammst.forest.components import own_numbers
from streammst.forest.solution import Solution
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.spill.grouping import first_of_each, records_of
from streammst.spill.join import with_labels
from streammst.spill.runs import Run, parts_of, spool
from streammst.spill.sort import Sorter
from streammst.weights import WeightCode, split

NO_CLUSTER = 2**32 - 1  # which has the bits of HDBSCAN's -1

Clusters = Callable[[slice], Array]  # gives some vertices' cluster numbers, as `VERTEX`


def wide_code(solution: Solution) -> WeightCode:
    return WeightCode(np.dtype(solution.types["weight"]), solution.code.maximum)


def starts_of_clusters(records: Array) -> Array:
    """Return the place of each cluster's first record."""
    return np.flatnonzero(np.diff(records[:, 0], prepend=-1))


def count_before(run: Run, cluster: int) -> int:
    """Return how many records belong to clusters with lower numbers."""
    return bisect.bisect_left(range(run.length), [cluster], key=run.record)


def between(run: Run, first: int, last: int) -> Run:
    """Return the records of the clusters from `first` to `last`."""
    return run.part(count_before(run, first), count_before(run, last + 1))


def members_of(job: Job, vertices: int, clusters: Clusters) -> Run:
    """Return (cluster, vertex) for each vertex but noise."""

    def blocks() -> Iterator[Array]:
        for rows in slices(vertices, job.budget.block_rows):
            records = records_of(clusters(rows), np.arange(rows.start, rows.stop))
            yield records[records[:, 0] != NO_CLUSTER]

    return spool(job, 2, _sorted(job, 2, vertices, blocks()))


def inner_edges_of(job: Job, solution: Solution, clusters: Clusters) -> Run:
    """Return (cluster, lower vertex, higher vertex, key) for each edge between two members of one cluster."""

    def blocks() -> Iterator[Array]:
        for one, other, _, lower, higher, keys in _edges_with_clusters(job, solution, clusters):
            yield records_of(one, lower, higher, *split(keys))[(one == other) & (one != NO_CLUSTER)]

    return spool(job, 5, _sorted(job, 5, solution.tree_edges, blocks()))


def gaps_of(job: Job, solution: Solution, clusters: Clusters) -> Run:
    """Return (cluster, place in the forest, other cluster, key) for the first edge that leaves each cluster."""

    def blocks() -> Iterator[Array]:
        for one, other, places, _, _, keys in _edges_with_clusters(job, solution, clusters):
            leaves = np.flatnonzero(one != other)
            for here, there in (one, other), (other, one):
                yield records_of(here[leaves], places[leaves], there[leaves], *split(keys[leaves]))

    return spool(job, 5, first_of_each(_sorted(job, 5, 2 * solution.tree_edges, blocks())))


def with_noise_attached(job: Job, solution: Solution, clusters: Clusters) -> Clusters:
    """Put each noise vertex in the cluster that it reaches first, as the forest's edges are added in order.

    The first edge that then leaves a cluster is the one that completes a path from it to another.
    """
    vertices = solution.labels.count
    rows = job.budget.block_rows
    parents = own_numbers(job, range(vertices), "the summary")
    attached = job.budget.array(vertices, VERTEX, "the summary")
    for piece in slices(vertices, rows):
        attached[piece] = clusters(piece)
    for lower, higher, _ in solution.numbered(job):
        _summary.attach_noise(parents, attached, lower, higher)
        job.check()
    for piece in slices(vertices, rows):
        _summary.take_roots_clusters(parents, attached, piece.start, piece.stop)
    return attached.__getitem__


def _edges_with_clusters(job: Job, solution: Solution, clusters: Clusters) -> Iterator[tuple[Array, ...]]:
    """Yield blocks of the forest's edges: the clusters of both ends, the places, both ends, and the keys."""
    vertices = solution.labels.count
    column = LabelColumn(vertices, lambda: map(clusters, slices(vertices, job.budget.block_rows)), VERTEX)
    code = wide_code(solution)
    start = 0
    for one, other, weights in with_labels(job, column, solution.numbered(job)):
        assert isinstance(one, np.ndarray) and isinstance(other, np.ndarray) and weights is not None
        stop = start + len(weights)
        records = np.concatenate([part.read() for part in parts_of(solution.runs, start, stop)])
        yield one, other, np.arange(start, stop), *solution.code.ends(records), code.encode(weights)
        start = stop


def _sorted(job: Job, width: int, most: int, blocks: Iterable[Array]) -> Iterator[Array]:
    """Sort up to `most` records. Half of the budget is left to whatever makes them."""
    sorter = Sorter(job, width, min(job.budget.share(0.5), 8 * width * most))
    for records in blocks:
        sorter.add(records)
        job.check()
    return sorter.sorted()
