"""The cells of delimited text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from streammst.edges import Array, Block, Texts, slices
from streammst.errors import excerpt
from streammst.readers.base import Location, Piece, ReadStats
from streammst.readers.meaning.table import Table
from streammst.readers.settings import Settings
from streammst.readers.streams.lines import Line, with_doubled_quotes
from streammst.readers.streams.stream import Stream
from streammst.readers.tables.top import find_delimiter, find_top
from streammst.readers.text import _delimited, sniff
from streammst.readers.text.delimited import take_hint
from streammst.readers.text.kept import packed_cells
from streammst.readers.text.parser import Dialect, TextReader, parsed_chunks
from streammst.runtime.job import Job

_SAMPLE_LINES = 200
_COMMENT = re.compile(rb"(?m)^#[# ][^\r\n]*+")


class TextTableReader(TextReader):
    """Below the header, only a line that starts with `# ` or `##` and has one cell is a comment."""

    format = "text"

    def __init__(
        self, job: Job, stream: Stream, settings: Settings, delimiter: str | None = None, has_header: bool = False
    ) -> None:
        super().__init__(job, stream, settings)
        delimiter = delimiter or take_hint(stream)
        lines = stream.peek_lines(_SAMPLE_LINES, blanks_count=False)[0]
        if sniff.has_backslash_quotes(lines):
            stream.has_backslash_quotes = True
            lines = [line._replace(text=with_doubled_quotes(line.text)) for line in lines]
        delimiter = delimiter or find_delimiter(lines)
        self.dialect = Dialect(0, 0, delimiter=delimiter, comments=b"", vectors=False, has_ends=False)
        self.headers = self._take_top(lines, has_header)
        self._width = self.dialect.most_fields = len(self.headers)
        table = Table.of_rows(self.headers, [])
        self.decide(table)
        self.headers += [table.columns[number].title for number in self.constants]

    def _take_top(self, lines: list[Line], has_header: bool) -> list[str]:
        """Move past what stands above the first row of data, and return the names of the columns."""
        rows = sniff.rows_of(lines, self.dialect.delimiter, comments="")
        if not rows:
            raise self.error("it is empty")
        top = find_top(rows, self.dialect.delimiter, has_header)
        if top.titles:
            first = excerpt(top.titles[0].record)
            self.warn(f"took {len(top.titles)} line(s) above the table as a title; the first is {first}")
        if top.header:
            self.dialect.header = lines[top.header.first_line].text
        self.stream.skip(lines[: top.lines])
        return top.names

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        raise self.error("it is read as a table, and not as edges")

    def reject(self, stats: ReadStats, first: Location, count: int, among: int) -> None:
        raise self.error(first.text, first)

    def cells(self) -> Iterator[tuple[Array, Texts]]:
        stats = ReadStats()
        parse = partial(self.parse, _delimited.Parser(self.dialect))
        stored = np.arange(self._width)
        step = max(1, self.job.budget.block_rows // self._width)
        line = 0
        for chunk, outcome, _ in parsed_chunks(self.job, parse, self.stream.chunks(fraction=8)):
            self.account(stats, chunk, outcome, 0, line)
            starts = self._without_comments(stats, chunk, outcome["starts"])
            for rows in slices(len(starts), step):
                yield stored, self._by_column(packed_cells(self, stats, chunk, starts[rows], stored, 0, line))
                for number, text in self.constants.items():
                    yield np.array([number]), Texts.of([text.encode()]).take(np.zeros(rows.stop - rows.start, int))
            line += outcome["lines"]
        self.check_spelling(stats.first_seen)
        if stats.comments:
            self.warn(f"passed over {stats.comments:,} comment(s) among the rows; quote labels that start with '# '")

    def _without_comments(self, stats: ReadStats, chunk: bytearray, starts: Array) -> Array:
        if self._width == 1 or not (b"# " in chunk or b"##" in chunk):
            return starts
        mark = self.dialect.delimiter.encode()
        comments = [found.start() for found in _COMMENT.finditer(chunk) if mark not in found[0].rstrip(mark)]
        is_comment = np.isin(starts, comments)
        stats.comments += int(is_comment.sum())
        rest: Array = starts[~is_comment]
        return rest

    def _by_column(self, packed: Texts) -> Texts:
        """Unpack rows of cells, and put them in the order of their columns."""
        bounds = np.empty((2, self._width, len(packed)), np.int64)
        _delimited.find_packed_cells(packed.data, packed.offsets, bounds)
        return Texts.gathered(packed.data, bounds[0].ravel(), bounds[1].ravel())
