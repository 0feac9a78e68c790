"""Progress: a bar on a terminal or in a notebook, an occasional line on standard error elsewhere, or a callback."""

from __future__ import annotations

import importlib
import math
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, TypeAlias

from streammst.errors import StreamMSTWarning, printable
from streammst.runtime.sizes import format_size

Callback: TypeAlias = Callable[[str, int, int | None], object]  # given the phase, the work done, and its total

LINE_SECONDS = 10.0
_BAR_DELAY = 0.3
_BAR_SECONDS = 0.1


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
        for scale, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
            if count >= scale:
                return f"{count / scale:.1f}{suffix} {self.unit}"
        return f"{count:.1f} {self.unit}"

    def status(self) -> str:
        seconds = max(time.monotonic() - self.began, 1e-6)
        rate = self.done / seconds
        if not rate:  # as on Dask, until a task ends
            return f"{timedelta(seconds=round(seconds))} so far"
        if not self.total:
            return f"{self._amount(self.done)}, {self._amount(rate)}/s"
        left = timedelta(seconds=round(max(0, self.total - self.done) / rate))
        return f"{min(1, self.done / self.total):.0%}, {self._amount(rate)}/s, {left} left"


class Observer:
    """Hears of progress and warnings. This one shows no progress, and warns as Python does."""

    def begin(self, phase: str, total: int | None, unit: str) -> None:
        pass

    def advance(self, amount: int) -> None:
        pass

    def end(self) -> None:
        pass

    def note(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        warnings.warn(message, StreamMSTWarning, stacklevel=3)


class _Tracker(Observer):
    """Keeps the open phases, and shows the innermost when that is due: first after `delay` seconds."""

    def __init__(self, delay: float) -> None:
        self._phases: list[_Phase] = []
        self._due = time.monotonic() + delay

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
        """Show the phase, and return the seconds to wait before showing it again."""
        return math.inf


class _Callback(_Tracker):
    def __init__(self, callback: Callback) -> None:
        super().__init__(0)
        self._callback = callback

    def begin(self, phase: str, total: int | None, unit: str) -> None:
        super().begin(phase, total, unit)
        self._show(self._phases[-1])

    def end(self) -> None:
        if sys.exception() is None:
            self._phases[-1].done = self._phases[-1].total or self._phases[-1].done
            self._show(self._phases[-1])
        super().end()

    def _show(self, phase: _Phase) -> float:
        self._callback(phase.name, min(phase.done, phase.total or phase.done), phase.total)
        return _BAR_SECONDS


class _Cell(_Tracker):
    """A bar in a notebook, which needs no widgets."""

    def __init__(self) -> None:
        super().__init__(_BAR_DELAY)
        self._handle: Any = None

    def _show(self, phase: _Phase) -> float:
        value = f' value="{phase.done}" max="{phase.total}"' if phase.total else ""
        text = f"{phase.name}: {phase.status()}"
        bundle = {"text/html": f"<progress{value}></progress> {text}", "text/plain": text}
        if self._handle is None:
            self._handle = importlib.import_module("IPython.display").display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)
        return 3 * _BAR_SECONDS

    def end(self) -> None:
        super().end()
        if self._handle is not None and not self._phases:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


class _Lines(_Tracker):
    """Prints a line now and then on standard error. For a command, it also prints warnings."""

    def __init__(self, is_command: bool, is_quiet: bool = False) -> None:
        delay = LINE_SECONDS if is_command else 0  # a caller of the library who asks for progress gets it at once
        super().__init__(math.inf if is_quiet else delay)
        self._is_command = is_command
        self._is_quiet = is_quiet

    def warn(self, message: str) -> None:
        if self._is_command:
            self._say(f"warning: {message}")
        else:
            super().warn(message)

    def note(self, message: str) -> None:
        if not self._is_quiet:
            self._say(message)

    def _say(self, message: str) -> None:
        with suppress(OSError):  # the job goes on if nobody is listening
            print(f"streammst: {printable(message)}", file=sys.stderr, flush=True)

    def _show(self, phase: _Phase) -> float:
        self._say(f"{phase.name}: {phase.status()}")
        return LINE_SECONDS


class _Bar(_Lines):
    """Draws a bar on a terminal, and takes it away for each message."""

    def __init__(self, is_command: bool) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        super().__init__(is_command)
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


def command_observer(quiet: bool, allow_bar: bool) -> Observer:
    """Return the observer for a command: a bar on a terminal, and else lines."""
    if allow_bar and not quiet and sys.stderr.isatty():
        return _Bar(is_command=True)
    return _Lines(is_command=True, is_quiet=quiet)


def library_observer(progress: bool | Callback | None) -> Observer:
    """Return the observer that a function's `progress` argument asks for."""
    if callable(progress):
        return _Callback(progress)
    if not progress:
        return Observer()
    if _is_in_notebook():
        return _Cell()
    return _Bar(is_command=False) if sys.stderr.isatty() else _Lines(is_command=False)


def _is_in_notebook() -> bool:
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return get_shell is not None and hasattr(get_shell(), "kernel")
