"""Puts labels in the place of vertex numbers, whether or not the labels fit in memory."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, VERTEX, Array, EdgeBlock, NumberedEdges, Texts, slices, slices_by_size
from streammst.labels import LabelColumn
from streammst.runtime.budget import GrowingHold
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.spill import _join

T = TypeVar("T")

_MOST_ROWS = 1 << 15  # of a block, so that its ends can be counted in 16 bits
_LINK = struct.Struct("=2q")
_WAITING_BYTES = 300  # that the description of one waiting block takes


def with_labels(job: Job, labels: LabelColumn, edges: Iterable[NumberedEdges]) -> Iterator[EdgeBlock]:
    """Yield `edges` in their order, with labels at their ends."""
    if labels.first is not None:
        first = np.int64(labels.first)
        yield from (EdgeBlock(source + first, target + first, weight) for source, target, weight in edges)
    elif labels.nbytes > job.budget.share(0.8):
        yield from _join_on_disk(job, labels, _cut(job, labels, edges))
    elif labels.dtype:
        numbers = _integers(job, labels, labels.dtype)
        yield from job.map(lambda block: EdgeBlock(numbers.take(block[0]), numbers.take(block[1]), block[2]), edges)
    else:
        (table,) = _partitions(job, labels, labels.count, labels.text_bytes)
        yield from _flat_map(job, partial(_looked_up, job, table), _cut(job, labels, edges))


def _mean_length(labels: LabelColumn) -> float:
    return 8 if labels.dtype else labels.text_bytes / max(1, labels.count)


def _cut(job: Job, labels: LabelColumn, edges: Iterable[NumberedEdges]) -> Iterator[NumberedEdges]:
    """Cut `edges` into blocks whose labels will seldom be more than a block's bytes."""
    rows = min(_MOST_ROWS, 1 + int(job.budget.block_bytes / (2.2 * _mean_length(labels) + 16)))
    for source, target, weight in edges:
        pieces = len(source) // rows + 1  # of about equal size
        for piece in slices(len(source), len(source) // pieces + 1):
            yield source[piece], target[piece], weight[piece]


def _flat_map(job: Job, function: Callable[[T], Iterator[EdgeBlock]], items: Iterable[T]) -> Iterator[EdgeBlock]:
    """Yield the blocks that `function` makes of each item. The first of each is made on the job's threads.

    Only unusually long labels make more than one, and those are made when they are wanted, to bound the memory.
    """

    def begun(item: T) -> Iterator[EdgeBlock]:
        blocks = function(item)
        return chain([next(blocks)], blocks)

    for blocks in job.map(begun, items):
        yield from blocks


def _integers(job: Job, labels: LabelColumn, dtype: np.dtype[Any]) -> Array:
    numbers = job.budget.array(labels.count, dtype, "the labels")
    start = 0
    for block in labels.blocks():
        numbers[start : start + len(block)] = block
        start += len(block)
    return numbers


def _partitions(job: Job, labels: LabelColumn, most_labels: int, most_bytes: int) -> Iterator[Texts]:
    """Yield the labels as texts, as many at a time as the limits allow. Each partition overwrites the last."""
    offsets = job.budget.array(most_labels + 1, np.int64, "the labels")
    data = job.budget.array(most_bytes, np.uint8, "the labels")
    count = 0
    for block in map(Texts.packed, labels.blocks()):
        while len(block):
            places = block.offsets[: most_labels - count + 1] + (offsets[count] - block.offsets[0])
            taken = int(places.searchsorted(most_bytes, "right")) - 1
            offsets[count : count + taken + 1] = places[: taken + 1]
            data[places[0] : places[taken]] = block[:taken].bytes
            count += taken
            block = block[taken:]
            if len(block):
                yield Texts(data, offsets[: count + 1])
                count = 0
    yield Texts(data, offsets[: count + 1])


def _looked_up(job: Job, table: Texts, edges: NumberedEdges) -> Iterator[EdgeBlock]:
    """Label a block of edges from a table of all the labels."""
    source, target, weight = edges
    ends = np.stack([source, target], dtype=np.intp, casting="unsafe")
    starts = table.offsets.take(ends)
    stops = table.offsets[1:].take(ends)
    for piece in slices_by_size((stops - starts).sum(0), job.budget.block_bytes):
        sources, targets = (Texts.gathered(table.data, starts[side, piece], stops[side, piece]) for side in range(2))
        yield EdgeBlock(sources, targets, weight[piece])


@dataclass(slots=True)
class _Waiting:
    """A block of edges on disk: the two ends of each edge in turn, and then the weights."""

    offset: int
    rows: int
    weight_dtype: np.dtype[Any]
    last_answer: tuple[int, int] = (0, 0)  # a link: its place, and its count of labels


@dataclass(slots=True)
class _Answer:
    """The labels that one partition has for one block, less those that have been taken.

    On disk it is the link to the block's previous answer, the slots, the lengths, and the letters.
    """

    slots: Array  # which of the block's ends these are, in order
    lengths: Array
    letters: int  # where they are in the file

    def take(self, file: File, stop: int) -> tuple[Array, Array]:
        """Return the letters and the slots of the ends before `stop`."""
        count, size = _join.measure(self.slots, self.lengths, stop)
        taken = file.read(self.letters, size, np.uint8), self.slots[:count]
        self.slots = self.slots[count:]
        self.lengths = self.lengths[count:]
        self.letters += size
        return taken


def _join_on_disk(job: Job, labels: LabelColumn, edges: Iterable[NumberedEdges]) -> Iterator[EdgeBlock]:
    """Label the edges when the labels don't fit in memory.

    The edges wait on disk. Each partition of the labels is loaded in turn, and answers every block with the labels of
    the ends that belong to it. A last pass puts each block's answers together. Threads share the blocks of a pass.
    """
    file = job.temporary_file()
    claim = GrowingHold(job.budget, "the list of edges that wait for labels")
    blocks = []
    for source, target, weight in edges:
        ends = np.stack([source, target], 1, dtype=VERTEX, casting="unsafe")
        blocks.append(_Waiting(file.append(ends, weight), len(weight), weight.dtype))
        claim.add(_WAITING_BYTES)
    _answer_all(job, labels, file, blocks)
    yield from _flat_map(job, partial(_answered, job, file, labels.dtype is not None), blocks)


def _answer_all(job: Job, labels: LabelColumn, file: File, blocks: list[_Waiting]) -> None:
    mean = _mean_length(labels)
    most_labels = math.ceil(max(job.budget.share(0.8), job.budget.block_bytes // 4) / (8 + mean))
    first = 0
    for table in _partitions(job, labels, most_labels, max(MAX_LABEL_BYTES, int(most_labels * mean))):
        for _ in job.map(partial(_answer, job, file, table, first), blocks):
            pass
        first += len(table)


def _answer(job: Job, file: File, table: Texts, first: int, block: _Waiting) -> None:
    """Write the labels of those ends of `block` that are in `table`, which begins at vertex `first`."""
    ends = file.read(block.offset, 2 * block.rows, VERTEX)
    starts = np.empty(len(ends), np.int64)
    buffer = np.empty(_LINK.size + 4 * len(ends) + max(job.budget.block_bytes, MAX_LABEL_BYTES), np.uint8)
    opening = buffer[_LINK.size : _LINK.size + 4 * len(ends)].view(np.uint16)
    count, size = _join.pick(ends, first, table.offsets, opening, starts)
    if not count:
        return
    _LINK.pack_into(buffer.data, 0, *block.last_answer)
    opening_bytes = _LINK.size + 4 * count
    offset = file.claim(opening_bytes + size)
    block.last_answer = offset, count
    starts = starts[:count]
    lengths = opening[count : 2 * count]
    unwritten = 0  # where that part of the buffer begins, since only the first write has the opening
    while len(starts):
        count, size = _join.gather(table.data, starts, lengths, buffer[opening_bytes:])
        file.write(buffer[unwritten : opening_bytes + size], offset)
        offset += opening_bytes + size - unwritten
        unwritten = opening_bytes
        starts = starts[count:]
        lengths = lengths[count:]


def _answers_to(file: File, block: _Waiting) -> Iterator[_Answer]:
    offset, count = block.last_answer
    while count:
        opening = file.read(offset, _LINK.size + 4 * count, np.uint8)
        slots, lengths = opening[_LINK.size :].view(np.uint16).reshape(2, count)
        yield _Answer(slots, lengths, offset + len(opening))
        offset, count = _LINK.unpack_from(opening.data)


def _answered(job: Job, file: File, are_integers: bool, block: _Waiting) -> Iterator[EdgeBlock]:
    """Yield the edges of `block` with the labels from its answers."""
    weight = file.read(block.offset + 2 * VERTEX.itemsize * block.rows, block.rows, block.weight_dtype)
    answers = list(_answers_to(file, block))
    lengths = np.empty(2 * block.rows, np.uint16)
    for answer in answers:
        _join.note_lengths(answer.slots, answer.lengths, lengths)
    start = 0
    while start < block.rows:
        offsets = np.empty((2, block.rows - start + 1), np.int64)
        rows = _join.lay_out(lengths[2 * start :], job.budget.block_bytes, offsets)
        sources, targets = (Texts(np.empty(side[rows], np.uint8), side[: rows + 1]) for side in offsets)
        for answer in answers:
            _join.deal(*answer.take(file, 2 * (start + rows)), start, offsets, sources.data, targets.data)
        if are_integers:
            yield EdgeBlock(sources.unpacked(), targets.unpacked(), weight[start : start + rows])
        else:
            yield EdgeBlock(sources, targets, weight[start : start + rows])
        start += rows
