"""Connects to a Dask cluster, or starts one on this machine."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Any

from streammst.errors import UsageError
from streammst.runtime.job import Job, Library
from streammst.runtime.runner import temporary_runner

if TYPE_CHECKING:
    from streammst.distributed.local import LocalWorkers

CONNECT_SECONDS = 5


def libraries_for(scheduler: str | None, workers: int | None) -> list[Library]:
    if workers is None:
        return [Library("distributed", "--scheduler" if scheduler else "a Dask cluster")]
    return [Library("distributed", "--workers"), Library("cryptography.x509", "the workers' credentials")]


@contextmanager
def launching(count: int | None) -> Iterator[LocalWorkers | None]:
    """Begin to start `count` workers on this machine, if any are wanted. They go on starting while the block runs."""
    if count is None:
        yield None
        return
    from streammst.distributed.local import LocalWorkers

    with closing(LocalWorkers(count)) as workers:
        yield workers


@contextmanager
def connect(job: Job, scheduler: str | None, workers: LocalWorkers | None) -> Iterator[Any]:
    """A client of the cluster at `scheduler`, or of a new one of these `workers` on loopback."""
    dask, *_ = (job.load(*library) for library in libraries_for(scheduler, workers.count if workers else None))
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        with job.absorbing():
            address = scheduler
            if workers:
                folder = stack.enter_context(temporary_runner(job)).folder()
                address = stack.enter_context(workers.cluster(folder))
            client = stack.enter_context(_client_of(dask, address))
        yield client


def _client_of(dask: Any, address: Any) -> Any:
    import ssl

    try:
        return dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (RuntimeError, TypeError, ssl.SSLError) as error:
        raise UsageError(
            f"--scheduler {address}: {str(error).splitlines()[0]}; with TLS, give a tls:// address, and "
            "the credentials in Dask's configuration"
        ) from None
    except ValueError as error:
        raise UsageError(f"--scheduler {address} is not an address like tcp://host:8786 ({error})") from None
    except OSError:
        raise ConnectionError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s; check the address"
        ) from None
