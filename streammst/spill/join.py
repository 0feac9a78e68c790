"""Puts labels in the place of vertex numbers, whether or not the labels fit in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from streammst.edges import Array, EdgeBlock, Labels, NumberedEdges, Texts, slices_by_size
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.spill.blocks import append_arrays, read_arrays
from streammst.spill.sort import Sorter
from streammst.spill.texts import Arena, merge_texts, runs_by_tag
from streammst.weights import joined, split


def with_labels(job: Job, labels: LabelColumn, edges: Iterable[NumberedEdges]) -> Iterator[EdgeBlock]:
    """Yield `edges` in their order, with labels at their ends."""
    if labels.first is not None:
        first = np.int64(labels.first)
        yield from (EdgeBlock(source + first, target + first, weight) for source, target, weight in edges)
    elif labels.nbytes <= job.budget.share(0.8):
        yield from _look_up(job, _load(job, labels), edges)
    else:
        yield from _join(job, labels, edges)


def _load(job: Job, labels: LabelColumn) -> Labels:
    table = job.budget.array(labels.count + (not labels.dtype), labels.dtype or np.int64, "the labels")
    data = job.budget.array(labels.text_bytes, np.uint8, "the labels")
    start = 0
    for block in labels.blocks():
        stop = start + len(block)
        if isinstance(block, Texts):
            table[start : stop + 1] = block.offsets - block.offsets[0] + table[start]
            data[table[start] : table[stop]] = block.bytes
        else:
            table[start:stop] = block
        start = stop
    return table if labels.dtype else Texts(data, table)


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
    """Sort the edges' ends by vertex, read the labels off in one pass, and sort those back into place."""
    share = job.budget.share(0.4)
    ends, weights = Sorter(job, 3, share), job.temporary_file()
    for source, target, weight in edges:
        places = np.arange(ends.count, ends.count + 2 * len(source), dtype=np.uint64)
        vertices = np.stack([source, target], 1).ravel().astype(np.uint32)
        ends.add(np.stack([vertices, *split(places)], 1))
        append_arrays(weights, [weight])
    mean_length = 8 if labels.dtype else labels.text_bytes / max(labels.count, 1)
    runs = runs_by_tag(job, Arena(job, share, mean_length, ends.count), _answers(job, labels, ends.sorted()))
    stored, waiting = read_arrays(weights), np.empty(0)  # blocks may differ in their type of weight
    for pairs in _in_pairs(texts for texts, _ in merge_texts(job, runs, share, by_tag=True)):
        while len(pairs):
            weight, waiting = np.split(waiting if len(waiting) else next(stored)[0], [len(pairs) // 2])
            even, taken, pairs = np.arange(0, 2 * len(weight), 2), pairs[: 2 * len(weight)], pairs[2 * len(weight) :]
            if labels.dtype:
                yield EdgeBlock(taken.unpacked()[0::2], taken.unpacked()[1::2], weight)
            else:
                yield EdgeBlock(taken.take(even), taken.take(even + 1), weight)


def _answers(job: Job, labels: LabelColumn, requests: Iterator[Array]) -> Iterator[tuple[Texts, Array]]:
    """For requests (vertex, place) in order, yield (label, place)."""
    blocks, table, start = labels.blocks(), Texts.of([]), 0
    for block in requests:
        while len(block):
            while block[0, 0] >= start + len(table):
                start, table = start + len(table), Texts.packed(next(blocks))
            answerable, block = np.split(block, [np.searchsorted(block[:, 0], start + len(table))])
            indices = answerable[:, 0] - np.int64(start)
            for piece in slices_by_size(_lengths(table, indices), job.budget.block_bytes):
                yield table.take(indices[piece]), joined(answerable[piece, 1:])


def _in_pairs(blocks: Iterable[Texts]) -> Iterator[Texts]:
    """The same texts, in blocks of even length."""
    odd_one: list[bytes] = []
    for texts in blocks:
        if odd_one:
            yield Texts.of([odd_one.pop(), texts[:1].bytes.tobytes()])
            texts = texts[1:]
        if len(texts) % 2:
            odd_one.append(texts[-1:].bytes.tobytes())
            texts = texts[:-1]
        if len(texts):
            yield texts
