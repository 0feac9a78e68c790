"""Equal rows are common, and only the first of them, by vertex, need be solved."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.edges import Array, Texts, slices
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.solvers.dense.builder import CODE
from streammst.solvers.dense.tiles import Rows
from streammst.spill.sort import Sorter, sort_block
from streammst.weights import split


class Equals(NamedTuple):
    are_first: Array  # for each item
    firsts: Array  # the vertex that stands for each of the others
    others: Array

    @classmethod
    def among(cls, job: Job, points: Rows, ranks: Array) -> Equals | None:
        """Rows are taken to be equal if 128 bits of hash are."""
        sorter, start = Sorter(job, 6, min(job.budget.share(0.5), 48 * points.length)), 0
        for block in points.blocks(job):
            rows = Texts(block.reshape(-1).view(np.uint8), np.arange(len(block) + 1) * block[0].nbytes)
            items = np.arange(start, start + len(block), dtype=np.uint32)
            sorter.add(np.stack([*split(rows.hashes()), *split(rows.hashes(1)), ranks[items], items], 1))
            start += len(block)
        found, leader = [np.empty((0, 3), np.uint32)], np.empty((0, 6), np.uint32)
        for records in sorter.sorted():
            records = np.concatenate([leader, records])
            hashes = records.view(np.uint64)[:, :2]
            is_new = np.concatenate([[True], (hashes[1:, 0] != hashes[:-1, 0]) | (hashes[1:, 1] != hashes[:-1, 1])])
            leaders = np.flatnonzero(is_new)
            if len(leaders) < len(records):
                found.append(np.column_stack([records[leaders[is_new.cumsum() - 1][~is_new], 4], records[~is_new, 4:]]))
            leader = records[leaders[-1:]]
        firsts, others, items = np.concatenate(found).T
        are_first = np.ones(points.length, bool)
        are_first[items] = False
        return cls(are_first, firsts, others) if len(items) else None

    def distinct_rows(self, job: Job, points: Rows, file: File) -> Rows:
        for piece in slices(points.length, max(1, job.budget.block_rows // points.width)):
            file.append(points.read(piece)[self.are_first[piece]])
        return points._replace(file=file.finish(), length=points.length - len(self.others))

    def rejoined(self, forest: Array) -> Array:
        """Each other row is a leaf on the lowest vertex at no distance from it, which need not be equal to it."""
        lowest = np.arange(len(self.are_first), dtype=np.uint32)
        lower, higher = CODE.ends(forest[CODE.weights(forest) == 0])
        np.minimum.at(lowest, higher, lower)
        return sort_block(
            np.concatenate([forest, CODE.records(lowest[self.firsts], self.others, np.zeros(len(self.others)))])
        )
