"""Reads Parquet's flat columns of numbers and of text, which are all that most lists of edges have.

The job's threads unpack bundles of pages ahead, and the caller's thread decodes them into blocks. A bundle pays no heed
to row groups, so one huge group keeps the threads as busy as many tiny ones do. Arrow reads every other kind of column.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from streammst.edges import Array, Texts, slices_by_size
from streammst.readers.binary import _pages, _values
from streammst.readers.binary.pages import (
    BYTE_STREAM_SPLIT,
    CODECS,
    DATA_PAGE,
    DATA_PAGE_V2,
    DELTA_BINARY_PACKED,
    DELTA_BYTE_ARRAY,
    DELTA_LENGTH_BYTE_ARRAY,
    DICTIONARY_PAGE,
    PAGE,
    PLAIN,
    RLE,
    RLE_DICTIONARY,
    buffer_for,
    copied_bytes,
    pages_of,
    unpack,
)
from streammst.readers.cells import Cells
from streammst.runtime.file import File
from streammst.runtime.job import Job

_MOST_PAGES = 1 << 15  # of a column, so that their list stays small

_OF_TEXTS = [*PLAIN, RLE_DICTIONARY, DELTA_LENGTH_BYTE_ARRAY, DELTA_BYTE_ARRAY]
_OF_NUMBERS = [*PLAIN, RLE_DICTIONARY, DELTA_BINARY_PACKED, BYTE_STREAM_SPLIT]

_STORED_AS = {"INT32": "i4", "INT64": "i8", "FLOAT": "f4", "DOUBLE": "f8"}


@dataclass(frozen=True)
class FlatColumn:
    """One column of some row groups."""

    pages: Array
    codec: str
    is_optional: bool
    stored: np.dtype[Any] | None  # the type of its numbers in the file, or None for text
    dtype: np.dtype[Any] | None  # the type that they stand for, which may be narrower

    @classmethod
    def find(cls, file: File, metadata: Any, groups: range, leaf: int, kind: Any) -> FlatColumn | None:
        """Return the stored column `leaf`, whose Arrow type is `kind`, or None if it is left to Arrow."""
        schema = metadata.schema.column(leaf)
        types = _types_of(schema.physical_type, kind)
        if types is None or schema.max_repetition_level or schema.max_definition_level > 1:
            return None
        listed = bytearray()
        codecs = set()
        ends = []  # how many pages, and how many rows, each group ends after
        rows = 0
        for group in map(metadata.row_group, groups):
            if group.num_rows:
                chunk = group.column(leaf)
                codecs.add(chunk.compression)
                for some in pages_of(file, chunk):
                    listed += some.tobytes()
                    if len(listed) > _MOST_PAGES * PAGE.itemsize:
                        return None
                rows += group.num_rows
                ends.append((len(listed) // PAGE.itemsize, rows))
        if len(codecs) != 1 or not codecs <= CODECS:
            return None
        column = cls(np.frombuffer(listed, PAGE), codecs.pop(), schema.max_definition_level == 1, *types)
        return column if column._is_regular(np.array(ends)) else None

    def _is_regular(self, ends: Array) -> bool:
        """Whether the decoder knows every page, and the pages of each row group add up to its rows."""
        dictionaries = self._dictionaries
        is_data = np.isin(self.pages["kind"], (DATA_PAGE, DATA_PAGE_V2))
        data = self.pages[is_data]
        rows_before = np.concatenate([[0], np.cumsum(self.pages["count"] * is_data)])
        return bool(
            len(data) + len(dictionaries) == len(self.pages)
            and np.isin(dictionaries["encoding"], PLAIN).all()
            and (4 * dictionaries["count"] <= dictionaries["plain"]).all()
            and np.isin(data["encoding"], _OF_TEXTS if self.stored is None else _OF_NUMBERS).all()
            and (not self.is_optional or (data["level_encoding"] == RLE).all())
            and (rows_before[ends[:, 0]] == ends[:, 1]).all()
        )

    @property
    def _dictionaries(self) -> Array:
        pages: Array = self.pages[self.pages["kind"] == DICTIONARY_PAGE]
        return pages

    def decoder_sizes(self) -> tuple[int, int, int]:
        """Return the lengths of the three arrays that a decoder needs."""
        dictionaries = self._dictionaries
        entries = dictionaries["count"].max(initial=0) if self.stored is None else 0
        last = self.pages["plain"][self.pages["encoding"] == DELTA_BYTE_ARRAY].max(initial=0)
        padding = _values.PADDING
        return int(dictionaries["plain"].max(initial=0)) + padding, int(entries) + 1, int(last) + padding

    def bundles(self, size: int) -> list[Array]:
        """Cut the pages into bundles that unpack to at most `size` bytes, or that are one page."""
        return [self.pages[part] for part in slices_by_size(self.pages["plain"], size)]

    def largest_bundle(self, size: int, state: Literal["packed", "plain"]) -> int:
        return max(int(bundle[state].sum()) for bundle in self.bundles(size))


def _types_of(physical: str, kind: Any) -> tuple[np.dtype[Any] | None, np.dtype[Any] | None] | None:
    from pyarrow import types

    if types.is_dictionary(kind):
        kind = kind.value_type
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        return (None, None) if physical == "BYTE_ARRAY" else None
    if physical not in _STORED_AS or not (types.is_integer(kind) or types.is_floating(kind)):
        return None
    letter = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
    stored = _STORED_AS[physical].replace("i", letter)
    return np.dtype(stored), np.dtype(f"{letter}{kind.bit_width // 8}")


@dataclass(frozen=True)
class Pace:
    """How much is read at a time."""

    bundle_bytes: int
    text_bytes: int  # of one column of a block
    threads: int  # that unpack ahead, if any

    def memory(self, columns: Sequence[FlatColumn]) -> int:
        """Return what reading `columns` holds, with the text of the blocks that are on their way to scratch."""
        held = 0
        unpacking = 0
        for column in columns:
            dictionary, starts, last = column.decoder_sizes()
            held += column.pages.nbytes + dictionary + 4 * starts + last
            held += (self.threads + 1) * column.largest_bundle(self.bundle_bytes, "plain")
            held += (self.threads + 1) * self.text_bytes * (column.stored is None)
            copied = copied_bytes(column.codec, int(column.pages["plain"].max()))
            unpacking = max(unpacking, column.largest_bundle(self.bundle_bytes, "packed") + copied)
        return held + max(1, self.threads) * unpacking


def paces(job: Job, columns: Sequence[FlatColumn]) -> list[Pace]:
    """Return the paces at which `columns` might be read, from the fastest to the thriftiest."""
    block = job.budget.block_bytes
    threads = job.threads if job.threads > 1 else 0
    usual_page = max(int(np.median(column.pages["plain"])) for column in columns)
    side_by_side = min(max(block, _pages.LANES * usual_page * 9 // 8), 4 * block)
    return [Pace(side_by_side, 2 * block, threads), Pace(block, block, threads), Pace(block // 2, block // 2, 0)]


class _Buffers:
    """Buffers that are used again and again. The allocator would hand their pages back to the system in between."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._idle: list[Array] = []

    def take(self) -> Array:
        try:
            return self._idle.pop()
        except IndexError:
            return buffer_for(self._size)

    def give_back(self, buffer: Array) -> None:
        self._idle.append(buffer)


