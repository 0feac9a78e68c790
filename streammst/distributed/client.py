"""Connects to a Dask cluster, or starts one on this machine."""

import logging
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from streammst.errors import UsageError
from streammst.runtime.job import Job, Library
from streammst.runtime.runner import temporary_runner

CONNECT_SECONDS = 5

# A local cluster shares its cores with the work, and has no dashboard to show what these would gather.
_LOCAL_SETTINGS: dict[str, Any] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}
# Dask's HTTP servers can't be switched off, and ask for no credentials, so they are given nothing to serve.
_LOCAL_SETTINGS |= {f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")}


def _local_cluster(dask: Any, workers: int, folder: Path) -> Any:
    """Dask runs whatever it is sent, so only this run's throwaway TLS credentials get in."""
    from multiprocessing import resource_tracker

    # Ctrl-C reaches the whole process group, and would make each worker print a traceback. So they
    # inherit a mask that blocks it. Starting the resource tracker would lift that mask.
    resource_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return dask.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tls",
            security=True,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            memory_limit=0,  # the budget does this, without killing anything
            preload=["streammst.api"],
            silence_logs=logging.CRITICAL,
            local_directory=os.fspath(folder),
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def libraries_for(scheduler: str | None, workers: int | None) -> list[Library]:
    if workers is None:
        return [Library("distributed", "--scheduler" if scheduler else "a Dask cluster")]
    return [Library("distributed", "--workers"), Library("cryptography.x509", "the workers' credentials")]


@contextmanager
def connect(job: Job, scheduler: str | None, workers: int | None) -> Iterator[Any]:
    """A client of the cluster at `scheduler`, or of a new one of `workers` processes on loopback."""
    dask, *_ = (job.load(*library) for library in libraries_for(scheduler, workers))
    from dask import config

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        with job.absorbing():
            address = scheduler
            if workers is not None:
                folder = stack.enter_context(temporary_runner(job)).folder()
                stack.enter_context(config.set(_LOCAL_SETTINGS))
                address = stack.enter_context(_local_cluster(dask, workers, folder))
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
