"""On matrices, points and samples, the verdict is that of a brute-force check of every pair against its path."""

import itertools
import math
import random
from contextlib import nullcontext

import networkx
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.spatial.distance import pdist, squareform

import oracle
import streammst
from helpers import as_text, cramped, run, run_json, saved
from streammst import InputError
from streammst.metrics import TSPLIB_METRICS
from streammst.runtime.job import Job
from streammst.verification import points as point_pairs, walk

pytestmark = pytest.mark.filterwarnings("ignore:.*called far less", "ignore:.*sets every sample", "ignore:.*took -1")

CHANGES = ["none", "next best", "next best", "any other", "drop", "add", "loop", "reweigh", "gap"]
CASES = {
    "seed": st.integers(0, 10**6),
    "count": st.sampled_from([2, 3, 20, 70]),
    "maximum": st.booleans(),
    "change": st.sampled_from(CHANGES),
}


def kruskal(ordered, start=()):
    parts = networkx.utils.UnionFind()
    tree = []
    for u, v, weight in [*start, *ordered]:
        if parts[u] != parts[v]:
            parts.union(u, v)
            tree.append((u, v, weight))
    return tree


def claimed(rng, count, pairs, maximum, change):
    """A best forest, with ties broken at random, and then changed. Also returns the fault, if that is plain."""
    ordered = sorted(rng.sample(pairs, len(pairs)), key=lambda pair: pair[2], reverse=maximum)
    tree = kruskal(ordered)
    gaps = sorted(set(itertools.combinations(range(count), 2)) - {pair[:2] for pair in pairs})
    if change == "loop":
        return [*tree, (1, 1, 0)], "cycle"
    if change == "gap" and gaps:
        return [*tree[1:], (*rng.choice(gaps), 1)], "foreign edge"
    if change in ("none", "gap") or not tree:
        return tree, None
    if change == "add":
        return [*tree, rng.choice(pairs)], "cycle"
    u, v, weight = gone = tree.pop(rng.randrange(len(tree)))
    if change == "reweigh":
        return [*tree, (u, v, weight + 1 + abs(weight))], "wrong weight"
    if change == "any other":
        rng.shuffle(ordered)
    return tree if change == "drop" else kruskal([pair for pair in ordered if pair != gone], tree), None


def lightest_offender(count, pairs, tree, sign):
    """By Floyd and Warshall, for the heaviest edge on each path."""
    paths = np.full((count, count), np.inf)
    for u, v, weight in tree:
        paths[u, v] = paths[v, u] = sign * weight
    for k in range(count):
        paths = np.minimum(paths, np.maximum(paths[:, k, None], paths[k]))
    offenders = [(sign * weight, u, v) for u, v, weight in pairs if sign * weight < paths[u, v]]
    if not offenders:
        return None, None
    _, u, v = min(offenders)
    return "not minimum" if paths[u, v] < np.inf else "not spanning", (u, v)


def check(graph, pairs, seed, count, maximum, change, **options):
    """The items are 0 to `count`, and `pairs` has the lower end first."""
    rng = random.Random(seed)
    tree, problem = claimed(rng, count, pairs, maximum, change)
    is_weighted = change == "reweigh" or rng.random() < 0.5
    listed = [(v, u, weight) if is_weighted else (v, u) for u, v, weight in tree]
    with pytest.MonkeyPatch.context() as patch, cramped(2**14, 64) if rng.random() < 0.3 else nullcontext():
        patch.setattr(point_pairs, "_MOST_SIDE", rng.choice([8, 32, 512]))
        verdict = streammst.verify(graph, listed, maximum=maximum, threads=rng.randint(1, 3), **options)
    assert verdict.tree_edges == len(tree)
    if problem:
        assert (verdict.valid, verdict.problem) == (False, problem)
        return
    assert (verdict.problem, verdict.edge) == lightest_offender(count, pairs, tree, -1 if maximum else 1)
    assert verdict.valid == (verdict.problem is None)
    if verdict:
        assert verdict.total_weight == pytest.approx(sum(weight for *_, weight in tree), rel=1e-9, abs=0)


def shuffled_table(rows, seed):
    """Row i is named i, and the rows come in another order."""
    names = np.random.default_rng(seed).permutation(len(rows))
    return {"id": names} | {f"x{k}": column for k, column in enumerate(rows[names].T)}


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@settings(max_examples=18)
@given(**CASES, width=st.sampled_from([1, 2, 9]), shape=st.sampled_from(["lattice", "clusters", "tiny"]))
def test_points(metric, width, shape, seed, count, maximum, change):
    rng = np.random.default_rng(seed)
    points = {
        "lattice": rng.integers(-3, 4, (count, width)),
        "clusters": rng.normal(size=(count, width)).astype(np.float32) + 20 * rng.integers(3, size=(count, 1)),
        "tiny": rng.normal(size=(count, width)) * 2.0**-450,
    }[shape]
    pairs = oracle.all_pairs(metric, points.astype(float).tolist())
    check(shuffled_table(points, seed), pairs, seed, count, maximum, change, metric=metric, label="id")


