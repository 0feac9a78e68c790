"""What each kind of server must do, and the one client of each kind that a process keeps."""

from __future__ import annotations

import atexit
import importlib
import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from streammst.errors import Interrupted, MemoryCapError
from streammst.runtime.budget import MIN_USABLE
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.remote.url import Url, Version
from streammst.runtime.remote.waiting import Fault, wait
from streammst.runtime.sizes import MIB

PART_BYTES = 5 * MIB  # the least that S3 takes, and a multiple of the 256 KiB that Google's store asks for
_CLIENT_BYTES = 16 * MIB
_BUFFER_BYTES = 4 * MIB
_WEB = ("aiohttp", "web")
_KINDS = {"s3": ("s3fs", "s3"), "gs": ("gcsfs", "gcs"), "http": _WEB, "https": _WEB}  # their library and our module
# gcsfs would import gRPC, which is large, and ask the metadata server where it runs. Neither is of use here.
_PLAIN_GCSFS = {"GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT": "false", "GCSFS_NO_TELEMETRY": "true"}
_SETTINGS = ("AWS_", "FSSPEC_", "GOOGLE_", "STORAGE_EMULATOR_", "STREAMMST_TIMEOUT")


class Reply(NamedTuple):
    """The answer to a GET, whose body is still to be read."""

    version: Version
    start: int | None  # the offset of the body in the object, or None if the server sent it whole
    read: Callable[[int], Awaitable[bytes]]
    close: Callable[[], object]
    is_delimited: bool = True  # whether a body that is cut short can be told from a whole one


class Service(ABC):
    """Each method raises `Fault` if the server does not do as asked."""

    @abstractmethod
    async def get(self, url: Url, span: range | None) -> Reply:
        """Ask for the bytes `span` of an object, or for all of it."""

    @abstractmethod
    async def close(self) -> None: ...


class Buckets(Service):
    """An object store, which can also be listed and written."""

    @abstractmethod
    def objects(self, url: Url, prefix: str) -> Iterator[tuple[str, Version]]:
        """Yield the keys in the bucket of `url` that begin with `prefix`."""

    @abstractmethod
    def check_writable(self, url: Url) -> None:
        """Find out whether an upload could begin, and leave nothing behind."""

    @abstractmethod
    def upload(self, job: Job, file: File, url: Url, replace: bool) -> None:
        """Make `file` the object, all at once. Unless `replace`, an object that exists is a fault of status 412."""


_clients: dict[tuple[object, ...], Service] = {}
_lock = threading.Lock()


def service_for(job: Job, url: Url) -> Service:
    """Its libraries, and all that it takes to set up, are counted against the cap."""
    library, module = _KINDS[url.scheme]
    settings = sorted(item for item in os.environ.items() if item[0].startswith(_SETTINGS))
    key = (os.getpid(), module, *settings)
    with _lock, _defaults(_PLAIN_GCSFS if library == "gcsfs" and key not in _clients else {}):
        if key not in _clients:
            _load(job, url, library)
            with job.absorbing(_CLIENT_BYTES), blamed_on_url(url):
                _clients[key] = importlib.import_module(f"streammst.runtime.remote.{module}").connect()
        job.set_aside(_BUFFER_BYTES, "the buffers of a connection")
        return _clients[key]


def _load(job: Job, url: Url, library: str) -> None:
    """What is left of the cap must be no less than any job has."""
    purpose = f"a URL in {url.scheme}://"
    try:
        job.load(library, purpose, MIN_USABLE + (0 if url.is_web else _CLIENT_BYTES))
    except MemoryCapError as error:
        if error.needed_bytes is None:
            raise
        raise job.budget.refusal(error.needed_bytes, purpose, " for a list of edges as text") from None


def buckets_for(job: Job, url: Url) -> Buckets:
    service = service_for(job, url)
    assert isinstance(service, Buckets)
    return service


@contextmanager
def _defaults(variables: dict[str, str]) -> Iterator[None]:
    """Set those of the environment's `variables` that are not set, for the time of the block."""
    missing = {name: value for name, value in variables.items() if name not in os.environ}
    os.environ.update(missing)
    try:
        yield
    finally:
        for name in missing:
            del os.environ[name]


@contextmanager
def blamed_on_url(url: Url) -> Iterator[None]:
    """Turn a `Fault` into the error that the user sees."""
    try:
        yield
    except Fault as fault:
        raise fault.error_for(url) from None


@atexit.register
def _close_clients() -> None:
    """aiohttp complains of a session that is left open."""
    for (process, *_), service in _clients.items():
        if process == os.getpid():
            with suppress(Fault, Interrupted):
                wait(service.close(), 0.2)
