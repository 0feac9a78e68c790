"""JSON that lists nodes and edges: the node-link form of NetworkX, D3, graphology and others, and Cytoscape's."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from streammst.edges import Array, EdgeBlock
from streammst.labels import LabelColumn
from streammst.readers.base import COLUMN_OPTIONS, Location, Reader, ReadStats
from streammst.readers.cells import Cells, checked_block
from streammst.readers.graphs.roster import Nodes, RosterReader, Span
from streammst.readers.json.records import Field, RecordFinder, Records, fields_of, is_sample, name_of, table_of
from streammst.readers.json.values import ARRAY, NULL, OBJECT, STRING, Path, are_nested
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import PADDING
from streammst.readers.text.parser import TextReader
from streammst.readers.text.words import Words
from streammst.runtime.job import Job

_WRAPPERS = ((), ("elements",), ("graph",), ("data",), ("network",), ("graphs", None))
_NODE_LISTS = {(*wrapper, key) for wrapper in _WRAPPERS for key in ("nodes", "vertices")}
_EDGE_LISTS = {(*wrapper, key) for wrapper in _WRAPPERS for key in ("links", "edges")}
_MIXED_LISTS = {("elements",), ()}  # Cytoscape's, in which an element with a source is an edge
_HOLDERS = ("data", "attributes", "metadata", "properties")  # of a node's or an edge's attributes
_ENDS = (("source", "target"), ("from", "to"), ("source.id", "target.id"), ("source.name", "target.name"))
_BOOKKEEPING = {"id", "key", "index", "SUID", "selected"}


def is_element(path: Path) -> bool:
    """Whether the values at this path are nodes or edges."""
    return path[-1:] == (None,) and (path[:-1] in _NODE_LISTS or path[:-1] in _EDGE_LISTS or path[:-1] in _MIXED_LISTS)


def _short_name(field: Field) -> str | None:
    is_held = not isinstance(field, int) and len(field) > 1 and field[0] in _HOLDERS
    return name_of(field[1:] if is_held else field)  # type: ignore[index]


def _named_fields(records: Records) -> dict[str | None, Field]:
    """By their short names. One that lies in the record itself outranks an attribute."""
    return {_short_name(path): path for path in sorted(records.collection.keyed_fields, key=len, reverse=True)}


class JsonGraphReader(RosterReader):
    format = "json"
    takes = (TextReader.takes - {"decimal"}) | COLUMN_OPTIONS

    def chunks(self) -> Iterator[bytes | bytearray]:
        return self.stream.chunks(also_at=b",", fraction=4)

    def contents(self, stats: ReadStats) -> Iterator[Nodes | EdgeBlock]:
        self._node_count = 0
        self._has_ids = True
        self._has_numeric_id = False
        self._has_quoted_end = False
        self._ends: list[Field] = []
        self._weight: Field | None = None
        finder = RecordFinder(self, is_element)
        waiting: list[Records] = []
        for records in finder.read(self.chunks()):
            if finder.count_at(()) > 1 or finder.count_at(("graphs", None)) > 1:
                raise self.error("it holds several graphs; save the one that is meant by itself")
            is_edge = self._are_edges(records)
            if not is_edge.all():
                yield self._nodes(records.only(~is_edge))
            if is_edge.any():
                waiting.append(records.only(is_edge))
            if waiting and (self._ends or is_sample(waiting)):
                yield from self._edges(waiting, stats)
                waiting = []
        if waiting:
            yield from self._edges(waiting, stats)
        yield from self._check_outline(finder.values.paths)

    def _check_outline(self, paths: list[Path]) -> Iterator[Nodes]:
        """Yields the nodes of the JSON Graph Format, which are the keys of an object."""
        lists = [path for path in paths if path in _EDGE_LISTS]
        if sum((*path, None) in paths for path in lists) > 1:
            raise self.error("it has several lists of edges; save the one that is meant by itself")
        is_keyed = any(path[:-1] in lists and path[-1] is not None for path in paths)
        if is_keyed or not (lists or ("elements",) in paths or (None,) in paths):
            raise self.error(
                "this JSON has no list of 'links', 'edges' or 'elements'; "
                "save it as networkx.node_link_data does, or as a record for each edge"
            )
        if keys := [str(path[-1]) for path in paths if path[:-1] in _NODE_LISTS and path[-1] is not None]:
            self._has_numeric_id = True
            yield Nodes(Words.of(keys).labels(), None)

    def _are_edges(self, records: Records) -> Array:
        path = records.collection.path[:-1]
        if path not in _MIXED_LISTS:
            return np.full(len(records), path in _EDGE_LISTS)
        fields = _named_fields(records)
        ends = records.cells([fields.get(name, (name,)) for name in _ENDS[0]])
        is_edge: Array = (ends.initials != NULL).reshape(-1, 2).all(1)
        is_edge |= records.column(("group",)).equal(b"edges")
        return is_edge

    def _nodes(self, records: Records) -> Nodes:
        fields = _named_fields(records)
        initial = records.heads.initials[0]
        choices: list[Field] = [fields[name] for name in ("id", "key", "name", "label") if name in fields]
        if initial != OBJECT:
            choices = [0 if initial == ARRAY else ()]
        first = self._node_count
        self._node_count += len(records)
        if not choices or not self._has_ids:
            self._has_ids = False
            return Nodes(np.arange(first, self._node_count), None)
        ids = self._labels(records, choices[0])
        if (is_absent := ids.initials == NULL).any():
            raise self.error("this node has no id", Location(0, int(ids.lines[is_absent][0]), ""))
        self._has_numeric_id = self._has_numeric_id or not ids.numbers()[1].all()
        for field in (fields[name] for name in ("name", "label") if name in fields):
            names = records.column(field)
            if field != choices[0] and names.texts().lengths().all() and not are_nested(names).any():
                return Nodes(ids.labels(), names.labels())
        return Nodes(ids.labels(), None)

    def _labels(self, records: Records, field: Field) -> Words:
        """The number 3.0 is 3, and an array is spelt as the tuple that NetworkX had."""
        words = records.column(field)
        stops = words.table[:, 1]
        is_whole = (words.text[stops - 2] == ord(".")) & (words.text[stops - 1] == ord("0"))
        stops -= 2 * (is_whole & (words.initials != STRING) & (words.initials != NULL))
        if not are_nested(words).any():
            return words
        found, owners = records.items((None,) if isinstance(field, int) else field)
        items = records.words[found]
        if (words.initials == OBJECT).any() or are_nested(items).any() or isinstance(field, int):
            raise words.error(self, are_nested(words), "a node's id must be a string, a number or a list of those")
        parts: list[list[str]] = [[] for _ in range(len(words))]
        for owner, text, initial in zip(owners.tolist(), items.strings(), items.initials.tolist(), strict=True):
            parts[owner].append(repr(text) if initial == STRING else text)
        texts = [f"({', '.join(own)})" if own else text for own, text in zip(parts, words.strings(), strict=True)]
        spelt = Words.of(texts, words.lines.tolist())
        spelt.initials[:] = words.initials
        return spelt

    def _edges(self, blocks: Sequence[Records], stats: ReadStats) -> Iterator[EdgeBlock]:
        if not self._ends:
            self._choose_fields(blocks)
        for records in blocks:
            source, target = (self._labels(records, field) for field in self._ends)
            self._has_quoted_end |= bool((source.initials == STRING).any() or (target.initials == STRING).any())
            ends = (Cells(words.labels()) for words in (source, target))
            yield from checked_block(self, stats, source.lines, next(ends), next(ends), self._weights(records, stats))

    def _choose_fields(self, blocks: Sequence[Records]) -> None:
        fields = fields_of(blocks)
        if len(fields) < 2:
            raise blocks[0].heads.error(self, np.ones(len(blocks[0]), bool), "an edge needs a source and a target")
        named = {name: field for name, field in _named_fields(blocks[0]).items() if field in fields}
        ends = next(([named[name] for name in pair] for pair in _ENDS if named.keys() >= set(pair)), [])
        if ends:
            passed_over = _BOOKKEEPING - {self.settings.weight}
            inside_ends = tuple(f"{name}." for name in _ENDS[0])
            others = [
                field
                for field in fields
                if _short_name(field) not in passed_over and not str(_short_name(field)).startswith(inside_ends)
            ]
            fields = list(dict.fromkeys([*ends, *others]))[:200]
        table = table_of(blocks, fields, [*map(_short_name, fields)])
        if ends:
            table.ends = (0, 1)
            self.weight_attribute(table)
        else:
            self.decide(table)
            self.require_edges()
        self._ends = [fields[self.reading.source], fields[self.reading.target]]
        self._weight = None if self.reading.weight is None else fields[self.reading.weight]

    def _weights(self, records: Records, stats: ReadStats) -> Cells | None:
        """Edges beyond the sample may have a weight though none in it does."""
        field = self._weight
        if field is None and self.settings.weight is None:
            field = _named_fields(records).get("weight", ("weight",))
        if field is None:
            return None
        words = records.column(field)
        is_given = words.initials != NULL
        stats.unweighted += int((~is_given).sum())
        given, faults = words[is_given].numbers()
        if faults.any() and not self.settings.skips:
            words[is_given].weights(self)  # raises the error, with the text and its line
        weights = np.ones(len(words), given.dtype)
        weights[is_given] = given
        is_bad = np.zeros(len(words), bool)
        is_bad[is_given] = faults > 0
        return Cells(weights, is_bad)

    def are_ends_positions(self, ids: LabelColumn, declared: Span, ends: Span) -> bool:
        """D3 gives an end as its node's position in the list. That is the reading if the ends can't be ids."""
        if not self._has_ids and not ends.is_within(0, ids.count - 1):
            raise self.error("its nodes have no 'id', 'key', 'name' or 'label', and its ends are not their positions")
        if self._has_quoted_end or ends.has_text or not ids.count or not self._has_ids:
            return False
        if declared.has_text:
            return not self._has_numeric_id
        return ends.is_within(0, ids.count - 1) and not ends.is_within(declared.low, declared.high)


def is_graph_dict(value: object) -> bool:
    """Whether this is node-link data, or Cytoscape's, as `json.load` gives it."""
    if not isinstance(value, dict):
        return False
    elements = value.get("elements")
    if isinstance(elements, list) and elements and isinstance(elements[0], Mapping):
        return "data" in elements[0]
    value = elements if isinstance(elements, Mapping) else value
    return isinstance(value.get("nodes"), list) and ("links" in value or "edges" in value)


class GraphDictReader(JsonGraphReader):
    """Reads a dict as the JSON that it would be saved as, so that both mean the same."""

    format = "dict"
    takes = COLUMN_OPTIONS
    reads_objects = True

    def __init__(self, job: Job, graph: Any, settings: Settings) -> None:
        Reader.__init__(self, job, "the dict", settings)
        self._graph = {key: graph[key] for key in ("nodes", "links", "edges", "elements") if key in graph}

    def chunks(self) -> Iterator[bytes]:
        pieces = json.JSONEncoder(skipkeys=True, default=_plain).iterencode(self._graph)
        while text := "".join(islice(pieces, self.job.budget.block_rows)):
            self.job.check()
            yield text.encode() + PADDING

    def place(self, location: Location) -> str:
        return "among its nodes and edges"

    def most_edges(self) -> int | None:
        return None

    def first_edges(self) -> EdgeBlock | None:
        return Reader.first_edges(self)


def _plain(value: Any) -> Any:
    """What JSON can hold of a NumPy value or any other object."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