def _unpacked(job: Job, file: File, column: FlatColumn, pace: Pace, packed: _Buffers) -> Generator[tuple[Array, Array]]:
    """Yield each bundle of a column with its unpacked bodies, which last until the next is asked for."""
    plain = _Buffers(column.largest_bundle(pace.bundle_bytes, "plain"))

    def with_bodies(pages: Array) -> tuple[Array, Array]:
        source = packed.take()
        bodies = plain.take()
        unpack(file, column.codec, pages, source, bodies)
        packed.give_back(source)
        return pages, bodies

    bundles = column.bundles(pace.bundle_bytes)
    ready = job.map(with_bodies, bundles) if pace.threads else (with_bodies(pages) for pages in bundles)
    with closing(ready):
        for pages, bodies in ready:
            yield pages, bodies
            plain.give_back(bodies)


class _ColumnReader:
    def __init__(self, column: FlatColumn, bundles: Iterator[tuple[Array, Array]], text_bytes: int) -> None:
        self._column = column
        self._bundles = bundles
        self._text_bytes = text_bytes
        dictionary, starts, last = column.decoder_sizes()
        arrays = np.empty(dictionary, np.uint8), np.empty(starts, np.uint32), np.empty(last, np.uint8)
        width = 0 if column.stored is None else column.stored.itemsize
        self._decoder = _values.Decoder(width, column.is_optional, *arrays)

    def take(self, rows: int) -> Cells:
        """Return the next `rows` rows, or as many as a block has room for, which is at least one."""
        column = self._column
        nulls = self._decoder.nulls
        missing = np.zeros(rows, np.uint8)
        values = self._take_texts(missing) if column.stored is None else self._take_numbers(missing, column.stored)
        return Cells(values, missing[: len(values)].view(bool) if self._decoder.nulls > nulls else None)

    def _take_numbers(self, missing: Array, stored: np.dtype[Any]) -> Array:
        data = buffer_for(len(missing) * stored.itemsize)
        self._fill(missing, data, None)
        return np.frombuffer(data, stored, len(missing)).astype(self._column.dtype, copy=False)

    def _take_texts(self, missing: Array) -> Texts:
        offsets = np.empty(len(missing) + 1, np.int64)
        offsets[0] = 0
        room = self._text_bytes
        while not (count := self._fill(missing, data := buffer_for(room), offsets)):
            room *= 2
        return Texts(data[: offsets[count]], offsets[: count + 1])

    def _fill(self, missing: Array, data: Array, offsets: Array | None) -> int:
        count, wants_pages = self._decoder.decode(0, missing, data, offsets)
        while wants_pages:
            self._decoder.load(*next(self._bundles))
            count, wants_pages = self._decoder.decode(count, missing, data, offsets)
        return count


def read_flat(job: Job, file: File, columns: Sequence[FlatColumn], length: int, pace: Pace) -> Iterator[list[Cells]]:
    """Yield the `length` rows of `columns`, a block at a time."""
    most_rows = job.budget.block_rows * 3 // max(3, len(columns))
    rows = most_rows
    packed = _Buffers(max(column.largest_bundle(pace.bundle_bytes, "packed") for column in columns))
    with ExitStack() as stack:
        readers = []
        for column in columns:
            bundles = stack.enter_context(closing(_unpacked(job, file, column, pace, packed)))
            readers.append(_ColumnReader(column, bundles, pace.text_bytes))
        spare: dict[int, Cells] = {}  # rows that a column gave, and that a later one had no room for
        while length:
            count = min(rows, length, *(len(cells.values) for cells in spare.values()))
            taken = []
            for number, reader in enumerate(readers):
                taken.append(spare.get(number) or reader.take(count))
                count = min(count, len(taken[-1].values))
            spare = {i: cells.cut(slice(count, None)) for i, cells in enumerate(taken) if len(cells.values) > count}
            batch = [cells.cut(slice(count)) for cells in taken]
            length -= count
            # Asking for a few rows less than would fit keeps the columns in step.
            text = max((len(cells.values.bytes) for cells in batch if isinstance(cells.values, Texts)), default=0)
            rows = max(1, min(most_rows, pace.text_bytes * count * 15 // (16 * text + 1)))
            yield batch
