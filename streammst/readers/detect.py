"""Picks the reader for an input by its content."""

import os
import re
from collections.abc import Callable
from pathlib import PurePath

from streammst.errors import InputError
from streammst.readers.base import Reader, Settings
from streammst.readers.binary import npy, parquet
from streammst.readers.binary.hdf5 import Hdf5Reader
from streammst.readers.objects.reader import ObjectReader
from streammst.readers.streams.stream import Stream
from streammst.readers.text.delimited import DelimitedReader
from streammst.readers.text.dimacs import DimacsReader, is_dimacs
from streammst.readers.text.matrix_market import BANNER, MatrixMarketReader
from streammst.readers.text.metis import MetisReader, is_metis
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.store.layout import HDF5_SIGNATURE

_BINARY: dict[str, tuple[bytes, Callable[[Job, File, Settings], Reader]]] = {
    "hdf5": (HDF5_SIGNATURE, Hdf5Reader),
    "parquet": (parquet.MAGIC + b"\x15", parquet.ParquetReader),  # a Thrift field follows; in text, a label could
    "npy": (npy.MAGIC, npy.NpyReader),
    "npz": (npy.ZIP_MAGIC, npy.NpzReader),
}
_TEXT: dict[str, Callable[[Job, Stream, Settings], Reader]] = {
    "mtx": MatrixMarketReader,
    "dimacs": DimacsReader,
    "metis": MetisReader,
}
# Files that would otherwise be read as nonsense, or fail with a puzzling message.
_OTHER = {
    rb"(?s).{257}ustar": "a tar archive; unpack it, or pipe the edge file in with tar -xO",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet workbook; save the sheet as CSV",
    rb"(?i)\s*<(\?xml|!doctype|html|graphml|gexf)": "XML or HTML; export an edge list, or pass a NetworkX graph",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON; export an edge list, or pass the edges from Python",
    rb"(?i)\s*(\*(vertices|network)\b|(creator .*\s+)?graph\s*\[|(strict )?(di)?graph\b[^\n]*\{)": (
        "Pajek, GML or DOT; export an edge list, or pass a NetworkX graph"
    ),
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself",
    rb"[^\0]*\0": "not text (it holds a NUL byte), nor a binary format that streammst reads; a store would be damaged",
}
_SAMPLE_LINES = 400


def open_reader(job: Job, source: object, settings: Settings) -> Reader:
    if not isinstance(source, str | os.PathLike):
        return ObjectReader(job, source, settings)
    stream = Stream(job, source)
    for name, (magic, binary_reader) in _BINARY.items():
        if settings.format == name or (settings.format is None and stream.peek(len(magic)) == magic):
            return binary_reader(job, stream.as_file(), settings)
    stream.decode(settings.encoding)
    return _TEXT.get(settings.format or _text_format(stream, settings), DelimitedReader)(job, stream, settings)


def _text_format(stream: Stream, settings: Settings) -> str:
    head, suffixes = stream.peek(1024), {suffix.lower() for suffix in PurePath(stream.name).suffixes}
    for pattern, what in _OTHER.items():
        if re.match(pattern, head):
            raise InputError(f"{stream.name} is {what}")
    if not head and suffixes & {".h5", ".hdf5", ".parquet", ".npy", ".npz", ".mtx"}:
        raise InputError(f"{stream.name} is empty, so it is truncated; get the whole file")
    if BANNER.match(head):
        return "mtx"
    lines, is_whole = stream.peek_lines(_SAMPLE_LINES)
    if is_dimacs(lines):
        return "dimacs"
    named_metis = bool(suffixes & {".graph", ".metis", ".mgraph"})
    if settings.source is None and settings.header is None and is_metis(lines, is_whole, named_metis):
        return "metis"
    return "edges"
