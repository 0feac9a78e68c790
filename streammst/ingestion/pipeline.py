"""From inputs to a simple graph: parse, number, partition, reduce. Each step deletes its input once it is used."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from streammst.edges import Block
from streammst.ingestion import bitmap
from streammst.ingestion.dictionary import number_by_dictionary
from streammst.ingestion.entries import Entries, EntryCode, Reduction, Simplifier, partition_entries
from streammst.ingestion.numbering import Numbering
from streammst.ingestion.parts import Part, contents_of, grouped
from streammst.ingestion.scoped import with_final_labels
from streammst.ingestion.small import is_one_block, simplify_block
from streammst.ingestion.staging import stage, stage_blocks, stage_labels
from streammst.ingestion.storing import write_store
from streammst.ingestion.warnings import warn_of_oddities
from streammst.labels import LabelColumn
from streammst.readers.description import InputDescription
from streammst.readers.settings import Settings
from streammst.runtime.file import File
from streammst.runtime.journal import SavedWorkTooLarge
from streammst.runtime.runner import MAX_GROUPS, Call, Runner, Task
from streammst.runtime.sizes import GIB
from streammst.spill.runs import Run
from streammst.spill.scatter import Cells, shares_of
from streammst.store.layout import ForestMark, Manifest
from streammst.weights import WeightCode

if TYPE_CHECKING:
    from streammst.ingestion.rows import RowLog

GROUP_BYTES = GIB  # about the most staged data whose sorting a kill can cost
_MOST_OF_THE_BUDGET = 0.8  # that a numbering from an earlier run may take, beside the sort


class EdgeInputs(NamedTuple):
    """Files or objects that list edges, and how to read them."""

    sources: Sequence[object]
    settings: Settings
    vertices: LabelColumn | None = None  # that belong to the graph even if they have no edge
    earlier: Iterable[Block] | None = None  # edges and vertices that belong to it too, and are no input of the user's


@dataclass(frozen=True)
class IngestReport:
    manifest: Manifest
    inputs: list[InputDescription]
    rows: Sequence[RowLog] = ()  # if columns are kept, until the forest has taken its own


class SimpleGraph(NamedTuple):
    """Each edge once, with no loops: all that an exact solve needs, for a fraction of a store's cost."""

    runs: list[Run]  # of edge records, roughly by their lower ends
    code: WeightCode
    labels: LabelColumn
    edges: int


def build_store(
    runner: Runner, edges: EdgeInputs, rule: str, file: File, mark: ForestMark | None = None
) -> IngestReport:
    """Write the store into `file`, reducing parallel edges by `rule`. A `mark` says that the graph is a forest."""
    parts, descriptions, rows = _staged(runner, edges)
    entries = _entries_of(runner, parts, rule, _skipped(descriptions), per_edge=2)
    manifest = write_store(runner, entries, file, mark)
    warn_of_oddities(runner.job, manifest, entries.labels.column())
    return IngestReport(manifest, descriptions, rows)


def simplify(runner: Runner, edges: EdgeInputs, rule: str, maximum: bool) -> tuple[SimpleGraph, IngestReport]:
    """Read the inputs into a simple graph, reducing parallel edges by `rule`."""
    job = runner.job
    parts, descriptions, rows = _staged(runner, edges)
    skipped = _skipped(descriptions)
    are_parts_whole = not runner.has_done(bitmap.suits, "number")  # else a run with a smaller cap has used them up
    if runner.is_local and are_parts_whole and is_one_block(job, contents_of(parts)):
        runs, code, labels, manifest = simplify_block(job, parts, rule, skipped, maximum)
    else:
        runs, code, labels, manifest = _simplify_in_tasks(runner, parts, rule, skipped, maximum)
    warn_of_oddities(job, manifest, labels)
    return SimpleGraph(runs, code, labels, manifest.edges), IngestReport(manifest, descriptions, rows)


def _staged(runner: Runner, edges: EdgeInputs) -> tuple[list[Part], list[InputDescription], list[RowLog]]:
    parts, descriptions = stage(runner, edges.sources, edges.settings, _width(runner))
    if edges.vertices:
        parts.append(runner.journal.once("vertices", partial(stage_labels, runner.task, edges.vertices)))
    if edges.earlier:
        parts.append(runner.journal.once("earlier", partial(stage_blocks, runner.task, edges.earlier, "the state")))
    final = with_final_labels(runner, parts, _width(runner))
    rows = [replace(part.rows, has_joined_ids=final is not parts) for part in parts if part.rows]
    return final, descriptions, rows


