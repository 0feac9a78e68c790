"""One run's turn at a state: it takes the lock, reads the old state, and replaces that with the new one."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from streammst.errors import UsageError
from streammst.labels import LabelColumn
from streammst.runtime import locks
from streammst.runtime.inputs import open_input
from streammst.runtime.job import Job
from streammst.runtime.publish import PathLike, publish
from streammst.store.state import State, StateManifest, StateWriter


class _Unchanged(Exception):
    """Raised to give up a draft."""


class StateUpdate:
    """Stages put what the new state is to hold in `parts`. Nothing is written until `save` is called."""

    def __init__(self, job: Job, path: PathLike) -> None:
        self.path = path
        self.name = os.fspath(path)
        self.old = State(job, open_input(path)) if os.path.lexists(path) else None
        self.removed: LabelColumn | None = None  # the labels of --remove, which may repeat
        self.parts: dict[str, Callable[[StateWriter], None]] = {}

    def save(self, job: Job, manifest: StateManifest) -> None:
        """Replace the file in one step. If it would hold just what it does now, it is not touched."""
        with suppress(_Unchanged), job.phase("state"), publish(self.path, force=self.old is not None) as file:
            with StateWriter(job, file) as writer:
                for write in self.parts.values():
                    write(writer)
                writer.finish(manifest)
            if self.old and State(job, file).checksums == self.old.checksums:
                raise _Unchanged


@contextmanager
def sole_writer_of(path: PathLike) -> Iterator[None]:
    """Hold a lock on a file beside the state, since the state's own file is replaced. A kill drops the lock."""
    final = Path(path).resolve()
    lock_path = final.with_name(f".{final.name[:200]}.lock")
    while True:
        descriptor = os.open(lock_path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if not locks.lock(descriptor):
                raise UsageError(f"another job is adding to {os.fspath(path)}; wait until it has ended")
            if locks.still_named(descriptor, lock_path):  # else its last holder has just removed it
                try:
                    yield
                finally:
                    lock_path.unlink(missing_ok=True)
                return
        finally:
            os.close(descriptor)
