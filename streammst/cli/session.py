"""One run of a command: its job, what it prints, and the evidence that it leaves."""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import asdict
from typing import Any

import click

from streammst.api import Plan
from streammst.cli import trace
from streammst.cli.failures import describe
from streammst.cli.summaries import Generated, Rows, summary_of, summary_of_plan, summary_of_usage
from streammst.errors import STANDARD_OUTPUT, InputError, Interrupted, MemoryCapError, UsageError, printable
from streammst.runtime import system
from streammst.runtime.file import blamed_on
from streammst.runtime.job import Job, running
from streammst.runtime.progress import Observer, command_observer
from streammst.runtime.publish import check_destination, check_distinct, is_standard_output, output_stream
from streammst.runtime.remote.url import redacted, url_of
from streammst.runtime.usage import JsonObject, Usage

_EVIDENCE_BYTES = 1 << 30  # no bound on anything: the real job's monitor counts what the process holds


class _Silent(Observer):
    def warn(self, message: str) -> None:
        """The real job gives the same warning."""


def _as_text(figures: JsonObject) -> str:
    """JSON has no infinity, so a total beyond a float's range is null."""
    finite = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in figures.items()
    }
    return json.dumps(finite, indent=2)


def _print(line: str, aside: bool = False) -> None:
    with suppress(OSError) if aside else blamed_on(STANDARD_OUTPUT):
        click.echo(line, err=aside)


class Session:
    """Making one takes the options that every command has out of `given`. A dry run writes none of its outputs."""

    job: Job

    def __init__(self, given: MutableMapping[str, Any], inputs: Sequence[str], is_dry_run: bool = False) -> None:
        self._limits = {name: given.pop(name) for name in ("memory", "threads", "scratch")}
        self._as_json = given.pop("as_json")
        self._quiet = given.pop("quiet")
        self._report = given.pop("report")
        self._trace = given.pop("trace")
        self.force = given.pop("force")
        self._inputs = inputs
        self._has_route = "duplicates" in given and "output" in given
        self._result: JsonObject = {}
        self._status = 0

        own_outputs = (
            []
            if is_dry_run
            else [given.get(name) for name in ("output", "labels", "summary", "changes", "plot", "state")]
        )
        self._written = [path for path in own_outputs if path not in (None, "-")]
        self._writes_nothing = "output" in given and not (is_dry_run or any(own_outputs))
        outputs = [*own_outputs, self._report, self._trace]
        outputs = ["-" if path and is_standard_output(path) else path for path in outputs]
        self._stdout_is_taken = "-" in outputs
        if self._as_json and self._stdout_is_taken:
            raise UsageError("--json needs standard output for itself; write to a file with -o, or use --report")
        check_distinct(*outputs)
        with self._beside_the_job():
            for path in filter(None, (self._report, self._trace)):
                check_destination(path, self.force, [*inputs, *map(given.get, ("vertex_list", "remove", "metadata"))])

    def _beside_the_job(self) -> AbstractContextManager[object]:
        """Evidence for a bucket is checked before the job begins and sent after it ends, so that takes another job."""
        if not any(map(url_of, (self._report, self._trace))):
            return nullcontext()
        return running(Job(_EVIDENCE_BYTES, 1, self._limits["scratch"], observer=_Silent()))

    @contextmanager
    def open(self) -> Iterator[Session]:
        system.tune_allocator()
        try:
            with ExitStack() as stack:
                observer = command_observer(self._quiet, allow_bar=not self._stdout_is_taken)
                self.job = Job(**self._limits, whole_process=True, observer=observer)
                stack.enter_context(running(self.job))
                self._refuse_a_stray_output()
                if self._trace and (library := trace.library_for(self._trace)):
                    # A route's refusal names a cap for the whole job, this library included.
                    (self.job.load_if_it_fits if self._has_route else self.job.load)(*library)
                yield self
        except BaseException as error:
            for cause in (error, error.__context__):  # our own writes name their files
                if isinstance(cause, BrokenPipeError) and cause.filename is None:
                    cause.filename = "a connection"
            status, message, *_ = describe(error) or (1, repr(error))
            ending: JsonObject = {"exit_status": status, "error": message}
            if isinstance(error, MemoryCapError):
                ending["needed_bytes"] = error.needed_bytes
            with suppress(OSError, UsageError, Interrupted):  # the first failure is the one to tell of
                self._leave_evidence(ending)
            raise
        self._leave_evidence({"exit_status": self._status, "error": None})

    def _refuse_a_stray_output(self) -> None:
        last = self._inputs[-1] if len(self._inputs) > 1 else "-"
        if self._writes_nothing and last != "-" and not (url_of(last) or os.path.exists(last)):
            raise InputError(f"{last} does not exist; check the path, or put -o before it if it is the output")

    def finish(self, result: Any, status: int = 0) -> int:
        """Print the result, and return the exit status."""
        usage = self.job.usage()
        self._result = (result.summary() if hasattr(result, "summary") else asdict(result)) | usage.as_json()
        self._status = status
        if self._as_json:
            _print(_as_text(self._result))
        elif not (self._stdout_is_taken and (self._quiet or isinstance(result, Generated))):
            rows = self._summary(result, usage)
            width = max(len(name) for name, _ in rows) + 2
            for name, value in rows:
                _print(click.style(name.ljust(width), bold=True) + printable(value), self._stdout_is_taken)
        return status

    def _summary(self, result: object, usage: Usage) -> Rows:
        rows = summary_of_plan(result, usage) if isinstance(result, Plan) else summary_of(result)
        if self._written:
            rows.append(("Wrote", ", ".join(map(str, self._written))))
        elif self._writes_nothing:
            rows.append(("Wrote", "nothing; add -o FILE to keep the result"))
        return rows + summary_of_usage(usage) if usage.phases else rows

    def _leave_evidence(self, ending: JsonObject) -> None:
        job: Job | None = getattr(self, "job", None)
        with self._beside_the_job():
            if self._report:
                command = [redacted(argument) for argument in sys.argv[1:]]
                figures = {"command": command, **ending, **self._result, **(job.usage().as_json() if job else {})}
                with output_stream(self._report, self.force) as stream:
                    stream.write(_as_text(figures).encode() + b"\n")
            if self._trace and job:
                trace.write(job, self._trace, self.force)
