"""Clustering and segmentation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from streammst.analysis import clustering, hdbscan, segmentation
from streammst.analysis.clustering import Clustering
from streammst.analysis.hdbscan import Density
from streammst.analysis.pictures import canvas
from streammst.analysis.pictures.dendrogram import draw_clusters
from streammst.analysis.segmentation import Picture, Segmentation
from streammst.api.arguments import ImplicitOptions, Options, SolveOptions, sources_of
from streammst.api.solving import find_solution, with_vertices
from streammst.bloom.settings import BloomSettings
from streammst.errors import UsageError
from streammst.forest.result import Forest, options_of, solution_of
from streammst.forest.solution import Solution
from streammst.runtime.job import Job, open_job
from streammst.runtime.publish import PathLike, check_outputs
from streammst.runtime.runner import temporary_runner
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
    thresholds: Sequence[float] | None = None,
    min_cluster_size: int | None = None,
    min_samples: int | None = None,
    cluster_selection_method: str | None = None,
    plot: PathLike | None = None,
    method: str = "auto",
    maximum: bool = False,
    repair: bool = False,
    force: bool = False,
    protect_formulas: bool = False,
    client: Any = None,
    **options: Unpack[SolveOptions],
) -> Clustering:
    """Single-linkage clusters at a `threshold`, at several `thresholds`, or so many `clusters`; or HDBSCAN's.

    `graph` is a `Forest`, or anything that `solve` takes. With `maximum`, weights are similarities and the edges
    below a threshold are cut. `min_cluster_size` asks for HDBSCAN, whose three keywords are scikit-learn's.

    >>> cluster([("a", "b", 1), ("b", "c", 5), ("c", "d", 2)], clusters=2).labels.tolist()
    [0, 0, 1, 1]
    >>> [level["clusters"] for level in cluster([("a", "b", 1), ("b", "c", 5)], thresholds=[0, 1, 5]).levels]
    [3, 2, 1]
    """
    chosen, is_forest = Options.of(options, SolveOptions), isinstance(graph, Forest)
    wanted = Method(method, graph.maximum if isinstance(graph, Forest) else maximum, repair, chosen.bloom)
    cuts = _cuts(threshold, thresholds, clusters, min_cluster_size)
    density = _density(min_cluster_size, min_samples, cluster_selection_method, wanted, is_forest)
    sources = solution_of(graph).inputs if isinstance(graph, Forest) else sources_of(graph, client)
    check_outputs([output, plot], force, sources + chosen.vertices)
    with open_job(options_of(graph) | chosen.job if isinstance(graph, Forest) else chosen.job) as job:
        table = None if output is None else Output.plan(job, output, TABLE_KINDS, force, protect_formulas)
        if plot is not None:
            canvas.prepare(job, plot)

        def needs(vertices: int) -> int:
            held, writing = (12 if density else 4) * vertices, table.working_bytes if table else 0
            return max(
                density.bytes_for(vertices) if density else 0, held + max(writing, canvas.bytes_for(plot, vertices))
            )

        if not isinstance(graph, Forest):
            samples = density.min_samples if density else 1
            graph = _forest_of(job, find_solution(job, sources, chosen, wanted, client, needs, samples))
        elif chosen.vertices:
            with temporary_runner(job) as runner:
                graph = Forest(job, with_vertices(runner, solution_of(graph), chosen.vertices))
        if not graph.exact:
            job.warn(f"these clusters are approximate: each of {graph.skipped_vertices:,} skipped vertices is alone")
        if thresholds is not None:
            result, columns = clustering.cut_at_each(job, graph, cuts)
        else:
            if density:
                result = hdbscan.find_clusters(job, graph, density)
            else:
                result = clustering.cut_into(job, graph, clusters) if clusters else clustering.cut_at(job, graph, *cuts)
            columns = clustering.columns_of(result)
        if table is not None:
            clustering.write_clusters(job, table, result, columns)
        if plot is not None:
            draw_clusters(job, result, columns, cuts, plot, force)
        return result


def _cuts(threshold: float | None, thresholds: Any, clusters: int | None, min_cluster_size: int | None) -> list[float]:
    """The thresholds that are asked for, if any."""
    if sum(way is not None for way in (threshold, thresholds, clusters, min_cluster_size)) != 1:
        raise UsageError("give either --threshold, --thresholds, --clusters or --min-cluster-size")
    if clusters is not None and clusters < 1:
        raise UsageError(f"--clusters must be at least 1, not {clusters}")
    if threshold is None and thresholds is None:
        return []
    given: Any = [threshold] if thresholds is None else thresholds
    cuts: list[float] = [cut.item() if isinstance(cut, np.generic) else cut for cut in given]
    clustering.check_thresholds(cuts)
    return cuts


def _density(
    size: int | None, samples: int | None, selection: str | None, method: Method, is_forest: bool
) -> Density | None:
    if size is None:
        if samples is not None or selection is not None:
            raise UsageError("--min-samples and --cluster-selection-method belong to HDBSCAN; add --min-cluster-size")
        return None
    density = Density(size, size if samples is None else samples, selection or "eom")
    if method.maximum or method.name in ("prim", "bloom"):
        raise UsageError("HDBSCAN takes distances, and has a method of its own; leave out --maximum and --method")
    if is_forest and density.min_samples > 1:
        raise UsageError("a forest lacks the neighbours that HDBSCAN counts; pass the graph, or min_samples=1")
    return density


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
    chosen = Options.of(options, ImplicitOptions)
    clustering.check_thresholds([threshold])
    methods = [Method(method, False, repair, chosen.bloom)] if not compare else []
    if compare:
        if method == "bloom":
            raise UsageError("--compare runs Bloom Prim beside an exact method; leave out --method bloom")
        methods = [Method("bloom", False, repair, chosen.bloom), Method(method, False, False, BloomSettings())]
    check_outputs([output, labels], force, [image])
    with open_job(chosen.job) as job:
        picture = Picture(job, image, panels=len(methods) + compare, output=output, labels=labels)
        counts: list[Any] = []
        for wanted in methods:
            result = None  # its array must go before the next is made
            forest = _forest_of(job, find_solution(job, [picture.edges()], chosen, wanted))
            result = segmentation.of_clusters(picture, clustering.cut_at(job, forest, threshold))
            picture.paint(result)
            counts.append((result.segments, forest.skipped_vertices))
        assert result is not None
        if not result.exact:
            job.warn(f"these segments are approximate: each of {result.skipped_pixels:,} skipped pixels is alone")
        picture.save(result, force)
        return replace(result, bloom_segments=counts[0][0], bloom_skipped_pixels=counts[0][1]) if compare else result
