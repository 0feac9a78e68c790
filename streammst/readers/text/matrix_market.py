"""Matrix Market coordinate files. Indices count from 1, and are the labels.

The format has no place for other labels, so the writer lists them in comments, which this reader
applies and others ignore.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from streammst.edges import Block, EdgeBlock, NumberedEdges, VertexBlock
from streammst.labels import LabelColumn
from streammst.readers.base import Piece, ReadStats
from streammst.readers.meaning.table import SAMPLE_ROWS
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import PADDING, Stream
from streammst.readers.text import _delimited
from streammst.readers.text.parser import Dialect, TextReader, is_comment
from streammst.runtime.job import Job
from streammst.spill.blocks import LabelLog
from streammst.spill.join import with_labels

BANNER = re.compile(rb"\s*%%?\s?MatrixMarket\b", re.IGNORECASE)
LABELS_FOLLOW = b"% The labels of vertices 1, 2, ... follow, one a line."
LABEL_MARK = b"%label,"


class MatrixMarketReader(TextReader):
    format = "mtx"

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        banner = self.take_line(b"", "the %%MatrixMarket line")
        words = BANNER.sub(b"", banner).lower().split()
        if not BANNER.match(banner) or len(words) < 3:
            raise self.error_here("expected a line like '%%MatrixMarket matrix coordinate real general'", banner)
        if words[:2] != [b"matrix", b"coordinate"]:
            raise self.error_here("only coordinate matrices list edges; save the matrix as a sparse one", banner)
        if words[2] not in (b"real", b"double", b"integer", b"unsigned-integer", b"pattern"):
            raise self.error_here("weights must be real or integer; save the part that you need", banner)
        if words[3:] not in ([], [b"general"], [b"symmetric"]):
            raise self.error_here("an undirected graph's matrix is general or symmetric", banner)

        self._labels = None
        if stream.peek(len(LABELS_FOLLOW)) == LABELS_FOLLOW:
            stream.skip(stream.peek_lines(1)[0][:1])
            self._labels, self.splittable = self._read_labels(), False
        self._vertices, columns, self._entries = self._take_sizes()
        self.check_shape(self._vertices, columns)
        if self._labels and self._labels.count != self._vertices:
            raise self.error(f"it lists {self._labels.count:,} labels for {self._vertices:,} vertices")
        weighted = words[2] != b"pattern"
        self.dialect = Dialect(
            weight=2 if weighted and settings.weight != "none" else None,
            comments=b"%",
            most_fields=2 + weighted,
            vertices=self._vertices,
            real_weights=words[2] in (b"real", b"double"),
        )

    def _take_sizes(self) -> list[int]:
        """The numbers of rows, columns and entries. Some collections put them in a comment."""
        commented = None
        for comment in self.skip_comments(b"%"):
            match _integers(comment.lstrip(b"% \t")):
                case [rows, columns, entries] if rows == columns:
                    commented = [rows, columns, entries]
                case [entries, rows, columns] if rows == columns:  # in KONECT's order
                    commented = [rows, columns, entries]
        lines, is_whole = self.stream.peek_lines(SAMPLE_ROWS)
        below = [line.text for line in lines if not is_comment(line, b"%")]
        if commented and not _opens_with_sizes(below, is_whole, commented):
            return commented
        line = self.take_line(b"%", "the line of sizes")
        if len(sizes := _integers(line)) != 3:
            raise self.error_here("expected the numbers of rows, columns and entries", line)
        return sizes

    def _read_labels(self) -> LabelColumn:
        self.dialect = Dialect(delimiter=",", comments=b"")
        parser, log = _delimited.Parser(self.dialect), LabelLog(self.job.temporary_file())
        while self.stream.peek(len(LABEL_MARK)) == LABEL_MARK:
            head = self.stream.peek(max(self.job.budget.block_bytes, 1 << 18))
            other = re.search(rb"\n(?!%)", head)
            lines = head[: other.end() if other else head.rfind(b"\n") + 1]
            edges = (b"\n" + lines).replace(b"\n" + LABEL_MARK, b"\n0,")[1:]  # as edges from 0 to each label
            chunk, outcome, block = self.parse(parser, bytearray(edges + PADDING), is_last=True)
            self.account(ReadStats(), chunk, outcome, 0, 0)
            if not outcome["edges"]:
                break
            log.append(block.target)
            self.stream.skip_bytes(len(lines), outcome["lines"])
        return log.column()

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        blocks = super().blocks(stats, piece)
        return with_labels(self.job, self._labels, _from_zero(blocks)) if self._labels else blocks

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        yield from super().conclude(stats)
        self.check_count(self._entries, stats.edges + stats.skipped, "entries")
        yield from (map(VertexBlock, self._labels.blocks()) if self._labels else self.numbered_vertices(self._vertices))


def _integers(line: bytes) -> list[int]:
    """Nothing, unless the line holds only those."""
    words = line.split(None, 3)
    return [*map(int, words)] if all(word.isdigit() and len(word) < 20 for word in words) else []


def _opens_with_sizes(lines: list[bytes], is_whole: bool, commented: list[int]) -> bool:
    """Whether the first line gives sizes though a comment does too. The count of entries checks the verdict."""
    sizes = _integers(lines[0]) if lines else []
    if len(sizes) != 3:
        return False
    if max(sizes[:2]) > commented[0]:
        return True
    if is_whole:
        return len(lines) != commented[2] and sizes[0] == sizes[1]
    largest = max((index for line in lines for index in _integers(b" ".join(line.split()[:2]))), default=0)
    return sizes[0] == sizes[1] >= largest and sizes[2] >= len(lines)


def _from_zero(blocks: Iterable[Block]) -> Iterator[NumberedEdges]:
    for block in blocks:
        assert isinstance(block, EdgeBlock)
        source, target = np.asarray(block.source), np.asarray(block.target)
        yield source - 1, target - 1, np.ones(len(source), np.int8) if block.weight is None else block.weight
