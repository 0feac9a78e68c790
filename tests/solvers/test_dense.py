"""Matrices and points give the brute-force oracle's very edges, in any memory."""

import random
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.spatial.distance import pdist, squareform

import oracle
import streammst
from helpers import cramped, saved
from oracle import edges_of
from streammst import InputError
from streammst.solvers.dense import group_tree, tiles, tree
from streammst.solvers.dense.variants import VariantSpace


def cloud(seed, shape, count, width):
    rng = np.random.default_rng(seed)
    points = {
        "normal": lambda: rng.normal(size=(count, width)).astype(np.float32),
        "lattice": lambda: rng.integers(0, 4, (count, width)),
        "far and tight": lambda: 1e7 * rng.integers(1, 3, (count, 1)) + 1e-4 * rng.normal(size=(count, width)),
        "line": lambda: np.sort(rng.random((count, 1)), 0).repeat(width, 1),
        "outlier": lambda: np.vstack([rng.random((count - 1, width)), np.full((1, width), 1e9)]),
        "tiny": lambda: rng.normal(size=(count, width)) * 1e-100,
    }[shape]()
    return points[rng.integers(0, count, count)] if seed % 3 == 0 else points


CLOUDS = st.builds(
    cloud,
    st.integers(0, 10**6),
    st.sampled_from(["normal", "lattice", "far and tight", "line", "outlier", "tiny"]),
    st.sampled_from([2, 3, 40, 110]),
    st.sampled_from([1, 2, 3, 9]),
)


@pytest.fixture(params=["tree", "groups", "tiles"])
def route(request, monkeypatch):
    monkeypatch.setattr(tree, "suits", lambda _, metric: request.param != "tiles" and metric.is_indexable)
    monkeypatch.setattr(group_tree, "is_faster", lambda *_: request.param == "groups")
    monkeypatch.setattr(group_tree, "always_gains", lambda *_: False)
    monkeypatch.setattr(tree, "_LEAF_POINTS", 2)
    monkeypatch.setattr(tree, "_LEAVES_A_TASK", 4)
    monkeypatch.setattr(tiles, "_SEED_SIDE", 8)


def named(points, seed):
    """The points as a table with shuffled names, so that ties don't follow the rows."""
    names = [f"p{number}" for number in random.Random(seed).sample(range(1000), len(points))]
    return {"name": names} | {f"x{k}": column for k, column in enumerate(points.T)}, names


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@given(points=CLOUDS, maximum=st.booleans(), is_cramped=st.booleans(), threads=st.integers(1, 3))
def test_points_edge_for_edge(route, metric, points, maximum, is_cramped, threads):
    table, names = named(points, threads)
    with cramped(4096, 64) if is_cramped else nullcontext():
        forest = streammst.solve(table, metric=metric, maximum=maximum, threads=threads)
    assert edges_of(forest) == oracle.forest(oracle.all_pairs(metric, points.astype(float).tolist(), names), maximum)


@pytest.mark.parametrize("metric", ["cosine", "haversine"])
@given(seed=st.integers(0, 10**6), count=st.integers(2, 90), maximum=st.booleans())
def test_points_on_a_sphere(route, metric, seed, count, maximum):
    points = np.random.default_rng(seed).uniform(-1, 1, (count, 2)) * (90, 180)
    points = np.hstack([points, points**2 % 7]) if metric == "cosine" else points
    found = edges_of(streammst.solve(points, metric=metric, maximum=maximum))
    expected = oracle.forest(oracle.all_pairs(metric, points.tolist()), maximum)
    assert [edge[:2] for edge in found] == [edge[:2] for edge in expected]
    assert [edge[2] for edge in found] == pytest.approx([edge[2] for edge in expected], rel=1e-9, abs=1e-14)


