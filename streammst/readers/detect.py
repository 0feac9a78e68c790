"""Picks the reader for an input by its content."""

import os
import re
from collections.abc import Callable

from streammst.errors import InputError
from streammst.readers.base import Reader
from streammst.readers.binary import feather, npy, parquet, vectors
from streammst.readers.binary.hdf5 import Hdf5Reader
from streammst.readers.dense import fasta, mega, nexus, triangles, tsplib
from streammst.readers.foreign import refuse_foreign_binary, refuse_foreign_text
from streammst.readers.graphs import dl_header, dot
from streammst.readers.graphs.dl import DlReader
from streammst.readers.graphs.gexf import GexfReader
from streammst.readers.graphs.gml import GmlReader
from streammst.readers.graphs.graphml import GraphmlReader
from streammst.readers.graphs.pajek import PajekReader
from streammst.readers.json import opening as json_opening
from streammst.readers.json.graphs import GraphDictReader, is_graph_dict
from streammst.readers.objects.reader import ObjectReader
from streammst.readers.settings import Settings
from streammst.readers.sources import ZIP_MAGIC
from streammst.readers.streams.stream import Stream
from streammst.readers.text import konect, tntp
from streammst.readers.text.arff import ArffReader, is_arff
from streammst.readers.text.delimited import DelimitedReader
from streammst.readers.text.dimacs import DimacsReader, is_dimacs
from streammst.readers.text.lgl import LglReader, is_lgl
from streammst.readers.text.lists import AdjacencyReader, SifReader, is_adjacency_list, is_named_adjacency_list
from streammst.readers.text.matrix_market import BANNER, MatrixMarketReader
from streammst.readers.text.metis import MetisReader, is_metis
from streammst.readers.vertices import ListReader, VertexFile, VertexList, VertexTextReader
from streammst.readers.workbook.reader import is_workbook, open_sheet
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.remote.url import Url
from streammst.store.layout import HDF5_SIGNATURE
from streammst.store.reader import is_hdf5

_BINARY: dict[str, tuple[tuple[bytes, ...], Callable[[Job, File, Settings], Reader]]] = {
    "hdf5": ((HDF5_SIGNATURE,), Hdf5Reader),
    "parquet": ((parquet.MAGIC + b"\x15",), parquet.ParquetReader),  # a Thrift field follows; in text, a label could
    "arrow": ((feather.MAGIC, feather.MESSAGE_MARK), feather.FeatherReader),
    "npy": ((npy.MAGIC,), npy.NpyReader),
    "npz": ((ZIP_MAGIC,), npy.NpzReader),
}
_TEXT: dict[str, Callable[[Job, Stream, Settings], Reader]] = {
    "mtx": MatrixMarketReader,
    "dimacs": DimacsReader,
    "metis": MetisReader,
    "adjlist": AdjacencyReader,
    "sif": SifReader,
    "lgl": LglReader,
    "tntp": tntp.TntpReader,
    "konect": konect.KonectReader,
    "pajek": PajekReader,
    "gml": GmlReader,
    "graphml": GraphmlReader,
    "gexf": GexfReader,
    "dot": dot.DotReader,
    "dl": DlReader,
    "json": json_opening.open_json,
    "jsonl": json_opening.open_json,
    "tsplib": tsplib.TsplibReader,
    "nexus": nexus.NexusReader,
    "mega": mega.MegaReader,
    "arff": ArffReader,
    "fasta": fasta.FastaReader,
    "phylip": triangles.PhylipReader,
    "triangle": triangles.TriangleReader,
}
_OPENINGS = {
    "mtx": BANNER,
    "tntp": tntp.METADATA,
    "nexus": nexus.OPENING,
    "mega": mega.OPENING,
    "tsplib": tsplib.OPENING,
    "konect": konect.KIND,
    "pajek": re.compile(rb"(?i)(\s*+%.*+)*+\s*\*(vertices\s+\d|network\b)"),
    "gml": re.compile(
        rb'(\s*+(#.*+|(?!graph\b)[A-Za-z]+[ \t]+("[^"]*"|[\d.]+(?=\s*[\r\n]\s*[A-Za-z]))))*+\s*graph\s*\['
    ),
    "graphml": re.compile(rb"(?s)\s*(?=<).*<(\w+:)?graphml\b"),
    "gexf": re.compile(rb"(?s)\s*(?=<).*<(\w+:)?gexf\b"),
    "dot": dot.OPENING,
    "dl": dl_header.OPENING,
    "json": json_opening.OPENING,
}
# For a file whose signature is damaged, or lies behind a long comment.
_BY_SUFFIX = {
    ".dot": "dot",
    ".gv": "dot",
    ".gexf": "gexf",
    ".dl": "dl",
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
    ".cyjs": "json",
}
_NEVER_EMPTY = {
    ".json",
    ".cyjs",
    ".gexf",
    ".dot",
    ".gv",
    ".dl",
    ".h5",
    ".hdf5",
    ".parquet",
    ".npy",
    ".npz",
    ".mtx",
    ".feather",
    ".arrow",
    ".graphml",
    ".gml",
    ".zip",
    ".xlsx",
    ".arff",
    ".nex",
    ".nexus",
    ".meg",
}
_SAMPLE_LINES = 400
_USER_BLOCK_BYTES = 2**15 + len(HDF5_SIGNATURE)


