"""Semi-external Filter-Kruskal: the union-find array is in memory, and the edges are only scanned.

Each scan takes the lightest edges that still cross between components, and unites them in order.
A store's first scan also takes each vertex's lightest edge, which needs no sorting. Where filtering stops
paying, the next scan takes all that is left and the sort spills, so there are at most four scans.
"""

from __future__ import annotations

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from streammst.edges import VERTEX
from streammst.forest.components import Components
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.kruskal.scanner import EVERYTHING, NOTHING, Bound, EdgeScanner
from streammst.spill.runs import Run
from streammst.spill.sort import Sorter, sorter_capacity

MAX_SCANS = 4
MIN_BATCH = 1 << 17
_SPARSE_DEGREE = 8
_SORT_OVER_SCAN = 12  # sorting and uniting an edge costs about as much as scanning so many entries


class Round(NamedTuple):
    """A scan: which it is, how far it takes edges, and about how many cross before it."""

    number: int = 0
    bound: Bound = NOTHING
    crossing: float = math.inf

    def following(self, scanner: EdgeScanner, components: int, capacity: float = math.inf) -> Round:
        """Plan the next scan, for a sort that has room for `capacity` edges."""
        number = self.number + 1
        size = scanner.size
        if number == 1 and size.edges <= MIN_BATCH:
            return Round(number, EVERYTHING, size.edges)
        sample = scanner.sample()
        has_minima = number == 1 and scanner.gives_minima
        crossing = float(sample.counts.sum())
        # So many edges usually join most components into one. The rows' lightest help.
        enough = size.rows * 4 // 5 if has_minima else min(2 * components, size.rows)
        batch = max(MIN_BATCH, enough)
        # Spilling is avoided only if the scans can still take enough, or else the last would have to sort everything.
        if capacity * (MAX_SCANS - 1) >= batch:
            batch = int(min(capacity, batch))
        if number == 1:
            take_all = crossing <= (MIN_BATCH if has_minima else 3 * batch // 2)
        else:
            is_stalled = number > 2 and crossing > self.crossing / 2
            take_all = number >= MAX_SCANS or is_stalled or crossing <= max(3 * batch, size.entries / _SORT_OVER_SCAN)
        if take_all:
            return Round(number, EVERYTHING, crossing)
        if has_minima and size.entries <= _SPARSE_DEGREE * size.rows:
            return Round(number, NOTHING, crossing)  # the lightest edges are mostly those that each vertex gives anyway
        return Round(number, sample.bound_of(batch), crossing)


class _Progress(NamedTuple):
    """Any part of the forest is a place to go on from. Its components are saved beside this."""

    forest: File
    components: int
    scan: Round


def filter_kruskal(job: Job, scanner: EdgeScanner, file: File, journal: Journal) -> tuple[Run, int]:
    """Return the forest of the scanner's edges, and the number of scans that it took.

    It is in order unless the scanner gives minima. It goes to `file`, unless the journal has its beginning in another.
    """
    size = scanner.size
    width = scanner.code.width
    components = Components(job, size.vertices)
    share = min(scanner.sorting_share(), 9 * width * size.entries)
    scan = Round()
    checkpoint = Checkpoint[_Progress](journal, "filtering")
    if saved := checkpoint.state:
        checkpoint.load(components.parent)
        components.count = saved.components
        file = saved.forest.reopened()
        scan = saved.scan._replace(bound=NOTHING)  # it may not have united all that it took

    while scan.bound != EVERYTHING and components.count > 1:
        if scan.number:
            scanner.use_roots(components.roots())
        scan = scan.following(scanner, components.count, sorter_capacity(share, width) * 9 // 10)
        sorter = Sorter(job, width, share)
        with job.phase("scan", size.edges):
            if scan.number == 1:
                for light, minima in scanner.first_scan(scan.bound, components.sift):
                    sorter.add(light)
                    file.append(components.unite(*minima))
            else:
                sorter.extend(scanner.crossing(scan.bound))
        with job.phase("unite", sorter.count):
            # The first block is empty, so that there is a chance to save even if the scan took nothing.
            for edges in chain([np.empty(0, VERTEX)], components.forest_of(sorter.sorted())):
                file.append(edges)
                if checkpoint.is_due:
                    checkpoint.save(_Progress(file, components.count, scan), components.parent)
        del sorter
    scanner.use_roots(np.empty(0, VERTEX))
    return Run.whole(file, width), scan.number
