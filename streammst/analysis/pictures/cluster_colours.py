"""Colours vertices by their cluster. The page's `colouring.js` follows the same rule as the threshold moves.

The largest clusters have a colour each. Smaller ones take turns at pale versions of those colours.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streammst.analysis.pictures import palette
from streammst.analysis.pictures.colouring import Colouring, Key, Parts, ShareCounter
from streammst.analysis.pictures.subject import Subject
from streammst.edges import Array, slices
from streammst.runtime.job import Job
from streammst.spill.grouping import NONE, Lookup, blocks_of, records_of, sorted_table, summed
from streammst.spill.runs import Run, spool

_COLOURS = len(palette.CATEGORIES)
_REST = [
    *(("Smaller clusters", colour) for colour in palette.PALE),
    ("Alone", palette.ALONE),
    ("Noise", palette.ALONE),
]
_ALONE = 2 * _COLOURS
_NOISE = _ALONE + 1


def colour_by_cluster(job: Job, subject: Subject, parts: Parts, level: int) -> Colouring:
    by_cluster = sorted_table(job, 2, subject.forest.vertices, _memberships(job, subject, parts, level))
    sizes = spool(job, 2, summed(records_of(records[:, 0], 1) for records in blocks_of(job, by_cluster)))
    largest = _largest(job, sizes)

    counter = ShareCounter(job, parts, _NOISE + 1)
    size_of = Lookup(job, sizes)
    for records in blocks_of(job, by_cluster):
        clusters = np.ascontiguousarray(records[:, 0])
        keys = np.where(size_of.values(clusters) == 1, _ALONE, _COLOURS + clusters % _COLOURS)
        keys[clusters == NONE] = _NOISE
        for rank, cluster in enumerate(largest):
            keys[clusters == cluster] = rank
        counter.add(records[:, 1], keys)

    names = [f"Cluster {cluster}" for cluster in largest] + [""] * (_COLOURS - len(largest))
    rows = zip([*zip(names, palette.CATEGORIES, strict=True), *_REST], counter.totals(), strict=True)
    return Colouring("Cluster", [Key(*row, vertices) for row, vertices in rows], counter.shares())


def _memberships(job: Job, subject: Subject, parts: Parts, level: int) -> Iterator[Array]:
    """Yield (cluster, part) for each vertex."""
    assert subject.columns
    for rows in slices(subject.forest.vertices, subject.rows_at_once(job)):
        yield records_of(subject.columns(rows)[level], parts.of_vertex[rows])


def _largest(job: Job, sizes: Run) -> list[int]:
    """Return the clusters that get a colour of their own. Of equal ones, the lower number comes first."""
    best = np.empty((0, 2), np.int64)
    for records in blocks_of(job, sizes):
        best = np.concatenate([best, records[(records[:, 0] != NONE) & (records[:, 1] > 1)]])
        best = best[np.argsort(-best[:, 1], kind="stable")[:_COLOURS]]
    clusters: list[int] = best[:, 0].tolist()
    return clusters
