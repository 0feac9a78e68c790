"""From any graph to its forest, by the route that suits what the graph is."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from streammst.api.arguments import Options, existing_store, runner_factory, store_of
from streammst.distributed.division import solve_in_tasks, solve_simple_in_tasks
from streammst.forest.solution import Solution
from streammst.ingestion.pipeline import simplify
from streammst.runtime.inputs import is_path
from streammst.runtime.job import Job
from streammst.runtime.runner import temporary_runner
from streammst.solvers.planner import Method, make_plan
from streammst.solvers.solve import solve_simple, solve_store


def find_solution(
    job: Job,
    sources: list[Any],
    options: Options,
    method: Method,
    client: Any = None,
    later_bytes: Callable[[int], int] = lambda vertices: 0,
) -> Solution:
    """`later_bytes` is what the caller will need for so many vertices, so that a refusal comes before the solve."""
    with temporary_runner(job, runner_factory(client)) as runner:
        store = existing_store(job, sources, options)
        if store or method.name in ("prim", "bloom"):
            store, facts = store_of(runner, sources, options, method.maximum, store)
            if (size := later_bytes(store.vertices)) > job.budget.free:
                cap = max(job.budget.cap_for(size), make_plan(job, store, method).smallest_cap_bytes)
                raise job.budget.refusal(cap, "what is asked of this graph")
            solution = solve_in_tasks(runner, store, method.maximum) if client else solve_store(job, store, method)
        else:
            graph = simplify(runner, sources, options.reading, options.rule(method.maximum), method.maximum)
            job.budget.require(later_bytes(graph.labels.count), "what is asked of this graph")
            solution = solve_simple_in_tasks(runner, graph) if client else solve_simple(job, graph)
            facts = {"ingest": vars(graph.manifest) | {"inputs": graph.readings}}
    solution.facts |= facts
    solution.inputs = list(filter(is_path, sources))
    return solution
