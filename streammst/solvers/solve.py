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
from streammst.solvers.kruskal.sieve import RunSieve, Sieve
from streammst.solvers.kruskal.store_sieve import StoreSieve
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
        forest = forest_in_order(job, StoreSieve(job, code, store, range(store.vertices)), facts, job.temporary_file())
    else:
        forest = in_order(job, _by_prim(job, store, code, method, facts))
    return Solution([forest], code, store.labels(job), store.edges, facts)


def solve_simple(job: Job, graph: SimpleGraph) -> Solution:
    facts: dict[str, Any] = {"method": "kruskal", "skipped_vertices": 0}
    (run,) = graph.runs
    forest = forest_in_order(job, RunSieve(job, graph.code, run, graph.labels.count), facts, job.temporary_file())
    return Solution([forest], graph.code, graph.labels, run.length, facts)


def forest_in_order(job: Job, sieve: Sieve, facts: dict[str, Any], file: File) -> Run:
    if sieve.gives_minima or not _fits(job, sieve):
        return in_order(job, spool(job, sieve.code.width, exact_forest(job, sieve, facts)), file)
    return Run.write(file, sieve.code.width, exact_forest(job, sieve, facts))


def _fits(job: Job, sieve: Sieve) -> bool:
    return sieve.size.vertices <= vertices_that_fit(job, sieve.least_bytes)


def exact_forest(job: Job, sieve: Sieve, facts: dict[str, Any]) -> Iterator[Array]:
    """Yield the forest of the sieve's edges, by scans alone."""
    if _fits(job, sieve):
        facts["fully_external"] = False
        yield from filter_kruskal(job, sieve, facts)
        return

    def all_edges() -> Iterator[Array]:
        with job.phase("scan", sieve.size.edges):
            yield from sieve.crossing()

    yield from spanning_forest(job, all_edges(), sieve.size.vertices, sieve.code, sieve.least_bytes)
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
