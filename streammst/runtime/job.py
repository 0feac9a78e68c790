"""What every piece of work needs: a budget, threads, scratch, and a way to report progress."""

from __future__ import annotations

import importlib
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self, TypedDict, TypeVar

from streammst.errors import MemoryCapError, UsageError
from streammst.runtime import scratch as scratch_space, system
from streammst.runtime.budget import MIN_USABLE, Budget
from streammst.runtime.buffered import BufferedFile
from streammst.runtime.file import File
from streammst.runtime.limits import find_limits
from streammst.runtime.monitor import Monitor, PhaseRecord
from streammst.runtime.progress import Callback, Observer, library_observer
from streammst.runtime.publish import PathLike
from streammst.runtime.sizes import MIB, format_size
from streammst.runtime.usage import Usage

T = TypeVar("T")
R = TypeVar("R")

_END: Any = object()
_BRIEF_SECONDS = 0.1
_TRIFLE = MIB  # of disk

# For each heavy import: the extra that installs it, and a bound on the MiB that it adds.
_HEAVY = {
    "aiohttp": ("remote", 24),
    "cryptography": ("distributed", 12),
    "distributed": ("distributed", 70),
    "gcsfs": ("remote", 50),
    "matplotlib": ("plot", 60),
    "openpyxl": ("excel", 20),
    "PIL": ("image", 10),
    "pyarrow": ("parquet", 50),
    "s3fs": ("remote", 34),
}


class Library(NamedTuple):
    """A heavy optional module, as `Job.load` takes it."""

    module: str
    purpose: str
    working_bytes: int = 0


def _bytes_to_load(module: str) -> int:
    package = module.partition(".")[0]
    return 0 if package in sys.modules else _HEAVY[package][1] * MIB


def _import(module: str) -> ModuleType:
    """Matplotlib fails to load if MPLBACKEND names a backend that it can't find, as under Jupyter.

    Saving a figure needs no backend, so the choice is made after loading, and holds only if it is valid.
    """
    backend = os.environ.get("MPLBACKEND")
    if backend and module.partition(".")[0] == "matplotlib" and "matplotlib" not in sys.modules:
        del os.environ["MPLBACKEND"]
        try:
            matplotlib = importlib.import_module("matplotlib")
        finally:
            os.environ["MPLBACKEND"] = backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
    return importlib.import_module(module)


class JobOptions(TypedDict, total=False):
    """The keywords that every function of the library takes."""

    memory: int | str | None
    threads: int | None
    scratch: PathLike | None
    progress: bool | Callback | None


