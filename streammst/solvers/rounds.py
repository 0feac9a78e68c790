"""Filter-Kruskal as tasks, for graphs whose edges mostly cross any partition.

A partition of such a graph, taken alone, keeps nearly all its edges. So workers share the components
instead. In each round they scan their rows, drop what the components make useless, and sort the rest.
One task then unites those edges, about one for each vertex, and leaves the new components in a file.
"""

from __future__ import annotations

from itertools import chain
from typing import Any, NamedTuple

from streammst.files.file import File
from streammst.ingest.merging import merge_in_tree
from streammst.ingest.runner import Call, Runner, Task
from streammst.job import Job
from streammst.solvers.components import Components
from streammst.solvers.kruskal import Round
from streammst.solvers.sieve import EVERYTHING, Sieve
from streammst.spill.runs import Run
from streammst.spill.sort import Sorter, merge_runs
from streammst.store.reader import Store
from streammst.store.scan import ranges_of
from streammst.weights import WeightCode

_STRIPES = 8  # for each worker, since low rows have more edges to higher ones
_WORTH_REDUCING = 3  # edges for each component


class Shared(NamedTuple):
    """What the tasks of a round start from."""

    store: File
    code: WeightCode
    scan: Round
    vertices: int
    components: int
    roots: File | None = None
    giant: int = -1

    def load(self, job: Job) -> Components:
        return Components(job, self.vertices, (self.roots, self.components) if self.roots else None)


def forest_in_rounds(runner: Runner, file: File, code: WeightCode, workers: int, facts: dict[str, Any]) -> list[Run]:
    """Returns the forest as runs that are each in order."""
    shared: Shared | None
    shared, stripes = runner.one("plan", _begin, file, code, _STRIPES * workers)
    forest = []
    while shared:
        facts["scans"] = number = shared.scan.number
        found = runner.all(f"scan {number}", _select, [Call((shared, stripes[i::workers])) for i in range(workers)])
        if sum(run.length for run in chain(*found)) > _WORTH_REDUCING * shared.components:
            found = merge_in_tree(runner, f"merge {number}", _reduce, found, shared)
        kept, shared = runner.one(f"unite {number}", _unite, found, shared)
        forest.append(kept)
        for run in chain(*found):
            run.file.delete()
    return forest


def _begin(task: Task, file: File, code: WeightCode, stripes: int) -> tuple[Shared, list[range]]:
    store = Store(task.job, file)
    first = Round().following(Sieve(task.job, store, code, range(store.vertices)), store.vertices)
    return Shared(file, code, first, store.vertices, store.vertices), ranges_of(store, stripes)


def _select(task: Task, shared: Shared, stripes: list[range]) -> list[Run]:
    """Returns the round's edges in these rows as sorted runs, or their forest if that is much smaller."""
    job, components, file = task.job, shared.load(task.job), task.new_file()
    store, roots = Store(job, shared.store), components.roots()
    sieves = [Sieve(job, store, shared.code, rows, roots, shared.giant) for rows in stripes]
    sorter = Sorter(job, shared.code.width, sieves[0].sorting_share(), file)
    for sieve in sieves:
        if shared.scan.number == 1:  # a row's lightest edge closes no cycle, wherever it is sorted to
            sorter.extend(chain.from_iterable(sieve.light_and_minima(shared.scan.bound)))
        else:
            sorter.extend(sieve.crossing(shared.scan.bound))
    if sorter.count <= _WORTH_REDUCING * shared.components:
        runs = sorter.runs()
        file.finish()
        return runs
    forest = task.write_run(shared.code.width, components.forest_of(sorter.sorted()))
    file.delete()
    return [forest]


def _forest(task: Task, components: Components, groups: list[list[Run]], width: int) -> Run:
    edges = merge_runs(task.job, list(chain(*groups)), task.job.budget.share(0.9))
    return task.write_run(width, components.forest_of(edges))


def _reduce(task: Task, groups: list[list[Run]], shared: Shared) -> list[Run]:
    return [_forest(task, shared.load(task.job), groups, shared.code.width)]


def _unite(task: Task, groups: list[list[Run]], shared: Shared) -> tuple[Run, Shared | None]:
    """Returns the edges that join the forest, and the next round if one is needed."""
    job, components = task.job, shared.load(task.job)
    kept = _forest(task, components, groups, shared.code.width)
    if shared.scan.bound == EVERYTHING or components.count == 1:
        return kept, None
    sieve = Sieve(job, Store(job, shared.store), shared.code, range(shared.vertices))
    sieve.roots, sieve.giant, roots = components.roots(), components.giant(), task.new_file()
    roots.append(sieve.roots)
    scan = shared.scan.following(sieve, components.count)
    return kept, shared._replace(scan=scan, components=components.count, roots=roots.finish(), giant=sieve.giant)
