"""Making random graphs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, overload

from streammst import generators
from streammst.api.arguments import Arguments, Progress
from streammst.api.graphs import ingest
from streammst.api.parameters import with_shared_parameters
from streammst.forest.result import Edges
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike, check_destination
from streammst.writers.tables import TABLE_KINDS, Output, write_table


@overload
def generate(kind: str, output: None = None, **options: Any) -> Iterator[Edges]: ...
@overload
def generate(kind: str, output: PathLike, **options: Any) -> int: ...
@with_shared_parameters  # type: ignore[misc]  # the overloads only say what is returned
def generate(
    kind: str,
    output: PathLike | None = None,
    *,
    force: bool = False,
    scale: int | None = None,
    vertices: int | None = None,
    edges: int | None = None,
    probabilities: tuple[float, float, float] | None = None,
    rows: int | None = None,
    columns: int | None = None,
    max_weight: int | None = None,
    seed: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    progress: Progress | None = None,
) -> Iterator[Edges] | int:
    """Make a random graph. A seed always gives the same edges.

    Parameters
    ----------
    kind : {"rmat", "grid", "star", "complete"}
        Its shape.
    output : path, optional
        Write the edges here, as .txt, .tsv, .csv, .jsonl, .parquet, or a store (.h5).
    {force}
    scale : int, optional
        For R-MAT: there are 2^scale vertices.
    vertices : int, optional
        For R-MAT, a star or a complete graph: their number.
    edges : int, optional
        For R-MAT: how many are drawn, loops and repeats included. The default is 10 for each vertex.
    probabilities : tuple of three floats, optional
        For R-MAT: the chances of three of the four quadrants. The default is (0.45, 0.22, 0.22).
    rows, columns : int, optional
        For a grid: its height and its width, which by default is its height.
    max_weight : int, optional
        Weights are integers from 1 to this. The default is a million.
    seed : int, optional
        The default is 0.
    {limits}

    Returns
    -------
    iterator of Edges, or int
        Blocks of edges, or with `output` their number.

    Examples
    --------
    >>> [len(block.weight) for block in generate("grid", rows=2, columns=3)]
    [7]
    """
    arguments = Arguments(locals())
    recipe = generators.recipe(kind, arguments.those_of(generators.Shape))

    def blocks() -> Iterator[Edges]:
        with open_job(arguments.job_options(), lazy=True) as job:
            yield from (Edges(*block) for block in recipe.blocks(job))

    if output is None:
        return blocks()
    check_destination(output, force)
    table = Output.of(output, (*TABLE_KINDS, "hdf5"), force)
    if output == "-":
        table = table._replace(kind="tsv")
    with open_job(arguments.job_options()) as job:
        if table.kind == "hdf5":
            ingest(blocks(), output, force=force)
            return recipe.edges
        table.load_library(job)
        with job.phase("generate", recipe.edges):
            types = dict.fromkeys(Edges._fields, "int64")
            write_table(job, table, types, blocks(), header=table.kind == "csv")
    return recipe.edges
