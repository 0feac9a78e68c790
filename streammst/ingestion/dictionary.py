"""Numbers any labels, text or sparse integers, however many there are.

Each thread works with a hash table of its own, which gives labels provisional numbers. A full table is written as a
sorted run and emptied; the time from one emptying to the next is an *epoch*. Merging the runs puts all labels in
order, and tells each run the final numbers of its labels.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, VERTEX, Array, Block, Labels, Texts, slices
from streammst.ingestion.coding import CodedBlock
from streammst.ingestion.digits import Pattern
from streammst.ingestion.numbering import Numbering, check_vertex_count
from streammst.ingestion.parts import Contents, Part, coded_blocks_in, contents_of, grouped
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import MAX_GROUPS, Call, Runner, Task
from streammst.runtime.sizes import MIB
from streammst.runtime.together import SharedIterator, run_together
from streammst.spill.blocks import LabelLog, append_arrays, read_arrays
from streammst.spill.text_merge import merge_texts, run_block_bytes
from streammst.spill.text_runs import TextRun, TextRunWriter, share_of_text_runs
from streammst.spill.text_set import BYTES_PER_MEMBER, TextSet

T = TypeVar("T")
Conversion: TypeAlias = Callable[[Block], Iterable[Texts]]

_MAX_TABLES = 8  # in one task; more would make the tables too small
_MAX_TABLE_BYTES = 160 * MIB  # a larger one loses more to fresh pages and cache misses than it saves in the merge
_GROUP_BYTES = 256 * MIB  # of parts, which are deleted as soon as their labels have been hashed
_MOST_NEW = 0.85  # of the labels of an epoch, beyond which looking them up costs more than it saves
_LEAST_RANGE = 16  # blocks of labels that are worth a thread or a task
_MOST_SHARES = 32  # of the merge; each leaves a few files of labels, which stay open


class _Epoch(NamedTuple):
    run: TextRun
    order_offset: int  # where the provisional numbers of the run's labels lie, in the table's file of orders


class _TableResult(NamedTuple):
    """What a table leaves on disk: the edges with provisional numbers, and the labels of each epoch."""

    number: int
    part: Part
    epochs: list[_Epoch]
    orders: File


class _Keys(NamedTuple):
    """Labels are hashed and sorted as *keys*: strings of bytes that are in the order of the labels."""

    is_text: bool
    pattern: Pattern | None = None

    def of(self, block: CodedBlock) -> list[Texts]:
        as_bytes = Texts.decimal if self.is_text else Texts.packed
        return [as_bytes(labels) for labels in (block if self.pattern else block.unpacked()).columns]

    def labels(self, keys: Texts) -> Labels:
        if self.pattern:
            return self.pattern.unpack(keys)
        return keys if self.is_text else keys.unpacked()

    def mean_length(self, contents: Contents) -> float:
        return self.pattern.packed_length if self.pattern else max(8, contents.text_bytes / max(contents.labels, 1))


class _Table:
    """A hash table of labels, which one thread uses at a time."""

    def __init__(self, task: Task, number: int, labels: TextSet, runs: File, keys: _Keys) -> None:
        self._number = number
        self._labels = labels
        self._keys = keys
        self._file = task.new_file()
        self._orders = task.new_file()
        self._run_file = runs
        self._block_bytes = run_block_bytes(task.job)
        self._epochs: list[_Epoch] = []
        self._edges = 0
        self._add = labels.add
        self._added = 0  # in this epoch, repeats included

    def take_all(self, blocks: Iterable[CodedBlock], convert: Conversion | None) -> Iterator[int]:
        """Take the blocks, or what `convert` makes of them. Yields the count of edges in each."""
        for block in blocks:
            for converted in (CodedBlock([labels]) for labels in convert(block.decoded())) if convert else [block]:
                self._take(converted)
            yield block.edges
        self._end_epoch()

    def _take(self, block: CodedBlock) -> None:
        """Write the block's edges with provisional numbers, all of one epoch."""
        columns = self._keys.of(block)
        count = sum(map(len, columns))
        size = sum(len(keys.bytes) for keys in columns)
        if not self._labels.has_room(count, size):
            self._end_epoch()
        if not self._labels.has_room(count, size):
            for half in block.halves():
                self._take(half)
            return
        numbers = np.concatenate([self._add(keys) for keys in columns])
        self._added += count
        if block.edges:
            codes, weights = (np.empty(0) if one is None else one for one in (block.codes, block.weights))
            append_arrays(self._file, [np.array([self._number, len(self._epochs)]), numbers, codes, weights])
            self._edges += block.edges

    def _end_epoch(self) -> None:
        if not self._labels.count:
            return
        if self._labels.count > _MOST_NEW * self._added:  # Leave the few repeats to the merge from now on.
            self._add = self._labels.add_unseen
        self._added = 0
        order_offset = self._orders.size
        writer = TextRunWriter(self._run_file)
        for data, lengths, numbers in self._labels.in_order(self._block_bytes):
            writer.append_stored(data, lengths)
            self._orders.append(numbers)
        self._epochs.append(_Epoch(writer.finish(), order_offset))

    def finish(self) -> _TableResult:
        part = Part(self._file.finish(), Contents(edges=self._edges))
        return _TableResult(self._number, part, self._epochs, self._orders.finish())


