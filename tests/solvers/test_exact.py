"""Every exact method gives the oracle's very edges, in any memory and on any number of threads."""

import math
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped
from oracle import edges_of, graphs, random_edges

METHODS = [
    {"method": "kruskal"},
    {"method": "prim"},
    {"method": "bloom", "repair": True, "error_rate": 0.4},
    {"method": "bloom", "repair": True, "adaptive": True, "expected_vertices": 2, "error_rate": 0.9},
]


@pytest.mark.filterwarnings("ignore:.*filter")
@pytest.mark.parametrize("share", [None, 2048, 16], ids=["roomy", "spilling", "fully external"])
@given(edges=graphs(), maximum=st.booleans(), threads=st.integers(1, 4))
def test_all_methods_give_the_oracles_edges(share, edges, maximum, threads):
    expected = oracle.forest(edges, maximum)
    with cramped(share) if share else nullcontext():
        stored = streammst.ingest(edges, "g.h5", force=True, threads=threads, duplicates="max" if maximum else "min")
        for method in METHODS:
            forest = streammst.solve("g.h5", maximum=maximum, threads=threads, **method)
            assert edges_of(forest) == expected
            assert forest.exact
            assert forest.components == stored.vertices - len(expected)
            weights = [weight for *_, weight in expected]
            assert forest.total_weight == (math.fsum if "float" in stored.weight_type else sum)(weights)
            if share == 16 and forest.method == "kruskal":
                assert forest.summary()["fully_external"] == (stored.vertices > 3)


def shapes():
    side = 60
    grid = [(v, v + step, 1 + v * step % 7) for v in range(side * side - side) for step in (1, side)]
    yield "random", random_edges(1, 3000, 15_000, 10**6)
    yield "dense", random_edges(2, 500, 20_000)
    yield "ties", random_edges(3, 3000, 15_000, 1)
    yield "jumps", [(u, v, 1 << w % 60) for u, v, w in random_edges(4, 3000, 15_000)]
    yield "grid", grid
    yield "rising star", [(0, v, v) for v in range(1, 9000)]
    yield "falling star", [(4000, v, -v) for v in range(9000)]
    yield "path", [(v, v + 1, v % 5) for v in range(9000)]


@pytest.mark.parametrize("edges", [pytest.param(edges, id=name) for name, edges in shapes()])
@pytest.mark.parametrize("threads", [1, 3])
def test_larger_shapes_under_pressure(edges, threads):
    expected = oracle.forest(edges)
    with cramped(share=60_000, block_rows=512, chunk=256):
        streammst.ingest(np.array(edges), "g.h5", threads=threads)
        for method in METHODS[:3]:
            forest = streammst.solve("g.h5", threads=threads, **method)
            assert edges_of(forest) == expected
            assert forest.summary().get("scans", 0) <= 4
    with cramped(share=3 * forest.vertices, block_rows=4096):
        forest = streammst.solve("g.h5", threads=threads)
        assert forest.summary()["fully_external"]
        assert edges_of(forest) == expected


@pytest.mark.parametrize("scale", [1, 0.1], ids=["32-bit keys", "64-bit keys"])
@pytest.mark.parametrize("shape", ["random", "ties", "strip"])
def test_contraction_over_many_ranges(shape, scale):
    if shape == "strip":  # whose light edges each lead to the range below
        edges = [(v, v + step, 1 + v % 7 + 9 * (step == 1)) for v in range(1400) for step in (1, 76)]
    else:
        edges = random_edges(6, 1500, 3000, 1 if shape == "ties" else 1000)
    edges = [(u, v, weight * scale) for u, v, weight in edges]
    streammst.ingest(edges, "g.h5")
    with cramped(share=400, block_rows=256):
        forest = streammst.solve("g.h5")
    assert forest.summary()["fully_external"]
    assert edges_of(forest) == oracle.forest(edges)


def test_prim_spills_its_queue_or_maps_the_store_as_the_budget_allows():
    streammst.ingest(random_edges(5, 2000, 20_000), "g.h5")
    roomy = streammst.solve("g.h5", method="prim").summary()
    with cramped(share=20_000):
        tight = streammst.solve("g.h5", method="prim").summary()
    assert (roomy["store_mapped"], roomy["queue_spilled_bytes"]) == (True, 0)
    assert not tight["store_mapped"]
    assert tight["queue_spilled_bytes"] > 200_000


@given(
    edges=graphs(weights=[st.integers(-300, 300), st.sampled_from([0.5, -2.0, 1e3])]),
    rule=st.sampled_from(["max", "sum"]),
)
def test_rules_for_parallel_edges(edges, rule):
    with cramped():
        assert edges_of(streammst.solve(edges, duplicates=rule)) == oracle.forest(edges, rule=rule)


def test_a_sum_that_overflows_names_its_edge():
    with pytest.raises(streammst.InputError, match="between 'a' and 'b'"):
        streammst.solve([("a", "b", 2**62)] * 2, duplicates="sum")


def test_totals_are_exact_beyond_64_bits():
    assert streammst.solve([(i, i + 1, 2**63 - 1) for i in range(5)]).total_weight == 5 * (2**63 - 1)


def test_maximum_refuses_a_store_that_lost_the_heavier_edge():
    streammst.ingest([(0, 1, 2), (1, 0, 9)], "lossy.h5")
    with pytest.raises(streammst.UsageError, match="--duplicates max"):
        streammst.solve("lossy.h5", maximum=True)
    assert streammst.solve("lossy.h5", maximum=True, duplicates="min").total_weight == 2
    streammst.ingest([(0, 1, 2), (1, 0, 2)], "whole.h5")
    assert streammst.solve("whole.h5", maximum=True).total_weight == 2


def test_bloom_options_are_refused_with_other_methods():
    with pytest.raises(streammst.UsageError, match="--method bloom"):
        streammst.solve([(0, 1)], error_rate=0.1)
    with pytest.raises(TypeError, match="memroy"):
        streammst.solve([(0, 1)], memroy="1G")
