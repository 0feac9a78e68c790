"""Edge lists that open with their counts: `n`, `n m`, `n` and `m` on two lines, or a matrix's `n n m`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from streammst.edges import Block, EdgeBlock
from streammst.readers.base import Location, ReadStats
from streammst.readers.text import sniff
from streammst.readers.text.parser import TextReader
from streammst.readers.text.sniff import Row


class Counts(NamedTuple):
    numbers: list[int]
    rows: int  # that they take
    line: int  # counted from the one after them
    is_doubtful: bool  # whether they may be an edge, which only the whole file can tell

    @classmethod
    def above(cls, reader: TextReader, rows: Sequence[Row]) -> Counts | None:
        settings = reader.settings
        forced = settings.format == "counted"
        if not forced and (settings.format or settings.header is not None):
            return None
        numbers = [row.fields[0].split() if row.filled == 1 else row.fields[: row.filled] for row in rows[:2]]
        numbers = [row if all(re.fullmatch("[0-9]{1,18}", word) for word in row) else [] for row in numbers]
        taken = 2 if [len(row) for row in numbers] == [1, 1] else 1
        words, body = [word for row in numbers[:taken] for word in row], rows[taken:]
        is_matrix = len(words) == 3 and words[0] == words[1] and bool(body) and sniff.usual_width(body) <= 3
        is_matrix = is_matrix and int(words[2]) >= len(body) and all(map(sniff.is_integer, body[0].fields[:2]))
        if not (len(words) in (1, 2) or is_matrix) or (body and body[0].filled < 2):
            if forced:
                raise reader.error("--format counted expects the first line to hold the vertex and edge counts")
            return None
        doubtful = not forced and rows[0].filled > 1 and (not body or sniff.usual_width(rows) == rows[0].filled)
        has_columns = (settings.source, settings.target) != (None, None)
        are_padded = any(str(int(word)) != word for word in words)
        is_above_text = bool(body) and not all(map(sniff.is_integer, body[0].fields[:2]))
        if doubtful and (not body or are_padded or has_columns or is_above_text):
            return None
        return cls([*map(int, words)], taken, rows[0].first_line - rows[taken - 1].next_line, doubtful)

    def conclude(self, reader: TextReader, stats: ReadStats) -> Iterator[Block]:
        """Check the counts against what was read, and yield the vertices that they declare."""
        vertices, edges = self.numbers[0], self.numbers[-1] if len(self.numbers) > 1 else None
        line, found = Location(0, self.line, ""), stats.edges + stats.skipped
        starts = (1, 0) if len(self.numbers) == 3 else (0, 1)
        first = next((start for start in starts if stats.labels_within(start, start + vertices - 1)), None)
        if self.is_doubtful:
            fits = first is not None and edges == found
            if not (fits and found >= max(2, vertices // 2 if len(self.numbers) == 2 else 0)):
                if fits:
                    reader.warn(f"took {reader.place(line)} as an edge; pass --format counted if it gives the counts")
                stats.edges += 1
                columns = np.array(self.numbers[: 2 + (reader.dialect.weight is not None)])[:, None]
                yield EdgeBlock(*columns)
                return
            reader.format = "counted"
            reader.warn(f"took {reader.place(line)} as vertex and edge counts; pass --format edges if it is an edge")
        if edges is not None and found < edges and (first is not None or stats.text_labels):
            reader.check_count(edges, found)
        elif edges not in (None, found) or (first is None and not stats.text_labels):
            declared = f"{vertices:,} vertices" + (f" and {edges:,} edges" if edges is not None else "")
            cause = f"this is neither a whole edge nor the file's counts (it would declare {declared})"
            reader.reject(stats, line._replace(text=cause), 1, 1)
            return
        if first is not None:
            reader.check_shape(vertices, vertices)
            yield from reader.numbered_vertices(vertices, first)
