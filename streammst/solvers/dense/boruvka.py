"""Borůvka's algorithm on points: each round, every component takes its nearest. A k-d tree does the searching."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.forest.components import Components
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.dense import _boruvka
from streammst.solvers.dense.builder import CODE, edge_records
from streammst.spill.runs import Run
from streammst.spill.sort import Sorter

T = TypeVar("T")

PURPOSE = "the k-d tree"
_NOBODY = 2**32 - 1


class Search(Protocol):
    def __call__(self, components: Array, partners: Array, weights: Array, bests: Array) -> None:
        """Give each point its nearest in another component, unless that weighs more than its component's best.

        A point that has a partner keeps it. For one that has none, `weights` holds a bound from below.
        """


class _Rounds(NamedTuple):
    """What the rounds so far have left."""

    components: int
    edges: list[Run]


def forest_by_rounds(job: Job, journal: Journal, search: Search, ranks: Array, cores: Array) -> Array:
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

    checkpoint = Checkpoint[_Rounds](journal, "rounds")
    rounds = checkpoint.state or _Rounds(count, [])
    if checkpoint.state:
        checkpoint.load(components, partners, weights)
        for run in rounds.edges:
            sorter.extend(run.blocks(budget.block_rows))

    def join_nearest(component_count: int, log: File | None) -> int:
        """Do one round, in which each component takes its lightest edge. Return how many components are left.

        The edges go to the sorter, and to `log` too.
        """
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
            records = edge_records(ranks[ends], ranks[partners[ends]], weights[ends])
            sorter.add(records)
            if log:
                log.append(records)
        job.advance(component_count.bit_length() - joined.count.bit_length())
        numbers = joined.numbers()
        for piece in slices(count, budget.block_rows):
            components[piece] = numbers.take(components[piece])
        return joined.count

    with job.phase("boruvka", count.bit_length(), "halvings"):
        job.advance(count.bit_length() - rounds.components.bit_length())
        while rounds.components > 1:
            log = journal.new_file() if journal.remembers else None
            remaining = join_nearest(rounds.components, log)
            rounds = _Rounds(remaining, [*rounds.edges, Run.whole(log.finish(), CODE.width)] if log else [])
            if remaining > 1 and checkpoint.is_due:
                checkpoint.save(rounds, components, partners, weights)

    forest = budget.array((sorter.count, CODE.width), np.uint32, PURPOSE)
    fill(forest, sorter.sorted())
    return forest


def build_once(journal: Journal, build: Callable[[], None], *arrays: Array) -> None:
    """Fill a tree's `arrays` from the journal, or else by `build`."""
    checkpoint = Checkpoint[bool](journal, "tree")
    if checkpoint.state:
        checkpoint.load(*arrays)
    else:
        build()
        checkpoint.save(True, *arrays)


def search_in_pieces(
    job: Job, checkpoint: Checkpoint[int], search: Callable[[slice], object], pieces: list[slice], *found: Array
) -> None:
    """Call `search` on each piece that the checkpoint does not have, on all threads. It fills the arrays `found`.

    A piece may be half done when they are saved, and is then searched again.
    """
    done = checkpoint.state or 0
    if done:
        checkpoint.load(*found)
    with job.phase("neighbours", len(pieces), "groups"):
        job.advance(done)
        for _ in job.map(search, pieces[done:]):
            job.advance(1)
            done += 1
            if checkpoint.is_due or done == len(pieces):
                checkpoint.save(done, *found)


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
