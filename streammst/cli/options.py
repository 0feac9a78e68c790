"""Groups of options. Each is defined once, so it means the same in every command."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import click

from streammst.cli.help import BLOOM, DASK, LIMITS, PICTURES, READING, REPORTING, SAMPLES, Option
from streammst.metrics import METRICS, MISSING_RULES

F = TypeVar("F", bound=Callable[..., Any])


def number(text: str) -> float:
    """An integer stays one, so that it compares exactly with 64-bit weights."""
    try:
        return int(text) if str(text).lstrip("+-").isdecimal() else float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None


def numbers(text: str) -> list[float]:
    return [number(word.strip()) for word in text.split(",")]


def count(text: str) -> int:
    """A whole number, also as 80_000_000, 8e7 or 80M."""
    power = {"k": "e3", "m": "e6", "g": "e9", "b": "e9"}.get(text[-1:].lower())
    value = number(text[:-1] + power if power else text)
    if not math.isfinite(value) or value != int(value):
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)


def group(*options: Callable[[F], F]) -> Callable[[F], F]:
    def apply(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def flag(name: str, text: str) -> Callable[[F], F]:
    return click.option(name, is_flag=True, help=text)


def output(text: str, **settings: Any) -> Callable[[F], F]:
    return click.option("-o", "--output", metavar="FILE", help=text, **settings)


_limit = partial(click.option, cls=Option, heading=LIMITS)
_reporting = partial(click.option, cls=Option, heading=REPORTING)
_reading = partial(click.option, cls=Option, heading=READING)
_samples = partial(click.option, cls=Option, heading=SAMPLES)
_picture = partial(click.option, cls=Option, heading=PICTURES)
_bloom = partial(click.option, cls=Option, heading=BLOOM)
_dask = partial(click.option, cls=Option, heading=DASK)

shared = group(
    click.option("-f", "--force", is_flag=True, help="Replace outputs that exist."),
    _limit("--memory", metavar="SIZE", help="Cap on peak resident memory, like 256M or 2G. [default: detected]"),
    _limit("--threads", type=int, metavar="N", help="Most threads to use. [default: detected]"),
    _limit("--scratch", metavar="DIR", help="Folder for temporary files. [default: SLURM_TMPDIR, TMPDIR]"),
    _reporting("--json", "as_json", is_flag=True, help="Print the result as one JSON object."),
    _reporting("--report", metavar="FILE", help="Write the JSON summary here, on failure too."),
    _reporting("--trace", metavar="FILE", help="Record memory over time, as .csv, .png, .svg or .pdf."),
    _reporting("-q", "--quiet", is_flag=True, help="Show no progress."),
)
reading = group(
    _reading("--format", metavar="F", help="Such as edges, csv, tsv, adjlist, mtx, graphml or parquet."),
    _reading(
        "--kind",
        type=click.Choice(["edges", "matrix", "adjacency", "points"]),
        metavar="K",
        help="edges, matrix, adjacency or points.",
    ),
    click.option(
        "--metric",
        type=click.Choice(list(METRICS)),
        metavar="M",
        help=f"For points: {', '.join(METRICS)}. Distances on the globe are in km.",
    ),
    _reading("--columns", metavar="C,C", help="The points' coordinates: names, numbers, or stretches like 2-40."),
    _reading("--label", metavar="C", help="Column of the points' or the rows' names, or 'none'."),
    _reading("--source", metavar="C", help="Column of one end: a name, or a number from 1. A,B is id B within A."),
    _reading("--target", metavar="C", help="Column of the other end, or its two columns."),
    _reading("--weight", metavar="C", help="Column of the weight, or 'none' to weigh each edge 1."),
    _reading("--header/--no-header", default=None, help="Whether a line names the columns."),
    _reading("--delimiter", metavar="D", help="tab, space, or one punctuation mark."),
    _reading("--decimal", metavar="MARK", help="The decimal mark, '.' or ','."),
    _reading("--encoding", metavar="NAME", help="Text encoding, like cp1251. [default: UTF-8 or as marked]"),
    _reading("--group", metavar="PATH", help="The matrix or array to read from an HDF5 or .npz file."),
    _reading("--sheet", metavar="S", help="The sheet of an .xlsx workbook: a name, or a number from 1."),
    _samples(
        "--missing",
        type=click.Choice(MISSING_RULES),
        metavar="RULE",
        help="ignore a missing call, scale the distance to all loci, or let it differ. [default: ignore]",
    ),
    _samples("--min-call-rate", type=float, metavar="R", help="Set aside samples called at a smaller share of loci."),
    _samples("--min-locus-rate", type=float, metavar="R", help="First drop loci called in a smaller share of samples."),
    click.option("--vertex-list", metavar="FILE", help="Add these vertices, even if they have no edge."),
    click.option(
        "--duplicates",
        type=click.Choice(["min", "max", "sum"]),
        metavar="RULE",
        help="What stays of parallel edges: min, max or sum. [default: min, or max with --maximum]",
    ),
    click.option(
        "--on-bad-line",
        type=click.Choice(["error", "skip"]),
        default="error",
        metavar="ACTION",
        help="error, or skip to drop and count the line. [default: error]",
    ),
)
method = group(
    click.option(
        "--method",
        type=click.Choice(["auto", "bloom", "prim", "kruskal"]),
        default="auto",
        metavar="M",
        help="auto, kruskal or prim, which are exact, or bloom. [default: auto, the fastest that fits]",
    ),
    _bloom("--error-rate", type=float, metavar="E", help="The filter's error rate. [default: 0.01]"),
    _bloom("--bits", type=count, metavar="M", help="The filter's size in bits."),
    _bloom("--hashes", type=int, metavar="K", help="The number of hashes."),
    _bloom("--expected-vertices", type=count, metavar="N", help="Size the filter from this guess."),
    _bloom("--adaptive", is_flag=True, help="Grow the filter as vertices come."),
    _bloom("--max-error-rate", type=float, metavar="E", help="Stop if the error rate passes this."),
    _bloom("--seed", type=int, metavar="S", help="The hash seed. [default: 0]"),
    _bloom("--repair", is_flag=True, help="Make the result exact afterwards."),
)
clustering = group(
    click.option("--threshold", type=number, metavar="T", help="Cut the edges heavier than this."),
    click.option("--thresholds", type=numbers, metavar="T,T", help="Cut at each, for a column each."),
    click.option("--clusters", type=count, metavar="K", help="Cut enough edges to leave this many clusters."),
    click.option("--min-cluster-size", type=count, metavar="N", help="Find HDBSCAN's clusters of at least this size."),
    click.option(
        "--min-samples", type=count, metavar="K", help="HDBSCAN's neighbours, with the point itself. [default: N]"
    ),
    click.option(
        "--cluster-selection-method",
        "--selection",
        "cluster_selection_method",
        type=click.Choice(["eom", "leaf"]),
        help="How HDBSCAN selects. [default: eom]",
    ),
    click.option(
        "--cluster-selection-epsilon", type=number, metavar="E", help="HDBSCAN does not part clusters closer than this."
    ),
    flag("--allow-single-cluster", "HDBSCAN may select the whole graph."),
    click.option("--max-cluster-size", type=count, metavar="N", help="Split larger clusters at their widest links."),
    click.option("--summary", metavar="FILE", help="Write a row for each cluster: size, representative, links."),
    click.option("--changes", metavar="FILE", help="With --state, write the clusters that changed."),
)
dask = group(
    _dask("--scheduler", metavar="ADDRESS", help="Run on this cluster; --memory caps each process."),
    _dask("--workers", type=click.IntRange(1), metavar="N", help="Run on a new local cluster."),
)
plot = group(
    _picture("--plot", metavar="FILE", help="Write a page to explore, as .html, or a picture: .png, .svg or .pdf."),
    _picture("--metadata", metavar="FILE", help="A table with a row for each vertex, to colour by."),
    _picture("--metadata-label", metavar="C", help="Its column of the vertices' labels. [default: detected]"),
    _picture("--color-by", metavar="C", help="Its column to colour by, or 'cluster'."),
)
maximum = flag("--maximum", "The maximum spanning forest, not the minimum.")
protect = flag("--protect-formulas", "Put ' before labels that a spreadsheet would run.")
resume = flag("--resume", "Go on from an interrupted run, and keep this one's work if it is interrupted.")
state = group(
    click.option("--state", metavar="FILE", help="Add the input to what this file holds, and answer for all of it."),
    click.option("--remove", metavar="FILE", help="Drop the samples that this file names from the state."),
)
keep_columns = click.option("--keep-columns", metavar="C,C", help="Carry these columns of an edge table into the tree.")
