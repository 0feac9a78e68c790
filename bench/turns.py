"""Runs take turns, so that a slow spell of the machine falls on both sides of a ratio."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

from tools.measure import Measured, measure, streammst
from tools.report import mib

HEADER = ["run", "seconds", "peak MiB", "beside", "its seconds", "its peak MiB", "ratio (range)"]

Runs = list[Measured]


def capped(*arguments: object, cap: int = 256, **settings: object) -> Measured:
    done = streammst(*arguments, "--memory", f"{cap}M", **settings)
    assert done.peak < cap << 20, f"{arguments} passed its cap"
    return done


def peer(script: str, *arguments: object) -> Measured:
    return measure([sys.executable, Path(__file__).with_name(script), *arguments])


def in_turn(contenders: dict[str, Callable[[], Measured]], turns: int, same_graph: bool = True) -> dict[str, Runs]:
    """Run each contender once a turn. If they solve the same graph, the weights of their exact forests must agree."""
    runs: dict[str, Runs] = {name: [] for name in contenders}
    for _ in range(turns):
        for name, own in runs.items():
            own.append(contenders[name]())
            print(name, f"{own[-1].seconds:.1f} s", flush=True)
    if not same_graph:
        return runs
    facts = [done.facts for own in runs.values() for done in own]
    weights = [one["total_weight"] for one in facts if "total_weight" in one and one.get("exact", True)]
    assert max(weights, default=0) <= min(weights, default=0) * (1 + 1e-6), f"the weights disagree: {weights}"
    return runs


def seconds(runs: Runs, steps: Sequence[str] = ()) -> list[float]:
    """Of the whole process, or of some steps by the peer's own clock."""
    return [sum(done.facts[step] for step in steps) or done.seconds for done in runs]


def cores_busy(runs: Runs) -> str:
    return f"{median(done.cpu_seconds / done.seconds for done in runs):.2f}"


def peak_mib(runs: Runs) -> str:
    return mib(max(done.peak for done in runs))


def ratio(their_seconds: list[float], our_seconds: list[float], with_range: bool = True, digits: int = 1) -> str:
    """The median of the turns' ratios."""
    ratios = [theirs / ours for theirs, ours in zip(their_seconds, our_seconds, strict=True)]
    spread = f" ({min(ratios):.{digits}f}–{max(ratios):.{digits}f})" if len(ratios) > 1 else " (one run)"
    return f"{median(ratios):.{digits}f}×{spread if with_range else ''}"


def row(name: str, ours: Runs, other: str, theirs: Runs, their_seconds: list[float] | None = None) -> list[str]:
    their_seconds = their_seconds or seconds(theirs)
    cells = [name, f"{median(seconds(ours)):.1f}", peak_mib(ours)]
    cells += [other, f"{median(their_seconds):.1f}", peak_mib(theirs), ratio(their_seconds, seconds(ours))]
    print(*cells, flush=True)
    return cells
