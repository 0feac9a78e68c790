"""Finds the work of an interrupted run again, by the name of its output."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mmh3

from streammst import __version__
from streammst.errors import InputError, UsageError
from streammst.runtime.inputs import regular_size
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.runtime.publish import PathLike
from streammst.runtime.runner import Runner, RunnerFactory, temporary_runner
from streammst.runtime.scratch import Workspace, reclaim

_WORK_FORMAT = 2  # Raise it whenever the tasks or their files change.


@contextmanager
def resumable_runner(
    job: Job, factory: RunnerFactory, sources: Sequence[Any], options: object, output: PathLike, resume: bool
) -> Iterator[Runner]:
    """A runner whose work outlives a kill. With `resume`, it goes on from such work, and its own also
    outlives a signal or a failure that a second try could get past."""
    if any(regular_size(source) is None for source in sources):
        missing = [source for source in sources if isinstance(source, str | os.PathLike) and source != "-"]
        if resume and all(map(os.path.exists, missing)):
            raise UsageError("--resume needs inputs that are regular files, since a pipe can't be read again")
        with temporary_runner(job, factory) as runner:
            runner.folder()  # an ingest always tidies up after killed ones
            yield runner
        return

    name = mmh3.hash_bytes(os.fsencode(Path(output).resolve())).hex()
    reclaim(job.scratch, spare=name)
    workspace, keep = Workspace(job.scratch, name), False
    try:
        journal = Journal(workspace.path, durable=resume)
        identity = (__version__, _WORK_FORMAT, options, [_identity(source) for source in sources])
        if resume:
            obstacle, keep = journal.recall(), workspace.keep()
            if not keep:
                obstacle = "another job is using the work of this output, or its folder is not private"
            if obstacle:
                job.warn(f"--resume starts from nothing: {obstacle}")
        if journal.results.get("identity") == identity:
            job.observer.note(f"resuming after {len(journal.results) - 2} finished task(s)")
        else:
            if journal.results:
                job.warn("the inputs or options have changed since the interrupted ingest, so it starts again")
            journal.clear()
            journal.record("identity", identity)
        yield factory(job, lambda: workspace.path, journal, resume)
        keep = False
    except (InputError, UsageError, FileNotFoundError):
        keep = False
        raise
    finally:
        workspace.close(remove=not keep)


def _identity(path: PathLike) -> tuple[str, int, int, int]:
    status = os.stat(path)
    return os.path.realpath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns
