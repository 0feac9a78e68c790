"""The pages of a Parquet column: where they are, and how they are unpacked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from streammst.edges import Array
from streammst.readers.binary import _pages, _values
from streammst.runtime.file import File, blamed_on

_FIELDS = ("kind", "encoding", "level_encoding", "count", "place", "packed", "plain", "levels", "bare")
PAGE = np.dtype([(name, np.int64) for name in _FIELDS])  # Page in _pages.pxd
_ARROW_CODECS = {"ZSTD": "zstd", "GZIP": "gzip", "BROTLI": "brotli", "LZ4": "lz4_raw"}  # Hadoop's LZ4 is "UNKNOWN".
CODECS = frozenset({"UNCOMPRESSED", "SNAPPY", *_ARROW_CODECS})

# Parquet's own numbers for the kinds of page.
DATA_PAGE = 0
DICTIONARY_PAGE = 2
DATA_PAGE_V2 = 3

_LISTED_AT_ONCE = 256


def pages_of(file: File, chunk: Any) -> Iterator[Array]:
    """Yield the pages of one column of one row group, many at a time. `chunk` is what the footer says of it."""
    place = min(filter(None, (chunk.dictionary_page_offset, chunk.data_page_offset)), default=0)
    end = min(place + chunk.total_compressed_size, file.size)
    while place < end:
        pages = np.empty(_LISTED_AT_ONCE, PAGE)
        count, place = _pages.list_pages(file.fileno(), place, end, pages)
        if count < 0 or place > file.size:
            raise OSError("a page header is damaged")
        yield pages[:count]


def buffer_for(size: int) -> Array:
    """Return room for `size` bytes, and for the padding that the decoder needs."""
    return np.empty(size + _values.PADDING, np.uint8)


def unpack(file: File, codec: str, pages: Array, packed: Array, plain: Array) -> None:
    """Put the bodies of `pages` in `plain`, unpacked and end to end. They pass through `packed`."""
    is_packed = codec != "UNCOMPRESSED"
    if not is_packed and (pages["packed"] != pages["plain"]).any():
        raise OSError("a page has the wrong size")
    with blamed_on(file.name):
        _pages.read_bodies(file.fileno(), pages, packed if is_packed else plain)
    if codec in _ARROW_CODECS:
        _unpack_with_arrow(_ARROW_CODECS[codec], pages, packed, plain)
    elif is_packed and not _pages.unpack_snappy(pages, packed, plain):
        raise OSError("a page can't be unpacked")


def longest_entry(file: File, chunk: Any) -> int:
    """Return the length of the longest text in a chunk's dictionary, or a fair guess if its codec is left to Arrow."""
    first = next(pages_of(file, chunk), np.empty(0, PAGE))[:1]
    if not (first["kind"] == DICTIONARY_PAGE).any():
        return 0
    count, packed_size, size = first[["count", "packed", "plain"]].item()
    if chunk.compression not in CODECS:
        return int(size // max(count, 1))
    plain = buffer_for(size)
    unpack(file, chunk.compression, first, buffer_for(packed_size), plain)
    return _values.longest_text(plain[:size])


def _unpack_with_arrow(codec: str, pages: Array, packed: Array, plain: Array) -> None:
    import pyarrow

    unpacker = pyarrow.Codec(codec)
    source = packed.data
    target = plain.data
    for packed_size, plain_size, bare in pages[["packed", "plain", "bare"]].tolist():
        target[:bare] = source[:bare]
        if bare < plain_size:
            body = unpacker.decompress(source[bare:packed_size], plain_size - bare)
            target[bare:plain_size] = memoryview(body).cast("B")
        source = source[packed_size:]
        target = target[plain_size:]
