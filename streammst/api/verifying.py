"""Checking a forest that any tool has found."""

from __future__ import annotations

from typing import Any

from streammst.api.arguments import Arguments, ColumnNames, Progress, VertexListLike
from streammst.api.parameters import with_shared_parameters
from streammst.forest.verifier import Verdict
from streammst.readers.meaning.table import ColumnName, EndName
from streammst.route.inputs import parts_of
from streammst.route.request import Request, Verification
from streammst.route.steps import perform
from streammst.runtime.inputs import is_path
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike


@with_shared_parameters
def verify(
    graph: object,
    tree: object,
    *,
    maximum: bool = False,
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
) -> Verdict:
    """Check that `tree` is a minimum spanning forest of `graph`, by the cycle property.

    Only weights are compared, so any of several tied minima passes.

    Parameters
    ----------
    {graph}
    tree : path or object
        The claimed forest: edges by the graph's labels, with or without weights, in any form that `graph` may have.
        The keywords for reading do not apply to it.
    maximum : bool, default False
        Check that it is a maximum spanning forest.
    {reading}
    {workers}
    {limits}

    Returns
    -------
    Verdict
        It is true if the tree is right. Otherwise it names an offending edge.

    Examples
    --------
    >>> verify([(0, 1, 1), (1, 2, 5), (0, 2, 2)], [(0, 1), (1, 2)]).message
    "the graph's edge '0' - '2', of weight 2, could replace a heavier one"
    """
    arguments = Arguments(locals())
    inputs = arguments.inputs(graph)
    if is_path(tree):
        parts_of([*filter(is_path, inputs.parts), tree])  # the tree must exist, and only one input may be "-"
    request = Request(Verification(tree), maximum=maximum, duplicates=duplicates, workers=arguments.workers())
    with open_job(arguments.job_options()) as job:
        verdict: Verdict = perform(job, inputs, request)
        return verdict
