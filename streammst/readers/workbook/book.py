"""The sheets of a workbook, as rows of text.

openpyxl says what number formats, dates and cell references mean. Its own reader of sheets is not used, since even in
read-only mode it keeps something for each row, and shows neither merged cells nor formulas that lack a value.
"""

from __future__ import annotations

import datetime
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from streammst.errors import excerpt
from streammst.readers.workbook.package import Attributes, Package
from streammst.runtime.budget import GrowingHold
from streammst.runtime.file import File
from streammst.runtime.job import Job

_MOST_ROWS = 1 << 20  # Excel's own limits
_MOST_COLUMNS = 1 << 14
_MOST_STYLES = 1 << 17
_MOST_ROW_LETTERS = 1 << 21
_MERGE_BYTES = 300
_EXACT_INTEGERS = 2**53
_ESCAPE = re.compile(r"_x(?![Dd][89A-Fa-f])([0-9A-Fa-f]{4})_")


class Sheet(NamedTuple):
    number: int  # from 1, in the order of the tabs
    name: str
    part: str
    is_hidden: bool


class Row(NamedTuple):
    number: int
    cells: dict[int, str]  # those that are not empty, by their columns from 0
    errors: list[int]  # the columns whose cells hold an error, such as #N/A


@dataclass
class Merges:
    """The cells that are merged with those below them. They are known once a sheet has been read."""

    last_rows: dict[int, dict[int, int]] = field(default_factory=dict)  # by the first row, and the column


