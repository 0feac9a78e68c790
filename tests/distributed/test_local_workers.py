"""The processes that `--workers` starts: that they start, are replaced, and never outlive their job."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import streammst
from helpers import PATIENCE_SECONDS, saved, started, wait_until
from streammst.distributed.client import connect, launching
from streammst.runtime.job import Job


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_worker_is_replaced_and_none_is_left_at_the_end():
    with Job() as job, launching(2) as workers, connect(job, None, workers) as client:

        def pids():
            return set(client.run(os.getpid, on_error="ignore").values())

        victim, survivor = pids()
        os.kill(victim, signal.SIGKILL)
        wait_until(lambda: len(pids() - {victim}) == 2, "another worker joined")
        assert survivor in pids()
        processes = [*map(psutil.Process, pids()), psutil.Process(survivor).parent()]
    assert not any(process.is_running() for process in processes)


def test_workers_do_not_outlive_a_killed_client(scratch):
    with started("solve", "-", "--workers", 2, stdin=subprocess.PIPE) as client:
        client.stdin.write(b"0 1 2\n" * 2_000_000)
        family = psutil.Process(client.pid)
        wait_until(lambda: len(family.children(recursive=True)) == 3, "the workers started")
        processes = family.children(recursive=True)
        client.kill()
    wait_until(lambda: all(map(is_gone, processes)), "the workers ended")
    streammst.ingest([(0, 1)], "g.h5")  # which tidies the scratch folder


def test_a_job_that_fails_before_its_cluster_is_up_leaves_no_process():
    before = psutil.Process().children()
    with pytest.raises(streammst.InputError):
        streammst.solve("missing.txt", workers=2)
    assert psutil.Process().children() == before


def test_workers_that_cannot_start_are_reported(monkeypatch):
    Path("broken").mkdir()
    saved("raise SystemExit(7)", "broken/numpy.py")
    streammst.solve([(0, 1)])  # This process has its libraries before the path changes.
    monkeypatch.syspath_prepend(Path("broken").resolve())
    with pytest.raises(ChildProcessError, match=r"could not start.* status 7"):
        streammst.solve([(0, 1)], workers=1)


def test_a_script_needs_no_main_guard():
    saved("import streammst\nprint(streammst.solve([(0, 1, 5), (1, 2, 3)], workers=1).total_weight)\n", "script.py")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert (done.stdout, done.stderr, done.returncode) == ("8\n", "", 0)
