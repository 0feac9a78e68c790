"""Text with a line for each vertex, as adjacency lists and SIF, or with a line for each column of the edges."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from streammst.edges import Block, VertexBlock, slices
from streammst.errors import InputError
from streammst.readers.base import Piece, ReadStats
from streammst.readers.cells import Cells, checked_block
from streammst.readers.meaning.reading import Alternative, Doubt, shortened
from streammst.readers.meaning.table import is_number
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Line, Stream
from streammst.readers.text import sniff
from streammst.readers.text.parser import TextReader, is_comment
from streammst.readers.text.words import Words, with_line_starts, words_of
from streammst.runtime.job import Job


def _texts_of(lines: Sequence[Line]) -> list[str]:
    return [sniff.decoded(line.text[:4096]) for line in lines if not is_comment(line, b"#%")]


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
    rows = [text.split() for text in texts]
    widths, heads = [len(row) for row in rows], {row[0] for row in rows if row}
    if len(set(widths)) < 3 or len(heads) < len(rows) or any(re.search(r'[,;"|]', text) for text in texts):
        return False
    tails = [word for row in rows for word in row[1:]]
    if any(is_number(word) and not word.isdecimal() for word in tails) or len({*map(str.isdecimal, tails)}) > 1:
        return False
    if len({len(text.split("\t")) for text in texts}) == 1 and "\t" in texts[0]:
        return False  # labels with spaces
    if 10 * sum(word in heads for word in tails) >= 9 * len(tails):
        return True
    choices = [Alternative("a vertex, then its neighbours", "--format adjlist"), Alternative("edges", "--format edges")]
    raise Doubt(f"{stream.name}: its lines differ in length", [*map(shortened, rows[:5])], choices)


class AdjacencyReader(TextReader):
    """A line holds a vertex and then its neighbours."""

    format = "adjlist"
    first_neighbour = 1
    marks = "\t,;"  # that outrank spaces
    takes = TextReader.takes | {"delimiter"}

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self.splittable = False
        self.check_no_columns()
        texts = _texts_of(stream.peek_lines(200)[0])
        mark = settings.delimiter or next((mark for mark in self.marks if any(mark in text for text in texts)), " ")
        self._blanks = b" \t" if mark == " " else mark.encode()
        if self.format == "adjlist" and _has_colons(texts):
            self._blanks = b" \t:,"

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        for words in with_line_starts(words_of(self, self._blanks)):
            is_first, is_neighbour = words.places == 0, words.places >= self.first_neighbour
            yield VertexBlock(words[is_first].labels())
            yield from edges_from_line_starts(self, stats, words, is_neighbour)


class SifReader(AdjacencyReader):
    """Cytoscape's format: a vertex, a kind of interaction, and the neighbours."""

    format = "sif"
    first_neighbour = 2
    marks = "\t"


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