@pytest.mark.filterwarnings("ignore:.*called far less")
@pytest.mark.parametrize("metric", ["alleles", "hamming"])
@given(
    seed=st.integers(0, 10**6),
    count=st.integers(2, 90),
    loci=st.sampled_from([1, 3, 70]),
    step=st.sampled_from([1, 10**5, 10**11]),
)
def test_profiles_with_missing_calls_and_equal_rows(metric, seed, count, loci, step):
    calls = np.random.default_rng(seed).integers(-1, 3, (count, loci)) * step
    table, names = named(calls, seed)
    expected = oracle.forest(oracle.all_pairs(metric, calls.tolist(), names))
    lines = ["\t".join(map(str, row)) for row in [table, *zip(*table.values(), strict=True)]]
    with cramped(4096, 64), pytest.MonkeyPatch.context() as patch:
        patch.setattr(VariantSpace, "least_side", 1 + count // 10)  # or each of thousands of pairs would be a tile
        for graph in (table, saved("\n".join(lines))):
            assert edges_of(streammst.solve(graph, metric=metric)) == expected


@given(points=CLOUDS, maximum=st.booleans(), gaps=st.booleans(), is_cramped=st.booleans())
def test_matrices_edge_for_edge(points, maximum, gaps, is_cramped):
    distances = pdist(points, "cityblock")
    distances[:: 2 if gaps else len(distances)] *= np.nan if gaps else 1
    square, names = squareform(distances, checks=False), named(points, 0)[1]
    pairs = [(i, j, square[i, j]) for j in range(len(square)) for i in range(j) if np.isfinite(square[i, j])]
    lines = [
        f"{name} " + " ".join(map(repr, row[:i]))
        for i, (name, row) in enumerate(zip(names, square.tolist(), strict=True))
    ]
    with cramped(4096, 64) if is_cramped else nullcontext():
        for graph in (distances, square, np.asfortranarray(square)):
            forest = streammst.solve(graph, kind="matrix", maximum=maximum)
            assert (edges_of(forest), forest.edges) == (oracle.forest(pairs, maximum), len(pairs))
        forest = streammst.solve(saved("\n".join([str(len(names)), *lines])), maximum=maximum, format="phylip")
    assert edges_of(forest) == oracle.forest([(names[i], names[j], w) for i, j, w in pairs], maximum)


SQUARE = squareform(pdist(cloud(1, "normal", 60, 3)))


def lopsided(change):
    square = SQUARE.copy()
    square[41, 17] += change
    return square


@pytest.mark.parametrize("change", [0.01, -0.5, np.nan])
def test_an_asymmetric_cell_is_named(change):
    with pytest.raises(InputError, match=r"row '17', column '41' has .*--duplicates"):
        streammst.solve(lopsided(change), kind="matrix")


@pytest.mark.parametrize("rule", ["min", "max", "sum"])
def test_duplicates_says_which_half_wins(rule):
    square = SQUARE + np.triu(np.random.default_rng(0).normal(0, 0.3, SQUARE.shape), 1)
    pairs = [(i, j, weight) for (i, j), weight in np.ndenumerate(square)]
    assert edges_of(streammst.solve(square, kind="matrix", duplicates=rule)) == oracle.forest(pairs, rule=rule)


def test_rounding_noise_is_no_asymmetry():
    noisy = SQUARE * (1 + 1e-7 * np.random.default_rng(0).normal(size=SQUARE.shape))
    assert streammst.solve(noisy).total_weight == pytest.approx(streammst.solve(SQUARE).total_weight)


@pytest.mark.parametrize(("graph", "options"), [(SQUARE, {}), (cloud(2, "lattice", 50, 5), {"metric": "manhattan"})])
def test_every_function_takes_them(graph, options):
    forest = streammst.solve(graph, **options)
    edges = edges_of(forest)
    assert (forest.kind, forest.metric) == ("points" if options else "matrix", options.get("metric"))
    assert streammst.ingest(graph, "g.h5", **options).edges == forest.edges == streammst.plan(graph, **options).pairs
    assert edges_of(streammst.solve("g.h5", method="bloom", repair=True)) == edges
    assert edges_of(streammst.solve(graph, method="prim", **options)) == edges
    assert streammst.cluster(graph, clusters=3, **options).clusters == 3
    assert streammst.preview(graph, **options).kind == forest.kind
    assert streammst.verify(graph, forest, **options)
    path = [(i, i + 1) for i in range(forest.vertices - 1)]
    for claim, problem in (
        (edges[1:], "not spanning"),
        (path, "not minimum"),
        ([(*edges[0][:2], 99), *edges[1:]], "wrong weight"),
    ):
        assert streammst.verify(graph, claim, **options).problem == problem


def test_too_many_items_are_refused_with_a_cap_that_does():
    points = cloud(1, "normal", 300_000, 2)
    with pytest.raises(streammst.MemoryCapError) as caught:
        streammst.solve(points, metric="euclidean", memory="25M")
    assert streammst.solve(points, metric="euclidean", memory=caught.value.needed_bytes).components == 1


@pytest.mark.parametrize("scale", [1e-130, 1e-200, 1e-310])
def test_points_whose_squares_would_vanish(route, scale):
    points = cloud(1, "lattice", 40, 9).astype(float)
    expected = oracle.forest(oracle.all_pairs("euclidean", points.tolist()))
    forest = streammst.solve(points * scale, metric="euclidean")
    assert [weight / scale for *_, weight in edges_of(forest)] == pytest.approx([weight for *_, weight in expected])
    assert streammst.verify(points * scale, forest, metric="euclidean")
