"""A table with a row for each cluster: its size, representative, widest link, nearest cluster and gap.

It is made from the forest and each vertex's cluster number alone, so the numbers may be sparse, and the clusters
need not come from a cut. Members and edges are sorted by cluster on disk, and are loaded a batch at a time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from streammst.analysis import summary_records as records
from streammst.analysis.clustering import Clustering, Columns, SavedLabels
from streammst.analysis.summary_records import Clusters
from streammst.analysis.summary_trees import BYTES_PER_MEMBER, centres_of
from streammst.edges import VERTEX, Array, slices
from streammst.forest.result import solution_of
from streammst.forest.solution import Solution
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.spill.join import with_labels
from streammst.spill.runs import Run, spool
from streammst.weights import split
from streammst.writers.columns import Column, Nullable
from streammst.writers.tables import Output, write_table

_MOST_BATCH = 1 << 15  # of members, so that a batch of small clusters stays in the processor's cache

# The words of a row, as it waits on disk for its representative's label. A key takes two.
_LEVEL, _CLUSTER, _SIZE, _REPRESENTATIVE, _HAS_LINK, _NEAREST, _WIDEST = range(7)
_GAP = _WIDEST + 2
_WIDTH = _GAP + 2


def write_summary(job: Job, output: Output, clustering: Clustering, columns: Columns) -> None:
    solution = solution_of(clustering.forest)
    thresholds = [level["threshold"] for level in clustering.levels]
    levels = max(1, len(thresholds))
    with job.phase("summary", clustering.forest.vertices * levels, "vertices"):
        # If any cluster is too large, the cap that is named has to do for the largest at all thresholds.
        _require_room(job, max((level["largest"] for level in clustering.levels), default=0))
        numbers = saved_numbers(job, (clustering.forest.vertices, levels), columns)
        has_noise = bool(clustering.noise)
        found = (_rows_at(job, solution, level, partial(numbers.read, level), has_noise) for level in range(levels))
        rows = spool(job, _WIDTH, (block for blocks in found for block in blocks))
    with job.phase("write summary", rows.length, "clusters"):
        # JSON has no way to spell infinity.
        nulls = [output.kind == "jsonl" and math.isinf(threshold) for threshold in thresholds]
        blocks = _labelled(job, solution, rows, np.array(thresholds, np.float64), np.array(nulls))
        write_table(job, output, _types(solution, thresholds), blocks)


def saved_numbers(job: Job, shape: tuple[int, ...], columns: Columns) -> SavedLabels:
    """Copy the cluster numbers to scratch, from where one threshold's can be read without the others."""
    job.require_space(VERTEX.itemsize * math.prod(shape), "the clusters")
    saved = SavedLabels(job.unnamed_file(), shape)
    levels = math.prod(shape[1:])
    for rows in slices(shape[0], max(1, 4 * job.budget.block_rows // levels)):
        for level, numbers in enumerate(columns(rows)[:levels]):
            saved.write(level, rows.start, numbers.astype(VERTEX))
        job.check()
    return saved


def _types(solution: Solution, thresholds: Sequence[float]) -> dict[str, str]:
    weight = solution.types["weight"]
    return ({"threshold": "float64"} if thresholds else {}) | {
        "cluster": "int64",
        "size": "int64",
        "representative": solution.labels.arrow_type,
        "widest_link": weight,
        "nearest_cluster": "int64",
        "gap": weight,
    }


def _require_room(job: Job, members: int) -> None:
    """The margin is for what else is held by the time that the cluster's turn comes."""
    if members > _MOST_BATCH:
        job.budget.require(BYTES_PER_MEMBER * members + MIB, f"the summary of a cluster with {members:,} members")


def _rows_at(job: Job, solution: Solution, level: int, clusters: Clusters, has_noise: bool) -> Iterator[Array]:
    """Yield the rows of one threshold, in the order of the clusters."""
    vertices = solution.labels.count
    members = records.members_of(job, vertices, clusters)
    _require_room(job, max((batch.length for batch in _batches(job, members)), default=0))
    inner = records.inner_edges_of(job, solution, clusters)
    gaps = records.gaps_of(
        job, solution, records.with_noise_attached(job, solution, clusters) if has_noise else clusters
    )
    for batch in _batches(job, members):
        first = batch.record(0)[0]
        last = batch.record(batch.length - 1)[0]
        centres = centres_of(job, solution, batch, records.between(inner, first, last))
        rows = np.zeros((len(centres.clusters), _WIDTH), np.uint32)
        rows[:, _LEVEL] = level
        rows[:, _CLUSTER] = centres.clusters
        rows[:, _SIZE] = centres.sizes
        rows[:, _REPRESENTATIVE] = centres.representatives
        rows[:, _HAS_LINK] = centres.has_link
        rows[:, _WIDEST], rows[:, _WIDEST + 1] = split(centres.widest)
        rows[:, _NEAREST] = records.NO_CLUSTER
        leaving = records.between(gaps, first, last).read()
        rows[centres.clusters.searchsorted(leaving[:, :1]), [_NEAREST, _GAP, _GAP + 1]] = leaving[:, 2:]
        yield rows
        job.advance(batch.length)
    job.advance(vertices - members.length)


def _batches(job: Job, members: Run) -> Iterator[Run]:
    """Yield the members of as many whole clusters as fit in a block, or else of one."""
    rows = min(job.budget.block_rows, _MOST_BATCH)
    while members.length > rows:
        cluster = members.record(rows)[0]  # the first that does not fit
        stop = records.count_before(members.part(0, rows), cluster) or records.count_before(members, cluster + 1)
        yield members.part(0, stop)
        members = members.part(stop, members.length)
    if members.length:
        yield members


def _labelled(job: Job, solution: Solution, rows: Run, thresholds: Array, nulls: Array) -> Iterator[list[Column]]:
    """Yield the table's columns. `nulls` says which of the `thresholds` can't be written."""
    code = records.wide_code(solution)
    # The join takes edges, so each row goes in as a loop at its representative.
    vertices = (block[:, _REPRESENTATIVE].copy() for block in rows.blocks(min(job.budget.block_rows, _MOST_BATCH)))
    start = 0
    for labels, _, _ in with_labels(job, solution.labels, ((own, own, own) for own in vertices)):
        block = rows.part(start, start + len(labels)).read()
        start += len(labels)
        is_alone = block[:, _NEAREST] == records.NO_CLUSTER
        level = block[:, _LEVEL]
        yield [
            *([Nullable(thresholds[level], nulls[level])] if len(thresholds) else []),
            block[:, _CLUSTER],
            block[:, _SIZE],
            labels,
            Nullable(code.weights(block[:, _WIDEST:]), block[:, _HAS_LINK] == 0),
            Nullable(block[:, _NEAREST], is_alone),
            Nullable(code.weights(block[:, _GAP:]), is_alone),
        ]
