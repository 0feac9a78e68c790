"""A sheet of an .xlsx workbook, which is read as the same sheet saved as CSV would be."""

from __future__ import annotations

import zipfile

from streammst.errors import InputError, excerpt
from streammst.readers.base import COLUMN_OPTIONS, Location, Reader
from streammst.readers.settings import Settings
from streammst.readers.sources import ZIP_MAGIC
from streammst.readers.streams.converted import ConvertedStream
from streammst.readers.streams.stream import Stream
from streammst.readers.text.converted import ConvertedReader
from streammst.readers.text.parser import TextReader
from streammst.readers.vertices import VertexTextReader
from streammst.readers.workbook.book import Workbook
from streammst.readers.workbook.choice import Choice, choose_sheet
from streammst.readers.workbook.export import Export, Exporter
from streammst.runtime.file import FileStream
from streammst.runtime.job import Job

_OTHER_WORKBOOKS = {"content.xml": "an OpenDocument (.ods) file", "xl/workbook.bin": "a binary (.xlsb) workbook"}


def is_workbook(stream: Stream) -> bool:
    """Whether it is an .xlsx file. Other workbooks in a zip archive are refused."""
    if stream.peek(len(ZIP_MAGIC)) != ZIP_MAGIC:
        return False
    try:
        parts = set(zipfile.ZipFile(FileStream(stream.as_file())).namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
    for part, what in _OTHER_WORKBOOKS.items():
        if part in parts:
            raise InputError(f"{stream.name} is {what}; save it as .xlsx, or save the sheet as CSV")
    return "xl/workbook.xml" in parts


def exported_sheet(job: Job, stream: Stream, settings: Settings) -> tuple[Choice, Export, str]:
    """Choose a sheet and save it as CSV. Also returns what messages call it."""
    book = Workbook(job, stream.as_file())
    choice = choose_sheet(book, settings)
    sheet = choice.sheet
    name = f"{stream.name}, sheet {excerpt(sheet.name)}" if len(book.sheets) > 1 else stream.name
    export = Exporter(job, book, sheet, name, settings).export()
    if not export.text.size:
        raise InputError(f"{name}: the sheet is empty")
    return choice, export, name


def open_sheet(job: Job, stream: Stream, settings: Settings) -> Reader:
    (sheet, passed_over), export, name = exported_sheet(job, stream, settings)
    text = ConvertedStream(stream, export.text, export.rows_above)
    reader_type = _VertexSheetReader if settings.lists_vertices else SheetReader
    reader = reader_type(job, text, settings, export, name)
    reader.columns["sheet"] = sheet.name
    if passed_over and not settings.lists_vertices:
        others = ", ".join(excerpt(other.name) for other in passed_over)
        reader.warn(f"read the sheet {excerpt(sheet.name)}, and nothing of {others}; --sheet chooses another")
    return reader


class _InSheet(TextReader):
    """What sets the reader of a sheet apart from that of its text."""

    def __init__(self, job: Job, text: ConvertedStream, settings: Settings, export: Export, sheet_name: str) -> None:
        self._export = export
        self._sheet_name = sheet_name
        super().__init__(job, text, settings)
        self._check_error_cells()

    def _check_error_cells(self) -> None:
        """Where a number belongs, an error cell is a fault by itself. Where a label belongs, it would pass for one."""
        reading = self.reading
        labels = [number for role, number in reading.roles.items() if role != "weight"]
        for column, place in self._export.errors.items():
            if self.settings.skips and (column in reading.used or column in reading.values):
                self.warn(f"{place}; such cells are taken as empty")
            elif column in labels:
                raise self.error(f"{place}, where a label belongs; mend it")

    def place(self, location: Location) -> str:
        return f"row {self._export.row_at(self.stream.line + location.line + 1)}"

    def error(self, message: str, location: Location | None = None) -> InputError:
        place = f", {self.place(location)}" if location else ""
        return InputError(f"{self._sheet_name}{place}: {message}")


class SheetReader(_InSheet, ConvertedReader):
    takes = COLUMN_OPTIONS | {"format", "header", "sheet"}

    def __init__(self, job: Job, text: ConvertedStream, settings: Settings, export: Export, sheet_name: str) -> None:
        super().__init__(job, text, settings, export, sheet_name)
        self.format = "xlsx"


class _VertexSheetReader(_InSheet, VertexTextReader):
    pass
