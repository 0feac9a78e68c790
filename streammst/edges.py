"""The one shape in which edges travel: a block of arrays (source, target, weight)."""

from __future__ import annotations

import builtins
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streammst import _edges

Array: TypeAlias = NDArray[Any]

VERTEX = np.dtype(np.uint32)
MAX_VERTICES = 2**32 - 2
MAX_LABEL_BYTES = 2**16 - 1
_SIGN = np.uint64(1 << 63)


@dataclass(frozen=True)
class Texts:
    """A column of byte strings: item `i` is `data[offsets[i]:offsets[i + 1]]`."""

    data: Array
    offsets: Array

    @classmethod
    def of(cls, items: Iterable[bytes]) -> Texts:
        items = list(items)
        offsets = np.zeros(len(items) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, items), np.int64, len(items)), out=offsets[1:])
        return cls(np.frombuffer(b"".join(items), np.uint8), offsets)

    @classmethod
    def decimal(cls, labels: Labels) -> Texts:
        """Labels as text, with integers as a file would spell them."""
        if isinstance(labels, Texts):
            return labels
        signed = labels.dtype != np.uint64
        numbers = np.ascontiguousarray(labels, np.int64 if signed else np.uint64).view(np.int64)
        data, offsets = np.empty(20 * len(labels), np.uint8), np.empty(len(labels) + 1, np.int64)
        _edges.spell_integers(numbers, signed, data, offsets)
        return cls(data[: offsets[-1]], offsets)

    @classmethod
    def packed(cls, labels: Labels) -> Texts:
        """Labels as text, with integers as eight bytes that sort in numeric order."""
        if isinstance(labels, Texts):
            return labels
        data = (labels.astype(np.int64).view(np.uint64) ^ _SIGN).astype(">u8").view(np.uint8)
        return cls.of_one_length(data, 8)

    @classmethod
    def of_one_length(cls, data: Array, length: int) -> Texts:
        return cls(data, np.arange(0, len(data) + 1, length))

    @classmethod
    def of_rows(cls, block: Array) -> Texts:
        """Each row of a two-dimensional array as its bytes."""
        return cls.of_one_length(block.reshape(-1).view(np.uint8), block[0].nbytes)

    @classmethod
    def joined(cls, blocks: Sequence[Texts]) -> Texts:
        lengths = np.concatenate([[0], *(block.lengths() for block in blocks)]).astype(np.int64)
        return cls(np.concatenate([np.empty(0, np.uint8), *(block.bytes for block in blocks)]), lengths.cumsum())

    @classmethod
    def gathered(cls, data: Array, starts: Array, stops: Array) -> Texts:
        texts = cls(np.empty((stops - starts).sum(), np.uint8), np.empty(len(starts) + 1, np.int64))
        _edges.gather_texts(data, starts, stops, texts.data, texts.offsets)
        return texts

    def unpacked(self) -> Array:
        """The integers that `packed` was given."""
        numbers: Array = (self.bytes.view(">u8") ^ _SIGN).view(np.int64)
        return numbers

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, items: slice) -> Texts:
        start, stop, _ = items.indices(len(self))
        return Texts(self.data, self.offsets[start : stop + 1])

    @property
    def bytes(self) -> Array:
        return self.data[self.offsets[0] : self.offsets[-1]]

    def at(self, index: int) -> builtins.bytes:
        return self.data[self.offsets[index] : self.offsets[index + 1]].tobytes()

    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def common_length(self) -> int:
        """The length that every item has, or 0 if they differ."""
        return _edges.common_length(self.offsets)

    def take(self, indices: Array) -> Texts:
        return Texts.gathered(self.data, self.offsets[:-1][indices], self.offsets[1:][indices])

    def replaced(self, indices: Array, others: Texts) -> Texts:
        """These items, with `others` in place of those at `indices`."""
        order = np.arange(len(self))
        order[indices] = np.arange(len(others)) + len(self)
        return Texts.joined([self, others]).take(order)

    def hashes(self, seed: int = 0) -> Array:
        hashes = np.empty(len(self), np.uint64)
        _edges.hash_texts(self.data, self.offsets, seed, hashes)
        return hashes

    def wide_hashes(self) -> Array:
        """Two rows of hashes. Items are taken to be equal if these 128 bits are. States keep digests made of them."""
        return np.stack([self.hashes(), self.hashes(1)])

    def strings(self) -> Array:
        """The items as an array of `str` objects."""
        return np.array(_edges.decode_texts(self.data, self.offsets), dtype=object)


Labels: TypeAlias = Array | Texts


class EdgeBlock(NamedTuple):
    """Edges as columns of equal length. With no weight column, each edge weighs 1."""

    source: Labels
    target: Labels
    weight: Array | None = None


class VertexBlock(NamedTuple):
    """Vertices that belong to the graph whether or not an edge touches them."""

    labels: Labels


Block: TypeAlias = EdgeBlock | VertexBlock
NumberedEdges: TypeAlias = tuple[Array, Array, Array]  # with vertex numbers at their ends


def label_array(labels: Labels) -> Array:
    """Labels as users get them: int64, or `str` objects."""
    return labels.strings() if isinstance(labels, Texts) else labels.astype(np.int64)


def label_at(labels: Labels, index: int) -> int | str:
    label: int | str = label_array(labels[index : index + 1]).tolist()[0]
    return label


def slices(length: int, step: int) -> Iterator[slice]:
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))


def slices_by_size(sizes: Array, limit: int) -> Iterator[slice]:
    """Cut items into stretches of at most `limit` bytes, or of one item where that is larger."""
    if len(sizes) and sizes.sum() <= limit:
        yield slice(0, len(sizes))
        return
    ends = np.cumsum(sizes)
    start = 0
    while start < len(sizes):
        stop = max(start + 1, int(np.searchsorted(ends, ends[start] - sizes[start] + limit, "right")))
        yield slice(start, stop)
        start = stop


def vertex_range(labels: range, rows: int) -> Iterator[VertexBlock]:
    for piece in slices(len(labels), rows):
        yield VertexBlock(np.arange(piece.start, piece.stop) + labels.start)
