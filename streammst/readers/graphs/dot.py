"""Graphviz's DOT, parsed as a stream of statements by recursive descent."""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import pairwise, product

from streammst.errors import InputError, excerpt
from streammst.readers.graphs.dot_tokens import tokens_of
from streammst.readers.graphs.elements import MAX_DEPTH, Element, ElementReader
from streammst.readers.meaning import names
from streammst.readers.meaning.table import is_number
from streammst.runtime.sizes import MIB

OPENING = re.compile(
    rb"""(?isx) (?:\s+ | (?://|\#)[^\r\n]*+ | /\*.*?\*/)*+ (strict\s+)? (di)?graph\b
    \s*+ ("(?:[^"\\]|\\.)*+" | [\w.\x80-\xff-]++ | <[^\n{]*>)? (?:\s+ | //[^\r\n]*+ | /\*.*?\*/)*+ \{ \s*+ (?!')"""
)

_MOST_HELD = 4 * MIB  # for the ends of one statement, and again for the members of subgraphs
_BYTES_A_NAME = 80  # beside its letters
_MOST_SUBGRAPHS = 10_000
_DRAWING = re.compile(
    r"_.*_|.*(color|URL|href|target|tooltip|clip|port)|(arrow|font).*|label.+|(head_|tail_|x)?lp|pos|penwidth|minlen"
    r"|style|dir|constraint|decorate|id|key|class|comment|layer|l(head|tail)|same(head|tail)|showboxes|width"
)


