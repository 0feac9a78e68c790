"""Weka's ARFF: declared attributes, and then dense or sparse rows, which are turned into CSV."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from streammst.errors import InputError, excerpt
from streammst.metrics import CellType, cell_type_of
from streammst.readers.base import COLUMN_OPTIONS
from streammst.readers.meaning import names
from streammst.readers.meaning.reading import Alternative, Doubt, Reading, first_rows
from streammst.readers.meaning.table import Table
from streammst.readers.settings import Settings
from streammst.readers.streams.converted import ConvertedStream
from streammst.readers.streams.stream import PADDING, Stream
from streammst.readers.text.converted import ConvertedReader, csv_field
from streammst.runtime.budget import GrowingHold
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB

_OPENING = re.compile(rb"(?i)(\s*+[%#][^\r\n]*+)*+\s*+@(relation|attribute)\s")
_MOST_COMMENT_BYTES = MIB
_QUOTED = rb"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rb"(?i)@attribute\s+(%s|[^\s{]+)\s*(\{|\w+)\s*(%s|[^,}]*)" % (_QUOTED, _QUOTED))
_BEFORE_COMMENT = re.compile(rb"""(?:(?<![^\s,{])(?:%s)|[^%%])*+""" % _QUOTED)
_BETWEEN_COMMAS = re.compile(rb"\s*+(%s|[^,]*+)\s*+," % _QUOTED)
_BETWEEN_BLANKS = re.compile(rb"%s|[^\s,]+" % _QUOTED)
_SPARSE_CELL = re.compile(rb"\s*+(\d{1,9})\s++(%s|[^,]*+)\s*+,|([^,]*+)," % _QUOTED)
_ROW_WEIGHT = re.compile(rb",\s*+\{\s*+[\d.eE+-]++\s*+\}$")
_NOT_PLAIN = re.compile(rb"""['"{%#]""")
_MISSING = re.compile(rb"(?<![^,\r\n])[ \t]*+\?[ \t]*+(?![^,\r\n])")
_ESCAPES = {b"n": b" ", b"r": b" ", b"t": b"\t"}  # a row stays on one line
_NUMERIC_TYPES = (b"numeric", b"real", b"integer")
_ATTRIBUTE_BYTES = 300
_AS_POINTS = Alternative("points, by their numeric attributes", "--metric euclidean")
_AS_SYMBOLS = Alternative("rows of nominal values", "--metric hamming")
_AS_EDGES = Alternative("a row for each edge", "--source 1 --target 2")


def is_arff(stream: Stream) -> bool:
    """Pages of comments may stand above the first declaration."""
    if stream.peek(1024).lstrip()[:1] not in (b"%", b"#", b"@"):
        return False
    return _OPENING.match(stream.peek(_MOST_COMMENT_BYTES)) is not None


class _Attribute(NamedTuple):
    name: bytes
    is_numeric: bool
    default: bytes  # the field that a sparse row means by leaving it out
    choices: int | None  # for a nominal attribute, a hash of its values


def _unquoted(value: bytes, missing: bytes = b"NA") -> bytes:
    value = value.strip()
    if len(value) > 1 and value[:1] in b"'\"" and value[-1] == value[0]:
        return re.sub(rb"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), value[1:-1])
    return missing if value == b"?" else value


def _class_among(attributes: list[_Attribute]) -> int | None:
    """Weka's class is the last attribute. One with the same values as the one before it is just another feature."""
    if len(attributes) < 2 or any(attribute.name.lower() == b"class" for attribute in attributes[:-1]):
        return None
    return None if attributes[-1].choices in (None, attributes[-2].choices) else len(attributes) - 1


class _Converter:
    """Keeps a line of CSV for each line from @data on, so that messages name the right one."""

    def __init__(self, job: Job, stream: Stream, missing: bytes = b"NA") -> None:
        self._missing = missing
        self._job = job
        self._stream = stream
        self.attributes: list[_Attribute] = []
        self.has_row_weights = False
        self._hold = GrowingHold(job.budget, f"the attributes of {stream.name}")
        self._read_declarations()
        self._defaults = [attribute.default for attribute in self.attributes]

    def _field(self, value: bytes) -> bytes:
        return csv_field(_unquoted(value, self._missing))

    def _error(self, line: int, text: bytes, cause: str) -> InputError:
        return InputError(f"{self._stream.name}, line {line}: {excerpt(text)}: {cause}")

    def _read_declarations(self) -> None:
        stream = self._stream
        while lines := stream.peek_lines(256)[0]:
            for i, line in enumerate(lines):
                text = line.text.strip()
                if text[:5].lower() == b"@data" and self.attributes:
                    stream.skip(lines[: i + 1])
                    return
                if text[:10].lower() == b"@attribute":
                    self._declare(text, stream.line + i + 1)
            stream.skip(lines)
        raise InputError(f"{stream.name}: it is truncated, or is no ARFF: it has no @attribute followed by @data")

    def _declare(self, text: bytes, line: int) -> None:
        if not (found := _ATTRIBUTE.match(text)):
            raise self._error(line, text, "expected a name and a type")
        kind = found[2].lower()
        if kind not in (*_NUMERIC_TYPES, b"{", b"string", b"date"):
            raise self._error(line, text, "only numeric, nominal, string and date attributes are read")
        default = b"0" if kind in _NUMERIC_TYPES else self._field(found[3]) if kind == b"{" else b""
        self._hold.add(_ATTRIBUTE_BYTES + len(found[1]) + len(default))
        choices = hash(b"".join(text[found.start(2) :].split())) if kind == b"{" else None
        self.attributes.append(_Attribute(_unquoted(found[1]), kind in _NUMERIC_TYPES, default, choices))

    def convert(self) -> File:
        text = self._job.unnamed_file()
        batch = bytearray(b",".join(csv_field(attribute.name) for attribute in self.attributes) + b"\n")
        with self._job.phase("convert", None, "bytes"):
            for piece in self._pieces():
                batch += piece
                if len(batch) > MIB // 4:
                    text.write(memoryview(bytes(batch)), text.size)
                    batch.clear()
        text.write(memoryview(bytes(batch)), text.size)
        return text

    def _pieces(self) -> Iterator[bytes]:
        line = self._stream.line
        for chunk in self._stream.chunks(fraction=4, longest=max(MIB, 32 * len(self.attributes))):
            rows = bytes(chunk[: -len(PADDING)])
            if b"," in rows and not _NOT_PLAIN.search(rows):  # it is CSV already
                line += rows.count(b"\n") or rows.count(b"\r")
                yield _MISSING.sub(self._missing, rows) if b"?" in rows else rows
                continue
            for row in rows.splitlines():
                line += 1
                yield self._converted(row, line) + b"\n"

    def _converted(self, row: bytes, line: int) -> bytes:
        if b"%" in row and (kept := _BEFORE_COMMENT.match(row)):
            row = kept[0]
        row = row.strip()
        if row.endswith(b"}") and (weight := _ROW_WEIGHT.search(row)):
            row = row[: weight.start()].rstrip()
            self.has_row_weights = True
        if row.startswith(b"{"):
            return self._expanded(row, line)
        values = _BETWEEN_COMMAS.findall(row + b",")
        if len(values) < len(self.attributes):  # Weka takes blanks for commas
            values = _BETWEEN_BLANKS.findall(row)
        return b",".join(map(self._field, values))

    def _expanded(self, row: bytes, line: int) -> bytes:
        if not row.endswith(b"}"):
            raise self._error(line, row, "this sparse row is not closed; is the file truncated?")
        fields = self._defaults.copy()
        for index, value, stray in _SPARSE_CELL.findall(row[1:-1] + b","):
            if stray.strip() or (index and int(index) >= len(fields)):
                raise self._error(line, row, f"expected an index below {len(fields):,} before each value")
            if index:
                fields[int(index)] = self._field(value)
        return b",".join(fields)


def arff_as_csv(job: Job, stream: Stream) -> ConvertedStream:
    """The table under a header, with an empty cell for each value that is missing."""
    return ConvertedStream(stream, _Converter(job, stream, missing=b"").convert(), stream.line - 1)


class ArffReader(ConvertedReader):
    takes = COLUMN_OPTIONS | {"format", "encoding"}

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        converter = _Converter(job, stream)
        self._not_numeric = {i for i, attribute in enumerate(converter.attributes) if not attribute.is_numeric}
        self._class = _class_among(converter.attributes)
        text = ConvertedStream(stream, converter.convert(), stream.line - 1)
        super().__init__(job, text, settings, has_header=True)
        self.format = "arff"
        self.dialect.has_missing = True  # a ? became NA, since a row of empty fields would be passed over
        if converter.has_row_weights:
            self.warn("its rows have weights in braces, which are left out")

    def decide(self, table: Table) -> Reading:
        """Nominal values are no numbers, even where they are spelt 1, 2 and 3."""
        settings = self.settings
        for column in table.columns:
            if column.number in self._not_numeric and settings.kind == "points" and not settings.columns:
                column.declared = "text"
        reading = super().decide(table)
        if reading.kind == "points" and not settings.columns:
            if cell_type_of(reading.metric) is CellType.NUMBERS:
                reading.values = [number for number in reading.values if number not in self._not_numeric]
            elif self._class is not None and self._class in reading.values[1:]:
                reading.values = [number for number in reading.values if number != self._class]
                title = excerpt(reading.title(self._class))
                self.warn(f"left out its last attribute, {title}, as the class; --columns can name it")
            self.columns = reading.titles()
        is_guess = reading.kind == "edges" and settings.kind is None and settings.source is settings.target is None
        if is_guess and not names.named_pairs([reading.title(reading.source), reading.title(reading.target)]):
            cause = f"{self.name}: ARFF holds a row for each item, and no two attributes are named as the ends of edges"
            raise Doubt(cause, first_rows(table), [_AS_POINTS, _AS_SYMBOLS, _AS_EDGES])
        return reading
