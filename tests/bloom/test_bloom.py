import math
import sys

import mmh3
import numpy as np
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped
from oracle import edges_of, graphs
from streammst import AdaptiveBloomFilter, BloomFilter, expected_skips, filter_size
from streammst._edges import checksum

pytestmark = pytest.mark.filterwarnings("ignore:this forest is approximate")

PAPER = [
    (814_817, 1356.38, 36.73),
    (1_619_565, 2696.01, 51.78),  # printed as 2696.10
    (2_396_625, 3989.55, 62.99),
    (3_212_885, 5348.34, 72.93),
    (4_000_236, 6659.00, 81.37),
    (5_101_912, 8492.91, 91.90),
    (6_109_280, 10169.83, 100.56),
    (7_081_825, 11788.78, 108.27),
    (8_291_108, 13801.82, 117.15),
    (9_289_165, 15463.24, 124.00),
]


@pytest.mark.parametrize(("vertices", "mean", "stddev"), PAPER)
def test_the_formulas_give_the_papers_table(vertices, mean, stddev):
    assert filter_size(vertices).hashes == 7
    assert expected_skips(vertices, *filter_size(vertices)) == pytest.approx((mean, stddev), abs=0.011)


@given(data=st.binary(max_size=100), seed=st.integers(0, 2**32 - 1))
def test_the_compiled_hash_is_mmh3(data, seed):
    assert checksum(np.frombuffer(data, np.uint8), seed) == mmh3.hash64(data, seed, signed=False)[0]


@given(numbers=st.lists(oracle.INT64, min_size=1), seed=st.integers(0, 2**32 - 1))
def test_kernels_and_mmh3_set_the_same_bits(numbers, seed):
    compiled, by_mmh3 = BloomFilter(5000, 5, seed=seed), BloomFilter(5000, 5, seed=seed)
    assert compiled.add_integers(numbers) == sum(map(by_mmh3.add, numbers))
    assert compiled._bits.stages[0].bits == by_mmh3._bits.stages[0].bits
    assert by_mmh3.may_contain_integers(numbers).all()


def test_arrays_of_labels_are_taken_exactly_or_refused():
    seen = streammst.BloomFilter(1000, 3)
    assert seen.add_integers([]) == 0
    assert seen.add_integers(np.array([2**63 - 1], np.uint64)) == 1
    assert seen.may_contain(2**63 - 1)
    for labels in (np.array([2**63], np.uint64), [1.5], ["7"], [2**70]):
        with pytest.raises(streammst.UsageError, match="64-bit integers"):
            seen.add_integers(labels)


def test_labels_of_different_types_differ_and_equal_ones_agree():
    seen = BloomFilter(10**5, 7)
    distinct = [1, "1", b"1", (1,), ((1,),), (1, 2), (2, 1), ("ab", "c"), ("a", "bc"), 1.5, None, 2**70, frozenset([1])]
    assert all(map(seen.add, distinct))
    assert all(map(seen.may_contain, [1.0, True, np.int32(1), (1.0, 2), float(2**70)]))
    with pytest.raises(streammst.UsageError, match="object"):
        seen.add(object())


@pytest.mark.parametrize("seed", [0, 1, 8])
@pytest.mark.parametrize("rate", [0.1, 0.01, 0.001])
def test_measured_rates_match_the_formulas(rate, seed):
    count, size = 200_000, filter_size(200_000, rate)
    seen = BloomFilter(*size, seed=seed)
    mean, stddev = expected_skips(count, *size)
    assert abs(count - seen.add_integers(np.arange(count)) - mean) < 4 * stddev
    measured = seen.may_contain_integers(np.arange(count, 6 * count)).mean()
    assert measured == pytest.approx(rate, rel=0.15)
    assert measured == pytest.approx(seen.error_rate, rel=0.15)


def test_the_adaptive_filter_holds_its_rate_from_a_thousand_to_ten_million():
    seen, count = AdaptiveBloomFilter(0.002, initial_items=1000), 10**7
    assert count - seen.add_integers(np.arange(count)) < 0.002 * count
    assert seen.may_contain_integers(np.arange(count, count + 10**6)).mean() < 0.002
    assert seen.nbytes <= 4 * filter_size(count, 0.01).bits / 8


def test_the_adaptive_filter_stops_growing_at_its_budget():
    seen = AdaptiveBloomFilter(0.01, max_bytes=20_000)
    seen.add_integers(np.arange(100_000))
    assert seen.nbytes <= 20_000
    assert seen.saturated
    assert seen.error_rate > 0.1


