"""Ingest, step by step: parse, number, sort, write. Each step's input is deleted once it is used."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from streammst.ingestion import bitmap
from streammst.ingestion.dictionary import number_by_dictionary
from streammst.ingestion.entries import EntryCode, sort_entries, write_store
from streammst.ingestion.numbering import Numbering
from streammst.ingestion.parts import Part, contents_of, grouped
from streammst.ingestion.staging import stage
from streammst.ingestion.warnings import warn_of_oddities
from streammst.readers.settings import Settings
from streammst.runtime.file import File
from streammst.runtime.runner import MAX_GROUPS, Call, Runner
from streammst.runtime.sizes import GIB
from streammst.spill.merging import merge_in_ranges
from streammst.store.layout import Manifest

_WRITER_MERGES = 2  # with no more workers than this, merging apart from writing costs more than it saves
GROUP_BYTES = GIB  # about the most staged data whose sorting a kill can cost


def build_store(
    runner: Runner, sources: Sequence[object], settings: Settings, rule: str, file: File
) -> tuple[Manifest, list[dict[str, Any]]]:
    """Write the store into `file`. Returns its manifest, and what was understood of each input."""
    job, journal = runner.job, runner.journal
    if "width" not in journal.results:  # a resumed ingest must divide its work as before
        journal.record("width", min(runner.width, MAX_GROUPS))
    width = journal.results["width"]

    parts, readings = stage(runner, sources, settings, width)
    contents = contents_of(parts)
    code = EntryCode.for_graph(contents, rule)
    numbering = number(runner, parts, width)

    staged = sum(part.file.size for part in numbering.parts)
    groups = grouped(numbering.parts, min(MAX_GROUPS, width * -(-staged // (width * GROUP_BYTES)) or 1))
    calls = {i: Call((numbering, group, code), contents_of(group).edges) for i, group in enumerate(groups)}
    left = sum(call.size for i, call in calls.items() if not runner.has_done(sort_entries, i))
    job.require_space(8 * code.width * left - staged * (len(groups) > 1), "sorting the edges")
    runs = []
    for sorted_runs, group in zip(runner.each("sort", sort_entries, calls), groups, strict=True):
        runs += sorted_runs
        for part in group:
            part.file.delete()

    ranges = [runs]
    if width > _WRITER_MERGES and len(runs) > 1:
        ranges = [[run] for run in merge_in_ranges(runner, "merge", runs, width)]
        for run in runs:
            run.file.delete()

    entries, labels = sum(run.length for run in runs), numbering.labels.column()
    size = entries * (4 + code.key.dtype.itemsize) + 16 * labels.count + labels.nbytes
    job.require_space(size // 2, "the store, at the least,", file.path if file.path.is_dir() else file.path.parent)
    skipped = sum(reading["lines_skipped"] for reading in readings)
    call = Call((file, numbering, ranges, code, rule, contents.edges, skipped), entries // 2)
    with job.phase("write", call.size):
        (manifest,) = runner.execute(write_store, [call])
    warn_of_oddities(job, manifest, labels)
    return manifest, readings


def number(runner: Runner, parts: list[Part], width: int = 1) -> Numbering:
    groups = grouped(parts, width)
    if runner.one("number", bitmap.suits, contents_of(parts)):
        return bitmap.number_by_bitmap(runner, groups)
    return number_by_dictionary(runner, groups)
