"""The process that keeps the workers of a local cluster: `python -m streammst.distributed.launcher COUNT`.

It imports the libraries while the client does, and forks the workers, so that no worker imports them again. It has no
threads and no open files, which is what makes forking safe here and not in the client. Standard input brings Dask's
configuration and the workers' settings, as one pickle. Anything after that, or the input's end, stops the workers.
"""

import asyncio
import gc
import importlib
import logging
import multiprocessing.connection
import pickle
import sys
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

from streammst.distributed import runner


async def _serve(settings: dict[str, Any]) -> None:
    from distributed import Worker

    async with Worker(**settings) as worker:
        await worker.finished()


def _forked(settings: dict[str, Any]) -> BaseProcess:
    worker = multiprocessing.get_context("fork").Process(target=lambda: asyncio.run(_serve(settings)))
    worker.start()
    return worker


def _keep_workers(count: int, settings: dict[str, Any]) -> int:
    """Replace each worker that is killed or dismissed. Return 0 when told to stop, or the status of one that fails."""
    orders = sys.stdin.fileno()
    workers: list[BaseProcess] = []
    try:
        while True:
            while len(workers) < count:
                workers.append(_forked(settings))
            ready = multiprocessing.connection.wait([orders, *(worker.sentinel for worker in workers)])
            if orders in ready:
                return 0
            for ended in [worker for worker in workers if worker.sentinel in ready]:
                ended.join()
                workers.remove(ended)
                if ended.exitcode and ended.exitcode > 0:
                    return ended.exitcode
    finally:
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.join()


def _main(count: int) -> int:
    gc.disable()  # Imports leave no garbage, and a collection would copy the pages that the workers share.
    with suppress(ImportError):  # The client names what is missing.
        for module in ("streammst.ingestion.pipeline", "streammst.distributed.division", "distributed"):
            importlib.import_module(module)
    try:
        configuration, settings = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # The client was killed.
        return 0
    import dask.config

    dask.config.update(dask.config.config, configuration)
    logging.disable()
    runner.note_mapped_libraries()
    gc.freeze()
    gc.enable()
    return _keep_workers(count, settings)


if __name__ == "__main__":
    sys.exit(_main(int(sys.argv[1])))
