"""Sorted texts on disk, in blocks that can be found by their position or by what they hold."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streammst.edges import Array, Texts
from streammst.runtime.file import File
from streammst.spill.blocks import restored_texts

_SAMPLES_PER_RANGE = 256
_LONGEST_SPLITTER = 256


class TextRun(NamedTuple):
    """Texts in order. A block is their lengths and then their bytes, and a directory lists the blocks."""

    file: File
    directory_offset: int
    block_count: int
    length: int
    largest_block: int  # the bytes that it takes in memory
    skipped: int = 0  # the texts before this one's first, if it is a part of a longer run

    def _row(self, block: int) -> list[int]:
        """Return the block's offset and size, and the positions at which it starts and stops."""
        offset, size, start, stop = self.file.read(self.directory_offset + 32 * block, 4, np.int64).tolist()
        return [offset, size, start - self.skipped, stop - self.skipped]

    def _block(self, block: int) -> tuple[int, Texts]:
        """Return the position of the block's first text, and its texts."""
        offset, size, start, stop = self._row(block)
        stored = self.file.read(offset, size, np.uint8)
        lengths, data = stored[: 2 * (stop - start)], stored[2 * (stop - start) :]
        texts = restored_texts(data, lengths.view(np.uint16))
        return max(start, 0), texts[max(-start, 0) : min(stop, self.length) - start]

    def _block_at(self, position: int) -> int:
        return bisect_right(range(self.block_count), position, key=lambda block: self._row(block)[3])

    def part(self, positions: range) -> TextRun:
        """Return the run of the texts at `positions`. Its outer blocks may hold other texts too."""
        first = self._block_at(positions.start)
        return self._replace(
            directory_offset=self.directory_offset + 32 * first,
            block_count=self._block_at(positions[-1]) + 1 - first if positions else 0,
            length=len(positions),
            skipped=self.skipped + positions.start,
        )

    def first_of(self, block: int) -> bytes:
        """Return the first text that the block holds, which in a part may come before the part's own."""
        offset, _, start, stop = self._row(block)
        (length,) = self.file.read(offset, 1, np.uint16).tolist()
        return self.file.read(offset + 2 * (stop - start), length, np.uint8).tobytes()

    def last(self) -> bytes:
        _, texts = self._block(self.block_count - 1)
        return texts.at(len(texts) - 1)

    def position_of(self, text: bytes) -> int:
        """Return how many of the texts come before `text`."""
        block = bisect_left(range(self.block_count), text, key=self.first_of) - 1
        if block < 0:
            return 0
        start, texts = self._block(block)
        return start + bisect_left(range(len(texts)), text, key=texts.at)

    def blocks(self, positions: range) -> Iterator[Texts]:
        """Yield the texts at `positions`."""
        position = positions.start
        block = self._block_at(position)
        while position < positions.stop:
            start, texts = self._block(block)
            texts = texts[position - start : positions.stop - start]
            yield texts
            position += len(texts)
            block += 1


class TextRunWriter:
    """Appends the blocks of a run to a file, which other writers may share."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._directory = array(
            "q"
        )  # for each block: its offset, its size, and the positions at which it starts and stops
        self._length = 0
        self._largest = 0

    def append(self, texts: Texts) -> None:
        self.append_stored(texts.bytes, texts.lengths().astype(np.uint16))

    def append_stored(self, data: Array, lengths: Array) -> None:
        start = self._length
        self._length += len(lengths)
        self._directory.extend((self._file.append(lengths, data), lengths.nbytes + len(data), start, self._length))
        self._largest = max(self._largest, len(data) + 14 * len(lengths))  # with a length, an offset and a place

    def finish(self) -> TextRun:
        offset = self._file.append(self._directory.tobytes())
        return TextRun(self._file, offset, len(self._directory) // 4, self._length, self._largest)


def split_text_runs(runs: Sequence[TextRun], parts: int) -> list[list[range]]:
    """Divide the texts into ranges of about equal size. For each range, return its positions in each run."""
    if parts == 1:
        return [[range(run.length) for run in runs]]
    splitters = _splitters(runs, parts)
    cuts = [[0, *map(run.position_of, splitters), run.length] for run in runs]
    by_run = [[range(start, stop) for start, stop in pairwise(own)] for own in cuts]
    return [list(positions) for positions in zip(*by_run, strict=True)]


def share_of_text_runs(runs: Sequence[TextRun], share: int, shares: int) -> list[TextRun]:
    """Divide the texts into `shares` ranges of about equal size, and return each run's part of range number `share`."""
    if shares == 1 or not any(run.length for run in runs):
        return list(runs)
    splitters = _splitters(runs, shares)

    def cut(run: TextRun, number: int) -> int:
        if number == shares:
            return run.length
        return run.position_of(splitters[number - 1]) if number else 0

    return [run.part(range(cut(run, share), cut(run, share + 1))) for run in runs]


def _splitters(runs: Sequence[TextRun], parts: int) -> list[bytes]:
    """Return the text at which each range but the first begins. They depend on nothing but the runs."""
    step = max(1, sum(run.block_count for run in runs) // (_SAMPLES_PER_RANGE * parts + 4 * len(runs)))
    # Runs are often alike, so each is sampled at other places than the one before it.
    blocks = ((run, block) for i, run in enumerate(runs) for block in range(i % step, run.block_count, step))
    sample = sorted(run.first_of(block)[:_LONGEST_SPLITTER] for run, block in blocks)
    return [sample[len(sample) * i // parts] for i in range(1, parts)] if sample else []
