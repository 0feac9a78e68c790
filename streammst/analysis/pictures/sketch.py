"""Reduces a forest of any size to as much as a picture can show."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammst.analysis.pictures import _sketch
from streammst.edges import Array, label_array, slices
from streammst.forest.components import Components
from streammst.forest.solution import Solution
from streammst.runtime.job import Job
from streammst.weights import widened

BYTES_A_VERTEX = 8
_CURVE_POINTS = 2000


class Sketch(NamedTuple):
    """Groups of vertices, and the forest's edges between them, in order."""

    sizes: Array
    ends: Array
    weights: Array
    groups: Array  # of each vertex; one that is left out is beyond the sizes
    left_out: int  # vertices, in small components

    def names(self, solution: Solution) -> dict[int, str]:
        """The label of each group of one."""
        found, start = dict[int, str](), 0
        is_single = np.append(self.sizes == 1, False)
        for labels in solution.labels.blocks():
            own = self.groups[start : start + len(labels)]
            chosen = np.flatnonzero(is_single[own])
            found |= dict(zip(own[chosen].tolist(), map(str, label_array(labels.take(chosen))), strict=True))
            start += len(labels)
        return found


class Merger:
    def __init__(self, job: Job, solution: Solution) -> None:
        self._job, self._solution = job, solution
        self._components = Components(job, solution.labels.count)
        self._sizes = job.budget.array(solution.labels.count, np.uint32, "the picture")
        self._sizes[:] = 1

    def sweep(self, most: int, least: int = 0, spared: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Merge along the edges, but for those at the places `spared`. Yields weights, and the sizes that they met."""
        start = 0
        for records in self._solution.records(self._job):
            start += (count := len(records))
            if spared is not None:
                records = np.delete(records, spared[(spared >= start - count) & (spared < start)] - start + count, 0)
            met = np.empty((len(records), 2), np.int64)
            _sketch.merge(self._components.parent, self._sizes, records, most, least, met)
            self._job.check()
            yield widened(self._solution.code.weights(records)), met

    def sketch(self, most_groups: int, least_size: int = 0) -> Sketch:
        """This ends the merger."""
        rows, parent, roots = self._job.budget.block_rows, self._components.roots(), np.empty(0, np.int64)
        for piece in slices(len(parent), rows):
            roots = np.append(roots, np.flatnonzero(parent[piece] == np.arange(piece.start, piece.stop)) + piece.start)
            roots = np.sort(roots[np.argsort(-self._sizes[roots].astype(np.int64), kind="stable")[:most_groups]])
        roots = roots[self._sizes[roots] >= min(least_size, self._sizes[roots].max(initial=0))]
        sizes, numbers = self._sizes[roots].astype(np.int64), self._sizes
        numbers[:] = len(roots)
        numbers[roots] = np.arange(len(roots))
        for piece in slices(len(parent), rows):
            parent[piece] = numbers[parent[piece]]
        ends, weights = [np.empty((0, 2), np.int64)], [np.empty(0)]
        for lower, higher, own in self._solution.numbered(self._job):
            pairs = np.stack([parent[lower], parent[higher]], 1)
            is_shown = (pairs[:, 0] != pairs[:, 1]) & (np.maximum(*pairs.T) < len(roots))
            ends.append(pairs[is_shown].astype(np.int64))
            weights.append(own[is_shown].astype(np.float64))
        return Sketch(sizes, np.concatenate(ends), np.concatenate(weights), parent, len(parent) - int(sizes.sum()))


def even_sketch(job: Job, solution: Solution, most_groups: int) -> Sketch:
    """Close vertices merge into groups of like size. A cut at one threshold would mostly give one giant and specks."""
    merger, size = Merger(job, solution), solution.labels.count // most_groups + 1
    for most, least in [(3 * size, 0), (0, size)] if size > 1 else []:
        for _ in merger.sweep(most, least):
            pass
    return merger.sketch(most_groups, size // 8)


class Growth(NamedTuple):
    """How the clusters grow with the threshold, at some of the forest's edges."""

    thresholds: Array
    clusters: Array
    largest: Array
    forks: Array  # the places of the edges that join the most on their smaller side
    largest_at_top: int  # with as many of the last edges cut

    @classmethod
    def of(cls, job: Job, solution: Solution, forks: int) -> Growth:
        count, edges, start, largest, at_top = solution.labels.count, solution.tree_edges, 0, 1, 1
        steps = np.concatenate([np.linspace(1, edges, _CURVE_POINTS), edges + 1 - np.geomspace(1, max(edges, 1), 200)])
        shown, points, best = (
            np.unique(steps.astype(np.int64).clip(1)) - 1,
            [np.empty((0, 3))],
            np.empty((0, 2), np.int64),
        )
        for weights, met in Merger(job, solution).sweep(count):
            places, sizes = np.arange(start, start + len(met)), np.maximum.accumulate(met.sum(1).clip(largest))
            here = np.isin(places, shown)
            points.append(np.stack([weights[here], count - 1 - places[here], sizes[here]], 1))
            best = np.concatenate(
                [
                    best,
                    np.stack([met[:, 0], places], 1)[met[:, 0] >= best[:, 0].min(initial=2**62) * (len(best) == forks)],
                ]
            )
            best = best[np.lexsort(best.T[::-1])[-forks:]]
            at_top = int(sizes[places < edges - forks].max(initial=at_top))
            start, largest = start + len(met), int(sizes[-1])
        thresholds, clusters, largests = np.concatenate(points).T
        return cls(thresholds, clusters, largests, np.sort(best[:, 1]), at_top)


def sketch_between(job: Job, solution: Solution, spared: Array, most_groups: int) -> Sketch:
    """The groups that are left if all edges but those at some places are merged."""
    merger = Merger(job, solution)
    for _ in merger.sweep(solution.labels.count, spared=spared):
        pass
    return merger.sketch(most_groups)
