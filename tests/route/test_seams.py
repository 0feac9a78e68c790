"""Where kinds of input, commands and options meet, through the real command in a process of its own."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from route.input_kinds import COLUMNS, INPUTS, MAXIMUM_FOREST, MINIMUM_FOREST, PAIRS
from scipy.spatial.distance import pdist, squareform

import oracle
import streammst
from helpers import as_text, run, run_json, saved
from oracle import edges_of
from tools.measure import STREAMMST

USAGE_ERROR = 2
BAD_INPUT = 3
OVER_THE_CAP = 4

FILES = [
    "edge CSV",
    "edge pipe",
    "edge Parquet",
    "CSR group",
    "store",
    "saved minimum forest",
    "matrix CSV",
    "matrix npy",
    "matrix HDF5",
    "condensed npy",
    "points CSV",
    "points npy",
    "points HDF5",
    "profiles",
]


def rows_of(path):
    return list(pandas.read_csv(path).itertuples(index=False, name=None))


@pytest.mark.parametrize("name", FILES)
def test_every_command_ends_with_its_own_status(name, inputs):
    """An HDF5 file that is still open when Python finalises kills the process after it has printed its answer."""
    kind = INPUTS[name]
    expected = oracle.forest(kind.edges)
    path = inputs / kind.file
    graph = ["-" if kind.is_piped else path, *(f"--{flag}={value}" for flag, value in kind.keywords.items())]
    settings = {"input": path.read_text()} if kind.is_piped else {}

    run("solve", *graph, "-o", "tree.csv", **settings)
    assert rows_of("tree.csv") == expected
    assert run_json("cluster", *graph, "--clusters", 3, **settings)["clusters"] == 3
    assert run_json("plan", *graph, **settings)["fits"]
    assert run("preview", *graph, **settings).stdout
    run("ingest", *graph, "-o", "graph.h5", **settings)
    assert edges_of(streammst.solve("graph.h5")) == expected
    run("verify", *graph, saved(as_text([COLUMNS, *expected[1:]], ","), "short.csv"), status=1, **settings)


@pytest.mark.parametrize("name", ["edge Parquet", "CSR group", "store", "matrix HDF5", "points HDF5"])
def test_a_command_that_fails_with_its_input_open_ends_with_its_own_status(name, inputs):
    kind = INPUTS[name]
    graph = [inputs / kind.file, *(f"--{flag}={value}" for flag, value in kind.keywords.items())]
    saved(b"\x89HDF\r\n\x1a\n and nothing more", "damaged.h5")
    run("verify", *graph, "damaged.h5", status=BAD_INPUT)
    run("solve", *graph, "--method", "bloom", "--bits", "8G", "--memory", "256M", status=OVER_THE_CAP)


@pytest.mark.parametrize("file, method", [("edges.csv", "prim"), ("store.h5", "bloom")])
def test_a_sequential_method_is_refused_on_workers(file, method, inputs):
    done = run("cluster", inputs / file, "--clusters", 2, "--method", method, "--workers", 1, status=USAGE_ERROR)
    assert f"--method {method}" in done.stderr


def test_hdbscan_is_refused_on_a_saved_forest(inputs):
    streammst.solve(inputs / "points.npy", "forest.h5", metric="euclidean")
    assert "forest" in run("cluster", "forest.h5", "--min-cluster-size", 5, status=USAGE_ERROR).stderr


def test_a_minimum_forest_is_not_cut_as_a_maximum_one(inputs):
    done = run("cluster", inputs / "minimum.h5", "--clusters", 2, "--maximum", status=USAGE_ERROR)
    assert "--maximum" in done.stderr
    with pytest.raises(streammst.UsageError, match="maximum"):
        streammst.cluster(streammst.solve(PAIRS), clusters=2, maximum=True)


def test_a_saved_maximum_forest_is_cut_as_one(inputs):
    found = run_json("cluster", inputs / "maximum.h5", "--threshold", 14)
    assert found["maximum"]
    assert found["clusters"] == 1 + sum(weight < 14 for *_, weight in MAXIMUM_FOREST)


@pytest.mark.parametrize(
    "file, flag, cause",
    [("matrix.npy", "--weight=none", "--weight belongs to edges"), ("store.h5", "--kind=points", "holds edges")],
)
def test_an_option_that_does_not_apply_is_refused(file, flag, cause, inputs):
    assert cause in run("solve", inputs / file, flag, status=USAGE_ERROR).stderr


def test_a_text_label_in_the_vertex_list_orders_a_store_as_it_does_its_edges():
    edges = [(1, 9, 1), (1, 10, 1), (9, 20, 1), (10, 20, 1)]
    streammst.ingest(saved(as_text([COLUMNS, *edges], ","), "edges.csv"), "graph.h5")
    saved("lone\n", "vertices.txt")
    for graph in ("edges.csv", "graph.h5"):
        done = run("solve", graph, "--vertex-list", "vertices.txt", "-o", "-")
        assert done.stdout == "source,target,weight\n1,10,1\n1,9,1\n10,20,1\n"


@pytest.mark.parametrize(
    "flags",
    [
        "--maximum -o tree.parquet --plot tree.png --protect-formulas --workers 2",
        "--min-cluster-size 3 --min-samples 2 --selection leaf -o clusters.csv",
        "--thresholds 1,2 --plot clusters.svg",
    ],
)
def test_plan_takes_the_options_of_solve_and_cluster_and_writes_nothing(flags, inputs):
    plan = run_json("plan", inputs / "edges.csv", *flags.split(), "--memory", "1G")
    assert plan["fits"]
    assert plan["stages"]
    for stage in plan["stages"]:
        assert stage.keys() >= {"name", "description", "memory_bytes", "scratch_bytes"}
    assert not list(Path().iterdir())


def test_plan_has_every_flag_of_solve_and_cluster():
    def flags_of(command):
        return set(re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", run(command, "--help").stdout))

    assert flags_of("plan") >= flags_of("solve") | flags_of("cluster") > {"--maximum", "--threshold"}


def test_plan_follows_the_options_that_change_the_method():
    np.save("points.npy", np.random.default_rng(0).random((500, 2)))
    for flags, method in [([], "boruvka"), (["--maximum"], "kruskal")]:
        assert run_json("plan", "points.npy", "--metric", "euclidean", *flags)["method"] == method
        assert streammst.solve("points.npy", metric="euclidean", maximum=bool(flags)).method == method


@pytest.mark.parametrize("file, flags", [("matrix.npy", ["--repair"]), ("reduced.h5", ["--duplicates", "sum"])])
def test_plan_refuses_what_solve_refuses(file, flags, inputs):
    planned = run("plan", inputs / file, *flags, status=USAGE_ERROR)
    assert planned.stderr == run("solve", inputs / file, *flags, status=USAGE_ERROR).stderr


def scratch_held(pid, folder):
    """The disk that a process holds in a folder: its files there, and the open ones that have no name."""
    sizes = {}
    for path in [*Path(f"/proc/{pid}/fd").iterdir(), *folder.rglob("*")]:
        try:
            if os.path.realpath(path).startswith(f"{folder}/") and path.is_file():
                status = path.stat()
                sizes[status.st_ino] = min(status.st_size, 512 * status.st_blocks)
        except FileNotFoundError:
            continue
    return sum(sizes.values())


def peak_scratch(folder, *arguments):
    """Watch a command from outside. Sampling may miss the very peak, but never overstates it."""
    peak = 0
    command = [*STREAMMST, *map(str, arguments), "--scratch", folder, "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(peak, scratch_held(process.pid, folder))
                process.wait(0.002)
            except (subprocess.TimeoutExpired, FileNotFoundError, PermissionError, ProcessLookupError):
                continue
    assert process.returncode == 0
    return peak


def write_matrix():
    np.save("graph.npy", squareform(pdist(np.random.default_rng(0).random((600, 3)))))
    return "graph.npy"


def write_edges():
    streammst.generate("rmat", "graph.csv", scale=16, edges=400_000)
    return "graph.csv"


def write_store_and_vertices():
    saved("".join(f"a vertex with no edge {number}\n" for number in range(300_000)), "vertices.txt")
    streammst.ingest(MINIMUM_FOREST, "graph.h5")
    return "graph.h5"


@pytest.mark.skipif(sys.platform != "linux", reason="files without a name are found through /proc")
@pytest.mark.parametrize(
    "write, flags",
    [
        (write_matrix, "--duplicates sum"),
        (write_matrix, "--method prim"),
        (write_edges, "--method bloom --repair"),
        (write_edges, "-o tree.h5"),
        (write_store_and_vertices, "--vertex-list vertices.txt"),
    ],
)
def test_plan_promises_no_less_scratch_than_solve_holds(write, flags, scratch):
    arguments = [write(), *flags.split(), "--memory", "96M"]
    promised = run_json("plan", *arguments)["scratch_bytes"]
    assert 500_000 < peak_scratch(scratch, "solve", *arguments) <= promised


@pytest.mark.parametrize("output", [("--plot", "tree.png"), ("-o", "tree.parquet")])
def test_the_cap_that_a_refusal_names_works(output):
    np.save("points.npy", np.random.default_rng(0).random((800_000, 2)))
    arguments = ["points.npy", "--metric", "euclidean", *output]
    refusal = run("solve", *arguments, "--memory", "96M", "--report", "report.json", status=OVER_THE_CAP)
    named = re.search(r"--memory (\d+M)", refusal.stderr)[1]
    assert json.loads(Path("report.json").read_text())["needed_bytes"] <= int(named[:-1]) << 20
    planned = json.loads(run("plan", *arguments, "--memory", "96M", "--json", status=OVER_THE_CAP).stdout)
    for cap in {int(named[:-1]) << 20, planned["smallest_cap_bytes"]}:
        found = run_json("solve", *arguments, "--memory", cap, "--force")
        assert found["peak_rss_bytes"] <= cap
        assert found["tree_edges"] == 799_999