def _simplify_in_tasks(
    runner: Runner, parts: list[Part], rule: str, skipped: int, maximum: bool
) -> tuple[list[Run], WeightCode, LabelColumn, Manifest]:
    """Do what `simplify_block` does, for a graph of any size."""
    job = runner.job
    entries = _entries_of(runner, parts, rule, skipped, per_edge=1)
    code = WeightCode(entries.code.key.dtype, maximum)
    job.require_space(4 * code.width * entries.total, "the edges")
    shares = shares_of(entries.partitioned, _width(runner))
    calls = [Call((entries, cells, code), entries.count_in(cells)) for cells in shares]
    results = runner.all("reduce", _as_edges, calls)
    runs = [run for run, _ in results]
    reduction = sum((own for _, own in results), Reduction())
    entries.delete()
    entries.labels.keep(job.unnamed_file)
    return runs, code, entries.labels.column(), entries.simplifier.manifest(entries.total, reduction)


def _as_edges(task: Task, entries: Entries, cells: range, code: WeightCode) -> tuple[Run, Reduction]:
    """Reduce the entries of `cells`, and return them as a run of edge records."""
    file = task.new_file()
    reduction = entries.write_edges(task, cells, code, file)
    return Run.whole(file.finish(), code.width), reduction


def _width(runner: Runner) -> int:
    """Return how many tasks to divide a step into."""
    return min(runner.width, MAX_GROUPS)


def _skipped(descriptions: list[InputDescription]) -> int:
    return sum(description["lines_skipped"] for description in descriptions)


def _entries_of(runner: Runner, parts: list[Part], rule: str, skipped: int, per_edge: int) -> Entries:
    return runner.journal.once("entries", partial(_partitioned, runner, parts, rule, skipped, per_edge))


def _partitioned(runner: Runner, parts: list[Part], rule: str, skipped: int, per_edge: int) -> Entries:
    """Number the vertices, and partition the edges into cells as entries. The parts are deleted on the way."""
    job = runner.job
    width = _width(runner)
    contents = contents_of(parts)
    code = EntryCode.for_graph(contents, rule, per_edge)
    numbering = number(runner, parts, width)
    vertices = numbering.labels.column().count
    runner.check_counts(vertices, contents.edges)
    cells = runner.journal.once("cells", lambda: Cells.over(job, vertices, per_edge * contents.edges))

    staged = sum(part.file.size for part in numbering.parts)
    rounds = math.ceil(staged / (width * GROUP_BYTES))
    group_count = min(MAX_GROUPS // 2, max(1, width * rounds))
    groups = grouped(numbering.parts, group_count) or [[]]
    calls = {i: Call((numbering, group, code, cells), contents_of(group).edges) for i, group in enumerate(groups)}
    left = sum(call.size for i, call in calls.items() if not runner.has_done(partition_entries, i))
    freed = staged if len(groups) > 1 else 0  # a group's parts are deleted as soon as it is partitioned
    job.require_space(4 * per_edge * code.width * left - freed, "sorting the edges")
    partitioned = []
    for some, group in zip(runner.each("sort", partition_entries, calls), groups, strict=True):
        partitioned += some
        for part in group:
            part.file.delete()
    return Entries(partitioned, cells, Simplifier(code, rule, numbering.labels, contents.edges, skipped))


def number(runner: Runner, parts: list[Part], width: int = 1) -> Numbering:
    """Number the vertices in label order: by a bitmap if the labels are close integers, and else by hashing."""
    contents = contents_of(parts)
    is_resumed = runner.has_done(bitmap.suits, "number")

    def check_room(size: int) -> None:
        if is_resumed and size > _MOST_OF_THE_BUDGET * runner.job.budget.free:
            raise SavedWorkTooLarge

    if runner.one("number", bitmap.suits, contents):
        check_room(bitmap.bytes_for(contents))
        return bitmap.number_by_bitmap(runner, grouped(parts, width))
    numbering = number_by_dictionary(runner, parts, width)
    check_room(4 * numbering.longest_epoch)
    return numbering
