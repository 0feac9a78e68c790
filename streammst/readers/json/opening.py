"""Tells from its first values what a JSON text holds, and opens the reader for that."""

import re

import numpy as np

from streammst.errors import InputError
from streammst.readers.base import Reader
from streammst.readers.foreign import no_table
from streammst.readers.json.columns import JsonColumnsReader
from streammst.readers.json.graphs import JsonGraphReader, is_element
from streammst.readers.json.tables import JsonTableReader
from streammst.readers.json.values import OBJECT, Path, Values, are_nested
from streammst.readers.meaning.values import is_name
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import PADDING, Stream
from streammst.runtime.job import Job
from streammst.runtime.sizes import KIB

_SCALAR = rb'("([^"\\\n]|\\.)*+"|-?\d[\d.eE+-]*+|null|true|false)'
_ROW = rb"\[ *%s( *, *%s)*+ *\]" % (_SCALAR, _SCALAR)
OPENING = re.compile(rb'[\s\x1e]*+(\{\s*+["}]|\[\s*+([\[{]|\]\s*$|%s\s*,\s*\n)|%s\s*($|\n\s*\[))' % (_SCALAR, _ROW))
LINES_SUFFIXES = {".jsonl", ".ndjson"}

_HEAD_BYTES = 256 * KIB
_TO_NODE_LINK = "load it with NetworkX, and save networkx.node_link_data of the graph"
_FOREIGN: dict[Path, str] = {
    (None, "numberVerification"): "Cytoscape's CX; export the network as Cytoscape.js JSON or GraphML",
    (None, "CXVersion"): "Cytoscape's CX2; export the network as Cytoscape.js JSON or GraphML",
    (None, "metaData", None): "Cytoscape's CX; export the network as Cytoscape.js JSON or GraphML",
    ("features", None, "geometry"): "GeoJSON; save its features as a table, with ogr2ogr -f CSV -lco GEOMETRY=AS_XY",
    ("arcs", None, None, None): "TopoJSON; save its features as a table, with ogr2ogr -f CSV",
    ("adjacency", None, None): f"NetworkX's adjacency JSON; {_TO_NODE_LINK}",
    ("children", None, "id"): f"a tree of nested JSON objects; {_TO_NODE_LINK}",
    ("children", None, "name"): f"a tree of nested JSON objects; {_TO_NODE_LINK}",
}


def open_json(job: Job, stream: Stream, settings: Settings) -> Reader:
    values = Values()
    head = values.scan(stream.peek(_HEAD_BYTES) + PADDING)
    paths = values.paths
    documents = np.flatnonzero(head.places == 0)
    is_object = bool(len(head)) and head.initials[0] == OBJECT
    if not is_object:
        is_array_of_records = len(head) > 1 and are_nested(head)[1]
        _refuse_foreign(stream, paths)
        if (None, "data", "id") in paths or {(None, "data", "source"), (None, "data", "target")} <= set(paths):
            return _graph_reader(job, stream, settings)
        is_empty = len(head) == len(documents)
        return JsonTableReader(job, stream, settings, (None,) if is_array_of_records or is_empty else ())
    has_elements = any(map(is_element, paths))
    if len(documents) > 1 and not (has_elements and ("nodes",) in paths):
        return JsonTableReader(job, stream, settings)
    _refuse_foreign(stream, paths)
    if has_elements or {("nodes",), ("elements",), ("multigraph",)} & set(paths):
        return _graph_reader(job, stream, settings)
    if settings.format == "jsonl" or stream.suffixes & LINES_SUFFIXES:
        return JsonTableReader(job, stream, settings)
    for number, path in enumerate(paths):
        is_listed = len(path) == 2 and path[1] is None and ("columns",) not in paths
        if is_listed and (head.initials[head.places == number] == OBJECT).any():
            return JsonTableReader(job, stream, settings, path)
    is_by_label = settings.reads_cells and len(paths) > 1 and not any(is_name(str(path[-1])) for path in paths[1:])
    if not (is_by_label or are_nested(head)[1:].any()):  # one record, or a fault that this reader will report
        return JsonTableReader(job, stream, settings)
    return JsonColumnsReader(job, stream, settings)


def _graph_reader(job: Job, stream: Stream, settings: Settings) -> Reader:
    if settings.reads_cells:
        raise no_table(stream.name, "a graph in JSON")
    return JsonGraphReader(job, stream, settings)


def _refuse_foreign(stream: Stream, paths: list[Path]) -> None:
    for path in paths:
        if path in _FOREIGN:
            raise InputError(f"{stream.name} is {_FOREIGN[path]}")
