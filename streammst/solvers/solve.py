"""Runs the method that the plan names, and leaves the forest's edges in order on disk."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from streammst.edges import Array
from streammst.forest.solution import Solution
from streammst.ingestion.pipeline import SimpleGraph
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.solvers.kruskal.external import spanning_forest, vertices_that_fit
from streammst.solvers.kruskal.filtering import filter_kruskal
from streammst.solvers.kruskal.scanner import EdgeScanner, RunScanner
from streammst.solvers.kruskal.store_scanner import StoreScanner
from streammst.solvers.planner import Method, make_plan
from streammst.solvers.prim.growth import grow_forest
from streammst.solvers.prim.recovery import edges_for_repair, marked_edges
from streammst.spill.runs import Run, spool
from streammst.spill.sort import in_order
from streammst.store.reader import Store
from streammst.weights import WeightCode


def solve_store(job: Job, store: Store, method: Method) -> Solution:
    plan, code = make_plan(job, store, method), WeightCode(store.data.dtype, method.maximum)
    if not plan.fits:
        raise job.budget.refusal(plan.smallest_cap_bytes, f"--method {plan.method} on this graph")
    job.require_space(
        plan.scratch_bytes if plan.fully_external else 8 * code.width * min(store.vertices, store.edges), "solving"
    )
    facts: dict[str, Any] = {"method": plan.method, "skipped_vertices": 0}
    if plan.method == "kruskal":
        forest = forest_in_order(
            job, StoreScanner(job, code, store, range(store.vertices)), facts, job.temporary_file()
        )
    else:
        forest = in_order(job, _by_prim(job, store, code, method, facts))
    return Solution([forest], code, store.labels(job), store.edges, facts)


def solve_simple(job: Job, graph: SimpleGraph) -> Solution:
    facts: dict[str, Any] = {"method": "kruskal", "skipped_vertices": 0}
    (run,) = graph.runs
    forest = forest_in_order(job, RunScanner(job, graph.code, run, graph.labels.count), facts, job.temporary_file())
    return Solution([forest], graph.code, graph.labels, run.length, facts)


def forest_in_order(job: Job, scanner: EdgeScanner, facts: dict[str, Any], file: File) -> Run:
    if scanner.gives_minima or not _fits(job, scanner):
        return in_order(job, spool(job, scanner.code.width, exact_forest(job, scanner, facts)), file)
    return Run.write(file, scanner.code.width, exact_forest(job, scanner, facts))


def _fits(job: Job, scanner: EdgeScanner) -> bool:
    return scanner.size.vertices <= vertices_that_fit(job, scanner.least_bytes)


def exact_forest(job: Job, scanner: EdgeScanner, facts: dict[str, Any]) -> Iterator[Array]:
    """Yield the forest of the scanner's edges, by scans alone."""
    if _fits(job, scanner):
        facts["fully_external"] = False
        yield from filter_kruskal(job, scanner, facts)
        return

    def all_edges() -> Iterator[Array]:
        with job.phase("scan", scanner.size.edges):
            yield from scanner.crossing()

    yield from spanning_forest(job, all_edges(), scanner.size.vertices, scanner.code, scanner.least_bytes)
    facts |= {"fully_external": True, "scans": 1}


def _by_prim(job: Job, store: Store, code: WeightCode, method: Method, facts: dict[str, Any]) -> Run:
    in_tree, found = grow_forest(job, store, code, method.bloom if method.name == "bloom" else None)
    facts |= found
    if method.repair:
        facts |= {"repaired_vertices": facts["skipped_vertices"], "skipped_vertices": 0}
    if not facts.get("repaired_vertices"):
        return spool(job, code.width, marked_edges(job, store, code, in_tree))
    candidates = spool(job, code.width, edges_for_repair(job, store, code, in_tree))
    del in_tree
    return spool(job, code.width, spanning_forest(job, candidates.blocks(job.budget.block_rows), store.vertices, code))
