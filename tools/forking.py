"""Runs the command in forks of a process that has imported it, so that thousands of trials don't each pay for that."""

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

_servers = threading.local()


class Forked:
    """Like `Popen`. A thread has one at a time. `library` is preloaded, and must be the same for all of a thread's."""

    def __init__(self, arguments: list[str], environment: dict[str, str], library: Path | None = None) -> None:
        if not hasattr(_servers, "own") or _servers.library != library:
            settings = os.environ | {"OPENBLAS_NUM_THREADS": "1", "LD_PRELOAD": str(library or "")}
            settings["PYTHONDONTWRITEBYTECODE"] = "1"  # Python would ignore a failure injected into such a write
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            _servers.own, _servers.library = (
                subprocess.Popen([sys.executable, "-P", __file__], env=settings, **pipes),
                library,
            )
        self._server, self._errors = _servers.own, tempfile.NamedTemporaryFile("r")  # noqa: SIM115
        self._server.stdin.write(json.dumps([arguments, environment, self._errors.name]).encode() + b"\n")
        self.pid, self.returncode = int(self._server.stdout.readline()), None

    def poll(self, seconds: float = 0) -> int | None:
        if self.returncode is None and select.select([self._server.stdout], [], [], seconds)[0]:
            self.returncode = int(self._server.stdout.readline())
        return self.returncode

    def send_signal(self, number: int) -> None:
        os.kill(self.pid, number)

    def errors(self, seconds: float) -> str:
        """Wait for the end, and return standard error."""
        if self.poll(seconds) is None:
            self.send_signal(signal.SIGKILL)
            self.poll(seconds)  # or the next command would read this one's status
            raise TimeoutError("the command hung")
        with self._errors:
            return self._errors.read()


def serve() -> None:
    import streammst.cli.commands
    import streammst.cli.session
    from streammst.runtime.checkpoint import Checkpoint

    child = 0
    for line in sys.stdin:
        arguments, environment, errors = json.loads(line)
        if child:
            os.waitpid(child, 0)  # only now, so that no other process could take its id
        if not (child := os.fork()):
            for descriptor, name in enumerate([os.devnull, os.devnull, errors]):
                os.dup2(os.open(name, os.O_RDWR), descriptor)
            os.environ.update(environment)
            if "SAVE_AT_EVERY_CHANCE" in environment:  # so that a short run writes checkpoints too
                Checkpoint.is_due = Checkpoint.is_kept
            sys.argv[1:] = arguments
            streammst.cli.main()
        os.write(1, b"%d\n" % child)
        ending = os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
        os.write(1, b"%d\n" % (ending.si_status if ending.si_code == os.CLD_EXITED else -ending.si_status))
    os._exit(0)


if __name__ == "__main__":
    serve()
