"""The exact forest by scans alone: Filter-Kruskal, after a contraction on disk if its array does not fit."""

from __future__ import annotations

from collections.abc import Iterator

from streammst.edges import Array
from streammst.forest.statistics import KruskalStatistics
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.solvers.kruskal.external import spanning_forest, vertices_that_fit
from streammst.solvers.kruskal.filtering import FilterKruskal
from streammst.solvers.kruskal.scanner import EdgeScanner
from streammst.spill.runs import Run, spool
from streammst.spill.sort import in_order


def forest_in_order(job: Job, scanner: EdgeScanner, file: File) -> tuple[Run, KruskalStatistics]:
    """Write the forest of the scanner's edges to `file`, lightest first."""
    if _fits(job, scanner) and not scanner.gives_minima:  # then its edges are found in order
        kruskal = FilterKruskal(job, scanner)
        forest = Run.write(file, scanner.code.width, kruskal.edges())
        return forest, KruskalStatistics(scans=kruskal.scans)
    forest, statistics = forest_in_any_order(job, scanner)
    return in_order(job, forest, file), statistics


def forest_in_any_order(job: Job, scanner: EdgeScanner) -> tuple[Run, KruskalStatistics]:
    width = scanner.code.width
    if _fits(job, scanner):
        kruskal = FilterKruskal(job, scanner)
        forest = spool(job, width, kruskal.edges())
        return forest, KruskalStatistics(scans=kruskal.scans)

    def all_edges() -> Iterator[Array]:
        with job.phase("scan", scanner.size.edges):
            yield from scanner.crossing()

    edges = spanning_forest(job, all_edges(), scanner.size.vertices, scanner.code, scanner.least_bytes)
    return spool(job, width, edges), KruskalStatistics(fully_external=True, scans=1)


def _fits(job: Job, scanner: EdgeScanner) -> bool:
    return scanner.size.vertices <= vertices_that_fit(job, scanner.least_bytes)
