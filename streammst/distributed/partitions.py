"""Ranges of vertices are reduced to forests, each by one task, and the forests merge in a tree.

A dense partition shrinks to its forest. A sparse one hardly does, so its forest is split: an edge
that is the lightest to leave a part with no neighbour outside the partition is *settled*, and is
contracted at once. Only the *open* edges, between border vertices, go on to be merged.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streammst.distributed import _division
from streammst.edges import Array
from streammst.forest import _components
from streammst.forest.components import Components
from streammst.forest.statistics import KruskalStatistics
from streammst.runtime.file import File
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.kruskal.external import spanning_forest, vertices_that_fit
from streammst.solvers.kruskal.scanner import RunScanner
from streammst.solvers.kruskal.solve import forest_in_any_order, forest_in_order
from streammst.solvers.kruskal.store_scanner import StoreScanner
from streammst.spill.merging import merge_in_tree
from streammst.spill.runs import Run, spool
from streammst.spill.sort import in_order, merge_runs
from streammst.store.reader import Store
from streammst.store.scan import scan
from streammst.weights import WeightCode

_SPARSE = 2  # edges a vertex, up to which a partition's forest would keep nearly all its edges


def forest_of_partitions(
    runner: Runner, file: File, code: WeightCode, partitions: list[range], fits: bool
) -> tuple[list[Run], KruskalStatistics]:
    """Returns the forest as runs that are each in order. Edges are settled only if the union-find array `fits`."""
    calls = [Call((file, code, rows, fits and len(partitions) > 1)) for rows in partitions]
    results = runner.all("reduce", _reduce, calls)
    settled = [run for run, _ in results]
    forests = [run for _, run in results]
    statistics = KruskalStatistics(
        fully_external=not fits,
        partitions=len(partitions),
        settled_edges=sum(run.length for run in settled),
        open_edges=sum(run.length for run in forests),
    )
    return [*settled, _merged(runner, forests, partitions[-1].stop, code)], statistics


def forest_of_runs(runner: Runner, runs: list[Run], vertices: int, code: WeightCode) -> tuple[Run, KruskalStatistics]:
    """The forest of a graph that was never stored, in order. Each run is a partition."""
    edges = sum(run.length for run in runs)
    if len(runs) > 1 and edges <= _SPARSE * vertices:
        ordered = runner.all("order", _finished_in_order, [Call((run,), run.length) for run in runs])
        forest, is_external = runner.one("merge", _unite, ordered, vertices, code)
        return forest, KruskalStatistics(
            fully_external=is_external, scans=1, partitions=len(runs), settled_edges=0, open_edges=edges
        )
    results = runner.all("scan", _reduce_run, [Call((run, vertices, code), run.length) for run in runs])
    forests = [forest for forest, _ in results]
    statistics = KruskalStatistics(
        fully_external=any(own.fully_external for _, own in results),
        scans=max(own.scans or 0 for _, own in results),
        partitions=len(runs),
        settled_edges=0,
        open_edges=sum(run.length for run in forests),
    )
    return _merged(runner, forests, vertices, code), statistics


def _merged(runner: Runner, forests: list[Run], vertices: int, code: WeightCode) -> Run:
    if len(forests) == 1:
        return forests[0]
    forests = merge_in_tree(runner, "merge", _merge, forests, vertices, code)
    return runner.one("merge", _merge, forests, vertices, code, True)


def _reduce_run(task: Task, run: Run, vertices: int, code: WeightCode) -> tuple[Run, KruskalStatistics]:
    forest, statistics = forest_in_order(task.job, RunScanner(task.job, code, run, vertices), task.new_file())
    forest.file.finish()
    return forest, statistics


def _finished_in_order(task: Task, edges: Run) -> Run:
    ordered = in_order(task.job, edges, task.new_file())
    ordered.file.finish()
    return ordered


def _reduce(task: Task, file: File, code: WeightCode, rows: range, may_settle: bool) -> tuple[Run, Run]:
    """Returns the settled and the open edges, each in order. If `may_settle`, open ones end in their stand-ins."""
    job = task.job
    store = Store(job, file)
    forest, _ = forest_in_any_order(job, StoreScanner(job, code, store, rows))
    settled_file = task.new_file()
    if not may_settle:
        return Run.whole(settled_file.finish(), code.width), _finished_in_order(task, forest)

    forest = in_order(job, forest)
    border = job.budget.array(len(rows), np.uint8, "the border")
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


def _unite(task: Task, ordered: list[Run], vertices: int, code: WeightCode) -> tuple[Run, bool]:
    """Returns the forest of sorted runs, and whether the union-find array was too large for memory."""
    is_external = vertices > vertices_that_fit(task.job)
    return _merge(task, ordered, vertices, code), is_external


def _merge(task: Task, forests: list[Run], vertices: int, code: WeightCode, is_last: bool = False) -> Run:
    job = task.job
    width = forests[0].width
    if width == code.width and vertices > vertices_that_fit(job):
        edges = (records for run in forests for records in run.blocks(job.budget.block_rows))
        return _finished_in_order(task, spool(job, width, spanning_forest(job, edges, vertices, code)))
    if is_last:  # the stand-ins are no longer needed
        width = code.width
    kept = Components(job, vertices).forest_of(merge_runs(job, forests, job.budget.share(0.9)))
    return Run.shared(task, width, (records[:, :width] for records in kept))
