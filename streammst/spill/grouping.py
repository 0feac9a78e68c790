"""Sorting, grouping and joining for tables of records that lie on disk. A missing word is `NONE`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from streammst.edges import Array, Labels, Texts
from streammst.runtime.job import Job
from streammst.spill.runs import Run, spool
from streammst.spill.sort import Sorter

NONE = np.uint32(2**32 - 1)
SEEDS = (1 << 20, 1 << 21)  # MurmurHash3 is weaker for a text whose length is the seed


def records_of(*columns: ArrayLike) -> Array:
    """Put columns side by side as records. A single value stands for a whole column, and -1 becomes `NONE`."""
    return np.stack(np.broadcast_arrays(*columns), 1, dtype=np.uint32, casting="unsafe")


def keyed_labels(blocks: Iterable[Labels], side: int, are_integers: bool = False) -> Iterator[Array]:
    """Yield (key, side, number). The key is the integer itself, or else a hash of 128 bits of the label as text."""
    start = 0
    for block in blocks:
        if are_integers:
            keys = Texts.packed(block).bytes.view(">u4").reshape(-1, 2)
        else:
            texts = Texts.decimal(block)
            keys = np.stack([texts.hashes(seed) for seed in SEEDS], 1).view(np.uint32)
        yield records_of(*keys.T, side, np.arange(start, start + len(block)))
        start += len(block)


def blocks_of(job: Job, table: Run) -> Iterator[Array]:
    for records in table.blocks(job.budget.block_rows):
        job.check()
        yield records


def sorted_table(job: Job, width: int, most: int, blocks: Iterable[Array]) -> Run:
    """Sort up to `most` records into a scratch file. The memory is free again afterwards."""
    sorter = Sorter(job, width, min(job.budget.share(0.7), 8 * width * most))
    return spool(job, width, sorter.extend(blocks).sorted())


def first_of_each(blocks: Iterable[Array]) -> Iterator[Array]:
    """Of sorted records, yield the first one for each first word."""
    last = -1
    for records in filter(len, blocks):
        yield records[np.diff(records[:, 0].astype(np.int64), prepend=last) != 0]
        last = int(records[-1, 0])


def summed(blocks: Iterable[Array], key_words: int = 1, kept_words: int = 0) -> Iterator[Array]:
    """Of sorted records, yield one for each key, with the sums of the words that follow the key.

    The first `kept_words` after the key are not added up, and stay as the key's first record has them.
    """
    added = key_words + kept_words
    unfinished: list[Array] = []
    for block in filter(len, blocks):
        records = np.concatenate([*unfinished, block])
        keys = records[:, :key_words]
        starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(1)))
        sums = records[starts]
        sums[:, added:] = np.add.reduceat(records[:, added:], starts)
        yield sums[:-1]
        unfinished = [sums[-1:]]
    yield from unfinished


class Lookup:
    """Reads a sorted table whose first word is a unique key, once through. So the keys must be asked for in order."""

    def __init__(self, job: Job, table: Run, default: int | np.uint32 = NONE) -> None:
        self._blocks = blocks_of(job, table)
        self._block = next(self._blocks, None)
        self._words = table.width - 1
        self._default = default

    def words(self, keys: Array) -> Array:
        """Return the words that follow each key, as a row for each word. An absent key gets the default."""
        found = np.full((len(keys), self._words), self._default, np.uint32)
        start = 0
        while self._block is not None:
            known = np.ascontiguousarray(self._block[:, 0])
            stop = int(keys.searchsorted(known[-1], "right"))
            places = known.searchsorted(keys[start:stop])
            is_known = known[places] == keys[start:stop]
            found[start:stop][is_known] = self._block[places[is_known], 1:]
            if stop == len(keys):
                break
            start = stop
            self._block = next(self._blocks, None)
        return found.T

    def values(self, keys: Array) -> Array:
        """Return the one word that follows each key."""
        values: Array = self.words(keys)[0]
        return values
