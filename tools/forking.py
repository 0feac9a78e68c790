"""Runs the command in forks of a process that has imported it, so that thousands of runs don't each pay for that.

A fork has its own arguments, folder, environment and streams. It runs `streammst.__main__`, imports the optional
libraries for itself, and ends through Python's finalisation, which a child of `multiprocessing` would skip.
Unlike a new process, it starts with few resident pages, and it has the same seed for `hash` as the other forks.
"""

import atexit
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

_LONGEST_REQUEST = 1 << 20
_READ_AT_START = ("PYTHON", "LANG", "LC_", "LD_", "MALLOC_", "OPENBLAS_", "HDF5_")  # variables that a fork can't change

_servers: dict[tuple, "_Server"] = {}  # for each thread, and each setting of those variables


class _Server:
    def __init__(self, environment: dict[str, str]) -> None:
        self.channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        # Python notes at its start whether each standard stream can seek, and those of a fork may be pipes.
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with theirs:
            command = [sys.executable, "-P", __file__, str(theirs.fileno())]
            self._process = subprocess.Popen(command, env=environment, pass_fds=[theirs.fileno()], **pipes)
        atexit.register(self._stop)

    @classmethod
    def of_this_thread(cls, environment: dict[str, str]) -> "_Server":
        key = (
            threading.get_ident(),
            *sorted(item for item in environment.items() if item[0].startswith(_READ_AT_START)),
        )
        if key not in _servers:
            _servers[key] = cls(environment)
        return _servers[key]

    def answer(self) -> int:
        with suppress(ConnectionError):
            if number := self.channel.recv(32):
                return int(number)
        raise RuntimeError(f"the fork server has ended:\n{self._process.stderr.read().decode()}")

    def _stop(self) -> None:
        self.channel.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=5)


class Forked:
    """Like `Popen`. A thread has one at a time. `library` is preloaded, and `environment` is added to this process's.

    `streams` are the descriptors of its standard input, output and error. Without them, only `errors` are kept.
    """

    def __init__(
        self,
        arguments: list[str],
        environment: dict[str, str],
        library: Path | None = None,
        streams: Sequence[int] = (),
    ) -> None:
        settings = dict(os.environ)
        if library:  # Python would ignore a failure injected into its writing of bytecode.
            settings |= {"LD_PRELOAD": str(library), "PYTHONDONTWRITEBYTECODE": "1"}
        self._server = _Server.of_this_thread(settings)
        request = json.dumps([arguments, os.getcwd(), settings | environment]).encode()
        with open(os.devnull, "r+") as nothing:
            if not streams:
                self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
                streams = [nothing.fileno(), nothing.fileno(), self._errors.fileno()]
            socket.send_fds(self._server.channel, [request], streams)
        self.pid = self._server.answer()
        self.returncode = None

    def poll(self, seconds: float = 0) -> int | None:
        if self.returncode is None and select.select([self._server.channel], [], [], seconds)[0]:
            self.returncode = self._server.answer()
        return self.returncode

    def send_signal(self, number: int) -> None:
        os.kill(self.pid, number)

    def wait(self, seconds: float) -> None:
        """Wait for the end. If the wait is cut short or runs out, kill the command."""
        try:
            if self.poll(seconds) is None:
                raise TimeoutError("the command hung")
        finally:
            if self.returncode is None:
                self.send_signal(signal.SIGKILL)
                self.poll(seconds)  # or the next command would read this one's status

    def errors(self, seconds: float) -> str:
        """Wait for the end, and return standard error."""
        self.wait(seconds)
        with self._errors:
            self._errors.seek(0)
            return self._errors.read()


def run(arguments: list[str], timeout: float, input: str = "") -> subprocess.CompletedProcess:
    """Like `subprocess.run`, with the output captured as text."""
    (stdin, to_stdin), (from_stdout, stdout), (from_stderr, stderr) = (os.pipe() for _ in range(3))
    try:
        process = Forked(arguments, {}, streams=[stdin, stdout, stderr])
    finally:
        for theirs in (stdin, stdout, stderr):
            os.close(theirs)
    with ThreadPoolExecutor(3) as pool:
        writing = pool.submit(_write, to_stdin, input)
        outputs = pool.map(_read, [from_stdout, from_stderr])
        process.wait(timeout)
        writing.result()
        return subprocess.CompletedProcess(arguments, process.returncode, *outputs)


def _write(descriptor: int, text: str) -> None:
    with suppress(BrokenPipeError), open(descriptor, "w") as stream:
        stream.write(text)


def _read(descriptor: int) -> str:
    with open(descriptor) as stream:
        return stream.read()


def _serve(channel: socket.socket) -> list:
    """Fork for each request, and answer with the fork's id and then its status. A fork returns its request."""
    child = 0
    while True:
        request, streams, *_ = socket.recv_fds(channel, _LONGEST_REQUEST, 3)
        if child:
            os.waitpid(child, 0)  # only now, so that no other process could take its id
        if not request:
            os._exit(0)
        child = os.fork()
        for number, stream in enumerate(streams):
            if not child:
                os.dup2(stream, number)
            os.close(stream)
        if not child:
            return json.loads(request)
        channel.send(b"%d" % child)
        ending = os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
        channel.send(b"%d" % (ending.si_status if ending.si_code == os.CLD_EXITED else -ending.si_status))


def _main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does before it imports NumPy
    import streammst.cli.commands
    import streammst.cli.session  # noqa: F401
    from streammst.runtime.checkpoint import Checkpoint

    gc.freeze()  # or a fork's first full collection would copy every page of the imports
    with socket.socket(fileno=int(sys.argv[1])) as channel:
        arguments, folder, environment = _serve(channel)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    if "SAVE_AT_EVERY_CHANCE" in environment:  # so that a short run writes checkpoints too
        Checkpoint.is_due = Checkpoint.is_kept
    sys.argv[1:] = arguments
    runpy.run_module("streammst", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _main()
