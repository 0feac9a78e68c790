"""Every call that differs between systems. Each has a fallback that needs only POSIX and psutil.

Building with STREAMMST_PORTABLE=1 chooses the fallbacks on Linux too, so that they can be tested.
"""

import mmap
import os
import re
import resource
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from streammst.runtime._system import (
    is_linux,
    read_into as read_into,
    trim_allocator as trim_allocator,
    tune_allocator as tune_allocator,
    write_behind as write_behind,
    write_from as write_from,
)

ROOT = Path("/")


def read_text(path: Path) -> str:
    """A file of the kernel's, or nothing if this system lacks it."""
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""


def _proc(name: str, root: Path = ROOT) -> str:
    return read_text(root / "proc" / name) if is_linux or root != ROOT else ""


def _lines_of(name: str, root: Path) -> list[str]:
    """A path may hold what Python takes for line ends and blanks; the kernel escapes only its own."""
    return [line for line in _proc(name, root).split("\n") if line]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if is_linux else os.cpu_count() or 1


def boot_id() -> str:
    """Something that changes when the machine restarts."""
    return _proc("sys/kernel/random/boot_id") or str(psutil.boot_time())


def high_water_mark() -> int:
    """The kernel's own figure for this process's peak resident memory."""
    if match := re.search(r"VmHWM:\s*(\d+)", _proc("self/status")):
        return int(match[1]) * 1024
    # Linux carries a parent's `ru_maxrss` across exec, so there the monitor's samples must do.
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss if sys.platform == "darwin" else 0


def available_memory() -> int:
    """The bytes that the machine could give out now without swapping."""
    return int(psutil.virtual_memory().available)


def address_room() -> int | None:
    """Bytes that can still be mapped under `ulimit -v` and `ulimit -d`, if either is set."""
    fields = {resource.RLIMIT_AS: "vms", resource.RLIMIT_DATA: "data" if is_linux else "rss"}
    rooms = [
        limit - getattr(psutil.Process().memory_info(), field)
        for kind, field in fields.items()
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY
    ]
    return min(rooms, default=None)


def bytes_moved() -> tuple[int, int]:
    """What this process has read and written through system calls, where that is counted."""
    counts = dict(re.findall(r"(\w+): (\d+)", _proc("self/io")))
    return int(counts.get("rchar", 0)), int(counts.get("wchar", 0))


def blocks_from_disk() -> int:
    """How many blocks this thread, or failing that this process, has had to fetch from a disk."""
    return resource.getrusage(resource.RUSAGE_THREAD if is_linux else resource.RUSAGE_SELF).ru_inblock


def prefer_huge_pages(pages: mmap.mmap) -> None:
    if is_linux:
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)


def open_unnamed(folder: Path) -> int:
    """A file in `folder` that the system removes once it is closed."""
    if is_linux:
        with suppress(OSError):  # not every file system has them
            return os.open(folder, os.O_RDWR | os.O_TMPFILE, 0o600)
    descriptor, name = tempfile.mkstemp(dir=folder, prefix="streammst-")
    os.unlink(name)
    return descriptor


def names_a_descriptor(path: str) -> bool:
    """Whether `path` stands for a file that is open in this process, and would mean another to another."""
    return path.startswith(("/dev/fd/", "/dev/stdin", "/proc/"))


def descriptor_named(path: str) -> int | None:
    """The open file that `path` stands for, by way of any links, as /dev/stdout does for 1."""
    for _ in range(16):
        folder, name = os.path.split(path)
        if name.isdecimal() and re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", os.path.realpath(folder)):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def cgroups(root: Path = ROOT) -> Iterator[tuple[str, str]]:
    """The controllers and the path of each control group that this process is in."""
    for line in _lines_of("self/cgroup", root):
        _, controllers, path = line.split(":", 2)
        yield controllers, path


class Mount(NamedTuple):
    device: str
    top: str
    point: str
    kind: str
    options: list[str]


def mounts(root: Path = ROOT) -> Iterator[Mount]:
    for line in _lines_of("self/mountinfo", root):
        before, _, after = line.partition(" - ")
        device, top, point = (
            re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field) for field in before.split(" ")[2:5]
        )
        yield Mount(device, top, point, after.split(" ")[0], after.split(" ")[-1].split(","))
