"""A block of one column as a Parquet data page: plainly encoded, and compressed as Snappy, which every reader takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.edges import Array, Texts
from streammst.weights import widened
from streammst.writers import _pages
from streammst.writers.columns import Column, nulls_of, values_of
from streammst.writers.thrift import int32, struct, varint

PLAIN = int32(0)
RUN_LENGTH = int32(3)
_DATA_PAGE = int32(0)
_SAMPLED_SHARE = 64  # one in so many texts is compressed on trial
_LEAST_SAMPLE = 256
_WORTH_A_SEARCH = 0.8  # of the size that front coding gives


class Page(NamedTuple):
    pieces: list[bytes | memoryview]  # that follow each other in the file
    size: int
    plain_size: int  # as it would be without compression
    bounds: Array | None  # the least and the greatest of its numbers
    nulls: int


def page_of(column: Column) -> Page:
    """Encode a column that is not empty. Any thread may do this."""
    values = values_of(column)
    nulls = nulls_of(column)
    if nulls is not None:
        values = values.take(np.flatnonzero(~nulls))
    levels = _definition_levels(len(column), nulls)
    bounds = None
    if not len(values):
        size = 0
        elements = memoryview(b"")
    elif isinstance(values, Texts):
        size = 4 * len(values) + len(values.bytes)
        elements = _compressed_texts(values)
    else:
        numbers = np.ascontiguousarray(widened(values))
        size = numbers.nbytes
        elements = _snappy_elements(numbers)
        least = np.fmin.reduce(numbers)  # Parquet's bounds pass over NaN.
        bounds = None if np.isnan(least) else np.array([least, np.fmax.reduce(numbers)])
    size += len(levels)
    opening = varint(size) + _snappy_elements(np.frombuffer(levels, np.uint8))  # Snappy's preamble comes first
    packed_size = len(opening) + len(elements)
    layout = struct({1: int32(len(column)), 2: PLAIN, 3: RUN_LENGTH, 4: RUN_LENGTH})
    header = struct({1: _DATA_PAGE, 2: int32(size), 3: int32(packed_size), 5: layout}).data
    pieces: list[bytes | memoryview] = [header + opening, elements]
    return Page(pieces, len(header) + packed_size, len(header) + size, bounds, len(column) - len(values))


def _definition_levels(rows: int, nulls: Array | None) -> bytes:
    """Say which cells have a value: as one run if all have, and otherwise with a bit for each."""
    if nulls is None:
        run = varint(rows << 1) + b"\1"
    else:
        bits = np.packbits(~nulls, bitorder="little")
        run = varint(len(bits) << 1 | 1) + bits.tobytes()
    return len(run).to_bytes(4, "little") + run


def _compressed_texts(texts: Texts) -> memoryview:
    """Snappy's search is slow on ids such as hashes, and finds little but what neighbours share. A sample decides."""
    sample = texts[: max(_LEAST_SAMPLE, len(texts) // _SAMPLED_SHARE)]
    if len(_snappy_elements(_plain(sample))) < _WORTH_A_SEARCH * len(_front_coded(sample)):
        return _snappy_elements(_plain(texts))
    return _front_coded(texts)


def _plain(texts: Texts) -> Array:
    out = np.empty(4 * len(texts) + len(texts.bytes), np.uint8)
    _pages.plain(texts.data, texts.offsets, out)
    return out


def _front_coded(texts: Texts) -> memoryview:
    out = np.empty(8 * len(texts) + len(texts.bytes), np.uint8)
    return out[: _pages.front_coded(texts.data, texts.offsets, out)].data


def _snappy_elements(values: Array) -> memoryview:
    """Compress `values`, and leave out the preamble, so that the elements can follow others."""
    import pyarrow

    packed: bytes = pyarrow.Codec("snappy").compress(values, asbytes=True)
    return memoryview(packed)[len(varint(values.nbytes)) :]
