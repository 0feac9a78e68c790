"""A URL, and the form of it that may be shown."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from streammst.errors import UsageError

_SCHEMES = {"s3": "s3", "s3a": "s3", "gs": "gs", "gcs": "gs", "http": "http", "https": "https"}
# `Path` leaves one of the two slashes, and fsspec chains schemes with two colons.
_START = r"(?i)(?:[a-z][a-z0-9+]+::)*(?:[a-z][a-z0-9+]+://|(?:s3|gs|https?):/)"
_HOST = r"(?:\[[^]]*\]|[^:@]*)(?::\d*)?"


class Version(NamedTuple):
    """What tells one content of an object from the next. A web server may give neither."""

    size: int | None
    tag: str | None  # its ETag, generation or time of modification


class Url:
    """To messages and to the file system it is its `name`, which has no query and no credentials.

    One that has a `version` is *pinned*: reading any other version of the object is an error.
    """

    __slots__ = ("address", "has_ranges", "name", "version")

    def __init__(self, name: str, address: str, version: Version | None = None, has_ranges: bool = False) -> None:
        self.name = name
        self.address = address  # in full, for requests only
        self.version = version
        self.has_ranges = has_ranges  # whether it can be read from any offset

    @classmethod
    def parse(cls, text: str) -> Url:
        name = redacted(text)
        given, slashes, rest = text.partition("://")
        if not slashes or "/" in given:
            raise UsageError(f"{name} has lost a slash, as a URL does in a Path; pass it as a string, with both")
        scheme = _SCHEMES.get(given.lower())
        if scheme is None:
            raise UsageError(f"{name}: a URL must begin with s3://, gs://, https:// or http://")
        shown = name.partition("://")[2]
        host = re.split("[/?#]", rest)[0].rpartition("@")[2]
        if scheme in ("s3", "gs") and shown != rest:
            raise UsageError(
                f"{name}: a URL in {scheme}:// takes no credentials and no query; "
                "give credentials in the environment, and write * for a wildcard"
            )
        if not (host and re.fullmatch(_HOST, host)):
            raise UsageError(f"{name} is not a valid URL; check its host, and percent-encode any password")
        name = f"{scheme}://{shown}"
        return cls(name, name if shown == rest else f"{scheme}://{rest}")

    def __str__(self) -> str:
        return self.name

    __fspath__ = __repr__ = __str__

    @property
    def scheme(self) -> str:
        return self.name.partition(":")[0]

    @property
    def is_web(self) -> bool:
        return self.scheme in ("http", "https")

    @property
    def bucket(self) -> str:
        return self.name.split("/", 3)[2]

    @property
    def key(self) -> str:
        return "".join(self.name.split("/", 3)[3:])

    @property
    def size(self) -> int | None:
        """The size of an object that can be read again, since a change to it would be seen."""
        return self.version.size if self.version and self.version.tag else None

    def sibling(self, key: str, version: Version) -> Url:
        """Another object of the same bucket."""
        name = f"{self.scheme}://{self.bucket}/{key}"
        return Url(name, name, version, has_ranges=True)


def url_of(source: object) -> Url | None:
    """The URL that a path is, or that it lies in. None for a local path, and for what is no path."""
    if isinstance(source, Url):
        return source
    if isinstance(source, os.PathLike) and hasattr(source, "whole"):  # an archive's member, or a list of vertices
        return url_of(source.whole)
    text = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    if isinstance(text, str) and ":/" in text and re.match(_START, text) and not os.path.lexists(text):
        return Url.parse(text)
    return None


def redacted(text: str) -> str:
    """`text` without the credentials and the query of the URL that it ends with, if any.

    >>> redacted("--vertex-list=https://me:secret@example.org/ids.txt?signature=secret")
    '--vertex-list=https://example.org/ids.txt'
    >>> redacted("s3://key:sec/ret@bucket/a@b.csv"), redacted("s3://bucket/a@b.csv"), redacted("what?.csv")
    ('s3://b.csv', 's3://bucket/a@b.csv', 'what?.csv')
    """
    start = re.search(_START, text)
    if start is None:
        return text
    rest = text[start.end() :]
    authority = re.split("[/?#]", rest)[0]
    if not re.fullmatch(_HOST, authority.rpartition("@")[2]):  # a password may hold any character
        before_query = rest.partition("?")[0]
        rest = (before_query if "@" in before_query else rest).rpartition("@")[2]
    else:
        rest = rest[authority.rfind("@") + 1 :]
    is_web = start.group().lower().startswith("http")
    return text[: start.end()] + re.split("[?#]" if is_web else "[?]", rest)[0]
