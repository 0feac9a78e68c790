"""Making and describing stores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Unpack, overload

from streammst import generators
from streammst.api.arguments import GraphOptions, Options, runner_factory, sources_of
from streammst.api.solving import as_edges, open_dense
from streammst.forest.result import Edges
from streammst.ingestion.pipeline import build_store
from streammst.readers.preview import Preview, preview_of
from streammst.runtime.inputs import open_input
from streammst.runtime.job import JobOptions, open_job
from streammst.runtime.journal import Journal
from streammst.runtime.publish import PathLike, check_destination, publish, require_file
from streammst.runtime.resume import resumable_runner
from streammst.store.layout import FORMAT_VERSION, Manifest
from streammst.store.reader import Store
from streammst.store.scan import check_chunks, check_structure
from streammst.writers.tables import TABLE_KINDS, Output, misnames_a_store, write_table


@dataclass(frozen=True)
class StoreInfo(Manifest):
    """A store's description. `inputs`, which only `ingest` fills, says what was understood of each input."""

    path: str
    format_version: int
    file_bytes: int
    checked: bool = False
    inputs: list[dict[str, Any]] = field(default_factory=list)


def ingest(
    edges: object,
    output: PathLike,
    *,
    force: bool = False,
    resume: bool = False,
    client: Any = None,
    **options: Unpack[GraphOptions],
) -> StoreInfo:
    """Convert a graph into a store, which appears at `output` whole or not at all.

    `edges` is a file, a folder, a list of those, `"-"`, an array, a tuple of columns, a SciPy sparse array,
    a table, a dict, a graph of NetworkX or igraph, or an iterable of edges or of blocks of them.
    With `resume`, an interrupted ingest goes on. With a Dask `client`, its workers do the work.
    """
    chosen, sources = Options.of(options, GraphOptions), sources_of(edges, client)
    require_file(output)
    check_destination(output, force, sources + chosen.vertices)
    rule = chosen.duplicates or "min"
    with (
        open_job(chosen.job) as job,
        resumable_runner(
            job, runner_factory(client), sources + chosen.vertices, (asdict(chosen.reading), rule), output, resume
        ) as runner,
        publish(output, force) as file,
    ):
        if misnames_a_store(output):
            job.warn(f"{output} will be a plain HDF5 store, whatever its name says; .h5 would be clearer")
        journal, runner.journal = runner.journal, Journal()  # a matrix's pairs are a stream, which can't be resumed
        dense = None if "width" in journal.results else open_dense(runner, sources, chosen)
        runner.journal = Journal() if dense else journal
        if dense:
            sources, chosen = as_edges(job, dense, chosen)
        manifest, readings = build_store(runner, sources + chosen.vertices, chosen.reading, rule, file)
        readings = dense.readings if dense else readings
    size = file.size
    return StoreInfo(
        **asdict(manifest), path=str(output), format_version=FORMAT_VERSION, file_bytes=size, inputs=readings
    )


def preview(graph: object, **options: Unpack[GraphOptions]) -> Preview:
    """Say how `solve` would read a graph, and why, from its first rows. An iterator loses those.

    >>> seen = preview([{"id": 1, "from_bus": 4, "to_bus": 7, "km": 2.5}])
    >>> [column["role"] for column in seen.columns], seen.edges
    ([None, 'source', 'target', 'weight'], [(4, 7, 2.5)])
    """
    chosen, sources = Options.of(options, GraphOptions), sources_of(graph)
    with open_job(chosen.job) as job:
        return preview_of(job, sources, replace(chosen.reading, is_part=len(sources) > 1))


def info(graph: PathLike, *, check: bool = False, **options: Unpack[JobOptions]) -> StoreInfo:
    """Describe a store. With `check`, read all of it, and raise `StoreError` if any of it is damaged."""
    with open_job(Options.of(options, JobOptions).job) as job:
        store = Store(job, open_input(graph))
        if check:
            check_chunks(job, store)
            check_structure(job, store)
    return StoreInfo(
        **asdict(store.manifest),
        path=str(graph),
        format_version=store.version,
        file_bytes=store.file.size,
        checked=check,
    )


class GenerateOptions(JobOptions, generators.Shape, total=False):
    pass


@overload
def generate(kind: str, output: None = None, **options: Unpack[GenerateOptions]) -> Iterator[Edges]: ...
@overload
def generate(kind: str, output: PathLike, *, force: bool = False, **options: Unpack[GenerateOptions]) -> int: ...
def generate(
    kind: str, output: PathLike | None = None, *, force: bool = False, **options: Unpack[GenerateOptions]
) -> Iterator[Edges] | int:
    """Make a random graph: "rmat", "grid", "star" or "complete". A seed always gives the same edges.

    Returns blocks of edges, or writes them to `output` and returns their number.

    >>> [len(block.weight) for block in generate("grid", rows=2, columns=3)]
    [7]
    """
    job_options = Options.of(options, GenerateOptions).job
    recipe = generators.recipe(kind, {name: value for name, value in options.items() if name not in job_options})

    def blocks() -> Iterator[Edges]:
        with open_job(job_options, lazy=True) as job:
            yield from (Edges(*block) for block in recipe.blocks(job))

    if output is None:
        return blocks()
    check_destination(output, force)
    with open_job(job_options) as job:
        table = Output.plan(job, output, (*TABLE_KINDS, "hdf5"), force)
        if table.kind == "hdf5":
            ingest(blocks(), output, force=force)
            return recipe.edges
        table = table._replace(kind="tsv") if output == "-" else table
        with job.phase("generate", recipe.edges):
            types = dict.fromkeys(Edges._fields, "int64")
            write_table(job, table, types, blocks(), header=table.kind == "csv")
    return recipe.edges
