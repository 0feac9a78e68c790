"""A file that is read and written by position, from any thread."""

from __future__ import annotations

import io
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from streammst.edges import Array
from streammst.runtime import system
from streammst.runtime.sizes import MIB

_WRITE_BEHIND = 32 * MIB
_GATHERED = MIB // 32  # pieces smaller than this in all are written as one


@contextmanager
def blamed_on(name: object) -> Iterator[None]:
    """Name the file in I/O errors that don't name one."""
    try:
        yield
    except OSError as error:
        if error.filename is None and error.errno:
            error.filename = str(name)
        raise


def bytes_of(data: Array | bytes | memoryview) -> memoryview:
    return data.reshape(-1).view(np.uint8).data if isinstance(data, np.ndarray) else memoryview(data)


class File:
    """Opens on first use and closes when dropped. A pickled one reopens by name, for reading.

    A `durable` file goes to disk as it grows, so that the final fsync, which no signal can
    interrupt, is short.
    """

    is_remote = False

    def __init__(self, path: Path, descriptor: int | None = None, size: int = 0, durable: bool = False) -> None:
        self.path = path
        self.name = str(path)  # for messages
        self.size = size
        self._descriptor = descriptor
        self._durable = durable
        self._sent = 0
        self._lock = threading.Lock()

    @classmethod
    def open(cls, path: Path) -> File:
        descriptor = os.open(path, os.O_RDONLY)
        return cls(path, descriptor, os.fstat(descriptor).st_size)

    def __reduce__(self) -> tuple[Any, ...]:
        return File, (self.path, None, self.size, self._durable)

    def writable(self) -> File:
        """This file, opened again for writing, as by another process."""
        return File(self.path, os.open(self.path, os.O_RDWR), 0, self._durable)

    def fileno(self) -> int:
        with self._lock:
            if self._descriptor is None:
                self._descriptor = os.open(self.path, os.O_RDONLY)
            return self._descriptor

    def descriptor_for(self, start: int, stop: int) -> int:
        """A descriptor through which at least these bytes can be read."""
        return self.fileno()

    def has_at_hand(self, start: int, stop: int) -> bool:
        """Whether these bytes can be read without a request to a server."""
        return True

    def expect(self, spans: Iterable[range]) -> None:
        """Say that these bytes will be read next, and no others. No read may be under way."""

    def share(self) -> None:
        """Put all of it at `path`, where other processes can open it until the job ends."""

    def reader(self) -> io.RawIOBase:
        """A stream of its bytes, for reading each once."""
        return io.FileIO(self.fileno(), closefd=False)

    def pread(self, size: int, offset: int) -> bytes:
        return os.pread(self.descriptor_for(offset, offset + size), size, offset)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)

    __del__ = close

    def finish(self) -> File:
        """End the writing of a named file. Others may read it from here on."""
        if self._durable:
            self.sync()
        self.close()
        return self

    def keep(self, spare: Callable[[], File]) -> None:
        """Make this outlive its folder. `spare` makes a file elsewhere."""
        self.fileno()

    def sync(self) -> None:
        with blamed_on(self.name):
            os.fsync(self.fileno())

    def sync_in_steps(self) -> None:
        """As `sync`, for a file of which much may not be on disk yet. Signals are heeded between the steps."""
        with blamed_on(self.name):
            for settled in range(_WRITE_BEHIND, self.size, _WRITE_BEHIND):
                system.write_behind(self.fileno(), settled)
        self.sync()

    def reopened(self) -> File:
        """This file, opened again to append to. Whatever lies beyond its `size` is overwritten."""
        file = self.writable()
        file.size = self.size
        return file

    def delete(self) -> None:
        self.close()
        self.path.unlink(missing_ok=True)

    def claim(self, size: int) -> int:
        """Set aside `size` bytes at the end, and return where they start."""
        with self._lock:
            self.size += size
            return self.size - size

    def append(self, *pieces: Array | bytes) -> int:
        """Write the pieces side by side at the end, and return where they start."""
        views = [bytes_of(np.ascontiguousarray(p) if isinstance(p, np.ndarray) else p) for p in pieces]
        start = offset = self.claim(size := sum(map(len, views)))
        for view in [memoryview(b"".join(views))] if size < _GATHERED else views:
            self.write(view, offset)
            offset += len(view)
        return start

    def write(self, data: Array | bytes | memoryview, offset: int) -> None:
        view = bytes_of(data)
        with blamed_on(self.name):
            system.write_from(self.fileno(), view, offset)
            with self._lock:
                self.size = max(self.size, offset + len(view))
            if self._durable and self.size - self._sent >= _WRITE_BEHIND:
                self._sent = self.size
                system.write_behind(self.fileno(), self._sent - 3 * _WRITE_BEHIND)

    def read_into(self, array: Array, offset: int) -> Array:
        with blamed_on(self.name):
            system.read_into(self.descriptor_for(offset, offset + array.nbytes), bytes_of(array), offset)
        return array

    def read(self, offset: int, shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
        return self.read_into(np.empty(shape, dtype), offset)


class FileStream(io.RawIOBase):
    """A `File` for libraries that want a file object."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        return True

    writable = seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._file.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        descriptor = self._file.descriptor_for(self._position, self._position + memoryview(buffer).nbytes)
        done = os.preadv(descriptor, [buffer], self._position)
        self._position += done
        return done

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        self._file.write(view, self._position)
        self._position += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._file.size = self._position if size is None else size
        with blamed_on(self._file.name):
            os.ftruncate(self._file.fileno(), self._file.size)
        return self._file.size
