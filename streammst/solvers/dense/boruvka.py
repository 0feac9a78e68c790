"""Borůvka's algorithm on points: each round, every component takes its nearest. A k-d tree does the searching."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.forest.components import Components
from streammst.runtime.job import Job
from streammst.solvers.dense import _boruvka
from streammst.solvers.dense.builder import CODE, edge_records
from streammst.spill.sort import Sorter

T = TypeVar("T")

PURPOSE = "the k-d tree"
_NOBODY = 2**32 - 1


class Search(Protocol):
    def __call__(self, components: Array, partners: Array, weights: Array, bests: Array) -> None:
        """Give each point its nearest in another component, unless that weighs more than its component's best.

        A point that has a partner keeps it. For one that has none, `weights` holds a bound from below.
        """


def forest_by_rounds(job: Job, search: Search, ranks: Array, cores: Array) -> Array:
    """Return the records of the minimum spanning tree in order. `cores` is empty, or has each point's core distance."""
    budget = job.budget
    count = len(ranks)
    sorter = Sorter(job, CODE.width, 8 * CODE.width * count)
    # For each point: its nearest in another component, and the weight of that pair.
    partners = budget.array(count, VERTEX, PURPOSE)
    partners[:] = _NOBODY
    weights = budget.array(count, np.float64, PURPOSE)
    weights[: len(cores)] = cores
    components = Components(job, count).numbers()

    def join_nearest(component_count: int) -> int:
        """Do one round, in which each component takes its lightest edge. Return how many components are left."""
        # For each component: the weight of its lightest edge, and its own point on that edge.
        bests = budget.array(component_count, np.float64, PURPOSE)
        bests[:] = np.inf
        chosen = budget.array(component_count, VERTEX, PURPOSE)
        # The largest component sits the round out. Its search would cost the most, and the others will reach it.
        largest = _boruvka.largest(components, chosen)
        bests[largest] = -np.inf
        chosen[:] = _NOBODY
        _boruvka.review(components, partners, weights, bests)
        search(components, partners, weights, bests)
        _boruvka.choose(components, ranks, partners, weights, chosen)
        chosen[largest] = _NOBODY

        joined = Components(job, component_count)
        for piece in slices(component_count, budget.block_rows):
            ends = chosen[piece]
            ends = ends[ends != _NOBODY]
            candidates = np.stack([ends, components[ends], components[partners[ends]]], 1)
            ends = joined.unite(candidates)[:, 0]
            sorter.add(edge_records(ranks[ends], ranks[partners[ends]], weights[ends]))
        job.advance(component_count.bit_length() - joined.count.bit_length())
        numbers = joined.numbers()
        for piece in slices(count, budget.block_rows):
            components[piece] = numbers.take(components[piece])
        return joined.count

    with job.phase("boruvka", count.bit_length(), "halvings"):
        remaining = count
        while remaining > 1:
            remaining = join_nearest(remaining)

    forest = budget.array((sorter.count, CODE.width), np.uint32, PURPOSE)
    fill(forest, sorter.sorted())
    return forest


def run_all(job: Job, step: Callable[[T], object], items: Iterable[T]) -> None:
    """Call `step` on each item, on all threads."""
    for _ in job.map(step, items):
        pass


def fill(out: Array, blocks: Iterable[Array]) -> None:
    """Copy `blocks` into `out`, one after another."""
    start = 0
    for block in blocks:
        out[start : start + len(block)] = block
        start += len(block)
