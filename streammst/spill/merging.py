"""Two ways to share a merge among tasks: by ranges of the order, or in a tree."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from streammst.edges import slices
from streammst.runtime.runner import Call, Runner, Task
from streammst.spill.runs import Run, split_runs
from streammst.spill.sort import merge_runs

T = TypeVar("T")

FAN_IN = 4


def merge_in_ranges(runner: Runner, step: str, runs: list[Run], count: int) -> list[Run]:
    """Merge sorted runs into at most `count` that follow each other."""
    runs = [run for run in runs if run.length]
    if len(runs) <= 1:
        return runs
    ranges = runner.one(step, _split, runs, count)
    return runner.all(step, _merge, [Call((pieces,)) for pieces in ranges])


def _split(task: Task, runs: list[Run], count: int) -> list[list[Run]]:
    return split_runs(runs, count)


def _merge(task: Task, runs: list[Run]) -> Run:
    return Run.shared(task, runs[0].width, merge_runs(task.job, runs, task.job.budget.share(0.9)))


def merge_in_tree(runner: Runner, step: str, merge: Callable[..., T], items: list[T], *arguments: Any) -> list[T]:
    """Merge items `FAN_IN` at a time, level by level, until one more merge would take them all."""
    level = 0
    while len(items) > FAN_IN:
        level += 1
        calls = [Call((items[piece], *arguments)) for piece in slices(len(items), FAN_IN)]
        items = runner.all(f"{step}, level {level}", merge, calls)
    return items
