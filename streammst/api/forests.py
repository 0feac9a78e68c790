"""Finding, planning and checking forests."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, Unpack

import numpy as np

from streammst.analysis.pictures import canvas
from streammst.analysis.pictures.tree import draw_tree
from streammst.api.arguments import (
    GraphOptions,
    ImplicitOptions,
    Options,
    SolveOptions,
    existing_store,
    sources_of,
    store_of,
)
from streammst.api.solving import as_edges, find_solution, open_dense
from streammst.edges import Array, slices
from streammst.errors import StoreError, UsageError
from streammst.forest import output as forest_output
from streammst.forest.output import OUTPUT_KINDS
from streammst.forest.result import Forest, solution_of
from streammst.forest.verifier import Unstored, Verdict, verify_forest
from streammst.runtime.inputs import is_path
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike, check_outputs
from streammst.runtime.runner import Runner, temporary_runner
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.planner import Method, Plan, make_plan, plan_dense
from streammst.solvers.prim.implicit import ImplicitTree, Label
from streammst.store.reader import Store
from streammst.writers.tables import Output


def solve(
    graph: object,
    output: PathLike | None = None,
    *,
    method: str = "auto",
    maximum: bool = False,
    repair: bool = False,
    force: bool = False,
    protect_formulas: bool = False,
    client: Any = None,
    plot: PathLike | None = None,
    **options: Unpack[SolveOptions],
) -> Forest:
    """Find the minimum spanning forest of a store, a matrix, points, or anything that `ingest` takes.

    "auto", "kruskal" and "prim" are exact, and give the same edges. "bloom" may skip vertices,
    unless `repair` is set. With `output`, the forest is also written, as by `Forest.write`,
    and with `plot` it is drawn.

        a --1-- b          a --1-- b
        |       |    ->    |
        2-- c --5          2-- c

    >>> solve([("a", "b", 1), ("b", "c", 5), ("a", "c", 2)]).to_numpy().target.tolist()
    ['b', 'c']
    """
    chosen, sources = Options.of(options, SolveOptions), sources_of(graph, client)
    wanted = Method(method, maximum, repair, chosen.bloom)
    if client is not None and method in ("prim", "bloom"):
        raise UsageError(f"--method {method} is sequential, so a cluster can't help it; use --method auto")
    check_outputs([output, plot], force, sources + chosen.vertices)
    with open_job(chosen.job) as job:
        table = None if output is None else Output.plan(job, output, OUTPUT_KINDS, force, protect_formulas)
        if plot is not None:
            canvas.prepare(job, plot)

        def needs(vertices: int) -> int:
            return max(forest_output.bytes_for(table, vertices), canvas.bytes_for(plot, vertices))

        solution = find_solution(job, sources, chosen, wanted, client, needs)
        forest = Forest(job, solution)
        if not forest.exact:
            job.warn(
                f"this forest is approximate: the Bloom filter skipped {forest.skipped_vertices:,} of "
                f"{forest.vertices:,} vertices. For the exact one, add --repair or use --method auto"
            )
        if table is not None:
            forest_output.write_forest(job, solution, table)
        if plot is not None:
            draw_tree(job, forest, plot, force)
        solution.facts |= job.usage()
        return forest


def plan(graph: object, *, method: str = "auto", repair: bool = False, **options: Unpack[SolveOptions]) -> Plan:
    """Say how `solve` would go about a store, a matrix or points, and what it would take, without solving it."""
    chosen, sources = Options.of(options, SolveOptions), sources_of(graph)
    with open_job(chosen.job) as job, temporary_runner(job) as runner:
        if store := existing_store(job, sources, chosen):
            return make_plan(job, store, Method(method, False, repair, chosen.bloom))
        if dense := None if method in ("prim", "bloom") else open_dense(runner, sources, chosen):
            return plan_dense(job, dense)
        name = graph if is_path(graph) else "this graph"
        raise StoreError(f"{name} is not a streammst store; make one with: streammst ingest EDGES -o graph.h5")


def verify(graph: object, tree: object, *, maximum: bool = False, **options: Unpack[GraphOptions]) -> Verdict:
    """Check that `tree` is a minimum spanning forest of `graph`, by the cycle property.

    Both may be anything that `ingest` takes, and `tree` also a `Forest`. The options for reading apply to `graph`.

    >>> verify([(0, 1, 1), (1, 2, 5), (0, 2, 2)], [(0, 1), (1, 2)]).message
    "the graph's edge '0' - '2', of weight 2, could replace a heavier one"
    """
    chosen = Options.of(options, GraphOptions)
    if is_path(tree):
        sources_of([*filter(is_path, sources_of(graph)), tree])  # both must exist, and only one be "-"
    with open_job(chosen.job) as job, temporary_runner(job) as runner:
        sources, claimed = sources_of(graph), solution_of(tree).labelled(job) if isinstance(tree, Forest) else tree
        store = existing_store(job, sources, chosen)
        dense = None if store else open_dense(runner, sources, chosen, rereads=True)
        if dense and chosen.duplicates is None:
            return verify_forest(runner, _unstored(runner, dense, maximum), claimed, maximum)
        sources, chosen = as_edges(job, dense, chosen) if dense else (sources, chosen)
        return verify_forest(runner, store_of(runner, sources, chosen, maximum, store)[0], claimed, maximum)


def _unstored(runner: Runner, dense: DenseGraph, maximum: bool) -> Unstored:
    job = runner.job
    dense.require_room(job, maximum)

    def store_with(ends: Array) -> Store:
        solution, weights = dense.solve(runner, maximum), dense.weights_between(job, ends)
        ends, weights = ends[np.isfinite(weights)], weights[np.isfinite(weights)].astype(solution.code.dtype)
        pairs = ((ends[piece, 0], ends[piece, 1], weights[piece]) for piece in slices(len(ends), job.budget.block_rows))
        blocks = dense.as_blocks(job, chain(solution.numbered(job), pairs))
        return store_of(runner, [blocks], Options.of({}, GraphOptions), maximum, None)[0]

    return Unstored(dense.readings[0]["name"], dense.labels, store_with)


def solve_implicit(
    neighbors: Callable[[Label], Iterable[tuple[Label, float]]],
    start: Label,
    *,
    maximum: bool = False,
    **options: Unpack[ImplicitOptions],
) -> ImplicitTree[Label]:
    """Grow Bloom Prim's tree from `start`, over a graph that only a callback knows.

    `neighbors(label)` gives (neighbour, weight) pairs, and must list each edge from both ends. The
    filter is adaptive unless `expected_vertices` or `bits` fixes it. Edges come as they are found.

    >>> list(solve_implicit(lambda n: [(m, n + m) for m in (n - 1, n + 1) if 0 <= m < 4], 0))
    [(0, 1, 1), (1, 2, 3), (2, 3, 5)]
    """
    chosen = Options.of(options, ImplicitOptions)
    return ImplicitTree(neighbors, start, maximum, chosen.bloom, chosen.job)
