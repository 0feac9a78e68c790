"""Filter-Kruskal as tasks, for graphs whose edges mostly cross any partition.

A partition of such a graph, taken alone, keeps nearly all its edges. So workers share a file that
gives each vertex's component, starting from those of `boruvka`. In each round they scan their rows,
drop the edges inside a component, and sort the rest. One task then unites those, and renumbers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from streammst.distributed import boruvka
from streammst.edges import VERTEX, Array
from streammst.forest.components import Components
from streammst.forest.statistics import KruskalStatistics
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.kruskal.filtering import Round
from streammst.solvers.kruskal.scanner import EVERYTHING, NOTHING
from streammst.solvers.kruskal.store_scanner import StoreScanner, giant_among
from streammst.spill.merging import merge_in_tree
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
    numbers: File  # each vertex's component
    components: int

    def scanner(self, job: Job) -> StoreScanner:
        store = Store(job, self.store)
        numbers = self.numbers.read_into(job.budget.array(store.vertices, VERTEX, "the components"), 0)
        return StoreScanner(job, self.code, store, range(store.vertices), giant_among(numbers), roots=numbers)

    def following(self, job: Job) -> Shared | None:
        if self.components <= 1:
            return None
        return self._replace(scan=self.scan.following(self.scanner(job), self.components))


def forest_in_rounds(runner: Runner, file: File, code: WeightCode, workers: int) -> tuple[list[Run], KruskalStatistics]:
    """Returns the forest as runs that are each in order."""
    first, stripes = runner.one("plan", _plan, file, code, _STRIPES * workers)
    shares = [stripes[i::workers] for i in range(workers)]
    vertices = stripes[-1].stop
    lightest = runner.all("scan 1", boruvka.take_lightest, [Call((file, code, first.bound, own)) for own in shares])
    targets = [own.targets for own in lightest]
    contracted = runner.all("contract", boruvka.contract, [Call((own, targets, vertices)) for own in lightest])
    forest = [run for _, runs in contracted for run in runs]
    shared = runner.one("renumber", _begin, file, code, first, [roots for roots, _ in contracted], vertices)
    settled_edges = sum(run.length for run in forest)
    open_edges = 0
    number = 1
    while shared:
        number = shared.scan.number
        sources = [own.light for own in lightest] if number == 1 else shares
        found = runner.all(f"scan {number}", _select, [Call((shared, source)) for source in sources])
        count = sum(run.length for run in chain(*found))
        open_edges += count
        if count > _WORTH_REDUCING * shared.components:
            found = merge_in_tree(runner, f"merge {number}", _reduce, found, shared)
        kept, shared = runner.one(f"unite {number}", _unite, found, shared)
        forest.append(kept)
        for run in chain(*found):
            run.file.delete()
    return forest, KruskalStatistics(
        scans=number, partitions=workers, settled_edges=settled_edges, open_edges=open_edges
    )


def _plan(task: Task, file: File, code: WeightCode, stripes: int) -> tuple[Round, list[range]]:
    store = Store(task.job, file)
    first = Round().following(StoreScanner(task.job, code, store, range(store.vertices)), store.vertices)
    return first, ranges_of(store, stripes)


def _begin(
    task: Task, file: File, code: WeightCode, first: Round, roots: list[boruvka.Striped], vertices: int
) -> Shared | None:
    shared = Shared(file, code, first, *boruvka.number_roots(task, roots, vertices))
    return shared.following(task.job) if first.bound == NOTHING else shared


def _sort_crossing(job: Job, shared: Shared, source: Run | list[range], file: File) -> Sorter:
    """Edges come from what the first scan took, or from stripes of the store. Each is followed by its components."""
    scanner = shared.scanner(job)
    if isinstance(source, Run):
        edges = source.blocks(job.budget.block_rows)
    else:
        edges = chain.from_iterable(replace(scanner, rows=rows).crossing(shared.scan.bound) for rows in source)
    sorter = Sorter(job, shared.code.width + 2, scanner.sorting_share(), file)
    return sorter.extend(boruvka.between(records, scanner.roots) for records in edges)


def _select(task: Task, shared: Shared, source: Run | list[range]) -> list[Run]:
    """Returns the round's edges as sorted runs, or their forest if that is much smaller."""
    job = task.job
    file = task.new_file()
    width = shared.code.width + 2
    sorter = _sort_crossing(job, shared, source, file)
    if sorter.count <= _WORTH_REDUCING * shared.components:
        runs = sorter.runs()
        file.finish()
        return runs
    forest = Run.shared(task, width, Components(job, shared.components).forest_of(sorter.sorted()))
    file.delete()
    return [forest]


def _forest_of(job: Job, components: Components, groups: list[list[Run]]) -> Iterator[Array]:
    return components.forest_of(merge_runs(job, list(chain(*groups)), job.budget.share(0.9)))


def _reduce(task: Task, groups: list[list[Run]], shared: Shared) -> list[Run]:
    components = Components(task.job, shared.components)
    return [Run.shared(task, shared.code.width + 2, _forest_of(task.job, components, groups))]


def _unite(task: Task, groups: list[list[Run]], shared: Shared) -> tuple[Run, Shared | None]:
    """Returns the edges that join the forest, and the next round if one is needed."""
    job = task.job
    components = Components(job, shared.components)
    width = shared.code.width
    kept = Run.shared(task, width, (records[:, :width] for records in _forest_of(job, components, groups)))
    if shared.scan.bound == EVERYTHING:
        return kept, None
    old = Run.whole(shared.numbers, 1).blocks(job.budget.block_rows)
    count = components.count
    renumbered = Run.shared(task, 1, map(components.numbers().take, old))
    del components  # the sample needs its room
    return kept, shared._replace(numbers=renumbered.file, components=count).following(job)