@pytest.mark.parametrize("metric", ["cosine", "haversine"])
@settings(max_examples=18)
@given(**CASES)
def test_points_on_a_sphere(metric, seed, count, maximum, change):
    points = np.random.default_rng(seed).uniform(-1, 1, (count, 2)) * (90, 180)
    points = np.hstack([points, points**2 % 7]) if metric == "cosine" else points
    check(points, oracle.all_pairs(metric, points.tolist()), seed, count, maximum, change, metric=metric)


def tsplib_distance(metric, a, b):
    gaps = [abs(x - y) for x, y in zip(a, b, strict=True)]
    squares = sum(gap * gap for gap in gaps)
    if metric == "GEO":
        (p, lon), (q, other) = ([3.141592 * (int(x) + 5 * (x - int(x)) / 3) / 180 for x in end] for end in (a, b))
        cosine = math.sin(p) * math.sin(q) + math.cos(p) * math.cos(q) * math.cos(lon - other)
        return int(6378.388 * math.acos(min(1, cosine)) + 1)
    if metric in ("CEIL_2D", "ATT"):
        return math.ceil(math.sqrt(squares / 10 if metric == "ATT" else squares))
    return int({"EUC": math.sqrt(squares), "MAN": sum(gaps), "MAX": max(gaps)}[metric[:3]] + 0.5)


@pytest.mark.parametrize("metric", TSPLIB_METRICS)
@settings(max_examples=5)
@given(seed=CASES["seed"], maximum=st.booleans(), change=st.sampled_from(["next best", "any other"]))
def test_the_metrics_of_tsplib(metric, seed, maximum, change):
    points = np.random.default_rng(seed).uniform(0, 40, (50, 3 if "3D" in metric else 2)).tolist()
    header = f"NAME: towns\nTYPE: TSP\nDIMENSION: 50\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n"
    graph = saved(header + as_text((i, *point) for i, point in enumerate(points)) + "EOF\n", "towns.tsp")
    pairs = [(i, j, tsplib_distance(metric, points[i], points[j])) for i, j in itertools.combinations(range(50), 2)]
    check(graph, pairs, seed, 50, maximum, change)


@pytest.mark.parametrize("rule", ["ignore", "scale", "differ", "hamming"])
@settings(max_examples=18)
@given(**CASES, loci=st.sampled_from([2, 9, 9, 600]), step=st.sampled_from([1, 300, 10**5, 10**11]))
def test_samples(rule, loci, step, seed, count, maximum, change):
    count = min(count, 20) if loci > 100 else count
    rng = np.random.default_rng(seed)
    calls = rng.integers(1, 4, (3, loci))[rng.integers(3, size=count)]
    calls[rng.random(calls.shape) < 0.1] = 4
    calls[rng.random(calls.shape) < rng.choice([0, 0.2, 0.8], (count, 1))] = 0
    least_rate = 0 if rule == "hamming" else rng.choice([0, 0.5])
    pairs = []
    for i, j in itertools.combinations(np.flatnonzero((calls != 0).mean(1) >= least_rate).tolist(), 2):
        counted = (calls[i] * calls[j] != 0) | (rule in ("differ", "hamming"))
        differing = int((calls[i] != calls[j])[counted].sum())
        if counted.any():
            pairs.append((i, j, differing * loci / int(counted.sum()) if rule == "scale" else differing))
    options = {"metric": rule} if rule == "hamming" else {"metric": "alleles", "missing": rule}
    if least_rate:
        options["min_call_rate"] = least_rate
    check(calls * step, pairs, seed, count, maximum, change, **options)


