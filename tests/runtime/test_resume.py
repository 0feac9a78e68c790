"""`solve --resume` and `cluster --resume`: stopped again and again, under changing limits, for the same bytes."""

import gzip
import itertools
import math
import os
import random
import signal
import subprocess
import warnings
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy.spatial.distance import pdist, squareform

import oracle
import streammst
from helpers import as_text, cramped, run, run_json, saved, started, wait_until
from streammst.errors import Interrupted
from streammst.ingestion import pipeline, staging
from streammst.route import steps
from streammst.runtime import checkpoint, journal
from streammst.runtime.job import Job
from streammst.runtime.scratch import Workspace
from streammst.solvers.dense import group_tree, tiles, tree

MOST_ENTRIES_A_RUN = 5


@pytest.fixture
def small_steps(monkeypatch):
    """Make tasks and tiles so small, and saves so frequent, that a small input has many."""
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", checkpoint.Checkpoint.is_kept)
    monkeypatch.setattr(staging, "PIECE_BYTES", 3000)
    monkeypatch.setattr(pipeline, "GROUP_BYTES", 2000)
    monkeypatch.setattr(tiles, "_MOST_SIDE", 21)
    monkeypatch.setattr(tree, "_LEAVES_A_TASK", 2)
    monkeypatch.setattr(group_tree, "_POINTS_A_TASK", 40)


@contextmanager
def stopping(after, is_saving=False):
    """Stop the job once it has recorded so many entries, or with `is_saving`, just before it records the next."""
    record = journal.Journal.record
    count = itertools.count(1)

    def record_or_stop(self, key, result):
        number = next(count) if self.remembers else 0
        if number > after:
            raise Interrupted(signal.SIGTERM)
        record(self, key, result)
        if number == after and not is_saving:
            raise Interrupted(signal.SIGTERM)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(journal.Journal, "record", record_or_stop)
        yield


def interrupt(*_):
    raise Interrupted(signal.SIGTERM)


def stopped(function, *arguments, after, **options):
    with stopping(after), pytest.raises(Interrupted), warnings.catch_warnings(action="ignore"):
        function(*arguments, resume=True, **options)


def edge_file(label=int):
    return saved(as_text((label(u), label(v), w) for u, v, w in oracle.random_edges(0, 150, 900)))


def store():
    streammst.ingest(edge_file(), "graph.h5")
    return "graph.h5"


def points(count, width):
    """Clustered, with ties and equal rows."""
    rng = np.random.default_rng(width)
    return (
        40 * rng.normal(size=(4, width))[rng.integers(4, size=count)] + rng.integers(9, size=(count, width))
    ).round()


def npy(array):
    np.save("input.npy", array)
    return "input.npy"


def named(array, columns=None):
    names = [f"item{i * 7 % len(array)}" for i in range(len(array))]
    return pandas.DataFrame(array, pandas.Index(names, name="id"), columns or names)


def csv(frame):
    frame.to_csv("input.csv")
    return "input.csv"


def square():
    distances = pdist(points(60, 3), "cityblock")
    distances[::17] = np.nan
    return squareform(distances, checks=False)


def phylip():
    """A lower triangle whose rows are wrapped, with undefined distances."""
    lines = ["60"]
    for i, row in enumerate(np.nan_to_num(square(), nan=-1)):
        wrapped = [" ".join(map(str, row[start : min(i, start + 7)])) for start in range(0, i, 7)]
        lines.append(f"taxon{i:<5}" + "\n  ".join(wrapped))
    return saved("\n".join(lines) + "\n", "input.phy")


def profiles():
    calls = np.random.default_rng(0).choice([0, 1, 2, 3], (80, 12), p=[0.05, 0.75, 0.1, 0.1])
    return csv(named(calls, [f"locus{i}" for i in range(12)]))


def parquet(frame):
    frame.to_parquet("input.parquet")
    return "input.parquet"


