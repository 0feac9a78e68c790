"""Matrices in text that are no table: PHYLIP's, bare triangles, and SciPy's condensed vector."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import product

import numpy as np

from streammst.edges import Labels
from streammst.errors import InputError
from streammst.readers.dense.blocks import Layout, Matrix, Strip, Wanted
from streammst.readers.dense.text import (
    INDENTED_LINES,
    LABEL,
    LINES_OF_NUMBERS,
    NO_LINE,
    VALUE,
    CellBookmark,
    Grid,
    lines_of,
    strips_of,
    survey,
)
from streammst.readers.meaning.reading import BY_THE_FORMAT, Reading
from streammst.readers.meaning.shapes import number_of
from streammst.readers.meaning.table import is_number
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Line, Stream
from streammst.readers.text import sniff
from streammst.readers.text.parser import Dialect, TextReader
from streammst.runtime.job import Job

_NAMED = bytes([LABEL, VALUE])
_STRICT_WIDTH = 10


def _first_rows(lines: Sequence[Line]) -> list[list[str]]:
    texts = [sniff.decoded(line.text[:1000]) for line in lines[:60] if line.text.strip()]
    return [re.split(r"[\s,;]+", text.strip(" \t,;")) for text in texts]


def is_phylip(lines: Sequence[Line], is_whole: bool, settings: Settings) -> bool:
    """A count, and then rows that open with a name. An edge list that opens so has two ends in each line."""
    rows = _first_rows(lines)
    if len(rows) < 2 or len(rows[0]) != 1 or not re.fullmatch(r"[0-9]{1,9}", rows[0][0]):
        return False
    items, widths = int(rows[0][0]), [len(row) for row in rows[1:]]
    if widths[:3] == [2, 3, 4] and all(is_number(row[0]) for row in rows):
        # A bare triangle of integers starts so too. PHYLIP's rows would be named by numbers, and end on the diagonal.
        return items > 0 and all(number_of(row[-1]) == 0 for row in rows[1:30])
    if settings.kind or (widths[0] == 1 and not (is_number(rows[1][0]) and widths[1:3] != [2, 3])):
        return settings.kind in (None, "matrix", "adjacency") and set(widths) != {1}
    if max(widths) > 3 or len(set(widths)) > 1:
        return not is_number(rows[1][0]) or min(items, 6) <= max(widths) - 1
    return items == len(widths) == 2 and is_whole and not is_number(rows[1][0]) and rows[1][1:] == rows[2][:0:-1]


def is_triangle(lines: Sequence[Line], settings: Settings) -> bool:
    """Rows of numbers, perhaps named, of which each is one longer than the last, or one shorter; or one column."""
    rows = _first_rows([line for line in lines if line.text.lstrip()[:1] not in b"#%"])
    if (
        settings.kind in ("edges", "points")
        or len(rows) < 3
        or not all(is_number(cell) for row in rows for cell in row[1:20])
    ):
        return False
    mark = sniff.find_delimiter(lines)
    widths = [
        sniff.count_fields(line.text, mark) for line in lines[:60] if line.text.strip() and line.text[:1] not in b"#%"
    ]
    if set(widths) == {1}:
        return all(is_number(row[0]) for row in rows) and (bool(settings.kind) or any("." in row[0] for row in rows))
    is_ragged = mark == " " or len({line.text.count(mark.encode()) for line in lines[:60] if line.text.strip()}) > 1
    steps, heads = set(np.diff(widths).tolist()), {row[0] for row in rows}
    if not settings.kind and len(heads) == len(rows) and {cell for row in rows for cell in row[1:]} <= heads:
        return False  # the adjacency list of a complete graph
    return is_ragged and (len(rows) > 3 or bool(settings.kind)) and (steps == {-1} or (steps == {1} and widths[0] < 3))


def _padded_width(lines: Sequence[Line]) -> int:
    """Where the numbers start, if long names with spaces in them are padded to one width."""
    starts = [found.end() for line in lines if (found := re.match(rb"\S+(?: \S+)*? {2,}(?=[-\d.])", line.text[:200]))]
    return min(starts, default=0)


class _MatrixReader(TextReader):
    """The rows are first surveyed, for their names and their number."""

    def __init__(self, job: Job, stream: Stream, settings: Settings, reason: str) -> None:
        super().__init__(job, stream, settings)
        self.check_no_columns()
        self.reading = Reading(settings.kind or "matrix", reasons={"kind": reason})
        self.dialect = Dialect(comments=b"", decimal=settings.decimal)

    def _matrix(self, again: Callable[[], Stream], grid: Grid, layout: Layout, labels: Labels | None) -> Matrix:
        def strips(wanted: Wanted) -> Iterator[Strip]:
            return self._strips(again(), grid, layout, wanted.bookmark)

        return Matrix(layout, labels, strips, True)

    def _strips(self, stream: Stream, grid: Grid, layout: Layout, after: CellBookmark | None = None) -> Iterator[Strip]:
        return strips_of(self, stream, grid, layout, after)


class PhylipReader(_MatrixReader):
    format = "phylip"

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings, BY_THE_FORMAT)
        line = self.take_line(b"", "the number of items")
        if not re.fullmatch(rb"\d{1,9}", line):
            raise self.error_here("expected the number of items", line)
        self._items = int(line)

    def matrix(self) -> Matrix:
        """Names are a word, or fill a fixed width. Rows may be wrapped. The form must account for every cell.

        A name like `Oak 1` also passes for a word and a diagonal, so a form whose diagonal is not zero comes last.
        """
        self.job.budget.require(64 * self._items, "a matrix of so many items")
        lines = self.stream.peek_lines(30)[0]
        again = self.stream.replay()
        forms = [("\t", NO_LINE, 0)] if all(b"\t" in line.text for line in lines[1:3]) else []
        widths = dict.fromkeys([0, _STRICT_WIDTH, _padded_width(lines)])
        forms += product(" ", (NO_LINE, INDENTED_LINES, LINES_OF_NUMBERS), widths)
        complaint = (-1, "")
        fallback = None
        for delimiter, continuing, width in forms:
            self.dialect.delimiter = delimiter
            grid = Grid(_NAMED, name_width=width, continuing=continuing, has_quotes=False)
            counts, labels = survey(self, again(), grid, self._items)
            layouts = Layout.fitting(self._items, counts[: self._items])
            if not layouts or len(counts) != self._items:
                complaint = max(complaint, self._complaint(counts, layouts))
            elif self._is_hollow(again(), grid, layouts[0]):
                return self._matrix(again, grid, layouts[0], labels)
            elif fallback is None:
                fallback = (delimiter, self._matrix(again, grid, layouts[0], labels))
        if fallback is None:
            raise self.error(complaint[1])
        self.dialect.delimiter, matrix = fallback
        return matrix

    def _is_hollow(self, stream: Stream, grid: Grid, layout: Layout) -> bool:
        """Whether a triangle has no diagonal, or its first rows have zeros there."""
        if layout.half == "both" or not layout.diagonal:
            return True
        offsets = layout.offsets()
        try:
            for strip in self._strips(stream, grid, layout):
                bounds = offsets[strip.first : strip.first + strip.rows + 1] - offsets[strip.first]
                if np.nan_to_num(strip.values[bounds[1:] - 1 if layout.half == "lower" else bounds[:-1]]).any():
                    return False
                if strip.first + strip.rows > 1:
                    break
        except InputError:  # the rest of a name was taken for a number
            return False
        return True

    def _strips(self, stream: Stream, grid: Grid, layout: Layout, after: CellBookmark | None = None) -> Iterator[Strip]:
        """PHYLIP's programs write -1 for a distance that they could not work out."""
        for strip in super()._strips(stream, grid, layout, after):
            if self.reading.kind == "matrix" and (is_undefined := strip.values == -1).any():
                self.warn("took -1 for an undefined distance, as PHYLIP writes one, so such pairs have no edge")
                strip.values[is_undefined] = np.nan
            yield strip

    def _complaint(self, counts: np.ndarray, layouts: list[Layout]) -> tuple[int, str]:
        """How many rows are right, and what is wrong then."""
        if layouts:
            verdict = "it is truncated" if len(counts) < self._items else "it holds more than one matrix"
            return len(counts), f"{verdict}: it declares {self._items:,} items and holds {len(counts):,} rows"
        lengths = next(
            iter(Layout.fitting(self._items, counts[:2]) or Layout.fitting(self._items, counts[:1])),
            Layout(self._items),
        ).lengths()
        row = int((lengths[: len(counts)] != counts[: self._items]).argmax()) if self._items else 0
        return row, f"row {row + 1:,} has {counts[row]:,} distances, where {lengths[row]:,} were expected"


