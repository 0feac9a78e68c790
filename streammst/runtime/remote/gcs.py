"""Google Cloud Storage. gcsfs finds the credentials and uploads. It can't stream a reply, so reads go through `Web`."""

from __future__ import annotations

import asyncio
import logging
import math
from collections.abc import Iterator
from functools import partial
from typing import Any
from urllib.parse import quote, urlencode

from gcsfs.core import GCSFileSystem

from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.remote.service import PART_BYTES, Buckets, Reply
from streammst.runtime.remote.url import Url, Version
from streammst.runtime.remote.waiting import Fault, request, stall_seconds, wait
from streammst.runtime.remote.web import Web, status_fault

logging.getLogger("gcsfs").addHandler(logging.NullHandler())


class Gcs(Buckets):
    def __init__(self) -> None:
        self._web = Web()
        make = partial(GCSFileSystem, skip_instance_cache=True, requests_timeout=4 * stall_seconds())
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
        """Only that the bucket exists. A right to write may be given for a part of it, and so can't be asked about."""
        try:
            request(partial(self._ask, url, "o", prefix=url.key, maxResults="1"))
        except Fault as fault:
            if fault.status != 403:
                raise

    def upload(self, job: Job, file: File, url: Url, replace: bool) -> None:
        wait(self._put(file, url, "overwrite" if replace else "create"), math.inf)  # gcsfs keeps the time, and retries
        job.advance(file.size)

    async def _put(self, file: File, url: Url, mode: str) -> None:
        put_file = getattr(self._system, "_put_file")  # noqa: B009 (fsspec names its public coroutines so)
        try:
            await put_file(str(file.path), f"{url.bucket}/{url.key}", chunksize=PART_BYTES, mode=mode)
        except Exception as error:
            status = {FileExistsError: 412, FileNotFoundError: 404}.get(type(error), getattr(error, "code", None))
            if str(error).startswith("Forbidden"):
                status = 403
            if isinstance(status, int):
                raise status_fault(status) from None
            raise


connect = Gcs
