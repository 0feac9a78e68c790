"""An order of a forest's vertices in which neighbours are near each other, if the forest's edges are short."""

from __future__ import annotations

from streammst.edges import VERTEX, Array
from streammst.runtime.job import Job
from streammst.verification import _walk

BYTES_A_VERTEX = 28
_PURPOSE = "walking the tree"


def depth_first(job: Job, vertices: int, ends: Array) -> Array:
    """Return the vertices of the forest that has these edges, depth first.

    A vertex's smaller subtrees come before its larger ones, which keeps the jumps back short.

    >>> import numpy as np
    >>> depth_first(Job(), 6, np.array([[0, 1], [1, 2], [2, 3], [2, 4], [4, 5]], VERTEX)).tolist()
    [5, 4, 2, 3, 1, 0]
    """
    counts, parents, sizes, order = (job.budget.array(vertices, VERTEX, _PURPOSE) for _ in range(4))
    _walk.hang(ends, counts, parents, sizes)
    hold = job.budget.hold(12 * vertices, _PURPOSE)
    _walk.place(sizes.argsort(kind="stable"), parents, sizes, counts, order)
    del hold
    return order
