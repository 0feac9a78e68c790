"""Parquet, read page by page, so that a row group needn't fit in memory."""

from __future__ import annotations

from collections.abc import Iterator
from types import ModuleType
from typing import Any

from streammst.edges import Block
from streammst.readers.base import Piece, Reader, Settings, Tally
from streammst.readers.binary.arrow import arrow_blocks, chosen_fields
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job
from streammst.runtime.sizes import KIB, MIB

MAGIC = b"PAR1"
WORKING_BYTES = 32 * MIB  # code paged in on first use, and each column's page and dictionary


def load(job: Job) -> ModuleType:
    return job.load("pyarrow.parquet", "Parquet", WORKING_BYTES + 16 * MIB)


class ParquetReader(Reader):
    format = "parquet"
    splittable = True

    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file.name, settings)
        module = load(job)
        import pyarrow

        self._hold = job.budget.hold(WORKING_BYTES, "Parquet")
        self._size = file.size
        self._errors = (pyarrow.ArrowException, OSError, UnicodeError)
        try:
            self._file = module.ParquetFile(FileStream(file), buffer_size=256 * KIB, pre_buffer=False)
            self._fields = chosen_fields(self, self._file.schema_arrow)
        except self._errors as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> Exception:
        if getattr(error, "errno", None):
            return error
        return self.error(f"the Parquet file is truncated or damaged ({error}); get the whole file")

    def blocks(self, tally: Tally, piece: Piece) -> Iterator[Block]:
        groups = piece.of(self._file.num_row_groups)
        row = sum(self._file.metadata.row_group(group).num_rows for group in range(groups.start))
        return arrow_blocks(self, tally, self._batches(groups), self._fields, row)

    def _batches(self, groups: range) -> Iterator[Any]:
        import pyarrow

        try:
            for group in groups:
                rows = self.job.budget.block_rows // 4
                for batch in self._file.iter_batches(rows, [group], self._fields, use_threads=False):
                    self.job.advance(self._size * len(batch) // self._file.metadata.num_rows)
                    yield batch
                pyarrow.default_memory_pool().release_unused()
        except self._errors as error:
            raise self._damaged(error) from None
