"""`--trace`: resident memory over time, as a table or as a picture against the cap."""

import sys
from itertools import groupby
from pathlib import PurePath
from typing import BinaryIO

from streammst.errors import UsageError
from streammst.runtime.job import Job, Library
from streammst.runtime.publish import output_stream
from streammst.runtime.sizes import MIB

_PICTURES = (".png", ".svg", ".pdf")


def library_for(path: str) -> Library | None:
    """What writing this file needs. It is loaded first, so that it is inside the cap, and a lack of it is known."""
    suffix = PurePath(path).suffix.lower()
    if suffix not in (".csv", "", *_PICTURES):
        raise UsageError(f"--trace {path} must end in .csv, {', '.join(_PICTURES)}")
    return Library("matplotlib.figure", "--trace as a picture", 24 * MIB) if suffix in _PICTURES else None


def write(job: Job, path: str, force: bool) -> None:
    suffix = PurePath(path).suffix.lower()
    if suffix in (".csv", ""):
        with output_stream(path, force) as stream:
            stream.write(b"seconds,rss_bytes,cap_bytes,phase\n")
            for seconds, rss, phase in job.monitor.trace:
                stream.write(f"{seconds:.3f},{rss},{job.budget.limit},{phase}\n".encode())
    elif suffix in _PICTURES and "matplotlib.figure" in sys.modules:
        with output_stream(path, force) as stream:
            _draw(job, stream, suffix[1:])


def _draw(job: Job, stream: BinaryIO, kind: str) -> None:
    from matplotlib.figure import Figure

    samples, cap = job.monitor.trace, job.budget.limit / MIB
    figure = Figure((8, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([sample.seconds for sample in samples], [sample.rss_bytes / MIB for sample in samples], color="C0")
    axes.axhline(cap, color="C3", linestyle="--")
    axes.annotate(f"cap, {cap:,.0f} MiB", (0.01, cap), xycoords=("axes fraction", "data"), va="bottom", color="C3")
    for phase, group in groupby(samples, lambda sample: sample.phase):
        first, *rest = group
        if phase and rest and rest[-1].seconds - first.seconds > samples[-1].seconds / 40:
            axes.axvline(first.seconds, color="0.85", zorder=0)
            axes.text(first.seconds, 0.02 * cap, f" {phase}", rotation=90, va="bottom", color="0.4")
    axes.set(
        xlabel="seconds",
        ylabel="resident memory, MiB",
        xlim=(0, None),
        ylim=(0, 1.12 * max(cap, job.monitor.peak / MIB)),
    )
    figure.savefig(stream, format=kind)
