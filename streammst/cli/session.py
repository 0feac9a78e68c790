"""One run of a command: its job, its cluster, and the evidence that it leaves."""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import click

import streammst.api  # noqa: F401 (loaded now, to be a part of the baseline)
from streammst.cli import summaries, trace
from streammst.cli.failures import describe
from streammst.distributed.client import connect
from streammst.errors import STANDARD_OUTPUT, InputError, UsageError, printable
from streammst.runtime import system
from streammst.runtime.file import blamed_on
from streammst.runtime.job import Job, running
from streammst.runtime.progress import command_observer
from streammst.runtime.publish import check_destination, check_distinct, is_standard_output, output_stream


def _as_json(facts: dict[str, Any]) -> str:
    """JSON has no infinity, so a total beyond a float's range is null."""
    return json.dumps(
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in facts.items()}, indent=2
    )


def _print(line: str, aside: bool = False) -> None:
    with suppress(OSError) if aside else blamed_on(STANDARD_OUTPUT):
        click.echo(line, err=aside)


class Session:
    job: Job

    def __init__(self, given: dict[str, Any], inputs: Sequence[str]) -> None:
        self._limits = {name: given.pop(name) for name in ("memory", "threads", "scratch")}
        self._cluster = given.pop("scheduler", None), given.pop("workers", None)
        self._as_json, self._quiet, self.force = given.pop("as_json"), given.pop("quiet"), given.pop("force")
        self._report, self._trace = given.pop("report"), given.pop("trace")
        self._inputs, self._output = inputs, given.get("output")
        self._writes_nothing = "output" in given and self._output is None and not given.get("labels")
        self._plot = given.get("plot")
        self._facts: dict[str, Any] = {}
        self._status = 0
        self.client = None

        outputs = [self._output, given.get("labels"), self._plot, self._report, self._trace]
        outputs = ["-" if path and is_standard_output(path) else path for path in outputs]
        self._stdout_is_taken = "-" in outputs
        if self._as_json and self._stdout_is_taken:
            raise UsageError("--json needs standard output for itself; write to a file with -o, or use --report")
        check_distinct(*outputs)
        for path in filter(None, (self._report, self._trace)):
            check_destination(path, self.force, [*inputs, given.get("vertex_list")])

    @contextmanager
    def open(self) -> Iterator[Session]:
        system.tune_allocator()
        try:
            with ExitStack() as stack:
                self.job = Job(
                    **self._limits,
                    whole_process=True,
                    observer=command_observer(self._quiet, allow_bar=not self._stdout_is_taken),
                )
                stack.enter_context(running(self.job))
                self._refuse_a_stray_output()
                if self._trace:
                    trace.prepare(self.job, self._trace)
                self.client = stack.enter_context(connect(self.job, *self._cluster))
                yield self
        except BaseException as error:
            for cause in (error, error.__context__):  # our own writes name their files
                if isinstance(cause, BrokenPipeError) and cause.filename is None:
                    cause.filename = "a connection"
            status, message, *_ = describe(error) or (1, repr(error))
            needed = {"needed_bytes": error.needed_bytes} if hasattr(error, "needed_bytes") else {}
            with suppress(OSError, UsageError):  # the first failure is the one to tell of
                self._leave_evidence({"exit_status": status, "error": message, **needed})
            raise
        self._leave_evidence({"exit_status": self._status, "error": None})

    def _refuse_a_stray_output(self) -> None:
        for path in self._inputs[1:][-1:]:
            if self._writes_nothing and path != "-" and not os.path.exists(path):
                raise InputError(f"{path} does not exist; check the path, or put -o before it if it is the output")

    def finish(
        self, facts: dict[str, Any], summarise: Callable[[dict[str, Any]], summaries.Rows], status: int = 0
    ) -> int:
        """Print the result, and return the exit status."""
        self._facts, self._status = facts | self.job.usage(), status
        if self._as_json:
            _print(_as_json(self._facts))
        elif not (self._stdout_is_taken and (self._quiet or summarise is summaries.generated)):
            rows = summarise(self._facts)
            if written := [path for path in (self._output, self._plot) if path not in (None, "-")]:
                rows.append(("Wrote", ", ".join(written)))
            elif self._writes_nothing:
                rows.append(("Wrote", "nothing; add -o FILE to keep the result"))
            if self._facts["phases"]:
                rows += summaries.usage(self._facts)
            width = max(len(name) for name, _ in rows) + 2
            for name, value in rows:
                _print(click.style(name.ljust(width), bold=True) + printable(value), self._stdout_is_taken)
        return status

    def _leave_evidence(self, ending: dict[str, Any]) -> None:
        job: Job | None = getattr(self, "job", None)
        if self._report:
            facts = {"command": sys.argv[1:], **ending, **self._facts, **(job.usage() if job else {})}
            with output_stream(self._report, self.force) as stream:
                stream.write(_as_json(facts).encode() + b"\n")
        if self._trace and job:
            trace.write(job, self._trace, self.force)
