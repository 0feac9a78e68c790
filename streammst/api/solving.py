"""From any graph to its forest, by the route that suits what the graph is."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from streammst.api.arguments import Options, existing_store, runner_factory, store_of
from streammst.distributed.division import solve_in_tasks, solve_simple_in_tasks
from streammst.errors import UsageError
from streammst.forest.solution import Solution
from streammst.ingestion.pipeline import simplify
from streammst.readers.base import Reader
from streammst.readers.detect import Opened, open_reader
from streammst.readers.settings import Settings
from streammst.runtime.inputs import is_path, regular_size
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner, temporary_runner
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.dense.matrices import MatrixGraph
from streammst.solvers.dense.points import PointGraph
from streammst.solvers.planner import Method, make_plan
from streammst.solvers.reachability import solve_reachability
from streammst.solvers.solve import solve_simple, solve_store


def open_dense(runner: Runner, sources: list[Any], options: Options, rereads: bool = False) -> DenseGraph | None:
    """The matrix or the points that `sources` hold. If they hold edges, the first may be left in the list, opened.

    With `rereads`, a matrix from a pipe is kept in scratch.
    """
    job, settings = runner.job, replace(options.reading, is_part=len(sources) > 1)
    if not sources or (
        settings.kind in (None, "edges")
        and (len(sources) > 1 or (hasattr(sources[0], "dask") and not hasattr(sources[0], "shape")))
    ):
        return None
    reader = open_reader(job, sources[0], settings)
    if reader.reading.kind == "edges":
        if settings.kind not in (None, "edges"):
            raise UsageError(f"{reader.name} holds edges, and can't be read as {settings.kind}")
        if regular_size(sources[0]) is None:
            sources[0] = Opened(reader)
        else:
            reader.close()
        return None
    if reader.reading.kind == "points":
        sizes = [regular_size(source) for source in sources]
        return PointGraph(
            runner, _readers(reader, sources[1:], settings), None if None in sizes else sum(filter(None, sizes))
        )
    if len(sources) > 1:
        raise UsageError("a matrix comes in one file")
    if rereads:
        reader.make_rereadable()
    return MatrixGraph(runner, reader, options.duplicates is not None, sources[0] if regular_size(sources[0]) else None)


def _readers(first: Reader, sources: list[Any], settings: Settings) -> Iterator[Reader]:
    job, settings = first.job, replace(settings, reference=first.reading if first.table else None)
    yield first
    yield from (open_reader(job, source, settings) for source in sources)


def as_edges(job: Job, graph: DenseGraph, options: Options) -> tuple[list[Any], Options]:
    """For what needs all pairs on disk."""
    return [graph.as_blocks(job)], options._replace(reading=Settings())


def find_solution(
    job: Job,
    sources: list[Any],
    options: Options,
    method: Method,
    client: Any = None,
    later_bytes: Callable[[int], int] = lambda vertices: 0,
    min_samples: int = 1,
) -> Solution:
    """`later_bytes` is what the caller will need for so many vertices, so that a refusal comes before the solve.

    With `min_samples`, the weights are mutual reachabilities.
    """
    inputs, sources = list(filter(is_path, sources + options.vertices)), list(sources)
    with temporary_runner(job, runner_factory(client)) as runner:
        store = existing_store(job, sources, options)
        dense = None if store else open_dense(runner, sources, options, rereads=min_samples > 1)
        if dense and "diagonal" in dense.readings[0]["reasons"] and not method.maximum:
            job.warn(f"{dense.readings[0]['name']}: {dense.readings[0]['reasons']['diagonal']}; those need --maximum")
        # One pass can take the better of two halves. Any other rule has to bring them together, on disk.
        is_streamed = options.duplicates in (None, "max" if method.maximum else "min") and not (
            options.duplicates and min_samples > 1
        )
        if dense and method.name in ("auto", "kruskal") and (is_streamed or dense.kind == "points"):
            dense.require_room(job, method.maximum, later_bytes(dense.labels.count), min_samples)
            solution = dense.solve(runner, method.maximum, min_samples)
        else:
            sources, options = as_edges(job, dense, options) if dense else (sources, options)
            solution = _of_edges(runner, sources, store, options, method, client, later_bytes, min_samples)
            if dense:
                solution.facts |= dense.facts()
                solution.facts["ingest"]["inputs"] = dense.readings
        if options.vertices and "ingest" not in solution.facts:
            solution = with_vertices(runner, solution, options.vertices)
    solution.inputs = inputs
    return solution


def with_vertices(runner: Runner, solution: Solution, vertices: list[Any]) -> Solution:
    """The same forest, numbered among more vertices."""
    graph = simplify(
        Runner(runner.job, runner.folder, None, False),
        [solution.as_graph(runner.job), *vertices],
        Settings(),
        "min",
        solution.code.maximum,
    )
    return replace(solve_simple(runner.job, graph), graph_edges=solution.graph_edges, facts=solution.facts)


def _of_edges(
    runner: Runner,
    sources: list[Any],
    store: Any,
    options: Options,
    method: Method,
    client: Any,
    later_bytes: Callable[[int], int],
    min_samples: int,
) -> Solution:
    job = runner.job
    if store or method.name in ("prim", "bloom") or min_samples > 1:
        store, facts = store_of(runner, sources, options, method.maximum, store)
        if (size := later_bytes(store.vertices)) > job.budget.free:
            cap = max(job.budget.cap_for(size), make_plan(job, store, method).smallest_cap_bytes)
            raise job.budget.refusal(cap, "what is asked of this graph")
        if min_samples > 1:
            solution = solve_reachability(job, store, min_samples)
        else:
            solution = solve_in_tasks(runner, store, method.maximum) if client else solve_store(job, store, method)
    else:
        graph = simplify(
            runner, sources + options.vertices, options.reading, options.rule(method.maximum), method.maximum
        )
        job.budget.require(later_bytes(graph.labels.count), "what is asked of this graph")
        solution = solve_simple_in_tasks(runner, graph) if client else solve_simple(job, graph)
        facts = {"ingest": vars(graph.manifest) | {"inputs": graph.readings}}
    solution.facts |= facts
    return solution
