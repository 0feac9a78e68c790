"""One single-threaded Dask worker against two."""

from pathlib import Path

from bench.settings import Settings
from tools.measure import Measured, streammst, write_back
from tools.report import Report, mib


def in_tasks(done: Measured) -> float:
    """The seconds between the cluster's start and its stop, by the client's clock."""
    return sum(phase["seconds"] for phase in done.facts["phases"])


def one_against_two(command: list, tree: Path, turns: int) -> list[Measured]:
    """The fastest run with each. They take turns, so that a slow spell of the machine hits both."""
    answers = set()

    def on(workers: int) -> Measured:
        done = streammst(*command, "--workers", workers, "--threads", 1, "--memory", "256M")
        answers.add((done.facts["edges"], done.facts.get("total_weight"), tree in command and tree.read_bytes()))
        return done

    pairs = [[on(1), on(2)] for _ in range(turns)]
    assert len(answers) == 1, f"the runs of {command} disagree"
    return [min(runs, key=lambda done: done.seconds) for runs in zip(*pairs, strict=True)]


def run(report: Report, settings: Settings) -> None:
    size = settings.size
    text, store, tree = report.folder / "edges.txt", report.folder / "g.h5", report.folder / "tree.csv"
    commands = {
        "ingest": ["ingest", text, "-o", store],
        "solve": ["solve", store],
        "text to tree file": ["solve", text, "-o", tree],
    }
    uniform = ["--probabilities", 0.25, 0.25, 0.25]
    rows, phases = [], []
    for graph, recipe, names in [
        ("L", ["rmat", "--vertices", int(2**23 * size), "--edges", int(80e6 * size)], commands),
        ("scattered", ["rmat", "--vertices", int(16e6 * size), "--edges", int(48e6 * size), *uniform], ["solve"]),
        ("grid", ["grid", "--rows", int(4000 * size**0.5)], ["solve"]),
    ]:
        made = text if "ingest" in names else store
        streammst("generate", *recipe, "-o", made)
        write_back(made)
        for name in names:
            one, two = one_against_two(commands[name], tree, settings.turns)
            times = [f"{one.seconds:.1f}", f"{two.seconds:.1f}", f"{one.seconds / two.seconds:.2f}×"]
            peak = max(one.peak, two.peak)  # of any one process
            rows.append([graph, name, *times, f"{in_tasks(one) / in_tasks(two):.2f}×", mib(peak)])
            long = [phase for phase in two.facts["phases"] if phase["seconds"] >= 0.15]
            phases.append([graph, name, ", ".join(f"{phase['name']}: {phase['seconds']:.1f}" for phase in long)])
            print(rows[-1], phases[-1][-1], flush=True)
    report.table("scaling", ["graph", "run", "1 worker, s", "2 workers, s", "speed-up", "in tasks", "peak MiB"], rows)
    report.table("scaling-phases", ["graph", "run", "seconds by phase, with 2 workers"], phases)
