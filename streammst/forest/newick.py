"""Writes the single-linkage hierarchy as Newick, one tree for each component."""

from typing import BinaryIO

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, VERTEX, Array, Texts, slices
from streammst.errors import UsageError
from streammst.forest import _newick
from streammst.forest.components import Components, own_numbers
from streammst.forest.solution import Solution
from streammst.runtime.job import Job
from streammst.spill.join import with_labels
from streammst.spill.runs import spool
from streammst.writers.matrix_market import one_line_each

_PURPOSE = "the hierarchy"
_NO_NODE = 2**32 - 1


def bytes_for(vertices: int) -> int:
    """Return the memory that `write_newick` needs."""
    return 21 * vertices + (1 << 22)


def write_newick(job: Job, stream: BinaryIO, solution: Solution) -> None:
    """Walk the hierarchy twice: to list its leaves, whose labels are then fetched in that order, and to spell it."""
    count = solution.labels.count
    rows = job.budget.block_rows
    if count >= 2**31:
        raise UsageError("Newick is written for at most 2^31 vertices; write .csv or .parquet")
    job.budget.require(bytes_for(count), _PURPOSE)
    children, trees = _merges(job, solution)
    path = job.budget.array(solution.tree_edges, VERTEX, _PURPOSE)
    walk = _newick.Walk(children, trees, path, count)
    leaves = np.empty(rows, VERTEX)
    order = spool(job, 1, (leaves[: walk.list_leaves(leaves)] for _ in slices(count, rows)))
    walk = _newick.Walk(children, trees, path, count)
    heights = _heights(job, solution)
    text = np.empty(job.budget.block_bytes + 3 * MAX_LABEL_BYTES, np.uint8)
    # `with_labels` takes edges, so each leaf goes through it as a loop.
    loops = ((block[:, 0], block[:, 0], block[:, 0]) for block in order.blocks(rows))
    for block in with_labels(job, solution.labels, loops):
        names = Texts.decimal(one_line_each(block.source, "Newick"))
        while True:
            used, size = walk.spell(heights, names.data, names.offsets, text)
            stream.write(text[:size].data)
            names = names[used:]
            job.advance(used)
            if not size:
                break


def _merges(job: Job, solution: Solution) -> tuple[Array, Array]:
    """Return the two nodes that each edge joins, and the top node of each component."""
    count = solution.labels.count
    done = 0
    children = job.budget.array((solution.tree_edges, 2), VERTEX, _PURPOSE)
    components = Components(job, count)
    tops = own_numbers(job, range(count), _PURPOSE)
    for records in solution.records(job):
        _newick.join(tops, components.merges(records), children, done)
        done += len(records)
        job.check()
    trees = job.budget.array(components.count, VERTEX, _PURPOSE)
    done = 0
    for piece in slices(count, job.budget.block_rows):
        nodes = tops[piece][tops[piece] != _NO_NODE]
        trees[done : done + len(nodes)] = nodes
        done += len(nodes)
    return children, trees


def _heights(job: Job, solution: Solution) -> Array:
    """Return the height of each merge, with the leaves at 0.

    Similarities count down from the largest, and negative distances count up from the least.
    """
    heights = job.budget.array(solution.tree_edges, np.float64, _PURPOSE)
    done = 0
    for weights in solution.weights(job):
        heights[done : done + len(weights)] = weights
        done += len(weights)
    if done and solution.code.maximum:
        np.subtract(heights[0], heights, out=heights)
    elif done and heights[0] < 0:
        heights -= heights[0]
    return heights
