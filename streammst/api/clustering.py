"""Finding clusters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from streammst.analysis.clustering import Clustering
from streammst.api.arguments import Arguments, ColumnNames, Progress, VertexListLike
from streammst.api.parameters import with_shared_parameters
from streammst.forest.result import record_usage
from streammst.readers.meaning.table import ColumnName, EndName
from streammst.route.steps import perform
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike


@with_shared_parameters
def cluster(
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
) -> Clustering:
    """Find single-linkage clusters, or HDBSCAN's.

    Give exactly one of `threshold`, `clusters`, `thresholds` and `min_cluster_size`. A `Forest` is cut as it is.

    Parameters
    ----------
    {graph}
    output : path, optional
        Also write each vertex's cluster here, as .csv, .tsv, .jsonl, .parquet or .arrow.
    {clustering}
    {maximum}
    {plot}
    {metadata}
    {protect_formulas}
    {force}
    {resume}
    {state}
    {reports}
    {method}
    {bloom}
    {reading}
    {workers}
    {limits}

    Returns
    -------
    Clustering

    Examples
    --------
    >>> cluster([("a", "b", 1), ("b", "c", 5), ("c", "d", 2)], clusters=2).labels.tolist()
    [0, 0, 1, 1]
    >>> [level["clusters"] for level in cluster([("a", "b", 1), ("b", "c", 5)], thresholds=[0, 1, 5]).levels]
    [3, 2, 1]
    """
    arguments = Arguments(locals())
    request = arguments.request(arguments.cluster_rule())
    inputs = arguments.inputs(graph)
    with open_job(arguments.job_options()) as job:
        result: Clustering = perform(job, inputs, request).clustering
        forest = result.forest
        if not forest.exact:
            job.warn(f"these clusters are approximate: each of {forest.skipped_vertices:,} skipped vertices is alone")
        if forest is not graph:
            record_usage(forest, job)
        return result
