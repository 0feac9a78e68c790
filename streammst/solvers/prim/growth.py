"""Streaming Prim: rows are read on demand, and the tree is one bit an edge until it is recovered.

With a Bloom filter as the visited set, a false positive skips a vertex, and the result is the
minimum forest of the graph without the skipped vertices. With one exact bit a vertex, it is exact.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np
from bitarray import bitarray

from streammst.bloom.settings import BloomSettings
from streammst.bloom.stages import Filter
from streammst.edges import Array
from streammst.runtime import system
from streammst.runtime.job import Job
from streammst.solvers.prim import _prim
from streammst.spill.queue import ENTRY_BYTES, MIN_QUEUE_BYTES, QueueRoom
from streammst.store._ahead import ReadAhead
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
) -> tuple[bitarray, dict[str, Any]]:
    """Returns the edge bitmap, and facts about the run. With no `settings`, the visited set is exact."""
    in_tree, visited, bloom = new_bits(job, store.edges, "the edge bitmap"), _prim.Visited(), None
    if settings is None:
        visited.use_bits(new_bits(job, store.vertices, "the visited bits"))
    else:
        size = settings.most_bytes(store.vertices, job.budget.share(0.6) - MIN_QUEUE_BYTES)
        hold, bloom = job.budget.hold(size, "the Bloom filter"), settings.build(store.vertices, size)
    rows = RowAccess(job, store, min(job.budget.share(0.75), job.budget.free - MIN_QUEUE_BYTES))
    ahead = read_ahead(job, rows, job.budget.share(0.2))
    room = QueueRoom(job, min(job.budget.share(0.95), ENTRY_BYTES * store.edges + MIN_QUEUE_BYTES))
    frontier = _prim.Frontier(room, visited, _prim.Row(rows, ahead, code.compiled))
    with job.phase("prim", store.vertices, "vertices"):
        try:
            _run(job, in_tree, frontier, _Helper(job, frontier, ahead, defers=bloom is not None), bloom, settings)
        except _prim.Damage:
            raise store.damage("a row points outside the matrix") from None

    facts = {
        "skipped_vertices": store.vertices - visited.count,
        "bitmap_bytes": in_tree.nbytes,
        "queue_peak_bytes": ENTRY_BYTES * frontier.queue.peak_size,
        "queue_spilled_bytes": frontier.queue.spilled_bytes,
        "store_mapped": rows.mapped,
    }
    if settings is not None and bloom is not None:
        facts |= settings.report(job, bloom, store.vertices)
        del hold
    return in_tree, facts


class _Helper:
    """The second thread. It tests one buffer of deferred edges while Prim fills the other, then reads ahead."""

    def __init__(self, job: Job, frontier: _prim.Frontier, ahead: ReadAhead, defers: bool) -> None:
        self._job, self._frontier, self._ahead = job, frontier, ahead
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
    prim, visited = _prim.Prim(frontier, in_tree), frontier.visited
    work, pause, stages, next_watch, blocks = 256, Pause.TIME_IS_UP, 0, 0, 0
    while pause != Pause.FINISHED:
        before, began, most = visited.count, time.perf_counter(), work
        if bloom is not None:
            most = bloom.room()
            if len(bloom.stages) > stages:
                helper.pause()
                visited.use_filter(bloom)
                stages = len(bloom.stages)
        pause = Pause(prim.run(most, work))
        visits, seconds = visited.count - before, time.perf_counter() - began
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
        blocks, earlier = system.blocks_from_disk(), blocks
        frontier.announces_rows = 4 * (blocks - earlier) > visits
        work = max(64, min(2 * work, int(work * _SLICE_SECONDS / max(seconds, 1e-6)), 1 << 15))
        job.advance(visits)
    helper.pause()
