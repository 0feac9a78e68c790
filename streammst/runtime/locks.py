"""Tells a living job's temporary files from a killed one's.

The owner holds a lock, which the kernel drops when it dies. Locks may not reach across machines,
so names also carry the host, and a job reclaims only what its own host left.
"""

import fcntl
import os
import zlib
from pathlib import Path


def owner_tag() -> str:
    return f"{os.getuid()}-{zlib.crc32(os.uname().nodename.encode()):08x}"


def lock(descriptor: int) -> bool:
    """Take the lock of a file of our own. False if another job has it; true if there are no locks here."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return True
    return True


def still_named(descriptor: int, path: Path) -> bool:
    """Whether the file escaped being reclaimed between its creation and its locking."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def seize_if_abandoned(path: Path) -> int | None:
    """Lock `path`, and return the descriptor, if it is this user's and provably has no living owner."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK)
    except OSError:
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.fstat(descriptor).st_uid == os.getuid():
            return descriptor
    except OSError:
        pass
    os.close(descriptor)
    return None
