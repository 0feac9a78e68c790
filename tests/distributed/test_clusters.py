"""On real clusters of several processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import dask.array
import dask.dataframe
import numpy as np
import pandas
import pytest
from dask_clusters import local_client
from distributed import Client
from hypothesis import given, strategies as st
from scipy.spatial.distance import pdist, squareform

import oracle
import streammst
from helpers import PATIENCE_SECONDS, as_text, cramped, run, run_json, saved, started, wait_until
from oracle import edges_of, random_edges
from streammst.distributed.client import connect, launching
from streammst.distributed.division import Division, forest_of_store
from streammst.distributed.runner import DaskRunner
from streammst.forest.result import Forest
from streammst.forest.solution import Solution
from streammst.forest.statistics import Statistics
from streammst.ingestion import staging
from streammst.runtime.file import File
from streammst.runtime.inputs import open_input
from streammst.runtime.job import Job
from streammst.runtime.runner import temporary_runner
from streammst.runtime.sizes import MIB
from streammst.store.reader import Store
from streammst.store.scan import ranges_of
from streammst.weights import WeightCode
from tools.faults import content_of


@pytest.fixture(scope="module")
def shared_client(tmp_path_factory):
    with local_client(tmp_path_factory.mktemp("dask"), workers=2, threads=2) as client:
        yield client


@pytest.fixture
def client(shared_client):
    """The cluster that tests share. One that kills or alters a worker takes `own_client`."""
    workers = shared_client.nthreads()
    yield shared_client
    assert shared_client.nthreads() == workers, "this test cost the shared cluster a worker"


@pytest.fixture
def own_client(tmp_path_factory):
    with local_client(tmp_path_factory.mktemp("dask"), workers=2, threads=2) as client:
        yield client


def divided(runner, store, maximum, division):
    code = WeightCode(store.data.dtype, maximum)
    runs, _ = forest_of_store(runner, store, code, division)
    return Forest(runner.job, Solution(runs, code, store.labels(runner.job), store.edges, Statistics("kruskal")))


@pytest.mark.parametrize("fits, in_rounds", [(False, False), (True, False), (True, True)])
@given(edges=oracle.graphs(), width=st.integers(1, 7), maximum=st.booleans())
def test_any_division_gives_the_oracles_edges(edges, width, maximum, fits, in_rounds):
    with cramped(4096 if fits else 16), Job() as job, temporary_runner(job) as runner:
        streammst.ingest(edges, "g.h5", force=True)
        store = Store(job, open_input("g.h5"))
        forest = divided(runner, store, maximum, Division(ranges_of(store, width), fits, in_rounds))
        assert edges_of(forest) == oracle.forest(edges, maximum, "min")


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_identical_results_on_1_2_and_4_workers_each_under_its_cap(workers):
    streammst.generate("rmat", "g.txt", scale=13, edges=1_000_000)
    streammst.ingest("g.txt", "one.h5")
    streammst.solve("one.h5", "one.csv")
    made = run_json("ingest", "g.txt", "-o", "g.h5", "--workers", workers, "--memory", "200M")
    solved = run_json("solve", "g.h5", "-o", "t.csv", "--workers", workers, "--memory", "200M")
    assert content_of("g.h5") == content_of("one.h5")
    assert content_of("t.csv") == content_of("one.csv")
    assert solved["partitions"] == workers
    assert all(
        0 < facts[key] < 200 * MIB for facts in (made, solved) for key in ("peak_rss_bytes", "worker_peak_rss_bytes")
    )


def test_text_labels_in_several_files_and_byte_ranges(client, monkeypatch):
    monkeypatch.setattr(staging, "MIN_PIECE_BYTES", 1000)
    edges = [(f"v{u}", f"v{v}", w / 8) for u, v, w in random_edges(0, 400, 3000)]
    files = [saved(as_text(edges[:2000]), "a.txt"), saved(as_text(edges[2000:], ","), "b.csv")]
    streammst.ingest(files, "many.h5", client=client, duplicates="sum")
    streammst.ingest(files, "one.h5", duplicates="sum")
    assert content_of("many.h5") == content_of("one.h5")
    assert edges_of(streammst.solve(files, client=client, maximum=True)) == oracle.forest(edges, maximum=True)
    with pytest.raises(streammst.InputError, match=r"bad\.txt, line 3001"):
        streammst.solve(saved(as_text(edges) + "a b nan\n", "bad.txt"), client=client)


def test_objects_and_empty_graphs(client):
    edges = random_edges(1, 50, 300)
    table = dask.dataframe.from_pandas(pandas.DataFrame(edges, columns=["source", "target", "weight"]), npartitions=3)
    for graph in (table, iter(edges)):
        assert edges_of(streammst.solve(graph, client=client)) == oracle.forest(edges)
    assert streammst.solve([], client=client).vertices == 0


def test_a_sparse_graph_leaves_little_to_merge(client):
    streammst.generate("grid", "g.h5", rows=300)
    forest = streammst.solve("g.h5", client=client)
    assert forest.summary()["open_edges"] < 0.02 * forest.tree_edges
    assert edges_of(forest) == edges_of(streammst.solve("g.h5"))


def test_so_does_one_with_scattered_labels(client):
    streammst.generate("rmat", "g.h5", vertices=200_000, edges=800_000, probabilities=(0.25, 0.25, 0.25))
    forest = streammst.solve("g.h5", client=client)
    facts = forest.summary()
    assert facts["partitions"] == 2
    assert facts["settled_edges"] > 0.7 * forest.tree_edges
    assert facts["open_edges"] < 0.2 * forest.edges
    assert edges_of(forest) == edges_of(streammst.solve("g.h5"))


@pytest.mark.parametrize("shape", ["path", "star", "cliques", "equal weights"])
def test_rounds_on_hard_shapes(shape):
    rng, count = np.random.default_rng(0), 200_000
    steps, anywhere = np.arange(count), rng.integers(0, count, (2, 4 * count))
    source, target, weight = {
        "path": (steps, steps + 1, steps),  # every lightest edge points along it
        "star": (0 * steps, steps + 1, -steps / 7),
        "cliques": (anywhere[0] % 4000, anywhere[0] % 4000 // 100 * 100 + anywhere[1] % 101, anywhere[0] % 4000),
        "equal weights": (*anywhere, 0 * anywhere[0]),
    }[shape]
    scattered = rng.permutation(count + 1)
    streammst.ingest((scattered[source], scattered[target], weight), "g.h5")
    with Job("64M") as job, temporary_runner(job) as runner:
        store = Store(job, open_input("g.h5"))
        forest = divided(runner, store, False, Division(ranges_of(store, 6), fits=True, in_rounds=True))
        found = forest.to_numpy()
    assert np.array_equal(found, streammst.solve("g.h5", method="prim").to_numpy())


@pytest.mark.parametrize("graph", ["g.txt", "g.h5"])
def test_a_worker_killed_in_the_middle_of_a_task(own_client, scratch, graph):
    streammst.generate("rmat", graph, scale=18)
    workers = list(own_client.run(os.getpid).values())
    solved = threading.Event()

    def is_busy(pid):
        try:
            return any(str(scratch) in os.readlink(link) for link in Path(f"/proc/{pid}/fd").iterdir())
        except FileNotFoundError:
            return False

    def kill_a_busy_worker():
        while not solved.wait(0.005):
            for pid in filter(is_busy, workers):
                os.kill(pid, signal.SIGKILL)
                return pid
        return None

    with ThreadPoolExecutor(1) as pool:
        victim = pool.submit(kill_a_busy_worker)
        try:
            found = streammst.solve(graph, client=own_client).to_numpy()
        finally:
            solved.set()
    assert victim.result() in workers
    assert np.array_equal(found, streammst.solve(graph).to_numpy())


def test_ctrl_c_stops_a_local_cluster_quietly(scratch):
    streammst.generate("rmat", "g.txt", scale=18)
    with started("solve", "g.txt", "--workers", 2, stderr=subprocess.PIPE, start_new_session=True) as process:
        wait_until(lambda: process.poll() is not None or list(scratch.glob("*/work-*")), "the work began")
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=PATIENCE_SECONDS)
    assert (errors, process.returncode) == (b"streammst: stopped by SIGINT\n", 130)


def test_the_scheduler_option(client):
    assert run_json("solve", saved("0 1 5\n"), "--scheduler", client.scheduler.address)["total_weight"] == 5


def test_a_worker_without_this_release_is_named(own_client):
    def replace_streammst(module):
        sys.modules["streammst"] = module

    worker = min(own_client.nthreads())
    for module, message in [(None, "no streammst"), (SimpleNamespace(__version__="0.0"), "0.0")]:
        own_client.run(replace_streammst, module, workers=[worker])
        with pytest.raises(streammst.UsageError, match=f"the worker at {worker} has .*{message}"):
            streammst.solve([(0, 1)], client=own_client)


def test_an_unreachable_scheduler():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = run("solve", saved("0 1\n"), "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}", status=5)
    assert "no Dask scheduler answered" in done.stderr


def test_without_the_extra_the_message_names_it():
    script = "import sys, streammst.cli; sys.modules['distributed'] = None; streammst.cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "solve", saved("0 1\n"), "--workers", "2"], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "[distributed]" in done.stderr


def test_a_task_that_times_out_ends_the_run(client):
    def stalls(_):
        raise TimeoutError(110, "the file system did not answer")

    with Job() as job, temporary_runner(job, partial(DaskRunner, client)) as runner, pytest.raises(TimeoutError):
        runner.one("stall", stalls)


def test_a_worker_that_wakes_late_cannot_harm_the_store(client, monkeypatch):
    """Every task is run once more after the store is whole, with the draft still under its name."""
    tasks, execute, sync = [], DaskRunner.execute, File.sync

    def again(file):
        if file.name == "g.h5":
            whole, (runner, function, calls) = file.path.read_bytes(), tasks.pop()
            assert len(list(execute(runner, function, calls))) == 2
            assert file.path.read_bytes() == whole
            tasks.clear()
        sync(file)

    monkeypatch.setattr(DaskRunner, "execute", lambda *task: tasks.append(task) or execute(*task))
    monkeypatch.setattr(File, "sync", again)
    streammst.generate("grid", "g.txt", rows=500)
    streammst.ingest("g.txt", "g.h5", client=client)
    assert not tasks
    assert streammst.info("g.h5", check=True).vertices == 250_000


def test_a_stale_size_is_not_believed(client, monkeypatch):
    """NFS may report what it cached before another host wrote the file."""

    def stale(real):
        def status(*arguments, **settings):
            found = real(*arguments, **settings)
            name = os.readlink(f"/proc/self/fd/{arguments[0]}") if isinstance(arguments[0], int) else str(arguments[0])
            return os.stat_result([*found[:6], 0, *found[7:]]) if "/work-" in name else found

        return status

    edges = [(f"v{u}", f"v{v}", w) for u, v, w in random_edges(0, 400, 3000)]
    monkeypatch.setattr(os, "stat", stale(os.stat))
    monkeypatch.setattr(os, "fstat", stale(os.fstat))
    streammst.ingest(saved(as_text(edges)), "g.h5", client=client)
    assert edges_of(streammst.solve("g.h5", client=client)) == oracle.forest(edges)


def test_a_local_cluster_lets_in_only_its_owner():
    with Job() as job, launching(1) as workers, connect(job, None, workers) as own:
        assert own.submit(abs, -1).result(timeout=PATIENCE_SECONDS) == 1
        for address in (own.scheduler.address, *own.nthreads()):
            assert address.startswith("tls://127.0.0.1:")
        with pytest.raises((OSError, RuntimeError, TypeError)):
            Client(own.scheduler.address.replace("tls:", "tcp:"), timeout=1, set_as_default=False)


def test_a_configuration_that_requires_tls(client):
    environment = os.environ | {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}
    assert run_json("solve", saved("0 1 5\n"), "--workers", 1, env=environment)["total_weight"] == 5
    assert (
        "tls://" in run("solve", "graph.txt", "--scheduler", client.scheduler.address, env=environment, status=2).stderr
    )


@pytest.mark.parametrize("form", ["square", "condensed", "points", "dask array"])
def test_workers_share_a_matrix_or_points(client, form):
    points = np.random.default_rng(0).integers(0, 9, (3000, 30)).astype(np.float32)
    is_matrix = form in ("square", "condensed")
    values = pdist(points) if is_matrix else points
    np.save("in.npy", squareform(values) if form == "square" else values)
    graph = dask.array.from_array(points, (700, 30)) if form == "dask array" else "in.npy"
    metric = None if is_matrix else "euclidean"
    forest = streammst.solve(graph, metric=metric, client=client)
    assert forest.summary()["worker_peak_rss_bytes"] > 0
    assert edges_of(forest) == edges_of(streammst.solve(points, metric="euclidean"))


def test_a_forest_from_the_workers_is_cut_on_disk(client):
    streammst.ingest(random_edges(0, 600, 900), "g.h5")
    expected = streammst.cluster("g.h5", thresholds=[300, 600])
    with cramped():
        found = streammst.cluster("g.h5", thresholds=[300, 600], client=client)
    assert (found.labels.tolist(), found.levels) == (expected.labels.tolist(), expected.levels)
