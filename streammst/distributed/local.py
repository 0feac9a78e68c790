"""A Dask cluster on this machine. The scheduler runs in the client's process, and `launcher.py` keeps the workers."""

from __future__ import annotations

import logging
import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from streammst.distributed.runner import WORKER_SECONDS

_HOST = "127.0.0.1"

# A local cluster shares its cores with the work, and has no dashboard to show what these would gather.
_SETTINGS: dict[str, Any] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.worker-saturation": 1.0,  # a task waits for whichever worker is free first
}
# Dask's HTTP servers can't be switched off, and ask for no credentials, so they are given nothing to serve.
_SETTINGS |= {f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")}

# A task's own threads do the matrix products.
_ENVIRONMENT = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")}


class LocalWorkers:
    """The processes of `count` workers. Make this early: they load their libraries while the caller goes on."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._has_begun = False
        command = [sys.executable, "-P", "-m", "streammst.distributed.launcher", str(count)]
        environment = os.environ | _ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        # Ctrl-C reaches the whole process group, and would make each worker print a traceback. So they inherit a mask.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._launcher = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=environment
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    @contextmanager
    def cluster(self, folder: Path) -> Iterator[Any]:
        """Start a scheduler, and wait until all the workers have joined it. They are stopped as the block ends."""
        from dask import config
        from distributed import LocalCluster

        # Dask runs whatever it is sent, so only this run's throwaway TLS credentials get in.
        with (
            config.set(_SETTINGS),
            LocalCluster(
                n_workers=0,
                host=_HOST,
                protocol="tls",
                security=True,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_HOST}:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            ) as cluster,
            closing(self),
        ):
            settings = {
                "scheduler_ip": cluster.scheduler_address,
                "nthreads": 1,
                "host": _HOST,
                "protocol": "tls",
                "security": cluster.security,
                "dashboard_address": f"{_HOST}:0",
                "memory_limit": 0,  # the budget does this, without killing anything
                "local_directory": os.fspath(folder),
            }
            self._has_begun = True
            self._send(pickle.dumps((config.config, settings)))
            self._wait_for(cluster.scheduler)
            yield cluster

    def _send(self, message: bytes) -> None:
        assert self._launcher.stdin
        with suppress(BrokenPipeError):  # The launcher has failed, which `_wait_for` reports.
            self._launcher.stdin.write(message)
            self._launcher.stdin.flush()

    def _wait_for(self, scheduler: Any) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        while len(scheduler.running) < self.count:
            if (status := self._launcher.poll()) is not None:
                raise ChildProcessError(f"the workers could not start; their process ended with status {status}")
            if time.monotonic() > deadline:
                raise ChildProcessError(f"the workers did not start within {WORKER_SECONDS} s")
            time.sleep(0.01)

    def close(self) -> None:
        """Stop the workers at once, and wait until they are gone. They hold nothing that needs saving."""
        if self._launcher.stdin and not self._launcher.stdin.closed:
            if not self._has_begun:
                self._launcher.kill()
            self._launcher.communicate(b"stop")  # The pipe's end would not do, if the caller has forked.
