"""Puts labels in the place of vertex numbers, whether or not the labels fit in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from streammst.edges import VERTEX, Array, EdgeBlock, Labels, NumberedEdges, Texts, slices, slices_by_size
from streammst.labels import LabelColumn
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.spill.blocks import append_arrays, read_arrays


def with_labels(job: Job, labels: LabelColumn, edges: Iterable[NumberedEdges]) -> Iterator[EdgeBlock]:
    """Yield `edges` in their order, with labels at their ends."""
    if labels.first is not None:
        first = np.int64(labels.first)
        yield from (EdgeBlock(source + first, target + first, weight) for source, target, weight in edges)
    elif labels.nbytes <= job.budget.share(0.8):
        yield from _look_up(job, _load(job, labels.blocks(), labels.count, labels.dtype, labels.text_bytes), edges)
    else:
        yield from _join(job, labels, edges)


def _load(job: Job, blocks: Iterable[Labels], count: int, dtype: Any, text_bytes: int) -> Labels:
    """Return the labels of `blocks` in memory: as integers of `dtype`, or with no `dtype` as texts."""
    # The table holds the integers themselves, or the offsets of the texts.
    table = job.budget.array(count if dtype else count + 1, dtype or np.int64, "the labels")
    data = job.budget.array(text_bytes, np.uint8, "the labels")
    start = 0
    for block in blocks:
        stop = start + len(block)
        if isinstance(block, Texts):
            table[start : stop + 1] = block.offsets - block.offsets[0] + table[start]
            data[table[start] : table[stop]] = block.bytes
        else:
            table[start:stop] = block
        start = stop
    return table if dtype else Texts(data, table)


def _look_up(job: Job, table: Labels, edges: Iterable[NumberedEdges]) -> Iterator[EdgeBlock]:
    """Label the edges from a table in memory. Blocks with long labels are cut, so that they stay small."""
    if not isinstance(table, Texts):
        yield from job.map(lambda block: EdgeBlock(table.take(block[0]), table.take(block[1]), block[2]), edges)
        return
    for source, target, weight in edges:
        for piece in slices_by_size(_lengths(table, source) + _lengths(table, target), job.budget.block_bytes):
            yield EdgeBlock(table.take(source[piece]), table.take(target[piece]), weight[piece])


def _lengths(texts: Texts, indices: Array) -> Array:
    lengths: Array = texts.offsets[1:][indices] - texts.offsets[indices]
    return lengths


@dataclass
class _Partition:
    """Consecutive blocks of labels that fit in memory together."""

    blocks: int = 0
    labels: int = 0
    text_bytes: int = 0


class _Answers:
    """A scratch file in which each partition has written a section. The sections are read back side by side."""

    def __init__(self, file: File, dtype: type) -> None:
        self.file = file
        self._dtype = dtype
        self._cursors: list[int] = []

    def begin_section(self) -> None:
        self._cursors.append(self.file.size)

    def take(self, counts: Array) -> Array:
        """Return the next `counts[i]` values of each section `i`, one section after another."""
        parts: list[Array] = [np.empty(0, self._dtype)]
        for section in np.flatnonzero(counts).tolist():
            part = self.file.read(self._cursors[section], int(counts[section]), self._dtype)
            self._cursors[section] += part.nbytes
            parts.append(part)
        return np.concatenate(parts)


def _join(job: Job, labels: LabelColumn, edges: Iterable[NumberedEdges]) -> Iterator[EdgeBlock]:
    """Label the edges when the labels don't fit in memory.

    The edges wait on disk. Each partition of the labels is loaded in turn, and in one pass over the edges writes the
    labels of the ends that belong to it. A last pass interleaves those answers.
    """
    waiting = job.temporary_file()
    lengths = _Answers(job.temporary_file(), np.uint16)
    letters = _Answers(job.temporary_file(), np.uint8)
    for source, target, weight in edges:
        for piece in slices(len(source), max(1, job.budget.block_rows // 4)):
            append_arrays(waiting, [np.stack([source[piece], target[piece]], 1).ravel().astype(VERTEX), weight[piece]])

    firsts = [0]  # the first vertex of each partition
    blocks = map(Texts.packed, labels.blocks())
    for partition in _partitions(labels, job.budget.share(0.8)):
        lengths.begin_section()
        letters.begin_section()
        table = _load(job, islice(blocks, partition.blocks), partition.labels, None, partition.text_bytes)
        assert isinstance(table, Texts)
        for starts, stops in job.map(partial(_places, table, firsts[-1]), read_arrays(waiting)):
            lengths.file.append((stops - starts).astype(np.uint16))
            for piece in slices_by_size(stops - starts, job.budget.block_bytes):
                letters.file.append(Texts.gathered(table.data, starts[piece], stops[piece]).data)
        firsts.append(firsts[-1] + partition.labels)
        del table

    def with_owners(block: list[Array]) -> tuple[Array, Array]:
        """Return the partition of each end, and the weights."""
        ends, weights = block
        owners = np.array(firsts[1:], VERTEX).searchsorted(ends, "right")
        return owners.astype(np.min_scalar_type(len(firsts) - 1)), weights  # NumPy sorts a narrow type by counting

    for owners, weight in job.map(with_owners, read_arrays(waiting)):
        for piece, texts in _interleaved(job, owners, lengths, letters):
            sides = [side.unpacked() if labels.dtype else side for side in texts]
            yield EdgeBlock(sides[0], sides[1], weight[piece])


def _partitions(labels: LabelColumn, share: int) -> list[_Partition]:
    """Divide the blocks of labels into partitions that each take at most `share` bytes, or have one block."""
    last = _Partition()
    partitions = [last]
    for block in labels.blocks():
        size = len(block.bytes) if isinstance(block, Texts) else 8 * len(block)
        if last.blocks and 8 * (last.labels + len(block)) + last.text_bytes + size > share:
            last = _Partition()
            partitions.append(last)
        last.blocks += 1
        last.labels += len(block)
        last.text_bytes += size
    return partitions


def _places(table: Texts, first: int, block: list[Array]) -> tuple[Array, Array]:
    """Return where the labels start and stop of those ends that are in `table`, which begins at vertex `first`."""
    indices = block[0] - VERTEX.type(first)  # a lower vertex wraps around, and so is too high
    indices = indices.compress(indices < len(table)).astype(np.intp)
    return table.offsets.take(indices), table.offsets[1:].take(indices)


def _interleaved(job: Job, owners: Array, lengths: _Answers, letters: _Answers) -> Iterator[tuple[slice, list[Texts]]]:
    """Give each end the next answer of its partition. Yield slices of the edges, with their sources and targets."""
    all_sizes = np.empty(len(owners), np.int64)
    all_sizes[owners.argsort(kind="stable")] = lengths.take(np.bincount(owners))
    for piece in slices_by_size(all_sizes[0::2] + all_sizes[1::2], job.budget.block_bytes):
        ends = slice(2 * piece.start, 2 * piece.stop)
        sizes = all_sizes[ends]
        data = letters.take(np.bincount(owners[ends], sizes))
        order = owners[ends].argsort(kind="stable")
        stops = np.empty_like(sizes)
        stops[order] = sizes[order].cumsum()
        yield piece, [Texts.gathered(data, stops[side::2] - sizes[side::2], stops[side::2]) for side in range(2)]
