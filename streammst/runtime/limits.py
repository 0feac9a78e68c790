"""Finds how much memory and how many cores this process may use.

psutil alone reports the host's figures inside a container, so cgroups, schedulers and resource limits
are read too, and the smallest wins.
"""

import math
import os
import re
import resource
import time
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

from streammst.errors import UsageError
from streammst.runtime.sizes import MIB, format_size, parse_size
from streammst.runtime.system import ROOT, address_room, cgroups, mounts, read_text, usable_cores

# The rest is left for the page cache, which a cgroup counts, and for the job's other processes.
SAFE_SHARE = 0.75
_WATCHED = ("STREAMMST_MEMORY", "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU", "SLURM_CPUS_PER_TASK", "NSLOTS", "NCPUS")
_CORE_COUNTS = ("SLURM_CPUS_PER_TASK", "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC", "LSB_MAX_NUM_PROCESSORS")


class Limit(NamedTuple):
    """A number of bytes or of threads, and where it came from, in words for the user."""

    value: int
    source: str


def find_limits(memory: int | str | None, threads: int | None, resident: int) -> tuple[Limit, Limit]:
    """Return the limits on memory and on threads.

    What was found within the last second still counts, so that a call in a loop stays cheap.
    """
    return _limits(memory, threads, resident, (int(time.monotonic()), *map(os.environ.get, _WATCHED)))


@lru_cache(4)
def _limits(memory: int | str | None, threads: int | None, resident: int, _: object) -> tuple[Limit, Limit]:
    """The last argument only keys the cache: it changes with the second, and with the environment."""
    return find_memory(memory, resident=resident), find_threads(threads)


def find_memory(given: int | str | None, root: Path = ROOT, resident: int = 0) -> Limit:
    """Return the cap: the one given, or else a safe share of the least limit on this process.

    `resident` is what this process holds already, if the cap is to cover that.
    """
    if given is not None:
        return Limit(parse_size(given), "--memory")
    if setting := os.environ.get("STREAMMST_MEMORY"):
        try:
            return Limit(parse_size(setting), "STREAMMST_MEMORY")
        except UsageError as error:
            raise UsageError(f"STREAMMST_MEMORY: {error}") from None
    value, source = min(_memory_limits(root, resident), key=lambda limit: limit.value)
    return Limit(int(value * SAFE_SHARE), f"{SAFE_SHARE:.0%} of {source}, {format_size(value)}")


def find_threads(given: int | None, root: Path = ROOT) -> Limit:
    """Return the number of threads given, or else the fewest cores that any limit allows."""
    if given is None:
        return min(_thread_limits(root))
    if given < 1:
        raise UsageError(f"--threads must be at least 1, not {given}")
    return Limit(given, "--threads")


def _cgroup_limits(folder: Path, resident: int) -> Iterator[Limit]:
    """Yield a cgroup's limits, less what others in it hold. The page cache doesn't count, since it gives way."""
    stat = {name: int(value) for name, value in re.findall(r"(\w+) (\d+)", read_text(folder / "memory.stat"))}
    used = _number(read_text(folder / "memory.current") or read_text(folder / "memory.usage_in_bytes"))
    cached = sum(stat.get(f"total_{name}", stat.get(name, 0)) for name in ("active_file", "inactive_file"))
    taken = max(0, used - cached - resident)
    limits = {
        name: _number(read_text(folder / name)) for name in ("memory.max", "memory.high", "memory.limit_in_bytes")
    }
    limits["hierarchical_memory_limit"] = stat.get("hierarchical_memory_limit", 0)
    in_use = f" less {format_size(taken)} in use" if taken else ""
    for name, value in limits.items():
        if value:
            yield _task_share(value - taken, f"the cgroup's {name}{in_use}")


