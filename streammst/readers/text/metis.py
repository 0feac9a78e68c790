"""METIS: a line `n m [fmt [ncon]]`, then line i lists the neighbours of vertex i.

The digits of `fmt` say whether lines hold a vertex size, `ncon` vertex weights, and edge weights.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import dropwhile
from typing import NamedTuple, TypedDict

import numpy as np

from streammst.edges import Array, Block, EdgeBlock
from streammst.errors import excerpt
from streammst.readers.base import Location, Piece, ReadStats
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import PADDING, Line, Stream
from streammst.readers.text import _metis
from streammst.readers.text.parser import FAULTS, Dialect, Outcome, TextReader, is_comment
from streammst.runtime.job import Job

_SAMPLE_FIELDS = 120  # of each line
_HEADER = re.compile(rb"(\d{1,10})\s+(\d{1,19})(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?")


class Position(TypedDict):
    fields: int
    neighbour: int


class _Header(NamedTuple):
    vertices: int
    edges: int
    leading: int
    weighted: bool


class _Parsed(NamedTuple):
    chunk: bytearray
    entries: Array
    outcome: Outcome
    vertices_ended: int
    position: Position


def _header_of(line: bytes) -> _Header | None:
    if not (match := _HEADER.fullmatch(line.strip())):
        return None
    has_size, has_weights, weighted = map(int, (match[3] or b"").decode().zfill(3))
    return _Header(int(match[1]), int(match[2]), has_size + has_weights * (int(match[4] or 0) or 1), bool(weighted))


def is_metis(lines: list[Line], is_whole: bool, named_so: bool) -> bool:
    """Whether the first lines are adjacency lists that agree with each other, as edge lines hardly can."""
    lines = list(dropwhile(lambda line: is_comment(line, b"%"), lines))
    header = _header_of(lines[0].text) if lines else None
    if header is None:
        return False
    if len(lines) == 1 and not is_whole:  # a hub's line fills the sample, and only METIS has lines that long
        return header.edges > 1000
    rows = [
        line.text.split(None, _SAMPLE_FIELDS)[:_SAMPLE_FIELDS]
        for line in lines[1:]
        if not line.text.lstrip().startswith(b"%")
    ]
    lists = [row[header.leading :: 1 + header.weighted] for row in rows]
    if any(rows[header.vertices :]) or not all(word.isdigit() and len(word) < 12 for row in lists for word in row):
        return False
    widths = {len(row) for row in rows if row}
    ragged = len(widths) > 1 or not widths <= {2, 3}
    if named_so and ragged:
        return True
    if header.weighted and any((len(row) - header.leading) % 2 for row in rows if 0 < len(row) < _SAMPLE_FIELDS):
        return False
    pairs = {(u, int(word)) for u, row in enumerate(lists, 1) for word in row}
    near = {(u, v) for u, v in pairs if v <= len(rows) and len(rows[v - 1]) < _SAMPLE_FIELDS}
    if not all(u != v and 1 <= v <= header.vertices for u, v in pairs) or any((v, u) not in pairs for u, v in near):
        return False
    if is_whole and len(pairs) == 2 * header.edges and len(rows) >= header.vertices - bool(rows) and header.vertices:
        return bool(rows)
    # Part of a file: a list of `n m` and then `u v w` lines has one width, or two if it is damaged.
    return (len(widths) > 2 or (bool(near) and (ragged or not is_whole))) or (named_so and not is_whole)


class MetisReader(TextReader):
    format = "metis"

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        line = self.take_line(b"%", "the header")
        header = _header_of(line)
        if header is None:
            raise self.error_here("expected a METIS header: vertices, edges, and perhaps fmt and ncon", line)
        self.check_shape(header.vertices, header.vertices)
        self._header = header
        self.splittable = False
        self.dialect = Dialect(vertices=header.vertices)

    def _parse_from(self, chunk: bytearray, position: Position) -> _Parsed:
        header = self._header
        entries = np.empty((3, _metis.count_fields(chunk) // (1 + header.weighted) + 1), np.int64)
        outcome = _metis.parse(chunk, position, header.vertices, header.leading, header.weighted, entries)
        return _Parsed(chunk, entries, *outcome)

    def _parsed_chunks(self) -> Iterator[_Parsed]:
        """Threads assume that a chunk starts a line. One that does not is parsed again."""
        position = line_start = Position(fields=0, neighbour=0)
        chunks = self.stream.chunks(also_at=b" \t")
        for parsed in self.job.map(lambda chunk: self._parse_from(chunk, line_start), chunks):
            parsed = self._parse_from(parsed.chunk, position) if position["fields"] else parsed
            position = parsed.position
            yield parsed
        if position["fields"]:
            yield self._parse_from(bytearray(b"\n" + PADDING), position)

    def _numbered_chunks(self) -> Iterator[tuple[_Parsed, int]]:
        """Each chunk, with the vertex of its first line."""
        line, vertex, last = 0, 1, self._header.vertices
        for parsed in self._parsed_chunks():
            outcome = parsed.outcome
            if outcome["fault"]:  # never skipped: a line's place is its meaning
                word = excerpt(bytes(parsed.chunk[outcome["bad"]["start"] : outcome["bad"]["end"]]))
                cause = FAULTS[outcome["fault"]].format(vertices=last)
                raise self.error(f"{word}: {cause}", Location(0, line + outcome["lines"], ""))
            if outcome["edges"] and vertex + parsed.entries[0, outcome["edges"] - 1] > last:
                raise self.error(f"it has more lines than the {last:,} vertices that it declares")
            yield parsed, vertex
            line, vertex = line + outcome["lines"], vertex + parsed.vertices_ended

    def _edges_once(self, numbered: tuple[_Parsed, int]) -> tuple[EdgeBlock, int, int]:
        """Returns a chunk's edges, the number of their ends that it lists, and its part of the balance."""
        (_, entries, outcome, _, _), vertex = numbered
        count, is_float, weighted = outcome["edges"], outcome["is_float"], self._header.weighted
        kept, loops, balance = _metis.keep_once(entries, count, vertex, weighted, is_float)
        weight = entries[2, :kept].view(np.float64 if is_float else np.int64)
        use_weight = weighted and self.settings.weight != "none"
        return EdgeBlock(entries[0, :kept], entries[1, :kept], weight if use_weight else None), count + loops, balance

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        ends = balance = 0
        for block, more_ends, change in self.job.map(self._edges_once, self._numbered_chunks()):
            ends, balance = ends + more_ends, balance + change
            stats.edges += len(block.source)
            yield block
        self.check_count(self._header.edges, ends // 2)
        if balance % 2**64 and ends >= 2 * self._header.edges:
            raise self.error("METIS lists each edge from both ends with one weight, and this file does not")

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        yield from self.numbered_vertices(self._header.vertices)