class Job:
    """With `whole_process` the cap covers the process, and a monitor stops the job if it passes that.
    Otherwise the cap covers what the job holds, since other threads may take what they like.

    `fresh_peak` is for a process that has done other work, whose earlier peak is not this job's.
    """

    def __init__(
        self,
        memory: int | str | None = None,
        threads: int | None = None,
        scratch: PathLike | None = None,
        progress: bool | Callback | None = None,
        *,
        whole_process: bool = False,
        fresh_peak: bool = False,
        observer: Observer | None = None,
    ) -> None:
        self.monitor = Monitor(count_the_past=whole_process and not fresh_peak, watches=whole_process)
        self._is_whole_process = whole_process
        resident = self.monitor.rss() if whole_process else 0
        self.is_limit_given = memory is not None
        self.memory_limit, self.thread_limit = find_limits(memory, threads, resident)
        self.options = JobOptions(memory=self.memory_limit.value, threads=threads, scratch=scratch)
        self.observer = observer or library_observer(progress)
        self.warnings: list[str] = []
        self.worker_peak = 0
        self._set_aside: set[str] = set()
        self.at_exit = ExitStack()
        self.archives: dict[object, File] = {}  # the copy of the remote archive that is being read, by its URL
        self.budget = Budget(self.memory_limit.value, resident, self.thread_limit.value)
        self.threads = self.budget.threads
        self._scratch: Path | None = None
        if scratch is not None or whole_process:  # a bad one is refused up front
            self._scratch = self.scratch

    @property
    def scratch(self) -> Path:
        self._scratch = self._scratch or scratch_space.choose_folder(self.options["scratch"], self.warn)
        return self._scratch

    def __enter__(self) -> Self:
        self.monitor.start()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if "_pool" in self.__dict__:
            self._pool.shutdown(cancel_futures=True)
        self.archives.clear()
        self.at_exit.close()
        self.monitor.stop()
        self.budget.lender.close(recall=failure is None and not self._is_whole_process)

    def check(self) -> None:
        """Stop the job if it has passed its cap."""
        if not self._is_whole_process:
            self.monitor.glance()
        elif self.monitor.peak > self.budget.limit:
            excess = format_size(self.monitor.peak - self.budget.limit)
            raise MemoryCapError(
                f"stopped: memory use passed the cap of {format_size(self.budget.limit)} by {excess}; "
                "run again with a larger --memory"
            )

    @contextmanager
    def phase(self, name: str, total: int | None = None, unit: str = "edges") -> Iterator[None]:
        if self._is_whole_process or self.monitor.seconds > _BRIEF_SECONDS:
            system.trim_allocator()
        self.observer.begin(name, total, unit)
        try:
            with self.monitor.phase(name):
                yield
        finally:
            self.observer.end()
        self.check()

    def advance(self, amount: int) -> None:
        self.check()
        self.observer.advance(amount)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.observer.warn(message)

    def temporary_file(self) -> File:
        return BufferedFile(self.budget, self.unnamed_file)

    def unnamed_file(self) -> File:
        return scratch_space.unnamed_file(self.scratch)

    def require_space(self, size: int, purpose: str, folder: Path | None = None) -> None:
        if size > _TRIFLE:
            scratch_space.require_space(folder or self.scratch, size, purpose)

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.threads, "streammst")

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Generator[R]:
        """`map` on the job's threads: lazy, in order, and one item ahead for each thread.

        `function` must not call `map` itself. Once the result is closed, no thread is at work on it.
        """
        items = iter(items)
        first = deque(islice(items, min(2, self.threads)))
        is_alone = len(first) < 2
        items = chain((first.popleft() for _ in range(len(first))), items)
        if is_alone:
            for item in items:
                self.check()
                yield function(item)
            return
        pending: deque[Future[R]] = deque()
        caller = threading.current_thread()
        try:
            for item in items:
                self.check()
                pending.append(self._pool.submit(function, item))
                if len(pending) > self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                if not future.cancel() and threading.current_thread() is caller:  # and no finaliser elsewhere
                    future.exception()

    def ahead(self, items: Iterable[T]) -> Iterator[T]:
        """`items`, each made on another thread while the one before it is used. Making them must not call `map`."""
        take = partial(next, iter(items))
        waiting = self.start(take, _END)
        while (item := waiting()) is not _END:
            waiting = self.start(take, _END)
            yield item

    def start(self, function: Callable[[T], R], item: T) -> Callable[[], R]:
        """Run `function(item)` beside the caller, if there is a thread for it. Calling the result waits for it."""
        if self.threads > 1:
            return self._pool.submit(function, item).result
        result = function(item)
        return lambda: result

    def load(self, name: str, purpose: str, working_bytes: int = 0) -> ModuleType:
        """Import a heavy optional module, and count it against the cap."""
        extra, cost = _HEAVY[name.partition(".")[0]]
        self.budget.require_in_any_run(working_bytes + _bytes_to_load(name), purpose)
        try:
            with self.absorbing(0 if name in sys.modules else cost * MIB):
                return _import(name)
        except ModuleNotFoundError:
            raise UsageError(
                f"{purpose} needs the '{extra}' extra; in the streammst folder, run: pip install '.[{extra}]'"
            ) from None

    def load_if_it_fits(self, name: str, purpose: str, working_bytes: int = 0) -> None:
        """As `load`, but leave the refusal to the plan, which can name a cap for the whole job."""
        try:
            self.load(name, purpose, working_bytes)
        except MemoryCapError:
            self.budget.unloaded[purpose] = _bytes_to_load(name)

    def set_aside(self, size: int, purpose: str) -> None:
        """Count against the cap, until the job ends, memory that a library may take at any time. Once for a purpose."""
        if purpose not in self._set_aside:
            self.budget.require_in_any_run(size + MIN_USABLE // 2, purpose)
            self.budget.absorb(size)
            self._set_aside.add(purpose)

    @contextmanager
    def absorbing(self, most: int = 0) -> Iterator[None]:
        """Count against the cap, for good, what the process gains inside the block.

        In another's process, what goes beyond `most` is taken to be some other thread's.
        """
        before = self.monitor.rss()
        yield
        gained = max(0, self.monitor.rss() - before)
        self.budget.absorb(gained if self._is_whole_process else min(gained, most))

    def usage(self) -> Usage:
        """What the job has used so far."""
        self.monitor.glance(at_once=self._is_whole_process)
        return Usage(
            seconds=self.monitor.seconds,
            peak_rss_bytes=self.monitor.peak,
            memory_limit_bytes=self.memory_limit.value,
            memory_limit_source=self.memory_limit.source,
            is_limit_given=self.is_limit_given,
            threads=self.threads,
            threads_source=self.thread_limit.source if self.threads == self.thread_limit.value else "the cap",
            phases=[PhaseRecord(**vars(record)) for record in self.monitor.phases.values()],
            warnings=list(self.warnings),
            worker_peak_rss_bytes=self.worker_peak,
        )


_current: ContextVar[Job | None] = ContextVar("streammst_job", default=None)
os.register_at_fork(after_in_child=lambda: _current.set(None))  # the job's threads are gone


@contextmanager
def running(job: Job) -> Iterator[Job]:
    """Run `job`, and make library calls inside the block a part of it."""
    token = _current.set(job)
    try:
        with job:
            yield job
    finally:
        _current.reset(token)


@contextmanager
def open_job(options: JobOptions, *, lazy: bool = False) -> Iterator[Job]:
    """The job that is running already, or a new one.

    Generators pass `lazy`, since their caller's code runs between their steps and is no part of the job.
    """
    if (job := _current.get()) is not None:
        yield job
    else:
        job = Job(**options)
        with job if lazy else running(job):
            yield job
