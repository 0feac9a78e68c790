"""Paths and URLs that name inputs."""

import os
import stat
from contextlib import nullcontext, suppress
from pathlib import Path

from streammst.errors import InputError, TransferError
from streammst.runtime.file import File
from streammst.runtime.job import Job, open_job
from streammst.runtime.publish import PathLike
from streammst.runtime.remote.url import Url, url_of
from streammst.runtime.system import names_a_descriptor


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def regular_size(source: object) -> int | None:
    """The size of a source that is a regular file, which another process or a later run can read too."""
    if url := url_of(source):
        return url.size
    if isinstance(source, str | os.PathLike) and os.fspath(source) != "-":
        with suppress(OSError, ValueError):
            status = os.stat(source)
            if stat.S_ISREG(status.st_mode) and not names_a_descriptor(os.fspath(source)):
                return status.st_size
    return None


def identity_of(source: object) -> tuple[object, ...] | None:
    """A value that changes when the source's content does, or None for a source that can't be read again."""
    if url := url_of(source):
        return _identity_of_object(url)
    if regular_size(source) is None:
        return None
    assert isinstance(source, str | os.PathLike)
    status = os.stat(source)
    return os.path.realpath(source), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _identity_of_object(url: Url) -> tuple[object, ...] | None:
    """It leaves out the query, so a URL that has been signed again is the same source."""
    if url.version is None:  # as for an output
        with open_job({}) as job, suppress(InputError, TransferError):
            url = pinned(job, url)
    return None if url.size is None else (url.name, *(url.version or ()))


def without_secrets(source: object) -> object:
    """What stands for a source in a result, which may be saved."""
    url = url_of(source)
    return Url(url.name, url.name, url.version) if url else source


def pinned(job: Job, url: Url) -> Url:
    """`url`, tied to the version of its object that was seen first."""
    if url.version:
        return url
    from streammst.runtime.remote.download import look_up

    return look_up(job, url)


def open_input(path: PathLike, job: Job | None = None) -> File:
    """A URL's bytes go to the scratch of `job`, or of the job that is running."""
    if url := url_of(path):
        with nullcontext(job) if job else open_job({}) as job:
            return _open_object(job, pinned(job, url))
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the files in it, as in {path / '*'}")
    try:
        return File.open(path)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist; check the path") from None


def _open_object(job: Job, url: Url) -> File:
    from streammst.runtime.remote.copy import RemoteFile
    from streammst.runtime.remote.download import copy_of

    return copy_of(job, url) if url.size is None else RemoteFile(job, url)
