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


def bytes_for(vertices: int) -> int:
    return 21 * vertices + (1 << 22)


def write_newick(job: Job, stream: BinaryIO, solution: Solution) -> None:
    count, rows = solution.labels.count, job.budget.block_rows
    if count >= 2**31:
        raise UsageError("Newick is written for at most 2^31 vertices; write .csv or .parquet")
    job.budget.require(bytes_for(count), _PURPOSE)
    children, trees = _merges(job, solution)
    path = job.budget.array(solution.tree_edges, VERTEX, _PURPOSE)
    walk, leaves = _newick.Walk(children, trees, path, count), np.empty(rows, VERTEX)
    order = spool(job, 1, (leaves[: walk.list_leaves(leaves)] for _ in slices(count, rows)))
    walk, heights = _newick.Walk(children, trees, path, count), _heights(job, solution)
    text = np.empty(job.budget.block_bytes + 3 * MAX_LABEL_BYTES, np.uint8)
    for block in with_labels(job, solution.labels, ((own[:, 0], own[:, 0], own[:, 0]) for own in order.blocks(rows))):
        names, size = Texts.decimal(one_line_each(block.source, "Newick")), 1
        while size:
            used, size = walk.spell(heights, names.data, names.offsets, text)
            stream.write(text[:size].data)
            names = names[used:]
            job.advance(used)


def _merges(job: Job, solution: Solution) -> tuple[Array, Array]:
    """The two nodes that each edge joins, and the top node of each component."""
    count, done = solution.labels.count, 0
    children = job.budget.array((solution.tree_edges, 2), VERTEX, _PURPOSE)
    components, tops = Components(job, count), own_numbers(job, range(count), _PURPOSE)
    for records in solution.records(job):
        _newick.join(tops, components.merges(records), children, done)
        done += len(records)
        job.check()
    trees, done = job.budget.array(components.count, VERTEX, _PURPOSE), 0
    for some in (tops[piece][tops[piece] < 2**32 - 1] for piece in slices(count, job.budget.block_rows)):
        trees[done : done + len(some)], done = some, done + len(some)
    return children, trees


def _heights(job: Job, solution: Solution) -> Array:
    """Leaves lie at 0. Similarities count down from the largest, and negative distances up from the least."""
    heights, done = job.budget.array(solution.tree_edges, np.float64, _PURPOSE), 0
    for weights in solution.weights(job):
        heights[done : done + len(weights)], done = weights, done + len(weights)
    if done and solution.code.maximum:
        np.subtract(heights[0], heights, out=heights)
    elif done and heights[0] < 0:
        heights -= heights[0]
    return heights
