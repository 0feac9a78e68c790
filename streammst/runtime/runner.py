"""Runs the tasks of a step. Tasks take and return small values, and keep bulk data in files, so the
same ones run in this process or on Dask, and any of them can be run again."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from streammst.runtime.budget import GrowingHold
from streammst.runtime.buffered import BufferedFile
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.runtime.scratch import Workspace, named_file, reclaim

T = TypeVar("T")

MAX_GROUPS = 128  # a merge opens a file for each
_RESULT_BYTES = 3000  # about what a call, its result and their entry in the journal take


class Task(NamedTuple):
    """What a task is given besides its arguments."""

    job: Job
    new_file: Callable[[], File]
    runs_once: bool = False  # no worker or later run will repeat it, so it may delete its inputs as it goes

    @classmethod
    def in_folder(cls, job: Job, folder: Path, durable: bool) -> Task:
        return cls(job, partial(named_file, folder, "work", durable))


class Call(NamedTuple):
    """A task's arguments, and the progress that it stands for."""

    arguments: tuple[Any, ...]
    size: int = 0
    is_local: bool = False  # it reads something that only this process can


class Runner:
    """`folder` makes the folder for the tasks' files, if they need one."""

    is_local = True

    def __init__(self, job: Job, folder: Callable[[], Path], journal: Journal) -> None:
        self.job = job
        self.folder = folder
        self.journal = journal
        if journal.remembers:  # another run may want the files
            self.task = Task(job, journal.new_file)
        else:
            self.task = Task(
                job, partial(BufferedFile, job.budget, lambda: named_file(folder(), "work")), runs_once=True
            )
        self._results = GrowingHold(job.budget, "the list of finished tasks")
        self.width = 1  # among how many tasks a step is divided
        # A stage calls this as soon as it has counted the vertices and the edges read. It may refuse the job.
        self.check_counts: Callable[[int, int], None] = lambda vertices, edges: None

    def each(
        self, step: str, function: Callable[..., T], calls: Mapping[Any, Call], unit: str = "edges"
    ) -> Generator[T]:
        """Yield the result of each call in order. Those in the journal, under their keys, are not run again."""
        keys: dict[Hashable, Call] = {(function.__name__, key): call for key, call in calls.items()}
        pending = [call for key, call in keys.items() if key not in self.journal]
        self._results.add(_RESULT_BYTES * len(keys))
        total = sum(call.size for call in pending) if all(call.size for call in pending) else None
        with self.job.phase(step, total, unit), closing(self.execute(function, pending)) as results:
            for key in keys:
                yield self.journal.once(key, results.__next__)

    def has_done(self, function: Callable[..., Any], key: Hashable) -> bool:
        return (function.__name__, key) in self.journal

    def all(self, step: str, function: Callable[..., T], calls: Sequence[Call]) -> list[T]:
        return list(self.each(step, function, {(step, i): call for i, call in enumerate(calls)}))

    def one(self, step: str, function: Callable[..., T], *arguments: Any, size: int = 0, unit: str = "edges") -> T:
        (result,) = self.each(step, function, {step: Call(arguments, size)}, unit)
        return result

    def execute(self, function: Callable[..., T], calls: list[Call]) -> Generator[T]:
        for call in calls:
            yield function(self.task, *call.arguments)


RunnerFactory: TypeAlias = Callable[[Job, Callable[[], Path], Journal], Runner]


@contextmanager
def open_runner(job: Job, factory: RunnerFactory, journal: Journal) -> Iterator[Runner]:
    """A runner that works in the journal's folder, or if that has none, in a temporary one."""
    if (folder := journal.folder) is None:
        with temporary_runner(job, factory) as runner:
            yield runner
        return
    runner = factory(job, lambda: folder, journal)
    runner.width = journal.once("width", lambda: runner.width)  # a resumed job divides its work as before
    yield runner


@contextmanager
def temporary_runner(job: Job, factory: RunnerFactory = Runner) -> Iterator[Runner]:
    workspaces: list[Workspace] = []
    lock = threading.Lock()

    def folder() -> Path:
        with lock:
            if not workspaces:
                reclaim(job.scratch)
                workspaces.append(Workspace(job.scratch))
            return workspaces[0].path

    try:
        yield factory(job, folder, Journal(job))
    finally:
        for workspace in workspaces:
            workspace.close()
