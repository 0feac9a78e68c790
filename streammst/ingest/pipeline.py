"""Ingest, step by step: parse, number, sort, write. Each step's input is deleted once it is used."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import mmh3

from streammst import __version__
from streammst.errors import InputError, UsageError
from streammst.files.file import File
from streammst.files.publish import PathLike
from streammst.files.scratch import Workspace, reclaim
from streammst.formats.base import Settings
from streammst.ingest import bitmap
from streammst.ingest.dictionary import number_by_dictionary
from streammst.ingest.entries import EntryCode, sort_entries, write_store
from streammst.ingest.journal import Journal
from streammst.ingest.merging import merge_in_ranges
from streammst.ingest.numbering import Numbering
from streammst.ingest.parts import Part, contents_of, grouped
from streammst.ingest.runner import MAX_GROUPS, Call, Runner
from streammst.ingest.staging import regular_size, stage
from streammst.job import Job
from streammst.memory.sizes import GIB
from streammst.store.layout import Manifest

RunnerFactory: TypeAlias = Callable[[Job, Path, Journal, bool], Runner]

_WRITER_MERGES = 2  # with no more workers than this, merging apart from writing costs more than it saves
GROUP_BYTES = GIB  # about the most staged data whose sorting a kill can cost


def build_store(
    runner: Runner, sources: Sequence[object], settings: Settings, rule: str, file: File
) -> tuple[Manifest, list[dict[str, Any]]]:
    """Write the store into `file`. Returns its manifest, and what was understood of each input."""
    job, journal = runner.job, runner.journal
    if "width" not in journal.results:  # a resumed ingest must divide its work as before
        journal.record("width", min(runner.width, MAX_GROUPS))
    width = journal.results["width"]

    parts, readings = stage(runner, sources, settings, width)
    contents = contents_of(parts)
    code = EntryCode.for_graph(contents, rule)
    numbering = number(runner, parts, width)

    staged = sum(part.file.size for part in numbering.parts)
    groups = grouped(numbering.parts, min(MAX_GROUPS, width * -(-staged // (width * GROUP_BYTES)) or 1))
    calls = {i: Call((numbering, group, code), contents_of(group).edges) for i, group in enumerate(groups)}
    left = sum(call.size for i, call in calls.items() if not runner.has_done(sort_entries, i))
    job.require_space(8 * code.width * left - staged * (len(groups) > 1), "sorting the edges")
    runs = []
    for sorted_runs, group in zip(runner.each("sort", sort_entries, calls), groups, strict=True):
        runs += sorted_runs
        for part in group:
            part.file.delete()

    ranges = [runs]
    if width > _WRITER_MERGES and len(runs) > 1:
        ranges = [[run] for run in merge_in_ranges(runner, "merge", runs, width)]
        for run in runs:
            run.file.delete()

    entries, labels = sum(run.length for run in runs), numbering.labels.column()
    size = entries * (4 + code.key.dtype.itemsize) + 16 * labels.count + labels.nbytes
    job.require_space(size // 2, "the store, at the least,", file.path if file.path.is_dir() else file.path.parent)
    skipped = sum(reading["lines_skipped"] for reading in readings)
    call = Call((file, numbering, ranges, code, rule, contents.edges, skipped), entries // 2)
    with job.phase("write", call.size):
        (manifest,) = runner.execute(write_store, [call])
    return manifest, readings


def number(runner: Runner, parts: list[Part], width: int = 1) -> Numbering:
    groups = grouped(parts, width)
    if runner.one("number", bitmap.suits, contents_of(parts)):
        return bitmap.number_by_bitmap(runner, groups)
    return number_by_dictionary(runner, groups)


@contextmanager
def temporary_runner(job: Job, factory: RunnerFactory = Runner) -> Iterator[Runner]:
    reclaim(job.scratch)
    workspace = Workspace(job.scratch)
    try:
        yield factory(job, workspace.path, Journal(), False)
    finally:
        workspace.close()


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
            yield runner
        return

    name = mmh3.hash_bytes(os.fsencode(Path(output).resolve())).hex()
    reclaim(job.scratch, spare=name)
    workspace, keep = Workspace(job.scratch, name), False
    try:
        journal = Journal(workspace.path, durable=resume)
        identity = (__version__, options, [_identity(source) for source in sources])
        if resume:
            journal.recall()
            keep = workspace.keep()
        if journal.results.get("identity") == identity:
            job.observer.note(f"resuming after {len(journal.results) - 2} finished task(s)")
        else:
            if journal.results:
                job.warn("the inputs or options have changed since the interrupted ingest, so it starts again")
            journal.clear()
            journal.record("identity", identity)
        yield factory(job, workspace.path, journal, resume)
        keep = False
    except (InputError, UsageError, FileNotFoundError):
        keep = False
        raise
    finally:
        workspace.close(remove=not keep)


def _identity(path: PathLike) -> tuple[str, int, int, int]:
    status = os.stat(path)
    return os.path.realpath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns
