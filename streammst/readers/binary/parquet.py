"""Parquet, read page by page, so that a row group needn't fit in memory.

Arrow reads the footer and the first rows. `flat.py` reads the rest if it knows the columns, and otherwise Arrow does.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from types import ModuleType
from typing import Any

from streammst.readers.base import Piece, Reader
from streammst.readers.binary.arrow import decoded_parts, first_values_of, joined_batches, row_names_of, table_of
from streammst.readers.binary.bulky import UNSEEN_CELL, is_bulky, spare_columns
from streammst.readers.binary.flat import FlatColumn, paces, read_flat
from streammst.readers.binary.pages import DICTIONARY_PAGE, first_pages_of, span_of, text_width
from streammst.readers.cells import Cells
from streammst.readers.frames import Frame, FrameReader
from streammst.readers.meaning.table import sample_rows
from streammst.readers.sample import longest_whole_cell, sample_of
from streammst.readers.settings import Settings
from streammst.runtime.budget import Hold
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job, Library
from streammst.runtime.sizes import KIB, MIB

MAGIC = b"PAR1"
WORKING_BYTES = 32 * MIB  # code paged in on first use, and the usual pages and dictionaries
LIBRARY = Library("pyarrow.parquet", "Parquet", WORKING_BYTES + 16 * MIB)
_USUAL_PAGES = 12 * MIB  # of those
_FOOTER_GROWTH = 12  # from its size in the file to its size in memory
_FEW_ROWS = 1000  # Smaller batches allow for a long text that most of them lack, so they are joined again.
_ALL_VALUES = 2**62
_FETCHED_BYTES = 32 * MIB
_MOST_SPANS = 4096
_MOST_FLAT_COLUMNS = 8  # Each has pages of its own on their way, so more are left to Arrow.


def load_for_writing(job: Job) -> Hold:
    """Import pyarrow, and claim the memory that a writer takes. Unlike a reader, it needs no room beyond that."""
    job.load(*LIBRARY._replace(working_bytes=WORKING_BYTES))
    return job.budget.hold(WORKING_BYTES, "Parquet")


def load(job: Job) -> ModuleType:
    """Import and return `pyarrow.parquet`, counting its memory against the cap."""
    return job.load(*LIBRARY)


@contextmanager
def arrow_errors(reader: Reader) -> Iterator[None]:
    """Report what Arrow raises as a damaged input. An error of the system passes through."""
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, UnicodeError, StopIteration) as error:
        if getattr(error, "errno", None):
            raise
        raise reader.error(f"the {reader.format} file is truncated or damaged ({error}); get the whole file") from None


class ParquetReader(FrameReader):
    format = "parquet"
    splittable = True

    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file.name, settings)
        load(job)
        tail = file.pread(8, max(0, file.size - 8))
        footer = min(int.from_bytes(tail[:4], "little"), file.size) if tail.endswith(MAGIC) else 0
        # The reader's own, so that `close` ends it: a frame and its table wait for the garbage collector.
        self._hold = job.budget.hold(WORKING_BYTES + _FOOTER_GROWTH * footer, f"reading {self.name}")
        self.use(_ParquetFrame(self, file))


class _ParquetFrame(Frame):
    def __init__(self, reader: Reader, file: File) -> None:
        from pyarrow import parquet, types

        self._reader = reader
        self._file = file
        with arrow_errors(reader):
            self._parquet = parquet.ParquetFile(FileStream(file), buffer_size=256 * KIB, pre_buffer=False)
            schema = self._parquet.schema_arrow
            self._metadata = self._parquet.metadata
            self.table = table_of(schema, self._first_cells, self._metadata.num_rows)
            self.row_names = row_names_of(schema, self._metadata.num_rows)
        self._types = schema.types
        self._names = schema.names
        self._longest = longest_whole_cell(self._names)
        self._leaves: list[range] = []  # the stored columns of each field
        self._coded_leaves = set()  # those that Arrow gives as a dictionary and codes
        for field in schema:
            start = self._leaves[-1].stop if self._leaves else 0
            self._leaves.append(range(start, start + _count_leaves(field.type)))
            if types.is_dictionary(field.type):
                self._coded_leaves.add(start)

    def _first_cells(self, number: int) -> list[str]:
        """Return the first cells of a column as text, from which its meaning is judged."""
        count = min(sample_rows(len(self._leaves)), self._metadata.num_rows)
        if self.table.columns[number].declared == "lists":
            return ["<list>"] * count
        if self._is_bulky(number, count) and number in self._spare_columns:
            return [UNSEEN_CELL] * count
        batches = self._read([number], range(self._metadata.num_row_groups), count, count)
        parts = (part for batch in batches for part in first_values_of(self._reader, batch.column(0)))
        return sample_of(parts, self._longest)

    @cached_property
    def _spare_columns(self) -> set[int]:
        return spare_columns(self._names, self._reader.settings)

    def _is_bulky(self, number: int, count: int) -> bool:
        """Whether the first `count` cells of a column lie in a large page of long texts."""
        if not count:
            return False
        with arrow_errors(self._reader):
            chunk = self._metadata.row_group(0).column(self._leaves[number].start)
            return is_bulky(chunk.total_uncompressed_size, 0) and any(
                is_bulky(size, rows)
                for pages in first_pages_of(self._file, chunk, count)
                for size, rows in pages[["plain", "count"]].tolist()
            )

    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        job = self._reader.job
        groups = piece.of(self._metadata.num_row_groups)
        self.first_row = self._count_rows(range(groups.start))
        for some in self._fetched(numbers, groups) if self._file.is_remote else [groups]:
            with arrow_errors(self._reader):
                batches = self._flat_batches(numbers, some) or self._arrow_batches(numbers, some)
            for batch in batches:
                job.advance(self._file.size * len(batch[0].values) // self._metadata.num_rows)
                yield batch

    def _fetched(self, numbers: Sequence[int], groups: range) -> Iterator[range]:
        """Yield the row groups of a remote file a few at a time, each time with just these columns in scratch."""
        leaves = [leaf for number in numbers for leaf in self._leaves[number]]
        first = groups.start
        spans: list[range] = []
        size = 0
        for number in groups:
            own = [span_of(self._file, self._metadata.row_group(number).column(leaf)) for leaf in leaves]
            spans += own
            size += sum(map(len, own))
            if size >= _FETCHED_BYTES or len(spans) >= _MOST_SPANS or number == groups[-1]:
                self._file.expect(spans)
                yield range(first, number + 1)
                first = number + 1
                spans = []
                size = 0

    def _count_rows(self, groups: range) -> int:
        return sum(self._metadata.row_group(group).num_rows for group in groups)

    def _flat_batches(self, numbers: Sequence[int], groups: range) -> Iterator[list[Cells]] | None:
        """Return the batches as `flat.py` reads them, unless it does not know these columns or has no room."""
        job = self._reader.job
        if len(numbers) > _MOST_FLAT_COLUMNS:
            return None
        columns = []
        for number in numbers:
            leaf = self._leaves[number].start
            column = FlatColumn.find(self._file, self._metadata, groups, leaf, self._types[number])
            if column is None:
                return None
            columns.append(column)
        for pace in paces(job, columns):
            need = max(0, pace.memory(columns) - _USUAL_PAGES)
            if need <= job.budget.share(1 / 3 if pace.threads else 1):  # The blocks' next step needs room too.
                return self._holding(need, read_flat(job, self._file, columns, self._count_rows(groups), pace))
        return None

    def _holding(self, size: int, batches: Iterator[list[Cells]]) -> Iterator[list[Cells]]:
        hold = self._reader.job.budget.hold(size, f"the pages of {self._reader.name}")
        with arrow_errors(self._reader):
            yield from batches
        del hold

    def _arrow_batches(self, numbers: Sequence[int], groups: range) -> Iterator[list[Cells]]:
        ordered = sorted(numbers)
        places = {number: place for place, number in enumerate(ordered)}
        for batch in self._read(ordered, groups, self._reader.job.budget.block_rows // 2, self._count_rows(groups)):
            columns = batch.columns
            yield from decoded_parts(self._reader, [columns[places[number]] for number in numbers])

    def _read(self, numbers: Sequence[int], groups: range, most_rows: int, count: int) -> Iterator[Any]:
        """Yield the first `count` rows of these columns and row groups, in Arrow batches of about a block's size."""
        import pyarrow

        leaves = [leaf for number in numbers for leaf in self._leaves[number]]
        with arrow_errors(self._reader):
            for number in groups:
                if count <= 0:
                    return
                group = self._metadata.row_group(number)
                chunks = [group.column(leaf) for leaf in leaves]
                values = count if count < group.num_rows else _ALL_VALUES  # Only flat columns are read in part.
                hold = self._hold_pages(chunks, values)
                rows = self._rows_that_fit(leaves, chunks, group.num_rows, most_rows, values)
                batch_rows = _divisor_of(count, rows) if count < group.num_rows else rows
                batches = self._parquet.reader.iter_batches(batch_rows, [number], leaves, use_threads=False)
                if rows < _FEW_ROWS and count >= group.num_rows and self._coded_leaves.isdisjoint(leaves):
                    batches = joined_batches(batches, self._reader.job.budget.block_bytes)
                for batch in batches:
                    count -= len(batch)
                    yield batch
                    if count <= 0:
                        break
                pyarrow.default_memory_pool().release_unused()
                del hold

    def _rows_that_fit(self, leaves: list[int], chunks: list[Any], length: int, most_rows: int, values: int) -> int:
        """Return how many of a group's `length` rows decode to a block's worth on average, and to a few at worst.

        Only the first so many `values` of each chunk count.
        """
        block = max(self._reader.job.budget.block_bytes, 64 * 8 * len(leaves))
        size = max(sum(c.total_uncompressed_size for c in chunks), 8 * sum(c.num_values for c in chunks))
        rows = min(most_rows, block // max(size // max(length, 1), 1))
        widest = 1
        for leaf, chunk in zip(leaves, chunks, strict=True):
            width = 0
            if chunk.physical_type == "FIXED_LEN_BYTE_ARRAY":
                width = self._metadata.schema.column(leaf).length
            elif chunk.physical_type == "BYTE_ARRAY":
                width = chunk.total_uncompressed_size  # which no text can pass
                if width * min(rows, length) * len(leaves) > 2 * block:
                    width = self._text_width(leaf, chunk, values)
            widest += width * chunk.num_values // max(length, 1)
        return max(1, min(rows, 2 * block // widest))

    def _text_width(self, leaf: int, chunk: Any, values: int) -> int:
        width = 0
        for pages in first_pages_of(self._file, chunk, values):
            expanded = pages[pages["kind"] != DICTIONARY_PAGE] if leaf in self._coded_leaves else pages
            width = max(width, text_width(self._file, chunk, self._metadata.schema.column(leaf), expanded))
        return width

    def _hold_pages(self, chunks: list[Any], values: int) -> Hold:
        """Claim what decoding the first so many `values` of these chunks of a row group takes beyond the usual."""
        budget = self._reader.job.budget
        need = 0
        if 3 * sum(chunk.total_uncompressed_size for chunk in chunks) > _USUAL_PAGES:  # Smaller ones can't need more.
            need = max(0, sum(self._page_bytes(chunk, values) for chunk in chunks) - _USUAL_PAGES)
        if need > budget.free:
            # This will be refused, and the refusal must name a cap that does for the whole file, with both ends and
            # a weight. That takes reading every page's header, so it is worked out only now.
            need = max(need, self._most_page_bytes(max(3, len(chunks))))
        return budget.hold(need, f"the pages of {self._reader.name}")

    def _most_page_bytes(self, columns: int) -> int:
        """Return the most that decoding any so many columns of any one row group takes, of those that may be read."""
        count = min(sample_rows(len(self._leaves)), self._metadata.num_rows)
        unread = {number for number in self._spare_columns if self._is_bulky(number, count)}
        leaves = [leaf for number, own in enumerate(self._leaves) if number not in unread for leaf in own]
        most = 0
        for number in range(self._metadata.num_row_groups):
            group = self._metadata.row_group(number)
            sizes = sorted(self._page_bytes(group.column(leaf), _ALL_VALUES) for leaf in leaves)
            most = max(most, sum(sizes[-columns:]))
        return most

    def _page_bytes(self, chunk: Any, values: int) -> int:
        """Return what decoding a column takes: its dictionary twice, and its largest page, packed and unpacked."""
        dictionary = 0
        largest = 0
        for pages in first_pages_of(self._file, chunk, values):
            dictionary += 2 * int(pages["plain"][pages["kind"] == DICTIONARY_PAGE].sum())
            largest = max(largest, int((pages["plain"] + pages["packed"]).max()))
        return dictionary + largest


def _divisor_of(count: int, most: int) -> int:
    """Return the largest size of batch, up to `most`, with which no row beyond `count` is decoded."""
    return next(rows for rows in range(min(count, most), 0, -1) if count % rows == 0)


def _count_leaves(kind: Any) -> int:
    """Return how many stored columns a field of this Arrow type has."""
    kind = getattr(kind, "storage_type", kind)
    return sum(_count_leaves(kind.field(i).type) for i in range(kind.num_fields)) or 1
