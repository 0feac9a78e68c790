"""Gives clusters numbers that last from run to run.

1. Each cluster claims the number of the old cluster with which it shares most members; the lowest, on a tie.
2. A number goes to the claimant that shares most; on a tie, to the one that appears first.
3. The other clusters get numbers that were never used, in the order in which they appear.

Every step is a sort or a pass over sorted records, so neither the vertices nor the clusters have to fit in memory.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from streammst.analysis.clustering import Clustering, Columns, SavedLabels
from streammst.analysis.summary import saved_numbers
from streammst.edges import VERTEX, Array
from streammst.errors import UsageError
from streammst.forest.result import solution_of
from streammst.runtime.job import Job
from streammst.spill.grouping import NONE, Lookup, blocks_of, first_of_each, records_of, sorted_table, summed
from streammst.spill.runs import Run, spool
from streammst.state.names_kept import Numbers
from streammst.state.names_matching import Matches, vertex_blocks


def name_clusters(
    job: Job, clustering: Clustering, columns: Columns, old_levels: list[Numbers | None], matches: Matches
) -> tuple[Clustering, Columns, list[Numbers]]:
    """Return the clustering with lasting numbers, a way to read them inside the cap, and each column as a level."""
    vertices = clustering.forest.vertices
    labels = solution_of(clustering.forest).labels
    most = np.iinfo(VERTEX if clustering.noise is None else np.int32).max
    counts = [level["clusters"] for level in clustering.levels] or [clustering.clusters]
    levels = []
    with job.phase("names", vertices * len(old_levels), "vertices"):
        saved = saved_numbers(job, (vertices, len(counts)) if clustering.levels else (vertices,), columns)
        for column, (old, clusters) in enumerate(zip(old_levels, counts, strict=True)):
            read = partial(saved.read, column)
            next_number = clusters
            if old is not None:
                members = members_of(job, read, vertices, matches.old_numbers(job, old, labels))
                kept = _kept_numbers(job, members)
                next_number = old.next_number + clusters - kept.length
                if next_number > most:
                    raise UsageError(f"the state has used all {most:,} cluster numbers; start a new one")
                numbers = spool(job, 2, _all_numbers(job, clusters, kept, old.next_number))
                _write_numbers(job, members, numbers, saved, column)
            levels.append(Numbers(None, vertices, read, next_number))
            job.advance(vertices)
    if clustering.noise is None:
        return replace(clustering, labels=saved), saved.columns, levels
    saved.file.read_into(clustering.labels, 0)  # HDBSCAN's labels stay in memory, beside its probabilities
    return clustering, columns, levels


def members_of(job: Job, read: Callable[[slice], Array], vertices: int, old_numbers: Run) -> Run:
    """Return (cluster, old number or `NONE`, vertex) in order, for each vertex that `read` puts in a cluster."""
    before = Lookup(job, old_numbers)
    blocks = (records_of(read(rows), before.values(own), own) for rows, own in vertex_blocks(job, vertices))
    return sorted_table(job, 3, vertices, (records[records[:, 0] != NONE] for records in blocks))


def overlaps_of(job: Job, members: Run) -> Iterator[Array]:
    """Yield (cluster, old number, how many members they share) in order."""
    earlier = (records[records[:, 1] != NONE] for records in blocks_of(job, members))
    return summed((records_of(records[:, 0], records[:, 1], 1) for records in earlier), key_words=2)


def _kept_numbers(job: Job, members: Run) -> Run:
    """Return (cluster, old number) in order, for the clusters that keep one."""
    most = members.length
    # A count with its bits inverted sorts from the largest down.
    ranked = (records_of(block[:, 0], ~block[:, 2], block[:, 1]) for block in overlaps_of(job, members))
    claims = first_of_each(blocks_of(job, sorted_table(job, 3, most, ranked)))
    winners = first_of_each(blocks_of(job, sorted_table(job, 3, most, (block[:, ::-1] for block in claims))))
    return sorted_table(job, 2, most, (block[:, [2, 0]] for block in winners))


def _all_numbers(job: Job, clusters: int, kept: Run, next_number: int) -> Iterator[Array]:
    """Yield (cluster, number) for every cluster in order."""
    old_numbers = Lookup(job, kept)
    for _, own in vertex_blocks(job, clusters):
        numbers = old_numbers.values(own)
        without = np.flatnonzero(numbers == NONE)
        numbers[without] = next_number + np.arange(len(without))
        next_number += len(without)
        yield records_of(own, numbers)


def _write_numbers(job: Job, members: Run, numbers: Run, saved: SavedLabels, column: int) -> None:
    """Put each member's number in the place of its cluster. Noise gets `NONE`, which has the bits of -1."""
    of_cluster = Lookup(job, numbers)
    pairs = (records_of(block[:, 2], of_cluster.values(block[:, 0])) for block in blocks_of(job, members))
    of_vertex = Lookup(job, sorted_table(job, 2, members.length, pairs))
    for rows, own in vertex_blocks(job, saved.shape[0]):
        saved.write(column, rows.start, of_vertex.values(own))
