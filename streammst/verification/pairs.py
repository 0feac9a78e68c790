"""Tests the cycle property on a graph whose pairs are too many to store.

No pair may be lighter than the heaviest edge on the tree's path between its ends. The tree's own edges are weighed
first, and then every pair is compared with its path. No forest is built, and none of the solvers' pruning is used.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.forest import verifier
from streammst.forest.solution import total_weight
from streammst.forest.verifier import Claim, Verdict
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner
from streammst.solvers.dense.graph import DenseGraph
from streammst.spill.runs import Run, spool
from streammst.spill.sort import in_order
from streammst.verification import _pairs
from streammst.weights import WeightCode

PURPOSE = "verifying this graph"
_DOUBLES = np.dtype(np.float64)


class Offender(NamedTuple):
    """A pair that is lighter than its path. Of two, the lesser is the lighter."""

    key: int
    lower: int
    higher: int
    is_joined: bool  # whether it has a path at all

    @classmethod
    def found_by(cls, search: _pairs.Search) -> Offender | None:
        found = search.found()
        return cls(*found) if found else None


def lightest(offenders: Iterable[Offender | None]) -> Offender | None:
    return min(filter(None, offenders), default=None)


class Paths(NamedTuple):
    """The tree, as `verifier.link` leaves it, in a file that any task can read."""

    file: File
    vertices: int
    code: WeightCode

    def nodes(self, job: Job) -> Array:
        return self.file.read_into(job.budget.array((self.vertices, 3), np.uint32, PURPOSE), 0)


class Pairs(Protocol):
    """All pairs of a graph. The tree's edges are given as a run of their two ends."""

    def weights_of(self, runner: Runner, ends: Run) -> Array:
        """Return the weight of each edge, or NaN where the graph has none."""

    def offender(self, runner: Runner, ends: Run, paths: Paths) -> Offender | None: ...


def verify_pairs(runner: Runner, graph: DenseGraph, pairs: Pairs, tree: object, maximum: bool) -> Verdict:
    job = runner.job
    vertices = graph.labels.count
    code = WeightCode(_DOUBLES, maximum)

    def check(claim: Claim) -> int | float:
        listed = claim.edges.part(0, min(claim.edges.length, vertices))  # as many edges as vertices hold a cycle
        ends = Run.shared(runner.task, 2, (records[:, :2] for records in listed.blocks(job.budget.block_rows)))
        weights = pairs.weights_of(runner, ends)
        own_code = WeightCode(np.dtype(np.int64), maximum) if graph.is_whole else code  # known once it has been read
        edges = spool(job, code.width, _matched(job, claim._replace(edges=listed), weights, own_code, code))
        del weights
        edges = in_order(job, edges)
        paths = Paths(saved(runner, verifier.link(job, vertices, code, edges)), vertices, code)
        if vertices > 1 and (offender := pairs.offender(runner, ends, paths)):
            (weight,) = code.decode(np.array([offender.key], np.uint64)).astype(own_code.dtype)
            raise verifier.violation((offender.lower, offender.higher), weight, offender.is_joined, maximum)
        blocks = edges.blocks(job.budget.block_rows)
        recoded = (own_code.records(*code.ends(records), code.weights(records)) for records in blocks)
        return total_weight(job, [spool(job, own_code.width, recoded)], own_code)

    return verifier.judge(runner, graph.name, graph.labels, tree, maximum, check)


def _matched(job: Job, claim: Claim, weights: Array, own_code: WeightCode, code: WeightCode) -> Iterator[Array]:
    """Yield the claimed edges with the graph's `weights`, as records of `code`."""
    for piece in slices(len(weights), job.budget.block_rows):
        records = claim.edges.part(piece.start, piece.stop).read()
        for record in records[np.isnan(weights[piece]) | (records[:, 0] == records[:, 1])][:1]:
            raise verifier.foreign(record)
        claim.compare_weights(records, weights[piece].astype(own_code.dtype))
        yield code.records(records[:, 0], records[:, 1], weights[piece] + 0.0)


def saved(runner: Runner, array: Array) -> File:
    """Return a file of the array, for tasks to read."""
    file = runner.task.new_file()
    file.append(array)
    return file.finish()


def inverse(job: Job, ranks: Array, vertices: int) -> Array:
    """Return the item of each vertex, given the vertex of each item. One that has none gets the number of items."""
    items = job.budget.array(vertices, VERTEX, PURPOSE)
    items[:] = len(ranks)
    for piece in slices(len(ranks), job.budget.block_rows):
        items[ranks[piece]] = np.arange(piece.start, piece.stop)
    return items
