"""Saves a sheet as CSV in scratch."""

from __future__ import annotations

import io
import marshal
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

from streammst.errors import InputError
from streammst.readers.settings import Settings
from streammst.readers.text.converted import csv_field
from streammst.readers.workbook.book import Merges, Row, Sheet, Workbook
from streammst.runtime.budget import GrowingHold
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job
from streammst.runtime.sizes import KIB, MIB

_MOST_GROWTH = 20  # of the text over the sheet's XML, through shared strings or empty cells
_HARMLESS_BYTES = 32 * MIB
_BATCH_BYTES = 64 * KIB


@dataclass
class Export:
    text: File
    rows_above: int = 0  # that are blank
    errors: dict[int, str] = field(default_factory=dict)  # by each column of the text, its first error cell
    inner_lines: array[int] = field(default_factory=lambda: array("q"))  # those that begin inside a cell

    def row_at(self, line: int) -> int:
        return line - bisect_right(self.inner_lines, line)


class Exporter:
    """A sheet's width and merged cells are known only at its end, so its rows wait in scratch until then."""

    def __init__(self, job: Job, book: Workbook, sheet: Sheet, name: str, settings: Settings) -> None:
        self._job = job
        self._book = book
        self._sheet = sheet
        self._name = name
        self._settings = settings
        self._most_bytes = _HARMLESS_BYTES + _MOST_GROWTH * book.package.size_of(sheet.part)
        self._waiting = job.unnamed_file()
        self._merges = Merges()
        self._table_row: int | None = None  # the first with two cells; those above it are titles
        self._columns: set[int] = set()  # that are in use from there on

    def export(self) -> Export:
        with self._job.phase("convert", None, "rows"):
            self._set_aside()
            return self._write()

    def _append(self, file: File, batch: bytearray) -> None:
        if file.size + len(batch) > self._most_bytes:
            raise InputError(
                f"{self._name}: as text it is over {_MOST_GROWTH} times its size, which is the limit; "
                "delete stray cells far from the table, or save the sheet as CSV"
            )
        file.write(memoryview(bytes(batch)), file.size)
        batch.clear()

    def _set_aside(self) -> None:
        batch = bytearray()
        reported = 0
        for row in self._book.rows(self._sheet, self._merges):
            for column in row.errors:
                if row.cells[column].startswith("="):
                    raise InputError(
                        f"{self._name}, cell {self._book.cell_name(row.number, column)}: its formula has no saved "
                        "value; open the workbook in a spreadsheet, and save it again"
                    )
            if self._table_row is None and len(row.cells) > 1:
                self._table_row = row.number
            if self._table_row is not None:
                self._columns.update(row.cells)
            packed = marshal.dumps(tuple(row))
            batch += len(packed).to_bytes(4, "little") + packed
            if len(batch) > _BATCH_BYTES:
                self._append(self._waiting, batch)
                self._job.advance(row.number - reported)
                reported = row.number
        self._append(self._waiting, batch)

    def _waiting_rows(self) -> Iterator[Row]:
        with io.BufferedReader(FileStream(self._waiting), _BATCH_BYTES) as waiting:
            while size := int.from_bytes(waiting.read(4), "little"):
                yield Row(*marshal.loads(waiting.read(size)))

    def _rows(self) -> Iterator[Row]:
        """A cell that is merged with those below it counts in each of their rows."""
        reaching: dict[int, tuple[int, str]] = {}  # by its column, the last row and the text of each such cell
        for row in self._waiting_rows():
            reaching = {column: merged for column, merged in reaching.items() if merged[0] >= row.number}
            if self._table_row is not None and row.number >= self._table_row:
                row.cells.update({column: text for column, (_, text) in reaching.items()})
                for column, last_row in self._merges.last_rows.get(row.number, {}).items():
                    if column in row.cells:
                        reaching[column] = (last_row, row.cells[column])
            yield row

    def _write(self) -> Export:
        export = Export(self._job.unnamed_file())
        lines_hold = GrowingHold(self._job.budget, f"the line breaks in the cells of {self._name}")
        columns = range(min(self._columns, default=0), max(self._columns, default=0) + 1)
        batch = bytearray()
        previous = None
        for row in self._rows():
            if previous is None:
                previous = export.rows_above = row.number - 1
            batch += b"\n" * (row.number - previous - 1)
            previous = row.number
            if self._table_row is None or row.number < self._table_row:
                row = Row(
                    row.number, {columns.start: next(iter(row.cells.values()))}, [columns.start] * len(row.errors)
                )
            for column in row.errors:
                place = f"cell {self._book.cell_name(row.number, column)} holds the error {row.cells[column][:20]}"
                export.errors.setdefault(column - columns.start, place)
                if self._settings.skips:
                    del row.cells[column]
            line = self._line_of(row, columns)
            for _ in range(line.count(b"\n")):
                export.inner_lines.append(row.number + len(export.inner_lines) + 1)
                lines_hold.add(export.inner_lines.itemsize)
            batch += line + b"\n"
            if len(batch) > _BATCH_BYTES:
                self._append(export.text, batch)
                self._job.check()
        self._append(export.text, batch)
        return export

    def _line_of(self, row: Row, columns: range) -> bytes:
        first = row.cells.get(columns.start, "")
        if len(row.cells) == 1 and first.startswith(("# ", "% ")):  # a comment, as it would be in CSV
            return " ".join(first.split()).encode()
        line = b",".join([csv_field(row.cells.get(column, "").encode()) for column in columns])
        return line.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
