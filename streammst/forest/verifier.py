"""Checks a forest against a graph, without solving the graph.

A spanning forest is minimum exactly when it joins the ends of every edge by edges that are no
heavier: the cycle property. Only weights are compared, so any of several tied minima passes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from streammst.edges import Array, Texts, label_array
from streammst.errors import InputError, excerpt
from streammst.forest import _paths
from streammst.forest.solution import total_weight
from streammst.ingestion.numbering import Numbering
from streammst.ingestion.parts import contents_of
from streammst.ingestion.pipeline import number
from streammst.ingestion.staging import stage, stage_labels
from streammst.labels import LabelColumn
from streammst.readers.settings import Settings
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.runtime.runner import Call, Runner, Task
from streammst.spill.runs import Run, spool
from streammst.spill.sort import in_order
from streammst.store.reader import Store
from streammst.store.scan import Window, ranges_of, scan
from streammst.weights import WeightCode, joined, widened

# Other tools print six digits, or compute in single precision. Minimality uses the graph's own weights.
FLOAT_TOLERANCE = 1e-5
_PURPOSE = "verifying this graph"

_Violation: TypeAlias = tuple[tuple[int, int], object, bool]  # an edge's ends, its weight, and whether they are joined


@dataclass(frozen=True)
class Verdict:
    """Whether a forest is a minimum spanning forest of a graph. It is true or false accordingly.

    Attributes
    ----------
    valid : bool
        Whether it is.
    message : str
        The same in a sentence, which names an offending edge.
    problem : str or None
        "foreign edge", "wrong weight", "cycle", "not spanning" or "not minimum".
    edge : tuple or None
        The labels of an offending edge.
    tree_edges : int
        The number of edges in the claimed forest.
    total_weight : int, float or None
        The weight of a valid forest, by the graph's own weights.
    """

    valid: bool
    message: str
    problem: str | None = None
    edge: tuple[int | str, int | str] | None = None
    tree_edges: int = 0
    total_weight: int | float | None = None

    def __bool__(self) -> bool:
        return self.valid


class Offence(Exception):
    """A fault of the tree. The message has a place for the labels of the `ends`."""

    def __init__(self, problem: str, ends: Iterable[int], message: str) -> None:
        super().__init__(message)
        self.problem, self.ends = problem, [int(end) for end in ends]


class Claim(NamedTuple):
    """The tree as its file gives it: records (lower, higher, key), in order."""

    edges: Run
    code: WeightCode
    is_weighted: bool

    def compare_weights(self, records: Array, true: Array) -> None:
        """Object to the first of these records whose weight is not the `true` one."""
        if not self.is_weighted:
            return
        claimed = widened(self.code.weights(records[:, 2:]))
        true = widened(true)
        same = np.isclose(claimed, true, FLOAT_TOLERANCE, 0) if true.dtype.kind == "f" else claimed == true
        for i in np.flatnonzero(~same)[:1]:
            message = f"the edge {{edge}} weighs {claimed[i]} in the tree, and {true[i]} in the graph"
            raise Offence("wrong weight", records[i, :2], message)


def verify_store(runner: Runner, store: Store, tree: object, maximum: bool) -> Verdict:
    job = runner.job

    def check(claim: Claim) -> int | float:
        code = WeightCode(store.data.dtype, maximum)
        edges = in_order(job, spool(job, code.width, _found_in_graph(job, store, code, claim)))
        _check_cycle_property(runner, store, code, edges)
        return total_weight(job, [edges], code)

    return judge(runner, store.file.name, store.labels(job), tree, maximum, check)


def judge(
    runner: Runner, name: str, labels: LabelColumn, tree: object, maximum: bool, check: Callable[[Claim], int | float]
) -> Verdict:
    """Read the tree of the graph that has these `labels`. `check` returns its weight, or raises an `Offence`."""
    job = runner.job
    if not runner.is_local:  # the tree is read here, since workers need not see its file
        runner = Runner(job, runner.folder, Journal(job))

    # Numbered together with the graph's labels, the tree's vertices get the graph's numbers.
    parts, _ = stage(runner, [tree], Settings(kind="edges"), edges_only=True)
    contents = contents_of(parts)
    numbering = number(runner, [*parts, stage_labels(runner.task, labels)])
    try:
        claim = _read_claim(job, numbering, WeightCode(contents.weight_dtype))
        _check_labels(job, name, labels, numbering.labels.column(), claim)
        weight = check(claim)
    except Offence as offence:
        source, target = map(numbering.labels.column().label_of, offence.ends)
        message = str(offence).format(edge=f"{excerpt(str(source))} - {excerpt(str(target))}")
        return Verdict(False, message, offence.problem, (source, target), contents.edges)
    message = f"it is a {'maximum' if maximum else 'minimum'} spanning forest of the graph"
    return Verdict(True, message, tree_edges=claim.edges.length, total_weight=weight)


def _read_claim(job: Job, numbering: Numbering, code: WeightCode) -> Claim:
    is_weighted = False

    def records(source: Array, target: Array, weights: Array | None) -> Array:
        nonlocal is_weighted
        is_weighted |= weights is not None
        edges = code.records(
            np.minimum(source, target), np.maximum(source, target), np.ones(len(source)) if weights is None else weights
        )
        return np.roll(edges, 2, axis=1)

    edges = spool(job, code.width, numbering.edges(job, numbering.parts, records))
    return Claim(in_order(job, edges), code, is_weighted)


def _check_labels(job: Job, name: str, own: LabelColumn, both: LabelColumn, claim: Claim) -> None:
    if both.count == own.count:
        if own.count and own.dtype and not both.dtype:
            raise InputError(f"the tree's labels are text, and those of {name} are integers; convert them")
        return
    stranger = _first_stranger(own, both)
    for records in claim.edges.blocks(job.budget.block_rows):
        for record in records[(records[:, :2] == stranger).any(1)][:1]:
            raise Offence("foreign edge", record[:2], "the tree's edge {edge} has an end that is not in the graph")
    raise InputError(f"the tree's labels are text, and those of {name} are integers; convert them")


def _first_stranger(own: LabelColumn, both: LabelColumn) -> int:
    """The number, among `both`, of a label that `own` lacks."""
    ours, waiting, start = (label_array(block) for block in own.blocks()), np.empty(0, np.int64), 0
    for block in both.blocks():
        labels = label_array(block)
        if own.dtype and isinstance(block, Texts):  # the two are in different orders
            same = np.array([re.fullmatch(r"0|-?[1-9][0-9]{0,18}", label) is not None for label in labels])
        else:
            while len(waiting) < len(labels) and (more := next(ours, None)) is not None:
                waiting = np.concatenate([waiting, more])
            same = np.zeros(len(labels), bool)
            same[: len(waiting)] = labels[: len(waiting)] == waiting[: len(labels)]
            waiting = waiting[len(labels) :]
        if not same.all():
            return start + int(same.argmin())
        start += len(labels)
    return start


def _found_in_graph(job: Job, store: Store, code: WeightCode, claim: Claim) -> Iterator[Array]:
    """Match the tree's edges with the graph's, in one scan, and yield them with the graph's weights."""

    def places(window: Window) -> tuple[Array, Array]:
        return window.rows().astype(np.uint64) << np.uint64(32) | window.columns, window.weights

    blocks = claim.edges.blocks(job.budget.block_rows)
    waiting = next(blocks, None)
    with job.phase("match", store.edges):
        for entries, weights in scan(job, store, places):
            while waiting is not None:
                wanted = joined(waiting[: waiting[:, 0].searchsorted(np.uint32(entries[-1] >> np.uint64(32)), "right")])
                wanted = wanted[: wanted.searchsorted(entries[-1], "right")]
                records, waiting = np.split(waiting, [len(wanted)])
                found = entries.searchsorted(wanted)
                for record in records[entries[found] != wanted][:1]:
                    raise foreign(record)
                claim.compare_weights(records, weights[found])
                yield code.records(records[:, 0], records[:, 1], weights[found])
                if len(waiting):
                    break
                waiting = next(blocks, None)
    if waiting is not None:
        raise foreign(waiting[0])


