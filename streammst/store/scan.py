"""One sequential pass over the matrix, in bounded windows, on all threads."""

from __future__ import annotations

import bisect
import heapq
from collections.abc import Callable, Iterator
from itertools import islice, pairwise, repeat
from typing import NamedTuple, TypeVar

import numpy as np

from streammst.edges import VERTEX, Array
from streammst.runtime.job import Job
from streammst.store import _rows, layout
from streammst.store.column import Column
from streammst.store.reader import ColumnFile, Store
from streammst.weights import WeightCode

T = TypeVar("T")


class Span(NamedTuple):
    """Entries `start` to `stop`, and the offsets of their rows. The first and last row may reach beyond."""

    first_row: int
    offsets: Array
    start: int
    stop: int


class Window(NamedTuple):
    """A span with its columns and weights read. Its offsets are known to ascend, and its columns to be vertices."""

    first_row: int
    offsets: Array
    start: int
    columns: Array
    weights: Array

    def rows(self) -> Array:
        """Return the row of each entry."""
        lengths = np.diff(self.offsets.clip(self.start, self.start + len(self.columns)))
        return np.arange(self.first_row, self.first_row + len(lengths), dtype=VERTEX).repeat(lengths)


def window_bytes(store: Store) -> int:
    """Return the most memory that one window takes, with its keys and the records drawn from it."""
    return store.indices.chunk_length * (12 + store.data.dtype.itemsize + 4 * WeightCode(store.data.dtype).width)


def scan_bytes(job: Job, store: Store) -> int:
    """Return the memory of a scan on all threads."""
    return (job.threads + 1) * window_bytes(store)


def spans(store: Store, rows: range) -> Iterator[Span]:
    """Cut `rows` so that each span lies in one chunk of entries, and ends in one chunk of offsets."""
    step = store.indices.chunk_length
    first = rows.start
    while first < rows.stop:
        last = min(rows.stop, (first + 1) | (store.indptr.chunk_length - 1))
        offsets = store.indptr.read(first, last + 1)
        start = int(offsets[0])
        end = int(offsets[-1])
        if start < 0 or end > store.indices.length or (offsets[1:] < offsets[:-1]).any():
            raise store.damage(f"{layout.INDPTR} is out of order")
        while start < end:
            stop = min(end, (start // step + 1) * step)
            low = offsets.searchsorted(start, "right") - 1
            high = offsets.searchsorted(stop)
            yield Span(first + int(low), offsets[low : high + 1], start, stop)
            start = stop
        first = last


def entries_in(store: Store, rows: range) -> int:
    return store.indptr.item(rows.stop) - store.indptr.item(rows.start)


def ranges_of(store: Store, count: int) -> list[range]:
    """Return `count` ranges of vertices with about as many entries each."""
    shares = (2 * store.edges * i // count for i in range(count))
    starts = [bisect.bisect_left(range(store.vertices), share, key=store.indptr.item) for share in shares]
    return [range(start, stop) for start, stop in pairwise([*starts, store.vertices])]


def sample_spans(store: Store, rows: range, count: int = 24) -> Iterator[Span]:
    """Yield about `count` spans, evenly spaced."""
    step = max(1, entries_in(store, rows) // store.indices.chunk_length // count)
    return islice(spans(store, rows), step // 2, None, step)


def load(store: Store, span: Span) -> Window:
    """Read a span, and check that its columns are vertices."""
    columns = store.indices.read(span.start, span.stop).view(VERTEX)
    if columns.max() >= store.vertices:
        raise store.damage(f"{layout.INDICES} names a vertex that does not exist")
    return Window(span.first_row, span.offsets, span.start, columns, store.data.read(span.start, span.stop))


def scan(job: Job, store: Store, visit: Callable[[Window], T], rows: range | None = None) -> Iterator[T]:
    """Yield `visit` of each window in order, and report progress in edges. Short of room, one thread does it."""
    is_threaded = scan_bytes(job, store) <= job.budget.free
    hold = job.budget.hold(scan_bytes(job, store) if is_threaded else window_bytes(store), "scanning the store")
    rows = range(store.vertices) if rows is None else rows

    def visited(span: Span) -> tuple[Span, T]:
        return span, visit(load(store, span))

    results = job.map(visited, spans(store, rows)) if is_threaded else map(visited, spans(store, rows))
    for span, result in results:
        job.advance(span.stop // 2 - span.start // 2)
        yield result
    del hold


def edge_offsets_of(store: Store, window: Window) -> Array:
    return store.edge_offsets.read(window.first_row, window.first_row + len(window.offsets))


def check_chunks(job: Job, store: ColumnFile) -> None:
    """Read every chunk against its checksum, in the order of the file."""

    def chunks_of(column: Column) -> Iterator[tuple[int, Column, slice]]:
        return zip(column.places, repeat(column), column.chunks())

    def read(chunk: tuple[int, Column, slice]) -> int:
        _, column, piece = chunk
        return column.read(piece.start, piece.stop).nbytes

    chunks = heapq.merge(*map(chunks_of, store.columns), key=lambda chunk: chunk[0])
    with job.phase("check", sum(column.nbytes for column in store.columns), "bytes"):
        for size in job.map(read, chunks):
            job.advance(size)


def check_structure(job: Job, store: Store) -> None:
    """Check what checksums can't: that the matrix is finite, sorted and symmetric."""
    code = WeightCode(store.data.dtype)

    def audit(window: Window) -> int:
        if not np.isfinite(window.weights).all():
            raise store.damage(f"{layout.DATA} holds a weight that is not finite")
        bad_row, balance = _rows.audit(
            window.offsets,
            edge_offsets_of(store, window),
            window.first_row,
            window.start,
            window.columns,
            code.encode(window.weights),
            store.indices.item(window.start - 1) if window.start else -1,
            store.vertices,
        )
        if bad_row >= 0:
            raise store.damage(f"row {bad_row} is out of order, or disagrees with {layout.EDGE_OFFSETS}")
        return balance

    with job.phase("audit", store.edges):
        if sum(scan(job, store, audit)) % 2**64:
            raise store.damage("its matrix is not symmetric")
        for _ in store.labels(job).blocks():
            job.check()
