"""Extends the forest of some of the points to all of them.

A pair that is not in the forest of a set of points is in the forest of no larger set. So the pairs among the
*settled* points, whose own forest is known, need not be looked at again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.runtime.runner import Runner
from streammst.solvers.dense.rows import Rows


class Settled(NamedTuple):
    mask: Array  # over a graph's `points`
    forest: Array  # the records of a `ForestBuilder`, in order
    gaps: int  # pairs among them that have no weight

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.mask))

    def in_front(self, runner: Runner, points: Rows, ranks: Array) -> tuple[Rows, Array]:
        """Return the points and their vertices, with the settled ones first."""
        if self.mask[: self.size].all():
            return points, ranks

        def copied() -> Rows:
            file = runner.task.new_file()
            for mask in (self.mask, ~self.mask):
                points.append_to(runner.job, file, mask)
            return Rows(file.finish(), points.length, points.width, points.dtype)

        return runner.journal.once("settled first", copied), np.concatenate([ranks[self.mask], ranks[~self.mask]])
