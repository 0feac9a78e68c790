"""streammst beside SciPy and NetworKit, on R-MAT, a grid and a dense graph, cached and uncached."""

import sys
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from bench import graphs
from tools.measure import Measured, measure, streammst, uncache, write_back
from tools.report import Report, mib

CAP = 256
CAPS = [96, 128, 256, 512, 1024, 2048]
REPEAT_UNDER_SECONDS = 75


def best(run: Callable[[], Measured]) -> Measured:
    """The better of two runs, since memory that a machine has not touched yet is slow."""
    first = run()
    return min(first, run(), key=lambda done: done.seconds) if first.seconds < REPEAT_UNDER_SECONDS else first


def capped(*arguments: object, cap: int = CAP) -> Measured:
    done = streammst(*arguments, "--memory", f"{cap}M")
    assert done.peak < cap << 20, f"{arguments} passed its cap"
    return done


def run_family(text: Path, store: Path, tree: Path) -> dict[str, Measured]:
    def uncached() -> Measured:
        uncache(store)
        return capped("solve", store)

    def peer(name: str) -> Measured:
        return measure([sys.executable, Path(__file__).with_name("peers.py"), name, text, tree])

    runs = {
        "ingest": best(lambda: capped("ingest", text, "-o", store)),
        "solve": best(lambda: capped("solve", store)),
        "solve, uncached": best(uncached),
        "solve, Bloom Prim": best(lambda: capped("solve", store, "--method", "bloom")),
        "text to tree file": best(lambda: capped("solve", text, "-o", tree)),
        "SciPy": best(lambda: peer("scipy")),
        "NetworKit": best(lambda: peer("networkit")),
    }
    weights = {name: done.facts.get("total_weight") for name, done in runs.items() if done.facts.get("exact", True)}
    assert len(set(weights.values()) - {None}) == 1, f"the weights disagree: {weights}"
    return runs


def row(family: str, name: str, done: Measured) -> list[str]:
    steps = " + ".join(f"{done.facts[step]:.1f}" for step in ("read", "build", "solve") if step in done.facts)
    seconds = f"{done.seconds:.1f}" + (f" ({steps})" if steps else "")
    return [family, name, seconds, mib(done.peak), mib(done.read), mib(done.written)]


def run(report: Report, size: float) -> None:
    text, store, tree = (report.folder / name for name in ("edges.txt", "graph.h5", "tree.csv"))
    results, sizes, rows = {}, [], []
    for family, recipe in graphs.families(size).items():
        graphs.write_simple(text, *recipe)
        write_back(text)
        results[family] = runs = run_family(text, store, tree)
        made = runs["ingest"].facts
        sizes.append(
            [family, f"{made['vertices']:,}", f"{made['edges']:,}", mib(text.stat().st_size), mib(made["file_bytes"])]
        )
        rows += [row(family, name, done) for name, done in runs.items()]
        print(*rows[-len(runs) :], sep="\n", flush=True)
        if family == "L":
            by_cap = {cap: best(lambda cap=cap: capped("solve", store, cap=cap)).seconds for cap in CAPS}
    report.table("graphs", ["graph", "vertices", "edges", "text, MiB", "store, MiB"], sizes)
    report.table("compare", ["graph", "run", "seconds", "peak MiB", "read MiB", "written MiB"], rows)
    plot(report, results["L"], by_cap)


def plot(report: Report, runs: dict[str, Measured], by_cap: dict[int, float]) -> None:
    figure = Figure((7.5, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(by_cap.keys(), by_cap.values(), "o-")
    points = [(f"{seconds:.1f} s", cap, seconds) for cap, seconds in by_cap.items()]
    for name in ("SciPy", "NetworKit"):
        seconds = runs[name].facts["solve"]
        axes.plot(runs[name].peak / 2**20, seconds, "s", color="C3")
        points.append((f"{name}\n{seconds:.1f} s", runs[name].peak / 2**20, seconds))
    for label, *place in points:
        axes.annotate(label, place, xytext=(0, 7), textcoords="offset points", ha="center")
    axes.annotate(
        "streammst", (512, by_cap[512]), xytext=(0, 24), textcoords="offset points", ha="center", color="C0", size=13
    )
    axes.set_xscale("log", base=2)
    axes.set_xticks([96, 256, 1024, 4096, 16384], ["96M", "256M", "1G", "4G", "16G"])
    axes.set(xlabel="our cap; the peers' peak memory", ylabel="seconds", ylim=(0, 1.25 * max(p[2] for p in points)))
    axes.set_title(f"Exact solve of {runs['ingest'].facts['edges'] / 1e6:.0f} million edges")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(report.image_path("time-against-cap.png"))
