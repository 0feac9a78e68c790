"""Dask across hosts of a kind: the scheduler and two workers each have a network namespace, joined by a bridge.

In each phase of each command, a busy worker is killed in one run, and in another is paused until the scheduler has
given it up and the phase is over. Outputs must equal a single machine's. This needs root, and `ip`.

    python -m tools.namespaces
"""

import argparse
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil
from distributed import Client

import streammst
from tools.faults import content_of
from tools.report import Report

SCHEDULER = "tcp://10.77.0.1:8786"
SETTINGS = {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "5s", "DASK_LOGGING__DISTRIBUTED": "critical"}


def ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


@contextmanager
def network(prefix: str) -> Iterator[None]:
    """Host n is the namespace prefix + n, at 10.77.0.n. None has a route to anywhere else."""
    with ExitStack() as stack:
        for host in (1, 2, 3):
            ip(f"netns add {prefix}{host}")
            stack.callback(ip, f"netns delete {prefix}{host}")
            ip(f"-n {prefix}{host} link set lo up")
            if host == 1:
                ip(f"-n {prefix}1 link add eth0 type bridge")
            else:
                ip(f"-n {prefix}1 link add name to{host} type veth peer name eth0 netns {prefix}{host}")
                ip(f"-n {prefix}1 link set to{host} master eth0 up")
            ip(f"-n {prefix}{host} address add 10.77.0.{host}/24 dev eth0")
            ip(f"-n {prefix}{host} link set eth0 up")
        yield


class Cluster:
    def __init__(self, prefix: str, folder: Path, stack: ExitStack) -> None:
        self._prefix, self._folder, self._stack = prefix, folder, stack
        self._start(1, "scheduler")
        self.client = stack.enter_context(Client(SCHEDULER, timeout=60, set_as_default=False))
        self.workers: dict[int, subprocess.Popen] = {}

    def _start(self, host: int, *arguments: str) -> subprocess.Popen:
        command = ["ip", "netns", "exec", f"{self._prefix}{host}", sys.executable, "-m", "dask", *arguments]
        process = subprocess.Popen([*command, "--host", f"10.77.0.{host}", "--no-dashboard"], stderr=subprocess.DEVNULL)
        self._stack.callback(lambda: (process.kill(), process.wait()))
        return process

    def fill(self) -> None:
        for host in (2, 3):
            if host not in self.workers or self.workers[host].poll() is not None:
                options = ["--nthreads=1", "--no-nanny", "--preload=streammst.api", f"--local-directory={self._folder}"]
                self.workers[host] = self._start(host, "worker", SCHEDULER, *options)
        self.client.wait_for_workers(2, 60)


class Fault:
    """A progress callback, which strikes a worker that is running a task in `phase`."""

    def __init__(self, cluster: Cluster, phase: str, number: signal.Signals) -> None:
        self._cluster, self._phase, self._number = cluster, phase, number
        self._hunter, self._is_over = threading.Thread(target=self._hunt), False
        self.victim: subprocess.Popen | None = None

    def __call__(self, phase: str, *_: object) -> None:
        if phase == self._phase and self._hunter.ident is None:
            self._hunter.start()
        elif phase != self._phase and self._hunter.ident:
            self.end()

    def _hunt(self) -> None:
        while not self._is_over and self.victim is None:
            busy = [address for address, tasks in self._cluster.client.processing().items() if tasks]
            for host, worker in self._cluster.workers.items():
                if (
                    self.victim is None
                    and any(f"10.77.0.{host}:" in address for address in busy)
                    and _is_at_work(worker)
                ):
                    worker.send_signal(self._number)
                    self.victim = worker

    def end(self) -> None:
        self._is_over = True
        self._hunter.join()
        if self.victim:
            self.victim.send_signal(signal.SIGCONT)


def _is_at_work(worker: subprocess.Popen) -> bool:
    with suppress(psutil.Error, OSError):
        return any(
            "/bench-" in file.path and "dask" not in file.path for file in psutil.Process(worker.pid).open_files()
        )
    return False


def trial(cluster: Cluster, call: Callable, output: Path, right: object, fault: Fault | None = None) -> str:
    cluster.fill()
    began = time.perf_counter()
    call(output, client=cluster.client, progress=fault)
    seconds = time.perf_counter() - began
    if fault:
        fault.end()
        if fault.victim:
            with suppress(subprocess.TimeoutExpired):
                fault.victim.wait(10)  # it ends its task, and learns that it was given up
            fault.victim.kill()
            fault.victim.wait()
    assert content_of(output) == right, "the output differs from a single machine's"
    return f"{seconds:.1f}" if fault is None or fault.victim else "no task was caught"


def campaign(report: Report, prefix: str) -> None:
    text, store, rows = report.folder / "g.txt", report.folder / "g.h5", []
    streammst.generate("rmat", text, scale=18, edges=3_000_000)
    streammst.ingest(text, store)
    shared = {"force": True, "memory": "300M", "threads": 1, "scratch": report.folder}
    commands = {
        "ingest": (partial(streammst.ingest, text, **shared), report.folder / "out.h5"),
        "solve a store": (partial(streammst.solve, store, **shared), report.folder / "out.csv"),
        "solve a file": (partial(streammst.solve, text, **shared), report.folder / "out.csv"),
    }
    with ExitStack() as stack:
        cluster, seen = Cluster(prefix, report.folder, stack), {"output"}
        for name, (call, output) in commands.items():
            call(output)
            right, phases = content_of(output), []
            cluster.fill()
            call(output, client=cluster.client, progress=lambda phase, *_, own=phases: own.append(phase))
            plain = trial(cluster, call, output, right)
            for phase in [phase for phase in dict.fromkeys(phases) if phase not in seen]:
                faults = (Fault(cluster, phase, number) for number in (signal.SIGKILL, signal.SIGSTOP))
                rows.append([name, phase, plain, *(trial(cluster, call, output, right, fault) for fault in faults)])
                print(rows[-1], flush=True)
            seen |= {*phases} - {"reduce"}  # the others are the same steps in each command
    report.table("namespaces", ["run", "phase", "no fault, s", "worker killed, s", "worker paused, s"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    Report.add_options(parser)
    options = parser.parse_args()
    if options.inside:
        with Report.open(options, 1) as report:
            campaign(report, options.inside)
    else:
        with network(prefix := f"streammst-{os.getpid()}-"):
            again = [sys.executable, "-m", "tools.namespaces", "--inside", prefix, *sys.argv[1:]]
            sys.exit(
                subprocess.run(["ip", "netns", "exec", f"{prefix}1", *again], env=os.environ | SETTINGS).returncode
            )
