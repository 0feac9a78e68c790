"""Runs a command and measures it from outside: time, peak resident memory, and bytes read and written."""

import json
import os
import subprocess
import sys
import tempfile
from typing import NamedTuple

STREAMMST = [sys.executable, "-m", "streammst"]

# A child's ru_maxrss starts from its parent's size, so the parent is a bare interpreter. This is the
# figure that `/usr/bin/time -v` prints. A process's I/O counts include its reaped children's.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
seconds = time.perf_counter() - began
io = dict(line.split(": ") for line in open("/proc/self/io"))
print(os.waitstatus_to_exitcode(status), seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024,
      int(io["rchar"]), int(io["wchar"]), file=open(sys.argv[1], "w"), flush=True)
"""


class Measured(NamedTuple):
    status: int
    seconds: float
    cpu_seconds: float
    peak: int
    read: int
    written: int
    stdout: str
    stderr: str

    @property
    def facts(self) -> dict:
        return json.loads(self.stdout)


def measure(command: list, check: bool = True, **settings) -> Measured:
    with tempfile.NamedTemporaryFile("r") as figures:
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, figures.name]
        done = subprocess.run([*launcher, *map(str, command)], capture_output=True, text=True, check=True, **settings)
        status, seconds, cpu_seconds, *sizes = figures.read().split()
    if check and int(status):
        raise RuntimeError(f"{' '.join(map(str, command))} ended with {status}:\n{done.stderr}")
    return Measured(int(status), float(seconds), float(cpu_seconds), *map(int, sizes), done.stdout, done.stderr)


def streammst(*arguments, **settings) -> Measured:
    return measure([*STREAMMST, *arguments, "--json", "--quiet", "--force"], **settings)


def write_back(path: os.PathLike | str) -> None:
    """Put a file on disk now, so that this does not happen during a measurement."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())


def cache(path: os.PathLike | str) -> None:
    """Bring one file into the page cache."""
    with open(path, "rb", buffering=0) as file:
        while file.read(1 << 20):
            pass


def uncache(path: os.PathLike | str) -> None:
    """Drop one file from the page cache."""
    write_back(path)
    with open(path, "rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
