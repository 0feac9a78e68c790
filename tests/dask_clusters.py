"""A Dask cluster of worker processes on loopback."""

from contextlib import contextmanager

import dask.config
from distributed import Client, LocalCluster

from helpers import PATIENCE_SECONDS


@contextmanager
def local_client(folder, workers, threads):
    """The workers are forks of a process that has imported Dask. They have its environment, and not the test's."""
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}),
        LocalCluster(n_workers=workers, threads_per_worker=threads, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.wait_for_workers(workers, timeout=PATIENCE_SECONDS)
        yield client
