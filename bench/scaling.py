"""One single-threaded Dask worker against two, and an estimate of what more workers could gain."""

import compileall
import filecmp
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import streammst
from bench import catalogue, graphs
from bench.settings import Settings
from bench.turns import Runs, capped, in_turn, peak_mib, ratio, seconds
from tools import dense_samples
from tools.measure import Measured
from tools.report import Report

CAP = 384  # MiB, for each process
DIMENSIONS = 256
HOSTS = 10
_BRIEF = 0.15  # seconds, below which a phase gets no row of its own
_OUTSIDE = "outside the phases"  # mostly starting the client and the cluster

# The phases whose tasks run side by side. All else is one task, or runs on the client.
_SHARED = {"parse", "number", "order labels", "sort", "reduce", "scan", "contract", "order", "pairs"}


class Case(NamedTuple):
    title: str
    input: Callable[[], Path]
    command: str  # without the input and the result
    result: str | None  # the name of the file that it writes


def cases(settings: Settings) -> dict[str, Case]:
    pairs = catalogue.main_workloads(settings)["pairs"]
    text = partial(graphs.as_text, settings, "L")
    count = int(100_000 * settings.size**0.5)
    write_embeddings = partial(dense_samples.write_points, count=count, width=DIMENSIONS)
    return {
        "pairs": Case(pairs.title, partial(settings.input, pairs.file, pairs.write), pairs.command, pairs.result),
        "L": Case("text to tree file", text, "solve", "tree.csv"),
        "L-store": Case(
            "solving the store, with no output",
            partial(settings.input, "L.h5", lambda path: capped("ingest", text(), "-o", path)),
            "solve",
            None,
        ),
        "embeddings": Case(
            f"{count:,} × {DIMENSIONS}, to tree file",
            partial(settings.input, f"embeddings-{DIMENSIONS}.npy", write_embeddings),
            "solve --metric euclidean",
            "tree.csv",
        ),
    }


def run(report: Report, settings: Settings) -> None:
    # Starting is a large part of these runs, so the package gets the bytecode that installing it would give.
    compileall.compile_dir(Path(streammst.__file__).parent, quiet=2)
    known = cases(settings)
    times = ["1 worker, s", "2 workers, s"]
    totals = report.named_rows("scaling", ["input", *times, "speed-up", "in the shared phases", "peak MiB"], known)
    phases = report.named_rows("scaling-phases", ["input", "phase", "shared", *times], known)
    bounds = report.named_rows(
        "scaling-bound", ["input", "shared, s", "not shared, s", f"{HOSTS} workers", "any number of workers"], known
    )
    for name in settings.chosen(known):
        one, two = _one_against_two(known[name], report.folder, settings.turns)
        medians = [f"{median(seconds(runs)):.1f}" for runs in (one, two)]
        gains = [
            ratio(seconds(one), seconds(two), digits=2),
            ratio(_shared_seconds(one), _shared_seconds(two), False, 2),
        ]
        totals.add([f"{name}: {known[name].title}", *medians, *gains, peak_mib(one + two)])
        phases.add(*([name, *cells] for cells in _phase_rows(one, two)))
        bounds.add([name, *_bound(one, two)])
    for table in (totals, phases, bounds):
        table.show()


def _one_against_two(case: Case, folder: Path, turns: int) -> tuple[Runs, Runs]:
    """The runs with one worker and with two. Their answers must be the same."""
    command = [*case.command.split(), case.input(), "--threads", 1]

    def on(workers: int) -> Measured:
        output = ["-o", folder / f"{workers}-{case.result}"] if case.result else []
        done = capped(*command, *output, "--workers", workers, cap=CAP)
        if workers == 2 and case.result:
            are_equal = filecmp.cmp(folder / f"1-{case.result}", folder / f"2-{case.result}", shallow=False)
            assert are_equal, f"{case.title}: the outputs differ"
        return done

    one, two = in_turn({"1 worker": partial(on, 1), "2 workers": partial(on, 2)}, turns).values()
    answers = {tuple(done.facts.get(key) for key in ("vertices", "edges", "total_weight")) for done in one + two}
    assert len(answers) == 1, f"{case.title}: the runs disagree: {answers}"
    return one, two


def _by_phase(done: Measured) -> dict[str, float]:
    """The seconds of each phase. Numbered ones, such as "scan 1" and "scan 2", count as one."""
    times: dict[str, float] = {}
    for phase in done.facts["phases"]:
        name = phase["name"].rstrip(" 0123456789")
        times[name] = times.get(name, 0) + phase["seconds"]
    return times | {_OUTSIDE: done.seconds - sum(times.values())}


def _shared_seconds(runs: Runs) -> list[float]:
    return [sum(time for name, time in _by_phase(done).items() if name in _SHARED) for done in runs]


def _phase_rows(one: Runs, two: Runs) -> list[list[str]]:
    """The median seconds of each phase that is not brief. One worker has no need of some phases, such as a merge."""
    sides = [[_by_phase(done) for done in runs] for runs in (one, two)]
    names = dict.fromkeys([*sides[1][0], *sides[0][0]])
    rows = []
    for name in sorted(names, key=_OUTSIDE.__eq__):
        times = [median(turn.get(name, 0) for turn in side) for side in sides]
        if max(times) >= _BRIEF:
            rows.append([name, "yes" if name in _SHARED else "no", *(f"{time:.1f}" if time else "" for time in times)])
    return rows


def _bound(one: Runs, two: Runs) -> list[str]:
    """Amdahl's law for the run with two workers: its shared phases divide perfectly, and the rest stay as they are."""
    shared = median(_shared_seconds(two))
    rest = median(seconds(two)) - shared
    alone = median(seconds(one))
    return [f"{shared:.1f}", f"{rest:.1f}", f"{alone / (rest + 2 * shared / HOSTS):.1f}×", f"{alone / rest:.1f}×"]
