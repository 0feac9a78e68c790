"""Checks that the rest of a table of edges agrees with what its first rows suggested.

The parser notes what the dialect asks it to. The rest is judged here, from a chunk's last line or from its comments.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from streammst.errors import excerpt
from streammst.readers.base import Location, ReadStats
from streammst.readers.meaning.table import MISSING, Column, Table, is_number
from streammst.readers.streams.stream import PADDING
from streammst.readers.text import sniff
from streammst.readers.text.parser import TextReader

_MOST_WATCHED = 64  # the parser has a bit for each column
_FEWEST_ALIKE = 20  # rows of one width, before another is worth a warning
_LONGEST_FOOTER = 500
_USUAL_NAMES = [("source", "target")]
_NAMES_ABOVE_INTEGERS = [
    ("from", "to"),
    ("src", "dst"),
    ("u", "v"),
    ("node1", "node2"),
]  # elsewhere these may be labels
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|all):?", re.IGNORECASE)
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")  # as psql and sqlcmd end their output


class LaterLines:
    def __init__(self, reader: TextReader, table: Table, body: Sequence[sniff.Row]) -> None:
        """`body` is the first rows below the header. This sets the reader's dialect to look out for the rest."""
        reading = reader.reading
        self._reader = reader
        self._ends = [table.columns[number] for number in (reader.dialect.source, reader.dialect.target)]
        self._headers = [column.header or "" for column in table.columns if column.origin == "rows"]
        self._footer = b""
        self._blank_columns: list[Column] = []
        if reading.weight is None and reader.settings.header is not False:
            reader.dialect.header_names = self._header_names()
        if reading.weight is None and reader.settings.weight is None:
            columns = [column for column in table.columns[:_MOST_WATCHED] if column.number not in reading.kept]
            self._blank_columns = [column for column in columns if column.cells and column.content == "nothing"]
            reader.dialect.blank_fields = [column.number for column in self._blank_columns]
        widths = {len(row.fields) for row in body}
        if len(widths) == 1 and len(body) >= _FEWEST_ALIKE and max(widths) < sniff.MOST_FIELDS:
            reader.dialect.usual_fields = max(widths)

    def _header_names(self) -> list[tuple[bytes, bytes]]:
        """The ends that a second header would pass for, where there is no weight to give it away."""
        are_integers = all(column.content == "integers" for column in self._ends)
        pairs = _USUAL_NAMES + (_NAMES_ABOVE_INTEGERS if are_integers else [])
        source, target = ((column.header or "").lower() for column in self._ends)
        if all(name and not is_number(name) and (are_integers or _is_word(name)) for name in (source, target)):
            pairs.append((source, target))
        return [(a.encode(), b.encode()) for a, b in pairs if not (self._is_label(a) or self._is_label(b))]

    def _is_label(self, word: str) -> bool:
        """Whether the first rows hold `word` beside a label that also has other neighbours."""
        rows = [(a.lower(), b.lower()) for a, b in zip(*(column.cells for column in self._ends), strict=False)]
        neighbours = {end for row in rows if word in row for end in row} - {word}
        return len(neighbours) > 1 or any(word not in row and not neighbours.isdisjoint(row) for row in rows)

    def without_footer(self, chunks: Iterable[bytearray]) -> Iterator[bytearray]:
        """Hold back a chunk's last line if it looks like a total. It is an edge after all if more lines follow."""
        for chunk in chunks:
            if self._footer and not chunk[: -len(PADDING)].strip():
                continue
            chunk[:0] = self._footer
            end = len(chunk) - len(PADDING)
            tail_start = max(0, end - _LONGEST_FOOTER)
            lines = bytes(chunk[tail_start:end]).rstrip().splitlines(keepends=True)
            self._footer = b""
            if len(lines) > bool(tail_start) and self._is_footer(sniff.decoded(lines[-1])):
                start = tail_start + sum(map(len, lines[:-1]))
                self._footer = bytes(chunk[start:end])
                del chunk[start:end]
            yield chunk

    def _is_footer(self, line: str) -> bool:
        if _ROW_COUNT.fullmatch(line.strip()):
            return True
        fields = sniff.split(line, self._reader.dialect.delimiter)
        if len(fields) <= max(column.number for column in self._ends):
            return False
        ends = [fields[column.number] for column in self._ends]
        word, other = ends if _TOTAL.fullmatch(ends[0]) else ends[::-1]
        if not _TOTAL.fullmatch(word) or sum(column.cells.count(word) for column in self._ends) > ends.count(word):
            return False
        if all(column.content == "integers" for column in self._ends) or other == word or other.lower() in MISSING:
            return word[0].isupper() or not self._has_labels_like(word)
        return is_number(other) and not any(column.integers[:-1] for column in self._ends)

    def _has_labels_like(self, word: str) -> bool:
        """Whether other labels are plain words too, as in a graph of a text's words."""
        return any(_is_word(cell) and cell.islower() and cell != word for cell in self._ends[0].cells)

    def reject_footer(self, stats: ReadStats, origin: int, line: int) -> None:
        if self._footer:
            cause = f"{excerpt(self._footer.strip())}: the last line looks like a total, and not like an edge"
            self._reader.reject(stats, Location(origin, line, cause), 1, 1)

    def check_comments(self, chunk: bytearray, origin: int, line: int) -> None:
        """Refuse a comment that has the header's names in another order, as where unlike files were joined."""
        if not all(self._headers):
            return
        names = b"|".join(re.escape(name.encode()) for name in self._headers)
        comments = re.findall(rb"[#%][ \t]*((?:" + names + rb")[^\r\n]*)", chunk)
        for comment in dict.fromkeys(comments):
            fields = sniff.split(sniff.decoded(comment), self._reader.dialect.delimiter)
            places = {self._headers[i]: i for i in self._reader.reading.used_with_scopes if i < len(self._headers)}
            if places.keys() <= {*fields} and any(fields.index(name) != i for name, i in places.items()):
                found = re.search(rb"[#%][ \t]*" + re.escape(comment), chunk)
                assert found
                where = Location(origin, line + chunk.count(b"\n", 0, found.start()), "")
                raise self._reader.error(
                    f"{excerpt(bytes(comment))}: this header has the columns in other places than the first has; "
                    "give the tables as separate files",
                    where,
                )

    def conclude(self, stats: ReadStats) -> None:
        reader = self._reader
        if seen := stats.first_seen.get("late number"):
            titles = " or ".join(repr(column.title) for column in self._blank_columns)
            raise reader.error(
                f"{seen.text} has a number in {titles}, which is empty in the first rows, so it may be the weight; "
                "pass --weight none to weigh each edge 1, or name it with --weight",
                seen,
            )
        if seen := stats.first_seen.get("other width"):
            reader.warn(
                f"{reader.place(seen)}: {seen.text} does not have {reader.dialect.usual_fields} fields, as the first "
                "rows do; such lines were read by the same columns, which is wrong if their fields have moved"
            )


def _is_word(name: str) -> bool:
    return len(name) > 1 and name.replace("_", "").isalpha()
