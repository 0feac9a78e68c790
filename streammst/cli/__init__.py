"""The `streammst` command. Nothing heavy is imported until a command runs."""

import atexit
import gc
import io
import os
import signal
import sys
import time
import warnings
from contextlib import suppress
from types import FrameType
from typing import NoReturn

from streammst.cli.failures import describe, without_secrets
from streammst.errors import Interrupted

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def _interrupt(number: int, _: FrameType | None) -> None:
    for other in _SIGNALS:  # a second signal must not cut the cleaning up short
        signal.signal(other, signal.SIG_IGN)
    # The signal may fall between the making of a download's coroutine and its start.
    warnings.filterwarnings("ignore", "coroutine .* was never awaited", RuntimeWarning)
    Interrupted.latest = number, time.monotonic()
    raise Interrupted(number)


def _unraisable(event: "sys.UnraisableHookArgs") -> None:
    """A signal's exception is lost if it lands in a finaliser, so it is sent again."""
    if isinstance(event.exc_value, Interrupted):
        signal.signal(signal.SIGALRM, lambda *_: _interrupt(event.exc_value.exit_status - 128, None))  # type: ignore[union-attr]
        signal.setitimer(signal.ITIMER_REAL, 0.01)
    elif not isinstance(event.exc_value, OSError):  # a failed write, met again as its buffer is dropped
        sys.__unraisablehook__(event)


def _run() -> int:
    import click  # only now that signals are handled

    from streammst.cli.commands import streammst

    status = 0
    try:  # click's own `main` would turn a closed pipe into status 1
        with streammst.make_context("streammst", sys.argv[1:]) as context:
            status = streammst.invoke(context) or 0
    except click.exceptions.Exit as ending:
        status = ending.exit_code
    except click.ClickException as error:
        error.show(shown := io.StringIO())
        click.echo(without_secrets(shown.getvalue()), err=True, nl=False)
        return error.exit_code
    sys.stdout.flush()
    return status


def main() -> NoReturn:
    # Our own threads do the matrix products, and each of BLAS's would cost address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    sys.unraisablehook = _unraisable
    status = 0
    try:
        for number in _SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:  # nohup stands
                signal.signal(number, _interrupt)
        status = _run()
    except BaseException as error:
        failure = describe(error)
        if failure is None:
            raise
        status = failure.status
        if failure.message:
            with suppress(OSError):
                print(f"streammst: {failure.shown}", file=sys.stderr)
        # What could not be written must not be tried again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    if Interrupted.latest and "aiohttp" in sys.modules:  # Python would wait for a thread that is looking up a host.
        signal.signal(signal.SIGALRM, lambda *_: os._exit(status))
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        atexit.register(signal.setitimer, signal.ITIMER_REAL, 0)  # That runs once the threads have ended.
    gc.freeze()  # a last collection would only delay the exit
    sys.exit(status)
