"""GraphML, through expat. No entity is ever declared or expanded, and nothing is fetched."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from streammst.edges import EdgeBlock
from streammst.readers.base import COLUMN_OPTIONS, Location, ReadStats
from streammst.readers.cells import Cells, checked_block
from streammst.readers.graphs.roster import Nodes, RosterReader
from streammst.readers.meaning.table import SAMPLE_ROWS, Table
from streammst.readers.streams.stream import MAX_LINE_BYTES, PADDING
from streammst.readers.text.parser import TextReader
from streammst.readers.text.words import Words

MAX_DEPTH = 64
MAX_NAMES = 10_000  # of elements, attributes and keys, which expat remembers for good
_KEPT_LETTERS = 1 << 16  # of a value


class _Element(NamedTuple):
    ids: list[str]  # a node's own, or an edge's ends
    line: int
    data: dict[str, str]


class GraphmlReader(RosterReader):
    format = "graphml"
    id_prefix = "n"  # as igraph writes them, with the names as data
    takes = TextReader.takes | COLUMN_OPTIONS

    def contents(self, stats: ReadStats) -> Iterator[Nodes | EdgeBlock]:
        self._keys: dict[str, str] = {}  # the name of each key's id
        self._defaults: dict[str, str] = {}  # of the edges' attributes
        self._open: list[tuple[str, dict[str, str], _Element | None]] = []
        self._found: dict[str, list[_Element]] = {"node": [], "edge": []}
        self._text, self._graphs = "", 0
        self._weight_key: str | None = None
        for _ in self._parse():
            nodes, edges = self._found["node"], self._found["edge"]
            self._found = {"node": [], "edge": []}
            if nodes:
                names = [node.data.get("name", "") for node in nodes]
                ids = Words.of([node.ids[0] for node in nodes]).labels()
                is_named = all(names) and nodes[0].ids[0].startswith(self.id_prefix)
                yield Nodes(ids, Words.of(names).labels() if is_named else None)
            if edges:
                yield from self._edges(edges, stats)

    def _parse(self) -> Iterator[None]:
        """Pauses after each chunk."""
        is_recoded = self.settings.encoding or self.stream.is_recoded
        self._parser = parser = expat.ParserCreate("utf-8" if is_recoded else None)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._letters
        parser.StartDoctypeDeclHandler = self._doctype
        parser.SkippedEntityHandler = lambda *_: self._refuse("it uses an entity, and those are never expanded")
        taken = 0
        try:
            for chunk in self.stream.chunks(also_at=b">", fraction=4):
                parser.Parse(bytes(chunk[: -len(PADDING)]))
                taken += len(chunk) - len(PADDING)
                if taken - max(parser.CurrentByteIndex, 0) > 4 * MAX_LINE_BYTES:
                    self._refuse(f"a tag or a comment is longer than the limit of {4 * MAX_LINE_BYTES:,} bytes")
                if len(parser.intern) + len(self._keys) > MAX_NAMES:
                    self._refuse(
                        f"it has over {MAX_NAMES:,} names of elements, attributes and keys, which is the limit"
                    )
                yield
            parser.Parse(b"", True)
        except (expat.ExpatError, LookupError) as error:
            self._refuse(f"the XML is truncated or damaged ({str(error).partition(':')[0]}); get the whole file")
        except ValueError as error:
            if type(error) is not ValueError:
                raise
            self._refuse(f"{error}; pass its --encoding")
        yield

    def _refuse(self, cause: str) -> None:
        raise self.error(cause, Location(0, self._parser.CurrentLineNumber - 1, ""))

    def _doctype(self, name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if has_declarations:
            self._refuse(
                "it declares entities or defaults of its own, and those are never expanded; remove its DOCTYPE"
            )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, element = tag.rpartition(":")[2], None
        parent, self._text = self._open[-1][0] if self._open else None, ""
        if len(self._open) == MAX_DEPTH:
            self._refuse(f"its elements nest deeper than the limit of {MAX_DEPTH}")
        if parent == "graph" and tag in ("node", "edge"):
            ids = [attributes.get(name, "") for name in (("id",) if tag == "node" else ("source", "target"))]
            element = _Element(ids, self._parser.CurrentLineNumber - 1, {})
        elif parent == "graph" and tag == "hyperedge":
            self._refuse("it has a hyperedge, which a tree can't hold")
        elif parent == "graphml" and tag == "key":
            self._keys[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))[:200]
            if attributes.get("for", "all") in ("edge", "all") and "yfiles.type" not in attributes:
                self._defaults.setdefault(self._keys[attributes.get("id", "")], "")
        elif parent == "graphml" and tag == "graph":
            self._graphs += 1
            if self._graphs > 1:
                self._refuse("a second graph starts here; save the one that is meant by itself")
        elif parent is None and tag != "graphml":
            self._refuse("this XML is not GraphML")
        self._open.append((tag, attributes, element))

    def _letters(self, text: str) -> None:
        if len(self._text) < _KEPT_LETTERS:
            self._text += text

    def _end(self, _: str) -> None:
        tag, attributes, element = self._open.pop()
        if element is not None:
            self._found[tag].append(element)
        elif tag == "data" and self._open and (owner := self._open[-1][2]) is not None:
            name = self._keys.get(attributes.get("key", ""), attributes.get("key", "")[:200])
            is_wanted = name in ("name", self._weight_key)
            if is_wanted or (self.table is None and len(owner.data) < 200):
                owner.data[name] = self._text if is_wanted or name == "weight" else self._text[:100]
        elif tag == "default" and self._open and self._open[-1][1].get("for", "all") in ("edge", "all"):
            self._defaults[self._keys.get(self._open[-1][1].get("id", ""), "")] = self._text.strip()[:100]

    def _edges(self, edges: list[_Element], stats: ReadStats) -> Iterator[EdgeBlock]:
        defaults, lines, weight = self._defaults, [edge.line for edge in edges], None
        if self.table is None:
            sample = [(e.ids, defaults | {k: v.strip() for k, v in e.data.items()}) for e in edges[:SAMPLE_ROWS]]
            self._weight_key = self.weight_attribute(Table.of_attributes(sample))
        if key := self._weight_key:
            texts = [edge.data.get(key, "").strip() or defaults.get(key, "") for edge in edges]
            stats.unweighted += texts.count("")
            weight = Cells(Words.of([text or "1" for text in texts], lines).weights(self))
        source, target = (Words.of([edge.ids[end] for edge in edges], lines) for end in range(2))
        yield from checked_block(self, stats, source.lines, Cells(source.labels()), Cells(target.labels()), weight)
