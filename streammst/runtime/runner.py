"""Runs the tasks of a step. Tasks take and return small values, and keep bulk data in files, so the
same ones run in this process or on Dask, and any of them can be run again."""

from __future__ import annotations

from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.runtime.scratch import Workspace, named_file, reclaim

T = TypeVar("T")

MAX_GROUPS = 128  # a merge opens a file for each


class Task(NamedTuple):
    """What a task is given besides its arguments."""

    job: Job
    folder: Path
    durable: bool

    def new_file(self) -> File:
        return named_file(self.folder, "work", self.durable)


class Call(NamedTuple):
    """A task's arguments, and the progress that it stands for."""

    arguments: tuple[Any, ...]
    size: int = 0
    is_local: bool = False  # it reads something that only this process can


class Runner:
    def __init__(self, job: Job, folder: Path, journal: Journal | None = None, durable: bool = False) -> None:
        self.job = job
        self.task = Task(job, folder, durable)
        self.journal = journal or Journal()
        self.width = 1  # how many tasks run at once

    def each(
        self, step: str, function: Callable[..., T], calls: Mapping[Any, Call], unit: str = "edges"
    ) -> Generator[T]:
        """Yield the result of each call in order. Those in the journal, under their keys, are not run again."""
        done = self.journal.results
        keys: dict[Hashable, Call] = {(function.__name__, key): call for key, call in calls.items()}
        pending = [call for key, call in keys.items() if key not in done]
        total = sum(call.size for call in pending) if all(call.size for call in pending) else None
        with self.job.phase(step, total, unit), closing(self.execute(function, pending)) as results:
            for key in keys:
                if key not in done:
                    self.journal.record(key, next(results))
                yield done[key]

    def has_done(self, function: Callable[..., Any], key: Hashable) -> bool:
        return (function.__name__, key) in self.journal.results

    def all(self, step: str, function: Callable[..., T], calls: Sequence[Call]) -> list[T]:
        return list(self.each(step, function, {(step, i): call for i, call in enumerate(calls)}))

    def one(self, step: str, function: Callable[..., T], *arguments: Any, size: int = 0, unit: str = "edges") -> T:
        (result,) = self.each(step, function, {step: Call(arguments, size)}, unit)
        return result

    def execute(self, function: Callable[..., T], calls: list[Call]) -> Generator[T]:
        for call in calls:
            yield function(self.task, *call.arguments)


RunnerFactory: TypeAlias = Callable[[Job, Path, Journal, bool], Runner]


@contextmanager
def temporary_runner(job: Job, factory: RunnerFactory = Runner) -> Iterator[Runner]:
    reclaim(job.scratch)
    workspace = Workspace(job.scratch)
    try:
        yield factory(job, workspace.path, Journal(), False)
    finally:
        workspace.close()
