"""Edge lists: SNAP, KONECT, CSV, TSV, Gephi's exports, and lists that open with their counts."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator

import numpy as np

from streammst.edges import Block, EdgeBlock, Texts
from streammst.errors import excerpt
from streammst.readers.base import Piece, Settings, Sighting, Tally
from streammst.readers.columns import Columns, choose_columns, named_ends
from streammst.readers.streams.stream import Stream
from streammst.readers.text import sniff
from streammst.readers.text.parser import Dialect, TextReader
from streammst.readers.text.sniff import Row
from streammst.runtime.job import Job

_SNAP_COUNTS = re.compile(rb"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,19})\b")
_KONECT_KIND = re.compile(rb"%\s*(sym|asym|bip)\s+[\w-]+")
_KONECT_COUNTS = re.compile(rb"%\s*(\d{1,19})\s+(\d{1,10})\s+(\d{1,10})")
_EXCEL_DELIMITER = re.compile(rb'"?sep=([\t;,|])"?', re.IGNORECASE)
_FORMAT_NAMES = {",": "csv", ";": "csv", "\t": "tsv"}


class DelimitedReader(TextReader):
    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self._declared_edges: int | None = None
        self._konect_sides: tuple[int, int] | None = None
        self._bipartite = False
        self._counts: Row | None = None  # an opening line that is, or may be, the counts
        self._counts_doubtful = False
        self._counts_line = 0
        last_comment = self._read_comments()

        lines = stream.peek_lines(sniff.SAMPLE_LINES)[0]
        delimiter = settings.delimiter or {"csv": ",", "tsv": "\t"}.get(settings.format or "")
        if lines and (hint := _EXCEL_DELIMITER.fullmatch(lines[0].text)):
            stream.skip(lines[:1])
            delimiter, lines = (settings.delimiter or hint[1].decode(), stream.peek_lines(sniff.SAMPLE_LINES)[0])
        elif settings.format == "csv" and not settings.delimiter and sniff.find_delimiter(lines) == ";":
            delimiter = ";"
        delimiter = delimiter or sniff.find_delimiter(lines)
        self.format = _FORMAT_NAMES.get(delimiter, "edges")
        self.dialect = Dialect(Columns(0, 1, None), delimiter, settings.decimal)
        rows = sniff.rows_of(lines, delimiter)
        if not rows:
            return

        above, names = self._take_counts(rows), None
        if not above:
            above, names = self._take_header(rows)
        if names:
            self.dialect.header = lines[rows[above - 1].first_line].text
        body = rows[above:]
        if above:
            stream.skip(lines[: rows[above - 1].next_line])
        if body and not names and self._looks_like_edge(last_comment, body[0]):
            self.warn(f"took {excerpt(last_comment)} as a comment; quote labels that start with # or %")
        if body or names:
            self._choose_columns(names or self._commented_names(last_comment, body), body)

    def _read_comments(self) -> bytes:
        """Note the counts that SNAP and KONECT give in comments. Returns the last comment."""
        recent: deque[bytes] = deque([b"", b""], 2)
        for comment in self.skip_comments(b"#%"):
            recent.append(comment)
            if counts := _SNAP_COUNTS.match(comment):
                self._declared_edges = int(counts[1])
            elif kind := _KONECT_KIND.fullmatch(comment):
                self._bipartite = kind[1] == b"bip"
            elif _KONECT_KIND.fullmatch(recent[0]) and (counts := _KONECT_COUNTS.fullmatch(comment)):
                self._declared_edges, self._konect_sides = int(counts[1]), (int(counts[2]), int(counts[3]))
        return recent[1]

    def _looks_like_edge(self, comment: bytes, edge: Row) -> bool:
        fields = sniff.split(sniff.decoded(comment), self.dialect.delimiter)
        is_alike = [*map(sniff.is_number, fields[1:])] == [*map(sniff.is_number, edge.fields[1:])]
        return is_alike and len(fields) > 1 and comment[1:2] not in b" \t#%" and not named_ends(fields)[0]

    def _take_counts(self, rows: list[Row]) -> int:
        """Note an opening `n`, `n m`, or `n` and `m` on two lines. Returns the number of rows that they take."""
        forced = self.settings.format == "counted"
        if not forced and (self.settings.format or self.settings.header is not None or self._declared_edges):
            return 0
        numbers = [row.fields[0].split() if row.filled == 1 else row.fields[: row.filled] for row in rows[:2]]
        numbers = [row if all(re.fullmatch("[0-9]{1,18}", word) for word in row) else [] for row in numbers]
        taken = 2 if [len(row) for row in numbers] == [1, 1] else 1
        counts = [word for row in numbers[:taken] for word in row]
        body = rows[taken:]
        if len(counts) not in (1, 2) or (body and body[0].filled < 2):
            if forced:
                raise self.error("--format counted expects the first line to hold the vertex and edge counts")
            return 0
        # Above two columns, `n m` may be an edge. Only the whole file can tell.
        doubtful = not forced and rows[0].filled == 2 and (not body or sniff.usual_width(rows) == 2)
        if doubtful and (not body or any(str(int(word)) != word for word in counts) or self._columns_given()):
            return 0
        self._counts = Row(counts, rows[0].first_line, rows[taken - 1].next_line)
        self._counts_doubtful = doubtful
        self._counts_line = rows[0].first_line - self._counts.next_line
        self.format = self.format if doubtful else "counted"
        return taken

    def _columns_given(self) -> bool:
        return (self.settings.source, self.settings.target) != (None, None)

    def _take_header(self, rows: list[Row]) -> tuple[int, list[str] | None]:
        """Returns the number of rows above the edges, and the names that the last of them gives."""
        settings = self.settings
        if settings.header is False:
            return 0, None
        titles = sniff.count_titles(rows)
        first, body = rows[titles], rows[titles + 1 :]
        number = self.stream.line + first.first_line + 1
        shown = excerpt(self.dialect.delimiter.join(first.fields))
        if titles:
            self.warn(f"took the {titles} line(s) above line {number} as a title, not as edges")
        asked = {str(name).casefold() for name in (settings.source, settings.target, settings.weight)}
        if settings.header or any(f.casefold() in asked - {"none"} and not f.isdecimal() for f in first.fields):
            return titles + 1, first.fields
        if sniff.has_names(first, body) or sniff.may_have_names(first, body):
            if first.filled == 2 and not named_ends(first.fields)[0]:
                self.warn(f"took line {number}, {shown}, as a header; pass --no-header if it is an edge")
            return titles + 1, first.fields
        if not any(map(sniff.is_number, first.fields)) and len(body) > 1 and not sniff.recurs(first, body):
            self.warn(f"took line {number}, {shown}, as an edge; pass --header if it names the columns")
        return titles, None

    def _commented_names(self, comment: bytes, body: list[Row]) -> list[str] | None:
        """The names in a last comment like `# source target time weight`."""
        text = sniff.decoded(comment).lstrip("#% \t")
        for names in (sniff.split(text, self.dialect.delimiter), text.split()):
            if named_ends(names)[0] and len(names) == len(body[0].fields) and self.settings.header is not False:
                return names
        return None

    def _choose_columns(self, names: list[str] | None, body: list[Row]) -> None:
        dialect = self.dialect
        if names:
            if body and len({row.fields[0] for row in body}) == len(body) and self._has_row_names(names, body):
                names = ["", *names]
            while len(names) > 2 and not names[-1] and all(row.filled < len(names) for row in body):
                names = names[:-1]
            width = len(names)
        elif self._counts_doubtful:
            width = 2
        else:  # a first line of two fields may be one that lacks its weight
            width = len(body[0].fields) if body[0].filled > 2 else max(2, sniff.usual_width(body))
        dialect.columns = choose_columns(self, names, sniff.numeric_columns(body, width))
        # Space-separated lists often end in optional columns. Elsewhere a stray field is a stray delimiter.
        if names or dialect.delimiter not in " \t" or (width == 2 and self.settings.weight is None):
            dialect.most_fields = width

    def _has_row_names(self, names: list[str], body: list[Row]) -> bool:
        """R's write.table numbers its rows, and gives that column no name."""
        return all(row.filled == len(names) + 1 and row.fields[0] == str(i) for i, row in enumerate(body, 1))

    def blocks(self, tally: Tally, piece: Piece) -> Iterator[Block]:
        for block in super().blocks(tally, piece):
            if self._bipartite and isinstance(block, EdgeBlock):
                if isinstance(block.target, Texts) or not tally.labels_within(1, 2**63):
                    raise self.error("a bipartite KONECT file numbers each side from 1, and this one does not")
                block = block._replace(target=-block.target)
            yield block

    def conclude(self, tally: Tally) -> Iterator[Block]:
        yield from super().conclude(tally)
        self._check_decimal_marks(tally.sightings)
        if seen := tally.sightings.get("not utf-8"):
            if self.settings.encoding:
                raise self.error(f"{seen.text} is not valid UTF-8; pass the right --encoding", seen)
            self.warn(f"{self.place(seen)} is not UTF-8; read such labels as Windows-1252 (--encoding names another)")
        if 0 < tally.text_labels <= tally.edges:
            seen = tally.sightings["text label"]
            self.warn(
                f"{self.place(seen)}: {seen.text} is no plain integer, as most labels are, so all are kept as "
                "text, in which 1, 01 and 1.0 are different vertices"
            )
        if tally.comments:
            self.warn(f"passed over {tally.comments:,} comment(s) among the edges; quote labels that start with # or %")
        if self._declared_edges is not None:
            self.check_count(self._declared_edges, tally.edges + tally.skipped, exact=False)
        if self._bipartite:
            self.warn("the graph is bipartite; the second column's vertices are labelled -1, -2, ...")
        if self._konect_sides and tally.labels_within(1, max(self._konect_sides)):
            left, right = self._konect_sides
            yield from self.numbered_vertices(left)
            yield from self.numbered_vertices(right if self._bipartite else 0, -right)
        if self._counts:
            yield from self._conclude_counts(tally, *map(int, self._counts.fields))

    def _conclude_counts(self, tally: Tally, vertices: int, edges: int | None = None) -> Iterator[Block]:
        line = Sighting(0, self._counts_line, "")
        first = next((start for start in (0, 1) if tally.labels_within(start, start + vertices - 1)), None)
        found = tally.edges + tally.skipped
        if self._counts_doubtful:
            assert edges is not None
            fits = first is not None and edges == found
            if not (fits and edges >= max(2, vertices // 2)):
                if fits:
                    self.warn(f"took {self.place(line)} as an edge; pass --format counted if it gives the counts")
                tally.edges += 1
                yield EdgeBlock(np.array([vertices]), np.array([edges]))
                return
            self.format = "counted"
            self.warn(f"took {self.place(line)} as vertex and edge counts; pass --format edges if it is an edge")
        if edges is not None and found < edges and (first is not None or tally.text_labels):
            self.check_count(edges, found)
        elif edges not in (None, found) or (first is None and not tally.text_labels):
            declared = f"{vertices:,} vertices" + (f" and {edges:,} edges" if edges is not None else "")
            cause = f"this is neither a whole edge nor the file's counts (it would declare {declared})"
            self.reject(tally, line._replace(text=cause), 1)
            return
        if first is not None:
            self.check_shape(vertices, vertices)
            yield from self.numbered_vertices(vertices, first)

    def _check_decimal_marks(self, seen: dict[str, Sighting]) -> None:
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
