"""Edge lists: streammst beside pyarrow and SciPy."""

import time
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

import streammst
from bench import graphs
from bench.settings import Settings
from bench.turns import HEADER, Runs, capped, in_turn, peer, row, seconds
from tools import samples
from tools.measure import write_back
from tools.report import Report, mib


def run_family(family: str, text: Path, store: Path, tree: Path, turns: int) -> dict[str, Runs]:
    contenders = {
        "text": partial(capped, "solve", text, "-o", tree),
        "SciPy": partial(peer, "peers.py", "scipy", text, tree),
        "ingest": partial(capped, "ingest", text, "-o", store),
        "solve": partial(capped, "solve", store),
        "bloom": partial(capped, "solve", store, "--method", "bloom"),
        "read": partial(peer, "peers.py", "one_read", text, tree),
    }
    if family == "L":
        contenders |= {
            "solve 4G": partial(capped, "solve", store, cap=4096),
            "text 4G": partial(capped, "solve", text, "-o", tree, cap=4096),
        }
    return in_turn(contenders, turns)


def rows_of(family: str, runs: dict[str, Runs]) -> list[list[str]]:
    scipy = runs["SciPy"]
    rows = [
        row(f"{family}, text to tree file", runs["text"], "pyarrow + SciPy", scipy),
        row(f"{family}, solve the store", runs["solve"], "SciPy's solve", scipy, seconds(scipy, ["solve"])),
        row(f"{family}, Bloom Prim", runs["bloom"], "SciPy's build + solve", scipy, seconds(scipy, ["build", "solve"])),
    ]
    for name, title, other, beside in [
        ("text 4G", "text to tree file, at 4G", "text", "itself at 256M"),
        ("solve 4G", "solve the store, at 4G", "solve", "itself at 256M"),
    ]:
        if name in runs and other in runs:
            rows.append(row(f"{family}, {title}", runs[name], beside, runs[other]))
    if family == "L":
        peak = max(done.peak for done in runs["ingest"])
        rows.append(["L, ingest", f"{median(seconds(runs['ingest'])):.1f}", mib(peak), "", "", "", ""])
    return rows


def run(report: Report, settings: Settings) -> None:
    families = graphs.families(settings.size)
    header = ["graph", "vertices", "edges", "text, MiB", "store, MiB", "one read of the text, s"]
    sizes = report.named_rows("graphs", [*header, "ns an edge: text to tree / ingest / solve"], families)
    times = report.named_rows("compare", HEADER, families)
    for family in settings.chosen(families):
        text = graphs.as_text(settings, family)
        runs = run_family(family, text, report.folder / "graph.h5", report.folder / "tree.csv", settings.turns)
        made = runs["ingest"][0].facts
        counts = [f"{made['vertices']:,}", f"{made['edges']:,}", mib(text.stat().st_size), mib(made["file_bytes"])]
        each = [f"{median(seconds(runs[name])) / made['edges'] * 1e9:.0f}" for name in ("text", "ingest", "solve")]
        sizes.add([family, *counts, f"{median(seconds(runs['read'], ['read'])):.2f}", " / ".join(each)])
        times.add(*rows_of(family, runs))
    sizes.show()
    times.show()


def run_unpaired(report: Report, settings: Settings) -> None:
    """Inputs and methods that have no peer to be compared with. Each is run once."""
    size = settings.size
    labels, star, tree = (report.folder / name for name in ("l.csv", "s.h5", "t.csv"))
    samples.write_text_labels(labels, int(10e6 * size))
    streammst.generate("star", star, vertices=int(20e6 * size) + 1)
    rows = []
    for name, command in [
        ("10M text labels, to tree file", [labels, "-o", tree]),
        ("star of 20M leaves, Prim", [star, "--method", "prim"]),
        ("star of 20M leaves, Bloom Prim", [star, "--method", "bloom"]),
    ]:
        write_back(command[0])
        done = capped("solve", *command)
        rows.append([name, f"{done.seconds:.1f}", mib(done.peak)])
    report.table("unpaired", ["run", "seconds", "peak MiB"], rows)


def run_small(report: Report, _: Settings) -> None:
    """Calls in one process, from three arrays to a forest."""
    rng, rows = np.random.default_rng(0), []
    warnings.simplefilter("ignore", streammst.StreamMSTWarning)
    for edges in (100, 10_000, 100_000, 1_000_000):
        ends, weights, shape = rng.integers(0, edges // 5, (2, edges)), rng.random(edges), (edges // 5,) * 2
        calls = [
            partial(streammst.solve, (*ends, weights)),
            lambda matrix=(weights, tuple(ends)), shape=shape: minimum_spanning_tree(coo_array(matrix, shape)),
        ]
        turns = [[_milliseconds(call, 1 + 2000 // edges) for call in calls] for _ in range(21)]
        ours, theirs = np.median(turns, 0)
        rows.append([f"{edges:,}", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}×"])
    report.table("small", ["edges", "streammst, ms", "SciPy, ms", "our time over SciPy's"], rows)


def _milliseconds(call: partial, count: int) -> float:
    began = time.perf_counter()
    for _ in range(count):
        call()
    return (time.perf_counter() - began) * 1000 / count
