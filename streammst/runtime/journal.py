"""Remembers finished work, so that a killed job can go on from it.

Work files survive a killed process without being synced, but not a crashed machine. So a journal counts if its work
was synced, which `--resume` asks for, or if it is from this very boot.
"""

from __future__ import annotations

import math
import os
import pickle
import time
import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.scratch import named_file
from streammst.runtime.system import boot_id

T = TypeVar("T")

_LONGEST_ENTRY = 1 << 24


class SavedWorkTooLarge(Exception):
    """The saved work was laid out under a larger cap, and can't be taken up under this one."""


class _Entry(NamedTuple):
    boot: str | None  # that it depends on, unless all work up to here is synced
    key: Hashable
    result: Any
    warnings: list[str]  # that the job has given since the entry before


class Journal:
    """The results of finished work, by key. With no `folder`, it remembers nothing.

    Once the job has run for `sync_after` seconds, each result goes to disk with all the work before it.
    """

    def __init__(self, job: Job, folder: Path | None = None, sync_after: float = math.inf) -> None:
        self.results: dict[Hashable, Any] = {}
        self._job = job
        self.folder = folder
        self._sync_from = time.monotonic() + sync_after
        self._synced: dict[Path, tuple[int, int]] = {}  # the size and the time of change of each file, when it was
        self._section: str | None = None
        self._recalled: list[_Entry] = []
        self._warnings_seen = len(job.warnings)
        self._file: File | None = None
        if folder is not None:
            path = folder / "journal"
            self._file = File(path, os.open(path, os.O_RDWR | os.O_CREAT, 0o600))

    @property
    def remembers(self) -> bool:
        return self._file is not None

    @property
    def is_durable(self) -> bool:
        return time.monotonic() >= self._sync_from

    def recall(self) -> str | None:
        """Load what an earlier run recorded, and return None. If that can't be done, return the reason."""
        try:
            entries = [_Entry(*pickle.loads(entry)) for entry in self._entries()]  # the folder is this user's alone
        except (ImportError, AttributeError, TypeError):
            return "the interrupted run was another release's"
        if not entries:
            return "the scratch folder has no interrupted run of this job"
        if entries[-1].boot not in (None, boot_id()):
            return "the interrupted run was on another machine or before a restart, and had not flushed its work"
        self._recalled = entries
        self.results = {entry.key: entry.result for entry in entries}
        return None

    def _entries(self) -> Iterator[bytes]:
        """Yield each whole entry, and leave the journal ready to write after the last."""
        assert self._file
        self._file.size = 0
        with self._file.path.open("rb") as stream:
            while header := stream.read(8):
                entry = stream.read(min(int.from_bytes(header[:4]), _LONGEST_ENTRY))
                if not entry or zlib.crc32(entry) != int.from_bytes(header[4:]):
                    return  # the kill came during this entry
                self._file.size += 8 + len(entry)
                yield entry

    def go_on(self) -> None:
        """Take up the recalled work: repeat its warnings, and delete the files that it left unfinished."""
        for entry in self._recalled:
            for warning in entry.warnings:
                self._job.warn(warning)
        self._warnings_seen = len(self._job.warnings)
        if self._recalled[-1].boot is None:  # an entry that is not synced would put all of that at risk
            self._sync_from = -math.inf
        self._recalled = []
        unfinished = set(self._work_files())
        for entry_bytes in self._entries():
            unfinished = {path for path in unfinished if os.fsencode(path.name) not in entry_bytes}
        for path in unfinished:
            path.unlink()

    def clear(self) -> None:
        """Forget all results, and delete the work files."""
        self.results = {}
        self._recalled = []
        self._warnings_seen = len(self._job.warnings)
        if self._file:
            os.ftruncate(self._file.fileno(), 0)
            self._file.size = 0
            for path in self._work_files():
                path.unlink()

    @contextmanager
    def section(self, name: str) -> Iterator[None]:
        """Keep the keys inside the block apart from all others."""
        outer, self._section = self._section, name
        try:
            yield
        finally:
            self._section = outer

    def _in_section(self, key: Hashable) -> Hashable:
        return key if self._section is None else (self._section, key)

    def __contains__(self, key: Hashable) -> bool:
        return self._in_section(key) in self.results

    def get(self, key: Hashable) -> Any:
        """Return what was last recorded under `key`, or None."""
        return self.results.get(self._in_section(key))

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what was recorded under `key`, or else record and return what `make` gives."""
        if key in self:
            return cast(T, self.get(key))
        result = make()
        self.record(key, result)
        return result

    def record(self, key: Hashable, result: Any) -> None:
        """`result` must be small. Its bulk belongs in files from `new_file`."""
        if self._file is None:
            return
        key = self._in_section(key)
        self.results[key] = result
        warnings = self._job.warnings[self._warnings_seen :]
        self._warnings_seen += len(warnings)
        is_durable = self.is_durable
        entry = pickle.dumps((None if is_durable else boot_id(), key, result, warnings))
        if is_durable:
            self._sync_work()
        self._file.append(len(entry).to_bytes(4) + zlib.crc32(entry).to_bytes(4) + entry)
        if is_durable:
            self._file.sync()

    def new_file(self) -> File:
        """A file that a result may refer to."""
        if self.folder is None:
            return self._job.temporary_file()
        return named_file(self.folder, "work", self.is_durable)

    def _work_files(self) -> list[Path]:
        return list(self.folder.glob("work-*")) if self.folder else []

    def _sync_work(self) -> None:
        assert self.folder
        earlier, self._synced = self._synced, {}
        for path in self._work_files():
            try:
                file = File.open(path)
            except FileNotFoundError:  # a worker has deleted it
                continue
            self._synced[path] = file.size, os.fstat(file.fileno()).st_mtime_ns
            if self._synced[path] != earlier.get(path):
                file.sync_in_steps()
        File.open(self.folder).sync()
