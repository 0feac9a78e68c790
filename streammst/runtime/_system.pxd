# System calls for kernels. Reads and writes raise OSError, and never return short.

from cpython.exc cimport PyErr_SetFromErrno
from libc.errno cimport EINTR, EIO, errno
from libc.stdint cimport int64_t
from posix.unistd cimport pread, pwrite

cdef extern from "streammst/runtime/system.h" nogil:
    void will_need(int descriptor, int64_t offset, int64_t size)
    int read_double(const char* start, const char* end, double* value)


cdef inline int _fail(int number) except -1 with gil:
    global errno
    errno = number
    PyErr_SetFromErrno(OSError)


cdef inline int read_at(int descriptor, void* buffer, size_t size, int64_t offset) except -1 nogil:
    cdef ssize_t done
    while size:
        done = pread(descriptor, buffer, size, offset)
        if done > 0:
            buffer, size, offset = <char*>buffer + done, size - done, offset + done
        elif done == 0 or errno != EINTR:
            _fail(errno if done else EIO)
    return 0


cdef inline int write_at(int descriptor, const void* buffer, size_t size, int64_t offset) except -1 nogil:
    cdef ssize_t done
    while size:
        done = pwrite(descriptor, buffer, size, offset)
        if done > 0:
            buffer, size, offset = <const char*>buffer + done, size - done, offset + done
        elif done == 0 or errno != EINTR:
            _fail(errno if done else EIO)
    return 0
