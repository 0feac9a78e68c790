"""Ranges of vertices are reduced to forests, each by one task, and the forests merge in a tree.

A dense partition shrinks to its forest. A sparse one hardly does, so its forest is split: an edge
that is the lightest to leave a part with no neighbour outside the partition is *settled*, and is
contracted at once. Only the *open* edges, between border vertices, go on to be merged.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from streammst.distributed import _division
from streammst.edges import Array
from streammst.forest import _components
from streammst.forest.components import Components
from streammst.runtime.file import File
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.kruskal.external import spanning_forest, vertices_that_fit
from streammst.solvers.kruskal.scanner import RunScanner
from streammst.solvers.kruskal.store_scanner import StoreScanner
from streammst.solvers.solve import exact_forest, forest_in_order
from streammst.spill.merging import merge_in_tree
from streammst.spill.runs import Run, spool
from streammst.spill.sort import in_order, merge_runs
from streammst.store.reader import Store
from streammst.store.scan import scan
from streammst.weights import WeightCode


def forest_of_partitions(
    runner: Runner, file: File, code: WeightCode, partitions: list[range], fits: bool, facts: dict[str, Any]
) -> list[Run]:
    """Returns the forest as runs that are each in order. Edges are settled only if the union-find array `fits`."""
    calls = [Call((file, code, rows, fits and len(partitions) > 1)) for rows in partitions]
    settled, forests = map(list, zip(*runner.all("reduce", _reduce, calls), strict=True))
    facts["settled_edges"], facts["open_edges"] = (sum(run.length for run in runs) for runs in (settled, forests))
    if len(forests) > 1:
        vertices = partitions[-1].stop
        forests = merge_in_tree(runner, "merge", _merge, forests, vertices, code)
        forests = [runner.one("merge", _merge, forests, vertices, code, True)]
    return settled + forests


def forest_of_runs(runner: Runner, runs: list[Run], vertices: int, code: WeightCode, facts: dict[str, Any]) -> Run:
    """The forest of a graph that was never stored, in order. Each run is a partition."""
    calls = [Call((run, vertices, code), run.length) for run in runs]
    forests, found = map(list, zip(*runner.all("scan", _reduce_run, calls), strict=True))
    facts["fully_external"] = any(own["fully_external"] for own in found)
    facts |= {"scans": max(own["scans"] for own in found), "settled_edges": 0}
    facts["open_edges"] = sum(run.length for run in forests)
    forests = merge_in_tree(runner, "merge", _merge, forests, vertices, code)
    return runner.one("merge", _merge, forests, vertices, code, True) if len(forests) > 1 else forests[0]


def _reduce_run(task: Task, run: Run, vertices: int, code: WeightCode) -> tuple[Run, dict[str, Any]]:
    facts: dict[str, Any] = {}
    forest = forest_in_order(task.job, RunScanner(task.job, code, run, vertices), facts, task.new_file())
    forest.file.finish()
    return forest, facts


def _finished_in_order(task: Task, edges: Run) -> Run:
    ordered = in_order(task.job, edges, task.new_file())
    ordered.file.finish()
    return ordered


def _reduce(task: Task, file: File, code: WeightCode, rows: range, may_settle: bool) -> tuple[Run, Run]:
    """Returns the settled and the open edges, each in order. If `may_settle`, open ones end in their stand-ins."""
    job, store = task.job, Store(task.job, file)
    forest = spool(job, code.width, exact_forest(job, StoreScanner(job, code, store, rows), {}))
    settled_file = task.new_file()
    if not may_settle:
        return Run.whole(settled_file.finish(), code.width), _finished_in_order(task, forest)

    forest, border = in_order(job, forest), job.budget.array(len(rows), np.uint8, "the border")
    for _ in scan(job, store, lambda window: _division.mark_border(window, rows.start, rows.stop, border), rows):
        pass
    parent = Components(job, len(rows)).parent

    def open_edges() -> Iterator[Array]:
        for records in forest.blocks(job.budget.block_rows):
            rest = np.empty((len(records), code.width + 2), np.uint32)
            count = _components.settle(parent, border, rows.start, records, rest)
            settled_file.append(records[:count])
            yield rest[: len(records) - count]

    still_open = Run.shared(task, code.width + 2, open_edges())
    return Run.whole(settled_file.finish(), code.width), still_open


def _merge(task: Task, forests: list[Run], vertices: int, code: WeightCode, is_last: bool = False) -> Run:
    job, width = task.job, forests[0].width
    if width == code.width and vertices > vertices_that_fit(job):
        edges = (records for run in forests for records in run.blocks(job.budget.block_rows))
        return _finished_in_order(task, spool(job, width, spanning_forest(job, edges, vertices, code)))
    components, width = Components(job, vertices), code.width if is_last else width
    kept = components.forest_of(merge_runs(job, forests, job.budget.share(0.9)))
    return Run.shared(task, width, (records[:, :width] for records in kept))
