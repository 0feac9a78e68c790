"""How a forest's clusters grow with the threshold, from one sweep of its edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.analysis.pictures.sketch import Merger
from streammst.edges import Array
from streammst.forest.solution import Solution
from streammst.runtime.job import Job

_EVEN_POINTS = 2000
_LATE_POINTS = 200  # more of them towards the end, where one edge changes most


class Growth(NamedTuple):
    """The first three are the points of two curves."""

    thresholds: Array
    clusters: Array
    largest: Array
    forks: Array  # the places of the edges that join the most on their smaller side
    largest_at_top: int  # with as many of the last edges cut

    @classmethod
    def of(cls, job: Job, solution: Solution, forks: int) -> Growth:
        vertices = solution.labels.count
        edges = solution.tree_edges
        steps = np.append(np.linspace(1, edges, _EVEN_POINTS), edges + 1 - np.geomspace(1, max(edges, 1), _LATE_POINTS))
        shown = np.unique(steps.astype(np.int64).clip(1)) - 1
        points = [np.empty((0, 3))]
        best = np.empty((0, 2), np.int64)  # (smaller side, place)
        start = 0
        largest = largest_at_top = 1
        for weights, met in Merger(job, solution).sweep(range(edges), vertices):
            places = np.arange(start, start + len(met))
            sizes = np.maximum.accumulate(met.sum(1).clip(largest))
            is_shown = np.isin(places, shown)
            points.append(np.stack([weights[is_shown], vertices - 1 - places[is_shown], sizes[is_shown]], 1))
            may_be_best = met[:, 0] >= (best[0, 0] if len(best) == forks else 0)
            best = np.concatenate([best, np.stack([met[may_be_best, 0], places[may_be_best]], 1)])
            best = best[np.lexsort(best.T[::-1])[-forks:]]
            largest_at_top = int(sizes[places < edges - forks].max(initial=largest_at_top))
            start += len(met)
            largest = int(sizes[-1])
        thresholds, clusters, largests = np.concatenate(points).T
        return cls(thresholds, clusters, largests, np.sort(best[:, 1]), largest_at_top)
