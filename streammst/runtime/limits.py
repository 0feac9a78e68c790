"""Finds how much memory and how many cores this process may use.

psutil alone reports the host's figures inside a container, so cgroups, SLURM and resource limits
are read too, and the smallest wins.
"""

import math
import os
import resource
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

from streammst.errors import UsageError
from streammst.runtime.sizes import MIB, format_size, parse_size
from streammst.runtime.system import ROOT, address_room, cgroups, mounts, read_text, usable_cores

# The rest is left for the page cache, which a cgroup counts, and for the job's other processes.
SAFE_SHARE = 0.75


class Limit(NamedTuple):
    value: int
    source: str


def find_memory(given: int | str | None, root: Path = ROOT) -> Limit:
    if given is not None:
        return Limit(parse_size(given), "--memory")
    if setting := os.environ.get("STREAMMST_MEMORY"):
        try:
            return Limit(parse_size(setting), "STREAMMST_MEMORY")
        except UsageError as error:
            raise UsageError(f"STREAMMST_MEMORY: {error}") from None
    value, source = min(_memory_limits(root))
    return Limit(int(value * SAFE_SHARE), f"{SAFE_SHARE:.0%} of {source}, {format_size(value)}")


def find_threads(given: int | None, root: Path = ROOT) -> Limit:
    if given is None:
        return min(_thread_limits(root))
    if given < 1:
        raise UsageError(f"--threads must be at least 1, not {given}")
    return Limit(given, "--threads")


def _memory_limits(root: Path) -> Iterator[Limit]:
    yield Limit(psutil.virtual_memory().available, "the available RAM")
    for folder in _cgroup_folders("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            if value := _number(read_text(folder / name)):
                yield Limit(value, f"the cgroup's {name}")
    # SLURM counts in MiB, and 0 means the whole node.
    if value := _setting("SLURM_MEM_PER_NODE"):
        yield Limit(value * MIB, "SLURM_MEM_PER_NODE")
    if value := _setting("SLURM_MEM_PER_CPU"):
        cpus = _setting("SLURM_CPUS_PER_TASK") or _setting("SLURM_CPUS_ON_NODE") or 1
        yield Limit(value * cpus * MIB, f"SLURM_MEM_PER_CPU for {cpus} CPUs")
    if (value := resource.getrlimit(resource.RLIMIT_RSS)[0]) != resource.RLIM_INFINITY:
        yield Limit(value, "ulimit -m")
    if (room := address_room()) is not None:
        yield Limit(room + psutil.Process().memory_info().rss, "what ulimit -v or -d leaves")


def _thread_limits(root: Path) -> Iterator[Limit]:
    yield Limit(usable_cores(), "CPU affinity")
    for folder in _cgroup_folders("cpu", root):
        quota, _, period = read_text(folder / "cpu.max").partition(" ")
        if not quota:
            quota, period = read_text(folder / "cpu.cfs_quota_us"), read_text(folder / "cpu.cfs_period_us")
        if _number(quota) and _number(period):
            yield Limit(math.ceil(int(quota) / int(period)), "the cgroup's CPU quota")
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if value := _setting(name):
            yield Limit(value, name)


def _cgroup_folders(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's cgroup and its visible ancestors, in v1 and v2."""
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
    """The number in `text`, or 0 for each way of writing "no limit"."""
    return int(text) if text.isdecimal() else 0


def _setting(name: str) -> int:
    return _number(os.environ.get(name, ""))
