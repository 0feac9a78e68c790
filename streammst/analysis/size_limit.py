"""Single linkage with a limit on size: the clusters are the largest nodes of the dendrogram that are within the limit.

From above, that is cutting a cluster at its last edge, again and again, until its parts fit. The same parts are found
here from below, in one sweep. Once a node is too large, so is every node above it, and so neither of its halves may
grow any more.
"""

from __future__ import annotations

import numpy as np

from streammst.analysis import _size_limit
from streammst.edges import Array
from streammst.forest.components import Components
from streammst.runtime.job import Job


class SizeLimit:
    """Joins a forest's edges in `components`, which must be fresh, so that none gets more than `most` vertices."""

    def __init__(self, job: Job, components: Components, most: int) -> None:
        self._components = components
        self._most = min(most, components.count)
        self._sizes = job.budget.array(components.count, np.uint32, "--max-cluster-size")
        self._sizes[:] = 1

    def unite(self, records: Array) -> None:
        self._components.count -= _size_limit.unite(self._components.parent, self._sizes, records, self._most)
