"""The compiled calls of system.py."""

from libc.errno cimport EINVAL, ENOSYS, EOPNOTSUPP, EPERM, ESPIPE
from libc.stdint cimport uint8_t

cdef extern from "streammst/runtime/system.h" nogil:
    bint IS_LINUX
    int wait_for_disk(int descriptor, int64_t size)
    int send_to_disk(int descriptor)
    void tune_malloc()
    void trim_malloc()

is_linux = IS_LINUX


def read_into(int descriptor, uint8_t[::1] buffer, int64_t offset):
    with nogil:
        read_at(descriptor, &buffer[0], buffer.shape[0], offset)


def write_from(int descriptor, const uint8_t[::1] buffer, int64_t offset):
    with nogil:
        write_at(descriptor, &buffer[0], buffer.shape[0], offset)


def write_behind(int descriptor, int64_t settled):
    """Wait until the first `settled` bytes have left for the disk, and send the rest after them."""
    with nogil:
        # A failure is reported once only, so it can't be left for fsync to find. Only the call's absence is none.
        if wait_for_disk(descriptor, settled) or send_to_disk(descriptor):
            if errno not in (EINTR, EINVAL, ENOSYS, EOPNOTSUPP, EPERM, ESPIPE):
                _fail(errno)


def tune_allocator():
    """For a process of our own: one arena, since each costs 64 MiB of address space and keeps its own
    freed blocks, and fixed thresholds, since the default ones creep up to 32 MiB."""
    tune_malloc()


def trim_allocator():
    """Return freed pages to the system."""
    with nogil:
        trim_malloc()
