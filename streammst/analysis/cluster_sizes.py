"""Counts the members of each cluster, however many clusters there are."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammst.analysis import _external
from streammst.analysis.clustering import SavedLabels
from streammst.edges import VERTEX, Array, slices
from streammst.runtime.job import Job
from streammst.spill.bins import Bins


class Sizes(NamedTuple):
    clusters: int
    singletons: int
    largest: int


def sizes_of(job: Job, labels: SavedLabels, column: int, clusters: int, room: Array) -> Sizes:
    """Sum up the sizes of one column's clusters. They are counted in `room`, as many at a time as it holds."""
    singletons = 0
    largest = 0
    for sizes in _counted(job, labels, column, clusters, room):
        for piece in slices(len(sizes), 8 * job.budget.block_rows):
            singletons += int(np.count_nonzero(sizes[piece] == 1))
            largest = max(largest, int(sizes[piece].max()))
    return Sizes(clusters, singletons, largest)


def _counted(job: Job, labels: SavedLabels, column: int, clusters: int, room: Array) -> Iterator[Array]:
    """Yield the sizes of one range of clusters after another."""
    span = max(1, len(room))
    later = Bins(job, clusters, span) if clusters > span else None
    sizes = room[:clusters]
    sizes[:] = 0
    for piece in slices(labels.shape[0], job.budget.block_rows):
        beyond = np.empty((piece.stop - piece.start, 2), VERTEX)
        count = _external.count_labels(sizes, labels.read(column, piece), beyond)
        if later:
            later.add(beyond[:count])
        job.check()
    yield sizes
    for first in range(span, clusters, span):
        assert later
        sizes = room[: clusters - first]
        sizes[:] = 0
        for counts in later.drain(first):
            np.add.at(sizes, counts[:, 0] - VERTEX.type(first), counts[:, 1])
        yield sizes
