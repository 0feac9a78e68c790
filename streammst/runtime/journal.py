"""Remembers finished tasks, so that a killed ingest can go on from them.

Work files survive a killed process without being synced, but not a crashed machine. So a journal
counts if its work was synced, which `--resume` asks for, or if it is from this very boot.
"""

from __future__ import annotations

import os
import pickle
import zlib
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

from streammst.runtime.file import File
from streammst.runtime.system import boot_id

T = TypeVar("T")

_LONGEST_ENTRY = 1 << 24


class Journal:
    """The results of finished tasks, by key. With no `folder`, it remembers nothing."""

    def __init__(self, folder: Path | None = None, durable: bool = False) -> None:
        self.results: dict[Hashable, Any] = {}
        self._folder = folder
        self._durable = durable
        self._file: File | None = None
        if folder is not None:
            path = folder / "journal"
            self._file = File(path, os.open(path, os.O_RDWR | os.O_CREAT, 0o600))

    def recall(self) -> str | None:
        """Load what an earlier run recorded, and return None. If that can't be done, return the reason."""
        try:
            entries = list(self._entries())
        except (ImportError, AttributeError, TypeError):
            return "the interrupted ingest was another release's"
        if not all(boot in (None, boot_id()) for boot, _, _ in entries):
            return "the interrupted ingest ran without --resume, on another machine or before a restart"
        self.results = {key: result for _, key, result in entries}
        return None if entries else "there is no interrupted ingest of this output in the scratch folder"

    def _entries(self) -> Iterator[tuple[str | None, Hashable, Any]]:
        """Yield each whole entry: the boot that it depends on, if any, its key and its result."""
        assert self._file
        with self._file.path.open("rb") as stream:
            while header := stream.read(8):
                entry = stream.read(min(int.from_bytes(header[:4]), _LONGEST_ENTRY))
                if not entry or zlib.crc32(entry) != int.from_bytes(header[4:]):
                    return  # the kill came during this entry
                self._file.size += 8 + len(entry)
                yield pickle.loads(entry)  # the folder is this user's alone

    def clear(self) -> None:
        """Forget all results, and delete the work files."""
        self.results = {}
        if self._file and self._folder:
            os.ftruncate(self._file.fileno(), 0)
            self._file.size = 0
            for path in self._folder.glob("work-*"):
                path.unlink()

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what was recorded under `key`, or else record and return what `make` gives."""
        if key in self.results:
            return cast(T, self.results[key])
        result = make()
        self.record(key, result)
        return result

    def record(self, key: Hashable, result: Any) -> None:
        if self._file and self._folder:
            self.results[key] = result
            entry = pickle.dumps((None if self._durable else boot_id(), key, result))
            if self._durable:
                File.open(self._folder).sync()
            self._file.append(len(entry).to_bytes(4) + zlib.crc32(entry).to_bytes(4) + entry)
            if self._durable:
                self._file.sync()