class Workbook:
    def __init__(self, job: Job, file: File) -> None:
        self._job = job
        self._openpyxl = job.load("openpyxl", f"reading the workbook {file.name}")
        self.package = Package(job, file)
        self.sheets: list[Sheet] = []
        self._epoch = self._openpyxl.utils.datetime.WINDOWS_EPOCH
        self._strings = bytearray()
        self._string_ends = array("q", [0])
        self._date_styles: dict[str, bool] = {}  # whether each is for a duration
        self._padded_styles: dict[str, int] = {}  # the digits of each format like 00000
        relations = self.package.relations_of("xl/workbook.xml")

        def note(tag: str, attributes: Attributes, text: str) -> None:
            if tag == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self._epoch = self._openpyxl.utils.datetime.MAC_EPOCH
            elif tag == "sheet":
                key = next((value for name, value in attributes.items() if name.endswith(":id")), "")
                relation = relations.pop(key, None)
                if relation and relation.kind == "worksheet":
                    is_hidden = attributes.get("state", "visible") != "visible"
                    self.sheets.append(Sheet(len(self.sheets) + 1, attributes["name"][:200], relation.part, is_hidden))

        self.package.parse("xl/workbook.xml", note)
        parts = dict(relations.values())
        if "sharedStrings" in parts:
            self._read_strings(parts["sharedStrings"])
        if "styles" in parts:
            self._read_styles(parts["styles"])

    def _read_strings(self, part: str) -> None:
        """The strings and their offsets take less room than their XML, so its size is charged before it is read."""
        size = self.package.size_of(part)
        purpose = f"the shared strings of {self.package.name}"
        self._job.budget.require_in_any_run(size, purpose)
        self._hold = self._job.budget.hold(size, purpose)

        def note(tag: str, attributes: Attributes, text: str) -> None:
            if tag == "t":
                self._strings += text.encode()
            elif tag == "si":
                self._string_ends.append(len(self._strings))

        self.package.parse(part, note)

    def _read_styles(self, part: str) -> None:
        numbers = self._openpyxl.styles.numbers
        codes: dict[int, str] = dict(numbers.BUILTIN_FORMATS)
        formats: list[int] = []

        def note(tag: str, attributes: Attributes, text: str) -> None:
            if tag == "numFmt":
                codes.setdefault(int(attributes["numFmtId"]), attributes["formatCode"][:255])
            elif tag == "xf":
                formats.append(int(attributes.get("numFmtId", 0)))
            elif tag == "cellStyleXfs":  # named styles, to which no cell refers directly
                formats.clear()
            elif tag == "cellXfs":
                for style, number in enumerate(formats):
                    code = codes.get(number, "General")
                    if numbers.is_date_format(code):
                        self._date_styles[str(style)] = numbers.is_timedelta_format(code)
                    elif re.fullmatch("00+", code):
                        self._padded_styles[str(style)] = len(code)
            if len(formats) + len(codes) > _MOST_STYLES:
                raise self.package.error(f"it has over {_MOST_STYLES:,} styles, which is the limit")

        self.package.parse(part, note)

    def cell_name(self, row: int, column: int) -> str:
        return f"{self._openpyxl.utils.get_column_letter(column + 1)}{row}"

    def rows(self, sheet: Sheet, merges: Merges | None = None) -> Iterator[Row]:
        """The rows that hold something. A formula with no saved value is given as an error cell that starts with =."""
        utils = self._openpyxl.utils
        merges_hold = GrowingHold(self._job.budget, f"the merged cells of {self.package.name}")
        finished: list[Row] = []
        cells: dict[int, str] = {}
        errors: list[int] = []
        value: str | None = None
        formula: str | None = None
        row = letters = 0
        column = -1

        def note(tag: str, attributes: Attributes, text: str) -> None:
            nonlocal cells, errors, value, formula, row, column, letters
            if tag == "v":
                value = text
            elif tag == "c":
                name = attributes.get("r")
                column = utils.column_index_from_string(name.rstrip("0123456789")) - 1 if name else column + 1
                kind = attributes.get("t", "n")
                if value and (shown := self._text_of(value, kind, attributes.get("s", "0"))).strip():
                    cells[column] = shown
                    letters += len(shown)
                    if kind == "e":
                        errors.append(column)
                elif formula is not None and (value is None or kind not in ("str", "s", "inlineStr")):
                    cells[column] = f"={formula[:60]}"
                    errors.append(column)
                value = formula = None
                if column >= _MOST_COLUMNS or letters > _MOST_ROW_LETTERS:
                    raise self.package.error(f"row {row + 1:,} of {excerpt(sheet.name)} is longer than the limit")
            elif tag == "t":
                value = (value or "")[:_MOST_ROW_LETTERS] + text
            elif tag == "f":
                formula = text
            elif tag == "row":
                previous = row
                row = int(attributes.get("r", row + 1))
                if not previous < row <= _MOST_ROWS:
                    raise ValueError(f"row {row} follows row {previous}")
                if cells:
                    finished.append(Row(row, cells, errors))
                cells = {}
                errors = []
                column = -1
                letters = 0
            elif tag == "mergeCell" and merges is not None:
                left, top, _, bottom = utils.range_boundaries(attributes["ref"])
                if left and top and bottom > top:
                    merges_hold.add(_MERGE_BYTES)
                    merges.last_rows.setdefault(top, {})[left - 1] = bottom

        for _ in self.package.parse_slowly(sheet.part, note):
            yield from finished
            finished.clear()

    def _text_of(self, value: str, kind: str, style: str) -> str:
        if kind == "n":
            return self._number(value, style)
        if kind == "b":
            return "TRUE" if value in ("1", "true") else "FALSE"
        if kind == "s":
            number = int(value)
            value = self._strings[self._string_ends[number] : self._string_ends[number + 1]].decode()
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value) if "_x" in value else value

    def _number(self, value: str, style: str) -> str:
        """All of a number's digits, however few are shown. A whole one has no point, since it may be an id."""
        if style in self._date_styles:
            try:
                moment = self._openpyxl.utils.datetime.from_excel(float(value), self._epoch, self._date_styles[style])
            except (OverflowError, ValueError):
                return value
            if isinstance(moment, datetime.timedelta):
                minutes, seconds = divmod(round(moment.total_seconds()), 60)
                return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
            return str(moment).removesuffix(" 00:00:00")
        if not value.isdecimal():
            number = float(value)
            value = str(int(number)) if number.is_integer() and abs(number) < _EXACT_INTEGERS else repr(number)
        return value.zfill(self._padded_styles[style]) if style in self._padded_styles and value.isdecimal() else value
