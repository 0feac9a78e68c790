"""Bloom Prim over a graph that is never stored: no numbering, no known size, labels of any common type.

The queue's entries have a fixed size, so each holds its target's fingerprint and the place, in a log
on disk, of the labels and the weight themselves.
"""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from numbers import Integral
from typing import Any, Generic, Self, TypeVar

import numpy as np

from streammst.bloom.hashing import fingerprint
from streammst.bloom.settings import BloomSettings
from streammst.errors import InputError, excerpt
from streammst.runtime.job import Job, JobOptions, open_job
from streammst.runtime.usage import JsonObject, figures_of
from streammst.solvers.prim import _implicit
from streammst.spill._queue import SpillQueue
from streammst.spill.queue import ENTRY_BYTES, MIN_QUEUE_BYTES, QueueRoom

Label = TypeVar("Label", bound=Hashable)

_PLACE_BITS = 52
_LOG_BUFFER = 1 << 18


class _Log:
    """Objects on disk, found again by their place. The latest wait in memory."""

    def __init__(self, job: Job) -> None:
        self._file = job.temporary_file()
        self._tail = bytearray()

    def add(self, item: object) -> int:
        if len(self._tail) > _LOG_BUFFER:
            self._file.append(bytes(self._tail))
            self._tail.clear()
        place, data = self._file.size + len(self._tail), pickle.dumps(item)
        self._tail += len(data).to_bytes(4) + data
        return place

    def _read(self, place: int, size: int) -> bytes:
        if place < self._file.size:
            return self._file.read(place, size, np.uint8).tobytes()
        return bytes(self._tail[place - self._file.size : place - self._file.size + size])

    def get(self, place: int) -> Any:
        return pickle.loads(self._read(place + 4, int.from_bytes(self._read(place, 4))))


class ImplicitTree(Generic[Label]):
    """An iterator of tree edges (parent, child, weight), as `solve_implicit` returns it.

    The tree is approximate, and skipped vertices can't be counted since the graph's size is unknown.
    `summary` gives their expected number.
    """

    exact = False

    def __init__(
        self,
        neighbors: Callable[[Label], Iterable[tuple[Label, float]]],
        start: Label,
        maximum: bool,
        settings: BloomSettings,
        options: JobOptions,
    ) -> None:
        if settings.bits is None and settings.expected_vertices is None:
            settings = replace(settings, adaptive=True)
        self._summarise: Callable[[], JsonObject] = dict
        self._edges = self._grow(neighbors, start, -1 if maximum else 1, settings, options)
        next(self._edges)  # so that a bad option is refused here, and not at the first edge

    def __reduce__(self) -> Any:
        raise TypeError("this tree grows as it is read, so it can't be pickled or copied; pass on list(tree)")

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> tuple[Label, Label, float]:
        edge: tuple[Label, Label, float] = next(self._edges)
        return edge

    def close(self) -> None:
        """Stop early, and give back the memory and the scratch space."""
        self._edges.close()

    def summary(self) -> JsonObject:
        """Figures for the tree so far."""
        return self._summarise()

    def _grow(self, neighbors: Any, vertex: Any, sign: int, settings: BloomSettings, options: JobOptions) -> Any:
        with open_job(options, lazy=True) as job:
            size = settings.most_bytes(0, job.budget.share(0.7) - MIN_QUEUE_BYTES)
            job.budget.require(size + MIN_QUEUE_BYTES, "the Bloom filter")
            hold = job.budget.hold(size, "the Bloom filter")
            bloom = settings.build(1000, size)
            seen = _implicit.Seen()
            log = _Log(job)
            frontier = SpillQueue(QueueRoom(job, job.budget.share(0.9)), seen)
            total = 0

            def summarise() -> JsonObject:
                figures = {
                    "method": "bloom",
                    "exact": False,
                    "vertices": bloom.count,
                    "tree_edges": bloom.count - 1,
                    "total_weight": total,
                    "queue_peak_bytes": ENTRY_BYTES * frontier.peak_size,
                }
                return figures | figures_of(settings.report(job, bloom, bloom.count)) | job.usage().as_json()

            self._summarise = summarise
            next_watch = 64
            bloom.add(fingerprint(vertex, bloom.seed))
            try:
                yield
                while True:
                    seen.use_filter(bloom)
                    for neighbour, weight in _checked(vertex, neighbors(vertex)):
                        mark = fingerprint(neighbour, bloom.seed)
                        if not bloom.may_contain(mark):
                            # What rounding to a float takes from a 64-bit integer goes before the place.
                            rounded = float(sign * weight)
                            rest = sign * weight - int(rounded) if isinstance(weight, int) else 0
                            _implicit.offer(
                                frontier,
                                rounded,
                                rest + 2048 << _PLACE_BITS | log.add((vertex, neighbour, weight)),
                                mark,
                            )
                    if (lightest := _implicit.lightest(frontier, seen)) is None:
                        break
                    _, vertex, weight = edge = log.get(lightest[0] % (1 << _PLACE_BITS))
                    bloom.add(lightest[1])
                    total += weight
                    if bloom.count >= next_watch:
                        settings.watch(job, bloom)
                        next_watch += next_watch // 64
                    yield edge
            finally:
                self._summarise = summarise().copy
                del hold


def _checked(vertex: object, pairs: Iterable[Any]) -> Iterator[tuple[Any, int | float]]:
    for pair in pairs:
        try:
            neighbour, weight = pair
            if type(weight) not in (int, float):
                weight = int(weight) if isinstance(weight, Integral) else weight.__float__()
            is_sound = math.isfinite(weight) and (type(weight) is float or -(2**63) <= weight < 2**63)
        except (TypeError, ValueError, AttributeError, OverflowError):
            is_sound = False
        if not is_sound:
            raise InputError(
                f"neighbors({excerpt(repr(vertex))}) gave {excerpt(repr(pair))}; "
                "it must give pairs of a label and a finite weight of at most 64 bits"
            )
        yield neighbour, weight
