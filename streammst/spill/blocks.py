"""Blocks of arrays on disk, read back in the order of writing."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import numpy as np

from streammst import _edges
from streammst.edges import Array, Labels, Texts
from streammst.labels import LabelColumn
from streammst.runtime.file import File
from streammst.weights import narrowest_integer

_SLOTS = 9
_HEADER = struct.Struct(f"={2 * _SLOTS}q")  # a type and a length for each array


def append_arrays(file: File, arrays: Sequence[Array]) -> None:
    """Write up to nine one-dimensional arrays as one block. Threads may share a file."""
    numbers = [number for array in arrays for number in (ord(array.dtype.char), len(array))]
    padding = [0] * (2 * _SLOTS - len(numbers))
    file.append(_HEADER.pack(*numbers, *padding), *filter(len, arrays))


def read_arrays(file: File) -> Iterator[list[Array]]:
    """Yield the arrays of each block that `append_arrays` wrote."""
    offset = 0
    while offset < file.size:
        header = file.read(offset, (_SLOTS, 2), np.int64).tolist()
        arrays = []
        offset += _HEADER.size
        for code, length in header:
            if code:
                arrays.append(file.read(offset, length, chr(code)) if length else np.empty(0, chr(code)))
                offset += arrays[-1].nbytes
        yield arrays


def stored_labels(labels: Labels) -> list[Array]:
    """Return labels as two arrays: their text and its lengths, or their integers and an empty one.

    A length that they all have is given once.
    """
    if isinstance(labels, Texts):
        length = labels.common_length()
        return [labels.bytes, np.array([length], np.uint16) if length else labels.lengths().astype(np.uint16)]
    return [labels, np.empty(0, np.uint16)]


def restored_labels(values: Array, lengths: Array) -> Labels:
    """Return the labels from which `stored_labels` made these arrays."""
    if len(lengths) == 1 and lengths[0]:
        return Texts.of_one_length(values, int(lengths[0]))
    return restored_texts(values, lengths) if len(lengths) else values


def restored_texts(data: Array, lengths: Array) -> Texts:
    offsets = np.empty(len(lengths) + 1, np.int64)
    _edges.add_up(lengths, offsets)
    return Texts(data, offsets)


class LabelLog:
    """Labels on disk. If any block is text, all are read back as text."""

    def __init__(self, file: File) -> None:
        self._files = [file]
        self._count = 0
        self._text_bytes = 0
        self._low = 0
        self._high = 0
        self._is_text = False
        self._consecutive = True

    def append(self, labels: Labels) -> None:
        if not len(labels):
            return
        if isinstance(labels, Texts):
            self._is_text = True
            self._text_bytes += len(labels.bytes)
        else:
            low = int(labels.min())
            high = int(labels.max())
            self._note_range(low, high, high - low + 1 == len(labels) and bool((np.diff(labels) == 1).all()))
            self._text_bytes += len(labels) * max(len(str(low)), len(str(high)))
        self._count += len(labels)
        append_arrays(self._files[-1], stored_labels(labels))

    def extend(self, other: LabelLog) -> None:
        """Put the labels of `other` after these, by taking over its files."""
        if other._count:
            self._note_range(other._low, other._high, other._consecutive)
            self._files += other._files
            self._count += other._count
            self._text_bytes += other._text_bytes
            self._is_text |= other._is_text

    def _note_range(self, low: int, high: int, are_consecutive: bool) -> None:
        self._consecutive &= are_consecutive and (not self._count or low == self._high + 1)
        self._low = min(low, self._low) if self._count else low
        self._high = max(high, self._high) if self._count else high

    def finish(self) -> None:
        """End the writing, so that other tasks may read the labels."""
        for file in self._files:
            file.finish()

    def keep(self, spare: Callable[[], File]) -> None:
        """Make the labels outlive the folder of their files. `spare` makes a file elsewhere."""
        for file in self._files:
            file.keep(spare)

    def _blocks(self) -> Iterator[Labels]:
        for arrays in chain.from_iterable(map(read_arrays, self._files)):
            labels = restored_labels(*arrays)
            yield Texts.decimal(labels) if self._is_text else labels

    def column(self) -> LabelColumn:
        """Return the labels so far, as a column that reads them from the file when asked."""
        if self._is_text:
            return LabelColumn(self._count, self._blocks, text_bytes=self._text_bytes)
        first = self._low if self._consecutive else None
        return LabelColumn(self._count, self._blocks, narrowest_integer(self._low, self._high), first=first)
