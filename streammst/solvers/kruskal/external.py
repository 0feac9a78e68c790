"""The minimum forest of edges on disk, when even the union-find array may not fit.

Vertices are then removed until it does, as `contraction.py` describes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from streammst.edges import Array
from streammst.forest.components import Components
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.runtime.system import trim_allocator
from streammst.solvers.kruskal.contraction import contract
from streammst.spill.runs import Run
from streammst.spill.sort import MIN_SORT_BYTES, Sorter
from streammst.weights import WeightCode


class _Contraction(NamedTuple):
    kept: int  # vertices
    forest: File  # an edge for each removed vertex that has one
    survivors: File  # the edges among the kept vertices, in order, each followed by its new ends


def vertices_that_fit(job: Job, beside: int = 0) -> int:
    """Return how many vertices the union-find array can have, beside a sort and `beside` more bytes."""
    return max(1, min(job.budget.share(0.92), job.budget.free - beside - MIN_SORT_BYTES) // 4)


def spanning_forest(
    job: Job, edges: Iterable[Array], vertices: int, code: WeightCode, beside: int = 0
) -> Iterator[Array]:
    """Yield the minimum forest's edges, in no order. Producing `edges` may take `beside` bytes of the budget."""
    trim_allocator()  # what the step before has freed must leave the process before this one takes the whole budget
    if vertices <= vertices_that_fit(job, beside):
        yield from _kruskal(job, edges, vertices, code.width, beside)
        return
    yield from forest_by_contraction(job, edges, vertices, code, beside, Journal(job)).blocks(job.budget.block_rows)


def has_contracted(journal: Journal) -> bool:
    return "contraction" in journal


def forest_by_contraction(
    job: Job, edges: Iterable[Array], vertices: int, code: WeightCode, beside: int, journal: Journal
) -> Run:
    """As `spanning_forest`, for vertices that do not fit. A contraction that the journal has is not repeated."""
    contraction: _Contraction | None = journal.get("contraction")
    if contraction and contraction.kept <= vertices_that_fit(job):
        file = contraction.forest.reopened()
    else:
        kept = min(vertices, max(1, vertices_that_fit(job) * 5 // 6))
        contraction = _Contraction(kept, journal.new_file(), journal.new_file())
        contract(job, edges, vertices, kept, code.width, beside, contraction.forest, contraction.survivors)
        journal.record("contraction", contraction)
        file = contraction.forest
    survivors = Run.whole(contraction.survivors, code.width + 2)
    with job.phase("unite", survivors.length):
        for records in Components(job, contraction.kept).forest_of(survivors.blocks(job.budget.block_rows)):
            file.append(records[:, : code.width])
    return Run.whole(file, code.width)


def _kruskal(job: Job, edges: Iterable[Array], vertices: int, width: int, beside: int) -> Iterator[Array]:
    """Sort the edges, and yield those that close no cycle."""
    components = Components(job, vertices)
    with job.phase("sort"):
        sorter = Sorter(job, width, min(job.budget.share(0.95), job.budget.free - beside))
        for records in edges:
            sorter.add(records)
            job.advance(len(records))
    with job.phase("unite", sorter.count):
        yield from components.forest_of(sorter.sorted())
