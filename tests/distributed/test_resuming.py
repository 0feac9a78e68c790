"""A solve on workers is stopped after each entry of its journal, and resumed under other limits."""

import itertools
import os
import pickle
import signal
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import oracle
import streammst
from helpers import as_text, cramped, saved
from streammst.errors import Interrupted
from streammst.route import steps
from streammst.runtime.journal import Journal
from streammst.runtime.runner import Runner

ROOMY = 1 << 16
TIGHT = 128  # too little for the union-find array


class PicklingRunner(Runner):
    """Runs a cluster's tasks in this process, where `cramped` reaches them. Its client is a number of workers."""

    is_local = False

    def __init__(self, workers, job, folder, journal):
        super().__init__(job, folder, journal)
        self.width = workers

    def execute(self, function, calls):
        for call in calls:
            arguments = call.arguments if call.is_local else pickle.loads(pickle.dumps(call.arguments))
            yield pickle.loads(pickle.dumps(function(self.task, *arguments)))


@contextmanager
def stopping(after):
    record = Journal.record
    count = itertools.count(1)

    def record_and_stop(journal, key, result):
        record(journal, key, result)
        if journal.remembers and next(count) == after:
            raise Interrupted(signal.SIGTERM)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Journal, "record", record_and_stop)
        yield


@pytest.fixture(autouse=True)
def cluster_in_this_process(monkeypatch):
    monkeypatch.setattr(steps, "DaskRunner", PicklingRunner)
    monkeypatch.setattr(os, "fsync", lambda _: None)


def written(edges, as_store):
    graph = saved(as_text(edges))
    if not as_store:
        return graph
    with cramped(ROOMY, block_rows=64, chunk=64):
        streammst.ingest(graph, "graph.h5")
    return "graph.h5"


def solve(graph, share, workers):
    with cramped(share, block_rows=64, chunk=64), warnings.catch_warnings(action="ignore"):
        return streammst.solve(graph, "tree.csv", client=workers, resume=True, force=True)


def ring():
    return [(v, (v + step) % 1000, v * 37 % 11) for v in range(1000) for step in (1, 2)]


def scattered():
    return oracle.random_edges(0, 150, 900)


def sparse_with_text():
    return [(f"v{u}", f"v{v}", w) for u, v, w in oracle.random_edges(0, 900, 1000)]


# For each way: its edges, whether they are in a store, the two runs' shares of memory, and a phase that only it has.
WAYS = {
    "settled partitions": (ring, True, ROOMY, ROOMY // 4, "merge"),
    "rounds": (scattered, True, ROOMY, ROOMY // 4, "contract"),
    "rounds, then a cap that is too small for them": (scattered, True, ROOMY, TIGHT, "contract"),
    "partitions on disk": (ring, True, TIGHT, ROOMY, "merge"),
    "an edge file": (scattered, False, ROOMY, TIGHT, "scan"),
    "a sparse edge file": (sparse_with_text, False, 4096, ROOMY, "order"),
}


@pytest.mark.parametrize("way", WAYS)
def test_resuming_after_each_entry_under_other_limits_gives_the_same_bytes(way):
    make, as_store, first_share, second_share, phase = WAYS[way]
    graph = written(make(), as_store)
    whole = solve(graph, first_share, 5)
    facts = whole.summary()
    assert oracle.edges_of(whole) == oracle.forest(make())
    assert phase in [record["name"] for record in facts["phases"]]
    assert (facts["partitions"], facts["fully_external"]) == (5, first_share == TIGHT)
    expected = Path("tree.csv").read_bytes()

    # Each run records one entry, so only resuming can end this. The entries before the plan fix the division.
    limits = itertools.chain([(first_share, 5)] * 3, itertools.cycle([(second_share, 2), (first_share, 7)]))
    Path("tree.csv").unlink()
    for runs, (share, workers) in enumerate(limits):
        assert runs < 200
        with suppress(Interrupted), stopping(after=1):
            solve(graph, share, workers)
            break
    assert runs > 8
    assert Path("tree.csv").read_bytes() == expected


@pytest.mark.parametrize(("share", "fully_external"), [(ROOMY // 4, False), (TIGHT, True)])
def test_a_store_is_divided_again_only_if_its_vertices_no_longer_fit(share, fully_external):
    graph = written(scattered(), as_store=True)
    with pytest.raises(Interrupted), stopping(after=8):
        solve(graph, ROOMY, 3)
    forest = solve(graph, share, 2)
    assert forest.summary()["fully_external"] == fully_external
    assert oracle.edges_of(forest) == oracle.forest(scattered())
