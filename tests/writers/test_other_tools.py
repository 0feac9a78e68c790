"""Newick, GraphML and Arrow, as the programs that they are meant for read them."""

import itertools
from pathlib import Path

import dendropy
import duckdb
import igraph
import networkx
import numpy as np
import polars
import pyarrow.feather
import pytest
from Bio import Phylo
from hypothesis import given, strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

import oracle
import streammst
from helpers import cramped
from oracle import edges_of

AWKWARD = st.text("ab1-.|/+_ ()[]:;,'\"=é<&>\t", min_size=1, max_size=5)


# DendroPy takes a label of one punctuation mark for that mark, even in quotes. Biopython drops a leading quote.
@given(
    names=st.lists(
        AWKWARD.filter(lambda name: name not in "():;," and name[0] != "'"), min_size=2, max_size=9, unique=True
    ),
    seed=st.integers(0, 99),
)
def test_newick_has_the_names_and_scipys_heights(names, seed):
    pairs = list(itertools.combinations(range(len(names)), 2))
    distances = np.random.default_rng(seed).integers(0, 30, len(pairs)) / 7
    heights = squareform(hierarchy.cophenet(hierarchy.single(distances)))
    with cramped():
        streammst.solve(
            [(names[i], names[j], d) for (i, j), d in zip(pairs, distances, strict=True)], "t.nwk", force=True
        )
    bio = Phylo.read("t.nwk", "newick")
    leaves = {leaf.name: leaf for leaf in bio.get_terminals()}
    taxa = dendropy.TaxonNamespace(is_case_sensitive=True)
    other = dendropy.Tree.get(path="t.nwk", schema="newick", taxon_namespace=taxa, case_sensitive_taxon_labels=True)
    between = other.phylogenetic_distance_matrix()
    assert sorted(leaves) == sorted(taxa.labels()) == sorted(names)
    for i, j in pairs:
        assert bio.distance(leaves[names[i]], leaves[names[j]]) == pytest.approx(2 * heights[i, j])
        assert between(taxa.get_taxon(names[i]), taxa.get_taxon(names[j])) == pytest.approx(2 * heights[i, j])


def test_newick_quotes_only_what_needs_it():
    streammst.solve([("ward-1", "A/b|2.1", 1), ("ward-1", "ward_2", 2)], "t.nwk")
    assert Path("t.nwk").read_text() == "((A/b|2.1:1,ward-1:1):1,'ward_2':2);\n"


def test_newick_has_a_tree_for_each_component():
    streammst.solve([(1, 2, 3), (2, 3, 5), (7, 8, 1), (9, 9, 1)], "t.nwk")
    trees = [sorted(leaf.name for leaf in tree.get_terminals()) for tree in Phylo.parse("t.nwk", "newick")]
    assert sorted(trees) == [["1", "2", "3"], ["7", "8"], ["9"]]


def test_newick_of_a_path_of_a_million():
    steps = np.arange(10**6)
    streammst.solve((steps, steps + 1, steps + 1), "t.nwk", memory="64M")
    text = Path("t.nwk").read_text()
    assert text.count("(") == text.count(")") == text.count(",") == 10**6
    assert "(0:1,1:1):1,2:2)" in text
    assert float(text.rpartition(",1000000:")[2].rstrip(");\n")) == 10**6


@given(
    edges=oracle.graphs(
        labels=[oracle.LABELS[0], AWKWARD], weights=[st.integers(-5, 2**40), st.floats(-9, 9, allow_subnormal=False)]
    )
)
def test_graphml(edges):
    with cramped():
        forest = streammst.solve(edges, "t.graphml", force=True)
    labels, expected = [*map(str, forest.labels())], {frozenset(map(str, e[:2])): e[2] for e in oracle.forest(edges)}
    read = networkx.read_graphml("t.graphml")
    assert list(read) == labels
    assert {frozenset(ends): weight for *ends, weight in read.edges(data="weight")} == expected
    other = igraph.Graph.Read_GraphML("t.graphml")
    assert (other.vcount(), other.is_directed()) == (len(labels), False)
    assert {frozenset(labels[end] for end in edge.tuple): edge["weight"] for edge in other.es} == expected


def test_a_label_that_xml_cannot_hold_is_refused():
    with pytest.raises(streammst.UsageError, match="XML"):
        streammst.solve([("a\x01", "b")], "t.graphml")
    assert not Path("t.graphml").exists()


@pytest.mark.parametrize("edges", [[("007", "=1", 0.5), ("007", "é", 2.0)], oracle.random_edges(0, 50, 99), []])
def test_arrow_and_igraph(edges):
    with cramped():
        forest = streammst.solve(edges, "t.arrow")
        forest.write("t.feather")
        expected = edges_of(forest)
        for table in (
            forest.to_arrow(),
            pyarrow.feather.read_table("t.arrow"),
            pyarrow.feather.read_table("t.feather"),
        ):
            assert [tuple(row.values()) for row in table.to_pylist()] == expected
        assert polars.DataFrame(forest).rows() == duckdb.sql("select * from forest").fetchall() == expected
    graph = forest.to_igraph()
    assert [(edge.source_vertex["name"], edge.target_vertex["name"], edge["weight"]) for edge in graph.es] == expected
