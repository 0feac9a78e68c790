"""Random access to rows, by the fastest route that the budget allows.

Mapped pages count as resident, and one touch can map far more than a page. So the store is mapped only if all of it
fits. Otherwise rows go through a compact cache, if that can hold a good part of them or if neighbours lie close
together, as in grids and road maps. The rest are read by position, with their offsets packed into memory if they fit.
"""

import math
import mmap
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from streammst.edges import Array, slices
from streammst.runtime.job import Job
from streammst.store._ahead import ReadAhead
from streammst.store._cache import BLOCK_BYTES, MOST_BLOCK_ROWS
from streammst.store.reader import Store
from streammst.store.scan import Window, check_chunks, load, sample_spans
from streammst.weights import WeightCode

# `Packed` in _access.pxd.
_BLOCK_ROWS = 64
_PACKED = np.dtype([("first", np.int64, 2), ("steps", np.uint16, (_BLOCK_ROWS + 2, 2))])

_MOST_BLOCK_ENTRIES = 1 << 15
# A block of the cache has up to about this many entries. It is smaller if it may be evicted and read again.
_LASTING_BLOCK_ENTRIES = 2048
_PASSING_BLOCK_ENTRIES = 256


class Survey(NamedTuple):
    """What a sample of the rows says about caching them."""

    is_local: bool  # most edges join vertices whose numbers are close
    cached_bytes: int  # about what all rows would take in the cache


class CacheRoom:
    """The memory of a `RowCache`, in `share` bytes. A cache that doesn't evict keeps the blocks that it reads first."""

    def __init__(self, job: Job, store: Store, share: int, block_rows: int = 1, evicts: bool = False) -> None:
        purpose = "the cache of rows"
        slots = min(math.ceil(store.vertices / block_rows), share // (8 * BLOCK_BYTES))
        self.block_rows = block_rows
        self.evicts = evicts
        self.blocks = job.budget.array((slots, BLOCK_BYTES), np.uint8, purpose)
        self.staging = job.budget.array((2, min(_MOST_BLOCK_ENTRIES, share // 64)), np.uint64, purpose)
        self.ring = job.budget.array((share - self.blocks.nbytes - self.staging.nbytes) // 8, np.uint64, purpose)


class RowAccess:
    """The memory through which a kernel reads rows. It leaves at least `spare` bytes of the budget free.

    The arrays of a route not taken are empty.
    """

    def __init__(self, job: Job, store: Store, code: WeightCode, spare: int) -> None:
        check_chunks(job, store)  # a single row can't be checked, so all are, first
        self.store = store
        self.mapped = False
        self.memory = np.empty(0, np.uint8)
        self.packed = np.empty(0, np.uint8)
        self.cache_room = CacheRoom(job, store, 0)
        self.reads_by_position = False
        room = max(0, job.budget.free - spare)
        share = min(job.budget.share(0.75), room)
        if store.file.size <= share and self._map(job):
            return
        block_rows = _block_rows(store, _LASTING_BLOCK_ENTRIES)
        survey = _survey(store, code, block_rows)
        # Saving a read for every row is worth nearly all of the queue's memory.
        most = min(job.budget.share(0.95), room)
        ample = survey.cached_bytes * 9 // 8
        if survey.cached_bytes <= most * 21 // 20:
            self.cache_room = CacheRoom(job, store, min(most, ample), block_rows, survey.is_local)
            return
        self.reads_by_position = True
        if _block_count(store) * _PACKED.itemsize <= share:
            self.packed = _packed_offsets(job, store).view(np.uint8)
            share -= self.packed.nbytes
        if survey.is_local:
            block_rows = min(_block_rows(store, _PASSING_BLOCK_ENTRIES), _BLOCK_ROWS)
            self.cache_room = CacheRoom(job, store, share, block_rows, evicts=True)
        elif survey.cached_bytes <= 3 * share:
            self.cache_room = CacheRoom(job, store, share, block_rows)

    def _map(self, job: Job) -> bool:
        file = self.store.file
        with suppress(OSError):  # some file systems can't map
            self.memory = np.frombuffer(mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ), np.uint8)
            self._hold = job.budget.hold(file.size, "mapping the store")
            self.mapped = True
        return self.mapped


def read_ahead(job: Job, rows: RowAccess, share: int) -> ReadAhead:
    """Return a cache for rows that are read by position. It has no room if there is no thread to fill it."""
    count = min(1 << 15, share // 256) if job.threads > 1 and rows.reads_by_position else 0
    wanted = job.budget.array(count, np.uint32, "reading ahead")
    slots, arena = np.split(job.budget.array(31 * count + 2, np.uint64, "reading ahead"), [4 * count + 1])
    return ReadAhead(rows, wanted, slots, arena)


def _survey(store: Store, code: WeightCode, block_rows: int) -> Survey:
    closeness = []
    entry_bits = []
    row_bits = []
    for span in sample_spans(store, range(store.vertices), 8):
        window = load(store, span)
        steps = np.abs(window.rows()[::64] - window.columns[::64].astype(np.int64))
        closeness.append((steps < store.vertices / 100).mean())
        entry_bits.append(_bits_per_entry(window, code, block_rows))
        row_bits.append(2 * math.log2(1 + np.diff(window.offsets).std() * math.sqrt(block_rows)))
    if not closeness:
        return Survey(is_local=False, cached_bytes=0)
    bits = 2 * store.edges * np.mean(entry_bits) + store.vertices * np.mean(row_bits)
    headers = BLOCK_BYTES * store.vertices // block_rows
    return Survey(bool(np.mean(closeness) > 0.5), int(bits) // 8 + headers)


def _bits_per_entry(window: Window, code: WeightCode, block_rows: int) -> float:
    """Return the mean bits that a column and a key take, as distances from the least of their block."""
    starts = np.maximum(window.offsets[:-1:block_rows] - window.start, 0)
    lengths = np.diff(starts, append=len(window.columns))
    bits = 0.0
    for values in (window.columns, code.encode(window.weights)):
        spreads = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        bits += np.average(np.ceil(np.log2(spreads + 1.0)), weights=lengths)
    return bits


def _block_rows(store: Store, entries: int) -> int:
    """Return the largest power of two of rows that hold, on average, no more than about `entries`."""
    rows = entries * store.vertices // max(2 * store.edges, 1)
    return min(MOST_BLOCK_ROWS, 1 << max(rows.bit_length() - 1, 0))


def _block_count(store: Store) -> int:
    return math.ceil(store.vertices / _BLOCK_ROWS)


def _packed_offsets(job: Job, store: Store) -> Array:
    """Return both offsets of each row, as 16-bit steps from the first row of its block.

    A block with too many entries for that has -1 as its first offsets.
    """
    packed = job.budget.array(_block_count(store), _PACKED, "the row offsets")
    for piece in slices(len(packed), max(1, job.budget.block_rows // (2 * _BLOCK_ROWS))):
        start = piece.start * _BLOCK_ROWS
        stop = min(piece.stop * _BLOCK_ROWS, store.vertices) + 1
        rows = np.add.outer(np.arange(0, stop - start - 1, _BLOCK_ROWS), np.arange(_BLOCK_ROWS + 2))
        offsets = np.stack(
            [column.read(start, stop).take(rows, mode="clip") for column in (store.indptr, store.edge_offsets)], 2
        )
        steps = offsets - offsets[:, :1]
        packed["steps"][piece] = steps
        overflows = (steps >> 16).any((1, 2))
        packed["first"][piece] = np.where(overflows[:, None], -1, offsets[:, 0])
        job.check()
    return packed
