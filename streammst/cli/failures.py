"""The message and the exit status for each error that a user can cause."""

import errno
import resource
import sys
from typing import NamedTuple

from streammst.errors import STANDARD_OUTPUT, Interrupted, MemoryCapError, StreamMSTError, printable
from streammst.runtime.remote.url import redacted

_IO_FAILURE = 5
_ADVICE = {
    errno.ENOSPC: "free some space, or choose another disk for the output or for --scratch",
    errno.EDQUOT: "free some quota, or choose another disk for the output or for --scratch",
    errno.EFBIG: "raise ulimit -f, or choose a file system that takes larger files",
    errno.EACCES: "check its permissions",
    errno.EROFS: "choose a place that can be written to",
    errno.EMFILE: "raise ulimit -n to 256 or more",
}


class Failure(NamedTuple):
    status: int
    message: str
    has_lines: bool = False  # whether its line ends are our own, and all else is printable already

    @property
    def shown(self) -> str:
        return self.message if self.has_lines else printable(self.message)


def without_secrets(message: str) -> str:
    """A message may quote any argument, even a URL that was given where none belongs."""
    for argument in sorted(sys.argv[1:], key=len, reverse=True):
        value = argument.partition("=")[2] if argument.startswith("--") else argument.removeprefix("-o")
        message = message.replace(value, redacted(value))
    return message


def describe(error: BaseException) -> Failure | None:
    """None means a bug, which deserves its traceback."""
    failure = _failure_of(error)
    return failure and failure._replace(message=without_secrets(failure.message))


def _failure_of(error: BaseException) -> Failure | None:
    cause: BaseException | None = error
    while cause is not None:  # a signal may land in a library, which wraps it in an error of its own
        if isinstance(cause, Interrupted):
            return Failure(cause.exit_status, str(cause))
        cause = cause.__context__
    if isinstance(error, StreamMSTError):
        return Failure(error.exit_status, str(error), has_lines=hasattr(error, "lines"))
    for cause in (error, error.__context__):  # only a reader that has had enough is no failure
        if isinstance(cause, OSError) and cause.errno == errno.EPIPE and cause.filename in (None, STANDARD_OUTPUT):
            return Failure(0, "")
    is_limited = any(resource.getrlimit(kind)[0] >= 0 for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    if (
        isinstance(error, MemoryError)
        or (is_limited and isinstance(error, ImportError))
        or "start new thread" in str(error)
    ):
        return Failure(MemoryCapError.exit_status, "the system refused memory; raise ulimit -v, or lower --memory")
    if isinstance(error, OSError):
        if error.errno is None:
            return Failure(_IO_FAILURE, str(error))
        advice = _ADVICE.get(error.errno, "check the disk and the path, then run again")
        return Failure(_IO_FAILURE, f"{f'{error.filename}: ' if error.filename else ''}{error.strerror}; {advice}")
    return None
