"""Runs the tasks of ingest and solve on a Dask cluster whose workers share a file system.

Dask schedules and retries. Tasks are safe to repeat, since each writes files of fresh names and
returns only their descriptions. Dask is imported only when a cluster is used.
"""

from __future__ import annotations

import importlib
import os
import threading
import uuid
from collections import Counter, deque
from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil

from streammst import __version__
from streammst.errors import StreamMSTError, UsageError
from streammst.runtime import system
from streammst.runtime.job import Job, running
from streammst.runtime.journal import Journal
from streammst.runtime.limits import find_threads
from streammst.runtime.runner import Call, Runner, Task
from streammst.runtime.sizes import MIB

T = TypeVar("T")

WORKER_SECONDS = 120  # how long a cluster may have no worker at all
_DASK_GROWTH = 4 * MIB  # what Dask's own threads may allocate during a task

_one_task_at_a_time = threading.Lock()  # each takes its worker's whole budget
_mapped_before_fork = 0


class _Setup(NamedTuple):
    """What a worker needs to make a task's job."""

    memory: int | None
    threads: int | None
    workers_a_host: int
    folder: Path
    durable: bool
    version: str


def _require_same(place: str, found: str | None, wanted: str) -> None:
    if found != wanted:
        has = f"streammst {found}" if found else "no streammst"
        raise UsageError(f"{place} has {has}; install streammst {wanted} for the scheduler and for every worker")


def _check_installations(client: Any) -> None:
    """Without this package, a scheduler fails obscurely and a worker dies."""

    def version() -> str | None:  # nested, so that it travels by value
        try:
            return str(importlib.import_module("streammst").__version__)
        except (ImportError, AttributeError):
            return None

    _require_same("the scheduler", client.run_on_scheduler(version), __version__)
    for address, found in client.run(version, on_error="ignore").items():  # one may be dying
        _require_same(f"the worker at {address}", found, __version__)


def note_mapped_libraries() -> None:
    """Call this before forking workers. The libraries' pages count in a worker's size only once it touches them."""
    global _mapped_before_fork
    _mapped_before_fork = _mapped_bytes()


def _mapped_bytes() -> int:
    return getattr(psutil.Process().memory_info(), "shared", 0)


def _run_task(setup: _Setup, function: Callable[..., T], *arguments: Any) -> tuple[T | Exception, int]:
    """Returns the result, and the worker's peak memory. An error that a retry can't mend is a result too."""
    with _one_task_at_a_time:
        try:
            _require_same("a worker", __version__, setup.version)  # it may have joined late
            if not setup.folder.is_dir():
                raise UsageError(
                    f"a worker can't see {setup.folder.parent}; pass --scratch with a folder that all share"
                )
            system.tune_allocator()
            system.trim_allocator()
            threads = setup.threads or max(1, find_threads(None).value // setup.workers_a_host)
            job = Job(setup.memory, threads, setup.folder, whole_process=True, fresh_peak=True)
            job.budget.absorb(_DASK_GROWTH + max(0, _mapped_before_fork - _mapped_bytes()))
            with running(job):
                result = function(Task.in_folder(job, setup.folder, setup.durable), *arguments)
                return result, job.usage().peak_rss_bytes
        except StreamMSTError as error:
            return error.with_traceback(None), 0


class DaskRunner(Runner):
    is_local = False

    def __init__(self, client: Any, job: Job, folder: Callable[[], Path], journal: Journal) -> None:
        super().__init__(job, folder, journal)
        durable = journal.is_durable
        self.task = Task.in_folder(job, folder(), durable)  # the workers open these files by their names
        self._client = client
        self._dask = job.load("distributed", "a Dask cluster")
        hosts = Counter(address.rpartition(":")[0] for address in self._workers())
        _check_installations(client)
        self.width = hosts.total()
        crowd = max(hosts.values())  # the most workers on one host
        self._setup = _Setup(job.memory_limit.value, job.options.get("threads"), crowd, folder(), durable, __version__)
        if not (job.is_limit_given or os.environ.get("STREAMMST_MEMORY")):
            self._setup = self._setup._replace(memory=self._smallest_limit() or job.memory_limit.value // crowd)

    def _smallest_limit(self) -> int:
        """Dask pauses a worker at 80% of its own limit, so the cap stays below that."""
        limits = self._client.run(lambda dask_worker: dask_worker.memory_manager.memory_limit or 0, on_error="ignore")
        return int(0.7 * min(limits.values(), default=0))

    def _workers(self) -> list[str]:
        if not (workers := self._client.nthreads()):
            self.job.observer.note("waiting for a worker to join the cluster")
            try:
                self._client.wait_for_workers(1, WORKER_SECONDS)
            except TimeoutError:
                raise ConnectionError(f"the cluster has had no worker for {WORKER_SECONDS} s; start some") from None
            workers = self._client.nthreads()
        return list(workers)

    def execute(self, function: Callable[..., T], calls: list[Call]) -> Generator[T]:
        import dask

        # Dask takes tasks of one name as a group, which it hands out as workers come free.
        name = f"{function.__name__.strip('_')}-{uuid.uuid4().hex}"

        def submit(number: int, call: Call) -> Any:
            # Only a Dask collection goes in bare; Dask would take our tuples and lists apart.
            bare = [argument for argument in call.arguments[:1] if dask.is_dask_collection(argument)]
            task = partial(_run_task, self._setup, partial(_apply, function, call.arguments[len(bare) :]))
            delayed = dask.delayed(task, name=name)(*bare, dask_key_name=(name, number))
            return self._client.compute(delayed, retries=2)

        # A future is dropped once read. Dask would otherwise run its task again if its worker died.
        futures = deque(None if call.is_local else submit(i, call) for i, call in enumerate(calls))
        try:
            for call in calls:
                result = function(self.task, *call.arguments) if call.is_local else self._result(futures[0], call.size)
                futures.popleft()
                yield result
        finally:
            if self._client.status == "running" and (unread := [future for future in futures if future is not None]):
                self._client.cancel(unread)

    def _result(self, future: Any, size: int) -> Any:
        while True:
            try:
                is_done = future.done()
                result, peak = future.result(timeout=None if is_done else 1)
                break
            except TimeoutError:
                if is_done:  # the task's own, as from a network file system
                    raise
                self.job.advance(0)
                self._workers()
            except self._dask.KilledWorker:
                raise ChildProcessError(
                    "workers died again and again on one task; see their logs, and their memory limit"
                ) from None
            except self._dask.CancelledError:
                raise ConnectionError("the connection to the Dask scheduler was lost; see its log") from None
        if isinstance(result, Exception):
            raise result
        self.job.worker_peak = max(self.job.worker_peak, peak)
        self.job.advance(size)
        return result


def _apply(function: Callable[..., T], rest: tuple[Any, ...], task: Task, *first: Any) -> T:
    return function(task, *first, *rest)