class _Map(NamedTuple):
    """Where to read an epoch's provisional numbers, in the order of its labels, and which of the merged runs it is."""

    orders: File
    order_offset: int
    run: int
    length: int


class _Places(NamedTuple):
    """For one range of the labels: the place within that range of each label of each run."""

    file: File
    starts: Array  # where each run's places begin in the file, and where the last one's end
    distinct: int  # the number of places


@dataclass
class DictionaryNumbering(Numbering):
    """Its parts hold provisional numbers, which each epoch's map turns into vertex numbers."""

    places: list[_Places]  # of ranges that follow each other
    maps: dict[int, list[_Map]]  # for each table, those of its epochs

    @property
    def longest_epoch(self) -> int:
        return max((one.length for maps in self.maps.values() for one in maps), default=0)

    def edges(self, job: Job, parts: list[Part], then: Callable[[Array, Array, Array | None], T]) -> Iterator[T]:
        final = job.budget.array(self.longest_epoch, VERTEX, "numbering the labels")

        def translated() -> Iterator[tuple[Array, Array, Array]]:
            loaded = None
            for part in parts:
                for place, numbers, codes, weights in read_arrays(part.file):
                    table, epoch = place.tolist()
                    if loaded != (table, epoch):
                        loaded = table, epoch
                        self._load(job, self.maps[table][epoch], final)
                    yield final.take(numbers), codes, weights
                part.file.close()

        def finish(block: tuple[Array, Array, Array]) -> T:
            vertices, codes, weights = block
            source, target = (vertices.take(codes) if len(codes) else vertices).reshape(2, -1)
            return then(source, target, weights if len(weights) else None)

        return job.map(finish, translated())

    def _load(self, job: Job, epoch: _Map, final: Array) -> None:
        """Set `final[n]` to the vertex whose provisional number is `n`."""
        order_offset = epoch.order_offset
        first_vertex = 0
        for places in self.places:
            start, stop = places.starts[epoch.run : epoch.run + 2].tolist()
            for piece in slices(stop - start, job.budget.block_rows):
                count = piece.stop - piece.start
                vertices = places.file.read(4 * (start + piece.start), count, VERTEX)
                vertices += first_vertex
                final.put(epoch.orders.read(order_offset, count, VERTEX), vertices)
                order_offset += 4 * count
            first_vertex += places.distinct
        epoch.orders.close()


