"""Web servers. fsspec's file system for them hides a reply's status and version, so this asks aiohttp."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from http import HTTPStatus
from string import punctuation
from typing import Any
from urllib.parse import quote

import aiohttp
from yarl import URL

from streammst.runtime.remote.service import Reply, Service
from streammst.runtime.remote.url import Url, Version
from streammst.runtime.remote.waiting import Fault, wait
from streammst.runtime.sizes import KIB

_KNOWN_BY_CONTENT = ("identity", "gzip", "x-gzip", "zstd")  # The readers unpack these as they would a file.


def range_header(span: range) -> str:
    return f"bytes={span.start}-{span.stop - 1}"


def place_of(content_range: str | None, length: int | None) -> tuple[int | None, int | None]:
    """Return where a body starts in its object, and the object's size.

    >>> place_of("bytes 10-19/50", 10), place_of("bytes 10-19/*", 10), place_of(None, 50)
    ((10, 50), (10, None), (None, 50))
    """
    if content_range is None:
        return None, length
    match = re.fullmatch(r"bytes[ =](\d+)-\d+/(\d+|\*)", content_range.strip())
    if match is None:
        raise Fault("the server sent a part of the object, and did not say which")
    return int(match[1]), None if match[2] == "*" else int(match[2])


def _status_fault(status: int) -> Fault:
    phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
    return Fault(f"the server answered {status}{phrase}", status)


class Web(Service):
    def __init__(self) -> None:
        self._session = wait(self._new_session())

    async def _new_session(self) -> aiohttp.ClientSession:
        return aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),
            timeout=aiohttp.ClientTimeout(),  # `wait` keeps the time
            auto_decompress=False,  # Offsets count the bytes as they are sent.
            requote_redirect_url=False,  # A signature covers the URL as it is spelt.
            trust_env=True,  # for proxies and .netrc
            read_bufsize=256 * KIB,
        )

    async def close(self) -> None:
        await self._session.close()

    async def get(self, url: Url, span: range | None) -> Reply:
        return await self.reply(url.address, span, {"Accept-Encoding": "identity"}, ("ETag", "Last-Modified"))

    async def reply(self, address: str, span: range | None, headers: Mapping[str, str], tags: tuple[str, ...]) -> Reply:
        """`tags` names the headers that may tell the object's version, from the best."""
        response = await self._get(address, {**headers, "Range": range_header(span)} if span else headers)
        try:
            found = response.headers
            if found.get("Content-Encoding", "identity").lower() not in _KNOWN_BY_CONTENT:
                raise Fault("the server packs it with an encoding other than gzip or zstd; download it first")
            content_range = found.get("Content-Range", "") if response.status == 206 else None
            start, size = place_of(content_range, response.content_length)
        except Fault:
            response.close()
            raise
        tag = next(filter(None, map(found.get, tags)), None)
        is_delimited = size is not None or "chunked" in found.get("Transfer-Encoding", "").lower()
        return Reply(Version(size, tag), start, response.content.read, response.release, is_delimited)

    async def json(self, address: str, headers: Mapping[str, str]) -> Any:
        async with await self._get(address, {**headers, "Accept-Encoding": "identity"}) as response:
            return await response.json(content_type=None)

    async def send(
        self, method: str, address: str, headers: Mapping[str, str], body: bytes
    ) -> tuple[int, Mapping[str, str]]:
        """Return the status and the headers of the answer."""
        asked = self._session.request(
            method, _as_spelt(address), headers=headers, data=io.BytesIO(body), allow_redirects=False
        )
        async with asked as response:
            await response.read()
            if response.status not in (200, 201, 204, 308):
                raise _status_fault(response.status)
            return response.status, response.headers

    async def _get(self, address: str, headers: Mapping[str, str]) -> aiohttp.ClientResponse:
        response = await self._session.get(_as_spelt(address), headers=headers)
        if response.status not in (200, 206):
            response.close()
            raise _status_fault(response.status)
        return response


def _as_spelt(address: str) -> URL:
    """Encode only what can't be sent as it is, such as a space."""
    scheme, authority, rest = re.split("://([^/?#]*)", address, maxsplit=1)
    return URL(f"{URL(f'{scheme}://{authority}')}".rstrip("/") + quote(rest, punctuation), encoded=True)


connect = Web