def _memory_limits(root: Path, resident: int) -> Iterator[Limit]:
    yield _task_share(psutil.virtual_memory().available, "the available RAM")
    for folder in _cgroup_folders("memory", root):
        yield from _cgroup_limits(folder, resident)
    # SLURM counts in MiB, and 0 means the whole node.
    if value := _setting("SLURM_MEM_PER_NODE"):
        yield _task_share(value * MIB, "SLURM_MEM_PER_NODE")
    if value := _setting("SLURM_MEM_PER_CPU"):
        cpus = _setting("SLURM_CPUS_PER_TASK") or _task_share(_setting("SLURM_CPUS_ON_NODE"), "").value
        yield Limit(value * cpus * MIB, f"SLURM_MEM_PER_CPU for {cpus} CPUs")
    if value := _setting("LSB_CG_MEMLIMIT"):
        yield Limit(value, "LSB_CG_MEMLIMIT")
    if (value := resource.getrlimit(resource.RLIMIT_RSS)[0]) != resource.RLIM_INFINITY:
        yield Limit(value, "ulimit -m")
    if (room := address_room()) is not None:
        yield Limit(room + psutil.Process().memory_info().rss, "what ulimit -v or -d leaves")


def _thread_limits(root: Path) -> Iterator[Limit]:
    yield Limit(usable_cores(), "CPU affinity")
    for folder in _cgroup_folders("cpu", root):
        quota, _, period = read_text(folder / "cpu.max").partition(" ")
        if not quota:
            quota = read_text(folder / "cpu.cfs_quota_us")
            period = read_text(folder / "cpu.cfs_period_us")
        if _number(quota) and _number(period):
            yield Limit(math.ceil(int(quota) / int(period)), "the cgroup's CPU quota")
    for name in _CORE_COUNTS:
        if value := _setting(name):
            yield Limit(value, name)
    if value := _setting("SLURM_CPUS_ON_NODE"):
        yield _task_share(value, "SLURM_CPUS_ON_NODE")
    words = os.environ.get("LSB_MCPU_HOSTS", "").split()  # each host, and its slots
    for host, slots in zip(words[::2], words[1::2], strict=False):
        if _number(slots) and host.partition(".")[0] == os.uname().nodename.partition(".")[0]:
            yield Limit(int(slots), "LSB_MCPU_HOSTS")


def _tasks_on_node() -> int:
    """Return how many of the job's tasks run on this node. SLURM lists them node by node, as in 2(x3),1."""
    for name in ("SLURM_STEP_TASKS_PER_NODE", "SLURM_TASKS_PER_NODE", "SLURM_NTASKS_PER_NODE"):
        if stretches := re.findall(r"(\d+)(?:\(x(\d{1,6})\))?", os.environ.get(name, "")):
            counts = [int(count) for count, nodes in stretches for _ in range(int(nodes or 1))]
            node = os.environ.get("SLURM_NODEID", "")
            if node.isdecimal() and int(node) < len(counts):
                return max(1, counts[int(node)])
            return max([1, *counts])
    nodes = _setting("SLURM_JOB_NUM_NODES") or _setting("SLURM_NNODES") or 1
    return max(1, math.ceil(_setting("SLURM_NTASKS") / nodes))


def _task_share(value: int, source: str) -> Limit:
    """Return this task's share of what all of the job's tasks on the node have."""
    tasks = _tasks_on_node()
    if tasks > 1:
        source += f" among {tasks} tasks"
    return Limit(max(1, value // tasks), source)


def _cgroup_folders(controller: str, root: Path) -> Iterator[Path]:
    """Yield the folders of this process's cgroup and of its visible ancestors, in v1 and v2."""
    groups: dict[str, PurePosixPath] = {}
    for controllers, path in cgroups(root):
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for mount in mounts(root):
        group = groups.get(mount.kind)
        if group is None or (mount.kind == "cgroup" and controller not in mount.options):
            continue
        # A container may see only its own cgroup, mounted at the top.
        visible = group.is_relative_to(mount.top) and ".." not in group.parts
        inner = group.relative_to(mount.top) if visible else PurePosixPath()
        for folder in (inner, *inner.parents):
            yield root / mount.point.lstrip("/") / folder


def _number(text: str) -> int:
    """Return the number in `text`, or 0 for each way of writing "no limit"."""
    if re.fullmatch("0x[0-9a-fA-F]+", text):
        return int(text, 16)
    return int(text) if text.isdecimal() else 0


def _setting(name: str) -> int:
    return _number(os.environ.get(name, ""))
