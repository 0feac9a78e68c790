"""Numbers any labels, text or sparse integers, however many there are.

Each thread is a *lane* with a hash table, which gives labels provisional numbers. A full table is
written as a sorted run and emptied; its lifetime is an *epoch*. Merging the runs puts all labels in
order, and gives each epoch a map from its provisional numbers to the final ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from queue import SimpleQueue
from typing import NamedTuple, TypeVar

import numpy as np

from streammst.edges import VERTEX, Array, Block, EdgeBlock, Texts
from streammst.ingestion import _numbering
from streammst.ingestion.numbering import Numbering, check_vertex_count
from streammst.ingestion.parts import Contents, Part, blocks_in, contents_of, label_columns
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Call, Runner, Task
from streammst.spill.blocks import LabelLog, append_arrays, read_arrays
from streammst.spill.sort import Sorter
from streammst.spill.texts import ENTRY_HEADER, Arena, TextRun, differs_from_previous, merge_texts
from streammst.weights import split

T = TypeVar("T")

_MAX_LANES = 8  # in one task; more would make the tables too small
_LANE_SHIFT = 48  # a tag is a lane's number, then a count of the lane's entries


class _LaneResult(NamedTuple):
    number: int
    part: Part
    runs: list[TextRun]
    entries: int
    largest_epoch: int


class _Lane:
    def __init__(self, task: Task, number: int, arena: Arena, runs: File, pack: Callable[..., Texts]) -> None:
        self._number = number
        self._arena = arena
        self._slots = arena.index.reshape(-1).view(np.uint64)  # the index is idle until the epoch ends
        self._pack = pack
        self._file, self._run_file = task.new_file(), runs
        self._runs: list[TextRun] = []
        self._entries = self._edges = self._largest = 0

    def take(self, block: Block) -> int:
        columns = [self._pack(labels) for labels in label_columns(block)]
        sizes = np.cumsum(sum(texts.lengths() + ENTRY_HEADER for texts in columns))
        start = 0
        while start < len(sizes):
            arena = self._arena
            room = len(arena.entries) - arena.used + (sizes[start - 1] if start else 0)
            stop = min(int(sizes.searchsorted(room, "right")), start + (arena.capacity - arena.count) // len(columns))
            if stop - start < min(len(sizes) - start, arena.capacity // 64 + 1) and arena.count:
                self._end_epoch()
                continue
            numbers = [self._look_up(texts[start:stop]) for texts in columns]
            if isinstance(block, EdgeBlock):
                weights = np.empty(0, np.int8) if block.weight is None else block.weight[start:stop]
                append_arrays(self._file, [*numbers, weights, np.array([self._number, self._entries, arena.count])])
            start = stop
        edges = len(sizes) * isinstance(block, EdgeBlock)
        self._edges += edges
        return edges

    def _look_up(self, texts: Texts) -> Array:
        arena, numbers = self._arena, np.empty(len(texts), VERTEX)
        first_tag = self._number << _LANE_SHIFT | self._entries
        arena.count, arena.used = _numbering.look_up(
            texts.data, texts.offsets, numbers, self._slots, arena.entries, arena.count, arena.used, first_tag
        )
        return numbers

    def _end_epoch(self) -> None:
        self._entries += self._arena.count
        self._largest = max(self._largest, self._arena.count)
        self._runs.append(self._arena.spill(self._run_file))
        self._slots[:] = 0

    def finish(self) -> _LaneResult:
        self._end_epoch()
        part = Part(self._file.finish(), Contents(edges=self._edges))
        return _LaneResult(self._number, part, self._runs, self._entries, self._largest)


@dataclass
class DictionaryNumbering(Numbering):
    maps: File  # the final number of each entry, in the order of tags
    lane_starts: dict[int, int]
    largest_epoch: int

    def edges(self, job: Job, parts: list[Part], then: Callable[[Array, Array, Array | None], T]) -> Iterator[T]:
        table = job.budget.array(self.largest_epoch, VERTEX, "numbering the labels")

        def translated() -> Iterator[tuple[Array, Array, Array | None]]:
            epoch, loaded = -1, 0
            for part in parts:
                for source, target, weights, place in read_arrays(part.file):
                    lane, first, size = place.tolist()
                    if epoch != self.lane_starts[lane] + first:
                        epoch, loaded = self.lane_starts[lane] + first, 0
                    self.maps.read_into(table[loaded:size], 4 * (epoch + loaded))
                    loaded = size
                    yield table.take(source), table.take(target), weights if len(weights) else None
                part.file.close()

        return job.map(lambda block: then(*block), translated())


def number_by_dictionary(runner: Runner, groups: list[list[Part]]) -> DictionaryNumbering:
    is_text = any(part.contents.text_bytes for group in groups for part in group)
    calls = [Call((i, group, is_text), contents_of(group).edges) for i, group in enumerate(groups)]
    lanes = [lane for result in runner.all("number", _hash_labels, calls) for lane in result]
    for part in (part for group in groups for part in group):
        part.file.delete()
    runs = [run for lane in lanes for run in lane.runs]
    entries = np.cumsum([0, *(lane.entries for lane in lanes)]).tolist()
    starts = {lane.number: start for lane, start in zip(lanes, entries, strict=False)}
    labels, maps = runner.one(
        "order labels", _merge_labels, runs, is_text, starts, entries[-1], size=entries[-1], unit="labels"
    )
    for run in runs:
        run.file.delete()
    largest = max(lane.largest_epoch for lane in lanes)
    return DictionaryNumbering(labels, [lane.part for lane in lanes], maps, starts, largest)


def _hash_labels(task: Task, group: int, parts: list[Part], is_text: bool) -> list[_LaneResult]:
    job, contents, run_file = task.job, contents_of(parts), task.new_file()
    count = min(job.threads, _MAX_LANES, contents.labels // job.budget.block_rows + 1)
    share, mean_length = job.budget.share(0.9) // count, max(8, contents.text_bytes / max(contents.labels, 1))
    pack = Texts.decimal if is_text else Texts.packed
    lanes = [
        _Lane(task, group * _MAX_LANES + i, Arena(job, share, mean_length, contents.labels), run_file, pack)
        for i in range(count)
    ]
    idle: SimpleQueue[_Lane] = SimpleQueue()
    for lane in lanes:
        idle.put(lane)

    def take(block: Block) -> int:
        lane = idle.get()
        try:
            return lane.take(block)
        finally:
            idle.put(lane)

    for edges in job.map(take, blocks_in(parts)):
        job.advance(edges)
    results = list(job.map(_Lane.finish, lanes))
    run_file.finish()
    return results


def _merge_labels(
    task: Task, runs: list[TextRun], is_text: bool, starts: dict[int, int], entries: int
) -> tuple[LabelLog, File]:
    lane_starts = np.zeros(max(starts) + 1, np.uint64)
    lane_starts[list(starts)] = list(starts.values())
    job, labels, maps = task.job, LabelLog(task.new_file()), task.new_file()
    share = job.budget.share(0.45)
    by_tag, count, previous = Sorter(job, 2 + (entries >> 32 > 0), min(share, 24 * entries)), 0, None
    for texts, tags in job.ahead(merge_texts(job, runs, share)):
        is_new = differs_from_previous(texts, previous)
        numbers = is_new.astype(np.int64).cumsum() + (count - 1)
        count, previous = int(numbers[-1]) + 1, texts[-1:].bytes.tobytes()
        check_vertex_count(count)
        distinct = texts.take(np.flatnonzero(is_new))
        labels.append(distinct if is_text else distinct.unpacked())
        places = lane_starts.take((tags >> _LANE_SHIFT).view(np.int64)) + (tags & (1 << _LANE_SHIFT) - 1)
        by_tag.add(np.stack([*split(places)[entries >> 32 == 0 :], numbers.astype(VERTEX)], 1))
        job.advance(len(tags))
    for records in by_tag.sorted():
        maps.append(records[:, -1])
        job.check()
    labels.file.finish()
    return labels, maps.finish()
