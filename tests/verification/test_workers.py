"""Workers give the verdict that one process gives."""

import numpy as np
import pytest
from dask_clusters import local_client
from scipy.spatial.distance import pdist, squareform

import streammst
from helpers import as_text, run_json, saved
from oracle import edges_of, random_edges

POINTS = np.random.default_rng(0).integers(1, 9, (700, 12))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_client(tmp_path_factory.mktemp("dask"), workers=2, threads=1) as client:
        yield client


def written(form):
    if form in ("edges", "store"):
        graph = saved(as_text(random_edges(0, 300, 3000)))
        if form == "store":
            streammst.ingest(graph, graph := "graph.h5")
        return graph, {}
    cells = pdist(POINTS, "cityblock")
    np.save("graph.npy", {"square": squareform(cells).astype(int), "condensed": cells}.get(form, POINTS))
    return "graph.npy", {"metric": form} if form in ("euclidean", "alleles") else {}


@pytest.mark.filterwarnings("error::streammst.StreamMSTWarning")
@pytest.mark.parametrize("form", ["euclidean", "alleles", "square", "condensed", "edges", "store"])
def test_workers_agree_with_one_process(client, form):
    graph, options = written(form)
    edges = edges_of(streammst.solve(graph, **options))
    heaviest = edges_of(
        streammst.solve(graph, maximum=True, duplicates="min" if form in ("edges", "store") else None, **options)
    )
    for claim, problem in [(edges, None), (edges[:-1], "not spanning"), (heaviest, "not minimum")]:
        tree = saved(as_text([("source", "target", "weight"), *claim]), "tree.txt")
        verdict = streammst.verify(graph, tree, client=client, **options)
        assert verdict.problem == problem
        assert repr(verdict) == repr(streammst.verify(graph, tree, **options))


def test_workers_refuse_an_asymmetric_matrix(client):
    square = squareform(pdist(POINTS))
    square[40, 600] += 1
    np.save("graph.npy", square)
    with pytest.raises(streammst.InputError, match="not symmetric: row '40', column '600'"):
        streammst.verify("graph.npy", [(0, 1)], client=client)


def test_the_command_takes_a_scheduler(client):
    graph, _ = written("euclidean")
    streammst.solve(graph, metric="euclidean", output="tree.csv")
    report = run_json("verify", graph, "tree.csv", "--metric", "euclidean", "--scheduler", client.scheduler.address)
    assert report["valid"]
    assert report["worker_peak_rss_bytes"] > 0
