"""Semi-external Filter-Kruskal: the union-find array is in memory, and the store is only scanned.

Each scan takes the lightest edges that still cross between components, and unites them in order.
The first scan also takes each vertex's lightest edge, which needs no sorting. Where filtering stops
paying, the next scan takes all that is left and the sort spills, so there are at most four scans.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from streammst.edges import Array
from streammst.forest.components import Components
from streammst.runtime.job import Job
from streammst.solvers.kruskal.sieve import EVERYTHING, NOTHING, Bound, Sieve, giant_among
from streammst.spill.sort import Sorter, sorter_capacity
from streammst.store.reader import Store
from streammst.store.scan import entries_in
from streammst.weights import WeightCode

MAX_SCANS = 4
MIN_BATCH = 1 << 16
_SPARSE_DEGREE = 8
_SORT_OVER_SCAN = 12  # sorting and uniting an edge costs about as much as scanning so many entries


class Round(NamedTuple):
    """A scan: which it is, how far it takes edges, and about how many cross before it."""

    number: int = 0
    bound: Bound = NOTHING
    crossing: float = math.inf

    def following(self, sieve: Sieve, components: int, capacity: float = math.inf) -> Round:
        """Plan the next scan, for a sort that has room for `capacity` edges."""
        number, sample, entries = self.number + 1, sieve.sample(), entries_in(sieve.store, sieve.rows)
        crossing = float(sample.counts.sum())
        # So many edges usually join most components into one. In the first scan, the rows' lightest help.
        enough = len(sieve.rows) * 4 // 5 if number == 1 else min(2 * components, len(sieve.rows))
        batch = int(min(capacity, max(MIN_BATCH, enough)))
        if number == 1:
            take_all = crossing <= MIN_BATCH
        else:
            is_stalled = number > 2 and crossing > self.crossing / 2
            take_all = number == MAX_SCANS or is_stalled or crossing <= max(3 * batch, entries / _SORT_OVER_SCAN)
        if take_all:
            return Round(number, EVERYTHING, crossing)
        if number == 1 and entries <= _SPARSE_DEGREE * len(sieve.rows):
            return Round(number, NOTHING, crossing)  # the lightest edges are mostly those that each vertex gives anyway
        return Round(number, sample.bound_of(batch), crossing)


def filter_kruskal(job: Job, store: Store, code: WeightCode, rows: range, facts: dict[str, Any]) -> Iterator[Array]:
    """Yield, in no order, the forest of the edges from `rows` to higher vertices."""
    components, sieve, scan = Components(job, store.vertices), Sieve(job, store, code, rows), Round()
    share = sieve.sorting_share()
    while scan.bound != EVERYTHING and components.count > 1:
        if scan.number:
            sieve.roots = components.roots()
            sieve.giant = giant_among(sieve.roots) if len(rows) == store.vertices else -1
        scan = scan.following(sieve, components.count, sorter_capacity(share, code.width) * 9 // 10)
        sorter = Sorter(job, code.width, share)
        with job.phase("scan", entries_in(store, rows) // 2):
            if scan.number == 1:
                for light, minima in sieve.light_and_minima(scan.bound):
                    sorter.add(light)
                    yield components.unite(minima)
            else:
                sorter.extend(sieve.crossing(scan.bound))
        with job.phase("unite", sorter.count):
            yield from components.forest_of(sorter.sorted())
        del sorter
    facts["scans"] = scan.number
