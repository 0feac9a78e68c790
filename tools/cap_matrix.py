"""Runs every command and method on every shape of graph under every cap, and measures from outside.

A cell passes if it holds its cap, or is refused up front naming a cap that then holds. `ingest` and
`solve --method auto` may not be refused.

    python -m tools.cap_matrix
"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

from streammst.runtime.sizes import parse_size
from tools import dense_samples, samples
from tools.measure import Measured, streammst
from tools.report import Report, mib

CAPS = ["96M", "256M", "1G"]
NEVER_REFUSED = {"generate", "ingest", "solve auto", "solve the text", "cluster"}


def under_cap(cap: str, *command: object, may_refuse: bool = False) -> tuple[str, Measured]:
    """Returns the cell's text and the run that succeeded."""
    with tempfile.NamedTemporaryFile() as report:
        run = streammst(*command, "--memory", cap, "--report", report.name, check=False)
        facts = json.loads(Path(report.name).read_text())
    worked = {phase["name"] for phase in facts.get("phases", [])} - {"decode", "read"}  # these tell the size
    if run.status == 4 and may_refuse and not worked and run.peak < parse_size(cap):
        needed = f"{facts['needed_bytes'] >> 20}M"
        assert f"--memory {needed} would do" in run.stderr
        text, run = under_cap(needed, *command)
        return f"refused; {text} at {needed}", run
    if run.status or run.peak >= parse_size(cap):
        raise AssertionError(f"{command} at {cap}: status {run.status}, peak {mib(run.peak)} MiB\n{run.stderr}")
    return mib(run.peak), run


def graph_cells(folder: Path, name: str, recipe: list, cap: str) -> Iterator[tuple[str, str]]:
    paths = [folder / f"{name}-{cap}{end}" for end in (".txt", ".h5", ".csv", "-other.csv", ".nwk")]
    edges, store, tree, other, newick = paths
    commands = {
        "generate": ["generate", *recipe, "-o", edges],
        "ingest": ["ingest", edges if recipe else folder / "labels.csv", "-o", store],
        "info --check": ["info", store, "--check"],
        "plan": ["plan", store],
        "solve auto": ["solve", store, "-o", tree],
        "solve the text": ["solve", edges if recipe else folder / "labels.csv", "-o", other],
        "solve prim": ["solve", store, "--method", "prim"],
        "solve bloom": ["solve", store, "--method", "bloom"],
        "solve bloom --repair": ["solve", store, "--method", "bloom", "--repair"],
        "verify": ["verify", store, tree],
        "cluster": ["cluster", store, "--thresholds", "1000,300000", "-o", other],
        "Newick": ["solve", store, "-o", newick],
    }
    weights = set()
    for label, command in commands.items():
        if label == "generate" and not recipe:
            yield label, ""
            continue
        text, run = under_cap(cap, *command, may_refuse=label not in NEVER_REFUSED)
        if run.facts.get("exact", True) and "total_weight" in run.facts:
            weights.add(run.facts["total_weight"])
        print(name, cap, label, text, f"{run.seconds:.1f} s", flush=True)
        yield label, text
    assert len(weights) == 1, f"the exact methods disagree on {name}: {weights}"
    for path in paths:
        path.unlink(missing_ok=True)


def dense_rows(folder: Path, size: float, caps: list[str]) -> list[list[str]]:
    inputs = {
        "condensed.npy": (partial(dense_samples.write_condensed, count=int(8000 * size**0.5), shape="cube"), []),
        "wide.npy": (partial(dense_samples.write_points, count=int(12_000 * size), width=1024), ["--metric", "cosine"]),
        "plane.npy": (
            partial(dense_samples.write_points, count=int(500_000 * size), width=2, clusters=30),
            ["--metric", "euclidean"],
        ),
        "profiles.tsv": (
            partial(dense_samples.write_profiles, count=int(4000 * size), loci=3000),
            ["--metric", "alleles"],
        ),
    }
    for name, (write, _) in inputs.items():
        write(folder / name)

    def row(name: str, cap: str) -> list[str]:
        graph, tree = [folder / name, *inputs[name][1]], folder / f"{name}-{cap}.csv"
        commands = [
            ["solve", *graph, "-o", tree],
            ["verify", *graph, tree],
            ["cluster", *graph, "--min-cluster-size", 10],
        ]
        commands += [["solve", *graph, "--plot", tree.with_suffix(suffix)] for suffix in (".png", ".html")]
        cells = [under_cap(cap, *command, may_refuse=True)[0] for command in commands]
        print(name, cap, cells, flush=True)
        return [f"`{name}`", cap, *cells]

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda case: row(*case), product(inputs, caps)))


def run_matrix(report: Report, size: float, caps: list[str]) -> None:
    folder = report.folder
    header = ["input", "cap", "`solve`", "`verify`", "HDBSCAN", "a still picture", "a page"]
    report.table("cap-matrix-dense", header, dense_rows(folder, size, caps[:2]))
    graphs = {
        "R-MAT": ["rmat", "--vertices", int(1e6 * size), "--edges", int(10e6 * size)],
        "grid": ["grid", "--rows", int(3000 * size**0.5)],
        "star": ["star", "--vertices", int(6e6 * size)],
        "text labels": [],
    }
    samples.write_text_labels(folder / "labels.csv", int(2e6 * size))
    samples.landscape(int(3000 * size**0.5), int(2000 * size**0.5)).save(folder / "picture.bmp")
    cases = [(name, recipe, cap) for name, recipe in graphs.items() for cap in caps]
    with ThreadPoolExecutor(2) as pool:
        columns = list(pool.map(lambda case: dict(graph_cells(folder, *case)), cases))
    rows = [[name, cap, *column.values()] for (name, _, cap), column in zip(cases, columns, strict=True)]
    report.table("cap-matrix", ["graph", "cap", *(f"`{label}`" for label in columns[0])], rows)

    methods, segment = (["auto", "prim", "bloom"], ["segment", folder / "picture.bmp", "-o", folder / "out.png"])
    rows = [[cap, *(under_cap(cap, *segment, "--method", m, may_refuse=True)[0] for m in methods)] for cap in caps]
    report.table("cap-matrix-segment", ["cap", *(f"`segment {method}`" for method in methods)], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=float, default=1, help="scales the graphs")
    Report.add_options(parser)
    options = parser.parse_args()
    with Report.open(options, 6 * options.size) as report:
        run_matrix(report, options.size, CAPS)
