"""From inputs to a simple graph: parse, number, partition, reduce. Each step deletes its input once it is used."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from streammst.ingestion import bitmap
from streammst.ingestion.dictionary import number_by_dictionary
from streammst.ingestion.entries import Entries, EntryCode, Reduction, partition_entries
from streammst.ingestion.numbering import Numbering
from streammst.ingestion.parts import Part, contents_of, grouped
from streammst.ingestion.small import is_one_block, simplify_block
from streammst.ingestion.staging import stage
from streammst.ingestion.storing import write_store
from streammst.ingestion.warnings import warn_of_oddities
from streammst.labels import LabelColumn
from streammst.readers.settings import Settings
from streammst.runtime.file import File
from streammst.runtime.runner import MAX_GROUPS, Call, Runner, Task
from streammst.runtime.sizes import GIB
from streammst.spill.runs import Run
from streammst.spill.scatter import Cells, counts_of, shares_of
from streammst.store.layout import Manifest
from streammst.weights import WeightCode

GROUP_BYTES = GIB  # about the most staged data whose sorting a kill can cost


class SimpleGraph(NamedTuple):
    """Each edge once, with no loops: all that an exact solve needs, for a fraction of a store's cost."""

    runs: list[Run]  # of edge records, roughly by their lower ends
    code: WeightCode
    labels: LabelColumn
    manifest: Manifest
    readings: list[dict[str, Any]]


def build_store(
    runner: Runner, sources: Sequence[object], settings: Settings, rule: str, file: File
) -> tuple[Manifest, list[dict[str, Any]]]:
    """Write the store into `file`. Returns its manifest, and what was understood of each input."""
    parts, readings = stage(runner, sources, settings, _width(runner))
    entries = _entries_of(runner, parts, rule, _skipped(readings), per_edge=2)
    manifest = write_store(runner, entries, file)
    warn_of_oddities(runner.job, manifest, entries.labels.column())
    return manifest, readings


def simplify(runner: Runner, sources: Sequence[object], settings: Settings, rule: str, maximum: bool) -> SimpleGraph:
    job, (parts, readings) = runner.job, stage(runner, sources, settings, _width(runner))
    if runner.is_local and is_one_block(job, contents_of(parts)):
        entries, code, runs, found = simplify_block(job, parts, rule, _skipped(readings), maximum)
    else:
        entries = _entries_of(runner, parts, rule, _skipped(readings), per_edge=1)
        code, shares = (
            WeightCode(entries.code.key.dtype, maximum),
            shares_of(entries.partitioned, min(runner.width, MAX_GROUPS)),
        )
        job.require_space(4 * code.width * entries.total, "the edges")
        results = runner.all(
            "reduce", _as_edges, [Call((entries, cells, code), entries.count_in(cells)) for cells in shares]
        )
        runs, found = [run for run, _ in results], sum((own for _, own in results), Reduction())
        entries.delete()
        entries.labels.file.keep(job.unnamed_file)
    graph = SimpleGraph(runs, code, entries.labels.column(), entries.manifest(found), readings)
    warn_of_oddities(job, graph.manifest, graph.labels)
    return graph


def _as_edges(task: Task, entries: Entries, cells: range, code: WeightCode) -> tuple[Run, Reduction]:
    found = Reduction()
    edges = (entries.code.edges(block, code) for block in entries.reduced(task.job, cells, found))
    return Run.shared(task, code.width, edges), found


def _width(runner: Runner) -> int:
    """A resumed ingest divides its work as before."""
    return runner.journal.once("width", lambda: min(runner.width, MAX_GROUPS))


def _skipped(readings: list[dict[str, Any]]) -> int:
    return sum(reading["lines_skipped"] for reading in readings)


def _entries_of(runner: Runner, parts: list[Part], rule: str, skipped: int, per_edge: int) -> Entries:
    job, journal, width = runner.job, runner.journal, _width(runner)
    contents = contents_of(parts)
    code = EntryCode.for_graph(contents, rule, per_edge)
    numbering = number(runner, parts, width)
    cells = journal.once("cells", lambda: Cells.over(job, numbering.labels.column().count, per_edge * contents.edges))

    staged = sum(part.file.size for part in numbering.parts)
    groups = grouped(numbering.parts, min(MAX_GROUPS // 2, width * -(-staged // (width * GROUP_BYTES)) or 1)) or [[]]
    calls = {i: Call((numbering, group, code, cells), contents_of(group).edges) for i, group in enumerate(groups)}
    left = sum(call.size for i, call in calls.items() if not runner.has_done(partition_entries, i))
    job.require_space(4 * per_edge * code.width * left - staged * (len(groups) > 1), "sorting the edges")
    partitioned = []
    for some, group in zip(runner.each("sort", partition_entries, calls), groups, strict=True):
        partitioned += some
        for part in group:
            part.file.delete()
    return Entries(
        partitioned, cells, code, rule, numbering.labels, int(counts_of(partitioned).sum()), contents.edges, skipped
    )


def number(runner: Runner, parts: list[Part], width: int = 1) -> Numbering:
    groups = grouped(parts, width)
    if runner.one("number", bitmap.suits, contents_of(parts)):
        return bitmap.number_by_bitmap(runner, groups)
    return number_by_dictionary(runner, groups)
