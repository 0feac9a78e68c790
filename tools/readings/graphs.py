"""Graph files, as NetworkX and igraph write them."""

import json
import warnings

import igraph
import networkx as nx

from . import cells, vocabulary
from .case import Case, Column
from .edges import make_ends

_NETWORKX_FORMATS = ["graphml", "gml", "gexf", "pajek", "node-link", "cytoscape", "dicts", "edgelist", "adjlist"]
_IGRAPH_FORMATS = ["graphml", "gml", "pajek", "dot", "lgl", "ncol"]
_LISTS = ("dicts", "edgelist", "adjlist", "lgl", "ncol")  # these are split at blanks, and have no quotes
_WITH_ATTRIBUTES = ("graphml", "gml", "gexf", "node-link", "cytoscape", "dot", "dicts")


def graph_file(case: Case) -> None:
    library = case.pick("writer", {"networkx": 3, "igraph": 2})
    form = case.pick("format", _NETWORKX_FORMATS if library == "networkx" else _IGRAPH_FORMATS)
    styles = cells.WORDS + (["from 0", "from 1", "sparse"] if library == "networkx" else [])
    if form not in _LISTS:
        styles += ["spaces", "accents"] if form != "gml" else ["spaces"]
    drawn = make_ends(case, case.size("rows", range(6, 50), {200: 0.03, 1000: 0.01, 20_000: 0.0005}), styles)
    ends = list({frozenset(pair): pair for pair in drawn if pair[0] != pair[1]}.values())

    attributes = []
    weights = [1] * len(ends)
    if form != "adjlist" and case.happens("weighted", 0.85):
        weights = cells.make_weights(case, len(ends))
        name = "weight"
        if form in _WITH_ATTRIBUTES and case.happens("weight has another name", 0.4):
            name = case.pick("weight name", [*vocabulary.PLAIN_WEIGHTS[:4], "value", "duration", "km", "latency"])
        attributes.append(Column(name, weights))
    if form in _WITH_ATTRIBUTES and case.happens("other attributes", 0.4):
        name, values = case.random.choice([("year", range(1990, 2024)), ("category", [1, 2, 3]), ("kind", "ab")])
        case.note("other", name)
        if not attributes and name != "kind":
            case.doubts.append("no attribute is a weight, but one holds numbers")
        attributes.insert(
            case.random.randint(0, len(attributes)), Column(name, case.random.choices(values, k=len(ends)))
        )

    case.edges = [(*pair, weight) for pair, weight in zip(ends, weights, strict=True)]
    if form not in _LISTS and isinstance(ends[0][0], str) and case.happens("a lone vertex", 0.3):
        case.lone_vertices = ["island"]
    (_save_with_networkx if library == "networkx" else _save_with_igraph)(case, form, attributes)


def _save_with_networkx(case: Case, form: str, attributes: list[Column]) -> None:
    graph = nx.DiGraph() if case.happens("directed", 0.2) else nx.Graph()
    for row, (source, target, _) in enumerate(case.edges):
        graph.add_edge(source, target, **{column.name: column.cells[row] for column in attributes})
    graph.add_nodes_from(case.lone_vertices)
    if form == "node-link":
        data = nx.node_link_data(graph, edges=case.pick("edges key", ["links", "edges"]))
        case.name_file("json").write_text(json.dumps(data, indent=case.random.choice([None, 2])))
    elif form == "cytoscape":
        case.name_file(case.random.choice(["cyjs", "json"])).write_text(json.dumps(nx.cytoscape_data(graph)))
    elif form == "dicts":
        nx.write_edgelist(graph, case.name_file("edgelist"))
    elif form == "edgelist":
        nx.write_weighted_edgelist(graph, case.name_file("txt"))
    else:
        getattr(nx, f"write_{form}")(graph, case.name_file("net" if form == "pajek" else form))


def _save_with_igraph(case: Case, form: str, attributes: list[Column]) -> None:
    graph = igraph.Graph.TupleList([edge[:2] for edge in case.edges])
    graph.add_vertices(case.lone_vertices)
    for column in attributes:
        graph.es[column.name] = column.cells
    if form == "pajek":
        graph.vs["id"] = graph.vs["name"]
    path = str(case.name_file("net" if form == "pajek" else form))
    with warnings.catch_warnings(action="ignore"):
        if form in ("lgl", "ncol"):
            graph.write(path, form, weights="weight" if attributes else None)
        else:
            graph.write(path, form)
