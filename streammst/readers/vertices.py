"""Lists of vertices, which belong to the graph whether or not an edge touches them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from streammst.edges import Array, Block, VertexBlock
from streammst.errors import InputError
from streammst.readers.base import Piece, Reader, ReadStats
from streammst.readers.cells import Cells, checked_labels
from streammst.readers.meaning.dense import is_name
from streammst.readers.meaning.table import SAMPLE_ROWS, Table
from streammst.readers.objects.frames import OBJECTS_A_BLOCK, objects
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Stream
from streammst.readers.text import sniff
from streammst.readers.text.parser import Dialect, TextReader
from streammst.runtime.job import Job

_NO_DELIMITER = "\x1f"


@dataclass(frozen=True)
class VertexList:
    """A source that holds no edges: any iterable of labels."""

    labels: Any


class VertexFile(VertexList):
    @property
    def whole(self) -> object:
        return self.labels

    def __fspath__(self) -> str:
        return str(os.fspath(self.labels))


class VertexTextReader(TextReader):
    """A label on each line, or a table with a column of them."""

    format = "vertices"

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self.splittable, lines = False, stream.peek_lines(SAMPLE_ROWS, blanks_count=False)[0]
        mark = sniff.find_delimiter(lines).replace(" ", _NO_DELIMITER)
        self.dialect, rows = Dialect(0, 0, delimiter=mark, comments=b"#"), sniff.rows_of(lines, mark)
        if not rows:
            return
        start = next((i for i, row in enumerate(rows) if row.filled > 1), 0)
        if any(map(is_name, rows[start].fields)):  # A title may stand above a table.
            rows = rows[start:]
        first, below = rows[0].fields, [row.fields for row in rows[1:]]
        is_word = re.fullmatch(r"[A-Za-z_ ]+", first[0]) is not None
        is_named = any(map(is_name, first))
        has_header = is_named or (
            is_word and bool(below) and all(re.fullmatch(r"0|-?[1-9]\d*", row[0]) for row in below)
        )
        if has_header and not is_named:
            self.warn(
                f"{first[0]!r} stands above numbers, so it was taken for a header; if it is a label, put 'id' first"
            )
        if has_header:
            stream.skip(lines[: rows[0].next_line])
        elif len(first) > 1:
            self.warn(
                "it has several columns and no header like 'id', so the first was taken; quote labels with commas"
            )
        self.use_table(
            Table.of_rows(first if has_header else [None] * len(first), below if has_header else [first, *below])
        )

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        self.check_spelling(stats.first_seen)
        return super().conclude(stats)


class ListReader(Reader):
    format, reads_objects = "vertices", True

    def __init__(self, job: Job, labels: Any, settings: Settings) -> None:
        super().__init__(job, "the list of vertices", settings)
        self._labels = labels

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        items, row = iter(self._labels), 0
        while some := list(islice(items, OBJECTS_A_BLOCK)):
            faults: list[tuple[Array, str]] = []
            labels = checked_labels(
                Cells(objects([getattr(item, "as_py", lambda item=item: item)() for item in some])), faults
            )
            for rows, cause in faults:
                if rows.any():
                    raise InputError(f"{self.name}, row {row + int(np.argmax(rows)) + 1}: {cause}")
            yield VertexBlock(labels)
            row += len(some)
