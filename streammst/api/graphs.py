"""Making and describing stores, and previewing inputs."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from streammst.api.arguments import Arguments, ColumnNames, Progress, VertexListLike
from streammst.api.parameters import with_shared_parameters
from streammst.api.states import StateInfo, describe_state
from streammst.readers.description import InputDescription
from streammst.readers.meaning.table import ColumnName, EndName
from streammst.readers.preview import Preview, preview_of
from streammst.readers.sources import name_of
from streammst.route.request import Request, Storing
from streammst.route.steps import perform
from streammst.runtime.inputs import open_input
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike, require_file
from streammst.store.layout import FORMAT_VERSION, Manifest
from streammst.store.reader import Store, is_state
from streammst.store.scan import check_chunks, check_structure
from streammst.writers.tables import misnames_a_store


@dataclass(frozen=True)
class StoreInfo(Manifest):
    """A store's description, as `ingest` and `info` return it.

    Attributes
    ----------
    vertices, edges : int
        The counts of the graph, without loops and parallel edges.
    weight_type : str
        The narrowest NumPy type that holds every weight.
    label_kind : str
        "integer" or "text".
    first_label : int or None
        The lowest label, if the labels are consecutive integers.
    duplicates : str
        The rule that reduced parallel edges.
    duplicates_dropped, duplicates_differing : int
        How many parallel edges went, and how many of those weighed more than the next lighter one.
    loops_dropped, lines_skipped : int
        How many loops and bad lines went.
    path : str
        The store's file.
    format_version, file_bytes : int
        Its format, and its size.
    checked : bool
        Whether all of it was read against its checksums.
    inputs : list of dict
        From `ingest`: what was understood of each input.
    """

    path: str
    format_version: int
    file_bytes: int
    checked: bool = False
    inputs: list[InputDescription] = field(default_factory=list)


@with_shared_parameters
def ingest(
    edges: object,
    output: PathLike,
    *,
    force: bool = False,
    resume: bool = False,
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
) -> StoreInfo:
    """Convert a graph into a store, for solving again and again.

    Parameters
    ----------
    edges : path, list of paths, or object
        Any graph that `solve` takes.
    output : path
        The store, which appears whole or not at all.
    {force}
    {resume}
    {reading}
    {workers}
    {limits}

    Returns
    -------
    StoreInfo

    Examples
    --------
    >>> import os, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     made = ingest([("a", "b", 1), ("b", "a", 5), ("b", "c", 2)], os.path.join(folder, "graph.h5"))
    >>> made.vertices, made.edges, made.duplicates_dropped
    (3, 2, 1)
    """
    arguments = Arguments(locals())
    request = Request(Storing(output), duplicates=duplicates, force=force, workers=arguments.workers(), resume=resume)
    inputs = arguments.inputs(edges)
    require_file(output)
    with open_job(arguments.job_options()) as job:
        report, file = perform(job, inputs, request)
        if misnames_a_store(output):
            job.warn(f"{output} is a plain HDF5 store, whatever its name says; .h5 would be clearer")
    return StoreInfo(
        **asdict(report.manifest),
        path=str(output),
        format_version=FORMAT_VERSION,
        file_bytes=file.size,
        inputs=report.inputs,
    )


@with_shared_parameters
def preview(
    graph: object,
    *,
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
    memory: int | str | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    progress: Progress | None = None,
) -> Preview:
    """Say how `solve` would read a graph, and why, from its first rows. An iterator loses those.

    Parameters
    ----------
    {graph}
    {reading}
    {limits}

    Returns
    -------
    Preview

    Examples
    --------
    >>> seen = preview([{"id": 1, "from_bus": 4, "to_bus": 7, "km": 2.5}])
    >>> [column["role"] for column in seen.columns], seen.edges
    ([None, 'source', 'target', 'weight'], [(4, 7, 2.5)])
    """
    arguments = Arguments(locals())
    Request(duplicates=duplicates)  # which refuses an unknown rule, as `solve` would
    inputs = arguments.inputs(graph)
    settings = replace(inputs.settings, is_part=len(inputs.parts) > 1)
    with open_job(arguments.job_options()) as job:
        return preview_of(job, inputs.parts, settings, inputs.options_of_vertex_files)


@with_shared_parameters
def info(
    graph: PathLike,
    *,
    check: bool = False,
    memory: int | str | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    progress: Progress | None = None,
) -> StoreInfo | StateInfo:
    """Describe a store or a state.

    Parameters
    ----------
    graph : path
        The store or the state.
    check : bool, default False
        Read all of it against its checksums, and check that a store's matrix is sorted, finite and symmetric.
    {limits}

    Returns
    -------
    StoreInfo or StateInfo

    Raises
    ------
    StoreError
        If the file is neither, or is damaged.

    Examples
    --------
    >>> import os, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = ingest([(0, 1, 0.5)], path := os.path.join(folder, "graph.h5"))
    ...     info(path, check=True).weight_type
    'float32'
    """
    with open_job(Arguments(locals()).job_options()) as job:
        file = open_input(graph)
        if is_state(file):
            return describe_state(job, file, check)
        store = Store(job, file)
        if check:
            check_chunks(job, store)
            check_structure(job, store)
    return StoreInfo(
        **asdict(store.manifest),
        path=name_of(graph),
        format_version=store.version,
        file_bytes=store.file.size,
        checked=check,
    )
