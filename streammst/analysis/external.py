"""Cuts a forest whose union-find array does not fit in memory. The array lies in a file, and is used a range at a time.

A parent never exceeds its child, so the root of a cluster is its lowest vertex, and all paths lead down.

1. *Join*, from the highest range to the lowest. A range takes the edges whose higher end is in it. Where one would join
   two vertices below the range, that pair is left for the range of the higher of them.
2. *Label*, from the lowest range to the highest. Roots are numbered as they come. A vertex whose parent lies in a lower
   range has left a question there, and finds its label in the answer.

With several thresholds, each starts from the array of the one before it, and is journaled by itself.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from streammst.analysis import _external
from streammst.analysis.cluster_sizes import Sizes, sizes_of
from streammst.analysis.clustering import SavedLabels
from streammst.edges import VERTEX, Array, slices
from streammst.forest.result import Forest, solution_of
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner, Task
from streammst.runtime.sizes import MIB
from streammst.spill.bins import Bins
from streammst.spill.runs import parts_of

LEAST_BYTES = 4 * MIB  # it works in less, but with pages too small for a disk
_MOST_SPAN = 1 << 24  # vertices in a range; more would delay the answer to a signal


class _Joined(NamedTuple):
    """The union-find array of the forest's first `edges`. It does not depend on the ranges, and so not on the cap."""

    edges: int = 0
    parents: File | None = None


def scratch_for(vertices: int, columns: int) -> int:
    """Beside its labels, a vertex has a place in two arrays, and at most two waiting pairs."""
    return vertices * (4 * columns + 2 * 4 + 2 * 8)


def edges_between(job: Job, forest: Forest, start: int, stop: int) -> Iterator[Array]:
    """Yield the records of the forest's edges from `start` to `stop`."""
    for run in parts_of(solution_of(forest).runs, start, stop):
        yield from run.blocks(job.budget.block_rows)


def cut_at(runner: Runner, forest: Forest, stop: int) -> SavedLabels:
    """Return the labels of the components of the first `stop` edges."""
    return _cut(runner, forest, [stop], (forest.vertices,))[0]


def cut_at_each(runner: Runner, forest: Forest, stops: Sequence[int]) -> tuple[SavedLabels, list[Sizes]]:
    """Return a column of labels for each of `stops`, and the sizes of its clusters."""
    return _cut(runner, forest, stops, (forest.vertices, len(stops)))


def _cut(
    runner: Runner, forest: Forest, stops: Sequence[int], shape: tuple[int, ...]
) -> tuple[SavedLabels, list[Sizes]]:
    job = runner.job
    if runner.task.runs_once:
        file = job.unnamed_file()
    else:
        key = ("labels", shape, tuple(stops), forest.tree_edges, repr(forest.total_weight))
        file = runner.journal.once(key, runner.task.new_file).writable()
    labels = SavedLabels(file, shape)
    job.require_space(4 * forest.vertices * (len(stops) + 1) - os.fstat(file.fileno()).st_size, "the clusters")
    joined = _Joined()
    sizes = {}
    with job.phase("cut", forest.vertices * len(stops), "vertices"):
        for column in sorted(range(len(stops)), key=stops.__getitem__):
            outdated = joined
            step = partial(_cut_once, runner.task, forest, outdated, stops[column], labels, column)
            joined, sizes[column] = runner.journal.once(("cut", file.name, column), step)
            if outdated.parents:
                outdated.parents.delete()
    if joined.parents:
        joined.parents.delete()
    return labels, [own for column in range(len(stops)) if (own := sizes[column])]


def _cut_once(
    task: Task, forest: Forest, joined: _Joined, stop: int, labels: SavedLabels, column: int
) -> tuple[_Joined, Sizes | None]:
    """Join the edges up to `stop` too, and write a column of labels. Only one of several columns gets its sizes."""
    job = task.job
    ranges = _Ranges(job, forest.vertices)
    parents = task.new_file()
    questions = ranges.join(edges_between(job, forest, joined.edges, stop), joined.parents, parents)
    for first, own_labels in ranges.label(parents, questions):
        labels.write(column, first, own_labels)
    del questions
    sizes = sizes_of(job, labels, column, forest.vertices - stop, ranges.room) if len(labels.shape) > 1 else None
    return _Joined(stop, parents), sizes


class _Ranges:
    """The two passes over the vertices. `room` holds one range's part of the array."""

    def __init__(self, job: Job, vertices: int) -> None:
        self._job = job
        self._vertices = vertices
        self._span = max(1, min(vertices, _MOST_SPAN, job.budget.share(0.7) // 4))
        self._firsts = range(0, vertices, self._span)
        self.room = job.budget.array(self._span, VERTEX, "the union-find array")

    def join(self, edges: Iterable[Array], before: File | None, after: File) -> Bins:
        """Join `edges` in the array that is in `before`, if any, and write it to `after`. Return the questions."""
        job = self._job
        pairs = self._bins()
        for records in edges:
            pairs.add(np.stack([records[:, -1], records[:, -2]], 1))
            job.check()
        questions = self._bins()
        for first in reversed(self._firsts):
            parent = self._load(before, first)
            for block in pairs.drain(first):
                pairs.add(block[: _external.unite(parent, first, block)])
            after.write(parent, 4 * first)
            for piece in slices(len(parent), job.budget.block_rows):
                asked = np.empty((piece.stop - piece.start, 2), VERTEX)
                questions.add(asked[: _external.questions(parent, first, piece.start, piece.stop, asked)])
            job.advance(len(parent) // 2)
        return questions

    def label(self, parents: File, questions: Bins) -> Iterator[tuple[int, Array]]:
        """Yield each range's first vertex and its labels, which are valid until the next are asked for."""
        answers = self._bins()
        clusters = 0
        for first in self._firsts:
            labels = self._load(parents, first)
            for block in answers.drain(first):
                _external.take_answers(labels, first, block)
            clusters = _external.number(labels, first, clusters)
            for block in questions.drain(first):
                _external.answer(labels, first, block)
                answers.add(block)
            yield first, labels
            self._job.advance((len(labels) + 1) // 2)

    def _bins(self) -> Bins:
        return Bins(self._job, self._vertices, self._span)

    def _load(self, parents: File | None, first: int) -> Array:
        """Return a range's part of the array. With no file, each vertex is its own parent."""
        parent = self.room[: self._vertices - first]
        if parents:
            return parents.read_into(parent, 4 * first)
        for piece in slices(len(parent), 4 * self._job.budget.block_rows):
            parent[piece] = np.arange(first + piece.start, first + piece.stop, dtype=VERTEX)
        return parent
