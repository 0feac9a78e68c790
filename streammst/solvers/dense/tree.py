"""Borůvka's algorithm on a k-d tree, for points in few dimensions: each round, every component takes its nearest."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.forest.components import Components
from streammst.metrics import Metric
from streammst.runtime.job import Job
from streammst.solvers.dense import _tree, distances
from streammst.solvers.dense.builder import CODE
from streammst.solvers.dense.tiles import Rows
from streammst.spill.sort import Sorter

_LEAF_POINTS = 12  # and up to twice that
_LEAVES_A_TASK = 1024
_NOBODY = 2**32 - 1


def _width_of(points: Rows, metric: Metric) -> int:
    return int(distances.placed(metric, np.ones((1, points.width))).shape[1])


def suits(points: Rows, metric: Metric) -> bool:
    """In more dimensions, a search reaches nearly every leaf."""
    return metric.is_indexable and _width_of(points, metric) <= max(3, (points.length.bit_length() - 1) // 2)


def bytes_for(points: Rows, metric: Metric) -> int:
    return points.length * (10 * _width_of(points, metric) + 100)


def forest_by_tree(job: Job, points: Rows, metric: Metric, ranks: Array, min_samples: int) -> Array:
    count, purpose = points.length, "the k-d tree"
    leaves = 1 << max(0, (count // _LEAF_POINTS).bit_length() - 1)
    sorter = Sorter(job, CODE.width, 8 * CODE.width * count)

    def over_leaves(step: Callable[[int, int], None]) -> None:
        deque(job.map(lambda piece: step(piece.start, piece.stop), slices(leaves, _LEAVES_A_TASK)), 0)

    with job.phase("tree"):
        tree, ranks = _built(job, points, metric, ranks, leaves)
    cores = job.budget.array(count * (min_samples > 1), np.float64, purpose)
    if min_samples > 1:
        with job.phase("neighbours"):
            over_leaves(lambda first, stop: tree.find_cores(first, stop, np.empty(min_samples), cores))
    partners, weights = job.budget.array(count, VERTEX, purpose), job.budget.array(count, np.float64, purpose)
    partners[:], weights[: len(cores)] = _NOBODY, cores
    shared, least_cores = (
        job.budget.array(2 * leaves, VERTEX, purpose),
        job.budget.array(2 * leaves, np.float64, purpose),
    )
    components, left = Components(job, count).numbers(), count
    with job.phase("boruvka", count.bit_length(), "halvings"):
        while left > 1:
            bests, chosen = job.budget.array(left, np.float64, purpose), job.budget.array(left, VERTEX, purpose)
            bests[:], chosen[:] = np.inf, _NOBODY
            _tree.review(components, partners, weights, bests)
            tree.describe(components, shared, cores, least_cores)
            over_leaves(lambda first, stop, bests=bests: tree.find_partners(first, stop, partners, weights, bests))  # type: ignore[misc]
            _tree.choose(components, ranks, partners, weights, chosen)
            joined = Components(job, left)
            for ends in (chosen[piece] for piece in slices(left, job.budget.block_rows)):
                ends = joined.unite(np.stack([ends, components[ends], components[partners[ends]]], 1))[:, 0]
                left_ranks, right_ranks = ranks[ends], ranks[partners[ends]]
                sorter.add(
                    CODE.records(
                        np.minimum(left_ranks, right_ranks), np.maximum(left_ranks, right_ranks), weights[ends]
                    )
                )
            job.advance(left.bit_length() - joined.count.bit_length())
            left, numbers = joined.count, joined.numbers()
            for piece in slices(count, job.budget.block_rows):
                components[piece] = numbers.take(components[piece])
            del bests, chosen, joined, numbers
    forest, filled = job.budget.array((sorter.count, CODE.width), np.uint32, purpose), 0
    for records in sorter.sorted():
        forest[filled : filled + len(records)], filled = records, filled + len(records)
    return forest


def _built(job: Job, points: Rows, metric: Metric, ranks: Array, leaves: int) -> tuple[_tree.Tree, Array]:
    """Returns the tree, and the vertices of its points in their new order."""
    width, start = _width_of(points, metric), 0
    placed = job.budget.array((points.length, width), np.float64, "the k-d tree")
    for block in points.blocks(job):
        placed[start : start + len(block)], start = distances.placed(metric, block), start + len(block)
    own_ranks = job.budget.array(len(ranks), VERTEX, "the k-d tree")
    own_ranks[:] = ranks
    tree = _tree.Tree(
        placed,
        own_ranks,
        job.budget.array((2 * leaves, 2 * width), np.float64, "the k-d tree"),
        distances.compiled(metric),
    )
    first = 1
    while first * _LEAVES_A_TASK < leaves:  # the top levels, one at a time
        deque(job.map(lambda node: tree.build(node, 1), range(first, 2 * first)), 0)
        first *= 2
    deque(job.map(lambda node: tree.build(node, 64), range(first, 2 * first)), 0)
    return tree, own_ranks
