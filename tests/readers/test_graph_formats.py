"""GraphML, GML, Pajek, SIF and adjacency lists."""

import igraph
import networkx
import pytest

import oracle
import streammst
from helpers import cramped, forest_of, solved
from oracle import edges_of, random_edges
from streammst import InputError, StreamMSTWarning

NAMES = [f"{word} {i}" for i, word in enumerate(["Köln", "a&b", "[x]", "<y>", "*z", "#"] * 10)]
EDGES = [(NAMES[u], NAMES[v], w / 4) for (u, v), w in oracle.simple_graph(random_edges(0, 60, 200, 40))[1].items()]


def by_networkx(write):
    graph = networkx.Graph()
    graph.add_node("alone")
    graph.add_weighted_edges_from(EDGES)
    write(graph, "graph")


def by_igraph(kind):
    graph = igraph.Graph.TupleList(EDGES, weights=True)
    graph.add_vertex("alone")
    graph.write("graph", kind)


@pytest.mark.parametrize(
    ("save", "kind"),
    [(by_networkx, getattr(networkx, f"write_{kind}")) for kind in ("graphml", "gml", "pajek")]
    + [(by_igraph, kind) for kind in ("graphml", "gml")],
)
def test_what_the_libraries_write(save, kind):
    save(kind)
    with cramped():
        forest = streammst.solve("graph")
    assert edges_of(forest) == oracle.forest(EDGES)
    assert "alone" in forest.labels()


def graphml(body, keys=""):
    return f'<?xml version="1.0"?>\n<graphml>{keys}<graph>\n{body}\n</graph></graphml>'


KM = '<key id="k" for="edge" attr.name="km"><default>7</default></key>'
PATH = [(1, 2, 1), (1, 3, 1), (3, 4, 1)]


@pytest.mark.parametrize(
    ("name", "content", "edges", "vertices"),
    [
        ("g.adjlist", "1 2 3\n3 4\n9\n", PATH, 5),
        ("g.txt", "1: 2, 3\n3: 4\n9:\n", PATH, 5),
        ("g.txt", "1 2 3\n2\n3 4\n4\n", PATH, 4),
        ("g.sif", "1 pp 2 3\n3 pd 4\n9\n", PATH, 5),
        ("g.sif", "a b\tbinds to\tc d\n", [("a b", "c d", 1)], 2),
        ("g", "% note\n*Vertices 5\n*Arcslist\n1 2 3\n*Edges\n3 4\n", PATH, 5),
        ("g", '*Network x\n*Vertices 2\n1 "a b" 0.1\n2 c\n*Arcs :1 "r"\n2 1 2.5 c Red\n', [("a b", "c", 2.5)], 2),
        (
            "g",
            "*Vertices 3\n*Matrix\n0 4 0\n4 0 2\n0 2 0\n*Partition p\n*Vertices 3\n1\n1\n2\n",
            [(2, 3, 2), (1, 2, 4)],
            3,
        ),
        (
            "g",
            'graph[edge[source 5 target 9 value 2 graphics[value 8]]node[id 5 note "a\n]"]node[id 9]]',
            [(5, 9, 2)],
            2,
        ),
        ("g", graphml('<edge source="a" target="b"/><node id="c"/>', KM), [("a", "b", 7)], 3),
        ("g", graphml('<edge source="é" target="b"/>').encode("utf-16"), [("b", "é", 1)], 2),
    ],
)
def test_small_files(name, content, edges, vertices):
    with cramped(block_rows=4):
        forest = solved(content, name)
    assert (edges_of(forest), forest.vertices) == (edges, vertices)


def test_names_that_repeat_give_way_to_ids():
    with pytest.warns(StreamMSTWarning, match="labelled by their ids"):
        assert forest_of('*Vertices 2\n1 "Ely"\n2 "Ely"\n*Edges\n1 2 3\n') == [(1, 2, 3)]


def test_a_hub_may_have_a_line_of_any_length():
    assert solved("0 " + " ".join(map(str, range(1, 300_000))), "star.adjlist").tree_edges == 299_999


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE graphml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "never expanded"),
        ('<!DOCTYPE graphml SYSTEM "absent.dtd"><graphml>&b;</graphml>', "never expanded"),
        (graphml("<a>" * 100), "line 3.*limit of 64"),
        (graphml('<node id="a"/>')[:-12], "truncated"),
        (graphml('<edge source="a"/>'), "line 3.*empty"),
        (graphml('<edge source="a" target="b"><data key="k">far</data></edge>', KM.replace("km", "weight")), "line 3"),
        (graphml("<hyperedge/>"), "hyperedge"),
        ("graph [ " + "a [ " * 100, "limit of 64"),
        ("graph [ node [ id 1 ]", "truncated"),
        ("graph [\nedge [ source 1 ] ]", "line 2.*no target"),
        ("graph [ node [ id 1 ] ] graph [ ]", "several graphs"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3.*1..2"),
        ("*Vertices 2\n*Edges\n1\n", "line 3.*two vertices"),
        ("*Vertices 2\n*Matrix\n0 1\n", "truncated"),
        ("#x\n# GMT now\n# \n1 1\n2 {}\n", "multi-line"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_says_why(content, message):
    with pytest.raises(InputError, match=message):
        solved(content)
