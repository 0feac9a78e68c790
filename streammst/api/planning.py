"""Saying what a job would take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from streammst.api.arguments import Arguments, ColumnNames, Progress, VertexListLike
from streammst.api.parameters import with_shared_parameters
from streammst.readers.meaning.table import ColumnName, EndName
from streammst.route.explain import Plan, explain
from streammst.route.steps import planned
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike


@with_shared_parameters
def plan(
    graph: object,
    output: PathLike | None = None,
    *,
    threshold: float | None = None,
    clusters: int | None = None,
    thresholds: Sequence[float] | None = None,
    min_cluster_size: int | None = None,
    min_samples: int | None = None,
    cluster_selection_method: str | None = None,
    cluster_selection_epsilon: float | None = None,
    allow_single_cluster: bool = False,
    max_cluster_size: int | None = None,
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
    changes: PathLike | None = None,
    summary: PathLike | None = None,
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
) -> Plan:
    """Say how `solve` would go about a graph, and what that would take, without doing it.

    With a way to cluster, say the same of `cluster`. It takes every keyword of those two, and refuses what they would
    refuse, but a job that is too large for the cap is reported in `Plan.fits`. Nothing is written, and no cluster is
    started. An iterator loses its first rows.

    Parameters
    ----------
    {graph}
    output : path, optional
        The file that the job would write.
    {clustering}
    {maximum}
    {plot}
    {metadata}
    {protect_formulas}
    {force}
    {resume}
    {state}
    {keep_columns}
    {reports}
    {method}
    {bloom}
    {reading}
    {workers}
    {limits}

    Returns
    -------
    Plan

    Examples
    --------
    >>> [stage.name for stage in plan([(0, 1, 5), (1, 2, 3)], threshold=4).stages]
    ['ingest', 'solve', 'cut']
    """
    arguments = Arguments(locals())
    request = arguments.request(arguments.cluster_rule() if arguments.asks_for_clusters() else None)
    inputs = arguments.inputs(graph)
    with open_job(arguments.job_options()) as job, planned(job, inputs, request) as route:
        return explain(job, route)
