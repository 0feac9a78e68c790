"""Adding samples to a state gives the forest of one run on all of them."""

import os
import random
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given, settings, strategies as st

import oracle
import streammst
from helpers import cramped, run, run_json, saved
from oracle import edges_of
from streammst.solvers.dense.tiles import Tiling

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")

STATE = "state.h5"
LOCI = ["adk", "fumC", "gyrB", "icd"]


def add(graph=None, **options):
    return streammst.solve(graph, state=STATE, **options)


def table(rows, columns=LOCI, name="batch.csv"):
    lines = [["id", *columns], *([label, *cells] for label, cells in rows.items())]
    return saved("".join(",".join(map(str, line)) + "\n" for line in lines), name)


def expected(metric, rows, maximum=False):
    names = list(rows)
    if any(isinstance(name, str) for name in names):
        names = list(map(str, names))
    return oracle.forest(oracle.all_pairs(metric, list(rows.values()), names), maximum)


def counts_of(forest):
    return [forest.summary()[f"{what}_samples"] for what in ("added", "known", "replaced", "removed")]


def identity():
    status = os.stat(STATE)
    return status.st_ino, status.st_mtime_ns


@pytest.fixture
def pairs(monkeypatch):
    """The number of pairs in each tile that is computed."""
    counts = []
    plain = Tiling._sift

    def sift(*arguments):
        result = plain(*arguments)
        counts.append(result[1])
        return result

    monkeypatch.setattr(Tiling, "_sift", sift)
    return counts


NAMES = st.sampled_from([*range(14), 20, 100, "a", "B"])
ROWS = st.dictionaries(NAMES, st.lists(st.integers(0, 2), min_size=4, max_size=4), min_size=1, max_size=10)


@settings(max_examples=settings().max_examples // 2)
@given(
    steps=st.lists(st.tuples(ROWS, st.lists(NAMES, max_size=2), st.permutations(range(4))), min_size=2, max_size=4),
    metric=st.sampled_from(["euclidean", "manhattan", "hamming", "alleles", "alleles"]),
    maximum=st.booleans(),
    method=st.sampled_from(["auto"] * 5 + ["prim"]),
)
def test_any_batches_and_removals_give_the_forest_of_the_samples_that_stay(steps, metric, maximum, method):
    Path(STATE).unlink(missing_ok=True)
    held = {}
    for rows, removed, order in steps:
        batch = table({name: [row[i] for i in order] for name, row in rows.items()}, [LOCI[i] for i in order])
        held = {name: row for name, row in (held | rows).items() if name not in removed}
        options = {"metric": metric, "maximum": maximum, "method": method, "remove": removed or None}
        with cramped(10**6):
            forest = add(batch, **options)
        assert edges_of(forest) == expected(metric, held, maximum)
        assert forest.vertices == len(held)
        assert forest.edges == len(oracle.all_pairs(metric, list(held.values())))
    before = identity()
    with cramped(10**6):
        assert edges_of(add(batch, **options)) == edges_of(forest)
    assert identity() == before


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan", "alleles"])
@pytest.mark.parametrize("maximum", [False, True])
def test_only_the_pairs_of_new_rows_are_computed(metric, maximum, pairs):
    points = np.random.default_rng(1).integers(1, 4, (1530, 24))
    points[[1510, 7]] = points[900]
    add(points[:1500], metric=metric, maximum=maximum)
    pairs.clear()
    forest = add(points[1500:], maximum=maximum)
    assert sum(pairs) == 1500 * 30 + 30 * 29 // 2
    assert edges_of(forest) == edges_of(streammst.solve(points, metric=metric, maximum=maximum))


def test_a_removal_computes_only_the_pairs_outside_the_largest_piece(pairs):
    line = np.arange(300.0)[:, None] * np.ones(20)
    add(line, metric="euclidean")
    pairs.clear()
    forest = add(remove=[10])
    assert sum(pairs) == 289 * 10 + 10 * 9 // 2
    assert edges_of(forest) == expected("euclidean", {i: row for i, row in enumerate(line.tolist()) if i != 10})
    assert counts_of(forest) == [0, 0, 0, 1]


def test_a_tree_solves_again_when_many_points_are_new():
    points = np.random.default_rng(2).random((1500, 2))
    add(points[:700], metric="euclidean")
    assert add(points[700:710]).method == "kruskal"
    forest = add(points[710:])
    assert forest.method == "boruvka"
    assert edges_of(forest) == edges_of(streammst.solve(points, metric="euclidean"))


def test_the_command_takes_the_whole_table_again_and_then_no_table():
    rng = random.Random(3)
    rows = {f"s{i}": [rng.randint(1, 3) for _ in LOCI] for i in range(30)}
    run("solve", table(dict(list(rows.items())[:20])), "--metric", "alleles", "--state", STATE)
    rows["s4"] = [9, 9, 9, 1]
    gone = saved("s7\nnobody\n", "gone.txt")
    facts = run_json("solve", table(rows), "--state", STATE, "--remove", gone, "-o", "added.csv")
    assert [facts[f"{what}_samples"] for what in ("added", "known", "replaced", "removed")] == [10, 19, 1, 1]
    assert any("'nobody'" in warning for warning in facts["warnings"])
    del rows["s7"]
    streammst.solve(table(rows), metric="alleles", output="once.csv")
    assert Path("added.csv").read_bytes() == Path("once.csv").read_bytes()
    alone = run("solve", "--state", STATE)
    assert "0 added, 0 known" in alone.stdout + alone.stderr
    assert "compared by alleles" in run("solve", table(rows), "--metric", "hamming", "--state", STATE, status=2).stderr


def test_hdbscan_is_redone_from_the_points_and_its_forest_is_not_extended():
    rng = np.random.default_rng(4)
    points = rng.normal(size=(120, 12)) + 9 * rng.integers(3, size=(120, 1))
    add(points[:60], metric="euclidean")
    clusters = streammst.cluster(points[60:100], state=STATE, min_cluster_size=5)
    once = streammst.cluster(points[:100], metric="euclidean", min_cluster_size=5)
    assert edges_of(clusters.forest) == edges_of(once.forest)
    assert edges_of(add(points[100:])) == edges_of(streammst.solve(points, metric="euclidean"))


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_floats_are_kept_as_they_came(scale):
    rng = np.random.default_rng(5)
    first = rng.random((9, 3)).astype(np.float32) if scale == 1 else rng.random((9, 3)) * scale
    batches = [first, rng.random((5, 3)) * scale, rng.integers(9, size=(4, 3))]
    for count, batch in enumerate(batches, 1):
        once = streammst.solve(np.concatenate(batches[:count]), metric="euclidean")
        assert edges_of(add(batch, metric="euclidean")) == edges_of(once)


@pytest.mark.parametrize(
    ("metric", "first", "second", "distance"),
    [
        ("alleles", [1, 2, 3, 4], [1, 70000, 2**40, 4], 2),
        ("alleles", ["ab12cd34", "ff00ff00", 3, 4], ["ab12cd34", "ee00ff00", "-", "INF-4"], 1),
        ("alleles", ["A*01", "N", "C*03", "D*04"], ["-", "X", "-", 7], 2),
        ("hamming", [True, False, 0.5, "red"], [True, True, 0.5, "red"], 1),
    ],
)
def test_cells_mean_the_same_in_each_batch_and_container(metric, first, second, distance):
    add(table({"a": first}), metric=metric, header=True)
    frame = pandas.DataFrame([["a", *first], ["b", *second]], columns=["id", *LOCI])
    assert edges_of(add(frame[1:].infer_objects())) == [("a", "b", distance)]
    assert counts_of(add(frame)) == [0, 2, 0, 0]
    assert counts_of(add(table({"b": second}), header=True)) == [0, 1, 0, 0]


def test_an_alignment_grows():
    add(saved(">a\nACGTAC\n>b\nACGTTT\n", "1.fasta"))
    assert edges_of(add(saved(">c\nacgu-A\n", "2.fasta"))) == [("a", "c", 1), ("b", "c", 1)]
    with pytest.raises(streammst.UsageError, match="6 sites"):
        add(saved(">d\nACGT\n", "3.fasta"))
    with pytest.raises(streammst.UsageError, match="compared by snps"):
        add(table({"d": [1, 2, 3, 4]}))


def test_a_small_batch_is_read_by_the_columns_of_the_state():
    add(saved("tag,x,y,note,age\nfirst,0,0,p,40\nsecond,3,4,p,50\n"), metric="euclidean", columns="x,y")
    forest = add(saved("y,age,comment,x,tag\n8,60,late,6,third\n"))
    assert edges_of(forest) == [("first", "second", 5), ("second", "third", 5)]
    assert counts_of(add(saved("tag,x,y\nthird,6,8\n"), columns="y,x")) == [0, 1, 0, 0]


def test_text_with_no_header_is_read_by_position():
    add(saved("1,0.5,0\n2,3.5,4\n3,6.5,8\n"), metric="euclidean")
    assert edges_of(add(saved("9,9.5,12\n"))) == [(1, 2, 5), (2, 3, 5), (3, 9, 5)]


def test_a_first_row_of_words_is_not_lost_as_a_header():
    add(saved("s1,A,C\ns2,A,G\ns3,T,G\n"), metric="hamming")
    with pytest.raises(streammst.UsageError, match="--no-header"):
        add(saved("s4,T,C\n"))
    assert ("s1", "s4", 1) in edges_of(add(saved("s4,T,C\n"), header=False))


def test_names_that_start_again_in_each_batch_are_warned_of():
    add(table({1: [1, 1, 1, 1], 2: [1, 1, 1, 2]}), metric="alleles")
    with pytest.warns(streammst.StreamMSTWarning, match="count from 1"):
        assert counts_of(add(table({1: [3, 3, 3, 3], 2: [4, 4, 4, 4]}))) == [0, 0, 2, 0]


@pytest.mark.parametrize(
    ("batch", "options", "message"),
    [
        ("id,adk,fumC,gyrB\nc,1,1,1\n", {}, "lacks 1 column"),
        ("id,adk,fumC,gyrB,mdh\nc,1,1,1,1\n", {}, "such as 'mdh'"),
        ("id,adk,fumC,gyrB,icd,mdh\nc,1,1,1,1,1\n", {}, "that the state lacks: 'mdh'"),
        ("adk,fumC,gyrB,icd\n1,1,1,1\n", {}, "have none"),
        ("id,adk,fumC,gyrB,icd\na,1,1,1,1\na,1,1,1,1\n", {}, "rows 1 and 2 are both named 'a'"),
        ("id,adk,fumC,gyrB,icd\nc,1,1,1,1\n", {"missing": "differ"}, "--missing ignore"),
        ("id,adk,fumC,gyrB,icd\nc,1,1,1,1\n", {"maximum": True}, "minimum forest"),
        (">c\nACGT\n", {}, "made from a table"),
        (None, {"columns": "adk"}, "no other input"),
    ],
)
def test_what_does_not_fit_the_state_is_refused(batch, options, message):
    add(table({"a": [1, 1, 1, 1], "b": [1, 2, 1, 1]}), metric="alleles")
    before = identity()
    with pytest.raises(streammst.StreamMSTError, match=message):
        add(batch and saved(batch), **options)
    assert identity() == before


@pytest.mark.parametrize("missing", ["ignore", "scale", "differ"])
def test_call_rates_are_of_all_samples_and_default_to_those_of_the_state(missing):
    rng = np.random.default_rng(6)
    calls = rng.integers(1, 4, (40, 12)) * (rng.random((40, 12)) < 0.85)
    calls[:10, 0] = 0  # this locus is dropped at first, and kept in the end
    rules = {"metric": "alleles", "missing": missing, "min_locus_rate": 0.6, "min_call_rate": 0.7}
    add(calls[:10], **rules)
    for stop in (20, 38, 40):
        forest = add(calls[:stop])
        once = streammst.solve(calls[:stop], **rules)
        assert (edges_of(forest), forest.edges) == (edges_of(once), once.edges)
    once = streammst.solve(calls, metric="alleles", missing=missing)
    assert edges_of(add(min_locus_rate=0, min_call_rate=0)) == edges_of(once)


def test_rows_with_no_names_are_added_once_and_keep_their_numbers():
    points = np.random.default_rng(7).integers(50, size=(14, 2)).astype(np.float32)
    add(points[:5], metric="euclidean")
    add(points[5:8])
    before = identity()
    for again in (points[5:8].astype(np.int64), points[:5], points[:8]):
        with pytest.warns(streammst.StreamMSTWarning, match="skipped all"):
            add(again)
    assert identity() == before
    add(remove=[2, 7])
    assert counts_of(add(points[:10])) == [2, 8, 0, 0]
    assert counts_of(add(np.delete(points[:12], [2, 7], 0))) == [2, 8, 0, 0]
    assert counts_of(add(pandas.DataFrame(points)[12:])) == [2, 0, 0, 0]
    rows = {i: row for i, row in enumerate(points.tolist()) if i not in (2, 7)}
    assert edges_of(add(pandas.DataFrame(points)[12:])) == expected("euclidean", rows)
    with pytest.raises(streammst.UsageError, match="have no names"):
        add(table({"a": [1, 2]}, ["x", "y"]))


def test_a_whole_table_with_no_names_and_a_changed_row_is_warned_of():
    points = np.arange(20.0).reshape(10, 2) ** 2
    add(points, metric="euclidean")
    points[3] += 1
    with pytest.warns(streammst.StreamMSTWarning, match="9 of its rows"):
        assert add(points).vertices == 20


def test_listed_vertices_stay_until_they_are_removed():
    rows = {2: [1, 1, 1, 1], 10: [1, 1, 1, 2], 9: [1, 1, 1, 3]}
    add(table(rows), metric="alleles", vertex_list=["x"])
    rows[30] = [1, 1, 1, 4]
    forest = add(table(rows))
    assert forest.labels().tolist() == ["10", "2", "30", "9", "x"]
    assert edges_of(forest) == expected("alleles", {str(name): row for name, row in rows.items()})
    assert edges_of(add(remove=["x"])) == expected("alleles", rows)


def test_a_state_may_be_emptied_and_a_batch_may_be_empty():
    add(table({}), metric="alleles")
    add(table({"a": [1, 1, 1, 1]}))
    assert add(table({})).vertices == 1
    assert add(remove=["a"]).vertices == 0
    assert edges_of(add(table({"b": [1, 1, 1, 1], "c": [1, 1, 2, 1]}))) == [("b", "c", 1)]


def test_the_plan_shows_the_addition_and_leaves_the_state_alone():
    points = np.random.default_rng(8).random((50, 30))
    add(points[:45], metric="euclidean")
    before = identity()
    plan = streammst.plan(points[45:], state=STATE)
    assert [stage.name for stage in plan.stages] == ["read", "solve", "samples", "state"]
    assert (plan.items, identity()) == (50, before)
    assert "5 new sample(s)" in plan.stages[1].description


@pytest.mark.parametrize("metric", ["euclidean", "alleles"])
def test_an_interrupted_addition_is_resumed(metric, monkeypatch):
    points = np.random.default_rng(9).integers(1, 5, (200, 30))
    add(points[:150], metric=metric)
    np.save("new.npy", points[150:])

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("streammst.state.update.StateUpdate.save", interrupt)
        add("new.npy", resume=True)
    with monkeypatch.context() as patch:
        patch.setattr(Tiling, "_sift", interrupt)
        resumed = edges_of(add("new.npy", resume=True))
    assert resumed == edges_of(streammst.solve(points, metric=metric))
    assert edges_of(add(method="prim")) == resumed  # which is found from the stored samples alone


def test_workers_share_the_new_pairs():
    points = np.random.default_rng(10).integers(1, 5, (400, 30))
    add(points[:300], metric="euclidean")
    np.save("new.npy", points[300:])
    run("solve", "new.npy", "--state", STATE, "--workers", 2, "-o", "added.csv")
    streammst.solve(points, metric="euclidean", output="once.csv")
    assert Path("added.csv").read_bytes() == Path("once.csv").read_bytes()
