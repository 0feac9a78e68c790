"""The representative and the widest link of each cluster, from a walk around its tree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from streammst.analysis import _summary
from streammst.analysis.summary_records import starts_of_clusters, wide_code
from streammst.edges import VERTEX, Array, slices
from streammst.forest.solution import Solution
from streammst.runtime.job import Job
from streammst.spill.runs import Run
from streammst.weights import joined

NODE = np.dtype([("links", np.uint32, 7), ("is_member", np.uint32)])  # Node in _summary.pyx
BYTES_PER_MEMBER = NODE.itemsize + 8
_PURPOSE = "the summary"

# What the kernel takes as the length of an edge.
_INTEGERS = 0
_FLOATS = 1
_STEPS = 2


class Centres(NamedTuple):
    """An entry for each of some clusters, in order."""

    clusters: Array
    sizes: Array
    representatives: Array  # as vertex numbers
    widest: Array  # the key of the last edge, in the forest's order, on any path between two members
    has_link: Array  # whether there is such a path


def centres_of(job: Job, solution: Solution, members: Run, edges: Run) -> Centres:
    """Describe the clusters of `members`, which are one cluster or fit in a block. `edges` are their inner edges."""
    first = members.part(0, min(members.length, job.budget.block_rows)).read()
    starts = starts_of_clusters(first)
    sizes = np.diff(starts, append=members.length)
    centres = Centres(first[starts, 0], sizes, first[starts, 1], np.zeros(len(starts), np.uint64), sizes > 1)
    pieces = _by_inner_edges(job, solution, members, edges, starts, centres)
    for i in np.flatnonzero(pieces > 1):  # which is rare, since a cut leaves each cluster in one piece
        own = members.part(int(starts[i]), int(starts[i] + sizes[i]))
        centres.representatives[i], centres.widest[i], centres.has_link[i] = _by_whole_forest(job, solution, own)
    return centres


def _by_inner_edges(job: Job, solution: Solution, members: Run, edges: Run, starts: Array, centres: Centres) -> Array:
    """Fill in `centres`, and return into how many trees each cluster falls. The entry is right if that is one."""
    rows = job.budget.block_rows
    names = job.budget.array(members.length, np.uint64, _PURPOSE)  # (cluster, vertex), in order
    for piece in slices(members.length, rows):
        names[piece] = joined(members.part(piece.start, piece.stop).read())
    nodes = job.budget.array(members.length, NODE, _PURPOSE)
    nodes["is_member"] = 1

    def node_of(records: Array, end: int) -> Array:
        return names.searchsorted(joined(records[:, [0, end]])).astype(VERTEX)

    links = ((node_of(records, 1), node_of(records, 2), joined(records[:, 3:])) for records in edges.blocks(rows))
    pieces = np.zeros(len(starts), np.int64)
    for best, widest in _walked(job, solution, nodes, links):
        owners = starts.searchsorted(best, "right") - 1
        centres.representatives[owners] = names[best].astype(VERTEX)
        centres.widest[owners] = widest
        np.add.at(pieces, owners, 1)
    return pieces


def _by_whole_forest(job: Job, solution: Solution, members: Run) -> tuple[int, int, bool]:
    """Describe one cluster whose members are joined only through other vertices, or not at all."""
    nodes = job.budget.array(solution.labels.count, NODE, _PURPOSE)
    for records in members.blocks(job.budget.block_rows):
        nodes["is_member"][records[:, 1]] = 1
    code = wide_code(solution)
    links = ((lower, higher, code.encode(weights)) for lower, higher, weights in solution.numbered(job))
    trees = 0
    centre = 0
    last_key = 0
    for best, widest in _walked(job, solution, nodes, links):
        trees += len(best)
        centre = int(best[0])
        last_key = max(last_key, int(widest.max()))
    # Members in several components are all infinitely far from some other, which is a tie.
    representative = centre if trees == 1 else members.record(0)[1]
    return representative, last_key, trees < members.length


def _walked(
    job: Job, solution: Solution, nodes: Array, links: Iterable[tuple[Array, Array, Array]]
) -> Iterator[tuple[Array, Array]]:
    """Yield blocks of the best node and the widest link, for each tree of `links` that has members."""
    rows = job.budget.block_rows
    weights = _FLOATS if solution.code.dtype.kind == "f" else _INTEGERS
    # Similarities are no lengths. With equal lengths the best member is the centroid, as with any that are positive.
    trees = _summary.Trees(nodes.view(np.uint8), _STEPS if solution.code.maximum else weights)
    for link in links:
        trees.link(*link)
        job.check()
    for piece in slices(len(nodes), rows):
        trees.hang(piece.start, piece.stop)
        job.check()
    while not trees.is_done:
        best = np.empty(rows, VERTEX)
        widest = np.empty(rows, np.uint64)
        if found := trees.walk(best, widest):
            yield best[:found], widest[:found]
        job.check()
