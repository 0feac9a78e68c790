"""Reads one version of an object from an offset onwards, over as many connections as that takes."""

from __future__ import annotations

import errno
import io
import os
from contextlib import closing
from typing import Any

from streammst.errors import InputError, TransferError
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.remote.service import Reply, Service, blamed_on_url, service_for
from streammst.runtime.remote.url import Url, Version
from streammst.runtime.remote.waiting import Fault, event_loop, request, retried, wait
from streammst.runtime.sizes import KIB, MIB

_FIRST_BYTES = 128 * KIB
_UNSATISFIABLE = 416  # the status for a range beyond the end


def look_up(job: Job, url: Url) -> Url:
    """Return `url` pinned to the version that is there now. This asks with GET, since a signed URL may refuse HEAD."""
    service = service_for(job, url)
    with job.absorbing(), blamed_on_url(url):
        if not url.is_web and (not url.key or url.key.endswith("/")):
            raise InputError(f"{url} is a folder; name an object in it")
        try:
            reply = _glance(service, url, range(1))
            if reply.start is not None and reply.version.size is None:
                reply = _glance(service, url, None)
        except Fault as fault:
            if fault.status != _UNSATISFIABLE:  # as it is for an empty object
                raise
            reply = _glance(service, url, None)
    if not reply.is_delimited:
        job.warn(f"{url}: the server does not say how long it is, so a dropped connection would look like its end")
    return Url(url.name, url.address, reply.version, has_ranges=reply.start is not None and bool(reply.version.tag))


def _glance(service: Service, url: Url, span: range | None) -> Reply:
    """Return a reply for the sake of its headers."""

    async def ask() -> Reply:
        reply = await service.get(url, span)
        try:
            if reply.start is not None:  # A connection can be used again once its body has been read.
                await reply.read(1)
        finally:
            reply.close()
        return reply

    return request(ask)


class Download(io.RawIOBase):
    """The bytes of a pinned object from `start`, up to `stop` or its end.

    A reader that `may_leave_early` is sent only the first few at first, since they may show that it wants no stream.
    """

    _reply: Reply | None = None

    def __init__(
        self, job: Job, url: Url, start: int = 0, stop: int | None = None, may_leave_early: bool = False
    ) -> None:
        assert url.version
        self._service = service_for(job, url)
        self._loop = event_loop()
        self._url = url
        self._version = url.version
        self._position = start
        self._stop = url.version.size if stop is None else stop
        self._reply_position = 0
        self._reply_stop: int | None = None
        self._may_leave_early = may_leave_early
        # A change during a reply shows only in the next one. A bucket's small object comes in an instant.
        self._checks_at_the_end = stop is None and (url.size or 0) > (0 if url.is_web else _FIRST_BYTES)

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        assert whence == os.SEEK_SET
        if offset != self._position:
            self._hang_up()
        self._position = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        with blamed_on_url(self._url):
            if self._stop is not None and self._position >= self._stop:
                self._finish()
                return 0
            data = retried(lambda: self._next(min(len(buffer), MIB))) if len(buffer) else b""
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _next(self, size: int) -> bytes:
        """Return the next bytes, over the connection that is open or else a new one."""
        try:
            if self._position == self._reply_stop:
                self._hang_up()
            reply = self._reply or self._connect()
            while self._reply_position < self._position:  # The server sends it from the start.
                self._take(reply, min(MIB, self._position - self._reply_position), may_end=False)
            if self._stop is None:
                return self._take(reply, size, may_end=True)
            return self._take(reply, min(size, self._stop - self._position), may_end=False)
        except BaseException as error:
            self._hang_up()
            if isinstance(error, Fault) and error.may_pass and self._position and not self._version.tag:
                advice = "it can't be taken up again, since the server gives no ETag and no Last-Modified"
                raise Fault(f"{error} at byte {self._position:,}, and {advice}") from None
            raise

    def _take(self, reply: Reply, size: int, may_end: bool) -> bytes:
        async def read() -> bytes:
            return await reply.read(size)

        data = wait(read())
        if not (data or may_end):
            raise Fault("the server sent less than it promised", may_pass=True)
        self._reply_position += len(data)
        return data

    def _connect(self) -> Reply:
        span = None
        if self._url.has_ranges and self._stop:
            is_glance = self._may_leave_early and self._position < _FIRST_BYTES
            span = range(self._position, min(self._stop, _FIRST_BYTES) if is_glance else self._stop)
        try:
            self._reply = reply = wait(self._service.get(self._url, span))
        except Fault as fault:
            raise self._changed() if fault.status in (404, 410, _UNSATISFIABLE) else fault from None
        self._require_same(reply.version)
        self._reply_position = reply.start or 0
        self._reply_stop = span.stop if span and reply.start is not None else None
        if self._reply_position > self._position:
            raise Fault("the server sent another part of the object than was asked for")
        return reply

    def _finish(self) -> None:
        self._hang_up()
        if self._checks_at_the_end and self._position:
            self._checks_at_the_end = False
            try:
                reply = _glance(self._service, self._url, range(1) if self._url.has_ranges else None)
            except Fault as fault:
                if fault.status in (404, 410, _UNSATISFIABLE):
                    raise self._changed() from None
                return  # Every byte has come, and a signed URL may have expired since.
            self._require_same(reply.version)

    def _require_same(self, version: Version) -> None:
        if version != self._version:
            raise self._changed()

    def _changed(self) -> TransferError:
        cause = "it changed while it was being read; run again once nothing writes to it"
        return TransferError(errno.ESTALE, cause, self._url.name)

    def _hang_up(self) -> None:
        if self._reply:
            self._loop.call_soon_threadsafe(self._reply.close)
            self._reply = None

    def close(self) -> None:
        self._hang_up()
        super().close()


def read_range(job: Job, url: Url, start: int, stop: int) -> bytes:
    with closing(Download(job, url, start, stop)) as download:
        return b"".join(iter(lambda: download.read(min(stop - start, MIB)), b""))


def copy_of(job: Job, url: Url) -> File:
    """Copy to scratch an object that can be read only once."""
    file = job.unnamed_file()
    file.name = url.name
    with closing(Download(job, url)) as download:
        while data := download.read(MIB):
            file.append(data)
            job.check()
    return file
