"""Adding 1% to a state of 60,000 points, beside the run that made the state."""

import filecmp
from functools import partial

import numpy as np

from bench.settings import Settings
from bench.turns import HEADER, capped, in_turn, row
from tools import dense_samples
from tools.measure import Measured, write_back
from tools.report import Report

EUCLIDEAN = ["--metric", "euclidean"]


def run(report: Report, settings: Settings) -> None:
    count = int(60_000 * settings.size)
    added = max(1, count // 100)
    whole, first, new = (report.folder / f"{name}.npy" for name in ("whole", "first", "new"))
    state = report.folder / "state.h5"
    tree = report.folder / "tree.csv"
    expected = report.folder / "expected.csv"
    dense_samples.write_points(whole, count + added, 128)
    for path, points in zip((first, new), np.split(np.load(whole), [count]), strict=True):
        np.save(path, points)
        write_back(path)
    capped("solve", whole, *EUCLIDEAN, "-o", expected)

    def start() -> Measured:
        state.unlink(missing_ok=True)
        return capped("solve", first, *EUCLIDEAN, "--state", state, "-o", tree)

    rows = []
    for form, path in (("only the new rows", new), ("the whole table again", whole)):
        contenders = {"first": start, "adding": partial(capped, "solve", path, "--state", state, "-o", tree)}
        runs = in_turn(contenders, settings.turns, same_graph=False)
        assert filecmp.cmp(tree, expected, shallow=False), "the forest is not that of one run on all the points"
        rows.append(row(f"adding {added:,} to {count:,} × 128, {form}", runs["adding"], "the first run", runs["first"]))
    report.table("adding", HEADER, rows)
