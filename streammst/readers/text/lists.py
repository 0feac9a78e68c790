"""Text with a line for each vertex, as adjacency lists and SIF, or with a line for each column of the edges."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from streammst.edges import Block, VertexBlock, slices
from streammst.errors import InputError, excerpt
from streammst.readers.base import Piece, ReadStats
from streammst.readers.cells import Cells, checked_block
from streammst.readers.meaning import names
from streammst.readers.meaning.dense import is_name
from streammst.readers.meaning.reading import Alternative, Doubt, shortened
from streammst.readers.meaning.table import is_number
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Line, Stream
from streammst.readers.text import sniff
from streammst.readers.text.evidence import MARGIN, Sign, in_favour, score
from streammst.readers.text.header import recurs, signs_of_names, style_of
from streammst.readers.text.parser import TextReader, is_comment
from streammst.readers.text.sniff import Row
from streammst.readers.text.words import Words, with_line_starts, words_of
from streammst.runtime.job import Job

_NEIGHBOURS = re.compile(r"(?i)neighbou?r|adjacen|friends|connections|links")
_SAMPLE_LINES = 400


def _texts_of(lines: Sequence[Line]) -> list[str]:
    return [sniff.decoded(line.text) for line in lines if not is_comment(line, b"#%")]


def _has_colons(texts: Sequence[str]) -> bool:
    return bool(texts) and all(re.match(r"[^\s:,;{]+ ?:(\s[^:]*)?$", text) for text in texts)


def is_named_adjacency_list(stream: Stream, lines: Sequence[Line]) -> bool:
    """By its suffix, or by the comment that NetworkX writes."""
    return ".adjlist" in stream.suffixes or any(line.text.startswith(b"# GMT ") for line in lines[1:2])


def is_adjacency_list(stream: Stream, lines: Sequence[Line]) -> bool:
    texts = _texts_of(lines)
    if is_named_adjacency_list(stream, lines):
        if any(text.endswith("}") for text in texts):
            raise InputError(f"{stream.name} is a multi-line adjacency list; save it with NetworkX's write_edgelist")
        return True
    if len(texts) > 1 and _has_colons(texts):
        return True
    mark = _delimiter_of(lines)
    rows = sniff.rows_of(lines, mark)
    if len(rows) < 3 or names.name_the_ends(rows[0].fields) or any("|" in text for text in texts):
        return False
    has_header = _has_header(rows)
    names_columns = score(signs_of_names(rows[0], rows[1:], mark, Settings())) > MARGIN
    if names_columns and not has_header and not recurs(rows[0], rows[1:]):
        return False
    signs = [*_signs_of_lists(rows[has_header:], is_cut=len(lines) >= _SAMPLE_LINES)]
    if has_header:
        signs.append(Sign(2 if _NEIGHBOURS.search(rows[0].record) else -2, "it has a header"))
    if abs(score(signs)) >= MARGIN:
        return score(signs) > 0
    choices = [Alternative("a vertex, then its neighbours", "--format adjlist"), Alternative("edges", "--format edges")]
    cause = f"{stream.name} could list neighbours: {in_favour(signs)}"
    raise Doubt(cause, [shortened(row.fields) for row in rows[:5]], choices)


def _delimiter_of(lines: Sequence[Line]) -> str:
    """That of a table, if it makes one. Otherwise the first mark that stands outside quotes in many lines."""
    found = sniff.find_delimiter(lines)
    if found != " " and len({len(row.fields) for row in sniff.rows_of(lines, found)[-20:]}) == 1:
        return found
    unquoted = [re.sub(r'"[^"]*"', "", text) for text in _texts_of(lines)]
    counts = {mark: sum(mark in text for text in unquoted) for mark in "\t;,"}
    return next((mark for mark, count in counts.items() if 3 * count > max(counts.values())), " ")


def _has_header(rows: Sequence[Row]) -> bool:
    """Like `node,neighbours`, or pandas' `,0,1,2`."""
    if len(rows) < 2:
        return False
    first = rows[0].fields
    if not first[0]:
        return True
    below = {cell for row in rows[1:] for cell in row.fields if cell}
    return not below.intersection(first) and (is_name(first[0]) or bool(_NEIGHBOURS.search(rows[0].record)))


