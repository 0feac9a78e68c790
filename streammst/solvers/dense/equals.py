"""Equal rows are common, and only the first of them, by vertex, need be solved."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.edges import Array, Texts
from streammst.runtime.job import Job
from streammst.solvers.dense.builder import CODE
from streammst.solvers.dense.rows import Rows
from streammst.spill.sort import Sorter, sort_block
from streammst.weights import split

# A row is sorted as a record of six words: four of hash, its vertex, and its item.
_WIDTH = 6
_VERTEX = 4


class Equals(NamedTuple):
    """The sets of equal rows. Of each set, the row with the lowest vertex is the *first*, and the rest are *others*."""

    are_first: Array  # for each item
    firsts: Array  # the vertex that stands for each of the others
    others: Array  # their own vertices

    @classmethod
    def among(cls, job: Job, points: Rows, ranks: Array) -> Equals | None:
        """Return the equal rows, or None if all differ. Rows are taken to be equal if 128 bits of hash are."""
        sorter = Sorter(job, _WIDTH, min(job.budget.share(0.5), 8 * _WIDTH * points.length))
        start = 0
        for high, low in points.map(job, lambda block: Texts.of_rows(block).wide_hashes()):
            items = np.arange(start, start + len(high), dtype=np.uint32)
            sorter.add(np.stack([*split(high), *split(low), ranks[items], items], 1))
            start += len(items)

        found = [np.empty((0, 3), np.uint32)]
        carried = np.empty((0, _WIDTH), np.uint32)  # the first of the last set, which may go on in the next block
        for records in sorter.sorted():
            records = np.concatenate([carried, records])
            hashes = records.view(np.uint64)[:, :2]
            is_new = np.concatenate([[True], (hashes[1:, 0] != hashes[:-1, 0]) | (hashes[1:, 1] != hashes[:-1, 1])])
            set_starts = np.flatnonzero(is_new)
            if len(set_starts) < len(records):
                sets = is_new.cumsum()[~is_new] - 1
                found.append(np.column_stack([records[set_starts[sets], _VERTEX], records[~is_new, _VERTEX:]]))
            carried = records[set_starts[-1:]]

        firsts, others, items = np.concatenate(found).T
        if not len(items):
            return None
        are_first = np.ones(points.length, bool)
        are_first[items] = False
        return cls(are_first, firsts, others)

    def rejoined(self, forest: Array) -> Array:
        """Return the forest of all rows, given that of the distinct ones.

        Each row that was left out becomes a leaf on the lowest vertex at no distance from it. That vertex need not be
        an equal row, since a metric may put different rows at distance zero.
        """
        lower, higher = CODE.ends(forest[CODE.weights(forest) == 0])
        lowest = np.arange(max(self.firsts.max(), higher.max(initial=0)) + 1, dtype=np.uint32)
        np.minimum.at(lowest, higher, lower)
        leaves = CODE.records(lowest[self.firsts], self.others, np.zeros(len(self.others)))
        return sort_block(np.concatenate([forest, leaves]))
