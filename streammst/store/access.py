"""Random access to rows, by the fastest route that the budget allows.

Mapped pages count as resident, and one touch can map far more than a page. So the store is mapped
only if all of it fits. Otherwise the offsets are loaded if they fit, and rows are read by position.
"""

import mmap
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.runtime.job import Job
from streammst.store._ahead import ReadAhead
from streammst.store.column import Column
from streammst.store.reader import Store
from streammst.store.scan import check_chunks


class Route(NamedTuple):
    """Where a column's chunks lie: in `memory`, or in the file if that is empty."""

    column: Column
    memory: Array
    places: Array


class RowAccess:
    def __init__(self, job: Job, store: Store, share: int) -> None:
        check_chunks(job, store)  # a single row can't be checked, so all are, first
        self.mapped = False
        memory = np.empty(0, np.uint8)
        if store.file.size <= share:
            with suppress(OSError):  # some file systems can't map
                memory = np.frombuffer(mmap.mmap(store.file.fileno(), 0, prot=mmap.PROT_READ), np.uint8)
                self._hold = job.budget.hold(store.file.size, "mapping the store")
                self.mapped = True
        routes = []
        for column in (store.indptr, store.edge_offsets):
            if not self.mapped and column.nbytes <= share:
                share -= column.nbytes
                routes.append(_loaded(job, column))
            else:
                routes.append(Route(column, memory, column.places))
        self.indptr, self.edge_offsets = routes
        self.indices = Route(store.indices, memory, store.indices.places)
        self.data = Route(store.data, memory, store.data.places)


def read_ahead(job: Job, rows: RowAccess, share: int) -> ReadAhead:
    """A cache for rows that are read by position. It wants none if there is no thread to fill it."""
    count = min(1 << 15, share // 256) if job.threads > 1 and not rows.mapped else 0
    wanted = job.budget.array(count, np.uint32, "reading ahead")
    slots, arena = np.split(job.budget.array(31 * count + 2, np.uint64, "reading ahead"), [4 * count + 1])
    return ReadAhead(rows, wanted, slots, arena)


def _loaded(job: Job, column: Column) -> Route:
    values = column.read(0, column.length, job.budget.array(column.length, column.dtype, "the row offsets"))
    return Route(column, values.view(np.uint8), np.arange(len(column.places)) * column.chunk_length * values.itemsize)
