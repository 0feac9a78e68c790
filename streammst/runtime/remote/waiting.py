"""Requests run on fsspec's event loop. The thread that wants the answer waits here, heeds signals, and tries again."""

from __future__ import annotations

import asyncio
import concurrent.futures
import errno
import math
import os
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from streammst.errors import InputError, Interrupted, StreamMSTError, TransferError, UsageError
from streammst.runtime.remote.url import Url

T = TypeVar("T")

TRIES = 7
_STALL_SECONDS = 30
_FIRST_PAUSE = 0.5
_GLANCE_SECONDS = 0.1
_GRACE_SECONDS = 1.2  # after a signal, for aborting an upload and writing a report
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class Fault(Exception):
    """Why a request failed, in words of our own. Those of a library may quote the URL, or a key."""

    def __init__(self, cause: str, status: int = 0, may_pass: bool = False) -> None:
        super().__init__(cause)
        self.status = status
        self.may_pass = may_pass or status in _PASSING_STATUSES

    def again(self) -> Fault:
        """A copy that has no cause, and that no frame holds. A cycle would keep the caller's buffers in use."""
        return Fault(str(self), self.status, self.may_pass)

    def error_for(self, url: Url) -> StreamMSTError:
        if self.status in (404, 410):
            return InputError(f"{url} does not exist ({self}); check the URL")
        if self.status in (401, 403):
            advice = "check the credentials" + ", and that the URL has not expired" * url.is_web
            return TransferError(errno.EACCES, f"access is denied ({self}); {advice}", url.name)
        advice = f", in {TRIES} tries; check the network and the server, then run again" * self.may_pass
        return TransferError(errno.EIO, f"{self}{advice}", url.name)


def stall_seconds() -> float:
    """How long a server may be silent."""
    given = os.environ.get("STREAMMST_TIMEOUT") or _STALL_SECONDS
    try:
        seconds = float(given)
    except ValueError:
        seconds = 0
    if not 0 < seconds < math.inf:
        raise UsageError(f"STREAMMST_TIMEOUT must be a number of seconds above 0, not {given!r}")
    return seconds


def event_loop() -> asyncio.AbstractEventLoop:
    from fsspec.asyn import get_loop

    loop: asyncio.AbstractEventLoop = get_loop()
    return loop


def wait(request: Coroutine[Any, Any, T], seconds: float | None = None) -> T:
    """Return what `request` returns, or raise a `Fault` that has no library's error for a cause."""
    began = time.monotonic()
    seconds = seconds or stall_seconds()
    future = asyncio.run_coroutine_threadsafe(_outcome(request), event_loop())
    try:
        while not concurrent.futures.wait([future], _GLANCE_SECONDS).done:
            _heed_signal(began)
            if time.monotonic() - began > seconds:
                raise Fault(f"the server was silent for {seconds:g} s", may_pass=True)
    finally:
        future.cancel()
    outcome = future.result()
    if isinstance(outcome, Fault):
        raise outcome.again()
    return outcome


def _heed_signal(began: float) -> None:
    """A signal's own exception reaches only the main thread, and only once."""
    if Interrupted.latest:
        number, moment = Interrupted.latest
        if began < moment or time.monotonic() > moment + _GRACE_SECONDS:
            raise Interrupted(number)


async def _outcome(request: Coroutine[Any, Any, T]) -> T | Fault:
    try:
        return await request
    except Fault as fault:
        return fault.again()
    except MemoryError:
        raise
    except Exception as error:
        return fault_of(error)


def fault_of(error: BaseException) -> Fault:
    """Describe a library's error by its type, and by the errors that led to it."""
    import ssl

    import aiohttp

    cause: BaseException | None = error
    is_dropped = False
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return Fault("the server's certificate is not trusted; name its authority in SSL_CERT_FILE")
        if isinstance(cause, aiohttp.TooManyRedirects):
            return Fault("the server redirects without end")
        if isinstance(cause, aiohttp.ClientConnectorError) and not isinstance(cause, aiohttp.ClientSSLError):
            number = cause.errno or 0
            why = os.strerror(number).lower() if number > 0 else "its name is not known"
            return Fault(f"the server can't be reached ({why})", may_pass=True)
        if isinstance(cause, TimeoutError):
            return Fault("the server did not answer in time", may_pass=True)
        if isinstance(cause, aiohttp.ClientConnectionError | aiohttp.ClientPayloadError | ConnectionError):
            is_dropped = is_dropped or not isinstance(cause, aiohttp.ClientSSLError)
        cause = cause.__cause__ or cause.__context__
    if is_dropped or "IncompleteRead" in type(error).__name__:
        return Fault("the connection was dropped", may_pass=True)
    return Fault(f"the request failed ({type(error).__name__}); check the URL, the endpoint and the credentials")


def retried(attempt: Callable[[], T]) -> T:
    """Call `attempt` until it returns, or its fault is one that will not pass. The pauses double."""
    for number in range(TRIES - 1):
        try:
            return attempt()
        except Fault as fault:
            if not fault.may_pass:
                raise
        if number:  # The first try again is at once.
            wait(asyncio.sleep(_FIRST_PAUSE * 2 ** (number - 1)), math.inf)
    return attempt()


def request(make: Callable[[], Coroutine[Any, Any, T]], seconds: float | None = None) -> T:
    """Make a request, and make it again if need be."""
    return retried(lambda: wait(make(), seconds))


def request_if_possible(make: Callable[[], Coroutine[Any, Any, object]]) -> None:
    """For tidying up, where the failure that came first is the one to tell of."""
    with suppress(Fault, Interrupted) if Interrupted.latest else suppress(Fault):
        request(make)
