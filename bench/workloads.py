"""The inputs that people have, beside the tools that they use for them. catalogue.py lists the workloads."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from statistics import median

from bench import catalogue
from bench.catalogue import Workload
from bench.settings import Settings
from bench.turns import HEADER, Runs, capped, cores_busy, in_turn, peak_mib, ratio, row, seconds
from tools.measure import Measured
from tools.report import Report

WITH_CORES = ["input", "seconds", "cores busy", *HEADER[2:]]


def run(report: Report, settings: Settings) -> None:
    workloads = catalogue.main_workloads(settings)
    table = report.named_rows("workloads", WITH_CORES, workloads)
    headline = report.named_rows("headline", ["input", "streammst", "beside", "speed-up"], workloads)
    for title, workload, ours, theirs in _beside_peers(report, settings, workloads):
        table.add(_row_with_cores(title, workload, ours, theirs))
        speed_up = ratio(seconds(theirs), seconds(ours), with_range=False)
        headline.add([title, _cost(ours), f"{workload.peer_name}: {_cost(theirs)}", speed_up])
    table.show()


def run_second_shapes(report: Report, settings: Settings) -> None:
    workloads = catalogue.second_shapes(settings)
    table = report.named_rows("shapes", WITH_CORES, workloads)
    for compared in _beside_peers(report, settings, workloads):
        table.add(_row_with_cores(*compared))
    table.show()


def run_threads(report: Report, settings: Settings) -> None:
    """One thread against two, and for pairs a cap of 256M against one of 4G."""
    workloads = catalogue.main_workloads(settings)
    header = ["input", "1 thread, s", "2 threads, s", "cores busy", "speed-up", "2 threads at 4G"]
    table = report.named_rows("threads", header, workloads)
    for name in settings.chosen(workloads):
        ours = _our_run(report, settings, workloads[name])
        contenders = {"one": partial(ours, "--threads", 1), "two": partial(ours, "--threads", 2)}
        if name == "pairs":
            contenders["4G"] = partial(ours, "--threads", 2, cap=4096)
        runs = _agreeing_turns(contenders, settings, workloads[name])
        one = seconds(runs["one"])
        two = seconds(runs["two"])
        roomy = f"{_cost(runs['4G'])}: {ratio(two, seconds(runs['4G']))}" if "4G" in runs else ""
        table.add([name, f"{median(one):.1f}", f"{median(two):.1f}", cores_busy(runs["two"]), ratio(one, two), roomy])
    table.show()


def run_tenfold(report: Report, settings: Settings) -> None:
    """The time for each edge of neighbours, and of ten times as many under the same cap."""
    usual = catalogue.main_workloads(settings)["neighbours"]
    tenfold = replace(catalogue.neighbours(10 * usual.rows), file="tenfold-neighbours.parquet")
    workloads = {"neighbours": usual, "tenfold": tenfold}
    table = report.named_rows("tenfold", ["input", "seconds", "cores busy", "peak MiB", "ns an edge"], workloads)
    contenders = {name: _our_run(report, settings, workloads[name]) for name in settings.chosen(workloads)}
    for name, runs in in_turn(contenders, settings.turns, same_graph=False).items():
        time = median(seconds(runs))
        each = f"{time / workloads[name].rows * 1e9:.0f}"
        table.add([f"{name}: {workloads[name].title}", f"{time:.1f}", cores_busy(runs), peak_mib(runs), each])
    table.show()


def _beside_peers(
    report: Report, settings: Settings, workloads: dict[str, Workload]
) -> Iterator[tuple[str, Workload, Runs, Runs]]:
    """Yield the title of each chosen row, its workload, streammst's runs and the peer's."""
    for name in settings.chosen(workloads):
        workload = workloads[name]
        path = settings.input(workload.file, workload.write)
        theirs = partial(workload.peer, path, report.folder / f"peer-{workload.result}")
        runs = _agreeing_turns({"ours": _our_run(report, settings, workload), "peer": theirs}, settings, workload)
        yield f"{name}: {workload.title}", workload, runs["ours"], runs["peer"]


def _our_run(report: Report, settings: Settings, workload: Workload) -> Callable[..., Measured]:
    path = settings.input(workload.file, workload.write)
    return partial(capped, *workload.command.split(), path, "-o", report.folder / workload.result)


def _agreeing_turns(
    contenders: dict[str, Callable[[], Measured]], settings: Settings, workload: Workload
) -> dict[str, Runs]:
    """`in_turn` compares the total weights, where there are any. This also compares the numbers of clusters."""
    runs = in_turn(contenders, settings.turns)
    if workload.counts_clusters:
        counts = {name: {done.facts["clusters"] for done in own} for name, own in runs.items()}
        assert len(set.union(*counts.values())) == 1, f"the numbers of clusters disagree: {counts}"
    return runs


def _row_with_cores(title: str, workload: Workload, ours: Runs, theirs: Runs) -> list[str]:
    cells = row(title, ours, workload.peer_name, theirs)
    cells.insert(2, cores_busy(ours))
    return cells


def _cost(runs: Runs) -> str:
    return f"{median(seconds(runs)):.1f} s, {peak_mib(runs)} MiB"