def _signs_of_lists(rows: Sequence[Row], is_cut: bool) -> Iterator[Sign]:
    """The evidence that each row is a vertex and its neighbours, and no edge with further columns."""
    yield Sign(-4, "most tables list edges")
    lists = [row.fields[: row.filled] for row in rows]
    heads = {cells[0] for cells in lists}
    tails = [cell for cells in lists for cell in cells[1:]]
    further = [cell for cells in lists for cell in cells[2:]]
    widths = [row.filled for row in rows]
    if len(heads) < len(rows) or not further or "" in tails:
        return
    are_integers = all(map(str.isdecimal, tails))
    if not are_integers and any(map(is_number, tails)):
        return
    is_padded = len({len(row.fields) for row in rows}) == 1
    do_widths_rise = all(b == a + 1 for a, b in pairwise(widths[len(rows) > 3 :]))
    if are_integers and is_padded and do_widths_rise:
        return  # It is the lower half of a matrix, perhaps below its header.
    is_ragged = len(set(widths)) > 2
    if is_ragged and not is_padded:
        yield Sign(4, "its lines differ in length")
    seconds = {cells[1] for cells in lists if len(cells) > 1}
    if not is_ragged and not heads & seconds:
        return
    known = sum(cell in heads or cell in seconds for cell in further) / len(further)
    if (is_ragged or not are_integers) and known >= 0.5 and len(rows) > 3:
        yield Sign(1 if is_ragged and not is_padded else 4, "its further columns hold labels too")
    if (is_ragged or not are_integers) and 10 * sum(cell in heads for cell in tails) >= 9 * len(tails):
        yield Sign(2 if len(set(widths)) > 1 else 0, "nearly all of its labels open a line")
    elif is_cut and len(set(widths)) > 3 and set(map(style_of, tails)) <= set(map(style_of, heads)):
        yield Sign(4 if is_padded and known < 0.5 else 2, "all of its cells are spelt alike")


class AdjacencyReader(TextReader):
    """A line holds a vertex and then its neighbours."""

    format = "adjlist"
    first_neighbour = 1
    takes = TextReader.takes | {"delimiter"}

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self.splittable = False
        self.check_no_columns()
        lines = stream.peek_lines(_SAMPLE_LINES)[0]
        texts = _texts_of(lines)
        mark = settings.delimiter or self.delimiter_of(lines)
        self._blanks = b" \t" if mark == " " else mark.encode()
        self._quotes = "line" if mark in ",;" or any(text.startswith('"') for text in texts) else "none"
        if self.format == "adjlist" and _has_colons(texts):
            self._blanks = b" \t:,"
        elif self.format == "adjlist" and _has_header(rows := sniff.rows_of(lines, mark)):
            stream.skip(lines[: rows[0].next_line])
            self.warn(f"took line {stream.line}, {excerpt(rows[0].record)}, as a header")

    def delimiter_of(self, lines: Sequence[Line]) -> str:
        return _delimiter_of(lines)

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        for words in with_line_starts(map(self._checked, words_of(self, self._blanks, quotes=self._quotes))):
            is_first = words.places == 0
            is_empty = words.equal(b"")
            yield VertexBlock(words[is_first & ~is_empty].labels())
            yield from edges_from_line_starts(self, stats, words, (words.places >= self.first_neighbour) & ~is_empty)

    def _checked(self, words: Words) -> Words:
        """Quotes must hold one whole label."""
        is_quoted = (words.initials == ord('"')) & (self._quotes != "none")
        after = words.text[words.table[:, 1] + is_quoted]
        if (is_bad := is_quoted & ~np.isin(after, list(self._blanks + b" \r\n"))).any():
            raise words.error(self, is_bad, "a label in an adjacency list can't hold a quote")
        return words


class SifReader(AdjacencyReader):
    """Cytoscape's format: a vertex, a kind of interaction, and the neighbours."""

    format = "sif"
    first_neighbour = 2

    def delimiter_of(self, lines: Sequence[Line]) -> str:
        return "\t" if any("\t" in text for text in _texts_of(lines)) else " "


def edges_from_line_starts(reader: TextReader, stats: ReadStats, words: Words, chosen: np.ndarray) -> Iterator[Block]:
    is_first = words.places == 0
    sources, targets = words[is_first][is_first.cumsum()[chosen] - 1], words[chosen]
    for piece in sources.pieces(reader.job.budget.block_bytes):
        ends = Cells(sources[piece].labels()), Cells(targets[piece].labels())
        yield from checked_block(reader, stats, targets.lines[piece], *ends, None)


def transposed_edges(reader: TextReader, stats: ReadStats) -> Iterator[Block]:
    """The first line has the sources, the second the targets, and any third the weights."""
    job, delimiter = reader.job, reader.dialect.delimiter
    files, row = [job.temporary_file() for _ in range(3)], -1
    is_real = False
    for words in words_of(reader, b" \t" + delimiter.encode(), b"#%"):
        rows = row + (words.places == 0).cumsum()
        for row in np.unique(rows).tolist():
            values = words[rows == row].weights(reader)
            is_real |= row == 2 and values.dtype.kind == "f"
            if values.dtype.kind != "f" and np.abs(values).max() > 2**53:
                raise reader.error("an integer is beyond 2^53; save a row for each edge")
            files[row].append(values.astype(np.float64))
    files = files[: len(reader.reading.used)]
    if len({file.size for file in files}) > 1:
        raise reader.error("its lines hold the columns of the edges, but differ in length")
    for piece in slices(files[0].size // 8, job.budget.block_rows):
        source, target, *rest = (file.read(8 * piece.start, piece.stop - piece.start, np.float64) for file in files)
        weight = Cells(rest[0] if is_real else rest[0].astype(np.int64)) if rest else None
        yield from checked_block(reader, stats, np.zeros(len(source), int), Cells(source), Cells(target), weight)
