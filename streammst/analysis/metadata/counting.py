"""Counts the distinct values of a column, however many they are. Values are told apart by a hash of 64 bits."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from streammst.edges import Array, Texts
from streammst.runtime.job import Job
from streammst.spill.blocks import append_arrays, read_arrays
from streammst.spill.grouping import SEEDS, Lookup, blocks_of, records_of, sorted_table, summed

JoinedColumn: TypeAlias = Callable[[], Iterator[tuple[Texts, Array]]]  # blocks of values, and the vertex of each
Counted: TypeAlias = Callable[[], Iterator[tuple[Texts, Array]]]  # blocks of distinct values, and the vertices of each


class Legend(NamedTuple):
    """`keys_of` gives the key of each cell. That of a cell with no value comes after all that have `names`."""

    names: list[str]
    colours: list[str]
    keys_of: Callable[[Texts], Array]
    is_ramp: bool = False


def counted_values(job: Job, column: JoinedColumn, most: int) -> Counted:
    """Count the values that are not empty, among up to `most` cells. They come in the order of their first rows."""
    first_blocks = [cells for cells, _ in islice(column(), 2)]
    if len(first_blocks) == 1:
        _, places, counts = _distinct(first_blocks[0])
        order = places.argsort()
        return lambda: iter([(first_blocks[0].take(places[order]), counts[order])])
    del first_blocks[:]
    by_hash = sorted_table(job, 4, most, _hashed(column))
    totals = summed(blocks_of(job, by_hash), key_words=2, kept_words=1)
    by_place = sorted_table(job, 2, by_hash.length, (records[:, 2:] for records in totals))
    values = job.temporary_file()
    lookup = Lookup(job, by_place, 0)
    start = 0
    for cells, _ in column():
        counts = lookup.values(np.arange(start, start + len(cells), dtype=np.uint32))
        start += len(cells)
        if len(places := np.flatnonzero(counts)):
            own = cells.take(places)
            append_arrays(values, [own.data, own.offsets, counts[places].astype(np.int64)])
    return lambda: ((Texts(data, offsets), counts) for data, offsets, counts in read_arrays(values))


def _distinct(cells: Texts) -> tuple[Array, Array, Array]:
    """Return the hash, the first place and the count of each value of a block."""
    hashes, places, counts = np.unique(cells.hashes(SEEDS[0]), return_index=True, return_counts=True)
    is_given = cells.lengths()[places] > 0
    return hashes[is_given], places[is_given], counts[is_given]


def _hashed(column: JoinedColumn) -> Iterator[Array]:
    """Yield (hash, first place, count) for the values of each block."""
    start = 0
    for cells, _ in column():
        hashes, places, counts = _distinct(cells)
        yield records_of(hashes >> np.uint64(32), hashes, places + start, counts)
        start += len(cells)
