"""Solves generated inputs whose tree is known, and exits with 1 if any crashes or is silently wrong."""

import argparse
import functools
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tools.report import Report

from .summary import HEADER, group_failures, rates
from .trial import Outcome, make_case, run_trial, try_seed


def _seeds(text: str) -> range:
    first, end = text.split(":")
    return range(int(first), int(end))


def _show(seed: int, keep: Path | None) -> None:
    with tempfile.TemporaryDirectory(prefix="readings-") as folder:
        case = make_case(seed, keep or Path(folder))
        trial = run_trial(case)
        content = case.path.read_bytes()
    print(f"{case.path.name}, {len(content):,} bytes")
    encoding = "utf-16" if content.startswith(b"\xff\xfe") else "utf-8-sig"
    if case.path.suffix not in (".gz", ".parquet", ".feather", ".xlsx", ".npy"):
        for line in content.decode(encoding, "replace").splitlines()[:8]:
            print(f"    {line[:200]}")
    print(f"options: {case.options}")
    print(f"features: {', '.join(trial.features)}")
    print(f"doubts: {'; '.join(case.doubts) or 'none'}")
    print(f"first true edges: {case.edges[:3]}")
    print(f"{trial.outcome}: {trial.detail}\n")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.readings", description=__doc__)
    parser.add_argument("--seeds", type=_seeds, default="0:1000", metavar="A:B", help="from A up to B, without B")
    parser.add_argument("--show", type=int, nargs="+", metavar="SEED", help="describe these inputs and their outcomes")
    parser.add_argument(
        "--having", nargs="+", default=[], metavar="FEATURE", help="solve only such inputs: kind=points"
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save the inputs that are shown, or not read rightly")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="the number of processes")
    parser.add_argument("--update-docs", action="store_true", help="rewrite the table in docs/reliability.md")
    options = parser.parse_args()
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    if options.show:
        for seed in options.show:
            _show(seed, options.keep)
        return 0

    attempt = functools.partial(try_seed, keep=options.keep, having=options.having)
    if options.jobs == 1:
        results = list(map(attempt, options.seeds))
    else:
        with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
            results = list(pool.map(attempt, options.seeds, chunksize=50))
    trials = [trial for trial in results if trial]

    for outcome in (Outcome.SILENTLY_WRONG, Outcome.CRASHED, Outcome.WARNED_AND_WRONG, Outcome.ASKED):
        if groups := list(group_failures(trials, outcome)):
            print(f"\n{'asked, though not doubtful' if outcome is Outcome.ASKED else outcome}:", *groups, sep="\n")
    Report(Path(), options.update_docs).table("readings", HEADER, rates(trials))
    return int(any(trial.outcome in (Outcome.SILENTLY_WRONG, Outcome.CRASHED) for trial in trials))


if __name__ == "__main__":
    sys.exit(main())