@pytest.mark.parametrize("form", ["square", "condensed", "lower triangle", "adjacency"])
@settings(max_examples=18)
@given(**CASES, gap_share=st.sampled_from([0, 0.3, 0.97]), divisor=st.sampled_from([1, 7]))
def test_matrices(form, gap_share, divisor, seed, count, maximum, change):
    rng = np.random.default_rng(seed)
    cells = rng.integers(-2, 40, count * (count - 1) // 2) / divisor
    cells[rng.random(len(cells)) < gap_share] = 0 if form == "adjacency" else np.nan
    square = squareform(cells, checks=False)
    is_edge = square != 0 if form == "adjacency" else np.isfinite(square)
    pairs = [(i, j, float(square[i, j])) for i, j in itertools.combinations(range(count), 2) if is_edge[i, j]]
    graph = cells if form == "condensed" else square
    options = {"kind": "adjacency" if form == "adjacency" else "matrix"}
    if form == "lower triangle":
        names = rng.permutation(count)
        rows = [(name, *square[name, names[:i]].tolist()) for i, name in enumerate(names)]
        pairs = [pair for pair in pairs if pair[2] != -1]  # which PHYLIP writes for a gap
        graph = saved(f"{count}\n{as_text(rows)}")
        options = {"format": "phylip"}
    check(graph, pairs, seed, count, maximum, change, **options)


def test_a_tree_that_is_heavier_by_the_last_bit_fails():
    points = np.array([[0, 0], [1, 0], [0, 1 + 2.0**-52], [1, 1]])
    assert streammst.verify(points, [(0, 1), (1, 3), (2, 3)], metric="euclidean")
    assert streammst.verify(points, [(0, 1), (0, 2), (2, 3)], metric="euclidean").edge == (1, 3)


def test_an_asymmetric_matrix_is_refused_whatever_the_tree():
    square = squareform(pdist(np.random.default_rng(0).random((30, 3))))
    tree = streammst.solve(square)
    square[4, 17] += 0.5
    for claim in (tree, [(0, 1, 99)]):
        with pytest.raises(InputError, match="not symmetric: row '4', column '17'"):
            streammst.verify(square, claim, kind="matrix")


@given(seed=st.integers(0, 10**6), count=st.integers(1, 60))
def test_the_walk_keeps_each_subtree_together(seed, count):
    rng = random.Random(seed)
    names = rng.sample(range(count), count)
    edges = [(names[i], names[rng.randrange(i)]) for i in range(1, count) if rng.random() < 0.9]
    order = walk.depth_first(Job(), count, np.array(edges, np.uint32).reshape(-1, 2)).tolist()
    assert sorted(order) == list(range(count))
    for edge in edges:
        child = max(edge, key=order.index)
        rest = networkx.Graph(edges)
        rest.remove_edge(*edge)
        subtree = networkx.node_connected_component(rest, child)
        assert set(order[order.index(child) :][: len(subtree)]) == subtree


def test_many_points_in_the_plane_skip_most_tiles_and_any_cap_names_the_same_pair(monkeypatch):
    points = np.random.default_rng(0).random((30_000, 2))
    edges = oracle.edges_of(streammst.solve(points, metric="euclidean"))
    tiles = []
    search = point_pairs._Tiles.search
    monkeypatch.setattr(point_pairs._Tiles, "search", lambda *both: tiles.extend(both[1].columns) or search(*both))
    assert streammst.verify(points, edges, metric="euclidean")
    assert len(tiles) < (30_000 / 512) ** 2 / 2 / 3

    wrong = [edge for number, edge in enumerate(edges) if number % 9000]
    verdict = streammst.verify(points, wrong, metric="euclidean")
    monkeypatch.setattr(point_pairs, "_MOST_SIDE", 64)
    assert streammst.verify(points, wrong, metric="euclidean", threads=1) == verdict
    assert verdict.problem == "not spanning"
    assert not networkx.has_path(
        networkx.Graph([edge[:2] for edge in wrong] + [(v, v) for v in verdict.edge]), *verdict.edge
    )


def test_long_sequences_keep_to_the_cap_that_is_named():
    sequences = (b">s%d\n" % i + b"C" * i + b"A" * (3_000_000 - i) + b"\n" for i in range(6))
    command = "verify", saved(b"".join(sequences), "long.fa"), saved(as_text((f"s{i}", f"s{i + 1}") for i in range(5)))
    cap = run(*command, "--memory", "80M", status=4).stderr.partition("--memory ")[2].split()[0]
    assert run_json(*command, "--memory", cap)["total_weight"] == 5


def test_the_command_names_a_cap_that_does_and_keeps_to_it():
    np.save("line.npy", np.arange(500_000.0)[:, None] * [3, 4])
    np.save("path.npy", np.arange(499_999)[:, None] + [0, 1])
    command = "verify", "line.npy", "path.npy", "--metric", "euclidean", "--memory"
    cap = run(*command, "80M", status=4).stderr.partition("--memory ")[2].split()[0]
    report = run_json(*command, cap)
    assert (report["valid"], report["total_weight"]) == (True, 5 * 499_999)
    assert report["peak_rss_bytes"] <= report["memory_limit_bytes"] < 120 * 2**20