EUCLIDEAN = {"metric": "euclidean"}
HDBSCAN = {"min_cluster_size": 4}
JOBS = {
    "edges": (edge_file, {}),
    "text labels": (lambda: edge_file("v{}".format), {"maximum": True}),
    "compressed edges": (lambda: saved(gzip.compress(Path(edge_file()).read_bytes()), "g.gz"), {"duplicates": "sum"}),
    "edges, with a vertex list": (edge_file, {"vertex_list": "listed.txt", "threshold": 3}),
    "edges, by Prim": (edge_file, {"method": "prim"}),
    "edges, HDBSCAN": (edge_file, HDBSCAN),
    "store": (store, {}),
    "store, thresholds": (store, {"thresholds": [1, 2, 5], "vertex_list": "listed.txt"}),
    "condensed matrix": (lambda: npy(pdist(points(60, 3))), {}),
    "square matrix, HDBSCAN": (lambda: npy(square()), HDBSCAN),
    "CSV matrix": (lambda: csv(named(square())), {}),
    "CSV matrix, rows shuffled": (lambda: csv(named(square()).sample(frac=1, random_state=0)), {"clusters": 5}),
    "CSV matrix, summed": (lambda: csv(named(square())), {"duplicates": "sum"}),
    "Parquet matrix": (lambda: parquet(named(square())), {"maximum": True}),
    "PHYLIP": (phylip, {}),
    "tiles": (lambda: npy(points(90, 40)), EUCLIDEAN),
    "tiles, maximum": (lambda: npy(points(90, 2)), EUCLIDEAN | {"maximum": True}),
    "tiles, HDBSCAN": (lambda: npy(points(70, 40)), {"metric": "cosine"} | HDBSCAN),
    "k-d tree": (lambda: csv(named(points(600, 2), ["x", "y"])), EUCLIDEAN),
    "k-d tree, HDBSCAN": (lambda: npy(points(300, 2)), EUCLIDEAN | HDBSCAN),
    "tree of groups, HDBSCAN": (lambda: npy(points(300, 8)), EUCLIDEAN | HDBSCAN),
    "profiles": (profiles, {"metric": "alleles", "min_call_rate": 0.9}),
}
LIMITS = [lambda: cramped(512), lambda: cramped(4096, 32), lambda: cramped(1 << 24, 64)]


def function_for(options):
    asks_for_clusters = options.keys() & {"threshold", "thresholds", "clusters", "min_cluster_size"}
    return streammst.cluster if asks_for_clusters else streammst.solve


def findings_of(result):
    """What a result says of the graph, apart from how it was solved."""
    forest = getattr(result, "forest", result)
    figures = {
        name: forest.summary().get(name) for name in ("missing_pairs", "distinct_points", "call_rates", "ingest")
    }
    said = {warning for warning in forest.summary()["warnings"] if not warning.startswith("--resume")}
    return oracle.edges_of(forest), forest.edges, figures, said


@pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")
@pytest.mark.parametrize("name", JOBS)
def test_a_job_that_is_stopped_again_and_again_gives_the_same_result(name, small_steps):
    make, options = JOBS[name]
    function = function_for(options)
    graph = make()
    saved("1000\n7\n", "listed.txt")
    expected = findings_of(function(graph, "whole.csv", **options))
    rng = random.Random(name + os.environ.get("RESUME_SEED", ""))
    # No run may record more than a few entries, so only resuming can bring the job to its end.
    for runs in range(1, 300):
        limits = nullcontext if runs > 1 and rng.random() < 0.1 else rng.choice(LIMITS)
        try:
            with limits(), stopping(rng.randint(2, MOST_ENTRIES_A_RUN), is_saving=rng.random() < 0.5):
                result = function(graph, "resumed.csv", resume=True, threads=rng.choice([1, 2]), force=True, **options)
            break
        except Interrupted:
            pass
    assert runs > 1
    assert Path("resumed.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert findings_of(result) == expected


def test_no_tile_is_computed_twice_and_no_point_is_read_twice(small_steps, monkeypatch):
    graph = npy(np.random.default_rng(0).normal(size=(100, 40)))
    sifted = []
    sift = tiles.Tiling._sift

    def counted(*arguments):
        records, pairs, gaps = sift(*arguments)
        sifted.append(pairs)
        return records, pairs, gaps

    monkeypatch.setattr(tiles.Tiling, "_sift", counted)
    stopped(streammst.solve, graph, after=15, threads=1, **EUCLIDEAN)
    assert 0 < sum(sifted) < 100 * 99 // 2
    monkeypatch.setattr("streammst.readers.frames.FrameReader.points", pytest.fail)
    streammst.solve(graph, resume=True, **EUCLIDEAN)
    assert sum(sifted) == 100 * 99 // 2


def test_the_rows_of_a_text_matrix_that_are_done_are_not_parsed_again(small_steps, monkeypatch):
    from streammst.readers.dense import text

    graph = csv(named(square()))
    parsed = []
    parse = text._parse
    monkeypatch.setattr(text, "_parse", lambda *given: parsed.append(given[-2].count(b"item")) or parse(*given))
    with cramped(1 << 24, 64):
        stopped(streammst.solve, graph, after=40, threads=1)
        assert 20 < sum(parsed) < 60
        streammst.solve(graph, resume=True)
    assert sum(parsed) == 60


@pytest.mark.parametrize("row", [5, 55])
def test_a_resumed_matrix_is_still_checked_for_symmetry(small_steps, row):
    cells = np.nan_to_num(square(), nan=1)
    cells[row, row + 1] += 5
    graph = csv(named(cells))
    with cramped(1 << 24, 64):
        stopped(streammst.solve, graph, after=35, kind="matrix")
        with pytest.raises(streammst.InputError, match="not symmetric"):
            streammst.solve(graph, resume=True, kind="matrix")


@pytest.mark.parametrize(
    "change", [{"maximum": True}, {"threshold": 2}, {"duplicates": "sum"}, {"weight": "none"}, {"method": "prim"}, {}]
)
@pytest.mark.parametrize("output", ["out.csv", None])
def test_changed_inputs_or_options_start_again(change, output):
    graph = edge_file()
    stopped(streammst.cluster, graph, output, after=3, threshold=1)
    if not change:
        saved("0 1 5\n1 2 1\n")
    options = {"threshold": 1} | change
    with pytest.warns(streammst.StreamMSTWarning, match="changed"):
        resumed = streammst.cluster(graph, output, resume=True, **options)
    assert oracle.edges_of(resumed.forest) == oracle.edges_of(streammst.cluster(graph, **options).forest)


@pytest.mark.parametrize("label", [int, "v{}".format], ids=["bitmap", "dictionary"])
def test_a_numbering_that_the_new_cap_has_no_room_for_starts_again(small_steps, monkeypatch, label):
    graph = edge_file(label)
    with cramped(1 << 24), monkeypatch.context() as patch:
        patch.setattr(pipeline.Cells, "over", interrupt)
        stopped(streammst.solve, graph, after=1000)
    monkeypatch.setattr(pipeline, "_MOST_OF_THE_BUDGET", 0)
    with pytest.warns(streammst.StreamMSTWarning) as caught:
        resumed = streammst.solve(graph, resume=True)
    assert "needs a larger cap" in str(caught[0].message)
    assert oracle.edges_of(resumed) == oracle.edges_of(streammst.solve(graph))


def test_an_output_that_the_interrupted_run_published_needs_no_force(monkeypatch):
    graph = edge_file()
    with monkeypatch.context() as patch:
        patch.setattr("streammst.route.stages.drawing.Draw.run", interrupt)
        stopped(streammst.solve, graph, "tree.csv", after=1000, plot="tree.svg")
    published = Path("tree.csv").read_bytes()
    streammst.solve(graph, "tree.csv", plot="tree.svg", resume=True)
    assert Path("tree.svg").stat().st_size and Path("tree.csv").read_bytes() == published


def test_a_summary_that_the_interrupted_run_published_needs_no_force(monkeypatch):
    graph = edge_file()
    options = {"threshold": 100, "summary": "summary.csv", "plot": "clusters.svg"}
    with monkeypatch.context() as patch:
        patch.setattr("streammst.route.stages.drawing.Draw.run", interrupt)
        stopped(streammst.cluster, graph, "clusters.csv", after=1000, **options)
    published = Path("summary.csv").read_bytes()
    streammst.cluster(graph, "clusters.csv", resume=True, **options)
    assert Path("clusters.svg").stat().st_size and Path("summary.csv").read_bytes() == published


def test_a_usage_error_loses_no_work():
    graph = edge_file()
    stopped(streammst.solve, graph, "tree.csv", after=3)
    saved("someone's own\n", "tree.csv")
    with pytest.raises(streammst.UsageError, match="exists"):
        streammst.solve(graph, "tree.csv", resume=True)
    assert "resuming after" in run("solve", graph, "-o", "tree.csv", "--resume", "--force").stderr


@pytest.mark.parametrize("function", [streammst.solve, streammst.plan])
def test_an_input_that_cannot_be_read_again_is_refused(function):
    with pytest.raises(streammst.UsageError, match="regular files"):
        function([(0, 1, 2)], resume=True)


@pytest.mark.parametrize(("sync_after", "is_trusted"), [(math.inf, False), (0, True)])
def test_only_flushed_work_is_trusted_after_a_reboot(monkeypatch, sync_after, is_trusted):
    graph = edge_file()
    monkeypatch.setattr(steps, "SYNC_AFTER_SECONDS", sync_after)
    stopped(streammst.solve, graph, after=3)
    monkeypatch.setattr(journal, "boot_id", lambda: "another boot")
    with nullcontext() if is_trusted else pytest.warns(streammst.StreamMSTWarning, match="had not flushed"):
        assert bool(streammst.solve(graph, resume=True).summary()["warnings"]) != is_trusted


def test_the_first_flush_takes_all_earlier_work_and_a_resumed_job_flushes_from_its_start(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    first = journal.Journal(Job(), tmp_path, sync_after=1000)
    file = first.new_file()
    first.record("young", file.finish())
    assert not synced
    monkeypatch.setattr(journal.time, "monotonic", lambda now=journal.time.monotonic: now() + 2000)
    first.record("old", None)
    assert synced[0] == file.path.stat().st_ino
    second = journal.Journal(Job(), tmp_path, sync_after=1000)
    assert second.recall() is None
    second.go_on()
    assert second.is_durable


def test_checkpoints_and_unfinished_files_do_not_pile_up(small_steps, scratch):
    graph = npy(np.random.default_rng(0).normal(size=(200, 40)))
    counts = []
    for _ in range(3):
        with stopping(12, is_saving=True), pytest.raises(Interrupted), warnings.catch_warnings(action="ignore"):
            streammst.solve(graph, resume=True, **EUCLIDEAN)
        counts.append(len(list(scratch.glob("*/work-*"))))
    assert counts[1] == counts[2] < 10
    streammst.solve(graph, resume=True, **EUCLIDEAN)


def test_the_command_goes_on_after_a_kill_under_a_smaller_cap(scratch):
    graph = npy(np.random.default_rng(0).normal(size=(24_000, 48)).astype(np.float32))
    command = ["solve", graph, "--metric", "cosine", "--resume"]
    with started(*command, "-o", "tree.csv", "--memory", "1G", "--threads", 1, stderr=subprocess.DEVNULL):
        wait_until(lambda: any(b"tiles" in path.read_bytes() for path in scratch.glob("*/journal")), "tiles are saved")
    assert not Path("tree.csv").exists()
    assert "resuming after" in run(*command, "-o", "tree.csv", "--memory", "96M").stderr
    streammst.solve(graph, "whole.csv", metric="cosine")
    assert Path("tree.csv").read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.parametrize("label", ["{}", "v{}"], ids=["integers", "text"])
def test_too_many_vertices_are_refused_before_the_sort_and_the_work_is_kept(label):
    ends = pandas.DataFrame(np.arange(800_000).reshape(-1, 2), columns=["source", "target"])
    (label.format("") + ends.astype(str)).to_csv("pairs.csv", index=False)
    command = ["cluster", "pairs.csv", "--min-cluster-size", 2, "--resume"]
    refused = run(*command, "--memory", "90M", "--report", "refused.json", status=4)
    report = pandas.read_json("refused.json", typ="series")
    assert "the work so far is kept" in refused.stderr
    assert not {"sort", "write", "scan"} & {phase["name"] for phase in report["phases"]}
    resumed = run_json(*command, "--memory", report["needed_bytes"])
    assert resumed["vertices"] == 800_000 and not resumed["warnings"]


def test_a_declared_count_is_refused_before_the_edges_are_read():
    saved("%%MatrixMarket matrix coordinate real general\n50000000 50000000 2\n1 2 3\nnot an edge\n", "g.mtx")
    assert "--memory" in run("solve", "g.mtx", "-o", "tree.nwk", "--memory", "96M", status=4).stderr


def test_a_kill_during_the_last_cleaning_leaves_no_journal_whose_work_is_gone(scratch, monkeypatch):
    workspace = Workspace(scratch, "job")
    workspace.keep()
    work = {f"work-{i}" for i in range(20)}
    for name in ["journal", *work]:
        (workspace.path / name).touch()
    left_by_a_kill = []
    unlink = Path.unlink

    def watched(path):
        unlink(path)
        left_by_a_kill.append(set(os.listdir(workspace.path)))

    monkeypatch.setattr(Path, "iterdir", lambda folder: (folder / name for name in sorted(os.listdir(folder))[::-1]))
    monkeypatch.setattr(Path, "unlink", watched)
    workspace.close()
    monkeypatch.undo()
    assert len(left_by_a_kill) > len(work)
    assert all(work <= names for names in left_by_a_kill if "journal" in names)
