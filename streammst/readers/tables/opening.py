"""Opens any container that holds a table, and refuses the others by name."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import NamedTuple

from streammst.edges import Array, Texts
from streammst.errors import excerpt
from streammst.readers.base import Reader
from streammst.readers.binary import feather, npy, parquet
from streammst.readers.detect import binary_format, signed_text_format
from streammst.readers.foreign import no_table, refuse_foreign_binary
from streammst.readers.frames import FrameReader
from streammst.readers.json.opening import open_json
from streammst.readers.settings import Settings
from streammst.readers.streams.converted import ConvertedStream
from streammst.readers.streams.stream import Stream
from streammst.readers.tables.objects import ObjectTableReader
from streammst.readers.tables.text import TextTableReader
from streammst.readers.tables.typed import columns_of, typed_cells
from streammst.readers.text.arff import arff_as_csv
from streammst.readers.workbook.reader import exported_sheet, is_workbook
from streammst.runtime.job import Job

MAX_COLUMNS = 50_000
_TYPED = {"parquet": parquet.ParquetReader, "arrow": feather.FeatherReader, "npy": npy.NpyReader}


class CellTable(NamedTuple):
    """Each of `blocks` is the numbers of some columns, and their next cells: all of one column, and then the next."""

    reader: Reader
    headers: list[str]  # empty for a column that has none
    blocks: Iterator[tuple[Array, Texts]]


def open_table(job: Job, source: object, encoding: str | None) -> CellTable:
    reader = _reader_of(job, source, Settings(encoding=encoding, reads_cells=True))
    if isinstance(reader, TextTableReader):
        table = CellTable(reader, reader.headers, reader.cells())
    else:
        assert isinstance(reader, FrameReader)
        columns = columns_of(reader)
        table = CellTable(reader, [column.header or "" for column in columns], typed_cells(reader, columns))
    if len(table.headers) > MAX_COLUMNS:
        raise reader.error(f"it has {len(table.headers):,} columns, and the limit is {MAX_COLUMNS:,}")
    if not table.headers:
        raise reader.error("it has no columns of single values")
    return table


def _reader_of(job: Job, source: object, settings: Settings) -> Reader:
    if not isinstance(source, str | os.PathLike):
        return ObjectTableReader(job, source, settings)
    stream = Stream(job, source)
    if is_workbook(stream):
        return _sheet_reader(job, stream, settings)
    if name := binary_format(stream):
        if name not in _TYPED:
            raise no_table(stream.name, f"in the format {name}")
        return _TYPED[name](job, stream.as_file(), settings)
    refuse_foreign_binary(stream)
    stream.decode(settings.encoding)
    stream.skip_blank_lines()
    match signed_text_format(stream):
        case None:
            return TextTableReader(job, stream, settings)
        case "arff":
            return TextTableReader(job, arff_as_csv(job, stream), settings, ",", has_header=True)
        case "json":
            return open_json(job, stream, settings)
        case other:
            raise no_table(stream.name, f"in the format {other}")


def _sheet_reader(job: Job, stream: Stream, settings: Settings) -> Reader:
    (sheet, passed_over), export, _ = exported_sheet(job, stream, settings)
    reader = TextTableReader(job, ConvertedStream(stream, export.text, export.rows_above), settings, ",")
    if passed_over:
        others = ", ".join(excerpt(other.name) for other in passed_over)
        reader.warn(f"took the sheet {excerpt(sheet.name)} as the metadata, and nothing of {others}")
    return reader
