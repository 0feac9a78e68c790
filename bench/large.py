"""Shapes that strain a cap, and one run with more than 2^31 stored entries."""

import subprocess

from bench.settings import Settings
from bench.turns import capped
from tools import samples
from tools.measure import STREAMMST, Measured, streammst
from tools.report import Report, mib

HEADER = ["graph", "cap", "run", "seconds", "peak MiB"]


def piped_ingest(recipe: list, store: object, cap: int) -> Measured:
    with subprocess.Popen(
        [*STREAMMST, "generate", *map(str, recipe), "--quiet", "--memory", "256M"], stdout=subprocess.PIPE
    ) as source:
        done = streammst("ingest", "-", "-o", store, "--memory", f"{cap}M", stdin=source.stdout)
    assert source.returncode == 0 and done.peak < cap << 20
    return done


def rows_of(graph: str, cap: int, runs: dict[str, Measured]) -> list[list[str]]:
    weights = {
        done.facts["total_weight"]
        for done in runs.values()
        if done.facts.get("exact", True) and "total_weight" in done.facts
    }
    assert len(weights) <= 1, f"the weights disagree on {graph}"
    rows = [[graph, f"{cap}M", name, f"{done.seconds:.0f}", mib(done.peak)] for name, done in runs.items()]
    print(*rows, sep="\n", flush=True)
    return rows


def run(report: Report, settings: Settings) -> None:
    size = settings.size
    store, tree, picture = (report.folder / name for name in ("g.h5", "tree.csv", "picture.jpg"))
    runs = {
        "ingest": piped_ingest(
            ["rmat", "--vertices", int(2**23 * size), "--edges", int(80e6 * size), "--max-weight", 1], store, 256
        )
    }
    runs |= {method: capped("solve", store, "-o", tree, "--method", method) for method in ("auto", "prim")}
    rows = rows_of("L, all weights equal", 256, runs)

    runs = {"ingest": piped_ingest(["grid", "--rows", int(6000 * size**0.5)], store, 96)}
    runs["auto, fully external"] = capped("solve", store, "-o", tree, cap=96)
    rows += rows_of("grid, 36M vertices", 96, runs)
    rows += rows_of("grid, 36M vertices", 512, {"verify": capped("verify", store, tree, cap=512)})

    samples.landscape(int(6124 * size**0.5), int(4083 * size**0.5)).save(picture, quality=95)
    rows += rows_of(
        "picture, 25 megapixels", 512, {"segment": capped("segment", picture, "-o", report.folder / "out.png", cap=512)}
    )
    report.table("large", HEADER, rows)


def run_billion(report: Report, settings: Settings) -> None:
    size = settings.size
    store, tree = report.folder / "g.h5", report.folder / "tree.csv"
    runs = {
        "generate, piped to ingest": piped_ingest(
            ["rmat", "--vertices", int(2**26 * size), "--edges", int(1.1e9 * size)], store, 1024
        )
    }
    runs["solve, to a CSV file"] = capped("solve", store, "-o", tree, cap=1024)
    runs["verify"] = capped("verify", store, tree, cap=1024)
    made = next(iter(runs.values())).facts
    rows = rows_of(f"{made['edges']:,} edges, {made['vertices']:,} vertices", 1024, runs)
    for row, done in zip(rows, runs.values(), strict=True):
        row += [
            mib(done.read),
            mib(done.written),
            ", ".join(f"{p['name']} {p['seconds']:.0f}" for p in done.facts["phases"]),
        ]
    report.table("billion", [*HEADER, "read MiB", "written MiB", "seconds by phase"], rows)
