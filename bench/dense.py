"""Matrices, points and HDBSCAN, beside the tools that people use for them."""

from functools import partial
from pathlib import Path
from statistics import median

from bench.settings import Settings
from bench.turns import HEADER, capped, in_turn, peer, row, seconds
from tools import dense_samples
from tools.measure import write_back
from tools.report import Report, mib

EUCLIDEAN = ["--metric", "euclidean"]
other = partial(peer, "dense_peers.py")


def matrices(path: Path, size: float, turns: int) -> list[list[str]]:
    count, rows = int(20_000 * size**0.5), []
    for shape, name in {"cube": "random order", "line": "along a line", "outlier": "one far outlier"}.items():
        dense_samples.write_condensed(path, count, shape)
        write_back(path)
        peers = {"SciPy": partial(other, "single", path), "fastcluster": partial(other, "fastcluster", path)}
        runs = in_turn({"ours": partial(capped, "solve", path, cap=128), **peers}, turns)
        faster = min(peers, key=lambda name, runs=runs: median(seconds(runs[name])))
        rows.append(row(f"{count:,} condensed, {name}, at 128M", runs["ours"], faster, runs[faster]))
    return rows


def points(path: Path, size: float, turns: int) -> list[list[str]]:
    rows = []
    for count, width, clusters in [(30_000, 128, 0), (100_000, 2, 0), (10**6, 2, 0), (10**6, 2, 50)]:
        dense_samples.write_points(path, count := int(count * size), width, clusters)
        runs = in_turn(
            {"ours": partial(capped, "solve", path, *EUCLIDEAN), "peer": partial(other, "quitefastmst", path)}, turns
        )
        rows.append(
            row(f"{count:,} × {width}" + ", clustered" * bool(clusters), runs["ours"], "quitefastmst", runs["peer"])
        )
    dense_samples.write_points(path, count := int(200_000 * size), 512)
    runs = in_turn(
        {"ours": partial(capped, "solve", path, *EUCLIDEAN), "peer": partial(other, "products", path, count // 5)}, 1
    )
    scaled = [25 * time for time in seconds(runs["peer"], ["pairs"])]
    return [*rows, row(f"{count:,} × 512", runs["ours"], "the bare products, scaled", runs["peer"], scaled)]


def run(report: Report, settings: Settings) -> None:
    size = settings.size
    path = report.folder / "input.npy"
    rows = matrices(path, size, settings.turns)
    rows += points(path, size, settings.turns)
    report.table("dense", HEADER, rows)


def run_clusters(report: Report, settings: Settings) -> None:
    size = settings.size
    path, store, rows = report.folder / "input.npy", report.folder / "g.h5", []
    ours = partial(capped, "cluster", path, *EUCLIDEAN, "--min-cluster-size", 15)
    dense_samples.write_points(path, count := int(500_000 * size), 2, 50)
    runs = in_turn({"ours": ours, "peer": partial(other, "hdbscan", path)}, settings.turns)
    rows.append(row(f"HDBSCAN, {count:,} × 2", runs["ours"], "the hdbscan package", runs["peer"]))
    dense_samples.write_points(path, count := int(30_000 * size), 128, 50)
    runs = in_turn({"ours": ours, "peer": partial(other, "sklearn", path)}, 1)
    rows.append(row(f"HDBSCAN, {count:,} × 128", runs["ours"], "scikit-learn", runs["peer"]))

    capped("generate", "rmat", "--vertices", int(2**23 * size), "--edges", int(80e6 * size), "-o", store)
    twenty = ",".join(str(25_000 * step) for step in range(1, 21))
    cuts = {"many": ["--thresholds", twenty], "one": ["--threshold", 250_000]}
    runs = in_turn({name: partial(capped, "cluster", store, *cut) for name, cut in cuts.items()}, settings.turns)
    rows.append(row("L's store, twenty thresholds", runs["many"], "one threshold", runs["one"]))
    for command in (["solve", store], ["cluster", store, *cuts["one"]]):
        done = capped(*command, "--plot", report.folder / "plot.png")
        rows.append([f"L's store, `{command[0]} --plot`", f"{done.seconds:.1f}", mib(done.peak), "", "", "", ""])
    report.table("clusters", HEADER, rows)
