"""Weight types, and the keys that let one unsigned sort order any of them.

An *edge record* is a row of 32-bit words: the key (one word, or two for 64-bit weights), the lower
vertex, the higher vertex. Records in ascending order are edges in the order that defines the forest.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from streammst import _edges
from streammst.edges import Array

# In the order of the enumeration in _types.pxd.
WEIGHT_DTYPES = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "int64", "float64")
EXACT_IN_FLOAT = 2**53
INEXACT = (
    "integer weights beyond 2^53 can't be kept exact beside fractional ones; "
    "write them with a decimal point to accept rounding"
)
_NUMBERS = {np.dtype(name): number for number, name in enumerate(WEIGHT_DTYPES)}
_INTEGERS = [(dtype, np.iinfo(dtype).min, np.iinfo(dtype).max) for dtype in _NUMBERS if dtype.kind != "f"]


def narrowest_integer(low: int, high: int) -> np.dtype[Any]:
    for dtype, least, most in _INTEGERS:
        if least <= low and high <= most:
            return dtype
    raise OverflowError(f"{low}..{high} does not fit 64 bits")


def fits_float32(values: Array) -> bool:
    with np.errstate(over="ignore"):
        return bool((values.astype(np.float32) == values).all())


def widened(weights: Array) -> Array:
    """Weights as users get them: int64 or float64."""
    return weights.astype(np.float64 if weights.dtype.kind == "f" else np.int64, copy=False)


@dataclass(frozen=True)
class WeightCode:
    """Turns weights of one type into keys and back. With `maximum`, heavier edges sort first.

    >>> code = WeightCode(np.dtype("float32"))
    >>> keys = code.encode(np.array([0.5, -2.0, 0.0]))
    >>> code.decode(np.sort(keys)).tolist()
    [-2.0, 0.0, 0.5]
    """

    dtype: np.dtype[Any]
    maximum: bool = False

    @property
    def words(self) -> int:
        return 2 if self.dtype.itemsize == 8 else 1

    @property
    def width(self) -> int:
        """Words in an edge record."""
        return self.words + 2

    @property
    def _flip(self) -> int:
        return (1 << 32 * self.words) - 1 if self.maximum else 0

    @property
    def compiled(self) -> dict[str, int]:
        return {"dtype": _NUMBERS[self.dtype], "words": self.words, "flip": self._flip}

    def encode(self, weights: Array) -> Array:
        keys = np.empty(len(weights), np.uint64)
        _edges.encode_keys(np.ascontiguousarray(weights, self.dtype).view(np.uint8), self.compiled, keys)
        return keys

    def decode(self, keys: Array) -> Array:
        size = 4 * self.words
        bits = keys.astype(f"u{size}")
        sign = bits.dtype.type(1 << 8 * size - 1)
        if self.maximum:
            bits = ~bits
        if self.dtype.kind == "f":
            return np.where(bits & sign, bits ^ sign, ~bits).view(self.dtype)
        if self.dtype.kind == "i":
            bits ^= sign
        return bits.view(f"{self.dtype.kind}{size}").astype(self.dtype, copy=False)

    def weights(self, records: Array) -> Array:
        """The weights of records that begin with a key."""
        return self.decode(records[:, 0] if self.words == 1 else joined(records))

    def records(self, lower: Array, higher: Array, weights: Array) -> Array:
        keys = self.encode(weights)
        return np.stack([*split(keys)[2 - self.words :], lower, higher], 1, dtype=np.uint32, casting="unsafe")

    def ends(self, records: Array) -> tuple[Array, Array]:
        return records[:, self.words], records[:, self.words + 1]


def split(values: Array) -> tuple[Array, Array]:
    """The high and the low word of 64-bit values."""
    return (values >> 32).astype(np.uint32), values.astype(np.uint32)


def joined(records: Array) -> Array:
    """The first two words of each record as one 64-bit value."""
    values: Array = records[:, 0].astype(np.uint64) << np.uint64(32) | records[:, 1]
    return values
