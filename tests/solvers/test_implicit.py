import itertools

import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped


def lattice(side):
    def neighbors(cell):
        x, y = cell
        for other in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)):
            if min(other) >= 0 and max(other) < side:
                yield other, (x + other[0]) * 7919 % 101 + (y + other[1]) * 104_729 % 97

    return neighbors


@given(edges=oracle.graphs().filter(len), maximum=st.booleans())
def test_it_finds_a_best_tree_of_the_starts_component(edges, maximum):
    lists = {}
    for source, target, weight in edges:
        lists.setdefault(source, []).append((target, weight))
        lists.setdefault(target, []).append((source, weight))
    with cramped():
        found = list(streammst.solve_implicit(lists.get, edges[0][0], maximum=maximum, error_rate=1e-12))
    reached = {edges[0][0], *(child for _, child, _ in found)}
    assert len(reached) == len(found) + 1
    assert all(other in reached for vertex in reached for other, _ in lists[vertex])
    best = oracle.forest([edge for edge in edges if edge[0] in reached], maximum)
    assert sorted(weight for *_, weight in found) == sorted(weight for *_, weight in best)


def test_tuple_labels_a_growing_filter_and_a_summary():
    tree = streammst.solve_implicit(lattice(150), (0, 0), memory="32M")
    found, facts = list(tree), tree.summary()
    assert facts["tree_edges"] == len(found)
    assert facts["total_weight"] == sum(weight for *_, weight in found)
    assert facts["filter_stages"] == 5
    assert abs(150 * 150 - facts["vertices"] - facts["expected_skipped"]) < 4 * facts["skipped_stddev"]
    assert not tree.exact


def test_edges_come_as_they_are_found_even_in_an_endless_graph():
    tree = streammst.solve_implicit(lambda n: [(n + 1, 1), (n - 1, 2)], 0)
    assert list(itertools.islice(tree, 3)) == [(0, 1, 1), (1, 2, 1), (2, 3, 1)]
    tree.close()
    assert tree.summary()["tree_edges"] == 3


@pytest.mark.parametrize("pair", [("b", float("nan")), ("b", "3"), "bad", ("b", None), ("b", 2**64)])
def test_a_bad_pair_is_named(pair):
    with pytest.raises(streammst.InputError, match=r"neighbors.*a.*gave"):
        list(streammst.solve_implicit(lambda _: [pair], "a"))
