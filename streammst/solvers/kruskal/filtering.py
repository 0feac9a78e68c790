"""Semi-external Filter-Kruskal: the union-find array is in memory, and the edges are only scanned.

Each scan takes the lightest edges that still cross between components, and unites them in order.
A store's first scan also takes each vertex's lightest edge, which needs no sorting. Where filtering stops
paying, the next scan takes all that is left and the sort spills, so there are at most four scans.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammst.edges import VERTEX, Array
from streammst.forest.components import Components
from streammst.runtime.job import Job
from streammst.solvers.kruskal.scanner import EVERYTHING, NOTHING, Bound, EdgeScanner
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
            take_all = number == MAX_SCANS or is_stalled or crossing <= max(3 * batch, size.entries / _SORT_OVER_SCAN)
        if take_all:
            return Round(number, EVERYTHING, crossing)
        if has_minima and size.entries <= _SPARSE_DEGREE * size.rows:
            return Round(number, NOTHING, crossing)  # the lightest edges are mostly those that each vertex gives anyway
        return Round(number, sample.bound_of(batch), crossing)


class FilterKruskal:
    def __init__(self, job: Job, scanner: EdgeScanner) -> None:
        self._job = job
        self._scanner = scanner
        self.scans = 0  # so far

    def edges(self) -> Iterator[Array]:
        """Yield the forest of the scanner's edges. It is in order unless the scanner gives minima."""
        job = self._job
        scanner = self._scanner
        size = scanner.size
        width = scanner.code.width
        components = Components(job, size.vertices)
        share = min(scanner.sorting_share(), 9 * width * size.entries)
        scan = Round()
        while scan.bound != EVERYTHING and components.count > 1:
            if scan.number:
                scanner.use_roots(components.roots())
            scan = scan.following(scanner, components.count, sorter_capacity(share, width) * 9 // 10)
            self.scans = scan.number
            sorter = Sorter(job, width, share)
            with job.phase("scan", size.edges):
                if scan.number == 1:
                    for light, minima in scanner.first_scan(scan.bound, components.sift):
                        sorter.add(light)
                        yield components.unite(*minima)
                else:
                    sorter.extend(scanner.crossing(scan.bound))
            with job.phase("unite", sorter.count):
                yield from components.forest_of(sorter.sorted())
            del sorter
        scanner.use_roots(np.empty(0, VERTEX))
