"""The first step: each input is parsed once, into parts. Large plain files are taken in pieces."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from streammst.edges import Block, EdgeBlock, VertexBlock
from streammst.ingestion.parts import Contents, Part, append_block
from streammst.readers.base import Piece, Reader, ReadStats, SplitInsideRecord
from streammst.readers.detect import Opened, open_reader
from streammst.readers.meaning.reading import Reading
from streammst.readers.settings import Settings
from streammst.readers.sources import Member
from streammst.readers.vertices import VertexList
from streammst.runtime.inputs import is_path, regular_size
from streammst.runtime.runner import Call, Runner, Task
from streammst.runtime.sizes import MIB

PIECE_BYTES = 256 * MIB
MIN_PIECE_BYTES = 4 * MIB


class Staged(NamedTuple):
    """The outcome of one task. `reading` is set once the whole input has been judged."""

    part: Part
    stats: ReadStats
    reading: dict[str, Any] | None = None
    warnings: Sequence[str] = ()


def stage(
    runner: Runner, sources: Sequence[object], settings: Settings, width: int = 1, edges_only: bool = False
) -> tuple[list[Part], list[dict[str, Any]]]:
    """Returns the parts, and what was understood of each input. `edges_only` leaves out declared vertices."""
    sizes = [regular_size(source) for source in sources]
    piece_bytes = PIECE_BYTES
    if width > 1:
        piece_bytes = min(PIECE_BYTES, max(MIN_PIECE_BYTES, sum(size or 0 for size in sizes) // (4 * width) + 1))
    counts = [max(1, -(-(size or 0) // piece_bytes)) for size in sizes]
    counts = [
        1 if isinstance(source, Member | VertexList) else count for source, count in zip(sources, counts, strict=True)
    ]
    are_files = all(is_path(s) or (isinstance(s, Opened) and not s.reads_objects) for s in sources)
    unit = "bytes" if are_files else "edges"
    if (parts := sum(not isinstance(source, VertexList) for source in sources)) > 1:
        settings = _with_reference(runner, sources[:parts], sizes[:parts], replace(settings, is_part=True))

    def call(i: int, last_argument: Piece | ReadStats, size: int = 0) -> Call:
        is_shared = sizes[i] is not None or hasattr(sources[i], "__dask_graph__")
        return Call((sources[i], settings, edges_only, last_argument), size, is_local=not is_shared)

    outcomes: list[list[Staged]] = []
    while not outcomes:
        calls = {
            (edges_only, i, piece): call(i, piece, (sizes[i] or 0) // count)
            for i, count in enumerate(counts)
            for piece in (Piece(number, count) for number in range(count))
        }
        outcomes = [[] for _ in sources]
        with closing(runner.each("parse", _stage_piece, calls, unit)) as results:
            for staged, (_, i, _) in zip(results, calls, strict=True):
                if staged is None:  # a quoted field spans two pieces
                    counts[i], outcomes = 1, []
                    break
                outcomes[i].append(staged)
        if not sources:
            break

    unjudged = {i: call(i, _sum(pieces)) for i, pieces in enumerate(outcomes) if pieces[0].reading is None}
    if unjudged:
        for staged, i in zip(runner.each("parse", _stage_conclusion, unjudged), unjudged, strict=True):
            outcomes[i].append(staged)
    staged_all = [staged for pieces in outcomes for staged in pieces]
    for warning in (warning for staged in staged_all for warning in staged.warnings):
        runner.job.warn(warning)
    return [staged.part for staged in staged_all], [staged.reading for staged in staged_all if staged.reading]


def _with_reference(runner: Runner, sources: Sequence[object], sizes: list[int | None], settings: Settings) -> Settings:
    """One part decides for all: the first if it has a header, or else the largest, which has the most to tell."""
    found = None
    for i in dict.fromkeys([0, max(range(len(sizes)), key=lambda i: sizes[i] or 0)]):
        if sizes[i] is not None or hasattr(sources[i], "__dask_graph__"):
            (reading,) = runner.execute(_reading_of, [Call((sources[i], settings))])
            if (found := reading or found) and any(found.headers):
                break
    for warning in found.warnings if found else ():
        runner.job.warn(f"{found and found.owner}: {warning}")
    return replace(settings, reference=found)


def _reading_of(task: Task, source: object, settings: Settings) -> Reading | None:
    with closing(open_reader(task.job, source, settings)) as reader:
        return reader.reading if reader.table and reader.table.rows_seen else None


def _sum(pieces: list[Staged]) -> ReadStats:
    stats = ReadStats()
    for staged in pieces:
        stats.add(staged.stats)
    return stats


def _stage_piece(task: Task, source: object, settings: Settings, edges_only: bool, piece: Piece) -> Staged | None:
    with closing(open_reader(task.job, source, settings)) as reader:
        return _staged(task, reader, edges_only, piece)


def _staged(task: Task, reader: Reader, edges_only: bool, piece: Piece) -> Staged | None:
    reader.require_edges()
    part, stats = Part(task.new_file(), Contents()), ReadStats()
    if not reader.splittable:
        if piece.number:
            return Staged(_finished(part), stats)
        piece = Piece()
    try:
        part = _extended(task, part, reader, reader.blocks(stats, piece), edges_only)
    except SplitInsideRecord:
        part.file.delete()
        return None
    return _concluded(task, part, reader, stats, edges_only) if piece.total == 1 else Staged(_finished(part), stats)


def _stage_conclusion(task: Task, source: object, settings: Settings, edges_only: bool, stats: ReadStats) -> Staged:
    with closing(open_reader(task.job, source, settings)) as reader:
        return _concluded(task, Part(task.new_file(), Contents()), reader, stats, edges_only)


def _concluded(task: Task, part: Part, reader: Reader, stats: ReadStats, edges_only: bool) -> Staged:
    part = _extended(task, part, reader, reader.conclude(stats), edges_only)
    if reader.settings.lists_vertices:
        described = {"name": reader.name, "format": "vertices", "kind": "vertices", "columns": {}, "reasons": {}}
        return Staged(_finished(part), stats, described | {"edges_read": 0, "lines_skipped": 0}, reader.warnings)
    if not (stats.edges or edges_only or reader.reads_objects or reader.settings.is_part):
        reader.warn("it holds no edges")
    reading = reader.description() | {"edges_read": stats.edges, "lines_skipped": stats.skipped}
    return Staged(_finished(part), stats, reading, reader.warnings)


def _extended(task: Task, part: Part, reader: Reader, blocks: Iterable[Block], edges_only: bool) -> Part:
    def write(block: Block) -> Contents:
        task.job.check()
        return append_block(part.file, block, reader.name)

    if reader.settings.lists_vertices:
        blocks = (VertexBlock(block[0]) for block in blocks)
    wanted = (block for block in blocks if len(block[0]) and (isinstance(block, EdgeBlock) or not edges_only))
    written = map(write, wanted) if reader.reads_objects else task.job.map(write, wanted)
    return Part(part.file, sum(written, part.contents))


def _finished(part: Part) -> Part:
    part.file.finish()
    return part
