"""Temporary space on disk.

Most scratch files have no name, so the kernel reclaims them however the job ends. Files that
another process must find (a Dask worker, a resumed job) go in a private, locked `Workspace`.
"""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from pathlib import Path

from streammst.errors import UsageError
from streammst.runtime import locks
from streammst.runtime.file import File
from streammst.runtime.publish import PathLike
from streammst.runtime.sizes import format_size
from streammst.runtime.system import mounts, open_unnamed

KEEP_SECONDS = 7 * 24 * 3600


def is_in_ram(folder: Path) -> bool:
    device = folder.stat().st_dev
    name = f"{os.major(device)}:{os.minor(device)}"
    return any(mount.device == name and mount.kind in ("tmpfs", "ramfs") for mount in mounts())


def choose_folder(given: PathLike | None, warn: Callable[[str], None]) -> Path:
    """Return `given`, or else the first usable folder that is not in RAM, where it would defeat the cap."""
    if given is not None:
        if not _is_usable(Path(given)):
            raise UsageError(f"--scratch {given} is not a folder that you can write to")
        candidates = [Path(given)]
    else:
        names = (os.environ.get("SLURM_TMPDIR"), os.environ.get("TMPDIR"), "/tmp", "/var/tmp", ".")
        candidates = [Path(name) for name in names if name and _is_usable(Path(name))]
    if not candidates:
        raise UsageError("found no folder to write temporary files to; pass --scratch DIR")
    for folder in candidates:
        if not is_in_ram(folder):
            return folder.resolve()
    warn(f"the scratch folder {candidates[0]} is in RAM, outside the cap; pass --scratch with one on a disk")
    return candidates[0].resolve()


def _is_usable(folder: Path) -> bool:
    return os.path.isdir(folder) and os.access(folder, os.W_OK | os.X_OK)


def require_space(folder: Path, size: int, purpose: str) -> None:
    usage = shutil.disk_usage(folder)
    if usage.total and size > usage.free:  # some FUSE mounts report no blocks at all
        cause = f"{purpose} needs about {format_size(size)} of disk, and {format_size(usage.free)} is free"
        raise OSError(errno.ENOSPC, cause, str(folder))


def unnamed_file(folder: Path) -> File:
    return File(folder, open_unnamed(folder))


def named_file(folder: Path, purpose: str, durable: bool = False) -> File:
    """Return a file with a fresh name, so that a task that runs twice never meets its own leftovers."""
    descriptor, name = tempfile.mkstemp(dir=folder, prefix=f"{purpose}-")
    return File(Path(name), descriptor, durable=durable)


class Workspace:
    """A private folder that is removed on `close`, or after a kill by the next job to use scratch.

    One with a `name` can be found again. It outlives its job, for a week, once `keep` is called.
    """

    def __init__(self, parent: Path, name: str | None = None) -> None:
        self._lock: int | None = None
        if name is not None:
            self.path = parent / f"streammst-{os.getuid()}-resume-{name}"
            self.path.mkdir(0o700, exist_ok=True)
            status = self.path.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                self._enter()
        self.is_named = self._lock is not None
        while self._lock is None:
            self.path = Path(tempfile.mkdtemp(dir=parent, prefix=f"streammst-{os.getuid()}-work-"))
            self._enter()

    def _enter(self) -> None:
        """Take the folder's lock, unless another job has it or has just removed the folder."""
        with suppress(FileNotFoundError):
            descriptor = os.open(self.path / "lock", os.O_RDWR | os.O_CREAT, 0o600)
            if locks.lock(descriptor) and locks.still_named(descriptor, self.path / "lock"):
                self._lock = descriptor
                (self.path / f"host-{locks.owner_tag()}").touch()
            else:
                os.close(descriptor)

    def keep(self) -> bool:
        """Let the folder outlive this job. Return False if it has no name by which it could be found again."""
        if self.is_named:
            (self.path / "keep").touch()
        return self.is_named

    def close(self, remove: bool = True) -> None:
        if self._lock is not None:
            if remove:
                _remove(self.path)
            os.close(self._lock)
            self._lock = None


def _remove(folder: Path) -> None:
    """Remove a workspace, in an order that is safe if the removal is itself killed.

    The journal goes before the work that it refers to. The lock goes last, so that another job can finish the removal.
    """
    with suppress(OSError):
        for path in sorted(folder.iterdir(), key=lambda path: path.name != "journal"):
            if path.is_file() and path.name != "lock" and not path.name.startswith("host-"):
                path.unlink()
    shutil.rmtree(folder, ignore_errors=True)


def reclaim(parent: Path, spare: str | None = None) -> None:
    """Remove the workspaces of killed jobs, except the one named `spare`."""
    prefix = f"streammst-{os.getuid()}"
    kinds = ("work", "resume", "ingest")  # earlier releases made the last
    for folder in chain.from_iterable(parent.glob(f"{prefix}-{kind}-*") for kind in kinds):
        with suppress(OSError):
            if folder.is_symlink() or (spare and folder.name.endswith(spare)):
                continue
            names = {path.name for path in folder.iterdir()}
            expired = time.time() - folder.stat().st_mtime > KEEP_SECONDS
            ours = f"host-{locks.owner_tag()}" in names or names == {"lock"}
            if not names:
                folder.rmdir()  # this fails, as it should, if a new job has just put its lock in
            elif all(name.startswith("work-") for name in names):  # a worker wrote as the folder was removed
                _remove(folder)
            elif expired or (ours and "keep" not in names):
                descriptor = locks.seize_if_abandoned(folder / "lock")
                if descriptor is not None:
                    _remove(folder)
                    os.close(descriptor)
