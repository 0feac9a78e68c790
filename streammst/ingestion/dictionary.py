"""Numbers any labels, text or sparse integers, however many there are.

Each thread works with a hash table of its own, which gives labels provisional numbers. A full table is written as a
sorted run and emptied; the time from one emptying to the next is an *epoch*. Merging the runs puts all labels in
order, and gives each epoch a map from its provisional numbers to the final ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from queue import SimpleQueue
from typing import NamedTuple, TypeAlias, TypeVar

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
Conversion: TypeAlias = Callable[[Block], Iterable[Block]]

_MAX_TABLES = 8  # in one task; more would make the tables too small
_TABLE_SHIFT = 48  # a tag is a table's number, then a count of the table's entries


class _TableResult(NamedTuple):
    """What a table leaves on disk: the edges with provisional numbers, and a sorted run of labels for each epoch."""

    number: int
    part: Part
    runs: list[TextRun]
    entries: int
    largest_epoch: int


class _Table:
    """A hash table of labels, which one thread uses at a time."""

    def __init__(self, task: Task, number: int, arena: Arena, runs: File, pack: Callable[..., Texts]) -> None:
        self._number = number
        self._arena = arena
        self._slots = arena.index.reshape(-1).view(np.uint64)  # the index is idle until the epoch ends
        self._pack = pack
        self._file = task.new_file()
        self._run_file = runs
        self._runs: list[TextRun] = []
        self._entries = 0
        self._edges = 0
        self._largest = 0

    def take(self, block: Block) -> None:
        """Write the block's edges with provisional numbers."""
        columns = [self._pack(labels) for labels in label_columns(block)]
        sizes = np.cumsum(sum(texts.lengths() + ENTRY_HEADER for texts in columns))
        start = 0
        while start < len(sizes):
            arena = self._arena
            # Take as many rows as would fit if all their labels were new. If that is very few, start afresh.
            bytes_before = sizes[start - 1] if start else 0
            stop_by_bytes = int(sizes.searchsorted(bytes_before + len(arena.entries) - arena.used, "right"))
            stop_by_count = start + (arena.capacity - arena.count) // len(columns)
            stop = min(stop_by_bytes, stop_by_count)
            fewest_rows = min(len(sizes) - start, arena.capacity // 64 + 1)
            if stop - start < fewest_rows and arena.count:
                self._end_epoch()
                continue
            numbers = [self._look_up(texts[start:stop]) for texts in columns]
            if isinstance(block, EdgeBlock):
                weights = np.empty(0, np.int8) if block.weight is None else block.weight[start:stop]
                append_arrays(self._file, [*numbers, weights, np.array([self._number, self._entries, arena.count])])
            start = stop
        if isinstance(block, EdgeBlock):
            self._edges += len(sizes)

    def _look_up(self, texts: Texts) -> Array:
        """Return the provisional number of each text, adding those that are new."""
        arena = self._arena
        numbers = np.empty(len(texts), VERTEX)
        first_tag = self._number << _TABLE_SHIFT | self._entries
        arena.count, arena.used = _numbering.look_up(
            texts.data, texts.offsets, numbers, self._slots, arena.entries, arena.count, arena.used, first_tag
        )
        return numbers

    def _end_epoch(self) -> None:
        self._entries += self._arena.count
        self._largest = max(self._largest, self._arena.count)
        self._runs.append(self._arena.spill(self._run_file))
        self._slots[:] = 0

    def finish(self) -> _TableResult:
        self._end_epoch()
        part = Part(self._file.finish(), Contents(edges=self._edges))
        return _TableResult(self._number, part, self._runs, self._entries, self._largest)


@dataclass
class DictionaryNumbering(Numbering):
    """Its parts hold provisional numbers, which each epoch's map turns into vertex numbers."""

    maps: File  # the final number of each entry, in the order of tags
    table_starts: dict[int, int]  # where each table's entries begin in `maps`
    largest_epoch: int

    def edges(self, job: Job, parts: list[Part], then: Callable[[Array, Array, Array | None], T]) -> Iterator[T]:
        final = job.budget.array(self.largest_epoch, VERTEX, "numbering the labels")

        def translated() -> Iterator[tuple[Array, Array, Array | None]]:
            epoch = -1
            loaded = 0
            for part in parts:
                for source, target, weights, place in read_arrays(part.file):
                    table, first, size = place.tolist()
                    if epoch != self.table_starts[table] + first:
                        epoch = self.table_starts[table] + first
                        loaded = 0
                    self.maps.read_into(final[loaded:size], 4 * (epoch + loaded))
                    loaded = size
                    yield final.take(source), final.take(target), weights if len(weights) else None
                part.file.close()

        return job.map(lambda block: then(*block), translated())


def number_by_dictionary(runner: Runner, groups: list[list[Part]]) -> DictionaryNumbering:
    """Hash the labels of each group in a task of its own, and then merge them all into order."""
    is_text = any(part.contents.text_bytes for group in groups for part in group)
    calls = [Call((i, group, is_text), contents_of(group).edges) for i, group in enumerate(groups)]
    tables = [table for result in runner.all("number", _hash_labels, calls) for table in result]
    for group in groups:
        for part in group:
            part.file.delete()
    runs = [run for table in tables for run in table.runs]
    entries = np.cumsum([0, *(table.entries for table in tables)]).tolist()
    starts = {table.number: start for table, start in zip(tables, entries, strict=False)}
    labels, maps = runner.one(
        "order labels", _merge_labels, runs, is_text, starts, entries[-1], size=entries[-1], unit="labels"
    )
    for run in runs:
        run.file.delete()
    largest = max(table.largest_epoch for table in tables)
    return DictionaryNumbering(labels, [table.part for table in tables], maps, starts, largest)


def sorted_runs(runner: Runner, step: str, groups: list[list[Part]], convert: Conversion) -> list[TextRun]:
    """Return the texts that `convert` makes of the blocks, as sorted runs without repeats. The parts are kept."""
    calls = [Call((i, group, True, convert), contents_of(group).edges) for i, group in enumerate(groups)]
    tables = [table for result in runner.all(step, _hash_labels, calls) for table in result]
    for table in tables:
        table.part.file.delete()
    return [run for table in tables for run in table.runs]


def _hash_labels(
    task: Task, group: int, parts: list[Part], is_text: bool, convert: Conversion | None = None
) -> list[_TableResult]:
    """Give the labels of `parts`, or what `convert` makes of them, provisional numbers. Each thread has a table."""
    job = task.job
    contents = contents_of(parts)
    run_file = task.new_file()
    count = min(job.threads, _MAX_TABLES, contents.labels // job.budget.block_rows + 1)
    share = job.budget.share(0.9) // count
    mean_length = max(8, contents.text_bytes / max(contents.labels, 1))
    pack = Texts.decimal if is_text else Texts.packed
    tables = [
        _Table(task, group * _MAX_TABLES + i, Arena(job, share, mean_length, contents.labels), run_file, pack)
        for i in range(count)
    ]
    idle: SimpleQueue[_Table] = SimpleQueue()
    for table in tables:
        idle.put(table)

    def take(block: Block) -> int:
        table = idle.get()
        try:
            for converted in convert(block) if convert else [block]:
                table.take(converted)
            return len(block.source) if isinstance(block, EdgeBlock) else 0
        finally:
            idle.put(table)

    for edges in job.map(take, blocks_in(parts)):
        job.advance(edges)
    results = list(job.map(_Table.finish, tables))
    run_file.finish()
    return results


def _merge_labels(
    task: Task, runs: list[TextRun], is_text: bool, starts: dict[int, int], entries: int
) -> tuple[LabelLog, File]:
    """Return the distinct labels in order, and a file with the final number of each entry, in the order of tags."""
    table_starts = np.zeros(max(starts) + 1, np.uint64)
    table_starts[list(starts)] = list(starts.values())
    job = task.job
    labels = LabelLog(task.new_file())
    maps = task.new_file()
    share = job.budget.share(0.45)
    place_words = 1 if entries < 2**32 else 2
    by_tag = Sorter(job, place_words + 1, min(share, 24 * entries))
    count = 0
    previous = None
    for texts, tags in job.ahead(merge_texts(job, runs, share)):
        is_new = differs_from_previous(texts, previous)
        numbers = is_new.astype(np.int64).cumsum() + (count - 1)
        count = int(numbers[-1]) + 1
        previous = texts[-1:].bytes.tobytes()
        check_vertex_count(count)
        distinct = texts.take(np.flatnonzero(is_new))
        labels.append(distinct if is_text else distinct.unpacked())
        places = table_starts.take((tags >> _TABLE_SHIFT).view(np.int64)) + (tags & ((1 << _TABLE_SHIFT) - 1))
        by_tag.add(np.stack([*split(places)[-place_words:], numbers.astype(VERTEX)], 1))
        job.advance(len(tags))
    for records in by_tag.sorted():
        maps.append(records[:, -1])
        job.check()
    labels.file.finish()
    return labels, maps.finish()