def foreign(record: Array) -> Offence:
    """The objection to a claimed edge that the graph lacks."""
    if record[0] == record[1]:
        return Offence("cycle", record[:2], "the tree's edge {edge} is a loop")
    return Offence("foreign edge", record[:2], "the tree's edge {edge} is not in the graph")


def violation(ends: Iterable[int], weight: object, is_joined: bool, maximum: bool) -> Offence:
    """The objection to an edge of the graph that breaks the cycle property."""
    if not is_joined:
        return Offence("not spanning", ends, "the tree does not join the ends of the graph's edge {edge}")
    worse = "lighter" if maximum else "heavier"
    return Offence("not minimum", ends, f"the graph's edge {{edge}}, of weight {weight}, could replace a {worse} one")


def link(job: Job, vertices: int, code: WeightCode, tree: Run) -> Array:
    """Return the nodes of `_paths` for a tree's records, which are in order. Object to a cycle."""
    nodes = job.budget.array((vertices, 1 + code.words), np.uint32, _PURPOSE)
    with job.phase("link", tree.length):
        for records in tree.blocks(job.budget.block_rows):
            if (closing := _paths.add_edges(nodes, records)) >= 0:
                message = "the tree's edge {edge} closes a cycle, or is listed twice"
                raise Offence("cycle", records[closing, code.words :], message)
            job.advance(len(records))
    return nodes


def _check_cycle_property(runner: Runner, store: Store, code: WeightCode, tree: Run) -> None:
    job = runner.job
    nodes = link(job, store.vertices, code, tree)
    if runner.is_local:
        with job.phase("compare", store.edges):
            found = [_first_violation(job, store, code, nodes, range(store.vertices))]
    else:
        arguments = File(store.file.path.resolve(), size=store.file.size), code, Run.shared(runner.task, 1, [nodes])
        calls = [Call((*arguments, rows), store.edges // runner.width) for rows in ranges_of(store, runner.width)]
        found = runner.all("compare", _compare_rows, calls)
    for first in filter(None, found):
        raise violation(*first, code.maximum)


def _compare_rows(task: Task, file: File, code: WeightCode, saved: Run, rows: range) -> _Violation | None:
    store = Store(task.job, file)
    nodes = task.job.budget.array((store.vertices, 1 + code.words), np.uint32, _PURPOSE)
    return _first_violation(task.job, store, code, saved.file.read_into(nodes, saved.offset), rows)


def _first_violation(job: Job, store: Store, code: WeightCode, nodes: Array, rows: range) -> _Violation | None:
    def check(window: Window) -> _Violation | None:
        if found := _paths.first_violation(nodes, window, code.compiled):
            row, place, is_joined = found
            return (row, int(window.columns[place])), window.weights[place], is_joined
        return None

    return next(filter(None, scan(job, store, check, rows)), None)
