"""The pages of a Parquet column: where they are, and how they are unpacked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, Array
from streammst.readers.binary import _pages, _values
from streammst.runtime.file import File, blamed_on
from streammst.runtime.sizes import MIB

_FIELDS = ("kind", "encoding", "level_encoding", "count", "place", "packed", "plain", "levels", "bare")
PAGE = np.dtype([(name, np.int64) for name in _FIELDS])  # Page in _pages.pxd
_ARROW_CODECS = {"ZSTD": "zstd", "GZIP": "gzip", "BROTLI": "brotli", "LZ4": "lz4_raw"}  # Hadoop's LZ4 is "UNKNOWN".
CODECS = frozenset({"UNCOMPRESSED", "SNAPPY", *_ARROW_CODECS})

# Parquet's own numbers for the kinds of page.
DATA_PAGE = 0
DICTIONARY_PAGE = 2
DATA_PAGE_V2 = 3

# And for the encodings.
PLAIN = [0, 2]  # The second is an old name. In a dictionary page it means the same, and in a data page RLE_DICTIONARY.
RLE = 3
DELTA_BINARY_PACKED = 5
DELTA_LENGTH_BYTE_ARRAY = 6
DELTA_BYTE_ARRAY = 7
RLE_DICTIONARY = 8
BYTE_STREAM_SPLIT = 9

_LISTED_AT_ONCE = 256
_LARGE_PAGE = 8 * MIB  # A larger one is unpacked as a stream, which spares a copy of it.
_UNSTREAMED = "lz4_raw"
_SMALL_PAGE = 3 * MIB // 2  # Most writers end a page soon after 1 MiB.
_HEADER_BYTES = 1 << 14  # more than nearly any page's header has


def span_of(file: File, chunk: Any) -> range:
    """Return the bytes of one column of one row group. `chunk` is what the footer says of it."""
    start = min(filter(None, (chunk.dictionary_page_offset, chunk.data_page_offset)), default=0)
    return range(start, min(start + chunk.total_compressed_size, file.size))


def pages_of(file: File, chunk: Any) -> Iterator[Array]:
    """Yield the pages of one column of one row group, many at a time."""
    span = span_of(file, chunk)
    place = span.start
    while place < span.stop:
        pages = np.empty(_LISTED_AT_ONCE, PAGE)
        count, place = _list_pages(file, place, span.stop, pages)
        if count < 0 or place > file.size:
            raise OSError("a page header is damaged")
        yield pages[:count]


def _list_pages(file: File, place: int, end: int, pages: Array) -> tuple[int, int]:
    """Of pages that are still on a server, list only the first, and fetch no more than its header."""
    if not file.has_at_hand(place, end):
        descriptor = file.descriptor_for(place, place + _HEADER_BYTES)
        count, after = _pages.list_pages(descriptor, place, end, pages[:1])
        if count == 1 and pages["place"][0] <= place + _HEADER_BYTES:
            return count, after
    return _pages.list_pages(file.descriptor_for(place, end), place, end, pages)


def buffer_for(size: int) -> Array:
    """Return room for `size` bytes, and for the padding that the decoder needs."""
    return np.empty(size + _values.PADDING, np.uint8)


def unpack(file: File, codec: str, pages: Array, packed: Array, plain: Array) -> None:
    """Put the bodies of `pages` in `plain`, unpacked and end to end. They pass through `packed`."""
    is_packed = codec != "UNCOMPRESSED"
    if not is_packed and (pages["packed"] != pages["plain"]).any():
        raise OSError("a page has the wrong size")
    descriptor = file.descriptor_for(0, 0)
    if file.is_remote:  # Other columns may lie between the pages.
        for place, size in pages[["place", "packed"]].tolist():
            file.descriptor_for(place, place + size)
    with blamed_on(file.name):
        _pages.read_bodies(descriptor, pages, packed if is_packed else plain)
    if codec in _ARROW_CODECS:
        _unpack_with_arrow(_ARROW_CODECS[codec], pages, packed, plain)
    elif is_packed and not _pages.unpack_snappy(pages, packed, plain):
        raise OSError("a page can't be unpacked")


def copied_bytes(codec: str, size: int) -> int:
    """Return the memory of its own that `unpack` takes for pages of up to `size` bytes."""
    if codec not in _ARROW_CODECS:
        return 0
    return size if _ARROW_CODECS[codec] == _UNSTREAMED else min(size, _LARGE_PAGE)


def first_pages_of(file: File, chunk: Any, values: int) -> Iterator[Array]:
    """As `pages_of`, but stop after the page that holds the last of the first so many `values`."""
    for pages in pages_of(file, chunk):
        ends = np.cumsum(pages["count"] * (pages["kind"] != DICTIONARY_PAGE))
        yield pages[: ends.searchsorted(values) + 1]
        values -= int(ends[-1])
        if values <= 0:
            return


def text_width(file: File, chunk: Any, schema: Any, pages: Array) -> int:
    """Return a width such that any n texts of `pages` decode to at most n times that, and two small pages more.

    A small page that spells out its texts is judged by its header. Any other is unpacked and
    searched for its longest, since a few bits may stand for that. `schema` is the stored column's.
    """
    is_dictionary = pages["kind"] == DICTIONARY_PAGE
    is_coded = ~is_dictionary & np.isin(pages["encoding"], (PLAIN[1], RLE_DICTIONARY))
    is_searched = is_dictionary | (pages["encoding"] == DELTA_BYTE_ARRAY) | (pages["plain"] > _SMALL_PAGE)
    others = pages[~is_coded & ~is_searched]
    width = int((others["plain"] // others["count"].clip(1)).max(initial=0))
    for number in np.flatnonzero(is_searched & ~is_coded).tolist():
        width = max(width, _longest_text(file, chunk.compression, schema, pages[number : number + 1]))
    return width


def _longest_text(file: File, codec: str, schema: Any, page: Array) -> int:
    """Return the length of the longest text in one page, or the most for a label if it can't be searched."""
    kind, encoding, packed, size, start = page[["kind", "encoding", "packed", "plain", "levels"]].item()
    lists_of_levels = (kind == DATA_PAGE) * (bool(schema.max_repetition_level) + bool(schema.max_definition_level))
    has_old_levels = lists_of_levels and page["level_encoding"].item() != RLE
    if codec not in CODECS or has_old_levels or copied_bytes(codec, size) > _LARGE_PAGE:
        return min(int(size), MAX_LABEL_BYTES)
    plain = buffer_for(size)
    unpack(file, codec, page, buffer_for(packed), plain)
    for _ in range(lists_of_levels):  # Each follows its size.
        start += 4 + int.from_bytes(plain[start : start + 4].tobytes(), "little")
    return min(int(size), _values.longest_text(plain[start:size], encoding)) if start < size else 0


def _unpack_with_arrow(codec: str, pages: Array, packed: Array, plain: Array) -> None:
    import pyarrow

    unpacker = pyarrow.Codec(codec)
    source = packed.data
    target = plain.data
    for packed_size, plain_size, bare in pages[["packed", "plain", "bare"]].tolist():
        target[:bare] = source[:bare]
        if plain_size > _LARGE_PAGE and codec != _UNSTREAMED:
            with pyarrow.CompressedInputStream(pyarrow.BufferReader(source[bare:packed_size]), codec) as stream:
                if stream.readinto(target[bare:plain_size]) < plain_size - bare:
                    raise OSError("a page has the wrong size")
        elif bare < plain_size:
            body = unpacker.decompress(source[bare:packed_size], plain_size - bare)
            target[bare:plain_size] = memoryview(body).cast("B")
        source = source[packed_size:]
        target = target[plain_size:]
