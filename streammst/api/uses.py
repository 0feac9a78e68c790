"""Clustering and segmentation."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from streammst.analysis import clustering, segmentation
from streammst.analysis.clustering import Clustering, Cut
from streammst.analysis.segmentation import Picture, Segmentation
from streammst.api.arguments import ImplicitOptions, Options, SolveOptions, sources_of
from streammst.api.solving import find_solution
from streammst.bloom.settings import BloomSettings
from streammst.errors import UsageError
from streammst.forest.result import Forest, options_of, solution_of
from streammst.forest.solution import Solution
from streammst.runtime.job import Job, open_job
from streammst.runtime.publish import PathLike, check_destination, check_distinct
from streammst.solvers.planner import Method
from streammst.writers.tables import TABLE_KINDS, Output


def _forest_of(job: Job, solution: Solution) -> Forest:
    solution.facts |= job.usage()
    return Forest(job, solution)


def cluster(
    graph: object,
    output: PathLike | None = None,
    *,
    threshold: float | None = None,
    clusters: int | None = None,
    method: str = "auto",
    maximum: bool = False,
    repair: bool = False,
    force: bool = False,
    protect_formulas: bool = False,
    **options: Unpack[SolveOptions],
) -> Clustering:
    """Single-linkage clusters: cut the forest's edges above `threshold`, or enough to leave `clusters`.

    `graph` is a `Forest`, or anything that `solve` takes. With `maximum`, weights are similarities and
    the edges below `threshold` are cut. `output` gets the columns vertex and cluster.

    >>> cluster([("a", "b", 1), ("b", "c", 5), ("c", "d", 2)], clusters=2).labels.tolist()
    [0, 0, 1, 1]
    """
    chosen, cut = Options.of(options, SolveOptions), Cut(threshold, clusters)
    wanted = Method(method, maximum, repair, chosen.bloom)
    with open_job(options_of(graph) | chosen.job if isinstance(graph, Forest) else chosen.job) as job:
        table = None
        if output is not None:
            check_destination(
                output, force, solution_of(graph).inputs if isinstance(graph, Forest) else sources_of(graph)
            )
            table = Output.plan(job, output, TABLE_KINDS, force, protect_formulas)
        if not isinstance(graph, Forest):
            needs = partial(clustering.bytes_for, table)
            graph = _forest_of(job, find_solution(job, sources_of(graph), chosen, wanted, later_bytes=needs))
        if not graph.exact:
            job.warn(f"these clusters are approximate: each of {graph.skipped_vertices:,} skipped vertices is alone")
        result = clustering.cut_forest(job, graph, cut)
        if table is not None:
            clustering.write_clusters(job, table, result)
        return result


def segment(
    image: PathLike,
    output: PathLike | None = None,
    *,
    threshold: float = 100,
    labels: PathLike | None = None,
    compare: bool = False,
    method: str = "auto",
    repair: bool = False,
    force: bool = False,
    **options: Unpack[ImplicitOptions],
) -> Segmentation:
    """Segment a picture: pixels join their eight neighbours where the squared RGB distance is at most `threshold`.

    `output` gets the picture in each segment's mean colour, and `labels` (.npy) each pixel's segment.
    With `compare`, `output` shows the original, the exact segments and Bloom Prim's, side by side.
    """
    chosen, cut = Options.of(options, ImplicitOptions), Cut(threshold, None)
    methods = [Method(method, False, repair, chosen.bloom)] if not compare else []
    if compare:
        if method == "bloom":
            raise UsageError("--compare runs Bloom Prim beside an exact method; leave out --method bloom")
        methods = [Method("bloom", False, repair, chosen.bloom), Method(method, False, False, BloomSettings())]
    check_distinct(output, labels)
    for path in filter(None, (output, labels)):
        check_destination(path, force, [image])
    with open_job(chosen.job) as job:
        picture = Picture(job, image, panels=len(methods) + compare, output=output, labels=labels)
        counts: list[Any] = []
        for wanted in methods:
            result = None  # its array must go before the next is made
            forest = _forest_of(job, find_solution(job, [picture.edges()], chosen, wanted))
            result = segmentation.of_clusters(picture, clustering.cut_forest(job, forest, cut))
            picture.paint(result)
            counts.append((result.segments, forest.skipped_vertices))
        assert result is not None
        if not result.exact:
            job.warn(f"these segments are approximate: each of {result.skipped_pixels:,} skipped pixels is alone")
        picture.save(result, force)
        return replace(result, bloom_segments=counts[0][0], bloom_skipped_pixels=counts[0][1]) if compare else result
