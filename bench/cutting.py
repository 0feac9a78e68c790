"""Clusters of 30 million vertices at 96M, where both the solve and the cut work on disk, beside the same at 1G."""

import filecmp
from functools import partial

from bench.settings import Settings
from bench.turns import HEADER, capped, in_turn, row
from tools.measure import cache, streammst
from tools.report import Report

ONE = ["--threshold", 500_000]
EIGHT = ["--thresholds", ",".join(str(100_000 * i) for i in range(1, 9))]


def run(report: Report, settings: Settings) -> None:
    vertices = int(30.5e6 * settings.size)  # about 2% of the random graph's get no edge
    recipes = {
        "grid": ["grid", "--rows", int(vertices**0.5)],
        "random graph": ["rmat", "--vertices", vertices, "--edges", 2 * vertices, "--probabilities", 0.25, 0.25, 0.25],
    }
    text = report.folder / "graph.txt"
    store = report.folder / "graph.h5"
    outputs = {cap: report.folder / f"clusters-{cap}.csv" for cap in (96, 1024)}
    rows = []
    for name, recipe in recipes.items():
        streammst("generate", *recipe, "-o", text)
        streammst("ingest", text, "-o", store)
        for form, graph, rule in (
            ("text", text, ONE),
            ("store", store, ONE),
            ("store, eight thresholds", store, EIGHT),
        ):
            cache(graph)
            contenders = {
                f"{cap}M": partial(capped, "cluster", graph, *rule, "-o", output, cap=cap)
                for cap, output in outputs.items()
            }
            runs = in_turn(contenders, settings.turns)
            assert filecmp.cmp(*outputs.values(), shallow=False), f"the clusters of the {name} depend on the cap"
            rows.append(row(f"{name}, {form}, at 1G", runs["1024M"], "the same at 96M", runs["96M"]))
    report.table("cutting", HEADER, rows)
