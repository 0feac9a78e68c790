"""Progress on standard error: a bar on a terminal, and an occasional plain line elsewhere."""

from __future__ import annotations

import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta

import click

from streammst.errors import printable
from streammst.runtime.job import Observer
from streammst.runtime.sizes import format_size

LINE_SECONDS = 10.0
_BAR_DELAY, _BAR_SECONDS = 0.3, 0.1


@dataclass
class _Phase:
    name: str
    total: int | None
    unit: str
    done: int = 0
    began: float = field(default_factory=time.monotonic)

    def _amount(self, count: float) -> str:
        if self.unit == "bytes":
            return format_size(count)
        scale, suffix = (
            (1, "") if count < 1e3 else (1e9, "G") if count >= 1e9 else (1e6, "M") if count >= 1e6 else (1e3, "k")
        )
        return f"{count / scale:.1f}{suffix} {self.unit}"

    def status(self) -> str:
        seconds = max(time.monotonic() - self.began, 1e-6)
        if not (rate := self.done / seconds):  # as on Dask, until a task ends
            return f"{timedelta(seconds=round(seconds))} so far"
        if not self.total:
            return f"{self._amount(self.done)}, {self._amount(rate)}/s"
        left = timedelta(seconds=round(max(0, self.total - self.done) / rate))
        return f"{min(1, self.done / self.total):.0%}, {self._amount(rate)}/s, {left} left"


class _Quiet(Observer):
    def warn(self, message: str) -> None:
        self._say(f"warning: {message}")

    def _say(self, message: str) -> None:
        with suppress(OSError):  # the job goes on if nobody is listening
            click.echo(f"streammst: {printable(message)}", err=True)


class _Lines(_Quiet):
    def __init__(self) -> None:
        self._phases: list[_Phase] = []
        self._due = time.monotonic() + LINE_SECONDS

    def note(self, message: str) -> None:
        self._say(message)

    def begin(self, phase: str, total: int | None, unit: str) -> None:
        self._phases.append(_Phase(phase, total, unit))

    def end(self) -> None:
        self._phases.pop()

    def advance(self, amount: int) -> None:
        if self._phases:
            self._phases[-1].done += amount
            if time.monotonic() >= self._due:
                self._due = time.monotonic() + self._show(self._phases[-1])

    def _show(self, phase: _Phase) -> float:
        """Returns the seconds until the next time."""
        self._say(f"{phase.name}: {phase.status()}")
        return LINE_SECONDS


class _Bar(_Lines):
    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        super().__init__()
        self._due = time.monotonic() + _BAR_DELAY
        self._bar = Progress(
            TextColumn("{task.description:<8}", markup=False),
            BarColumn(24),
            TextColumn("{task.fields[status]}", markup=False),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", status="")

    def _show(self, phase: _Phase) -> float:
        self._bar.tasks[0].total = phase.total
        self._bar.update(self._task, description=phase.name, completed=phase.done, status=phase.status())
        self._bar.start()
        self._bar.refresh()
        return _BAR_SECONDS

    def _hide(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def end(self) -> None:
        super().end()
        self._hide()

    def _say(self, message: str) -> None:
        self._hide()
        super()._say(message)


def observer_for(quiet: bool, allow_bar: bool) -> Observer:
    return _Quiet() if quiet else _Bar() if allow_bar and sys.stderr.isatty() else _Lines()
