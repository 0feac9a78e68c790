"""Compares a level's clusters with those that were last reported at it, in any amount of memory."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.runtime.job import Job
from streammst.spill.grouping import NONE, Lookup, blocks_of, records_of, sorted_table, summed
from streammst.spill.runs import Run, spool
from streammst.state.names import members_of, overlaps_of
from streammst.state.names_kept import Numbers

# The kinds of item that are listed for a changed cluster.
SOURCE = 0  # an old cluster that it has members from
ADDED = 1  # a member that did not have its number before


class Change(IntEnum):
    """A cluster gets the first of these that is true of it."""

    NEW = 0  # none of its members was in a cluster
    MERGED = 1  # it has members of several old clusters
    SPLIT = 2  # it has members of one old cluster, and so has another cluster
    GREW = 3
    SHRANK = 4
    WENT = 5  # it is an old cluster, and none of its members is in a cluster now


class Changes(NamedTuple):
    """Two sorted tables. Each cluster has at least one item."""

    clusters: Run  # (number, change, size, old size)
    items: Run  # (number, SOURCE, old number) and (number, ADDED, vertex)


def changes_between(job: Job, old: Numbers | None, new: Numbers, old_numbers: Run) -> Changes:
    """`old_numbers` has the old number of each of today's vertices that had one."""
    members = members_of(job, new.read, new.vertices, old_numbers)
    overlaps = spool(job, 3, overlaps_of(job, members))
    old_sizes = _counts(job, old.vertices if old else 0, old.blocks(job) if old else iter(()))
    heirs = _counts(job, overlaps.length, (block[:, 1] for block in blocks_of(job, overlaps)))
    went = spool(job, 4, _went(job, old_sizes, heirs))
    changed = chain(_changed(job, members, overlaps, old_sizes, heirs), blocks_of(job, went))
    clusters = sorted_table(job, 4, members.length + went.length, changed)
    most_items = members.length + overlaps.length + went.length
    return Changes(clusters, sorted_table(job, 3, most_items, _items(job, clusters, members, overlaps, went)))


def _counts(job: Job, most: int, numbers: Iterator[Array]) -> Run:
    """Return (number, how often it occurs) in order. Noise is left out."""
    ones = (records_of(block, 1) for block in numbers)
    in_order = sorted_table(job, 2, most, (records[records[:, 0] != NONE] for records in ones))
    return spool(job, 2, summed(blocks_of(job, in_order)))


def _went(job: Job, old_sizes: Run, heirs: Run) -> Iterator[Array]:
    """`heirs` counts, for each old cluster, the clusters that have some of its members."""
    heirs_of = Lookup(job, heirs, default=0)
    for block in blocks_of(job, old_sizes):
        number, old_size = block[heirs_of.values(block[:, 0]) == 0].T
        yield records_of(number, Change.WENT, 0, old_size)


def _changed(job: Job, members: Run, overlaps: Run, old_sizes: Run, heirs: Run) -> Iterator[Array]:
    """Yield the records of today's clusters that are not just as they were."""
    ones = (records_of(block[:, 0], 1) for block in blocks_of(job, overlaps))
    sources_of = Lookup(job, spool(job, 2, summed(ones)), default=0)
    old_size_of = Lookup(job, old_sizes, default=0)
    heirs_of = Lookup(job, heirs, default=0)
    counts = (records_of(block[:, 0], 1, block[:, 0] != block[:, 1]) for block in blocks_of(job, members))
    for block in summed(counts):
        number, size, added = block.T
        sources = sources_of.values(number)
        old_size = old_size_of.values(number)
        conditions = {
            Change.NEW: sources == 0,
            Change.MERGED: sources > 1,
            # The part that keeps the number is one of several heirs, and any other part has a number with no heir.
            Change.SPLIT: heirs_of.values(number) != 1,
            Change.GREW: added > 0,
            Change.SHRANK: size < old_size,
        }
        change = np.select(list(conditions.values()), list(conditions), default=-1)
        yield records_of(number, change, size, old_size)[change >= 0]


def _items(job: Job, clusters: Run, members: Run, overlaps: Run, went: Run) -> Iterator[Array]:
    change_of = Lookup(job, clusters)
    for block in blocks_of(job, overlaps):
        number, source, _ = block[change_of.values(block[:, 0]) != NONE].T
        yield records_of(number, SOURCE, source)
    for block in blocks_of(job, went):
        yield records_of(block[:, 0], SOURCE, block[:, 0])
    for block in blocks_of(job, members):
        number, _, vertex = block[block[:, 0] != block[:, 1]].T
        yield records_of(number, ADDED, vertex)
