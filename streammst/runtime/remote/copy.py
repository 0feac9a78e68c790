"""An object as a `File`: a sparse copy in scratch, whose blocks are fetched when they are first needed."""

from __future__ import annotations

import io
import threading
from collections.abc import Iterable
from contextlib import closing

from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.remote.download import Download, read_range
from streammst.runtime.remote.url import Url
from streammst.runtime.scratch import Workspace, named_file, reclaim
from streammst.runtime.sizes import KIB, MIB

_BLOCK_BYTES = 64 * KIB
_MOST_BLOCKS = 1 << 19
_MOST_AHEAD = 32 * MIB
_WORTH_SKIPPING = 256 * KIB  # A smaller gap costs less than another request does.


class RemoteFile(File):
    """`fileno` fetches all of it, so a reader that knows nothing of URLs never meets a gap."""

    is_remote = True

    def __init__(self, job: Job, url: Url) -> None:
        assert url.size is not None
        super().__init__(job.scratch, size=url.size)
        self.name = url.name
        self._job = job
        self._url = url
        self._copy: File | None = None
        self._block = max(_BLOCK_BYTES, -(-self.size // _MOST_BLOCKS))
        self._is_fetched = bytearray(-(-self.size // self._block))
        self._latest = range(0)  # the blocks of the latest fetch that a read brought about
        self._fetching = threading.RLock()

    def reader(self) -> io.RawIOBase:
        return Download(self._job, self._url, may_leave_early=True)

    def pread(self, size: int, offset: int) -> bytes:
        stop = min(offset + size, self.size)
        if (self._url.has_ranges or not offset) and self._copy is None:
            return read_range(self._job, self._url, offset, stop) if offset < stop else b""
        return super().pread(size, offset)

    def fileno(self) -> int:
        return self.descriptor_for(0, self.size)

    def descriptor_for(self, start: int, stop: int) -> int:
        with self._fetching:
            blocks = self._blocks_of(start, stop)
            first = self._is_fetched.find(0, blocks.start, blocks.stop)
            if first >= 0:  # Reads that follow each other fetch more and more at a time.
                ahead = min(2 * len(self._latest), _MOST_AHEAD // self._block) if first == self._latest.stop else 0
                self._latest = range(first, min(max(blocks.stop, first + ahead), len(self._is_fetched)))
                self._fetch(self._latest)
            return self._in_scratch().fileno()

    def has_at_hand(self, start: int, stop: int) -> bool:
        blocks = self._blocks_of(start, stop)
        return self._is_fetched.find(0, blocks.start, blocks.stop) < 0

    def expect(self, spans: Iterable[range]) -> None:
        joined: list[range] = []
        for span in sorted(spans, key=lambda span: span.start):
            if joined and span.start - joined[-1].stop < _WORTH_SKIPPING:
                joined[-1] = range(joined[-1].start, max(joined[-1].stop, span.stop))
            else:
                joined.append(span)
        with self._fetching:
            if self._url.has_ranges:
                self.close()
            for span in joined:
                self._fetch(self._blocks_of(span.start, span.stop))

    def share(self) -> None:
        with self._fetching:
            reclaim(self._job.scratch)
            workspace = Workspace(self._job.scratch)
            self._job.at_exit.callback(workspace.close)
            self._copy = named_file(workspace.path, "copy")
            self.path = self._copy.path
            with self._job.phase("download", self.size, "bytes"):
                self._transfer(0, self.size, is_progress=True)
            self._is_fetched = bytearray(b"\1" * len(self._is_fetched))

    def _blocks_of(self, start: int, stop: int) -> range:
        if not self._url.has_ranges:
            return range(len(self._is_fetched))
        return range(max(0, start) // self._block, -(-min(stop, self.size) // self._block))

    def _in_scratch(self) -> File:
        self._copy = self._copy or self._job.unnamed_file()
        return self._copy

    def _fetch(self, blocks: range) -> None:
        """Fetch those of `blocks` that are missing, with a request for each stretch of them."""
        first = blocks.start
        while (first := self._is_fetched.find(0, first, blocks.stop)) >= 0:
            last = self._is_fetched.find(1, first, blocks.stop)
            last = blocks.stop if last < 0 else last
            self._transfer(first * self._block, min(last * self._block, self.size))
            self._is_fetched[first:last] = b"\1" * (last - first)

    def _transfer(self, start: int, stop: int, is_progress: bool = False) -> None:
        self._job.require_space(stop - start, f"a copy of {self.name}")
        copy = self._in_scratch()
        buffer = memoryview(bytearray(min(stop - start, MIB)))
        with closing(Download(self._job, self._url, start, None if stop == self.size else stop)) as download:
            while size := download.readinto(buffer):
                copy.write(buffer[:size], start)
                start += size
                self._job.advance(size * is_progress)

    def close(self) -> None:
        """Drop the copy. What is read later is fetched again."""
        with self._fetching:
            self._copy = None
            self._is_fetched = bytearray(len(self._is_fetched))

    def __del__(self) -> None:
        """The copy closes itself."""
