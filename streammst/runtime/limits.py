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
_CORE_COUNTS = ("NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC", "LSB_MAX_NUM_PROCESSORS")
_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # SLURM numbers the batch script, salloc's shell and the like from here up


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
            # The hierarchical limit is an ancestor's, whichever cgroup shows it.
            is_own = _is_one_task(folder) and name != "hierarchical_memory_limit"
            limit = Limit(max(1, value - taken), f"the cgroup's {name}{in_use}")
            yield limit if is_own else _task_share(*limit)


def _memory_limits(root: Path, resident: int) -> Iterator[Limit]:
    yield _task_share(psutil.virtual_memory().available, "the available RAM")
    for folder in _cgroup_folders("memory", root):
        yield from _cgroup_limits(folder, resident)
    # SLURM counts in MiB, and 0 means the whole node.
    if value := _setting("SLURM_MEM_PER_NODE"):
        yield _task_share(value * MIB, "SLURM_MEM_PER_NODE")
    if value := _setting("SLURM_MEM_PER_CPU"):
        cpus = (_slurm_cpus() or Limit(1, "")).value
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
            limit = Limit(math.ceil(int(quota) / int(period)), "the cgroup's CPU quota")
            yield limit if _is_one_task(folder) else _task_share(*limit)
    for name in _CORE_COUNTS:
        if value := _setting(name):
            yield Limit(value, name)
    if cpus := _slurm_cpus():
        yield cpus
    words = os.environ.get("LSB_MCPU_HOSTS", "").split()  # each host, and its slots
    for host, slots in zip(words[::2], words[1::2], strict=False):
        if _number(slots) and host.partition(".")[0] == os.uname().nodename.partition(".")[0]:
            yield Limit(int(slots), "LSB_MCPU_HOSTS")


def _tasks_on_node() -> int:
    """Return how many tasks of the running `srun` step are on this node. Outside such a step, the process is alone.

    SLURM_TASKS_PER_NODE and SLURM_NTASKS are no guide: a batch script has them too, for tasks that it may never start.
    A step's tasks are listed node by node, as in 2(x3),1.
    """
    if not _is_in_step():
        return 1
    if stretches := re.findall(r"(\d+)(?:\(x(\d{1,6})\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", "")):
        counts = [int(count) for count, nodes in stretches for _ in range(int(nodes or 1))]
        node = os.environ.get("SLURM_NODEID", "")
        if node.isdecimal() and int(node) < len(counts):
            return max(1, counts[int(node)])
        return max([1, *counts])
    return max(1, math.ceil(_setting("SLURM_STEP_NUM_TASKS") / max(1, _setting("SLURM_STEP_NUM_NODES"))))


def _is_in_step() -> bool:
    """Return whether `srun` started this process as one of its tasks."""
    step = os.environ.get("SLURM_STEP_ID") or os.environ.get("SLURM_STEPID", "")
    return step.isdecimal() and int(step) < _FIRST_SPECIAL_STEP


def _is_one_task(cgroup: Path) -> bool:
    """Return whether a cgroup is the one that SLURM makes for a single task, or lies inside it."""
    return bool(re.search(r"/step_\d+/(user/)?task_\d+(/|$)", str(cgroup)))


def _task_share(value: int, source: str) -> Limit:
    """Return this task's share of what all of the step's tasks on the node have."""
    tasks = _tasks_on_node()
    if tasks > 1:
        source += f" among {tasks} tasks"
    return Limit(max(1, value // tasks), source)


def _slurm_cpus() -> Limit | None:
    """Return the CPUs that SLURM has given this process: a task's in a step, and otherwise all of the job's here."""
    on_node = _setting("SLURM_CPUS_ON_NODE")
    per_task = _setting("SLURM_CPUS_PER_TASK")
    if per_task and (_is_in_step() or not on_node):
        # A step that was given fewer CPUs still inherits the job's figure for a task.
        share = _task_share(on_node, "SLURM_CPUS_ON_NODE")
        return share if on_node and share.value < per_task else Limit(per_task, "SLURM_CPUS_PER_TASK")
    return _task_share(on_node, "SLURM_CPUS_ON_NODE") if on_node else None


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
