"""JSON Lines, arrays of records, node-link JSON and Cytoscape's."""

import gzip
import json
import random

import duckdb
import networkx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import oracle
import streammst
from helpers import cramped, forest_of, run, run_json, saved, solved
from oracle import edges_of, random_edges
from streammst import InputError, MemoryCapError, StreamMSTWarning

WORDS = ["Köln", 'a"b', "[x],", "back\\slash/", "😀\t", "{:}"]
NAMES = [f"{word} {i}" for i, word in enumerate(WORDS * 10)]
EDGES = [(NAMES[u], NAMES[v], w / 4) for (u, v), w in oracle.simple_graph(random_edges(0, 60, 200, 40))[1].items()]
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "km"])


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def by_duckdb(options):
    with duckdb.connect() as connection:
        connection.from_df(FRAME).query("edges", f"COPY edges TO 'graph' (FORMAT json{options})")


TABLES = {
    "pandas lines": lambda: FRAME.to_json("graph", orient="records", lines=True),
    **{
        f"pandas {orient}": lambda orient=orient: FRAME.to_json("graph", orient=orient, indent=1)
        for orient in ("records", "columns", "index", "split", "table", "values")
    },
    "polars lines": lambda: pl.from_pandas(FRAME).write_ndjson("graph"),
    "polars array": lambda: pl.from_pandas(FRAME).write_json("graph"),
    "duckdb lines": lambda: by_duckdb(""),
    "duckdb array": lambda: by_duckdb(", ARRAY true"),
    "lists": lambda: saved(json.dumps(FRAME.to_dict("list")), "graph"),
    "lines of arrays": lambda: saved(lines(EDGES), "graph"),
    "nested": lambda: saved(lines({"to": v, "about": {"km": w, "tags": []}, "from": u} for u, v, w in EDGES), "graph"),
    "wrapped": lambda: saved(json.dumps({"count": 3, "rows": FRAME.to_dict("records")}), "graph"),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_as_the_libraries_write_them(name):
    TABLES[name]()
    with cramped(share=1 << 16, block_rows=256):
        assert edges_of(streammst.solve("graph")) == oracle.forest(EDGES)


def network():
    graph = networkx.Graph(name="roads")
    graph.add_node("alone")
    graph.add_weighted_edges_from(EDGES)
    return graph


def d3(key):
    names = [*NAMES, "alone"]
    links = [{"source": names.index(u), "target": names.index(v), "value": w} for u, v, w in EDGES]
    return {"links": links, "nodes": [{key: name, "group": 1} for name in names]}


def elements():
    parts = networkx.cytoscape_data(network())["elements"]
    return random.Random(0).sample(parts["nodes"] + parts["edges"], len(parts["nodes"] + parts["edges"]))


GRAPHS = {
    "links": lambda: networkx.node_link_data(network(), edges="links"),
    "edges": lambda: networkx.node_link_data(networkx.MultiGraph(network()), edges="edges"),
    "d3 names": lambda: d3("name"),
    "d3 ids": lambda: d3("id"),
    "graphology": lambda: {
        "options": {"type": "mixed"},
        "nodes": [{"key": name, "attributes": {"x": 1}} for name in network()],
        "edges": [{"key": f"e{u}{v}", "source": u, "target": v, "attributes": {"weight": w}} for u, v, w in EDGES],
    },
    "plain lists": lambda: {"nodes": list(network()), "edges": [list(edge) for edge in EDGES]},
    "cytoscape": lambda: networkx.cytoscape_data(network()),
    "cytoscape in one list": lambda: {"elements": elements()},
}


@pytest.mark.parametrize("name", GRAPHS)
def test_graphs_from_a_file_and_from_a_dict(name):
    graph = GRAPHS[name]()
    with cramped(share=1 << 16, block_rows=256):
        forests = [solved(json.dumps(graph, indent=indent, ensure_ascii=not indent)) for indent in (None, 1)]
        forests.append(streammst.solve(graph))
    for forest in forests:
        assert edges_of(forest) == oracle.forest(EDGES)
        assert "alone" in forest.labels()


def graph_of(nodes, *ends):
    return {"nodes": nodes, "links": [{"source": u, "target": v} for u, v in ends]}


@pytest.mark.parametrize(
    ("graph", "edges", "vertices"),
    [
        (graph_of([{"id": 2}, {"id": 0}, {"id": 1}], (0, 1)), [(0, 1, 1)], 3),
        (graph_of([{"id": 70}, {"id": 50}, {"id": 60}], (0, 1)), [(50, 70, 1)], 3),
        (graph_of([{"id": 1}, {"id": 2}, {"id": "x"}], (1, 2.0)), [("1", "2", 1)], 3),
        (graph_of([{"x": 1}, {"x": 2}, {"x": 3}], (0, 2)), [(0, 2, 1)], 3),
        (graph_of([{"id": "a"}, {"id": "b"}], ({"id": "a", "x": 0.5}, {"id": "b", "x": 1.5})), [("a", "b", 1)], 2),
        (graph_of([{"id": [0, 1]}, {"id": [0, 2]}], ([0, 1], [0, 2])), [("(0, 1)", "(0, 2)", 1)], 2),
        ({"graph": {"nodes": {"a": {}, "c": {}}, "edges": [{"source": "a", "target": "b"}]}}, [("a", "b", 1)], 3),
        (
            {"nodes": [{"id": 1, "label": "a"}, {"id": 2, "label": "b"}], "edges": [{"from": 1, "to": 2}]},
            [("a", "b", 1)],
            2,
        ),
        (
            [{"data": {"id": "c"}}, {"data": {"id": "e", "source": "a", "target": "b", "weight": "3"}}],
            [("a", "b", 3)],
            3,
        ),
        ({"edges": [{"u": 1, "v": 2, "cost": 5}]}, [(1, 2, 5)], 2),
        (graph_of([{"id": 1}]), [], 1),
    ],
)
def test_small_graphs(graph, edges, vertices):
    forest = solved(json.dumps(graph))
    assert (edges_of(forest), forest.vertices) == (edges, vertices)


def test_names_that_repeat_give_way_to_positions():
    with pytest.warns(StreamMSTWarning, match="labelled by their positions"):
        assert forest_of(json.dumps(graph_of([{"name": "a"}, {"name": "a"}], (0, 1)))) == [(0, 1, 1)]


@pytest.mark.parametrize("as_list", [True, False])
def test_points(as_list):
    points = np.random.default_rng(0).normal(size=(40, 3)).tolist()
    cells = [
        {"year": 1990 + i, "embedding": p} if as_list else dict(zip("xyz", p, strict=True))
        for i, p in enumerate(points)
    ]
    with cramped(share=1 << 16, block_rows=256):
        found = forest_of(
            lines({"id": name} | own for name, own in zip(NAMES, cells, strict=False)), metric="euclidean"
        )
    expected = oracle.forest(oracle.all_pairs("euclidean", points, NAMES[:40]))
    assert [edge[:2] for edge in found] == [edge[:2] for edge in expected]


def test_types_may_change_after_the_first_records():
    edges = [(i, i + 1, i) for i in range(3000)] + [("x", 0, 0.5)]
    found = forest_of(lines({"source": u, "target": v, "weight": w} for u, v, w in edges))
    assert found == oracle.forest([(str(u), str(v), w) for u, v, w in edges])


def test_a_bad_record_can_be_skipped():
    content = '{"u":1,"v":2,"weight":3}\n{"u":1,"v":3,"weight":null}\n{"v":4,"weight":1}\n'
    with pytest.warns(StreamMSTWarning, match="skipped 2 .*record 2"):
        assert forest_of(content, on_bad_line="skip") == [(1, 2, 3)]


def test_a_compressed_pipe_streams_inside_the_cap():
    text = "".join(f'{{"source":{i},"target":{i + 1},"weight":2}}\n' for i in range(200_000))
    with open(saved(gzip.compress(text.encode(), 1)), "rb") as file:
        assert run_json("solve", "-", "--memory", "100M", stdin=file)["total_weight"] == 400_000


def test_a_table_that_is_read_whole_names_a_cap_that_works():
    count = 100_000
    pd.DataFrame({"source": range(count), "target": range(1, count + 1), "weight": 0.5}).to_json("table.json")
    with pytest.raises(MemoryCapError, match="read whole"):
        streammst.solve("table.json", memory="40M")
    cap = run("solve", "table.json", "--memory", "100M", status=4).stderr.split("--memory ")[1].split()[0]
    assert run_json("solve", "table.json", "--memory", cap)["tree_edges"] == count


def test_only_what_python_accepts_as_json_is_read():
    text = json.dumps(
        {"nodes": [{"id": "a\n"}, {"id": "é"}], "links": [{"source": "é", "target": "b", "k": [True, {}]}]}
    )
    for place in range(len(text)):
        damaged = text[:place] + text[place + 1 :]
        try:
            json.loads(damaged)
        except ValueError:
            with pytest.raises(InputError):
                solved(damaged, format="json")


EDGE = '{"source":1,"target":2,"weight":3}\n'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (EDGE * 2 + '{"source":1,"tar', "line 3.*truncated"),
        (EDGE * 2 + '{"source":1,,}\n', "line 3.*not valid JSON"),
        (EDGE * 2 + '{"source":1,"target":2}\n', "record 3.*weight is missing"),
        (EDGE * 2 + '{"source":1,"target":2,"weight":NaN}\n', "record 3.*weight"),
        (EDGE * 2 + '{"source":[1],"target":2,"weight":1}\n', "record 3.*array"),
        (EDGE * 2 + "[1,2,3]\n", "record 3.*same kind"),
        (EDGE.encode() + b'{"source":"\xe9"}', "line 2.*--encoding"),
        ('{"source":1,"target":2}\n' * 50_000 + EDGE, "'weight' is not in the first records"),
        ("[" * 100_000, "limit of 64"),
        ('{"a":' * 100_000, "limit of 64"),
        ('{"nodes":[],"links":[\n{"source":1,"target":2,"weight":"far"}]}', "line 2.*not a number"),
        (lines([graph_of([{"id": 1}], (1, 1))] * 2), "several graphs"),
        (json.dumps(graph_of([{"id": "a"}], (0, 5))), "not among its vertices"),
        (json.dumps(graph_of([{"city": "a"}], ("a", "b"))), "nodes have no 'id'"),
        ('{"nodes":[{"id":1}],"roads":[{"source":1,"target":2}]}', "no list of 'links'"),
        ('{"towns":[{"a":1,"b":2}],"roads":[{"source":1,"target":2}]}', "both 'towns' and 'roads'"),
        ('{"a":{"b":1},"b":{"a":1}}', "pass the dict"),
        (json.dumps(networkx.adjacency_data(networkx.path_graph(2))), "adjacency JSON"),
        ('[{"numberVerification":[]}]', "CX"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_cannot_be_read_says_why(content, message):
    with pytest.raises(InputError, match=message):
        solved(content)


def test_a_view_of_edges_is_a_mapping_but_no_node_link_data():
    graph = networkx.path_graph(4)
    assert streammst.solve(graph.edges).total_weight == 3
