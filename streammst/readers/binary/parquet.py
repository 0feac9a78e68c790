"""Parquet, read page by page, so that a row group needn't fit in memory.

Arrow reads the footer and the first rows. `flat.py` reads the rest if it knows the columns, and otherwise Arrow does.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from streammst.readers.base import Piece, Reader
from streammst.readers.binary.arrow import arrow_cells, first_cells_of, row_names_of, table_of
from streammst.readers.binary.flat import FlatColumn, paces, read_flat
from streammst.readers.binary.pages import DICTIONARY_PAGE, longest_entry, pages_of
from streammst.readers.cells import Cells
from streammst.readers.frames import Frame, FrameReader
from streammst.readers.meaning.table import sample_rows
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
_FEW_ROWS = 100  # which fit even if their labels are as long as they may be
_LONG_TEXT = 4 * KIB  # is assumed where only decoding a column would show its longest
_MOST_FLAT_COLUMNS = 8  # Each has pages of its own on their way, so more are left to Arrow.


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
        tail = os.pread(file.fileno(), 8, max(0, file.size - 8))
        footer = min(int.from_bytes(tail[:4], "little"), file.size) if tail.endswith(MAGIC) else 0
        # The reader's own, so that `close` ends it: a frame and its table wait for the garbage collector.
        self._hold = job.budget.hold(WORKING_BYTES + _FOOTER_GROWTH * footer, f"reading {self.name}")
        self.use(_ParquetFrame(self, file))


class _ParquetFrame(Frame):
    def __init__(self, reader: Reader, file: File) -> None:
        from pyarrow import parquet

        self._reader = reader
        self._file = file
        with arrow_errors(reader):
            self._parquet = parquet.ParquetFile(FileStream(file), buffer_size=256 * KIB, pre_buffer=False)
            schema = self._parquet.schema_arrow
            self._metadata = self._parquet.metadata
            self.table = table_of(schema, self._first_cells, self._metadata.num_rows)
            self.row_names = row_names_of(schema, self._metadata.num_rows)
        self._types = schema.types
        self._leaves: list[range] = []  # the stored columns of each field
        for field in schema:
            start = self._leaves[-1].stop if self._leaves else 0
            self._leaves.append(range(start, start + _count_leaves(field.type)))

    def _first_cells(self, number: int) -> list[str]:
        """Return the first cells of a column as text, from which its meaning is judged."""
        count = sample_rows(len(self._leaves))
        cells: list[str] = []
        if self.table.columns[number].declared == "lists":
            return ["<list>"] * min(count, self._metadata.num_rows)
        for batch in self._read([number], range(self._metadata.num_row_groups), min(count, _FEW_ROWS)):
            cells += first_cells_of(batch.column(0))
            if len(cells) >= count:
                break
        return cells[:count]

    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        job = self._reader.job
        groups = piece.of(self._metadata.num_row_groups)
        self.first_row = self._count_rows(range(groups.start))
        with arrow_errors(self._reader):
            batches = self._flat_batches(numbers, groups) or self._arrow_batches(numbers, groups)
        for batch in batches:
            job.advance(self._file.size * len(batch[0].values) // self._metadata.num_rows)
            yield batch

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
        for batch in self._read(ordered, groups, self._reader.job.budget.block_rows // 2):
            columns = dict(zip(ordered, batch.columns, strict=True))
            yield [arrow_cells(columns[number]) for number in numbers]

    def _read(self, numbers: Sequence[int], groups: range, most_rows: int) -> Iterator[Any]:
        """Yield the columns `numbers` of these row groups, in Arrow batches of about a block's size."""
        import pyarrow

        budget = self._reader.job.budget
        leaves = [leaf for number in numbers for leaf in self._leaves[number]]
        with arrow_errors(self._reader):
            for number in groups:
                group = self._metadata.row_group(number)
                chunks = [group.column(leaf) for leaf in leaves]
                size = sum(chunk.total_uncompressed_size for chunk in chunks)
                hold = self._hold_pages(chunks, size)
                row_bytes = max(size, 8 * sum(chunk.num_values for chunk in chunks)) // max(group.num_rows, 1)
                rows = max(1, min(most_rows, max(budget.block_bytes, 64 * 8 * len(leaves)) // max(row_bytes, 1)))
                if rows > _FEW_ROWS:
                    rows = min(rows, self._rows_that_fit(leaves, chunks))
                yield from self._parquet.reader.iter_batches(rows, [number], column_indices=leaves, use_threads=False)
                pyarrow.default_memory_pool().release_unused()
                del hold

    def _rows_that_fit(self, leaves: list[int], chunks: list[Any]) -> int:
        """Return how many rows surely decode to a few blocks' worth. A few bits may stand for a long text."""
        room = 4 * self._reader.job.budget.block_bytes
        widest = 1
        for leaf, chunk in zip(leaves, chunks, strict=True):
            widest += max(0, self._metadata.schema.column(leaf).length)  # if that is fixed
            if chunk.physical_type == "BYTE_ARRAY":
                widest += _LONG_TEXT if "DELTA_BYTE_ARRAY" in chunk.encodings else longest_entry(self._file, chunk)
        return max(1, room // widest)

    def _hold_pages(self, chunks: list[Any], size: int) -> Hold:
        """Claim what decoding these chunks of a row group takes beyond the usual. `size` is their unpacked size."""
        budget = self._reader.job.budget
        need = 0
        if 3 * size > _USUAL_PAGES:  # smaller chunks can't need more, so their pages are not looked at
            need = max(0, sum(map(self._page_bytes, chunks)) - _USUAL_PAGES)
        if need > budget.free:
            # This will be refused, and the refusal must name a cap that does for the whole file, with both ends and
            # a weight. That takes reading every page's header, so it is worked out only now.
            need = self._most_page_bytes(max(3, len(chunks)))
        return budget.hold(need, f"the pages of {self._reader.name}")

    def _most_page_bytes(self, columns: int) -> int:
        """Return the most that decoding any so many columns of any one row group takes."""
        most = 0
        for number in range(self._metadata.num_row_groups):
            group = self._metadata.row_group(number)
            sizes = sorted(self._page_bytes(group.column(leaf)) for leaf in range(group.num_columns))
            most = max(most, sum(sizes[-columns:]))
        return most

    def _page_bytes(self, chunk: Any) -> int:
        """Return what decoding a column takes: its dictionary twice, and its largest page, packed and unpacked."""
        dictionary = 0
        largest = 0
        for pages in pages_of(self._file, chunk):
            dictionary += 2 * int(pages["plain"][pages["kind"] == DICTIONARY_PAGE].sum())
            largest = max(largest, int((pages["plain"] + pages["packed"]).max()))
        return dictionary + largest


def _count_leaves(kind: Any) -> int:
    """Return how many stored columns a field of this Arrow type has."""
    kind = getattr(kind, "storage_type", kind)
    return sum(_count_leaves(kind.field(i).type) for i in range(kind.num_fields)) or 1
