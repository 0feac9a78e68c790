"""What --resume costs, and how long a job takes to finish after it is killed three quarters of the way through."""

import filecmp
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.csv

from bench import catalogue, graphs
from bench.settings import Settings
from bench.turns import capped, ratio
from tools import dense_samples
from tools.measure import STREAMMST, cache
from tools.report import Report

KILLED_AT = 0.75
HEADER = ["input", "seconds", "with --resume", "that over plain", "after the kill, s", "that over the whole"]


class Case(NamedTuple):
    title: str
    input: Callable[[], Path]
    command: str  # without the input and the result
    result: str = "out.csv"
    cap: int = 256


def write_square(path: Path, count: int) -> None:
    """Whole distances among points on a circle, as a table without names."""
    places = np.random.default_rng(0).integers(100_000, size=count)
    with path.open("wb") as file:
        for rows in np.array_split(places, count // 2000 + 1):
            steps = np.abs(places[:, None] - rows)
            table = pyarrow.table(list(np.minimum(steps, 100_000 - steps)), list(map(str, range(count))))
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))


def cases(settings: Settings) -> dict[str, Case]:
    size = settings.size
    pairs = catalogue.main_workloads(settings)["pairs"]
    items = int(20_000 * size**0.5)
    embeddings = int(100_000 * size**0.5)
    plane = int(5e6 * size)
    side = int((30e6 * size) ** 0.5)

    def made(name: str, write: Callable[..., object], **recipe: object) -> Callable[[], Path]:
        return partial(settings.input, name, partial(write, **recipe))

    grid = made("large-grid.h5", lambda path: capped("generate", "grid", "--rows", side, "-o", path))
    return {
        "L": Case("text to tree file", partial(graphs.as_text, settings, "L"), "solve"),
        "pairs": Case(pairs.title, made(pairs.file, pairs.write), pairs.command, pairs.result),
        "store": Case(f"a grid of {side**2:,} vertices", grid, "solve"),
        "store-96M": Case("its clusters, at 96M", grid, "cluster --threshold 500000", cap=96),
        "matrix": Case(f"{items:,} items, in CSV", made("square.csv", write_square, count=items), "solve"),
        "plane": Case(
            f"HDBSCAN of {plane:,} × 2, at 1G",
            made("plane.npy", dense_samples.write_points, count=plane, width=2),
            "cluster --metric euclidean --min-cluster-size 15",
            cap=1024,
        ),
        "embeddings": Case(
            f"{embeddings:,} × 256",
            made("embeddings-256.npy", dense_samples.write_points, count=embeddings, width=256),
            "solve --metric euclidean",
        ),
    }


def run(report: Report, settings: Settings) -> None:
    known = cases(settings)
    table = report.named_rows("resuming", HEADER, known)
    for name in settings.chosen(known):
        table.add([f"{name}: {known[name].title}", *_figures(known[name], report.folder, settings.turns)])
    table.show()


def _figures(case: Case, folder: Path, turns: int) -> list[str]:
    graph = case.input()
    cache(graph)
    whole = folder / f"whole-{case.result}"
    resumed = folder / f"resumed-{case.result}"
    command = [*case.command.split(), graph, "--scratch", folder]
    plain = partial(capped, *command, "-o", whole, cap=case.cap)
    resumable = partial(capped, *command, "-o", resumed, "--resume", cap=case.cap)
    plain_seconds = []
    whole_seconds = []
    rest_seconds = []
    for _ in range(turns):
        plain_seconds.append(plain().seconds)
        whole_seconds.append(resumable().seconds)
        resumed.unlink()
        # By the faster of the two, so that a slow spell does not put the kill past the end.
        moment = KILLED_AT * min(plain_seconds[-1], whole_seconds[-1])
        _kill_after(moment, *command, "-o", resumed, "--resume", "--memory", f"{case.cap}M")
        rest = resumable()
        assert not any("--resume" in said for said in rest.facts["warnings"]), f"{case.title}: it did not resume"
        assert filecmp.cmp(whole, resumed, shallow=False), f"{case.title}: the outputs differ"
        rest_seconds.append(rest.seconds)
    return [
        f"{median(plain_seconds):.1f}",
        f"{median(whole_seconds):.1f}",
        ratio(whole_seconds, plain_seconds, digits=2),
        f"{median(rest_seconds):.1f}",
        ratio(rest_seconds, whole_seconds, digits=2),
    ]


def _kill_after(moment: float, *arguments: object) -> None:
    with subprocess.Popen([*STREAMMST, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as first:
        time.sleep(moment)
        first.kill()
