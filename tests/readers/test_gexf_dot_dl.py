"""GEXF, DOT and UCINET's DL, and the containers that are refused by name."""

import pickle
import sqlite3
from contextlib import closing

import igraph
import networkx
import pytest

import oracle
import streammst
from helpers import cramped, forest_of, saved, solved
from oracle import edges_of, random_edges
from streammst import InputError

NAMES = [f"{word} {i}" for i, word in enumerate(["Köln", 'a&"b', "[x];", "<y>", "//z--", "#"] * 10)]
EDGES = [(NAMES[u], NAMES[v], w / 4) for (u, v), w in oracle.simple_graph(random_edges(0, 60, 200, 40))[1].items()]


def gexf_by_networkx(kind, weight, version):
    graph = kind()
    graph.add_node("alone")
    graph.add_weighted_edges_from(EDGES, weight)
    networkx.write_gexf(graph, "graph", version=version)


def dot_by_igraph():
    graph = igraph.Graph.TupleList(EDGES, weights=True)
    graph.add_vertex("alone")
    graph.write_dot("graph")


@pytest.mark.parametrize(
    ("save", "arguments"),
    [
        (gexf_by_networkx, (networkx.Graph, "weight", "1.2draft")),
        (gexf_by_networkx, (networkx.MultiDiGraph, "span", "1.1draft")),
        (dot_by_igraph, ()),
    ],
)
def test_what_the_libraries_write(save, arguments):
    save(*arguments)
    with cramped(share=1 << 16, block_rows=64):
        forest = streammst.solve("graph")
    assert edges_of(forest) == oracle.forest(EDGES)
    assert "alone" in forest.labels()


def test_gephi_lists_its_nodes_in_any_order():
    graph = networkx.Graph()
    graph.add_nodes_from((i * 7 % 60, {"label": NAMES[i * 7 % 60]}) for i in range(60))
    graph.add_weighted_edges_from((NAMES.index(u), NAMES.index(v), w) for u, v, w in EDGES)
    networkx.write_gexf(graph, "graph")
    with cramped(share=1 << 16, block_rows=16):
        assert edges_of(streammst.solve("graph")) == oracle.forest(EDGES)


def test_dl_matches_labels_in_either_case():
    text = "dl n=3\nformat = fullmatrix\nlabels embedded\ndata:\nann bo cy\nAnn 0 2 0\nbo 2 0 3\nCy 0 3 0\n"
    assert forest_of(text) == [("Ann", "bo", 2), ("Cy", "bo", 3)]


def gexf(edges, declarations=""):
    nodes = '<nodes><node id="0" label="a"/><node id="1" label="b"/><node id="2" label="c"/></nodes>'
    return f"<gexf><graph>{declarations}{nodes}\n<edges>{edges}</edges></graph></gexf>"


def gexf_edge(*values):
    return f'<edge source="0" target="1"><attvalues>{"".join(f"<attvalue {v}/>" for v in values)}</attvalues></edge>'


KM = '<attributes class="edge"><attribute id="0" title="km"><default>7</default></attribute></attributes>'
AB = [("a", "b", 2)]
ABC = [("a", "b", 2), ("b", "c", 3)]


@pytest.mark.parametrize(
    ("content", "edges", "vertices"),
    [
        (gexf(gexf_edge('for="0" value="2"') + '<edge source="1" target="2"/>', KM), [*AB, ("b", "c", 7)], 3),
        ("graph{a--b--c[len=2];d}", [*AB, ("b", "c", 2)], 4),
        ('/* x\ny */ // z\n# 1\nstrict DiGraph "g h"\n{ a:p:n -> "b":s [label="2", penwidth=9] }', AB, 2),
        ("graph { edge [weight=3]; { edge [weight=2] a -- b } b -- c }", ABC, 3),
        ("graph { a -- {b c} [weight=2] }", [*AB, ("a", "c", 2)], 3),
        ("graph { subgraph s {a} subgraph s {c} subgraph s {} -- b [weight=2]; d -- {} }", [*AB, ("b", "c", 2)], 4),
        ('graph { rankdir=LR; node [width=4]; "a" -- b [color=red][weight=2; label=9] }', AB, 2),
        ('graph { "x\\"" + "y\\\nz" -- <<b>\n1</b>> [weight=-1e-3] }', [("<b>\n1</b>", 'x"yz', -0.001)], 2),
        ("graph { 1 [label=a] 2 [label=b] 1 -- 2 [weight=2] }", AB, 2),
        ("graph { a -- b [penwidth=3] }", [("a", "b", 1)], 2),
        ("graph {\ra -- b [weight=2] // c\r}\r", AB, 2),
        ("dl n=4 format=edgelist1\nlabels:\na, b\nc,d\ndata:\n1 2 2\n2 3 3\n", ABC, 4),
        ('DL N = 3\r\nFORMAT = EL1\r\nLABELS EMBEDDED\r\nDATA:\r\n"a" b 2\r\nc\r\n', AB, 3),
        ("dl n=5, format=nodelist1\ndata:\n1 2 3\n4\n", [(1, 2, 1), (1, 3, 1)], 5),
        ("dl n=3 format=nodelist1 labels embedded:\ndata:\na b\nc\n", [("a", "b", 1)], 3),
        ("DL N=3\nData:\n0 2 0\n2 0\n3\n0 3 0\n", [(1, 2, 2), (2, 3, 3)], 3),
        ("dl n=3\nlabels embedded\ndata:\na b c\na 0 2 0\nb 2 0 3\nc 0 3 0\n", ABC, 3),
        (
            'DL\nN=3\nFORMAT = FULLMATRIX DIAGONAL ABSENT\nROW LABELS:\n"a"\n"b"\n"c"\nCOLUMN LABELS:\na\nb\nc\n'
            "LEVEL LABELS:\nPage 1\nDATA:\n2 0\n2 3\n0 3\n",
            ABC,
            3,
        ),
        ("dl n=3 format=lowerhalf labels: a b c data:\n0\n2 0\n0 3 0\n", ABC, 3),
        ("dl n=3 format=upperhalf diagonal=absent labels: a b c data:\n2 0\n3\n", ABC, 3),
        ("dl nr=2 nc=1 row labels: a c col labels: b data:\n2\n3\n", ABC, 3),
        ("dl nr=2 nc=2 format=edgelist2 data:\n1 1 5\n", [(1, 3, 5)], 4),
    ],
)
def test_small_files(content, edges, vertices):
    with cramped(block_rows=4):
        forest = solved(content)
    assert (edges_of(forest), forest.vertices) == (edges, vertices)


