"""Streaming Prim: rows are read on demand, and the tree is one bit an edge until it is recovered.

With a Bloom filter as the visited set, a false positive skips a vertex, and the result is the
minimum forest of the graph without the skipped vertices. With one exact bit a vertex, it is exact.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from enum import IntEnum

import numpy as np
from bitarray import bitarray

from streammst.bloom.settings import BloomSettings
from streammst.bloom.stages import Filter
from streammst.edges import Array
from streammst.forest.statistics import PrimStatistics, Statistics
from streammst.runtime import system
from streammst.runtime.job import Job
from streammst.solvers.prim import _prim
from streammst.spill.queue import ENTRY_BYTES, MIN_QUEUE_BYTES, QueueRoom
from streammst.store._ahead import ReadAhead
from streammst.store._cache import RowCache
from streammst.store.access import RowAccess, read_ahead
from streammst.store.reader import Store
from streammst.weights import WeightCode

_SLICE_SECONDS = 0.1  # between two looks at signals and the cap
_MIN_DEFERRED = 4096  # twice the piece of a row that the kernel reads at once


class Pause(IntEnum):
    TIME_IS_UP = 0
    DEFERRED_FULL = 1
    LIGHT_END_EMPTY = 2
    FINISHED = 3


def new_bits(job: Job, count: int, purpose: str) -> bitarray:
    return bitarray(buffer=job.budget.array(count // 8 + 1, np.uint8, purpose).data, endian="little")


def grow_forest(
    job: Job, store: Store, code: WeightCode, settings: BloomSettings | None
) -> tuple[bitarray, Statistics]:
    """Returns the edge bitmap, and how it was found. With no `settings`, the visited set is exact."""
    in_tree = new_bits(job, store.edges, "the edge bitmap")
    visited = _prim.Visited()
    bloom = None
    if settings is None:
        visited.use_bits(new_bits(job, store.vertices, "the visited bits"))
    else:
        size = settings.most_bytes(store.vertices, job.budget.share(0.6) - MIN_QUEUE_BYTES)
        hold = job.budget.hold(size, "the Bloom filter")
        bloom = settings.build(store.vertices, size)
    rows = RowAccess(job, store, code, spare=MIN_QUEUE_BYTES)
    ahead = read_ahead(job, rows, job.budget.share(0.2))
    room = QueueRoom(job, min(job.budget.share(0.95), ENTRY_BYTES * store.edges + MIN_QUEUE_BYTES))
    row = _prim.Row(rows, RowCache(rows, code.compiled), ahead, code.compiled)
    frontier = _prim.Frontier(room, visited, row)
    with job.phase("prim", store.vertices, "vertices"):
        try:
            _run(job, in_tree, frontier, _Helper(job, frontier, ahead, defers=bloom is not None), bloom, settings)
        except _prim.Damage:
            raise store.damage("a row points outside the matrix") from None

    queue = frontier.queue
    prim = PrimStatistics(in_tree.nbytes, ENTRY_BYTES * queue.peak_size, queue.spilled_bytes, rows.mapped)
    skipped = store.vertices - visited.count
    if settings is None or bloom is None:
        return in_tree, Statistics("prim", skipped, prim=prim)
    del hold
    return in_tree, Statistics("bloom", skipped, prim=prim, filter=settings.report(job, bloom, store.vertices))


class _Helper:
    """The second thread. It tests one buffer of deferred edges while Prim fills the other, then reads ahead."""

    def __init__(self, job: Job, frontier: _prim.Frontier, ahead: ReadAhead, defers: bool) -> None:
        self._job = job
        self._frontier = frontier
        self._ahead = ahead
        rows = max(job.budget.block_rows // 2, _MIN_DEFERRED) * defers
        self._filling, self._testing = np.empty((2, rows, 6), np.uint32)
        self._result: Callable[[], Array] | None = None
        frontier.defer_into(self._filling)

    def _work(self, deferred: Array) -> Array:
        living = self._frontier.visited.sift(deferred)
        self._ahead.run()
        return deferred[:living]

    def _stop(self) -> Array:
        """Returns the edges that passed their test."""
        self._ahead.allow(False)
        result, self._result = self._result, None
        return result() if result else self._testing[:0]

    def pause(self) -> None:
        self._frontier.queue.put(self._stop())

    def hand_over(self) -> None:
        living = self._stop()
        self._filling, self._testing = self._testing, self._filling
        self._ahead.allow(True)
        self._result = self._job.start(self._work, self._testing[: self._frontier.deferred_count])
        self._frontier.queue.put(living)
        self._frontier.defer_into(self._filling)

    def refill(self) -> None:
        self.hand_over()
        self.pause()
        self._frontier.refill()
        self.hand_over()


def _run(
    job: Job,
    in_tree: bitarray,
    frontier: _prim.Frontier,
    helper: _Helper,
    bloom: Filter | None,
    settings: BloomSettings | None,
) -> None:
    prim = _prim.Prim(frontier, in_tree)
    visited = frontier.visited
    work = 256  # of the next slice, which is then fitted to its time
    pause = Pause.TIME_IS_UP
    stages = next_watch = blocks = 0
    while pause != Pause.FINISHED:
        before = visited.count
        began = time.perf_counter()
        most = work
        if bloom is not None:
            most = bloom.room()
            if len(bloom.stages) > stages:
                helper.pause()
                visited.use_filter(bloom)
                stages = len(bloom.stages)
        pause = Pause(prim.run(most, work))
        visits = visited.count - before
        seconds = time.perf_counter() - began
        if pause == Pause.DEFERRED_FULL:
            helper.hand_over()
        elif pause == Pause.LIGHT_END_EMPTY:
            helper.refill()
        if bloom is not None and settings is not None:
            bloom.count += visits
            if visited.count >= next_watch or pause == Pause.FINISHED:
                settings.watch(job, bloom)
                next_watch = visited.count * 65 // 64
        # Announcing rows costs system calls, so it is done only while they come from the disk.
        earlier = blocks
        blocks = system.blocks_from_disk()
        frontier.announces_rows = 4 * (blocks - earlier) > visits
        work = max(64, min(2 * work, int(work * _SLICE_SECONDS / max(seconds, 1e-6)), 1 << 15))
        job.advance(visits)
    helper.pause()
