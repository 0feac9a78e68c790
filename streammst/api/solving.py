"""Finding forests."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from streammst.api.arguments import Arguments, ColumnNames, Progress, VertexListLike
from streammst.api.parameters import with_shared_parameters
from streammst.bloom.settings import BloomSettings
from streammst.forest.result import Forest, record_usage
from streammst.readers.meaning.table import ColumnName, EndName
from streammst.route.steps import perform
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike
from streammst.solvers.prim.implicit import ImplicitTree, Label


@with_shared_parameters
def solve(
    graph: object,
    output: PathLike | None = None,
    *,
    maximum: bool = False,
    plot: PathLike | None = None,
    metadata: object = None,
    metadata_label: ColumnName | None = None,
    color_by: ColumnName | None = None,
    protect_formulas: bool = False,
    force: bool = False,
    resume: bool = False,
    state: PathLike | None = None,
    remove: VertexListLike | None = None,
    keep_columns: ColumnNames | None = None,
    method: str = "auto",
    repair: bool = False,
    error_rate: float | None = None,
    bits: int | None = None,
    hashes: int | None = None,
    expected_vertices: int | None = None,
    adaptive: bool = False,
    max_error_rate: float | None = None,
    seed: int | None = None,
    format: str | None = None,
    kind: str | None = None,
    metric: str | None = None,
    columns: ColumnNames | None = None,
    label: ColumnName | None = None,
    source: EndName | None = None,
    target: EndName | None = None,
    weight: ColumnName | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    group: str | None = None,
    sheet: int | str | None = None,
    missing: str | None = None,
    min_call_rate: float | None = None,
    min_locus_rate: float | None = None,
    vertex_list: VertexListLike | None = None,
    duplicates: str | None = None,
    on_bad_line: str = "error",
    client: Any = None,
    scheduler: str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    progress: Progress | None = None,
) -> Forest:
    """Find the minimum spanning forest of a graph, inside a memory cap.

    Edges are ordered by weight, then by their lower end, then by their higher one, and vertices by label.
    So the forest is unique, and every exact method, cap and form of the input gives the same edges.

        a --1-- b          a --1-- b
        |       |    ->    |
        2-- c --5          2-- c

    Parameters
    ----------
    {graph}
    output : path, optional
        Also write the forest here, as `Forest.write` does.
    {maximum}
    {plot}
    {metadata}
    {protect_formulas}
    {force}
    {resume}
    {state}
    {keep_columns}
    {method}
    {bloom}
    {reading}
    {workers}
    {limits}

    Returns
    -------
    Forest
        Its edges wait in scratch, so it may be larger than the cap.

    Raises
    ------
    UsageError
        If the options make no sense together, or for this input.
    InputError
        If the input can't be read as a graph, or could mean several.
    MemoryCapError
        If the job does not fit. Its `needed_bytes` is a cap that would do.

    Examples
    --------
    >>> solve([("a", "b", 1), ("b", "c", 5), ("a", "c", 2)]).to_numpy().target.tolist()
    ['b', 'c']
    """
    arguments = Arguments(locals())
    request = arguments.request()
    inputs = arguments.inputs(graph)
    with open_job(arguments.job_options()) as job:
        forest: Forest = perform(job, inputs, request)
        if not forest.exact:
            job.warn(
                f"this forest is approximate: the Bloom filter skipped {forest.skipped_vertices:,} of "
                f"{forest.vertices:,} vertices. For the exact one, add --repair or use --method auto"
            )
        record_usage(forest, job)
        return forest


@with_shared_parameters
def solve_implicit(
    neighbors: Callable[[Label], Iterable[tuple[Label, float]]],
    start: Label,
    *,
    maximum: bool = False,
    error_rate: float | None = None,
    bits: int | None = None,
    hashes: int | None = None,
    expected_vertices: int | None = None,
    adaptive: bool = False,
    max_error_rate: float | None = None,
    seed: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    progress: Progress | None = None,
) -> ImplicitTree[Label]:
    """Grow Bloom Prim's tree over a graph that only a callback knows.

    The filter is adaptive unless `expected_vertices` or `bits` fixes it.

    Parameters
    ----------
    neighbors : callable
        Given a label, it gives pairs of a neighbour and a weight. It must list each edge from both ends.
    start : int, float, str, bytes or tuple
        The vertex to grow the tree from.
    maximum : bool, default False
        Grow the maximum spanning tree.
    {bloom}
    {limits}

    Returns
    -------
    ImplicitTree
        An iterator of edges (parent, child, weight), which come as they are found.

    Examples
    --------
    >>> list(solve_implicit(lambda n: [(m, n + m) for m in (n - 1, n + 1) if 0 <= m < 4], 0))
    [(0, 1, 1), (1, 2, 3), (2, 3, 5)]
    """
    arguments = Arguments(locals())
    return ImplicitTree(neighbors, start, maximum, arguments.those_of(BloomSettings), arguments.job_options())