class _Members:
    """The nodes that subgraphs have mentioned lately, in case one of those turns out to be the end of an edge."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._forgotten = 0
        self._bytes = 0
        self._stretches: dict[str, list[range]] = {}  # of each named subgraph, which may be opened again
        self._stretch_count = 0

    @property
    def count(self) -> int:
        return self._forgotten + len(self._names)

    def add(self, name: str) -> None:
        self._names.append(name)
        self._bytes += len(name) + _BYTES_A_NAME
        if self._bytes > _MOST_HELD:
            half = (len(self._names) + 1) // 2
            self._bytes -= sum(map(len, self._names[:half])) + half * _BYTES_A_NAME
            self._forgotten += half
            del self._names[:half]

    def close(self, subgraph: str | None, start: int) -> list[range] | None:
        """Return where the mentions of a subgraph are, unless there have been too many subgraphs to know."""
        own = range(start, self.count)
        if subgraph is None:
            return [own]
        self._stretch_count += 1
        if self._stretch_count > _MOST_SUBGRAPHS:
            return None
        stretches = self._stretches.setdefault(subgraph[:200], [])
        stretches.append(own)
        return stretches

    def among(self, stretches: list[range] | None) -> list[str] | None:
        """Return the distinct names there, unless some are forgotten."""
        if stretches is None or any(own and own.start < self._forgotten for own in stretches):
            return None
        return list(dict.fromkeys(self._names[i - self._forgotten] for own in stretches for i in own))


class DotReader(ElementReader):
    format = "dot"
    name_keys = ("name", "label")
    ends_declare_vertices = True

    def find_elements(self) -> Iterator[None]:
        self._tokens = tokens_of(self)
        self._next = next(self._tokens)
        self._members = _Members()
        self._batch = max(1, self.job.budget.block_rows // 16)
        self._accept("strict")
        if not (self._accept("graph") or self._accept("digraph")):
            raise self._unexpected("graph or digraph")
        if self._next.kind == "id":
            self._id()
        yield from self._body({}, 0)
        self._accept(";")
        if self._next.kind in ("strict", "graph", "digraph"):
            raise self.error_at(self._next.line, "a second graph starts here; save the one that is meant by itself")
        self._expect("end")
        yield

    def choose_weight(self, sample: list[tuple[list[str], dict[str, str]]]) -> str | None:
        """Attributes for drawing measure nothing. A `label` of numbers is the weight if no name says otherwise."""
        asked = self.settings.weight
        sample = [
            (ends, {key: text for key, text in data.items() if key == asked or not _DRAWING.fullmatch(key)})
            for ends, data in sample
        ]
        labels = [data["label"] for _, data in sample if data.get("label")]
        has_named_weight = any(map(names.is_weight, {key for _, data in sample for key in data}))
        if asked is not None or has_named_weight or 2 * sum(map(is_number, labels)) <= len(labels):
            return super().choose_weight(sample)
        self.settings = replace(self.settings, weight="label")
        key = super().choose_weight(sample)
        self.settings = replace(self.settings, weight=None)
        self.reading.reasons["weight"] = "the edges' labels are numbers"
        return key

    def _body(self, defaults: dict[str, str], depth: int) -> Iterator[None]:
        """The statements between braces. `defaults` are the edges' attributes, which a subgraph changes for itself."""
        if depth == MAX_DEPTH:
            raise self.error_at(self._next.line, f"its subgraphs nest deeper than the limit of {MAX_DEPTH}")
        self._expect("{")
        while not self._accept("}"):
            if self._accept("edge"):
                defaults = self._attributes(defaults)
            elif self._accept("node") or self._accept("graph"):
                self._attributes({})
            elif not self._accept(";"):
                yield from self._statement(defaults, depth)
            if len(self.nodes) >= self._batch:
                yield

    def _statement(self, defaults: dict[str, str], depth: int) -> Iterator[None]:
        line = self._next.line
        is_subgraph = self._next.kind != "id"
        if is_subgraph:
            stretches = yield from self._subgraph(defaults, depth)
            ends = [self._subgraph_members(stretches) if self._next.kind == "--" else []]
        else:
            first = self._id()
            if self._accept("="):  # an attribute of the graph
                self._id()
                return
            ends = [self._node_list(first, depth)]
        held = 0
        while self._accept("--"):
            if self._next.kind == "id":
                ends.append(self._node_list(self._id(), depth))
            else:
                ends.append(self._subgraph_members((yield from self._subgraph(defaults, depth))))
            held += sum(map(len, ends[-1])) + _BYTES_A_NAME * (1 + len(ends[-1]))
            self._check_held(held)
        if len(ends) == 1:
            data = self._attributes({})
            self.nodes += [Element([name], line, data) for name in ends[0]]
            return
        data = self._attributes(defaults)
        if not all(ends):  # beside an empty subgraph, a node gets no edge
            self.nodes += [Element([name], line, {}) for end in ends for name in end]
        for sources, targets in pairwise(ends):
            for source, target in product(sources, targets):
                self.edges.append(Element([source, target], line, data))
                if len(self.edges) % self._batch == 0:
                    yield

    def _subgraph(self, defaults: dict[str, str], depth: int) -> Generator[None, None, list[range] | None]:
        name = None
        if self._accept("subgraph"):
            name = self._id() if self._next.kind == "id" else None
        elif self._next.kind != "{":
            raise self._unexpected("a node or a subgraph")
        start = self._members.count
        if name is None or self._next.kind == "{":
            yield from self._body(defaults, depth + 1)
        return self._members.close(name, start)

    def _subgraph_members(self, stretches: list[range] | None) -> list[str]:
        members = self._members.among(stretches)
        if members is None:
            raise self.error_at(self._next.line, "this subgraph is too large to be an end; write its edges one by one")
        return members

    def _node_list(self, first: str, depth: int) -> list[str]:
        """Nodes with commas between them. A port only says where an edge is drawn to."""
        nodes = [first]
        held = 0
        while self._next.kind in (":", ","):
            is_port = self._take() == ":"
            name = self._id()
            if not is_port:
                nodes.append(name)
                held += len(name) + _BYTES_A_NAME
                self._check_held(held)
        for name in nodes if depth else ():
            self._members.add(name)
        return nodes

    def _check_held(self, size: int) -> None:
        if size > _MOST_HELD:
            raise self.error_at(self._next.line, "this statement has too many nodes; write its edges one by one")

    def _attributes(self, defaults: dict[str, str]) -> dict[str, str]:
        data = dict(defaults)
        while self._accept("["):
            while not self._accept("]"):
                key = self._id()
                self.note(data, key, self._id() if self._accept("=") else "true")
                if self._next.kind in (",", ";"):
                    self._take()
        return data

    def _id(self) -> str:
        text = self._expect("id")
        while self._accept("+"):
            text += self._expect("id")
            self._check_held(len(text))
        return text

    def _take(self) -> str:
        text = self._next.text
        self._next = next(self._tokens)
        return text

    def _accept(self, kind: str) -> bool:
        if self._next.kind != kind:
            return False
        self._take()
        return True

    def _expect(self, kind: str) -> str:
        if self._next.kind != kind:
            raise self._unexpected({"id": "a name or a value", "end": "the end of the file"}.get(kind, kind))
        return self._take()

    def _unexpected(self, expected: str) -> InputError:
        if self._next.kind == "end":
            return self.error_at(self._next.line, "it is truncated: it ends inside its graph; get the whole file")
        return self.error_at(self._next.line, f"{excerpt(self._next.text)}: this is not valid DOT; expected {expected}")
