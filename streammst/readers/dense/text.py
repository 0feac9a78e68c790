"""Matrices and points in text. One kernel reads all of their forms, as a `Grid` describes them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from streammst.edges import Array, Labels, Texts
from streammst.errors import excerpt
from streammst.metrics import CellType, cell_type_of
from streammst.readers.base import Location, ReadStats
from streammst.readers.dense.blocks import Layout, Matrix, Points, Strip, Wanted
from streammst.readers.dense.cells import NO_ALLELE, alleles_are_words, in_chosen_order
from streammst.readers.dense.rows import NO_ITEM, RowOrder, labels_of_items, strips_at
from streammst.readers.dense.totals import without_totals
from streammst.readers.meaning.shapes import names_total
from streammst.readers.meaning.values import holds_vectors
from streammst.readers.streams.stream import MAX_LINE_BYTES, PADDING, Stream
from streammst.readers.text import _delimited
from streammst.readers.text.parser import FAULTS, NOT_A_NUMBER, Outcome, TextReader, parsed_chunks
from streammst.readers.text.words import Words
from streammst.runtime.budget import GrowingHold

LEFT_OUT, VALUE, LABEL, VECTOR = range(4)
NO_LINE, INDENTED_LINES, LINES_OF_NUMBERS = range(3)
NUMBERS, ALLELES, SYMBOLS, COUNTED, WORD_ALLELES = range(5)
_MODES = {CellType.NUMBERS: NUMBERS, CellType.ALLELES: ALLELES, CellType.SYMBOLS: SYMBOLS}
_CELL_BYTES = 32  # of text, at the most


@dataclass(frozen=True)
class Grid:
    roles: bytes = bytes([VALUE])  # of the columns; the last goes for all further ones
    width: int = 0  # if the lines have one
    mode: int = NUMBERS
    name_width: int = 0  # if a name takes so many bytes, as in strict PHYLIP
    continuing: int = NO_LINE
    has_quotes: bool = True
    has_diagonal: bool = False  # whether one cell of a row may hold any text
    trim: Callable[[Iterator[bytearray]], Iterator[bytearray]] = iter  # ends the text early


class Position(NamedTuple):
    """The end of a record in the text, with what reading has met up to there."""

    offset: int
    line: int
    stats: ReadStats


class RowBookmark(NamedTuple):
    """In a table with a line for each row."""

    position: Position
    order: tuple[int, Array]


class CellBookmark(NamedTuple):
    """In text whose rows may take several lines."""

    position: Position
    row: int
    waiting: list[Array]  # the cells of that row so far


class Lines(NamedTuple):
    """Lines that hold something."""

    values: Array
    numbers: Array
    counts: Array  # of their values
    fields: Array  # up to the last that is not empty, and all
    words: Array  # the column, from 1, of the cell that holds text and may be on the diagonal, or 0
    labels: Texts
    are_whole: bool  # whether every number was spelt as an integer
    end: Position | None = None


def lines_of(
    reader: TextReader, stream: Stream, grid: Grid, cells: int = 0, after: Position | None = None
) -> Iterator[Lines]:
    """`cells` is the most that a line may have. The text up to `after` is passed over without being parsed."""
    job = reader.job
    offset, line, stats = after or Position(0, 0, ReadStats())
    stream.reports = reader.reading.kind == "points" or grid.mode == COUNTED  # a matrix is measured in pairs
    longest = max(MAX_LINE_BYTES, _CELL_BYTES * (cells or grid.width))
    hold = job.budget.hold((job.threads + 2) * 64 * (cells or grid.width), f"the rows of {reader.name}")
    parse = partial(_parse, _delimited.RowParser(reader.dialect, grid), grid, longest)
    chunks = _from_offset(grid.trim(stream.chunks(fraction=4, longest=longest)), offset)
    for chunk, outcome, lines in parsed_chunks(job, parse, chunks):
        if fault := outcome["fault"]:  # never skipped, since a row's place is its meaning
            cell = excerpt(bytes(chunk[outcome["bad"]["start"] : outcome["bad"]["end"]]))
            no_value = NO_ALLELE if grid.mode == ALLELES else "it is not a number"
            cause = no_value if fault in NOT_A_NUMBER else FAULTS[fault]
            place = Location(0, line + outcome["bad"]["line"], "")
            column = f" in column {outcome['low']}" if outcome["low"] else ""
            raise reader.error(f"{cell}{column}: {cause}", place)
        reader.account(stats, chunk, outcome, 0, line)
        offset += outcome["consumed"]
        end = Position(offset, line + outcome["lines"], replace(stats, first_seen=dict(stats.first_seen)))
        if outcome["edges"]:
            yield lines._replace(numbers=lines.numbers + line, end=end)
        line = end.line
    reader.check_spelling(stats.first_seen)
    if stats.comments:
        reader.warn(f"passed over {stats.comments:,} comment(s) among the rows; quote labels that start with # or %")
    del hold


def _from_offset(chunks: Iterator[bytearray], offset: int) -> Iterator[bytearray]:
    for chunk in chunks:
        length = len(chunk) - len(PADDING)
        if offset < length:
            yield chunk[offset:] if offset else chunk
        offset = max(0, offset - length)


def _parse(
    parser: _delimited.RowParser, grid: Grid, longest: int, chunk: bytearray, is_last: bool
) -> tuple[bytearray, Outcome, Lines]:
    most = min(_delimited.count_line_ends(chunk), len(chunk) // 2) + 2
    cells, rows = np.empty(len(chunk) * (grid.mode != COUNTED) + 1), np.empty((most, 5), np.int64)
    labels = Texts(np.empty(3 * len(chunk), np.uint8), np.empty(most + 1, np.int64))
    outcome = parser.parse(chunk, is_last, cells, rows, labels.data, labels.offsets)
    if len(chunk) > longest + 1 and chunk.find(b"\n", 0, -16) < 0 and chunk.find(b"\r") < 0:
        outcome["fault"], outcome["bad"] = len(FAULTS) - 2, {"line": 0, "start": 0, "end": 80}
    rows = rows[: outcome["edges"]]
    values = cells[: rows[:, 1].sum() * (grid.mode != COUNTED)]
    values = values if grid.mode == NUMBERS else values.view(np.uint64)
    names = labels[: len(rows)]
    return (
        chunk,
        outcome,
        Lines(
            values,
            rows[:, 0],
            rows[:, 1],
            rows[:, 2:4],
            rows[:, 4],
            Texts(names.bytes.copy(), names.offsets),
            not outcome["is_float"],
        ),
    )


def as_labels(texts: Texts) -> Labels:
    """Integers, if all are spelt so."""
    return Words.of_texts(texts).labels()


def _grid_of(reader: TextReader) -> Grid:
    reading = reader.reading
    columns = reader.table.columns if reader.table else []
    width = reader.table.width if reader.table else 0
    roles = np.full(width + 1, LEFT_OUT, np.uint8)
    stored = [number for number in reading.values if number not in reader.constants]
    roles[stored] = VALUE
    if reading.kind == "points":
        roles[[number for number in stored[:50] if number < len(columns) and holds_vectors(columns[number])]] = VECTOR
    if reading.label is not None:
        roles[reading.label] = LABEL
    mode = _MODES[cell_type_of(reading.metric)]
    return Grid(roles.tobytes(), width, WORD_ALLELES if mode == ALLELES and alleles_are_words(reader) else mode)


def _check_widths(reader: TextReader, lines: Lines, width: int) -> None:
    for i in np.flatnonzero((lines.fields[:, 0] > width) | (lines.fields[:, 1] < width))[:1].tolist():
        cause = f"this row has {lines.fields[i, 0]:,} fields, and the first has {width:,}"
        raise reader.error(cause, Location(0, int(lines.numbers[i]), ""))


def points_in_text(
    reader: TextReader, are_words: bool = False, trim: Callable[..., Iterator[bytearray]] = iter
) -> Iterator[Points]:
    """Where the labels `are_words` of a language, `#`, `"` and `total` are words too."""
    grid, reading = replace(_grid_of(reader), trim=trim), reader.reading
    if are_words and reading.label == 0 and reader.stream.peek(1) != b'"':
        grid, reader.dialect.comments = replace(grid, has_quotes=False), b""
    stored = sorted(number for number in reading.values if number not in reader.constants)

    def blocks() -> Iterator[Points]:
        for lines in lines_of(reader, reader.stream, grid):
            _check_widths(reader, lines, grid.width)
            for i in np.flatnonzero(lines.counts != lines.counts[0])[:1].tolist():
                cause = f"this point has {lines.counts[i]:,} coordinates, and an earlier one has {lines.counts[0]:,}"
                raise reader.error(cause, Location(0, int(lines.numbers[i]), ""))
            values = in_chosen_order(reader, stored, lines.values.reshape(len(lines.counts), lines.counts[0]))
            yield Points(values, None if reading.label is None else as_labels(lines.labels), lines.numbers)

    return blocks() if are_words else without_totals(reader, blocks())


def square_matrix(reader: TextReader, headers: Sequence[str]) -> Matrix:
    """A table with a column for each item. `headers` name the items, if the table is too wide to list them all."""
    reading = reader.reading
    grid = replace(_grid_of(reader), has_diagonal=True)
    items = len(reading.values)
    if reader.table and len(reader.table.columns) >= reader.table.width:
        headers = [header for number in reading.values if (header := reader.table.columns[number].header)]
    again = reader.stream.replay() if reader.stream.is_rereadable else None
    labels = labels_of_items(reader, headers, None)
    if reader.table and reading.label is not None:
        sample = reader.table.columns[reading.label].cells
        is_spelt_alike = labels is not None and set(sample[:items]) <= set(headers)
        if is_spelt_alike or (len(headers) == items and sample[:items] == headers[: len(sample)]):
            labels = Words.of(headers).labels()  # which spares a pass
        else:
            again = again or reader.stream.replay()
            labels = labels_of_items(reader, headers, survey(reader, again(), grid, items)[1])
    if reader.table and len(reader.table.columns) < reader.table.width and headers and names_total(headers[-1]):
        raise reader.error(f"its last column, {excerpt(headers[-1])}, could be an item or a total; remove or rename it")
    diagonal = np.array(reading.values) + 1  # the column of each item

    def strips(wanted: Wanted) -> Iterator[Strip]:
        order = RowOrder(reader, labels, items)
        after = None
        if wanted.bookmark:
            after, progress = wanted.bookmark
            order.go_on_from(progress)
        for lines in lines_of(reader, again() if again else reader.stream, grid, after=after):
            _check_widths(reader, lines, grid.width)
            places = order.places(len(lines.counts), None if reading.label is None else lines.labels)
            is_misplaced = (lines.words > 0) & (lines.words != diagonal[places]) & (places != NO_ITEM)
            for i in np.flatnonzero(is_misplaced)[:1].tolist():
                cause = f"the cell in column {lines.words[i]} is not a number"
                raise reader.error(cause, Location(0, int(lines.numbers[i]), ""))
            found = list(strips_at(places, lines.values.reshape(len(places), items), lines.are_whole))
            yield from found[:-1]
            if found and lines.end:
                yield found[-1]._replace(bookmark=RowBookmark(lines.end, order.progress))
        order.finish()

    return Matrix(Layout(items), labels, strips, again is not None)


def survey(reader: TextReader, stream: Stream, grid: Grid, cells: int) -> tuple[Array, Labels]:
    """The count of cells and the label of each row, which may take several lines."""
    counts: list[Array] = [np.empty(0, np.int64)]
    texts: list[Texts] = []
    names_hold = GrowingHold(reader.job.budget, "the names of the rows")
    with reader.job.phase("survey", None, "bytes"):
        for lines in lines_of(reader, stream, replace(grid, mode=COUNTED), cells):
            starts = np.flatnonzero(lines.labels.lengths()) if grid.continuing else np.arange(len(lines.counts))
            sums = np.diff(np.concatenate([[0], lines.counts.cumsum()])[[0, *starts, len(lines.counts)]])
            counts[-1][-1:] += sums[0]
            if len(starts):
                counts.append(sums[1:])
                texts.append(lines.labels.take(starts))
                names_hold.add(3 * (16 * len(starts) + len(texts[-1].data)))
    return np.concatenate(counts), as_labels(Texts.joined(texts))


def strips_of(
    reader: TextReader, stream: Stream, grid: Grid, layout: Layout, after: CellBookmark | None
) -> Iterator[Strip]:
    """Cut cells into whole rows, however the lines were broken."""
    offsets = layout.offsets()
    row = after.row if after else 0
    waiting = list(after.waiting) if after else []
    are_whole = True
    for lines in lines_of(reader, stream, grid, layout.items, after.position if after else None):
        are_whole &= lines.are_whole
        waiting.append(lines.values)
        end = offsets[row] + sum(map(len, waiting))
        if end > offsets[-1]:
            place = Location(
                0,
                int(lines.numbers[lines.counts.cumsum().searchsorted(offsets[-1] - end + len(lines.values), "right")]),
                "",
            )
            raise reader.error(f"it holds more than a matrix of {layout.items:,} items does", place)
        if (stop := int(offsets.searchsorted(end, "right")) - 1) > row:
            values, rest = np.split(
                np.concatenate(waiting) if len(waiting) > 1 else waiting[0], [offsets[stop] - offsets[row]]
            )
            waiting = [rest.copy()] if len(rest) else []  # a view would keep the whole strip alive
            yield Strip(row, stop - row, values, are_whole, lines.end and CellBookmark(lines.end, stop, waiting[:]))
            row = stop
    if offsets[row] < offsets[-1]:
        raise reader.error(f"it is truncated: it ends in row {row + 1:,} of {layout.items:,}; get the whole file")
