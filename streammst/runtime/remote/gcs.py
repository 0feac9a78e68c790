"""Google Cloud Storage. gcsfs finds the credentials and the endpoint.

The requests go through `Web`, since gcsfs streams no reply, and imports gRPC halfway through an upload.
"""

from __future__ import annotations

import asyncio
import json
import logging
from collections.abc import Iterator
from functools import partial
from typing import Any
from urllib.parse import quote, urlencode

from gcsfs.core import GCSFileSystem

from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.remote.service import PART_BYTES, Buckets, Reply
from streammst.runtime.remote.url import Url, Version
from streammst.runtime.remote.waiting import Fault, request, request_if_possible, stall_seconds, wait
from streammst.runtime.remote.web import Web

_INCOMPLETE = 308

logging.getLogger("gcsfs").addHandler(logging.NullHandler())


class Gcs(Buckets):
    def __init__(self) -> None:
        self._web = Web()
        make = partial(GCSFileSystem, skip_instance_cache=True)
        self._system = wait(asyncio.to_thread(make), 2 * stall_seconds() + 60)

    async def close(self) -> None:
        await self._web.close()

    async def _headers(self) -> dict[str, str]:
        headers = {"Accept-Encoding": "gzip"}  # Otherwise an object that is stored packed comes without ranges.
        await asyncio.to_thread(self._system.credentials.apply, headers)  # It may have to renew them.
        return headers

    def _query(self, **fields: str) -> str:
        if payer := self._system.requester_pays:
            fields["userProject"] = payer if isinstance(payer, str) else self._system.project
        return urlencode(fields)

    async def _ask(self, url: Url, topic: str, **fields: str) -> Any:
        address = f"{self._system.base}b/{quote(url.bucket)}/{topic}?{self._query(**fields)}"
        return await self._web.json(address, await self._headers())

    async def get(self, url: Url, span: range | None) -> Reply:
        place = self._system.url(f"{url.bucket}/{url.key}").partition("?")[0]
        address = f"{place}?{self._query(alt='media')}"
        return await self._web.reply(address, span, await self._headers(), ("X-Goog-Generation",))

    def objects(self, url: Url, prefix: str) -> Iterator[tuple[str, Version]]:
        fields = {"prefix": prefix, "fields": "items(name,size,generation),nextPageToken"}
        while True:
            page = request(partial(self._ask, url, "o", **fields))
            for entry in page.get("items", ()):
                yield entry["name"], Version(int(entry["size"]), str(entry["generation"]))
            if not page.get("nextPageToken"):
                return
            fields["pageToken"] = page["nextPageToken"]

    def check_writable(self, url: Url) -> None:
        self._abort(request(partial(self._begin, url, replace=True)))

    def upload(self, job: Job, file: File, url: Url, replace: bool) -> None:
        session = request(partial(self._begin, url, replace))
        try:
            offset = 0
            is_whole = False
            while not is_whole:
                body = file.pread(PART_BYTES, offset)
                reached, is_whole = request(partial(self._send, session, body, offset, file.size), 4 * stall_seconds())
                job.advance(reached - offset)
                offset = reached
        except BaseException:
            self._abort(session)
            raise

    async def _begin(self, url: Url, replace: bool) -> str:
        """Begin a resumable upload, and return its address."""
        query = self._query(uploadType="resumable", name=url.key, **({} if replace else {"ifGenerationMatch": "0"}))
        root = self._system.base.removesuffix("/storage/v1/")
        address = f"{root}/upload/storage/v1/b/{quote(url.bucket)}/o?{query}"
        headers = await self._headers() | {"Content-Type": "application/json"}
        _, found = await self._web.send("POST", address, headers, json.dumps({"name": url.key}).encode())
        return found["Location"]

    async def _send(self, session: str, body: bytes, offset: int, size: int) -> tuple[int, bool]:
        """Return how many bytes the store has now, and whether that has made the object."""
        span = f"{offset}-{offset + len(body) - 1}" if body else "*"
        headers = await self._headers() | {"Content-Range": f"bytes {span}/{size}"}
        status, found = await self._web.send("PUT", session, headers, body)
        if status != _INCOMPLETE:
            return size, True
        reached = int(found["Range"].rpartition("-")[2]) + 1 if "Range" in found else 0
        if reached <= offset:
            raise Fault("the server did not keep what it was sent", may_pass=True)
        return reached, False

    def _abort(self, session: str) -> None:
        request_if_possible(partial(self._web.send, "DELETE", session, {}, b""))


connect = Gcs