class Opened:
    """An input together with the reader that was made to see what it holds, so that it is not opened twice."""

    def __init__(self, source: object, reader: Reader) -> None:
        self.source = source
        self._reader: Reader | None = reader

    def take(self) -> Reader | None:
        """The reader, the first time. This lets go of it, so that its memory is free once it is read."""
        reader = self._reader
        self._reader = None
        return reader

    def close(self) -> None:
        if reader := self.take():
            reader.close()


def open_reader(job: Job, source: object, settings: Settings) -> Reader:
    if isinstance(source, Opened):
        return source.take() or open_reader(job, source.source, settings)
    if isinstance(source, VertexList):
        settings = Settings(lists_vertices=True, encoding=settings.encoding)
        if not isinstance(source, VertexFile):
            return ListReader(job, source.labels, settings)
        source = source.labels
    if is_graph_dict(source):
        return GraphDictReader(job, source, settings)
    if not isinstance(source, str | os.PathLike):
        return ObjectReader(job, source, settings)
    stream = Stream(job, source)
    if settings.format == "xlsx" or (settings.format is None and is_workbook(stream)):
        return open_sheet(job, stream, settings)
    if (name := settings.format or binary_format(stream)) in _BINARY:
        file = stream.as_file()
        if name == "hdf5":  # A store is read at random, by workers too.
            file.share()
        return _BINARY[name][1](job, file, settings)
    for suffix, dtype in vectors.TYPES.items():  # they have no mark of their own
        if settings.format == suffix[1:] or (settings.format is None and suffix in stream.suffixes):
            return vectors.VectorsReader(job, stream.as_file(), settings, dtype)
    if settings.format is None and _has_user_block(stream):
        return Hdf5Reader(job, stream.as_file(), settings)
    if settings.format is None:
        refuse_foreign_binary(stream)
    stream.decode(settings.encoding)
    stream.skip_blank_lines()
    if settings.lists_vertices:
        return VertexTextReader(job, stream, settings)
    return _TEXT.get(settings.format or _text_format(stream, settings), DelimitedReader)(job, stream, settings)


def binary_format(stream: Stream) -> str:
    """The binary format whose signature opens the stream, or an empty string."""
    return next((name for name, (magics, _) in _BINARY.items() if stream.peek(8).startswith(magics)), "")


def _has_user_block(stream: Stream) -> bool:
    """Whether HDF5 follows something else. A URL is searched only near its start, since each look is a request."""
    if not stream.is_plain_file or (stream.is_remote and HDF5_SIGNATURE not in stream.peek(_USER_BLOCK_BYTES)):
        return False
    return is_hdf5(stream.as_file())


def is_fetched_in_pieces(job: Job, url: Url) -> bool:
    """Whether a task can read a piece of it, and leave the rest on the server. That holds for text and Parquet."""
    if not url.has_ranges:
        return False
    stream = Stream(job, url)
    head = stream.peek(_USER_BLOCK_BYTES)
    others = [magic for name, (magics, _) in _BINARY.items() if name != "parquet" for magic in magics]
    return stream.is_plain_file and not (head.startswith(tuple(others)) or HDF5_SIGNATURE in head)


def signed_text_format(stream: Stream) -> str | None:
    """The format that a text's signature or name gives away."""
    head = stream.peek(8192)
    if fasta.is_fasta(head, stream.suffixes):
        return "fasta"
    if is_arff(stream):
        return "arff"
    for name, opening in _OPENINGS.items():
        if opening.match(head):
            return name
    refuse_foreign_text(stream)
    for suffix, name in _BY_SUFFIX.items():
        if stream.name.lower().endswith(suffix) and head.strip():
            return name
    if not head and stream.suffixes & _NEVER_EMPTY:
        raise InputError(f"{stream.name} is empty, so it is truncated; get the whole file")
    return None


def _text_format(stream: Stream, settings: Settings) -> str:
    if name := signed_text_format(stream):
        return name
    lines, is_whole = stream.peek_lines(_SAMPLE_LINES)
    if is_dimacs(lines):
        return "dimacs"
    if settings.source is not None or settings.header is not None or settings.kind == "points":
        return "edges"
    if settings.kind in (None, "edges") and is_lgl(stream, lines):
        return "lgl"
    if ".sif" in stream.suffixes:
        return "sif"
    if settings.kind in (None, "edges") and is_metis(
        lines, is_whole, named_so=bool(stream.suffixes & {".graph", ".metis", ".mgraph"})
    ):
        return "metis"
    if settings.weight is None and not is_named_adjacency_list(stream, lines):
        if triangles.is_phylip(lines, is_whole, settings):
            return "phylip"
        if triangles.is_triangle(lines, settings):
            return "triangle"
    if settings.kind not in (None, "edges"):
        return "edges"
    return "adjlist" if settings.weight in (None, "none") and is_adjacency_list(stream, lines) else "edges"
