"""Pairs the rows of the metadata with the vertices, by sorting the hashes of the labels on both sides."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streammst.analysis.metadata.table import Metadata
from streammst.edges import Array, Labels, Texts, slices
from streammst.labels import LabelColumn
from streammst.readers.text.words import with_whole_numbers
from streammst.runtime.job import Job
from streammst.spill.grouping import NONE, SEEDS, blocks_of, keyed_labels, records_of, sorted_table
from streammst.spill.runs import Run
from streammst.spill.sort import merge_runs

_ROW, _VERTEX = 0, 1  # A key's rows sort before its vertex.
_SAMPLE = 1 << 15  # labels


def trimmed(texts: Texts) -> Texts:
    """Return the texts without the blanks around them."""
    starts = texts.offsets[:-1]
    stops = texts.offsets[1:]
    given = stops > starts
    if min(texts.data[ends[given]].min(initial=255) for ends in (starts, stops - 1)) > ord(" "):
        return texts
    is_blank = np.concatenate([[False], texts.bytes <= ord(" "), [False]])
    # These are the starts and the stops of the runs of blanks in turn, so an odd place among them is inside a run.
    borders = np.append(np.flatnonzero(is_blank[1:] != is_blank[:-1]) + texts.offsets[0], 0)
    first = borders[:-1].searchsorted(starts, "right")
    last = borders[:-1].searchsorted(stops - 1, "right")
    starts = np.where(first % 2, np.minimum(borders[first], stops), starts)
    stops = np.where(last % 2, np.maximum(borders[last - 1], starts), stops)
    return Texts.gathered(texts.data, starts, stops)


@dataclass
class Count:
    """How many rows or vertices are of some kind, and the lowest of them."""

    total: int = 0
    first: int = int(NONE)

    def add(self, numbers: Array) -> None:
        self.total += len(numbers)
        self.first = int(numbers.min(initial=self.first))


@dataclass
class Match:
    column: int | None  # None if row i describes the vertex labelled i
    pairs: Run  # (row, vertex) in order, for every vertex. One that has no row comes last, with `NONE`.
    lone_rows: Count
    repeats: Count  # the rows of a vertex after its first
    lone_vertices: Count

    @property
    def vertices(self) -> int:
        return self.pairs.length - self.lone_vertices.total


class Matcher:
    def __init__(self, job: Job, metadata: Metadata, labels: LabelColumn) -> None:
        self.job = job
        self.metadata = metadata
        self.labels = labels
        stride = labels.count // _SAMPLE + 1
        self._has_blanks = False  # whether a label has any around it, so that those around a cell count too
        sample = [np.empty(0, np.uint64)]
        start = 0
        for block in labels.blocks():
            self._has_blanks |= isinstance(block, Texts) and len(trimmed(block).bytes) < len(block.bytes)
            chosen = block.take(np.arange(-start % stride, len(block), stride))
            sample.append(Texts.decimal(chosen).hashes(SEEDS[0]))
            start += len(block)
        self._sample = np.sort(np.concatenate(sample))
        self.sampled = len(self._sample)

    def _keys(self, column: int | None) -> Iterator[Labels]:
        """Yield the labels that the rows stand for."""
        if column is None:
            pieces = slices(self.metadata.rows, self.job.budget.block_rows)
            yield from (np.arange(rows.start, rows.stop) for rows in pieces)
            return
        for cells in self.metadata.cells(self.job, column):
            keys = cells if self._has_blanks else trimmed(cells)
            yield keys if self.labels.dtype is None else with_whole_numbers(keys)

    def sampled_matches(self, column: int) -> int:
        """Return how many of an even sample of the labels a column holds. This needs no sort."""
        is_found = np.zeros(len(self._sample), bool)
        for keys in self._keys(column) if len(self._sample) else ():
            hashes = np.sort(Texts.decimal(keys).hashes(SEEDS[0]))
            places = self._sample[:-1].searchsorted(hashes)
            is_found[places[self._sample[places] == hashes]] = True
        return int(is_found.sum())

    @cached_property
    def _vertices(self) -> Run:
        rows = self.job.budget.block_rows // 2
        blocks = (block[part] for block in self.labels.blocks() for part in slices(len(block), rows))
        return sorted_table(self.job, 6, self.labels.count, keyed_labels(blocks, _VERTEX))

    def match(self, column: int | None) -> Match:
        job = self.job
        runs = [self._vertices, sorted_table(job, 6, self.metadata.rows, keyed_labels(self._keys(column), _ROW))]
        counts = Count(), Count(), Count()

        def merged() -> Iterator[Array]:
            yield from merge_runs(job, runs, min(job.budget.share(0.5), 48 * max(run.length for run in runs)))

        return Match(column, sorted_table(job, 2, self.labels.count, _pairs(merged(), *counts)), *counts)

    def are_alike(self, one: Match, other: Match) -> bool:
        blocks = zip(blocks_of(self.job, one.pairs), blocks_of(self.job, other.pairs), strict=True)
        return all(np.array_equal(*pair) for pair in blocks)

    def key_at(self, column: int | None, row: int) -> bytes:
        """For messages: this reads all the cells above it."""
        for keys in self._keys(column):
            if row < len(keys):
                return Texts.decimal(keys[row : row + 1]).at(0)
            row -= len(keys)
        raise IndexError(row)


def _pairs(blocks: Iterable[Array], lone_rows: Count, repeats: Count, lone_vertices: Count) -> Iterator[Array]:
    """Of sorted records (key, side, number), yield (the key's first row, its vertex), and count what is left over."""
    unfinished = np.empty((0, 6), np.uint32)  # the first two rows of the last key, if its vertex may yet come
    dropped = 0  # that key's other rows
    for block in filter(len, blocks):
        records = np.concatenate([unfinished, block])
        keys = records[:, :4].copy().view(np.uint64)
        is_start = np.append(True, (keys[1:, 0] != keys[:-1, 0]) | (keys[1:, 1] != keys[:-1, 1]))
        starts = np.flatnonzero(is_start)
        lasts = np.append(starts[1:], len(records)) - 1
        numbers = records[:, 5]
        has_vertex = records[lasts, 4] == _VERTEX
        rows = lasts - starts + ~has_vertex
        rows[0] += dropped
        yield records_of(np.where(rows, numbers[starts], NONE)[has_vertex], numbers[lasts[has_vertex]])
        lone_vertices.add(numbers[lasts[rows == 0]])
        is_repeated = has_vertex & (rows > 1)
        repeats.add(numbers[starts[is_repeated] + 1])
        repeats.total += int((rows[is_repeated] - 2).sum())
        is_lone = ~has_vertex[:-1]
        lone_rows.add(numbers[starts[:-1][is_lone]])
        lone_rows.total += int((rows[:-1][is_lone] - 1).sum())
        unfinished = records[:0] if has_vertex[-1] else records[starts[-1] :][:2]
        dropped = 0 if has_vertex[-1] else int(rows[-1]) - len(unfinished)
    lone_rows.add(unfinished[:, 5])
    lone_rows.total += dropped
