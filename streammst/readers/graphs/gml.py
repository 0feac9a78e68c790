"""GML: keys and values, in which a value may be a list in square brackets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammst.edges import Array, EdgeBlock, Labels
from streammst.readers.base import COLUMN_OPTIONS, ReadStats
from streammst.readers.cells import Cells, checked_block
from streammst.readers.graphs.roster import Nodes, RosterReader
from streammst.readers.meaning.table import SAMPLE_ROWS, Table
from streammst.readers.text.parser import TextReader
from streammst.readers.text.words import Words, whole_groups, words_of

MAX_DEPTH = 64


class _Records(NamedTuple):
    """The nodes, or the edges, of a block."""

    heads: Words
    keys: Words
    values: Words
    owners: Array  # the record of each key

    def find(self, key: str) -> tuple[Words, Array]:
        """The values of a key, and their records."""
        found = np.flatnonzero(self.keys.equal(key.encode()))
        owners, firsts = np.unique(self.owners[found], return_index=True)
        return self.values[found[firsts]], owners


def _steps(words: Words) -> Array:
    initials = words.initials
    steps: Array = (initials == ord("[")).astype(np.int64) - (initials == ord("]"))
    return steps


class GmlReader(RosterReader):
    format = "gml"
    takes = TextReader.takes | COLUMN_OPTIONS

    def contents(self, stats: ReadStats) -> Iterator[Nodes | EdgeBlock]:
        self._depth = self._graphs = 0
        self._weight_key: str | None = None
        for words in whole_groups(self, words_of(self, singles=b"[]", quotes="anywhere"), self._after_last_record):
            nodes, edges = self._records(words)
            if len(nodes.heads):
                yield self._nodes(nodes)
            if len(edges.heads):
                yield from self._edges(edges, stats)
        if self._depth or not self._graphs:
            raise self.error("it is truncated: it ends before its graph does; get the whole file")

    def _depths(self, words: Words) -> Array:
        """How many lists are open after each word."""
        depths: Array = self._depth + _steps(words).cumsum()
        if (is_bad := (depths < 0) | (depths > MAX_DEPTH)).any():
            raise words.error(self, is_bad, f"this closes no list, or lists nest deeper than the limit of {MAX_DEPTH}")
        return depths

    def _after_last_record(self, words: Words) -> int:
        return int(np.flatnonzero((self._depths(words) <= 1) & (_steps(words) < 0)).max(initial=-1)) + 1

    def _records(self, words: Words) -> list[_Records]:
        steps, depths = _steps(words), self._depths(words)
        self._depth = int(depths[-1])
        paired = np.flatnonzero(steps >= 0)  # but for closing brackets, keys and values alternate
        keys, values = paired[0 : len(paired) - 1 : 2], paired[1::2]
        if (is_bad := (values != keys + 1) | (steps[keys] > 0) | (words.initials[keys] == ord('"'))).any():
            raise words[keys].error(self, is_bad, "expected a key and then its value")
        opens = steps[values] > 0
        graphs = words[keys[opens & (depths[keys] == 0)]]
        self._graphs += int(graphs.equal(b"graph").sum())
        if self._graphs > 1:
            raise graphs.error(self, graphs.equal(b"graph"), "it holds several graphs; save the one that is meant")
        heads, inner = keys[opens & (depths[keys] == 1)], keys[~opens & (depths[keys] == 2)]
        owners, found = heads.searchsorted(inner) - 1, []
        for kind in (b"node", b"edge"):
            is_kind = words[heads].equal(kind)
            own = inner[is_kind[owners]]
            found.append(
                _Records(words[heads[is_kind]], words[own], words[own + 1], heads[is_kind].searchsorted(own) - 1)
            )
        return found

    def _required(self, records: _Records, key: str) -> Labels:
        values, owners = records.find(key)
        if len(owners) < len(records.heads):
            raise records.heads.error(self, ~np.isin(np.arange(len(records.heads)), owners), f"it has no {key}")
        return values.labels()

    def _nodes(self, nodes: _Records) -> Nodes:
        ids = self._required(nodes, "id")
        for key in ("label", "name"):
            names, _ = nodes.find(key)
            if len(names) == len(ids) and (names.table[:, 1] > names.table[:, 0]).all():
                if ord("&") in names.texts().bytes:
                    import html  # its table of entities would cost every job a part of its cap

                    names = Words.of([html.unescape(name) if ";" in name else name for name in names.strings()])
                return Nodes(ids, names.labels())
        return Nodes(ids, None)

    def _edges(self, edges: _Records, stats: ReadStats) -> Iterator[EdgeBlock]:
        if self.table is None:
            self._choose_weight(edges)
        weight = None
        if self._weight_key:
            values, owners = edges.find(self._weight_key)
            given = values.weights(self)
            weight = Cells(np.ones(len(edges.heads), given.dtype))
            np.put(np.asarray(weight.values), owners, given)
            stats.unweighted += len(edges.heads) - len(owners)
        source, target = (Cells(self._required(edges, key)) for key in ("source", "target"))
        yield from checked_block(self, stats, edges.heads.lines, source, target, weight)

    def _choose_weight(self, edges: _Records) -> None:
        found: list[dict[str, str]] = [{} for _ in range(min(len(edges.heads), SAMPLE_ROWS))]
        shown = edges.owners < len(found)
        for owner, key, value in zip(
            edges.owners, edges.keys[shown].strings(), edges.values[shown].strings(), strict=False
        ):
            found[owner][key] = value
        self._weight_key = self.weight_attribute(
            Table.of_attributes([([edge.pop("source", ""), edge.pop("target", "")], edge) for edge in found])
        )
