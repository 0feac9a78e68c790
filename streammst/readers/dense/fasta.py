"""Aligned FASTA. Each record is a sample, named by the first word of its header, and each site is a locus."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, Array, Block, Texts
from streammst.errors import UsageError, excerpt
from streammst.metrics import SNPS, CellType, cell_type_of
from streammst.readers.base import Location, Piece, ReadStats
from streammst.readers.dense import _fasta
from streammst.readers.dense.blocks import Points
from streammst.readers.meaning.reading import BY_THE_FORMAT, Reading
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import MAX_LINE_BYTES, PADDING, Stream
from streammst.readers.text.parser import TextReader
from streammst.readers.text.words import Words
from streammst.runtime.budget import GrowingHold
from streammst.runtime.job import Job

SUFFIXES = {".fasta", ".fa", ".fas", ".fna", ".ffn", ".faa", ".afa", ".mfa", ".aln"}

_BLANK, _LINE_END, _FOREIGN = 253, 254, 255  # as in _fasta.pyx
_BASES = {"A": 1, "C": 2, "G": 3, "T": 4, "U": 4}
_NO_CALLS = "RYSWKMBDHVNX-.?*~"  # IUPAC's codes for several bases, and the marks of a gap
_GAPS = "-.?*~"
_FIRST_HEADER = re.compile(rb"(\s*+;[^\r\n]*+)*+\s*+>[^\r\n]*+")
_SEQUENCE_LINE = re.compile(
    rb"(\s*+;[^\r\n]*+)*+\s*+([A-Za-z.?*~-]++|([A-Za-z.?*~-]{10} )++[A-Za-z.?*~-]*+)[ \t]*+(?![^\r\n])"
)
_COPIES_OF_A_RECORD = 4  # that are in memory at once, on its way to scratch


def is_fasta(head: bytes, suffixes: set[str]) -> bool:
    """A label in a table may begin with ">" too, but then no line of letters alone follows it."""
    header = _FIRST_HEADER.match(head)
    return header is not None and bool(suffixes & SUFFIXES or _SEQUENCE_LINE.match(head, header.end()))


def _table(codes: dict[str, int]) -> Array:
    table = np.full(256, _FOREIGN, np.uint8)
    table[list(b" \t\x1a")] = _BLANK
    table[list(b"\r\n")] = _LINE_END
    for letter, code in codes.items():
        table[[ord(letter), ord(letter.lower())]] = code
    return table


_NUCLEOTIDES = _table(dict.fromkeys(_NO_CALLS, 0) | _BASES)
_ANY_LETTERS = _table({letter: ord(letter) for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ" + _GAPS})


class _Parsed(NamedTuple):
    codes: Array
    starts: Array  # of each record that begins here, among the codes
    names: Texts
    header_lines: Array
    line_ends: int
    fault: tuple[int, str] | None  # a line, and what is wrong with it


class FastaReader(TextReader):
    format = "fasta"
    takes = frozenset({"format", "encoding"})

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        if settings.kind not in (None, "points") or settings.columns is not None or settings.label is not None:
            raise UsageError(f"{self.name} is an alignment, which has no columns to choose, and is read as samples")
        metric = settings.metric or SNPS.name
        if cell_type_of(metric) is CellType.NUMBERS:
            raise UsageError(f"--metric {metric} takes numbers, and {self.name} is an alignment; leave it out")
        self._table = _NUCLEOTIDES if cell_type_of(metric) is CellType.ALLELES else _ANY_LETTERS
        self.reading = Reading("points", metric=metric, reasons={"kind": BY_THE_FORMAT})
        self.splittable = False

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        raise UsageError(f"{self.name} is an alignment, and holds no edges")

    def points(self) -> Iterator[Points]:
        records = _Records(self)
        line = 0
        for parsed in self.job.map(self._parse, self.stream.chunks()):
            if parsed.fault:
                raise self.error(parsed.fault[1], Location(0, line + parsed.fault[0], ""))
            yield from records.add(parsed._replace(header_lines=parsed.header_lines + line))
            line += parsed.line_ends
        yield from records.finish()

    def _parse(self, chunk: bytearray) -> _Parsed:
        codes = np.empty(len(chunk), np.uint8)
        text = np.frombuffer(chunk, np.uint8)
        headers = np.empty((np.count_nonzero(text == ord(">")), 4), np.int64)  # bytearray.count would hold the GIL
        sites, count, line_ends, foreign = _fasta.parse(chunk, self._table, codes, headers)
        starts, name_starts, name_stops, lines = np.ascontiguousarray(headers[:count].T)
        names = Texts.gathered(text, name_starts, name_stops)
        fault = None
        if foreign >= 0:
            fault = line_ends, self._about_a_letter(bytes(chunk[foreign : foreign + 1]))
        elif count and lines[-1] == line_ends and len(chunk) > MAX_LINE_BYTES + len(PADDING):
            fault = line_ends, f"the header is longer than the limit of {MAX_LINE_BYTES:,} bytes"
        elif count:
            fault = _fault_among(names, lines)
        return _Parsed(codes[:sites], starts, names, lines, line_ends, fault)

    def _about_a_letter(self, byte: bytes) -> str:
        if byte.isalpha():
            return (
                f"{excerpt(byte)} is no nucleotide. For proteins, --metric hamming counts the sites at which "
                "two letters differ, gaps included"
            )
        return f"{excerpt(byte)} belongs in no sequence"


def _fault_among(names: Texts, lines: Array) -> tuple[int, str] | None:
    lengths = names.lengths()
    if not lengths.all():
        return int(lines[lengths.argmin()]), "the header has no name"
    if lengths.max() > MAX_LABEL_BYTES:
        return int(lines[lengths.argmax()]), f"the name is longer than the limit of {MAX_LABEL_BYTES:,} bytes"
    place = int(names.bytes.argmin())
    cause = "the name holds a NUL byte" if names.bytes[place] == 0 else None
    try:
        names.bytes.tobytes().decode()
    except UnicodeDecodeError as error:
        place = error.start
        cause = "the name is not UTF-8; pass --encoding, such as cp1252"
    return (int(lines[names.offsets.searchsorted(place, "right") - 1]), cause) if cause else None


class _Records:
    """Gathers the sites of each record, which may span many chunks, and checks that all are of one length."""

    def __init__(self, reader: FastaReader) -> None:
        self._reader = reader
        self._hold = GrowingHold(reader.job.budget, f"one sequence of {reader.name}")
        self._width: int | None = None
        # The record that is still open, as columns of one row, or of none before the first header.
        self._name = Texts.of([])
        self._line = np.empty(0, np.int64)
        self._pieces: list[Array] = []
        self._sites = 0

    def add(self, parsed: _Parsed) -> Iterator[Points]:
        """Yield the records that end in this chunk."""
        if not len(parsed.starts):
            self._extend(parsed.codes)
            return
        self._extend(parsed.codes[: parsed.starts[0]])
        last = parsed.starts[-1]
        lengths = np.concatenate([np.full(len(self._line), self._sites), np.diff(parsed.starts)])
        names = Texts.joined([self._name, parsed.names[:-1]])
        lines = np.concatenate([self._line, parsed.header_lines[:-1]])
        yield from self._whole([*self._pieces, parsed.codes[parsed.starts[0] : last]], lengths, names, lines)
        self._name = parsed.names[-1:]
        self._line = parsed.header_lines[-1:]
        self._pieces = []
        self._sites = 0
        self._extend(parsed.codes[last:])

    def finish(self) -> Iterator[Points]:
        if not len(self._line):
            raise self._reader.error("it holds no record")
        return self._whole(self._pieces, np.array([self._sites]), self._name, self._line)

    def _extend(self, codes: Array) -> None:
        if len(codes) and not len(self._line):
            raise self._reader.error("a sequence stands before the first header")
        self._sites += len(codes)
        if self._width is None:
            self._hold.add(_COPIES_OF_A_RECORD * len(codes))
        if self._width is None or self._sites <= self._width:  # a longer one is only counted, for its refusal
            self._pieces.append(codes)

    def _whole(self, pieces: list[Array], lengths: Array, names: Texts, lines: Array) -> Iterator[Points]:
        if not len(lengths):
            return
        if self._width is None:
            self._width = int(lengths[0])
        is_bad = (lengths != self._width) | (lengths == 0)
        if is_bad.any():
            i = int(is_bad.argmax())
            cause = f"has {lengths[i]:,} sites, and the first record has {self._width:,}; align the sequences first"
            cause = cause if self._width else "has no sequence"
            raise self._reader.error(
                f"{excerpt(names[i : i + 1].bytes.tobytes())} {cause}", Location(0, int(lines[i]), "")
            )
        yield Points(np.concatenate(pieces).reshape(-1, self._width), Words.of_texts(names).labels(), lines)
