import random

import networkx
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped, saved

SQUARE = [("a", "b", 1), ("b", "c", 2), ("c", "d", 2), ("d", "a", 2), ("a", "c", 9), ("x", "y", 0.1234567)]
BEST = [("b", "a", 1), ("b", "c", 2), ("c", "d", 2), ("x", "y", 0.1234567)]


@given(edges=oracle.graphs(), seed=st.integers(0, 999), maximum=st.booleans(), sorts=st.booleans())
def test_a_spanning_forest_passes_exactly_if_its_weights_are_the_best(edges, seed, maximum, sorts):
    labels, weights = oracle.simple_graph(edges, "max" if maximum else "min")
    candidates, parts, tree = list(weights.items()), networkx.utils.UnionFind(), []
    random.Random(seed).shuffle(candidates)
    if sorts:  # Kruskal, with ties broken at random
        candidates.sort(key=lambda edge: edge[1], reverse=maximum)
    for (u, v), weight in candidates:
        if parts[u] != parts[v]:
            parts.union(u, v)
            tree.append((labels[v], labels[u], weight))
    with cramped():
        verdict = streammst.verify(edges, tree, maximum=maximum)
    is_best = sorted(w for *_, w in tree) == sorted(w for *_, w in oracle.forest(edges, maximum))
    assert (verdict.valid, verdict.problem) == ((True, None) if is_best else (False, "not minimum"))


@pytest.mark.parametrize(
    ("tree", "problem", "edge"),
    [
        (BEST[:3], "not spanning", ("x", "y")),
        ([], "not spanning", ("a", "b")),
        ([*BEST, ("a", "d", 2)], "cycle", ("c", "d")),
        ([*BEST, ("a", "b", 1)], "cycle", ("a", "b")),
        ([*BEST, ("a", "a", 1)], "cycle", ("a", "a")),
        ([*BEST, ("a", "x", 1)], "foreign edge", ("a", "x")),
        ([*BEST, ("y", "zzz", 1)], "foreign edge", ("y", "zzz")),
        ([*BEST, ("bb", "a", 1)], "foreign edge", ("a", "bb")),
        ([("a", "b", 0), *BEST[1:]], "wrong weight", ("a", "b")),
        ([BEST[0], ("a", "c", 9), *BEST[2:]], "not minimum", ("a", "d")),
    ],
)
def test_a_wrong_tree_is_refused_and_an_edge_named(tree, problem, edge):
    verdict = streammst.verify(SQUARE, tree)
    assert (bool(verdict), verdict.problem, verdict.edge) == (False, problem, edge)
    assert all(f"'{end}'" in verdict.message for end in edge)


@pytest.mark.parametrize("stranger", [5, -1, 10**12, "x"])
def test_a_stranger_among_integer_labels(stranger):
    verdict = streammst.verify([(0, 10), (10, 9)], [(0, 10), (9, stranger)])
    assert verdict.problem == "foreign edge"
    assert stranger in verdict.edge


@pytest.mark.filterwarnings("error::streammst.StreamMSTWarning")
def test_trees_from_other_tools():
    assert streammst.verify(SQUARE, saved("a b\nb c\nd a\nx y\n"))
    assert streammst.verify(SQUARE, saved("a b 1.0\nb c 2.0\nd a 2.0\nx y 0.123457\n"))
    assert streammst.verify(
        SQUARE, networkx.minimum_spanning_tree(networkx.Graph([(u, v, {"weight": w}) for u, v, w in SQUARE]))
    )
    assert streammst.verify(SQUARE, streammst.solve(SQUARE)).tree_edges == 4
