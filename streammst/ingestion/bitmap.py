"""Numbers integer labels that lie close together: one bit for each value in their range."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from streammst.edges import VERTEX, Array, Block, EdgeBlock, Labels, slices
from streammst.ingestion import _numbering
from streammst.ingestion.numbering import Numbering, check_vertex_count
from streammst.ingestion.parts import Contents, Part, blocks_in, contents_of, label_columns
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Call, Runner, Task
from streammst.spill.blocks import LabelLog

T = TypeVar("T")


class Bitmap:
    """A set of integers from `low` on. Threads may mark it together. Once counted, it gives their ranks."""

    def __init__(self, job: Job, low: int, words: int) -> None:
        self._job = job
        self._low = low
        self.bits = job.budget.array(words, np.uint64, "numbering the vertices")

    def mark(self, values: Labels) -> None:
        """Add `values` to the set."""
        _numbering.mark(*_as_bytes(values), self._low, self.bits)

    def members(self) -> Array:
        """Return the marked integers in order. Call this before `count`, which drops the bits."""
        return _members(self.bits, self._low)

    def count(self) -> int:
        """End the marking, prepare for `ranks`, and return the size of the set."""
        # Each word of the table holds 32 bits of the set, below a count of all the members that come before them.
        halves = self.bits.view(np.uint32)
        self._table = self._job.budget.array(len(halves), np.uint64, "numbering the vertices")
        total = 0
        for piece in slices(len(halves), self._job.budget.block_rows):
            counts = np.bitwise_count(halves[piece])
            ends = counts.cumsum(dtype=np.uint64) + total
            self._table[piece] = (ends - counts) << 32 | halves[piece]
            total = int(ends[-1])
        del self.bits
        return total

    def ranks(self, values: Labels) -> Array:
        """Return, for each of `values`, how many members are smaller."""
        out = np.empty(len(values), VERTEX)
        _numbering.rank(*_as_bytes(values), self._low, self._table, out)
        return out


def _members(bits: Array, low: int) -> Array:
    """Return the integers whose bits are set, where the first bit stands for `low`."""
    is_member = np.unpackbits(bits.view(np.uint8), bitorder="little").view(bool)
    return is_member.nonzero()[0] + low


def _as_bytes(labels: Any) -> tuple[Array, int]:
    """Return the raw bytes of the labels as signed integers, and the size of one: four or eight."""
    values = np.ascontiguousarray(labels, np.promote_types(labels.dtype, np.int32))
    return values.view(np.uint8), values.itemsize


def suits(task: Task, contents: Contents) -> bool:
    """Return whether the labels are integers so close together that a bitmap of their range is small."""
    if contents.text_bytes:
        return False
    _, words = _extent(contents)
    return words <= contents.labels + 1024 and bytes_for(contents) <= task.job.budget.share(0.5)


def bytes_for(contents: Contents) -> int:
    """Return the memory for the bitmap and its table of ranks."""
    _, words = _extent(contents)
    return 24 * words


def _extent(contents: Contents) -> tuple[int, int]:
    """Return the lowest label, and the bitmap's length in words."""
    low, high = contents.label_range or (0, 0)
    return low, (high - low) // 64 + 1


@dataclass
class BitmapNumbering(Numbering):
    """A vertex's number is the rank of its label in the saved bitmap."""

    bitmap: File
    low: int

    def edges(self, job: Job, parts: list[Part], then: Callable[[Array, Array, Array | None], T]) -> Iterator[T]:
        bitmap = Bitmap(job, self.low, self.bitmap.size // 8)
        self.bitmap.read_into(bitmap.bits, 0)
        bitmap.count()
        blocks = (block for block in blocks_in(parts) if isinstance(block, EdgeBlock))
        return job.map(lambda block: then(bitmap.ranks(block.source), bitmap.ranks(block.target), block.weight), blocks)


def number_by_bitmap(runner: Runner, groups: list[list[Part]]) -> BitmapNumbering:
    """Mark the labels of each group in a task of its own, and unite the bitmaps."""
    parts = [part for group in groups for part in group]
    low, words = _extent(contents_of(parts))
    calls = [Call((group, low, words), contents_of(group).edges) for group in groups]
    bitmaps = runner.all("number", _mark, calls)
    bitmap, labels = runner.one("number", _unite, bitmaps, low, words)
    for file in bitmaps:
        file.delete()
    return BitmapNumbering(labels, parts, bitmap, low)


def _mark(task: Task, parts: list[Part], low: int, words: int) -> File:
    """Return a file with the bitmap of the labels in `parts`."""
    bitmap = Bitmap(task.job, low, words)

    def mark(block: Block) -> int:
        for labels in label_columns(block):
            bitmap.mark(labels)
        return len(block.source) if isinstance(block, EdgeBlock) else 0

    for count in task.job.map(mark, blocks_in(parts)):
        task.job.advance(count)
    file = task.new_file()
    file.append(bitmap.bits)
    return file.finish()


def _unite(task: Task, bitmaps: list[File], low: int, words: int) -> tuple[File, LabelLog]:
    """Return the union of the bitmaps, and its members, which are the graph's labels in order."""
    united = task.new_file()
    labels = LabelLog(task.new_file())
    for piece in slices(words, max(1, task.job.budget.block_rows // 64)):
        bits = np.zeros(piece.stop - piece.start, np.uint64)
        for file in bitmaps:
            bits |= file.read(8 * piece.start, len(bits), np.uint64)
        united.append(bits)
        labels.append(_members(bits, low + 64 * piece.start))
        task.job.check()
    check_vertex_count(labels.column().count)
    labels.finish()
    return united.finish(), labels
