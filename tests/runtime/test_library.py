"""The library as a guest in another program: threads, processes, pickles and progress."""

import copy
import multiprocessing
import os
import pickle
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from PIL import Image

import oracle
import streammst
from oracle import edges_of, random_edges


def test_each_of_four_threads_answers_only_for_itself():
    edges = tuple(np.random.default_rng(0).integers(0, 500_000, (3, 2_000_000)))
    with ThreadPoolExecutor(4) as pool:
        weights = set(pool.map(lambda _: streammst.solve(edges, memory="64M").total_weight, range(4)))
    assert weights == {streammst.solve(edges).total_weight}


def test_what_another_thread_takes_is_not_charged():
    hoard = []

    def blocks():
        yield np.array([[0, 1, 2]])
        other = threading.Thread(target=lambda: hoard.append(np.ones(240 << 20, np.uint8)))
        other.start()
        other.join()
        yield np.array([[1, 2, 3]])

    assert streammst.solve(blocks(), memory="128M").total_weight == 5


@pytest.mark.parametrize("start", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forests_come_back_from_a_process_pool(start):
    graphs = [random_edges(0, 50, 200), [("a", "b", 0.5)], []]
    streammst.solve(graphs[0])
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        forests = list(pool.map(partial(streammst.solve, memory="64M"), graphs))
    assert [*map(edges_of, forests)] == [*map(oracle.forest, graphs)]


@pytest.mark.parametrize(
    "again", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))], ids=["copy", "pickle"]
)
def test_every_result_survives_a_copy(again):
    edges = [(f"v{u}", f"v{v}", w) for u, v, w in random_edges(0, 50, 200)]
    made = streammst.ingest(edges, "g.h5")
    with streammst.solve("g.h5") as forest:
        twin = again(forest)
    os.remove("g.h5")
    assert (edges_of(twin), twin.summary()) == (oracle.forest(edges), forest.summary())
    streammst.ingest(edges, "g.h5")
    for value in (made, streammst.plan("g.h5"), streammst.verify(edges, twin), streammst.preview(edges)):
        assert again(value) == value
    for settings in ({"threshold": 50}, {"thresholds": [50, 99]}, {"min_cluster_size": 3}):
        found = streammst.cluster(edges, **settings)
        assert again(found).to_pandas().equals(found.to_pandas())
    Image.new("RGB", (3, 2)).save("in.png")
    assert again(streammst.segment("in.png")).labels.tolist() == [[0] * 3] * 2
    with pytest.raises(streammst.MemoryCapError) as refusal:
        streammst.solve(edges, memory="1M")
    assert again(refusal.value).needed_bytes == refusal.value.needed_bytes
    for bloom in (streammst.BloomFilter(100, 3), streammst.AdaptiveBloomFilter()):
        bloom.add("a")
        twin = again(bloom)
        twin.add("b")
        assert (twin.may_contain("a"), twin.may_contain("b"), bloom.may_contain("b")) == (True, True, False)


def test_a_tree_that_is_still_growing_says_that_it_cannot_be_pickled():
    with pytest.raises(TypeError, match=r"list\("):
        pickle.dumps(streammst.solve_implicit(lambda _: [], 0))


def test_a_small_graph_touches_no_disk_and_starts_no_thread(monkeypatch):
    monkeypatch.setattr("os.open", pytest.fail)
    monkeypatch.setattr("threading.Thread.start", pytest.fail)
    edges = random_edges(0, 30, 100)
    found = edges_of(streammst.solve(np.array(edges)))
    monkeypatch.undo()
    assert found == oracle.forest(edges)


def test_progress_goes_to_a_callback_or_to_bars(capsys, monkeypatch):
    calls = []
    streammst.solve(streammst.generate("grid", rows=30), "t.csv", progress=lambda *call: calls.append(call))
    assert ("output", 899, 899) in calls
    assert calls[0][:2] == ("parse", 0)
    streammst.solve([(0, 1)])
    assert capsys.readouterr() == ("", "")
    streammst.solve([(0, 1)], progress=True)
    assert capsys.readouterr().err.startswith("streammst: ")
    shown = []
    display = SimpleNamespace(display=lambda bundle, **_: shown.append(bundle) or Mock())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1)))
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    monkeypatch.setattr("streammst.runtime.progress._BAR_DELAY", 0)
    streammst.solve([(0, 1)], progress=True)
    assert shown[0]["text/html"].startswith("<progress")
