"""Delimited text: CSV, TSV, SNAP's and NetworkX's edge lists, and other programs' tables."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator, Sequence

from streammst.edges import Block, EdgeBlock, Labels
from streammst.errors import excerpt
from streammst.readers.base import COLUMN_OPTIONS, Piece, ReadStats
from streammst.readers.cells import constant_labels, constant_weights
from streammst.readers.dense.blocks import Matrix, Points
from streammst.readers.dense.text import points_in_text, square_matrix
from streammst.readers.joined_ends import with_ends_split
from streammst.readers.meaning import names
from streammst.readers.meaning.reading import AS_ASKED, Doubt, Reading, Unclear, shortened
from streammst.readers.meaning.shapes import why_a_matrix
from streammst.readers.meaning.table import SAMPLE_ROWS, Table, is_number
from streammst.readers.scopes import ScopedBlock
from streammst.readers.settings import Settings
from streammst.readers.streams.lines import Line, with_doubled_quotes
from streammst.readers.streams.stream import Stream
from streammst.readers.text import attributes, header, sniff
from streammst.readers.text.counts import Counts
from streammst.readers.text.later_lines import LaterLines
from streammst.readers.text.lists import transposed_edges
from streammst.readers.text.parser import Dialect, Outcome, TextReader
from streammst.readers.text.sniff import Row
from streammst.readers.text.top import find_top, merged_names
from streammst.runtime.job import Job

_SNAP_COUNTS = re.compile(rb"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,19})\b")
_EXCEL_DELIMITER = re.compile(rb'"?sep=([\t;,|])"?', re.IGNORECASE)
_FORMAT_NAMES = {",": "csv", ";": "csv", "\t": "tsv"}
_COLUMN_BYTES = 1000  # that a listed column takes, besides its cells


class DelimitedReader(TextReader):
    takes = TextReader.takes | COLUMN_OPTIONS | {"header", "delimiter"}
    keeps_columns = True

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self.declared_edges: int | None = None
        self.counts: Counts | None = None
        self._later_lines: LaterLines | None = None
        self._last_comment = ""
        self._names: list[str] = []  # of all the columns
        for comment in self.skip_comments(b"#%"):
            self.note_comment(comment)
        self.dialect = Dialect(decimal=settings.decimal)
        if settings.kind not in (None, "edges"):  # until there is a table to decide on
            self.reading = Reading(str(settings.kind), metric=settings.metric, reasons={"kind": AS_ASKED})
        hint = take_hint(stream)
        lines, is_whole = stream.peek_lines(SAMPLE_ROWS + 1, blanks_count=False)
        if sniff.has_backslash_quotes(lines) and not attributes.are_in(lines):
            stream.has_backslash_quotes = True
            lines = [line._replace(text=with_doubled_quotes(line.text)) for line in lines]
        rows: list[Row] = []
        try:
            self._find_delimiter(lines, hint)
            if attributes.are_in(lines):
                self.keeps_columns = False  # A dict's keys are no fields of the line.
                attributes.take_columns(self, lines)
            elif rows := sniff.rows_of(lines, self.dialect.delimiter, self.dialect.has_tuples):
                is_whole = is_whole and not any(line.holds_data for line in lines[rows[-1].next_line :])
                self._take_columns(lines, rows, is_whole)
        except Unclear as question:
            shown = [row.fields for row in rows[:5]] or [[sniff.decoded(line.text)] for line in lines[:5]]
            raise Doubt(f"{self.name}: {question}", [*map(shortened, shown)], question.alternatives) from None

    def note_comment(self, comment: bytes) -> None:
        if counts := _SNAP_COUNTS.match(comment):
            self.declared_edges = int(counts[1])
        if not self._last_comment.startswith("# Fields:"):
            self._last_comment = sniff.decoded(comment)

    def _find_delimiter(self, lines: list[Line], hint: str | None) -> None:
        between_tuples = sniff.between_tuples(lines)
        delimiter = self.settings.delimiter or hint
        if not delimiter and self.settings.format == "csv":
            delimiter = ";" if sniff.find_delimiter(lines) == ";" else ","
        elif not delimiter and self.settings.format == "tsv":
            delimiter = "\t"
        delimiter = delimiter or between_tuples or sniff.find_delimiter(attributes.without(lines), may_ask=True)
        self.dialect.delimiter = delimiter
        self.dialect.has_tuples = between_tuples is not None
        self.format = _FORMAT_NAMES.get(delimiter, "edges")

    def _take_columns(self, lines: list[Line], rows: list[Row], is_whole: bool) -> None:
        """Move past what stands above the edges, and find their columns."""
        dialect = self.dialect
        self.counts = None if self.declared_edges else Counts.above(self, rows)
        if self.counts and self.counts.is_doubtful and self._is_dense(rows, is_whole):
            self.counts = None
        if self.counts:
            lines_above, headers = rows[self.counts.rows - 1].next_line, None
        else:
            lines_above, headers = self._find_header(lines, rows)
        if self.counts and not self.counts.is_doubtful:
            self.format = "counted"
        body = [row for row in rows if row.first_line >= lines_above]
        self.stream.skip(lines[:lines_above])
        if not body and not headers:
            return
        if not headers and self._looks_like_edge(self._last_comment, body[0]):
            self.warn(f"took {excerpt(self._last_comment)} as a comment; quote labels that start with # or %")
        if not body and not is_whole:
            raise self.error("its first rows are too long to be looked at; raise --memory")
        width = self._width(headers, body)
        table = self._table(headers or [], rows if self.counts and self.counts.is_doubtful else body, width, is_whole)
        table.may_transpose = not headers
        self.use_table(table)
        if self.reading.kind != "edges":
            self.format = self.format.replace("edges", "text").replace("counted", "word2vec")
        if self.reading.transposed:
            self.splittable = False
        elif self.reading.kind == "edges":
            self._later_lines = LaterLines(self, table, body)
        # Space-separated lists often end in optional columns. Elsewhere a stray field is a stray delimiter.
        if headers or dialect.delimiter not in " \t" or (width == 2 and self.settings.weight is None):
            dialect.most_fields = width
        # R quotes all text, so that a bare NA is none.
        dialect.has_missing |= dialect.header.startswith(b'"') and all(
            b'"' in lines[row.first_line].text for row in body[:20]
        )

    def _table(self, headers: list[str], body: list[Row], width: int, is_whole: bool) -> Table:
        """Every named column is listed, unless the names are those of a matrix's items."""
        is_points = self.settings.kind == "points"
        if headers and not is_points:
            width -= _count_stray_columns(headers, body)
        has_items = not is_points and len(body) > 1 and body[1].fields[0] in headers[:3]
        listed = width if headers and not has_items else min(width, sniff.MOST_FIELDS)
        cells = [row.fields for row in body]
        if listed > sniff.MOST_FIELDS:
            self._hold = self.job.budget.hold(listed * (_COLUMN_BYTES + 16 * len(body)), f"the columns of {self.name}")
            cells = [[*map(sys.intern, self._all_fields(row))] for row in body]
        shown = [*headers[:listed], *[None] * (listed - len(headers))]
        return Table.of_rows(shown, cells, length=len(cells) if is_whole else None, is_text=True, width=width)

    def _all_fields(self, row: Row) -> list[str]:
        return sniff.split(row.record, self.dialect.delimiter, self.dialect.has_tuples)

    def _is_dense(self, rows: list[Row], is_whole: bool) -> bool:
        """Whether a first row that might be counts belongs to points or a matrix."""
        if self.settings.kind or not is_whole or len(rows) > 3:
            return self.settings.kind not in (None, "edges")
        return bool(
            why_a_matrix(Table.of_rows([None] * rows[0].filled, [row.fields for row in rows], length=len(rows)))
        )

    def _find_header(self, lines: list[Line], rows: list[Row]) -> tuple[int, list[str] | None]:
        """Returns the number of lines above the edges, and the names of the columns."""
        delimiter = self.dialect.delimiter
        if self._last_comment and (fields := header.in_comment(self._last_comment, rows, delimiter, self.settings)):
            self._names = fields
            return 0, fields
        top = find_top(rows, delimiter, self.settings, lambda row: self.stream.line + lines[row.first_line].number)
        for warning in top.warnings:
            self.warn(warning)
        body = rows[top.rows :]
        lines_above = rows[top.rows - 1].next_line if top.rows else 0
        if not top.headers:
            return self._find_header_below_titles(lines, lines_above, body)
        first = top.headers[0]
        if not all(map(is_number, filter(None, first.fields))):  # or else an edge may be spelt the same
            self.dialect.header = lines[first.first_line].text
        fields = merged_names([self._all_fields(row) for row in top.headers])
        if header.has_row_names(max(top.headers, key=lambda row: row.filled), body):
            fields = ["", *fields]
        filled = max([2, *(row.filled for row in body)])
        while len(fields) > filled and not fields[-1]:
            fields.pop()
        self._names = fields
        return lines_above, fields

    def _find_header_below_titles(
        self, lines: list[Line], titles: int, body: list[Row]
    ) -> tuple[int, list[str] | None]:
        """A header that starts with # looks like a comment, and so was not among the rows."""
        between = [line.text.strip() for line in lines[titles : body[0].first_line] if line.text.strip()]
        if titles and between:
            comment = sniff.decoded(between[-1])
            if fields := header.in_comment(comment, body, self.dialect.delimiter, self.settings):
                self._names = fields
                return body[0].first_line, fields
        return titles, None

    def _width(self, headers: Sequence[str] | None, body: list[Row]) -> int:
        if headers:
            return len(headers)
        if self.counts and self.counts.is_doubtful:
            return len(self.counts.numbers)
        if len(body[0].fields) == sniff.MOST_FIELDS:
            return max(row.filled for row in body)
        if self.settings.kind == "points":
            return max(body[0].filled, min(len(row.fields) for row in body if row.filled >= body[0].filled) - 1)
        if (
            len({len(row.fields) for row in body}) == 1
            and len(body) in (len(body[0].fields), len(body[0].fields) - 1)
            and len(body) > 3
        ):
            return max(max(row.filled for row in body), len(body))  # a matrix may have an empty half
        if body[0].filled <= 2:  # it may be a line that lacks its weight
            return max(2, sniff.usual_width(body))
        return max(row.filled for row in body) if len(body[0].fields) > body[0].filled else body[0].filled

    def _looks_like_edge(self, comment: str, edge: Row) -> bool:
        fields = sniff.split(comment, self.dialect.delimiter)
        is_alike = [*map(is_number, fields[1:])] == [*map(is_number, edge.fields[1:])]
        return is_alike and len(fields) > 1 and comment[1:2] not in " \t#%" and not names.name_the_ends(fields)

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        if self.reading.transposed:
            return transposed_edges(self, stats)
        blocks = with_ends_split(self, super().blocks(stats, piece))
        return map(self._with_constants, blocks) if self.constants.keys() & self.reading.used_with_scopes else blocks

    def body_of(self, chunks: Iterable[bytearray], is_last: bool) -> Iterable[bytearray]:
        return self._later_lines.without_footer(chunks) if self._later_lines and is_last else chunks

    def end_piece(self, stats: ReadStats, origin: int, line: int) -> None:
        if self._later_lines:
            self._later_lines.reject_footer(stats, origin, line)

    def account(self, stats: ReadStats, chunk: bytearray, outcome: Outcome, origin: int, line: int) -> None:
        if self._later_lines and outcome["comments"] and not self._last_comment.startswith("# Fields:"):
            self._later_lines.check_comments(chunk, origin, line)
        super().account(stats, chunk, outcome, origin, line)

    def matrix(self) -> Matrix:
        return square_matrix(self, [name for name in self._names if name][-len(self.reading.values) :])

    def points(self) -> Iterator[Points]:
        count = 0
        for block in points_in_text(self, are_words=self.dialect.delimiter == " " and not self._names):
            count += len(block.values)
            yield block
        if self.counts:
            self.check_count(self.counts.numbers[0], count, "points")

    def _with_constants(self, block: Block) -> EdgeBlock:
        """Fill in the columns that the names of folders stand for."""
        assert isinstance(block, EdgeBlock)
        reading = self.reading
        count = len(block.source)

        def column(number: int, parsed: Labels) -> Labels:
            return constant_labels(self, self.constants[number], count) if number in self.constants else parsed

        weight = block.weight
        if reading.weight in self.constants:
            weight = constant_weights(self, self.constants[reading.weight], count)
        edges = EdgeBlock(column(reading.source, block.source), column(reading.target, block.target), weight)
        if not reading.scopes:
            return edges
        parsed = block.scopes if isinstance(block, ScopedBlock) else (block.source, block.target)  # both are replaced
        return ScopedBlock.of(edges, *map(column, reading.scopes, parsed))

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        yield from super().conclude(stats)
        self.check_spelling(stats.first_seen)
        if self._later_lines:
            self._later_lines.conclude(stats)
        if 0 < stats.text_labels <= stats.edges:
            seen = stats.first_seen["text label"]
            self.warn(
                f"{self.place(seen)}: {seen.text} is no plain integer, as most labels are, so all are kept as "
                "text, in which 1 and 01 are different vertices"
            )
        if stats.comments and not self._last_comment.startswith("# Fields:"):
            self.warn(f"passed over {stats.comments:,} comment(s) among the edges; quote labels that start with # or %")
        if self.declared_edges is not None:
            self.check_count(self.declared_edges, stats.edges + stats.skipped, exact=False)
        if self.counts:
            yield from self.counts.conclude(self, stats)


def take_hint(stream: Stream) -> str | None:
    """The delimiter in Excel's line `sep=;`."""
    lines = stream.peek_lines(1)[0]
    if lines and (hint := _EXCEL_DELIMITER.fullmatch(lines[0].text)):
        stream.skip(lines)
        return hint[1].decode()
    return None


def _count_stray_columns(headers: Sequence[str], body: Sequence[Row]) -> int:
    """A note beside a spreadsheet's table adds columns that have no name, and that are no part of the table."""
    named = max((i + 1 for i, name in enumerate(headers) if name), default=0)
    beside = [row for row in body if row.filled > named]
    is_weight = named == 2 and any(is_number(row.fields[2]) for row in beside)
    return len(headers) - named if named > 1 and 2 * len(beside) < len(body) and not is_weight else 0
