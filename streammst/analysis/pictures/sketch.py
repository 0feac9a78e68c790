"""Reduces a forest of any size to as much as a picture can show, by merging close vertices into groups."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammst.analysis.pictures import _sketch
from streammst.analysis.pictures.colouring import Parts
from streammst.edges import Array, Texts, slices
from streammst.forest.components import Components
from streammst.forest.solution import Solution
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.spill.runs import parts_of
from streammst.weights import widened

BYTES_A_VERTEX = 8


class Sketch(NamedTuple):
    """Groups of vertices, in the order of their first vertices, and the forest's edges between them, in its order."""

    parts: Parts
    sizes: Array
    ends: Array  # as groups
    vertex_ends: Array  # the same, as vertices
    weights: Array
    left_out: int  # vertices, in small components
    left_out_before: Array  # for each group, the components that are left out and have a lower first vertex
    merged_edges: int  # no later edge of the forest lies inside a group


def labels_at(labels: LabelColumn, vertices: Array) -> Iterator[Texts]:
    """Yield the labels of these vertices, which are in order, as text."""
    start = 0
    for block in labels.blocks():
        first, stop = vertices.searchsorted([start, start + len(block)])
        if first < stop:
            yield Texts.decimal(block.take(vertices[first:stop] - start))
        start += len(block)


class Merger:
    def __init__(self, job: Job, solution: Solution) -> None:
        self._job = job
        self._solution = solution
        self._components = Components(job, solution.labels.count)
        self._sizes = job.budget.array(solution.labels.count, np.uint32, "the picture")
        self._sizes[:] = 1
        self._merged_edges = 0

    def sweep(self, edges: range, most: int, least: int = 0) -> Iterator[tuple[Array, Array]]:
        """Merge along these edges, where that makes at most `most` vertices or one side has under `least`.

        Yields the edges' weights, and the smaller and the larger size that each met.
        """
        self._merged_edges = max(self._merged_edges, edges.stop)
        for run in parts_of(self._solution.runs, edges.start, edges.stop):
            for records in run.blocks(self._job.budget.block_rows):
                met = np.empty((len(records), 2), np.int64)
                _sketch.merge(self._components.parent, self._sizes, records, most, least, met)
                self._job.check()
                yield widened(self._solution.code.weights(records)), met

    def merge(self, edges: range, most: int | None = None, least: int = 0) -> None:
        for _ in self.sweep(edges, len(self._sizes) if most is None else most, least):
            pass

    def sketch(self, most_groups: int, least_size: int = 0) -> Sketch:
        """End the merger. Groups that are whole components are the first to be left out, and the smallest first."""
        root_of = self._components.roots()
        vertex_ends, weights = self._edges_left(root_of)
        linked = np.unique(root_of[vertex_ends]).astype(np.int64)
        linked = self._largest(linked, most_groups)
        least_size = min(least_size, int(self._sizes.max(initial=0)))
        lone = np.empty(0, np.int64)
        for roots in self._roots(root_of):
            roots = roots[(self._sizes[roots] >= least_size) & ~np.isin(roots, linked)]
            lone = self._largest(np.append(lone, roots), most_groups - len(linked))
        shown = np.union1d(linked, lone)
        left_out_before = sum(roots.searchsorted(shown) for roots in self._roots(root_of)) - np.arange(len(shown))

        sizes = self._sizes[shown].astype(np.int64)
        group_of_root = self._sizes
        group_of_root[:] = len(shown)
        group_of_root[shown] = np.arange(len(shown))
        groups = root_of
        for piece in slices(len(groups), self._job.budget.block_rows):
            groups[piece] = group_of_root[root_of[piece]]
        ends = groups[vertex_ends].astype(np.int64)
        is_shown = (ends < len(shown)).all(1)
        return Sketch(
            parts=Parts(groups, shown),
            sizes=sizes,
            ends=ends[is_shown],
            vertex_ends=vertex_ends[is_shown],
            weights=weights[is_shown],
            left_out=len(groups) - int(sizes.sum()),
            left_out_before=left_out_before,
            merged_edges=self._merged_edges,
        )

    def _roots(self, root_of: Array) -> Iterator[Array]:
        for piece in slices(len(root_of), self._job.budget.block_rows):
            yield np.flatnonzero(root_of[piece] == np.arange(piece.start, piece.stop)) + piece.start

    def _largest(self, roots: Array, count: int) -> Array:
        return np.sort(roots[np.argsort(-self._sizes[roots].astype(np.int64), kind="stable")[:count]])

    def _edges_left(self, root_of: Array) -> tuple[Array, Array]:
        ends = [np.empty((0, 2), np.uint32)]
        weights = [widened(np.empty(0, self._solution.code.dtype))]
        for lower, higher, own in self._solution.numbered(self._job):
            is_left = root_of[lower] != root_of[higher]
            ends.append(np.stack([lower[is_left], higher[is_left]], 1))
            weights.append(widened(own[is_left]))
        return np.concatenate(ends), np.concatenate(weights)


def zero_edges(solution: Solution) -> int:
    """Return how many edges are distances of zero. Among similarities or negative weights, zero is nothing special."""
    are_distances = solution.tree_edges and not solution.code.maximum and solution.weight_at(0) >= 0
    return solution.edges_within(0) if are_distances else 0


def even_sketch(job: Job, solution: Solution, most_groups: int, spared_share: float = 0) -> Sketch:
    """Merge the vertices at distance zero. If too many are left, merge close ones into groups of like size.

    A cut at one threshold would mostly give one giant and specks. But no threshold can cut an edge that is merged,
    so `spared_share` of the groups is set aside for the ends of the last edges.
    """
    vertices = solution.labels.count
    zeros = zero_edges(solution)
    merger = Merger(job, solution)
    merger.merge(range(zeros))
    if vertices - zeros <= most_groups:
        return merger.sketch(most_groups)

    set_aside = int(most_groups * spared_share)
    size = vertices // (most_groups - set_aside) + 1
    # An edge makes one more group, and the first in its component makes two.
    spared = set_aside - min(set_aside // 2, vertices - solution.tree_edges)
    stop = max(zeros, solution.tree_edges - spared)
    if stop:
        stop = solution.edges_within(solution.weight_at(stop - 1))  # A threshold can't part equal edges anyway.
    merger.merge(range(zeros, stop), most=3 * size)
    merger.merge(range(zeros, stop), most=0, least=size)
    return merger.sketch(most_groups, size // 8)


def sketch_between(job: Job, solution: Solution, spared: Array, most_groups: int) -> Sketch:
    """Return the groups that are left if all edges but those at some places are merged."""
    merger = Merger(job, solution)
    start = 0
    for stop in [*spared.tolist(), solution.tree_edges]:
        merger.merge(range(start, stop))
        start = stop + 1
    return merger.sketch(most_groups)