def number_by_dictionary(runner: Runner, parts: list[Part], width: int) -> DictionaryNumbering:
    """Hash the labels of each group of parts in a task of its own, and then merge them all into order."""
    contents = contents_of(parts)
    keys = _Keys(contents.text_bytes > 0, contents.pattern)
    rounds = math.ceil(sum(part.file.size for part in parts) / (width * _GROUP_BYTES))
    groups = grouped(parts, min(MAX_GROUPS // 2, width * max(1, rounds)))
    calls = {i: Call((i, group, keys), contents_of(group).edges) for i, group in enumerate(groups)}
    tables = []
    for some, group in zip(runner.each("number", _hash_labels, calls), groups, strict=True):
        tables += some
        for part in group:
            part.file.delete()
    runs = [epoch.run for table in tables for epoch in table.epochs]
    labels, places = _ordered(runner, runs, keys, width)
    for run in runs:
        run.file.delete()
    numbers = iter(range(len(runs)))
    maps = {
        table.number: [_Map(table.orders, offset, next(numbers), run.length) for run, offset in table.epochs]
        for table in tables
    }
    return DictionaryNumbering(labels, [table.part for table in tables], places, maps)


def _ordered(runner: Runner, runs: list[TextRun], keys: _Keys, width: int) -> tuple[LabelLog, list[_Places]]:
    """Merge the runs, with a task for each range of the labels."""
    shares = _range_count(runs, min(width, _MOST_SHARES))
    size = sum(run.length for run in runs) // shares
    calls = {share: Call((runs, keys, share, shares), size) for share in range(shares)}
    merged = list(runner.each("order labels", _merge_labels, calls, "labels"))
    labels = _joined([log for log, _ in merged])
    check_vertex_count(labels.column().count)
    return labels, [places for _, places in merged]


def _range_count(runs: list[TextRun], most: int) -> int:
    return min(most, sum(run.block_count for run in runs) // _LEAST_RANGE + 1)


def _joined(logs: list[LabelLog]) -> LabelLog:
    labels = logs[0]
    for log in logs[1:]:
        labels.extend(log)
    return labels


def sorted_runs(runner: Runner, step: str, groups: list[list[Part]], convert: Conversion) -> list[TextRun]:
    """Return the texts that `convert` makes of the blocks, as sorted runs. The parts are kept."""
    calls = [Call((i, group, _Keys(is_text=True), convert), contents_of(group).edges) for i, group in enumerate(groups)]
    tables = [table for result in runner.all(step, _hash_labels, calls) for table in result]
    for table in tables:
        table.part.file.delete()
        table.orders.delete()
    return [epoch.run for table in tables for epoch in table.epochs]


def _new_set(job: Job, share: int, contents: Contents, keys: _Keys) -> TextSet:
    """Return a set that takes about `share` bytes, or less if all the labels of `contents` need less."""
    mean_length = keys.mean_length(contents)
    fitting = int(min(share, _MAX_TABLE_BYTES) / (mean_length + BYTES_PER_MEMBER))
    capacity = max(2, min(fitting, contents.labels))
    size = max(2 * MAX_LABEL_BYTES, int(capacity * mean_length) + 1)
    return TextSet(capacity, size, partial(job.budget.array, purpose="sorting labels"))


def _hash_labels(
    task: Task, group: int, parts: list[Part], keys: _Keys, convert: Conversion | None = None
) -> list[_TableResult]:
    """Give the labels of `parts`, or what `convert` makes of them, provisional numbers. Each thread has a table."""
    job = task.job
    contents = contents_of(parts)
    count = min(job.threads, _MAX_TABLES, contents.labels // job.budget.block_rows + 1)
    run_files = [task.new_file() for _ in range(min(count, 2))]  # a file takes one write at a time
    share = job.budget.share(0.9) // count
    tables = [
        _Table(task, group * _MAX_TABLES + i, _new_set(job, share, contents, keys), run_files[i % 2], keys)
        for i in range(count)
    ]
    blocks = SharedIterator(coded_blocks_in(parts))
    run_together(job, [table.take_all(blocks, convert) for table in tables])
    for file in run_files:
        file.finish()
    return [table.finish() for table in tables]


def _merge_labels(task: Task, runs: list[TextRun], keys: _Keys, share: int, shares: int) -> tuple[LabelLog, _Places]:
    """Return the distinct labels of one range in order, and their places. Threads divide the range further."""

    def append(log: LabelLog, texts: Texts) -> None:
        log.append(keys.labels(texts))

    runs = share_of_text_runs(runs, share, shares)
    logs = [LabelLog(task.new_file()) for _ in range(_range_count(runs, min(task.job.threads, _MAX_TABLES)))]
    file = task.new_file()
    merge_texts(task.job, runs, file, [partial(append, log) for log in logs])
    labels = _joined(logs)
    labels.finish()
    starts = np.cumsum([0, *(run.length for run in runs)])
    return labels, _Places(file.finish(), starts, labels.column().count)
