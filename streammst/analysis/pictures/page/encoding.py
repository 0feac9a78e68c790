"""Writes JSON that may stand inside a `<script>` element, a piece at a time."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import BinaryIO, NamedTuple, TypeAlias

import numpy as np

from streammst.edges import Array, Texts, slices_by_size
from streammst.weights import EXACT_IN_FLOAT, narrowest_integer
from streammst.writers.text import spell_json_items

Content: TypeAlias = Mapping[str, object]

_TEXT_BYTES = 1 << 18  # that are spelt at once


class Strings(NamedTuple):
    """A list of strings that comes in blocks."""

    blocks: Iterable[Texts]


def write_json(stream: BinaryIO, value: object) -> None:
    """An iterator becomes a list. An array becomes its type and its bytes, which `data.js` unpacks."""
    if isinstance(value, Strings):
        _write_strings(stream, value.blocks)
    elif isinstance(value, np.ndarray):
        packed = _narrowed(value)
        stream.write(b'{"type":"%s","base64":"%s"}' % (packed.dtype.name.encode(), base64.b64encode(packed.data)))
    elif isinstance(value, Mapping):
        stream.write(b"{")
        for i, (name, item) in enumerate(value.items()):
            stream.write(b'%s"%s":' % (b"," if i else b"", name.encode()))
            write_json(stream, item)
        stream.write(b"}")
    elif isinstance(value, Iterator):
        stream.write(b"[")
        separator = b""
        for item in value:
            stream.write(separator)
            separator = b","
            write_json(stream, item)
            del item  # before the next is made
        stream.write(b"]")
    else:
        stream.write(_inert(json.dumps(value, allow_nan=False, separators=(",", ":")).encode()))


def size_of(value: object) -> int:
    """Return about how many bytes `write_json` would write. It must hold no iterator."""
    if isinstance(value, Strings):
        return sum(len(texts.bytes) + 3 * len(texts) for texts in value.blocks)
    if isinstance(value, np.ndarray):
        return 40 + _narrowed(value).nbytes * 4 // 3
    if isinstance(value, Mapping):
        return sum(len(name) + 4 + size_of(item) for name, item in value.items())
    return len(json.dumps(value))


def _inert(text: bytes) -> bytes:
    """Only `<` can end a script element early, and JSON has another way to spell it."""
    return text.replace(b"<", rb"\u003c")


def _write_strings(stream: BinaryIO, blocks: Iterable[Texts]) -> None:
    stream.write(b"[")
    start = 1  # The first item has no comma before it.
    for texts in blocks:
        for piece in slices_by_size(texts.lengths() + 3, _TEXT_BYTES):
            stream.write(_inert(spell_json_items(texts[piece]).bytes[start:].tobytes()))
            start = 0
    stream.write(b"]")


def _narrowed(values: Array) -> Array:
    """JavaScript reads 64-bit integers as BigInt, which is slow, so they are kept only where a float would round."""
    dtype = np.dtype(np.float64)
    if values.dtype.kind != "f":
        low = int(values.min(initial=0))
        high = int(values.max(initial=0))
        dtype = narrowest_integer(low, high)
        if dtype.itemsize == 8 and max(high, -low) < EXACT_IN_FLOAT:
            dtype = np.dtype(np.float64)
    return np.ascontiguousarray(values, dtype.newbyteorder("<")).ravel()
