"""Borůvka's algorithm on a k-d tree, for points in few dimensions: each round, every component takes its nearest."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.forest.components import Components
from streammst.metrics import Metric
from streammst.runtime.job import Job
from streammst.solvers.dense import _tree, distances
from streammst.solvers.dense.builder import CODE, edge_records
from streammst.solvers.dense.tiles import Rows
from streammst.spill.sort import Sorter

T = TypeVar("T")

_PURPOSE = "the k-d tree"
_LEAF_POINTS = 12  # and up to twice that
_LEAVES_A_TASK = 1024
_NOBODY = 2**32 - 1


def _width_of(points: Rows, metric: Metric) -> int:
    """Return how many coordinates a point has in the tree, which a metric may change."""
    return int(distances.placed(metric, np.ones((1, points.width))).shape[1])


def suits(points: Rows, metric: Metric) -> bool:
    """Return whether a tree would help. In many dimensions it does not, since a search reaches nearly every leaf."""
    return metric.is_indexable and _width_of(points, metric) <= max(3, (points.length.bit_length() - 1) // 2)


def bytes_for(points: Rows, metric: Metric) -> int:
    """Return the memory that `forest_by_tree` needs."""
    return points.length * (10 * _width_of(points, metric) + 100)


def forest_by_tree(job: Job, points: Rows, metric: Metric, ranks: Array, min_samples: int) -> Array:
    """Return the records of the minimum spanning tree in order. `ranks` has each point's vertex number.

    With `min_samples` above 1, a pair weighs its mutual reachability.
    """
    budget = job.budget
    count = points.length
    leaves = 1 << max(0, (count // _LEAF_POINTS).bit_length() - 1)
    sorter = Sorter(job, CODE.width, 8 * CODE.width * count)
    with job.phase("tree"):
        tree, ranks = _built(job, points, metric, ranks, leaves)

    cores = budget.array(count if min_samples > 1 else 0, np.float64, _PURPOSE)
    if min_samples > 1:
        with job.phase("neighbours"):
            _run_all(
                job,
                lambda piece: tree.find_cores(piece.start, piece.stop, np.empty(min_samples), cores),
                slices(leaves, _LEAVES_A_TASK),
            )

    # For each point: its nearest in another component, and the weight of that pair.
    partners = budget.array(count, VERTEX, _PURPOSE)
    partners[:] = _NOBODY
    weights = budget.array(count, np.float64, _PURPOSE)
    weights[: len(cores)] = cores
    # For each node: the component that all its points share, if they do, and their least core distance.
    shared = budget.array(2 * leaves, VERTEX, _PURPOSE)
    least_cores = budget.array(2 * leaves, np.float64, _PURPOSE)
    components = Components(job, count).numbers()

    def join_nearest(component_count: int) -> int:
        """Do one round, in which each component takes its lightest edge. Return how many components are left."""
        # For each component: the weight of its lightest edge, and its own point on that edge.
        bests = budget.array(component_count, np.float64, _PURPOSE)
        bests[:] = np.inf
        chosen = budget.array(component_count, VERTEX, _PURPOSE)
        chosen[:] = _NOBODY
        _tree.review(components, partners, weights, bests)
        tree.describe(components, shared, cores, least_cores)
        _run_all(
            job,
            lambda piece: tree.find_partners(piece.start, piece.stop, partners, weights, bests),
            slices(leaves, _LEAVES_A_TASK),
        )
        _tree.choose(components, ranks, partners, weights, chosen)

        joined = Components(job, component_count)
        for piece in slices(component_count, budget.block_rows):
            ends = chosen[piece]
            candidates = np.stack([ends, components[ends], components[partners[ends]]], 1)
            ends = joined.unite(candidates)[:, 0]
            sorter.add(edge_records(ranks[ends], ranks[partners[ends]], weights[ends]))
        job.advance(component_count.bit_length() - joined.count.bit_length())
        numbers = joined.numbers()
        for piece in slices(count, budget.block_rows):
            components[piece] = numbers.take(components[piece])
        return joined.count

    with job.phase("boruvka", count.bit_length(), "halvings"):
        remaining = count
        while remaining > 1:
            remaining = join_nearest(remaining)

    forest = budget.array((sorter.count, CODE.width), np.uint32, _PURPOSE)
    _fill(forest, sorter.sorted())
    return forest


def _built(job: Job, points: Rows, metric: Metric, ranks: Array, leaves: int) -> tuple[_tree.Tree, Array]:
    """Return the tree, and the vertices of its points in their new order."""
    width = _width_of(points, metric)
    placed = job.budget.array((points.length, width), np.float64, _PURPOSE)
    _fill(placed, (distances.placed(metric, block) for block in points.blocks(job)))
    own_ranks = job.budget.array(len(ranks), VERTEX, _PURPOSE)
    own_ranks[:] = ranks
    boxes = job.budget.array((2 * leaves, 2 * width), np.float64, _PURPOSE)
    tree = _tree.Tree(placed, own_ranks, boxes, distances.compiled(metric))

    # A level has nodes `first` to `2 * first`. The top levels are built one at a time, and the rest as whole subtrees.
    first = 1
    while first * _LEAVES_A_TASK < leaves:
        _run_all(job, lambda node: tree.build(node, 1), range(first, 2 * first))
        first *= 2
    _run_all(job, lambda node: tree.build(node, 64), range(first, 2 * first))
    return tree, own_ranks


def _run_all(job: Job, step: Callable[[T], object], items: Iterable[T]) -> None:
    """Call `step` on each item, on all threads."""
    for _ in job.map(step, items):
        pass


def _fill(out: Array, blocks: Iterable[Array]) -> None:
    """Copy `blocks` into `out`, one after another."""
    start = 0
    for block in blocks:
        out[start : start + len(block)] = block
        start += len(block)
