"""The exact forest by scans alone: Filter-Kruskal, after a contraction on disk if its array does not fit."""

from __future__ import annotations

from collections.abc import Iterator

from streammst.edges import Array
from streammst.forest.statistics import KruskalStatistics
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.kruskal.external import forest_by_contraction, has_contracted, vertices_that_fit
from streammst.solvers.kruskal.filtering import filter_kruskal
from streammst.solvers.kruskal.scanner import EdgeScanner
from streammst.spill.runs import Run
from streammst.spill.sort import in_order


def forest_in_order(
    job: Job, scanner: EdgeScanner, file: File, journal: Journal | None = None
) -> tuple[Run, KruskalStatistics]:
    """Write the forest of the scanner's edges, lightest first, to `file` or to one that the `journal` has begun."""
    journal = journal or Journal(job)
    if _filters(job, scanner, journal) and not scanner.gives_minima:  # then its edges are found in order
        forest, scans = filter_kruskal(job, scanner, file, journal)
        return forest, KruskalStatistics(scans=scans)
    forest, statistics = journal.once("unordered forest", lambda: forest_in_any_order(job, scanner, journal))
    return in_order(job, forest, file), statistics


def forest_in_any_order(
    job: Job, scanner: EdgeScanner, journal: Journal | None = None
) -> tuple[Run, KruskalStatistics]:
    journal = journal or Journal(job)
    if _filters(job, scanner, journal):
        forest, scans = filter_kruskal(job, scanner, journal.new_file(), journal)
        return forest, KruskalStatistics(scans=scans)

    def all_edges() -> Iterator[Array]:
        with job.phase("scan", scanner.size.edges):
            yield from scanner.crossing()

    forest = forest_by_contraction(job, all_edges(), scanner.size.vertices, scanner.code, scanner.least_bytes, journal)
    return forest, KruskalStatistics(fully_external=True, scans=1)


def _filters(job: Job, scanner: EdgeScanner, journal: Journal) -> bool:
    """Whether the array fits. Vertices that a run under a smaller cap has contracted stay so."""
    return scanner.size.vertices <= vertices_that_fit(job, scanner.least_bytes) and not has_contracted(journal)