def test_another_attribute_can_be_asked_for():
    assert forest_of("graph { a -- b [weight=9, penwidth=2] }", weight="penwidth") == AB


def test_a_large_subgraph_is_read_unless_it_is_an_end():
    body = "".join(f"{'x' * 2000}{i};\n" for i in range(3000))
    assert solved(f"graph {{ {{ {body} }} a -- {{b}} }}").vertices == 3002
    with pytest.raises(InputError, match="too large to be an end"):
        solved(f"graph {{ a -- {{ {body} }} }}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gexf("")[:-9], "truncated"),
        (gexf(gexf_edge('for="weight" value="1" start="1"', 'for="weight" value="2" start="2"')), "line 2.*over time"),
        ("graph {\na -- b\n", "line 2.*truncated"),
        ("graph {\na -- ;\n}", "line 2.*not valid DOT"),
        ("graph {\nward-1 -- c\n}", "line 2.*not valid DOT"),
        ('graph {\n"a -- b }', "line 2.*not closed"),
        ("graph {\na -- b [weight=far] }", "line 2.*not a number"),
        ("graph {} graph {}", "second graph"),
        ("graph " + "{" * 100_000, "limit of 64"),
        ("dl n=2 format=edgelist1\ndata:\n1 3\n", "line 3.*1..2"),
        ("dl n=2 data:\n0 1 1\n", "truncated"),
        ("dl n=2 nm=2 data:\n", "2 matrices"),
        ("dl n=2 format=blockmatrix data:\n", "'blockmatrix' is not read"),
        ("dl n=3 labels: a b data:\n", "lists 2 labels"),
        ("dl n=2 labels embedded data:\na b\nb 0 1\na 1 0\n", "labelled differently"),
        ("*Vertices 2\n*Edges\n1 2 Inf\n", "line 3.*not finite"),
        ("*Vertices 2\n*Edges\n1 2 NA\n", "line 3.*weight"),
        ("nodedef>name VARCHAR\na\n", "GDF"),
        ('<?xml version="1.0"?>\n<kml xmlns="x">', "KML"),
        ('<graph label="a" xmlns="http://www.cs.rpi.edu/XGMML">', "XGMML"),
        ("<network>\n <link>\n</link></network>", "XML or HTML"),
        ("((a:1,b:2):1,c:3);\n", "Newick"),
        ("((a,b),c);\n", "Newick"),
        ("@r1\nACGT\n+\nIIII\n", "FASTQ"),
        ("##fileformat=VCFv4.2\n", "VCF"),
        ("@HD\tVN:1.6\n", "SAM"),
        ("H\tVN:Z:1.0\n", "GFA"),
        (b"X\n\0\0\0\3\0\4\3\1\0\3\5\0", "RDS"),
        (pickle.dumps({"a": 1}), "pickle"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_cannot_be_read_says_why(content, message):
    with pytest.raises(InputError, match=message):
        solved(content)


def test_a_database_is_refused_by_name():
    with closing(sqlite3.connect("graph.db")) as connection:
        connection.execute("CREATE TABLE edges (u, v)")
    with pytest.raises(InputError, match="SQLite"):
        streammst.solve("graph.db")


@pytest.mark.parametrize("content", ["graph theory 2\n", "dl n 2\n", "<a> <b> 2\n", "@a @b 2\n", "[a] [b] 2\n"])
def test_an_edge_list_is_not_taken_for_a_container(content):
    assert streammst.solve(saved(content)).total_weight == 2
