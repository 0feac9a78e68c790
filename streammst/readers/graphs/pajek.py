"""Pajek's .net: sections that open with `*Vertices`, `*Edges`, `*Arcs`, their lists, or `*Matrix`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from streammst.edges import MAX_VERTICES, EdgeBlock
from streammst.readers.base import ReadStats
from streammst.readers.graphs.roster import Nodes, RosterReader
from streammst.readers.text.words import Words, whole_groups, words_of

_SECTIONS = {"*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"}
_OTHER_DATA = {"*partition", "*vector", "*permutation", "*cluster", "*hierarchy"}
_NOT_FINITE = [
    spelling.encode()
    for word in ("Inf", "Infinity", "NaN", "Nan", "NA", "None", "Null", "∞")
    for spelling in {word, word.lower(), word.upper()}
]


class PajekReader(RosterReader):
    format = "pajek"

    def contents(self, stats: ReadStats) -> Iterator[Nodes | EdgeBlock]:
        self.check_no_columns()
        self._ids, self._listed, self._cells = range(0), 0, 0
        self._first_side = 0  # of a network with two modes
        for section, words in self._sections():
            if section == "*vertices":
                yield self._vertices(words)
            elif section == "*matrix":
                yield from self._counted(stats, self._matrix(words))
            else:
                yield from self._counted(stats, self._lists(words) if "list" in section else self._edges(words, stats))
        if self._cells:
            self.check_count(self._matrix_shape()[0] * self._matrix_shape()[1], self._cells, "cells")
        if self._listed < len(self._ids):
            yield from (Nodes(block[0], None) for block in self.numbered_vertices(len(self._ids)))

    def _sections(self) -> Iterator[tuple[str, Words]]:
        """Whole lines, with the section that they are in."""
        section, networks = "", 0
        lines = words_of(self, comments=b"%", quotes="line")
        for words in whole_groups(self, lines, lambda words: int(np.flatnonzero(words.places == 0)[-1])):
            starts = np.flatnonzero((words.places == 0) & (words.initials == ord("*"))).tolist()
            for start, stop in pairwise(sorted({0, *starts, len(words)})):
                part = words[start:stop]
                if start in starts:
                    heading, part = part[part.lines == part.lines[0]], part[part.lines > part.lines[0]]
                    name = heading[:1].strings()[0].lower()
                    section = section if section in _OTHER_DATA and name == "*vertices" else name
                    networks += section == "*vertices"
                    self._open(section, heading, networks)
                if section in _SECTIONS and len(part):
                    yield section, part
        if not networks:
            raise self.error("it has no *Vertices line")

    def _open(self, section: str, heading: Words, networks: int) -> None:
        is_first = heading.places == 0
        if networks > 1:
            raise heading.error(self, is_first, "a second network starts here; save the one that is meant by itself")
        if section not in {*_SECTIONS, *_OTHER_DATA, "*network", "*description"} or (
            section in _SECTIONS and not networks
        ):
            raise heading.error(self, is_first, "expected *Vertices, and then *Edges, *Arcs, their lists or *Matrix")
        if section == "*vertices":
            count, self._first_side = [*heading[1:3].integers(self, range(MAX_VERTICES + 1)).tolist(), 0, 0][:2]
            self._ids = range(1, count + 1)
        self._cells *= section != "*matrix"

    def _vertices(self, words: Words) -> Nodes:
        ids, names = words[words.places == 0].integers(self, self._ids), words[words.places == 1]
        self._listed += len(ids)
        is_named = len(names) == len(ids) and (names.table[:, 1] > names.table[:, 0]).all()
        return Nodes(ids, names.labels() if is_named else None)

    def _edges(self, words: Words, stats: ReadStats) -> EdgeBlock:
        sources, targets, thirds = (words[words.places == place] for place in range(3))
        if len(targets) < len(sources):
            raise sources.error(self, ~np.isin(sources.lines, targets.lines), "an edge needs two vertices")
        is_weight = np.isin(thirds.initials, list(b"+-.0123456789"))
        for word in _NOT_FINITE:
            is_weight |= thirds.equal(word)
        thirds = thirds[is_weight]
        given = thirds.weights(self)  # other words, like `c Blue`, are for drawing
        weights = np.ones(len(sources), given.dtype)
        weights[sources.lines.searchsorted(thirds.lines)] = given
        stats.unweighted += len(sources) - len(given)
        return EdgeBlock(sources.integers(self, self._ids), targets.integers(self, self._ids), weights)

    def _lists(self, words: Words) -> EdgeBlock:
        ids, is_first = words.integers(self, self._ids), words.places == 0
        return EdgeBlock(ids[is_first][is_first.cumsum()[~is_first] - 1], ids[~is_first])

    def _matrix_shape(self) -> tuple[int, int]:
        return self._first_side or len(self._ids), len(self._ids) - self._first_side

    def _matrix(self, words: Words) -> EdgeBlock:
        weights = words.weights(self)
        rows, columns = np.divmod(self._cells + np.flatnonzero(weights), max(1, self._matrix_shape()[1]))
        self._cells += len(words)
        return EdgeBlock(rows + 1, columns + 1 + self._first_side, weights[weights != 0])

    def _counted(self, stats: ReadStats, block: EdgeBlock) -> Iterator[EdgeBlock]:
        stats.edges += len(block.source)
        if len(block.source):
            yield block._replace(weight=None) if self.settings.weight == "none" else block
