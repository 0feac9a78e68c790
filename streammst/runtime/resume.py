"""Finds the work of an interrupted run again, and keeps this run's work for a later one."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import mmh3

from streammst import __version__
from streammst.errors import InputError, MemoryCapError, UsageError
from streammst.runtime.inputs import identity_of, is_path
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal, SavedWorkTooLarge
from streammst.runtime.publish import PathLike, is_stream, place_of
from streammst.runtime.remote.url import url_of
from streammst.runtime.scratch import Workspace, reclaim

_WORK_FORMAT = 5  # Raise it whenever the tasks or their files change.


class Question(NamedTuple):
    """What a job is asked. Saved work serves only the same question."""

    sources: Sequence[Any]
    options: object  # whose `repr` shows all that the answer depends on
    output: PathLike | None

    def workspace_name(self) -> str:
        """Jobs are told apart by their output, or if they write no file, by their inputs."""
        paths = self.sources if self.output is None or is_stream(self.output) else [self.output]
        return _hashed([place_of(path) for path in paths])

    def require_files(self) -> None:
        """Refuse an input that can't be read again. One that is missing is left for opening to report."""
        if any(identity_of(source) is None and not _is_missing(source) for source in self.sources):
            raise UsageError(
                "--resume needs inputs that are regular files, or URLs with a size and a version, "
                "since no other can be read again"
            )

    def fingerprint(self, job: Job) -> str | None:
        """A hash of the question, or None if an input can't be read again."""
        inputs = [identity_of(source) for source in self.sources]
        return None if None in inputs else _hashed((__version__, _WORK_FORMAT, job.scratch, self.options, inputs))


class SavedWork:
    """A journal, and what it had of the same question. Nothing is lost from it until `begin` is called."""

    def __init__(self, job: Job, journal: Journal, fingerprint: str | None = None, obstacle: str | None = None) -> None:
        self._job = job
        self._journal = journal
        self._fingerprint = fingerprint
        self._obstacle = obstacle

    @property
    def can_go_on(self) -> bool:
        return self._fingerprint is not None and self._journal.get("question") == self._fingerprint

    def begin(self) -> Journal:
        """Go on from the saved work, or else say why not and delete it."""
        if self.can_go_on:
            self._job.observer.note(f"resuming after {len(self._journal.results) - 1} finished task(s)")
            self._journal.go_on()
            return self._journal
        if self._obstacle:
            self._job.warn(f"--resume starts from nothing: {self._obstacle}")
        elif self._journal.results:
            self._job.warn("the inputs or options have changed since the interrupted run, so it starts again")
        self._journal.clear()
        self._journal.record("question", self._fingerprint)
        return self._journal

    def has_published(self, path: PathLike) -> bool:
        """Whether the interrupted run wrote this output, and it is still as that left it."""
        published = self._journal.get("published") if self.can_go_on else None
        return published is not None and identity_of(path) in published


def note_published(journal: Journal, path: PathLike) -> None:
    if journal.remembers and (identity := identity_of(path)):
        journal.record("published", [*(journal.get("published") or []), identity])


@contextmanager
def saved_work(job: Job, question: Question, resume: bool, sync_after: float) -> Iterator[SavedWork]:
    """Work that outlives a kill. With `resume`, the job goes on from such work, and its own also outlives a signal,
    or a failure that a second try could get past. From `sync_after` seconds on, it then outlives the machine too."""
    fingerprint = question.fingerprint(job)
    if fingerprint is None:
        if resume:
            question.require_files()
        reclaim(job.scratch)
        yield SavedWork(job, Journal(job))
        return

    name = question.workspace_name()
    reclaim(job.scratch, spare=name)
    workspace = Workspace(job.scratch, name)
    keeps = False
    try:
        journal = Journal(job, workspace.path, sync_after if resume else math.inf)
        obstacle = None
        if resume:
            obstacle = journal.recall()
            keeps = workspace.keep()
            if not keeps:
                obstacle = "another job is using the saved work, or its folder is not private"
        try:
            yield SavedWork(job, journal, fingerprint, obstacle)
        except (InputError, FileNotFoundError, SavedWorkTooLarge):  # which a second try would meet too
            keeps = False
            raise
        except (UsageError, MemoryCapError):
            keeps &= len(journal.results) > 1
            if keeps:
                job.observer.note("the work so far is kept, for a run with --resume")
            raise
        keeps = False
    finally:
        workspace.close(remove=not keeps)


def _is_missing(source: Any) -> bool:
    return is_path(source) and os.fspath(source) != "-" and not (url_of(source) or os.path.exists(source))


def _hashed(value: object) -> str:
    return mmh3.hash_bytes(ascii(value)).hex()
