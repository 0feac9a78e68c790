"""Adding edges to a state gives the forest of one run on all of them, and a matrix takes the last one's place."""

import os
from itertools import chain
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import as_text, cramped, run, run_json, saved
from oracle import edges_of

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")

STATE = "state.h5"


def batches_of(labels, weights):
    return st.lists(st.lists(st.tuples(labels, labels, weights), min_size=1, max_size=14), min_size=1, max_size=4)


@given(
    batches=st.one_of(
        batches_of(st.integers(-3, 12), st.integers(-2, 3)),
        batches_of(st.sampled_from(["a", "b", "c", "é", "B", "x y", "10th"]), st.sampled_from([0, 1, 2, 0.1, 1e300])),
    ),
    maximum=st.booleans(),
    method=st.sampled_from(["auto", "auto", "prim"]),
    share=st.sampled_from([24, 10**6]),
)
def test_any_batches_give_the_forest_of_all_their_edges(batches, maximum, method, share):
    Path(STATE).unlink(missing_ok=True)
    for count, batch in enumerate(batches, 1):
        with cramped(share if method == "auto" else 10**6):
            forest = streammst.solve(batch, state=STATE, maximum=maximum, method=method)
        so_far = [*chain.from_iterable(batches[:count])]
        assert edges_of(forest) == oracle.forest(so_far, maximum)
        assert forest.labels().tolist() == sorted({end for *ends, _ in so_far for end in ends})


def test_the_command_adds_any_form_of_edges_and_writes_the_bytes_of_one_run():
    edges = oracle.random_edges(0, 60, 300)
    saved("u,v,weight\n" + as_text(edges[:100], ","), "first.csv")
    streammst.ingest(edges[100:200], "second.h5")
    run("solve", "first.csv", "--state", STATE, "--vertex-list", saved("1000\n", "listed.txt"))
    streammst.solve("second.h5", state=STATE)
    facts = run_json("solve", "-", "--state", STATE, "-o", "added.csv", input=as_text(edges[200:]))
    streammst.solve(edges, "whole.csv")
    assert Path("added.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert facts["vertices"] == 61


def test_integers_may_join_text_labels_and_text_may_not_join_integers():
    streammst.solve([("9", "10", 1), ("9", "x", 1)], state="text.h5")
    assert edges_of(streammst.solve([(10, 2, 1)], state="text.h5")) == [("10", "2", 1), ("10", "9", 1), ("9", "x", 1)]
    streammst.solve([(9, 10, 1)], state=STATE)
    with pytest.raises(streammst.UsageError, match="how ties are broken"):
        streammst.solve([("9", "x", 1)], state=STATE)


def test_a_state_alone_can_be_cut():
    with pytest.raises(streammst.InputError, match="does not exist"):
        streammst.solve(None, state=STATE)
    streammst.solve([(0, 1, 1), (1, 2, 5)], state=STATE)
    assert run_json("cluster", "--state", STATE, "--threshold", 2)["clusters"] == 2


PLINK = "FID1 IID1 FID2 IID2 DST\nA 1 A 2 0.5\nA 1 B 3 0.7\n"


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (None, {"duplicates": "sum"}, "can't be exact"),
        (None, {"duplicates": "max"}, "can't be exact"),
        (None, {"method": "bloom"}, "a state is exact"),
        (None, {"remove": [1]}, "--remove can't be exact"),
        (None, {"maximum": True}, "leave out --maximum"),
        (None, {"weight": "none"}, "has weights"),
        (None, {"min_cluster_size": 2}, "HDBSCAN"),
        ("u,v\n1,2\n", {}, "has weights"),
        ("u,v,cost\n1,2,3\n", {}, "is weighed by 'length'"),
        ("x,y\n1.5,2\n3,4\n", {"metric": "euclidean"}, "holds edges"),
    ],
)
def test_what_cannot_be_exact_is_refused_and_the_state_stays(content, options, cause):
    streammst.solve(saved("u,v,length\n1,2,3\n2,3,4\n", "first.csv"), state=STATE)
    before = Path(STATE).read_bytes()
    batch = saved(content, "second.csv") if content else "first.csv"
    for function in (streammst.plan, streammst.cluster if "min_cluster_size" in options else streammst.solve):
        with pytest.raises(streammst.UsageError, match=cause):
            function(batch, state=STATE, **options)
    assert Path(STATE).read_bytes() == before


def test_ids_in_two_columns_are_refused():
    with pytest.raises(streammst.UsageError, match="two columns"):
        streammst.solve(saved(PLINK), state=STATE)
    assert os.listdir() == ["graph.txt"]


def test_plan_shows_the_state_and_writes_none():
    assert streammst.plan([(0, 1, 1)], state=STATE).stages[-1].name == "state"
    assert not os.listdir()


def matrix_of(places):
    values = np.array(list(places.values()))
    pandas.DataFrame(np.abs(values - values[:, None]), list(places), list(places)).to_csv("matrix.csv")
    return "matrix.csv"


def test_a_whole_matrix_replaces_the_last():
    streammst.solve(matrix_of({"a": 0, "b": 1, "c": 7}), state=STATE)
    forest = streammst.solve(matrix_of({"d": 22, "a": 0, "b": 30, "c": 7}), state=STATE)
    assert edges_of(forest) == [("a", "c", 7), ("b", "d", 8), ("c", "d", 15)]
    assert edges_of(streammst.solve(None, state=STATE)) == edges_of(forest)


def test_a_matrix_may_lack_only_the_items_that_are_removed():
    streammst.solve(matrix_of({"a": 0, "b": 1, "c": 7}), state=STATE)
    with pytest.raises(streammst.UsageError, match="lacks 3 of the 3 items"):
        streammst.solve(matrix_of({"x": 0, "y": 1, "z": 5}), state=STATE)
    batch = matrix_of({"a": 0, "c": 7, "d": 9})
    with pytest.raises(streammst.UsageError, match="such as 'b'"):
        streammst.solve(batch, state=STATE)
    with pytest.raises(streammst.UsageError, match="still has"):
        streammst.solve(batch, state=STATE, remove=["b", "c"])
    assert streammst.solve(batch, state=STATE, remove=saved("b\n")).labels().tolist() == ["a", "c", "d"]
