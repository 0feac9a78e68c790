"""Random access to rows, by the fastest route that the budget allows.

Mapped pages count as resident, and one touch can map far more than a page. So the store is mapped only if all of it
fits. Otherwise the offsets are packed into memory if they fit, and rows are read by position, through a cache of
pages if neighbours lie close together, as in grids and road maps.
"""

import math
import mmap
from contextlib import suppress

import numpy as np

from streammst.edges import Array, slices
from streammst.runtime.job import Job
from streammst.store._ahead import ReadAhead
from streammst.store.reader import Store
from streammst.store.scan import check_chunks, load, sample_spans

# `Packed` and `PAGE` in _access.pxd.
_BLOCK_ROWS = 64
_PACKED = np.dtype([("first", np.int64, 2), ("steps", np.uint16, (_BLOCK_ROWS + 2, 2))])
_PAGE_BYTES = 1024


class RowAccess:
    """The memory through which a kernel reads rows, in `share` bytes. The arrays of a route not taken are empty."""

    def __init__(self, job: Job, store: Store, share: int) -> None:
        check_chunks(job, store)  # a single row can't be checked, so all are, first
        self.store = store
        self.mapped = False
        self.memory = np.empty(0, np.uint8)
        self.packed = np.empty(0, np.uint8)
        if store.file.size <= share:
            with suppress(OSError):  # some file systems can't map
                self.memory = np.frombuffer(mmap.mmap(store.file.fileno(), 0, prot=mmap.PROT_READ), np.uint8)
                self._hold = job.budget.hold(store.file.size, "mapping the store")
                self.mapped = True
        packed_bytes = _block_count(store) * _PACKED.itemsize
        if not self.mapped and packed_bytes <= share:
            self.packed = _packed_offsets(job, store).view(np.uint8)
            share -= packed_bytes
        pages = 0
        if not self.mapped and _is_local(store):
            pages = min(share, store.file.size) // (_PAGE_BYTES + 8)
        self.pages = job.budget.array((pages, _PAGE_BYTES), np.uint8, "the cache of rows")
        self.tags = job.budget.array(pages, np.int64, "the cache of rows")


def read_ahead(job: Job, rows: RowAccess, share: int) -> ReadAhead:
    """Return a cache for rows that are read by position. It has no room if there is no thread to fill it."""
    count = min(1 << 15, share // 256) if job.threads > 1 and not rows.mapped else 0
    wanted = job.budget.array(count, np.uint32, "reading ahead")
    slots, arena = np.split(job.budget.array(31 * count + 2, np.uint64, "reading ahead"), [4 * count + 1])
    return ReadAhead(rows, wanted, slots, arena)


def _is_local(store: Store) -> bool:
    """Return whether most edges of a sample join vertices whose numbers are close, so that a cache would help."""
    windows = (load(store, span) for span in sample_spans(store, range(store.vertices), 8))
    steps = [np.abs(window.rows()[::64] - window.columns[::64].astype(np.int64)) for window in windows]
    return bool(steps) and bool((np.concatenate(steps) < store.vertices / 100).mean() > 0.5)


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
