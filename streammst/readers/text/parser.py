"""Runs the compiled parser over a stream, on all threads. The text formats build on this."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NotRequired, TypedDict, TypeVar

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, Array, Block, EdgeBlock, Texts, vertex_range
from streammst.errors import excerpt
from streammst.readers.base import Location, Piece, Reader, ReadStats, SplitInsideRecord
from streammst.readers.meaning.table import SAMPLE_ROWS, Table
from streammst.readers.scopes import ScopedBlock
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import MAX_LINE_BYTES, PADDING, Line, Stream
from streammst.readers.text import _delimited
from streammst.runtime.budget import Hold
from streammst.runtime.job import Job
from streammst.runtime.sizes import KIB
from streammst.weights import INEXACT

T = TypeVar("T")

_SAMPLE_BYTES = 16 * KIB
_SHORT_LINE_BYTES = 20
_LARGEST_CHUNK = 3840 * KIB  # The allocator asks the system anew for each piece of 4 MiB.
_BYTES_IN_FLIGHT = 10  # on each thread, for each byte of a chunk

# In the order of the enumerations in _numbers.pxd.
FAULTS = (
    "",
    "too few fields",
    "more fields than the first line has (a label or a number that holds the delimiter needs quotes)",
    "a vertex label is empty, or stands for a missing one",
    f"a label is longer than the limit of {MAX_LABEL_BYTES:,} bytes",
    "the weight is missing",
    "the weight is not a number (--weight names another column, and --weight none uses none)",
    "the weight is not finite",
    "the integer weight does not fit 64 bits (write it with a decimal point to accept rounding)",
    "a quote is not closed, or text follows it",
    "a vertex is not an integer",
    "a vertex is outside 1..{vertices}",
    "not an edge line",
    "a label holds a NUL byte (is this a text file?)",
    "a label is a float beyond 2^53, and so has lost its last digits (save the labels as integers)",
    "the third field is no dict of attributes (labels that hold the delimiter need another)",
    "it looks like the header of another table",
    f"longer than the limit of {MAX_LINE_BYTES:,} bytes",
    INEXACT,
)
NOT_A_NUMBER = (6, 7)  # the places, among those, of a weight that is no number or is not finite
SIGHTS = (
    "point",
    "maybe point",
    "comma",
    "maybe comma",
    "whole",
    "not utf-8",
    "text label",
    "other width",
    "late number",
)
_FIRST_FATAL = len(FAULTS) - 2


class Place(TypedDict):
    line: int
    start: int
    end: int


class Outcome(TypedDict):
    edges: int
    lines: int
    consumed: int
    comments: int
    bad_lines: int
    unweighted: int
    fault: int
    bad: Place
    is_float: bool
    text_labels: int
    low: int
    high: int
    sights: list[Place]
    starts: NotRequired[Array]  # of the records that gave edges, if cells are kept


@dataclass
class Dialect:
    source: int = 0
    target: int = 1
    weight: int | None = None
    delimiter: str = " "  # a space stands for any run of spaces and tabs
    decimal: str | None = "."  # None takes either mark, and notes which it saw
    comments: bytes = b"#%"
    prefixes: bytes = b""  # if given, each edge line opens with one of these letters
    most_fields: int | None = None
    vertices: int | None = None  # if given, labels are the integers from 1 to this
    real_weights: bool = False
    header: bytes = b""  # a line to pass over wherever it recurs
    blanks: bytes = b" \t"
    whole_labels: bool = False  # whether 3.0 and 1e+05 are integers
    has_missing: bool = False  # whether a bare NA or null is no label
    vectors: bool = True  # whether plain lines may be read with vector instructions
    has_tuples: bool = False  # whether brackets enclose delimiters
    has_ends: bool = True  # if not, the records are no edges, and any field may be empty
    attribute: bytes | None = None  # if given, the third field is a dict, and this is the weight's key
    scopes: tuple[int, int] | None = None  # the fields within whose values the two ids are unique
    whole_scopes: bool = False  # as `whole_labels`
    usual_fields: int | None = None  # a line with another number of fields is noted
    blank_fields: Sequence[int] = ()  # a number in one of these, which are below 64, is noted
    header_names: Sequence[tuple[bytes, bytes]] = ()  # in lower case; a line whose ends are such a pair is bad


class TextReader(Reader):
    """A subclass reads the file's preamble in its constructor, and sets `dialect`."""

    takes = frozenset({"format", "encoding", "decimal"})
    dialect: Dialect

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream.name, settings)
        self.stream = stream
        self.splittable = stream.is_plain_file

    def skip_comments(self, marks: bytes) -> Iterator[bytes]:
        """Move past blank lines and comments, and yield the comments."""
        while lines := self.stream.peek_lines(64)[0]:
            count = next((i for i, line in enumerate(lines) if not is_comment(line, marks)), len(lines))
            self.stream.skip(lines[:count])
            yield from (line.text.strip() for line in lines[:count] if line.text.strip())
            if count < len(lines):
                return

    def take_line(self, marks: bytes, expected: str) -> bytes:
        """The next line that is neither blank nor a comment."""
        for _ in self.skip_comments(marks):
            pass
        lines = self.stream.peek_lines(1)[0][:1]
        if not lines:
            raise self.error(f"it is truncated: it ends before {expected}")
        self.stream.skip(lines)
        return lines[0].text.strip()

    def error_here(self, message: str, line: bytes) -> Exception:
        """An error about the line that was last taken."""
        return self.error(f"{excerpt(line)}: {message}", Location(0, -1, ""))

    def place(self, location: Location) -> str:
        return f"line {self.stream.lines_before(location.origin) + location.line + 1}"

    def most_edges(self) -> int | None:
        size = self.stream.most_bytes
        if size is None:
            return None
        if self.table is None or not self.table.is_text or self.reading.transposed:
            return size // 2 + 1  # a list of neighbours may take a digit and a space for each edge
        lines, is_whole = self.stream.peek_lines(SAMPLE_ROWS)
        if is_whole:
            return len(lines)
        return 3 * size * len(lines) // (2 * lines[-1].end)  # later lines may be shorter

    def make_rereadable(self) -> None:
        self.stream.keep()

    def use_table(self, table: Table) -> None:
        """Decide what the table means, and set the dialect to read it so."""
        reading, dialect = self.decide(table), self.dialect
        if reading.kind != "edges" or reading.transposed:
            return
        ends = [table.columns[number] for number in reading.used[:2] if number not in self.constants]
        if not ends:
            raise self.error("both ends are in the names of folders; name the columns with --source and --target")
        dialect.source, dialect.target = ends[0].number, ends[-1].number
        dialect.weight = None if reading.weight in self.constants else reading.weight
        dialect.whole_labels = all(isinstance(value, int) for column in ends for value in column.values)
        dialect.has_missing = reading.has_missing_ends or all(column.content == "integers" for column in ends)
        if scopes := [table.columns[number] for number in reading.scopes or () if number not in self.constants]:
            dialect.scopes = (scopes[0].number, scopes[-1].number)
            dialect.whole_scopes = all(isinstance(value, int) for column in scopes for value in column.values)

    def numbered_vertices(self, count: int, first: int = 1) -> Iterator[Block]:
        return vertex_range(range(first, first + count), self.job.budget.block_rows)

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        parser = _delimited.Parser(self.dialect)
        origin, size = self.stream.narrow_to(piece)
        line, is_last = 0, piece.number + 1 == piece.total
        extra, _hold = self._extra_for_long_lines()
        chunks = self.body_of(self.stream.chunks(size, extra=extra), is_last)
        for chunk, outcome, block in parsed_chunks(self.job, partial(self.parse, parser), chunks, is_last):
            self.account(stats, chunk, outcome, origin, line)
            if self.cell_log and self.reading.kept and outcome["edges"]:
                from streammst.readers.text.kept import log_cells

                log_cells(self, self.cell_log, stats, chunk, outcome, origin, line)
            line += outcome["lines"]
            if outcome["edges"]:
                yield block
        self.end_piece(stats, origin, line)

    def _extra_for_long_lines(self) -> tuple[int, Hold | None]:
        """A chunk of long lines has too few edges to be worth a thread's waking. Return the bytes to add to each."""
        head = self.stream.peek(_SAMPLE_BYTES)
        if len(head) < _SAMPLE_BYTES:
            return 0, None
        usual = self.stream.chunk_bytes
        line_bytes = len(head) // (head.count(b"\n") + head.count(b"\r") + 1)
        cost = _BYTES_IN_FLIGHT * (self.job.threads + 2)
        wanted = min(usual * line_bytes // _SHORT_LINE_BYTES, _LARGEST_CHUNK) - usual
        extra = min(wanted, self.job.budget.share(0.7) // cost)
        if extra < usual // 2:
            return 0, None
        return extra, self.job.budget.hold(cost * extra, f"the lines of {self.name}")

    def body_of(self, chunks: Iterable[bytearray], is_last: bool) -> Iterable[bytearray]:
        """The chunks of a piece, less anything that stands below the edges."""
        return chunks

    def end_piece(self, stats: ReadStats, origin: int, line: int) -> None:
        """Deal with what `body_of` left out, which begins at `line`."""

    def parse(
        self, parser: _delimited.Parser, chunk: bytearray, is_last: bool = False
    ) -> tuple[bytearray, Outcome, EdgeBlock]:
        shortest_line = 4 if self.dialect.source != self.dialect.target else 2
        rows = min(_delimited.count_line_ends(chunk), len(chunk) // shortest_line) + 1
        wants_starts = self.cell_log or self.settings.reads_cells
        numbers = np.empty((4 if wants_starts else 3, rows), np.int64)
        scopes = _text_buffers(chunk, rows, self.dialect.whole_scopes) if self.dialect.scopes else None
        outcome = parser.parse(chunk, is_last, numbers, None, scopes)
        if outcome is None:
            labels = _text_buffers(chunk, rows, self.dialect.whole_labels)
            outcome = parser.parse(chunk, is_last, numbers, labels, scopes)
            assert outcome is not None
        count = outcome["edges"]
        if wants_starts:
            outcome["starts"] = numbers[3, :count]
        block = EdgeBlock(*numbers[:2, :count])
        if outcome["text_labels"]:
            block = EdgeBlock(*_texts_in(labels, count))
        if self.dialect.weight is not None:
            block = block._replace(weight=numbers[2, :count].view(np.float64 if outcome["is_float"] else np.int64))
        if scopes:
            block = ScopedBlock.of(block, *_texts_in(scopes, count))
        return chunk, outcome, block

    def account(self, stats: ReadStats, chunk: bytearray, outcome: Outcome, origin: int, line: int) -> None:
        """Add a chunk's outcome to the stats, and raise its fault unless bad lines are skipped."""

        def location(place: Place, cause: str = "") -> Location:
            text = excerpt(bytes(chunk[place["start"] : place["end"]]))
            return Location(origin, line + place["line"], f"{text}: {cause}" if cause else text)

        if fault := outcome["fault"]:
            first = location(outcome["bad"], FAULTS[fault].format(vertices=self.dialect.vertices))
            if fault >= _FIRST_FATAL:
                raise self.error(first.text, first)
            self.reject(stats, first, outcome["bad_lines"], outcome["edges"] + outcome["bad_lines"])
        stats.edges += outcome["edges"]
        stats.unweighted += outcome["unweighted"]
        stats.comments += outcome["comments"]
        stats.text_labels += outcome["text_labels"]
        if outcome["low"] <= outcome["high"]:
            stats.see_labels(outcome["low"], outcome["high"])
        for kind, place in zip(SIGHTS, outcome["sights"], strict=True):
            if place["end"] and kind not in stats.first_seen:
                stats.first_seen[kind] = location(place)

    def check_spelling(self, first_seen: dict[str, Location]) -> None:
        """Judge the decimal marks and the encoding of the whole input."""
        self._check_decimal_marks(first_seen)
        if seen := first_seen.get("not utf-8"):
            if self.settings.encoding:
                raise self.error(f"{seen.text} is not valid UTF-8; pass the right --encoding", seen)
            self.warn(f"{self.place(seen)} is not UTF-8; read such labels as Windows-1252 (--encoding names another)")

    def _check_decimal_marks(self, seen: dict[str, Location]) -> None:
        if self.settings.decimal:
            return
        point, comma = (seen.get("point") or seen.get("maybe point"), seen.get("comma") or seen.get("maybe comma"))
        advice = "pass --decimal . or --decimal , to say which mark is the decimal one"
        if point and comma:
            raise self.error(
                f"the weight {comma.text} clashes with {point.text} at {self.place(point)}; {advice}", comma
            )
        if comma and "comma" not in seen and self.dialect.delimiter != ";":
            raise self.error(f"the comma in {comma.text} could mark decimals or thousands; {advice}", comma)
        may_group = self.dialect.delimiter == ";" or (self.dialect.delimiter == "\t" and "whole" in seen)
        if point and "point" not in seen and may_group:
            self.warn(f"read the point in {point.text} as a decimal one; pass --decimal , if it marks thousands")


def _text_buffers(chunk: bytearray, rows: int, spells_numbers: bool) -> tuple[Array, Array]:
    """Room for the data and the offsets of two of a chunk's columns."""
    # Recoding can make three bytes of one, and 1e+15 is spelt in sixteen.
    growth = 1 if chunk.isascii() and not spells_numbers else 3
    return np.empty((2, growth * len(chunk)), np.uint8), np.empty((2, rows + 1), np.int64)


def _texts_in(buffers: tuple[Array, Array], count: int) -> tuple[Texts, Texts]:
    data, offsets = buffers
    return Texts(data[0], offsets[0, : count + 1]), Texts(data[1], offsets[1, : count + 1])


def parsed_chunks(
    job: Job,
    parse: Callable[[bytearray, bool], tuple[bytearray, Outcome, T]],
    chunks: Iterable[bytearray],
    is_last: bool = True,
) -> Iterator[tuple[bytearray, Outcome, T]]:
    """Threads assume that a chunk starts a record. Where a quoted line end makes that wrong, the chunk is parsed
    again with the record's beginning before it."""
    unfinished = bytearray()
    for parsed in job.map(lambda chunk: parse(chunk, False), chunks):
        yield (parsed := parse(unfinished + parsed[0], False) if unfinished else parsed)
        unfinished = parsed[0][parsed[1]["consumed"] : -len(PADDING)]
    if unfinished and not is_last:
        raise SplitInsideRecord
    if unfinished:
        yield parse(unfinished + PADDING, True)


def is_comment(line: Line, marks: bytes) -> bool:
    """Blank lines count too."""
    return line.text.lstrip()[:1] in marks
