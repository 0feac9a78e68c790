"""What the formats share that are parsed one node or edge at a time, each with any attributes."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from streammst.edges import EdgeBlock
from streammst.errors import InputError
from streammst.readers.base import COLUMN_OPTIONS, Location, ReadStats
from streammst.readers.cells import Cells, checked_block
from streammst.readers.graphs.roster import Nodes, RosterReader
from streammst.readers.meaning.table import SAMPLE_ROWS, Table
from streammst.readers.text.parser import TextReader
from streammst.readers.text.words import Words

MAX_DEPTH = 64
_MOST_ATTRIBUTES = 200  # of one element, that the decision sees
_SAMPLE_VALUES = 20_000


class Element(NamedTuple):
    ids: list[str]  # a node's own, or an edge's ends
    line: int
    data: dict[str, str]


class ElementReader(RosterReader):
    """A subclass adds to `nodes` and `edges` as it parses."""

    takes = TextReader.takes | COLUMN_OPTIONS
    name_keys: tuple[str, ...] = ("name",)  # the attributes that may name a node

    @abstractmethod
    def find_elements(self) -> Iterator[None]:
        """Pauses whenever what it has found should be taken."""

    def contents(self, stats: ReadStats) -> Iterator[Nodes | EdgeBlock]:
        self.nodes: list[Element] = []
        self.edges: list[Element] = []
        self.defaults: dict[str, str] = {}  # of the edges' attributes
        self._weight_key: str | None = None
        for _ in self.find_elements():
            if self.nodes:
                yield self._take_nodes()
            if self.edges and (self.table is not None or self._has_sample()):
                yield from self._take_edges(stats)
        if self.edges:
            yield from self._take_edges(stats)

    def note(self, data: dict[str, str], key: str, text: str) -> None:
        """Keep an attribute if it may be needed. All may be, until the weight has been chosen."""
        if key in self.name_keys or key in (self._weight_key, "weight"):
            data[key] = text
        elif self.table is None and len(data) < _MOST_ATTRIBUTES:
            data[key[:200]] = text[:100]

    def are_named(self, nodes: list[Element]) -> bool:
        """Whether these nodes' names could stand for their ids."""
        return True

    def choose_weight(self, sample: list[tuple[list[str], dict[str, str]]]) -> str | None:
        return self.weight_attribute(Table.of_attributes(sample))

    def error_at(self, line: int, cause: str) -> InputError:
        return self.error(cause, Location(0, line, ""))

    def _has_sample(self) -> bool:
        return len(self.edges) >= SAMPLE_ROWS or sum(len(edge.data) for edge in self.edges) > _SAMPLE_VALUES

    def _take_nodes(self) -> Nodes:
        nodes = self.nodes
        self.nodes = []
        ids = Words.of([node.ids[0] for node in nodes]).labels()
        for key in self.name_keys if self.are_named(nodes) else ():
            names = [node.data.get(key, "") for node in nodes]
            if all(names):
                return Nodes(ids, Words.of(names).labels())
        return Nodes(ids, None)

    def _take_edges(self, stats: ReadStats) -> Iterator[EdgeBlock]:
        edges = self.edges
        self.edges = []
        lines = [edge.line for edge in edges]
        if self.table is None:
            self._weight_key = self.choose_weight(
                [(e.ids, self.defaults | {k: v.strip() for k, v in e.data.items()}) for e in edges[:SAMPLE_ROWS]]
            )
        weight = None
        if key := self._weight_key:
            texts = [edge.data.get(key, "").strip() or self.defaults.get(key, "") for edge in edges]
            stats.unweighted += texts.count("")
            words = Words.of([text or "1" for text in texts], lines)
            values, faults = words.numbers()
            weight = Cells(values, faults > 0) if self.settings.skips else Cells(words.weights(self))
        source, target = (Words.of([edge.ids[end] for edge in edges], lines) for end in range(2))
        yield from checked_block(self, stats, source.lines, Cells(source.labels()), Cells(target.labels()), weight)