class TriangleReader(_MatrixReader):
    format = "triangle"
    takes = TextReader.takes | {"delimiter"}

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings, "its rows make a triangle")
        for _ in self.skip_comments(b"#%"):
            pass
        lines = stream.peek_lines(60)[0]
        self._rows = _first_rows(lines)
        self.dialect.delimiter = settings.delimiter or sniff.find_delimiter(lines[1:])

    def matrix(self) -> Matrix:
        is_named = not all(is_number(row[0]) for row in self._rows)
        grid, again = Grid(_NAMED) if is_named else Grid(), self.stream.replay()
        if not is_named and {len(row) for row in self._rows} == {1}:
            layout = Layout.condensed(sum(len(lines.counts) for lines in lines_of(self, again(), grid)))
            if layout is None:
                raise self.error("one column of numbers is SciPy's condensed matrix, and none has so many cells")
            return self._matrix(again, grid, layout, None)
        counts, labels = survey(self, again(), grid, self.job.budget.free // 2000)
        is_lower = counts[0] < counts[-1]
        rim = {number_of(row[-1 if is_lower else 0]) for row in self._rows[:30]}
        if not is_named and rim not in ({0}, {1}, {100}):  # no diagonal, so the row with no cell is not there
            counts = np.concatenate([[0], counts] if is_lower else [counts, [0]])
        for layout in Layout.fitting(len(counts), counts):
            return self._matrix(again, grid, layout, labels if is_named else None)
        row = int((np.diff(counts) != (1 if is_lower else -1)).argmax()) + 2
        raise InputError(f"{self.name}: it starts as a triangle, but row {row:,} breaks that, or rows are missing")
