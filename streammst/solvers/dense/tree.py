"""Borůvka's algorithm on a k-d tree, for points in few dimensions, each of which searches by itself."""

from __future__ import annotations

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.metrics import Metric
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.dense import _tree, distances
from streammst.solvers.dense.boruvka import PURPOSE, build_once, fill, forest_by_rounds, run_all, search_in_pieces
from streammst.solvers.dense.rows import Rows

_LEAF_POINTS = 12  # and up to twice that
_LEAVES_A_TASK = 1024


def suits(points: Rows, metric: Metric) -> bool:
    """Return whether the points have so few dimensions that a search is sure to reach few of the leaves."""
    return metric.is_indexable and distances.placed_width(metric, points.width) <= max(
        3, (points.length.bit_length() - 1) // 2
    )


def bytes_for(points: Rows, metric: Metric) -> int:
    """Return the memory that `forest_by_tree` needs."""
    return points.length * (10 * distances.placed_width(metric, points.width) + 100)


def forest_by_tree(job: Job, journal: Journal, points: Rows, metric: Metric, ranks: Array, min_samples: int) -> Array:
    """Return the records of the minimum spanning tree in order. `ranks` has each point's vertex number.

    With `min_samples` above 1, a pair weighs its mutual reachability.
    """
    budget = job.budget
    count = points.length
    leaves = 1 << max(0, (count // _LEAF_POINTS).bit_length() - 1)
    with job.phase("tree"):
        tree, ranks = _built(job, journal, points, metric, ranks, leaves)

    cores = budget.array(count if min_samples > 1 else 0, np.float64, PURPOSE)

    def find_cores(piece: slice) -> None:
        tree.find_cores(piece.start, piece.stop, np.empty(min_samples), cores)

    if min_samples > 1:
        search_in_pieces(job, Checkpoint(journal, "cores"), find_cores, list(slices(leaves, _LEAVES_A_TASK)), cores)

    # For each node: the component that all its points share, if they do, and their least core distance.
    shared = budget.array(2 * leaves, VERTEX, PURPOSE)
    least_cores = budget.array(2 * leaves, np.float64, PURPOSE)

    def search(components: Array, partners: Array, weights: Array, bests: Array) -> None:
        tree.describe(components, shared, cores, least_cores)
        run_all(
            job,
            lambda piece: tree.find_partners(piece.start, piece.stop, partners, weights, bests),
            slices(leaves, _LEAVES_A_TASK),
        )

    return forest_by_rounds(job, journal, search, ranks, cores)


def _built(
    job: Job, journal: Journal, points: Rows, metric: Metric, ranks: Array, leaves: int
) -> tuple[_tree.Tree, Array]:
    """Return the tree, and the vertices of its points in their new order."""
    width = distances.placed_width(metric, points.width)
    placed = job.budget.array((points.length, width), np.float64, PURPOSE)
    own_ranks = job.budget.array(len(ranks), VERTEX, PURPOSE)
    own_ranks[:] = ranks
    boxes = job.budget.array((2 * leaves, 2 * width), np.float64, PURPOSE)
    tree = _tree.Tree(placed, own_ranks, boxes, distances.compiled(metric))

    def build() -> None:
        fill(placed, (distances.placed(metric, block) for block in points.blocks(job)))
        # A level has nodes `first` to `2 * first`. The top levels are built one at a time, and the rest as subtrees.
        first = 1
        while first * _LEAVES_A_TASK < leaves:
            run_all(job, lambda node: tree.build(node, 1), range(first, 2 * first))
            first *= 2
        run_all(job, lambda node: tree.build(node, 64), range(first, 2 * first))

    build_once(journal, build, placed, own_ranks, boxes)
    return tree, own_ranks
