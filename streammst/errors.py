"""What can go wrong, each kind with the exit status that the command gives it."""

import signal
from collections.abc import Sequence

STANDARD_OUTPUT = "standard output"  # the file's name in an `OSError`


class StreamMSTError(Exception):
    """The base of every error that streammst raises on purpose. I/O failures stay `OSError`."""

    exit_status = 1


class UsageError(StreamMSTError, ValueError):
    """The arguments make no sense, alone or together."""

    exit_status = 2


class InputError(StreamMSTError, ValueError):
    """An input can't be read as a graph. The message names the cause and the place."""

    exit_status = 3


class StoreError(InputError):
    """A store is damaged, foreign, or from a newer release."""


class MemoryCapError(StreamMSTError):
    """The job does not fit its cap. `needed_bytes` is a cap that would do, where one is known."""

    exit_status = 4

    def __init__(self, message: str, needed_bytes: int | None = None) -> None:
        super().__init__(message)
        self.needed_bytes = needed_bytes


class TransferError(StreamMSTError, OSError):
    """A URL can't be read or written. It is made as any `OSError` is, from a number, a cause and a name."""

    exit_status = 5

    def __str__(self) -> str:
        return f"{self.filename}: {self.strerror}"


class StreamMSTWarning(UserWarning):
    """The job goes on, but on an assumption, or with a result, that deserves a look."""


class Interrupted(BaseException):
    """A signal asked the command to stop."""

    latest: tuple[int, float] | None = None  # the signal and its monotonic time, for threads that wait on a server

    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.exit_status = 128 + number


def require_choice(option: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UsageError(f"{option} must be one of {', '.join(choices)}, not {value!r}")


def printable(text: str) -> str:
    r"""Spell out control characters, so that a label can't drive a terminal.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def excerpt(text: str | bytes, limit: int = 80) -> str:
    """A piece of the user's data, quoted and short enough for a message."""
    if isinstance(text, bytes):
        text = text[: 4 * limit + 4].decode(errors="replace")
    return f"'{printable(text[:limit])}{'...' if len(text) > limit else ''}'"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The user's cells as the indented lines of a table."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(len(row[i]) for row in cells if i < len(row)) for i in range(max(map(len, cells), default=0))]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