@pytest.fixture
def store():
    streammst.generate("rmat", "g.h5", scale=17, edges=600_000)
    return "g.h5"


@pytest.mark.parametrize("options", [{}, {"seed": 5}, {"adaptive": True}, {"bits": 700_000, "hashes": 3}])
def test_skipped_vertices_are_as_predicted(store, options):
    facts = streammst.solve(store, method="bloom", **options).summary()
    assert abs(facts["skipped_vertices"] - facts["expected_skipped"]) < 4 * facts["skipped_stddev"]
    assert facts["bitmap_bytes"] == facts["edges"] // 8 + 1
    assert not facts["exact"]
    if not options:
        assert 0 < facts["skipped_vertices"] < 0.002 * facts["vertices"]


def test_a_wrong_guess_is_reported_with_its_cost(store):
    with pytest.warns(streammst.StreamMSTWarning, match="approximate.*--repair"):
        facts = streammst.solve(store, method="bloom", expected_vertices=20_000).summary()
    assert facts["guess"]["ratio"] == 20_000 / facts["vertices"]
    assert facts["skipped_vertices"] > 20 * facts["guess"]["ideal_expected_skipped"]


@pytest.mark.filterwarnings("ignore:the adaptive filter")
def test_an_adaptive_filter_that_cannot_grow_warns_or_stops(store):
    with cramped(share=200_000, block_rows=4096):
        with pytest.warns(streammst.StreamMSTWarning, match="ended at an error rate of"):
            streammst.solve(store, method="bloom", adaptive=True)
        with pytest.raises(streammst.MemoryCapError, match="--max-error-rate"):
            streammst.solve(store, method="bloom", adaptive=True, max_error_rate=0.02)


@given(edges=graphs(labels=oracle.LABELS[:1]), seed=st.integers(0, 99))
def test_the_result_is_the_exact_forest_of_the_vertices_that_were_not_skipped(edges, seed):
    with cramped():
        forest = streammst.solve(edges, method="bloom", bits=40, hashes=2, seed=seed)
        found = edges_of(forest)
    reached = {end for edge in found for end in edge[:2]}
    assert found == oracle.forest([edge for edge in edges if {edge[0], edge[1]} <= reached])
    assert forest.skipped_vertices <= forest.vertices - len(reached)
    assert forest.exact <= (found == oracle.forest(edges))


# Where the paper's claims don't hold. docs/bloom-prim.md describes each.


def bloom_forest_without(vertex, edges):
    """Find a seed for which the filter skips just this vertex."""
    for seed in range(1000):
        forest = streammst.solve(edges, method="bloom", bits=4, hashes=1, seed=seed)
        found = edges_of(forest)
        if forest.skipped_vertices == 1 and found and all(vertex not in edge[:2] for edge in found):
            return found
    raise AssertionError("no seed skips it")


def test_a_skip_can_add_a_foreign_edge_and_raise_the_cost():
    edges = [(0, 1, 1), (1, 2, 1), (0, 2, 100)]
    assert oracle.forest(edges) == [(0, 1, 1), (1, 2, 1)]
    assert bloom_forest_without(1, edges) == [(0, 2, 100)]


def test_one_skip_can_lose_many_tree_edges():
    edges = [(0, 1, 1), (0, 2, 5), (2, 3, 1), (2, 4, 1)]
    assert bloom_forest_without(2, edges) == [(0, 1, 1)]


def test_the_queue_outweighs_the_filter_and_the_bitmap():
    facts = streammst.solve(streammst.generate("complete", vertices=100), method="bloom").summary()
    assert facts["queue_peak_bytes"] > 100 * (facts["filter_bytes"] + facts["bitmap_bytes"])


def test_six_hashes_do_not_give_the_papers_table():
    vertices, mean, _ = PAPER[0]
    assert not math.isclose(expected_skips(vertices, filter_size(vertices).bits, 6).mean, mean, rel_tol=0.05)


def test_the_last_three_baselines_are_larger_than_a_set():
    visited = set()
    for vertices, published in [(7_081_825, 536_871_776), (8_291_108, 536_871_776), (9_289_165, 1_073_743_552)]:
        visited.update(range(len(visited), vertices))
        assert published > 1.99 * sys.getsizeof(visited)


def test_the_start_vertex_and_every_component_are_covered():
    forest = streammst.solve([(0, 1, 1), (2, 3, 1)], method="bloom", error_rate=1e-9)
    assert edges_of(forest) == [(0, 1, 1), (2, 3, 1)]
