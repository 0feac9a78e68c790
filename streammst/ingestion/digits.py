"""Halves the size of labels that differ only in hexadecimal digits, as hashes, UUIDs and padded numbers do.

Packed labels of one pattern are equal, and in order, exactly as the labels are. So they can be numbered as they are.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streammst.edges import Array, Labels, Texts
from streammst.ingestion import _digits

_DIGITS = (b"0123456789abcdef", b"0123456789ABCDEF")
_LENGTHS = range(8, 257)


class Pattern(NamedTuple):
    """What some labels look like: `example` is one of them with each digit at its highest, as in `id-ffff`."""

    digits: bytes
    example: bytes

    @classmethod
    def of(cls, label: bytes, digits: bytes) -> Pattern:
        return cls(digits, label.translate(bytes.maketrans(digits, digits[-1:] * len(digits))))

    @property
    def packed_length(self) -> int:
        return 4 * -(-len(self.example) // 8)

    @property
    def _letter_gap(self) -> int:
        return self.digits[10] - self.digits[9] - 1

    def pack(self, labels: Texts) -> Texts | None:
        """Return None unless every label fits."""
        length = len(self.example)
        if labels.common_length() != length:
            return None
        packed = np.empty((len(labels), self.packed_length // 4), np.uint32)
        if not _digits.pack(labels.bytes.reshape(-1, length), _words_of(self), self._letter_gap, packed):
            return None
        return Texts.of_one_length(packed.ravel().view(np.uint8), self.packed_length)

    def unpack(self, packed: Texts) -> Texts:
        length = len(self.example)
        rows = packed.bytes.view(np.uint32).reshape(len(packed), -1)
        data = np.empty(length * len(packed) + 8, np.uint8)
        _digits.unpack(rows, _words_of(self), self._letter_gap, data, length)
        return Texts.of_one_length(data[:-8], length)


@lru_cache(16)
def _words_of(pattern: Pattern) -> Array:
    """For each eight bytes: a mask of those that are digits, and the others."""
    example = np.frombuffer(pattern.example.ljust(2 * pattern.packed_length, b"\0"), np.uint8)
    mask = np.where(example == pattern.digits[-1], 255, 0).astype(np.uint8)
    return np.stack([mask.view(np.uint64), (example & ~mask).view(np.uint64)], axis=1)


def packed_alike(columns: Sequence[Labels]) -> tuple[Pattern, list[Texts]] | None:
    """Return a pattern that all the labels fit, if there is one, and the columns as it packs them."""
    texts = [labels for labels in columns if isinstance(labels, Texts)]
    if len(texts) < len(columns):
        return None
    for pattern in _patterns_of(texts[0].at(0)):
        packed = [column for column in map(pattern.pack, texts) if column is not None]
        if len(packed) == len(texts):
            return pattern, packed
    return None


def _patterns_of(label: bytes) -> Iterator[Pattern]:
    if len(label) in _LENGTHS:
        yield from (Pattern.of(label, digits) for digits in _DIGITS)
