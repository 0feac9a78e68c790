"""Removes vertices on disk, a range at a time, until the union-find array of the rest fits in memory.

The edges are sorted once, and stay in order. A pass over them runs Kruskal's algorithm on those that touch the highest
range. The first edge to leave a component of the range is its lightest, so that edge is in the forest. If it leads out
of the range, the component becomes part of the vertex at its far end, and its other edges move to that vertex.

This is the sweeping reduction of Dementiev, Sanders, Schultes and Sibeyn, with ranges in the place of single vertices.
The ranges are shuffled, so that with k of them an edge can expect to move no more than 2 ln k times.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from streammst.edges import VERTEX, Array
from streammst.forest.components import own_numbers
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.solvers.kruskal import _contraction
from streammst.spill.runs import Run, spool
from streammst.spill.sort import Sorter, merge_runs

_MOST_PASSES = 6  # over the same edges; with more ranges, it pays to set aside the edges of the lower half


def contract(
    job: Job, edges: Iterable[Array], vertices: int, kept: int, width: int, beside: int, forest: File, survivors: File
) -> None:
    """Remove all but `kept` vertices. Producing `edges`, of `width` words, may take `beside` bytes of the budget.

    `forest` gets an edge for each removed vertex that has one. `survivors` gets the edges among the kept vertices, in
    order, each followed by its new ends.
    """
    sorter = Sorter(job, width, min(job.budget.share(0.95), job.budget.free - beside))
    runs = sorter.extend(edges).runs()
    del sorter
    with job.phase("contract", vertices - kept, "vertices"):
        contraction = _Contraction(job, vertices, kept, width, forest)
        moved = contraction.renumbered(runs)
        del runs  # so that their file goes as soon as it has been read
        Run.write(survivors, width + 2, contraction.without(range(kept, vertices, kept), moved))


class _Contraction:
    """A range has `span` vertices, and goes by its first."""

    def __init__(self, job: Job, vertices: int, span: int, width: int, forest: File) -> None:
        self._job = job
        self._vertices = vertices
        self._span = span
        self._width = width
        self._forest = forest
        self._merging_share = min(job.budget.share(0.9), (job.budget.free - 4 * span) * 9 // 10)

    def renumbered(self, runs: list[Run]) -> Iterator[Array]:
        """Merge sorted runs, and follow each edge by its ends among the shuffled ranges."""
        whole = self._vertices // self._span
        places = sorted(range(whole), key=lambda index: hash((index, whole)))
        starts = (np.array([*places, whole]) * self._span).astype(VERTEX)  # the last range is short, and stays last
        for records in merge_runs(self._job, runs, self._merging_share):
            moved = np.empty((len(records), self._width + 2), np.uint32)
            _contraction.renumber(records, starts, self._span, moved)
            yield moved

    def without(self, firsts: range, edges: Iterable[Array]) -> Iterable[Array]:
        """Remove the highest ranges that `edges` touch, and return the edges that are left, still in order."""
        job = self._job
        if len(firsts) > _MOST_PASSES:
            half = len(firsts) // 2
            upper, lower = self._split(edges, firsts[half])
            blocks = upper.blocks(job.budget.block_rows)
            del upper
            left = spool(job, self._width + 2, self.without(firsts[half:], blocks))
            merged = merge_runs(job, [left, lower], self._merging_share)
            del left, lower
            return self.without(firsts[:half], merged)
        file = job.temporary_file()
        for first in reversed(firsts[1:]):
            edges = self._rewritten(file, self._pass(first, edges)).blocks(job.budget.block_rows)
        return self._pass(firsts[0], edges) if firsts else edges

    def _pass(self, first: int, edges: Iterable[Array]) -> Iterator[Array]:
        """Remove one range, and yield the edges that are left."""
        removed = range(first, min(first + self._span, self._vertices))
        parent = own_numbers(self._job, removed, "the union-find array")
        unreported = len(removed)
        for moved in edges:
            forest = np.empty((len(moved), self._width), np.uint32)
            found, left = _contraction.contract(parent, first, moved, forest)
            self._forest.append(forest[:found])
            self._job.advance(found)
            unreported -= found
            yield moved[:left]
        self._job.advance(unreported)

    def _rewritten(self, file: File, edges: Iterable[Array]) -> Run:
        """Write `edges` over the start of a file. They may come from that very file, since a pass adds none."""
        length = 0
        for moved in edges:
            file.write(moved, 4 * (self._width + 2) * length)
            length += len(moved)
        return Run(file, 0, length, self._width + 2)

    def _split(self, edges: Iterable[Array], first: int) -> tuple[Run, Run]:
        """Return the edges that have an end from `first` on, and the others."""
        upper = self._job.temporary_file()
        lower = self._job.temporary_file()
        for moved in edges:
            is_upper = moved[:, self._width] >= first
            upper.append(moved.compress(is_upper, 0))
            lower.append(moved.compress(~is_upper, 0))
            self._job.check()
        return Run.whole(upper, self._width + 2), Run.whole(lower, self._width + 2)
