"""Borůvka's algorithm for points in more than a few dimensions, on a k-d tree that they search in groups.

There a search reaches much of a point's own cluster, so it pays to measure a whole group against each leaf with
vectors, and to search seldom. One search lists each point's nearest neighbours. The lists give the core distances and
most of the edges, and a point searches again only if its list can't settle its partner.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.metrics import Metric, Norm
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.dense import distances
from streammst.solvers.dense._group_tree import (
    GROUP_POINTS,
    LEAST_WIDTH_FOR_PLANES,
    NEIGHBOUR_BYTES,
    NODE_BYTES,
    GroupTree,
    most_nodes,
)
from streammst.solvers.dense.boruvka import PURPOSE, build_once, fill, forest_by_rounds, run_all, search_in_pieces
from streammst.solvers.dense.rows import Rows

_LEAST_WIDTH = 5  # in fewer dimensions, points are faster if they search one by one
_EVEN_WIDTH = 10  # at which a tree that rules out nothing is still as fast as tiles
_SPARE_NEIGHBOURS = 8  # that are listed beyond `min_samples`
_POINTS_A_TASK = 2048
_ROUND_BYTES = 84  # for each point: its vertex, its core distance, and the arrays of Borůvka's rounds
_SAMPLE_STEP = 8  # one point in so many is in the sample that shows whether a tree helps
_SAMPLE_GROUPS = 16
_UNSTRUCTURED_SHARE = 0.75  # if searches scan more of the sample, the tree of all the points is not tried
_PLANE_DOUBLES = 1 << 17  # in which a thread keeps the planes that it has found
_PORTABLE = False  # the tests set this, to compare the kernels


def is_faster(points: Rows, metric: Metric) -> bool:
    """Return whether this tree is faster than that of `tree`."""
    return distances.placed_width(metric, points.width) >= _LEAST_WIDTH


def always_gains(points: Rows, metric: Metric) -> bool:
    """Return whether the tree beats tiles even on points with no structure."""
    return distances.placed_width(metric, points.width) <= _EVEN_WIDTH


def bytes_for(points: Rows, metric: Metric, min_samples: int, threads: int, has_lists: bool = False) -> int:
    """Return the memory that `forest_by_tree` needs. It keeps lists of neighbours only if there is room."""
    width = distances.placed_width(metric, points.width)
    listed = min_samples + _SPARE_NEIGHBOURS if has_lists else 0
    point_bytes = (8 * width + 4 * listed + _ROUND_BYTES) * points.length
    node_bytes = (16 * width + NODE_BYTES) * most_nodes(points.length)
    return point_bytes + node_bytes + threads * _search_bytes(width, max(listed, min_samples))


def beats_tiles(job: Job, points: Rows, metric: Metric, min_samples: int) -> bool:
    """Return whether the tree, which must fit, rules out enough pairs to make up for the speed of tiles."""
    has_lists = _has_room_for_lists(job, points, metric, min_samples)
    # Tiles cost about as much as scanning so many coordinates for each pair. They go twice if there are core distances.
    allowed = (6 + points.width / 25) * (2 if min_samples > 1 else 1) * (1 if has_lists else 0.3)
    if metric.norm is not Norm.SQUARES:  # which no product computes
        allowed *= 2
    with job.phase("prepare"):
        if _share_scanned(job, points, metric, _SAMPLE_STEP) > _UNSTRUCTURED_SHARE:
            return False
        return _share_scanned(job, points, metric, 1) * points.width <= allowed


def _has_room_for_lists(job: Job, points: Rows, metric: Metric, min_samples: int) -> bool:
    return bytes_for(points, metric, min_samples, job.threads, has_lists=True) <= job.budget.free


def forest_by_tree(job: Job, journal: Journal, points: Rows, metric: Metric, ranks: Array, min_samples: int) -> Array:
    """Return the records of the minimum spanning tree in order. `ranks` has each point's vertex number.

    With `min_samples` above 1, a pair weighs its mutual reachability.
    """
    budget = job.budget
    count = points.length
    width = distances.placed_width(metric, points.width)
    listed = min_samples + _SPARE_NEIGHBOURS if _has_room_for_lists(job, points, metric, min_samples) else 0
    heap_size = max(listed, min_samples)
    hold = budget.hold(job.threads * _search_bytes(width, heap_size), PURPOSE)
    cores = budget.array(count if min_samples > 1 else 0, np.float64, PURPOSE)
    neighbours = budget.array((count, listed), VERTEX, PURPOSE)
    own_ranks = budget.array(count, VERTEX, PURPOSE)
    own_ranks[:] = ranks
    with job.phase("tree"):
        tree = _built(job, journal, points.blocks(job), width, metric, own_ranks, cores, neighbours)

    def find_neighbours(piece: slice) -> None:
        tree.find_neighbours(piece.start, piece.stop, min_samples, _room(width), _heaps(heap_size))

    if heap_size > 1:
        checkpoint = Checkpoint[int](journal, ("neighbours", listed))  # another cap may leave no room for the lists
        search_in_pieces(job, checkpoint, find_neighbours, list(slices(count, _POINTS_A_TASK)), cores, neighbours)

    def search(components: Array, partners: Array, weights: Array, bests: Array) -> None:
        def recall(piece: slice) -> None:
            tree.recall_partners(piece.start, piece.stop, partners, weights, bests)

        def find(piece: slice) -> None:
            tree.find_partners(piece.start, piece.stop, partners, weights, bests, _room(width))

        tree.describe(components)
        if listed:
            run_all(job, recall, slices(count, 8 * _POINTS_A_TASK))
        run_all(job, find, slices(count, _POINTS_A_TASK))

    forest = forest_by_rounds(job, journal, search, own_ranks, cores)
    del hold
    return forest


def _built(
    job: Job,
    journal: Journal,
    blocks: Iterable[Array],
    width: int,
    metric: Metric,
    ranks: Array,
    cores: Array,
    neighbours: Array,
) -> GroupTree:
    """Return the tree of the points in `blocks`, and put `ranks` in its order. Its searches fill the last arrays."""
    count = len(ranks)
    placed = job.budget.array((count, width), np.float64, PURPOSE)
    boxes = job.budget.array((most_nodes(count), 2 * width), np.float64, PURPOSE)
    nodes = job.budget.array(most_nodes(count) * NODE_BYTES, np.uint8, PURPOSE)
    tree = GroupTree(placed, ranks, boxes, nodes, cores, neighbours, distances.compiled(metric), _PORTABLE)

    def split(node: int) -> list[int]:
        return tree.build(node, 4 * _POINTS_A_TASK, np.empty(3 * width))

    def build() -> None:
        fill(placed, (distances.placed(metric, block) for block in blocks))
        level = [0]
        while level:
            level = list(chain.from_iterable(job.map(split, level)))

    build_once(journal, build, placed, ranks, boxes, nodes)
    return tree


def _share_scanned(job: Job, points: Rows, metric: Metric, step: int) -> float:
    """Estimate the share of the points that a search for neighbours scans, in a tree of one point in `step`."""
    count = points.length // step
    if count < _SAMPLE_GROUPS * GROUP_POINTS:
        return 1

    def sample() -> Iterator[Array]:
        start = 0
        for block in points.blocks(job):
            yield block[(-start - 1) % step :: step]
            start += len(block)

    width = distances.placed_width(metric, points.width)
    ranks = np.zeros(count, VERTEX)
    tree = _built(job, Journal(job), sample(), width, metric, ranks, np.empty(0), np.empty((count, 0), VERTEX))

    def scanned(group: int) -> int:
        start = group * count // _SAMPLE_GROUPS
        return tree.find_neighbours(start, start + GROUP_POINTS, 1, _room(width), _heaps(2 + _SPARE_NEIGHBOURS // step))

    return sum(job.map(scanned, range(_SAMPLE_GROUPS))) / (_SAMPLE_GROUPS * count)


def _search_bytes(width: int, heap_size: int) -> int:
    return 8 * _room_doubles(width) + GROUP_POINTS * NEIGHBOUR_BYTES * heap_size


def _room_doubles(width: int) -> int:
    """A search needs room for its group's points, their centre, a direction, and at least one plane."""
    return (GROUP_POINTS + 2) * width + max(_PLANE_DOUBLES if width >= LEAST_WIDTH_FOR_PLANES else 0, width + 2)


def _room(width: int) -> Array:
    """Return the room for a search. It starts on a cache line, so that no vector straddles two."""
    room = np.empty(_room_doubles(width) + 8)
    room[: GROUP_POINTS * width + 8] = 0  # since lanes that are not in use are computed too
    return room[-room.ctypes.data % 64 // 8 :]


def _heaps(size: int) -> Array:
    return np.empty(GROUP_POINTS * size * NEIGHBOUR_BYTES, np.uint8)
