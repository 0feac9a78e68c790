"""UCINET's DL: a header, and then a list of edges, lists of neighbours, or a matrix in which zero is no edge."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streammst.edges import Array, EdgeBlock, Labels
from streammst.readers.base import ReadStats
from streammst.readers.dense.blocks import Layout
from streammst.readers.graphs.dl_header import read_header
from streammst.readers.graphs.roster import Nodes, RosterReader
from streammst.readers.text.words import Words, whole_groups, with_line_starts, words_of

_BYTES_A_LABEL = 300
_HALVES = {"fullmatrix": "both", "lowerhalf": "lower", "upperhalf": "upper"}


class DlReader(RosterReader):
    """Where rows and columns are different things, the columns are numbered after the rows."""

    format = "dl"
    _loners: Labels | None = None  # embedded labels of the last block that may have no edge

    def contents(self, stats: ReadStats) -> Iterator[Nodes | EdgeBlock]:
        self.check_no_columns()
        self._header = header = read_header(self)
        is_matrix = header.format in _HALVES
        if is_matrix or header.labels:
            self._hold = self.job.budget.hold(_BYTES_A_LABEL * (header.rows + header.columns), "the labels")
        words = words_of(self, blanks=b" \t,", comments=b"!", quotes="line")
        if is_matrix:
            blocks = self._matrix(words)
        elif header.format.startswith("nodelist"):
            blocks = map(self._neighbours, with_line_starts(words))
        else:
            lines = whole_groups(self, words, lambda words: int(np.flatnonzero(words.places == 0)[-1]))
            blocks = (self._edges(words, stats) for words in lines)
        for block in blocks:
            if len(block.source):
                stats.edges += len(block.source)
                yield block._replace(weight=None) if self.settings.weight == "none" else block
            yield from self._take_loners()
        yield from self._vertices(is_by_label=bool(header.embedded) and not is_matrix)

    def _take_loners(self) -> Iterator[Nodes]:
        if self._loners is not None:
            yield Nodes(self._loners, None)
        self._loners = None

    def _vertices(self, is_by_label: bool) -> Iterator[Nodes]:
        header = self._header
        rows = header.labels.get("row", [])
        columns = header.labels.get("col", [])
        are_alike = [label.lower() for label in rows] == [label.lower() for label in columns]
        if rows and columns and not (are_alike or header.has_two_modes or is_by_label):
            raise self.error("its rows and its columns are labelled differently; put both in one order")
        names = rows + columns if header.has_two_modes or is_by_label else rows or columns
        count = header.rows + header.columns * header.has_two_modes
        if is_by_label:
            yield from [Nodes(Words.of(names).labels(), None)] if names else []
        elif len(names) == count:
            yield Nodes(np.arange(1, count + 1), Words.of(names).labels())
        else:
            yield from (Nodes(block[0], None) for block in self.numbered_vertices(count))

    def _ends(self, sources: Words, targets: Words) -> tuple[Labels, Labels]:
        header = self._header
        if len(header.embedded) == 2:
            return sources.labels(), targets.labels()
        if header.embedded:
            raise self.error("only one side's labels are embedded; export it with both or neither")
        return (
            sources.integers(self, range(1, header.rows + 1)),
            targets.integers(self, range(1, header.columns + 1)) + header.rows * header.has_two_modes,
        )

    def _edges(self, words: Words, stats: ReadStats) -> EdgeBlock:
        """A vertex may stand alone on a line."""
        if (words.places > 2).any():
            raise words.error(self, words.places > 2, "an edge is two vertices and a value; quote labels with spaces")
        seconds = np.flatnonzero(words.places == 1)
        thirds = words[words.places == 2]
        is_alone = (words.places == 0) & (np.append(words.places[1:], 0) == 0)
        if is_alone.any() and self._header.embedded:
            self._loners = words[is_alone].labels()
        given = thirds.weights(self)
        weights = np.ones(len(seconds), given.dtype)
        weights[words.lines[seconds].searchsorted(thirds.lines)] = given
        stats.unweighted += len(seconds) - len(given)
        return EdgeBlock(*self._ends(words[seconds - 1], words[seconds]), weights)

    def _neighbours(self, words: Words) -> EdgeBlock:
        is_first = words.places == 0
        if self._header.embedded:
            self._loners = words[is_first].labels()
        return EdgeBlock(*self._ends(words[is_first][is_first.cumsum()[~is_first] - 1], words[~is_first]))

    def _matrix(self, blocks: Iterator[Words]) -> Iterator[EdgeBlock]:
        """The words count, and not the lines, since a long row may be wrapped."""
        header = self._header
        half = _HALVES[header.format]
        has_row_labels = "row" in header.embedded
        starts = self._row_starts(half, has_row_labels)
        labels: dict[str, list[str]] = {"row": [], "col": []}
        taken = 0
        for words in blocks:
            if "col" in header.embedded and (lacking := header.columns - len(labels["col"])):
                labels["col"] += words[:lacking].strings()
                words = words[lacking:]
            places = np.arange(taken, min(taken + len(words), starts[-1]))
            taken += len(words)
            words = words[: len(places)]
            rows = starts.searchsorted(places, "right") - 1
            columns = places - starts[rows] - has_row_labels
            is_cell = columns >= 0
            labels["row"] += words[~is_cell].strings()
            weights = words[is_cell].weights(self)
            is_edge = weights != 0
            rows = rows[is_cell][is_edge]
            columns = columns[is_cell][is_edge]
            if half == "upper":
                columns += rows + (not header.has_diagonal)
            elif half == "both" and not header.has_diagonal:
                columns += columns >= rows
            yield EdgeBlock(rows + 1, columns + 1 + header.rows * self._is_two_mode_matrix, weights[is_edge])
        self.check_count(int(starts[-1]), taken, "cells and row labels" if has_row_labels else "cells")
        header.labels |= {side: found for side, found in labels.items() if found}
        if header.has_two_modes != self._is_two_mode_matrix:
            raise self.error("its rows and columns have different labels; list them in the header, or use edgelist2")

    def _row_starts(self, half: str, has_row_labels: bool) -> Array:
        header = self._header
        self._is_two_mode_matrix = header.has_two_modes
        if half == "both":
            lengths = np.full(header.rows, header.columns - (not header.has_diagonal))
        else:
            lengths = Layout(header.rows, half, header.has_diagonal).lengths()
        return np.concatenate([[0], (lengths + has_row_labels).cumsum()])
