"""Outputs appear whole or not at all: they are written beside their place, synced, and renamed.

One that is a URL goes to `remote/upload.py`.
"""

import errno
import glob
import io
import math
import os
import stat
import sys
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from streammst.errors import STANDARD_OUTPUT, UsageError
from streammst.runtime import locks
from streammst.runtime.file import File, FileStream, blamed_on
from streammst.runtime.remote.url import Url, url_of
from streammst.runtime.system import descriptor_named

PathLike: TypeAlias = str | os.PathLike[str]

_IDLE_SECONDS = 3600


def is_stream(path: PathLike) -> bool:
    """Return whether `path` is `-`, a pipe or a device: something to write through, never to replace."""
    if os.fspath(path) == "-" or descriptor_named(os.fspath(path)) is not None:
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def is_standard_output(path: PathLike) -> bool:
    return os.fspath(path) == "-" or descriptor_named(os.fspath(path)) == 1


def destination_url(path: PathLike) -> Url | None:
    """The URL that an output is, if any. One that can't name an object in a bucket is refused."""
    url = url_of(path)
    if url and url.is_web:
        raise UsageError(f"can't write to {url}: an output must be a file, or a URL in s3:// or gs://")
    if url and (not url.key or url.key.endswith("/") or "*" in url.key):
        raise UsageError(f"{url} is a folder or a glob; name an object to write")
    return url


def place_of(path: PathLike) -> str:
    """The one name of a file or an object, however it is spelt and from whichever folder."""
    url = url_of(path)
    return url.name if url else os.path.realpath(path)


def require_file(path: PathLike) -> None:
    if is_stream(path):
        raise UsageError("a store is written by position, so it can't go to a pipe or a device; name a file")


def check_destination(path: PathLike, force: bool, inputs: Iterable[object] = ()) -> None:
    """Refuse, before any work is done, an output that can't or mustn't be written."""
    if is_stream(path):
        return
    if url := destination_url(path):
        from streammst.runtime.remote import upload

        upload.check_destination(url, force, inputs)
        return
    path = Path(path)
    if path.is_dir():
        raise UsageError(f"{path} is a folder; name a file to write")
    if not path.resolve().parent.is_dir():
        raise UsageError(f"can't write {path}: the folder {path.parent} does not exist")
    if not os.access(path.resolve().parent, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    if path.exists():
        for source in inputs:
            if isinstance(source, str | os.PathLike):
                with suppress(OSError):
                    status = os.fstat(0) if source == "-" else os.stat(source)
                    if os.path.samestat(status, path.stat()):
                        raise UsageError(f"{path} is also an input; choose another output path")
        if not force:
            raise already_exists(path)


def already_exists(path: PathLike) -> UsageError:
    return UsageError(f"{path} exists; pass --force to replace it")


def publish(path: PathLike, force: bool) -> AbstractContextManager[File]:
    """Give a new file, a *draft*, that takes the name `path` if the block ends without an error."""
    if url := destination_url(path):
        from streammst.runtime.remote import upload

        return upload.publish(url, force)
    return _publish_file(path, force)


@contextmanager
def _publish_file(path: PathLike, force: bool) -> Iterator[File]:
    final = Path(path).resolve()
    short = final.name
    if len(short) > 48:  # the draft's name is longer, and must still be one that the file system takes
        short = f"{short[:48]}{zlib.crc32(os.fsencode(final.name)):08x}"
    stem = f".{short}.streammst-"
    prefix = f"{stem}{locks.owner_tag()}-"
    _remove_drafts(final.parent, prefix)
    _remove_drafts(final.parent, stem, _IDLE_SECONDS)
    draft = None
    file = None
    try:
        while file is None:
            draft = final.with_name(prefix + os.urandom(4).hex())
            descriptor = os.open(draft, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            file = File(draft, descriptor, durable=True)
            file.name = os.fspath(path)
            if not (locks.lock(descriptor) and locks.still_named(descriptor, draft)):
                file = None
        with suppress(OSError):
            os.fchmod(file.fileno(), stat.S_IMODE(final.stat().st_mode))
        yield file
        file.sync()
        assert draft is not None
        _rename(draft, final, force)
        _remove_drafts(final.parent, stem)
    finally:
        if draft is not None:
            draft.unlink(missing_ok=True)
        if file is not None:
            file.close()


def _remove_drafts(folder: Path, prefix: str, idle_seconds: float = -math.inf) -> None:
    """Remove the unlocked drafts whose names begin with `prefix`, if they have lain idle for so long.

    Locks may not reach another host. So its drafts go only once they lie idle, or once the output is there.
    """
    for draft in folder.glob(glob.escape(prefix) + "*"):
        if (descriptor := locks.seize_if_abandoned(draft)) is not None:
            if time.time() - os.fstat(descriptor).st_mtime > idle_seconds:
                with suppress(OSError):
                    draft.unlink()
            os.close(descriptor)


def _rename(draft: Path, final: Path, force: bool) -> None:
    if force:
        draft.replace(final)
    else:
        try:
            os.link(draft, final)  # unlike a rename, this fails if another job got there first
        except OSError:
            if final.exists():
                raise already_exists(final) from None
            draft.replace(final)  # a file system without hard links
    with suppress(OSError):  # not every file system can sync a folder
        File.open(final.parent).sync()


@contextmanager
def output_stream(path: PathLike, force: bool) -> Iterator[BinaryIO]:
    """Do as `publish` does, but give a file object. Standard output, pipes and devices are written directly."""
    if is_standard_output(path):
        with blamed_on(STANDARD_OUTPUT):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
    elif is_stream(path):
        descriptor = descriptor_named(os.fspath(path))
        with blamed_on(path), open(path if descriptor is None else os.dup(descriptor), "ab") as device:
            yield device
    else:
        with publish(path, force) as file, io.BufferedWriter(FileStream(file)) as stream:
            yield stream


def check_distinct(*outputs: PathLike | None) -> None:
    """Refuse two outputs that would go to the same place."""
    for output in filter(None, outputs):
        destination_url(output)
    paths = [place_of(path) if path != "-" else "standard output" for path in outputs if path is not None]
    for path in paths:
        if paths.count(path) > 1 and path != os.devnull:
            raise UsageError(f"two outputs would go to {path}; give each its own path")


def check_outputs(paths: Sequence[PathLike | None], force: bool, inputs: Sequence[object]) -> None:
    """Refuse, before any work is done, outputs that clash or can't be written. None stands for one not asked for."""
    check_distinct(*paths)
    for path in paths:
        if path is not None:
            check_destination(path, force, inputs)
