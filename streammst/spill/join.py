"""Puts labels in the place of vertex numbers, whether or not the labels fit in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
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
    table = job.budget.array(count + (not dtype), dtype or np.int64, "the labels")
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
    if not isinstance(table, Texts):
        yield from job.map(lambda block: EdgeBlock(table.take(block[0]), table.take(block[1]), block[2]), edges)
        return
    for source, target, weight in edges:
        for piece in slices_by_size(_lengths(table, source) + _lengths(table, target), job.budget.block_bytes):
            yield EdgeBlock(table.take(source[piece]), table.take(target[piece]), weight[piece])


def _lengths(texts: Texts, indices: Array) -> Array:
    lengths: Array = texts.offsets[1:][indices] - texts.offsets[indices]
    return lengths


def _join(job: Job, labels: LabelColumn, edges: Iterable[NumberedEdges]) -> Iterator[EdgeBlock]:
    """Each *shelf* of labels that fits answers, in one pass, the ends that it has. The answers are then interleaved."""
    waiting, lengths, letters = (job.temporary_file() for _ in range(3))
    for source, target, weight in edges:
        for piece in slices(len(source), max(1, job.budget.block_rows // 4)):
            append_arrays(waiting, [np.stack([source[piece], target[piece]], 1).ravel().astype(VERTEX), weight[piece]])
    firsts, cursors, blocks = [0], [], map(Texts.packed, labels.blocks())
    for block_count, count, size in _shelves(labels, job.budget.share(0.8)):
        cursors.append([lengths.size, letters.size])
        shelf = _load(job, islice(blocks, block_count), count, None, size)
        assert isinstance(shelf, Texts)
        for starts, stops in job.map(partial(_places, shelf, firsts[-1]), read_arrays(waiting)):
            lengths.append((stops - starts).astype(np.uint16))
            for piece in slices_by_size(stops - starts, job.budget.block_bytes):
                letters.append(Texts.gathered(shelf.data, starts[piece], stops[piece]).data)
        firsts.append(firsts[-1] + count)
        del shelf

    def shelves_of(block: list[Array]) -> tuple[Array, Array]:
        return np.array(firsts[1:], VERTEX).searchsorted(block[0], "right"), block[1]

    for shelves, weight in job.map(shelves_of, read_arrays(waiting)):
        for piece, texts in _interleaved(job, shelves, cursors, lengths, letters):
            sides = [side.unpacked() if labels.dtype else side for side in texts]
            yield EdgeBlock(sides[0], sides[1], weight[piece])


def _shelves(labels: LabelColumn, share: int) -> list[list[int]]:
    """How many blocks, labels and bytes of text each has."""
    shelves = [[0, 0, 0]]
    for block in labels.blocks():
        size = len(block.bytes) if isinstance(block, Texts) else 8 * len(block)
        if shelves[-1][0] and 8 * (shelves[-1][1] + len(block)) + shelves[-1][2] + size > share:
            shelves.append([0, 0, 0])
        shelves[-1] = [shelves[-1][0] + 1, shelves[-1][1] + len(block), shelves[-1][2] + size]
    return shelves


def _places(shelf: Texts, first: int, block: list[Array]) -> tuple[Array, Array]:
    """Where the labels lie of those ends that are on the shelf."""
    indices = block[0] - VERTEX.type(first)
    indices = indices.compress(indices < len(shelf)).astype(np.intp)
    return shelf.offsets.take(indices), shelf.offsets[1:].take(indices)


def _interleaved(
    job: Job, shelves: Array, cursors: list[list[int]], lengths: File, letters: File
) -> Iterator[tuple[slice, list[Texts]]]:
    """Take the next answer of each end's shelf. Yields stretches of edges, with their sources and their targets."""

    def grouped(file: File, cursor: int, counts: Array, dtype: Any) -> Array:
        parts = [np.empty(0, dtype)]
        for shelf in np.flatnonzero(counts).tolist():
            parts.append(file.read(cursors[shelf][cursor], int(counts[shelf]), dtype))
            cursors[shelf][cursor] += parts[-1].nbytes
        return np.concatenate(parts)

    shelves = shelves.astype(np.min_scalar_type(len(cursors)))  # which NumPy sorts by counting
    sizes = np.empty(len(shelves), np.int64)
    sizes[shelves.argsort(kind="stable")] = grouped(lengths, 0, np.bincount(shelves), np.uint16)
    for piece in slices_by_size(sizes[0::2] + sizes[1::2], job.budget.block_bytes):
        own, size = shelves[2 * piece.start : 2 * piece.stop], sizes[2 * piece.start : 2 * piece.stop]
        data, order, stops = (
            grouped(letters, 1, np.bincount(own, size), np.uint8),
            own.argsort(kind="stable"),
            size.copy(),
        )
        stops[order] = size[order].cumsum()
        yield piece, [Texts.gathered(data, stops[side::2] - size[side::2], stops[side::2]) for side in range(2)]
