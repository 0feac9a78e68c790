"""The LGL format. A line `# name` opens a vertex, and each line below it has a neighbour, and perhaps a weight."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from streammst.edges import Array, Block, VertexBlock
from streammst.readers.base import Location, Piece, ReadStats
from streammst.readers.cells import Cells, checked_block
from streammst.readers.meaning.reading import Alternative, Doubt
from streammst.readers.meaning.table import is_number
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Line, Stream
from streammst.readers.text import sniff
from streammst.readers.text.header import style_of
from streammst.readers.text.parser import FAULTS, TextReader
from streammst.readers.text.words import Words, whole_groups, words_of
from streammst.runtime.job import Job


def is_lgl(stream: Stream, lines: Sequence[Line]) -> bool:
    """By its suffix, or because its comments are vertices. To an edge list they would be mere comments."""
    rows = [sniff.decoded(line.text).split(None, 2) for line in lines if line.text.strip()]
    if not rows or not rows[0][0].startswith("#"):
        return False
    if ".lgl" in stream.suffixes:
        return True
    groups: list[tuple[str, list[str]]] = []
    for row in rows:
        if row[0] == "#" and len(row) == 2:
            groups.append((row[1], []))
        elif groups and len(row) <= 2 and all(map(is_number, row[1:])) and not re.search(r"^[#%]|[,;]", row[0]):
            groups[-1][1].append(row[0])
        else:
            return False
    heads = {head for head, _ in groups}
    neighbours = {name for _, below in groups for name in below}
    if not neighbours or not set(map(_style, heads)) & set(map(_style, neighbours)):
        return False
    has_repeats = len(heads) < len(groups) or any(len({head, *below}) <= len(below) for head, below in groups)
    is_lone = all(len(row) == 1 for row in rows if row[0] != "#")
    could_be_edges = not is_lone and all(sniff.is_integer(word) for row in rows if row[0] != "#" for word in row)
    if is_lone or (len(groups) > 1 and not could_be_edges) or (heads & neighbours and not has_repeats):
        return True
    choices = [Alternative("each # opens a vertex", "--format lgl"), Alternative("# opens a comment", "--format edges")]
    raise Doubt(f"{stream.name} could be in the LGL format", rows[:5], choices)


def _style(name: str) -> object:
    if is_number(name):
        return sniff.is_integer(name)
    return style_of(name)


def _last_line_start(words: Words) -> int:
    return len(words) - 1 - int(words.places[-1])


class LglReader(TextReader):
    format = "lgl"
    takes = TextReader.takes - {"decimal"}

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self.splittable = False
        self.check_no_columns()

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        opened = Words.of([])  # the vertex that the last block left open
        for words in whole_groups(self, words_of(self, comments=b""), _last_line_start):
            starts = np.flatnonzero(words.places == 0)
            widths = np.diff(starts, append=len(words))
            is_head = words.initials[starts] == ord("#")
            heads = self._names(words, starts[is_head], widths[is_head])
            yield VertexBlock(heads.labels())
            owners = is_head.cumsum()[~is_head] - 1 + len(opened)
            heads = opened + heads if len(opened) else heads
            if len(owners) and owners[0] < 0:
                raise words.error(self, words.places == 0, "expected a line like '# name' above it")
            yield from self._edges(stats, heads[owners], words, starts[~is_head], widths[~is_head])
            opened = Words.of(heads[-1:].strings())

    def _names(self, words: Words, starts: Array, widths: Array) -> Words:
        """Of the lines that open a vertex, with or without a space after the mark."""
        is_apart = words[starts].equal(b"#")
        if (is_bad := widths != 1 + is_apart).any():
            raise words[starts].error(self, is_bad, "one name must follow it, without spaces")
        heads = words[starts + is_apart]
        heads.table[:, 0] += ~is_apart
        return heads

    def _edges(self, stats: ReadStats, sources: Words, words: Words, starts: Array, widths: Array) -> Iterator[Block]:
        is_weighted = (widths > 1) & (self.settings.weight != "none")
        numbers, number_faults = words[starts[is_weighted] + 1].numbers()
        weights = np.ones(len(starts), numbers.dtype)
        weights[is_weighted] = numbers
        faults = np.zeros(len(starts), np.uint8)
        faults[is_weighted] = number_faults
        is_bad = (faults > 0) | (widths > 2)
        if is_bad.any():
            first = int(is_bad.argmax())
            cause = FAULTS[faults[first]] if widths[first] == 2 else "more than a neighbour and a weight"
            self.reject(stats, Location(0, int(words.lines[starts[first]]), cause), int(is_bad.sum()), len(starts))
        stats.unweighted += int((~is_weighted & ~is_bad).sum())
        sources = sources[~is_bad]
        targets = words[starts[~is_bad]]
        weights = weights[~is_bad]
        for piece in sources.pieces(self.job.budget.block_bytes):
            ends = Cells(sources[piece].labels()), Cells(targets[piece].labels())
            weight = Cells(weights[piece]) if is_weighted.any() else None
            yield from checked_block(self, stats, targets.lines[piece], *ends, weight)
