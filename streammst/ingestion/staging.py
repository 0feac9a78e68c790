"""The first step: each input is parsed once, into parts. Large plain files are taken in pieces."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import NamedTuple

from streammst.edges import Block, EdgeBlock, VertexBlock
from streammst.ingestion.parts import Contents, Part, append_block
from streammst.labels import LabelColumn
from streammst.readers.base import Piece, Reader, ReadStats, SplitInsideRecord
from streammst.readers.description import InputDescription
from streammst.readers.detect import Opened, is_fetched_in_pieces, open_reader
from streammst.readers.settings import Settings
from streammst.readers.sources import Member
from streammst.runtime.inputs import is_path, regular_size
from streammst.runtime.job import Job
from streammst.runtime.remote.url import url_of
from streammst.runtime.runner import Call, Runner, Task
from streammst.runtime.sizes import MIB

PIECE_BYTES = 256 * MIB
MIN_PIECE_BYTES = 4 * MIB


class Staged(NamedTuple):
    """The outcome of one task. `description` is set once the whole input has been judged."""

    part: Part
    stats: ReadStats
    description: InputDescription | None = None
    warnings: Sequence[str] = ()


def stage(
    runner: Runner, inputs: Sequence[object], settings: Settings, width: int = 1, edges_only: bool = False
) -> tuple[list[Part], list[InputDescription]]:
    """Returns the parts, and what was understood of each input. `edges_only` leaves out declared vertices."""
    sources = [given.source if isinstance(given, Opened) else given for given in inputs]
    sizes = [regular_size(source) for source in sources]
    counts = _piece_counts(runner.job, sources, sizes, width)
    unit = "bytes" if all(is_path(source) for source in sources) else "edges"

    def call(i: int, last_argument: Piece | ReadStats, size: int = 0) -> Call:
        given = inputs[i]
        is_shared = sizes[i] is not None or hasattr(sources[i], "__dask_graph__")
        if is_shared and not runner.is_local and isinstance(given, Opened):  # a worker makes a reader of its own
            given.close()
            given = given.source
        return Call((given, settings, edges_only, last_argument), size, is_local=not is_shared)

    def parse_all() -> list[list[Staged]] | None:
        """Returns None if a quoted field spanned two pieces, and has that input taken whole the next time."""
        calls = {
            (edges_only, i, piece): call(i, piece, (sizes[i] or 0) // count)
            for i, count in enumerate(counts)
            for piece in (Piece(number, count) for number in range(count))
        }
        outcomes: list[list[Staged]] = [[] for _ in sources]
        with closing(runner.each("parse", _stage_piece, calls, unit)) as results:
            for staged, (_, i, _) in zip(results, calls, strict=True):
                if staged is None:
                    counts[i] = 1
                    return None
                outcomes[i].append(staged)
        return outcomes

    while (outcomes := parse_all()) is None:
        pass
    unjudged = {i: call(i, _sum(pieces)) for i, pieces in enumerate(outcomes) if pieces[0].description is None}
    if unjudged:
        for staged, i in zip(runner.each("parse", _stage_conclusion, unjudged), unjudged, strict=True):
            outcomes[i].append(staged)
    for given in inputs:
        if isinstance(given, Opened):  # it is still open if an earlier run did its tasks
            given.close()
    every_piece = [staged for pieces in outcomes for staged in pieces]
    for staged in every_piece:
        for warning in staged.warnings:
            runner.job.warn(warning)
    return [staged.part for staged in every_piece], [staged.description for staged in every_piece if staged.description]


def _piece_counts(job: Job, sources: Sequence[object], sizes: list[int | None], width: int) -> list[int]:
    """In how many pieces each input is taken. On a cluster, each worker gets about four."""
    piece_bytes = PIECE_BYTES
    if width > 1:
        total = sum(size or 0 for size in sizes)
        piece_bytes = min(PIECE_BYTES, max(MIN_PIECE_BYTES, total // (4 * width) + 1))
    return [
        -(-size // piece_bytes) if size and size > piece_bytes and _may_be_cut(job, source) else 1
        for source, size in zip(sources, sizes, strict=True)
    ]


def _may_be_cut(job: Job, source: object) -> bool:
    if isinstance(source, Member):
        return False
    url = url_of(source)
    return url is None or is_fetched_in_pieces(job, url)


def stage_labels(task: Task, labels: LabelColumn) -> Part:
    """Labels as a part of vertices that need no edge."""
    return stage_blocks(task, map(VertexBlock, labels.blocks()), "the vertices")


def stage_blocks(task: Task, blocks: Iterable[Block], origin: str) -> Part:
    """Blocks that need no reader, as a part."""
    file = task.new_file()
    contents = Contents()
    for block in blocks:
        contents += append_block(file, block, origin)
        task.job.check()
    return Part(file.finish(), contents)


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
    if reader.reading.scopes and reader.reading.transposed:
        raise reader.error("its edges are in columns, where an end can't be named by two rows; transpose it")
    part = Part(task.new_file(), Contents())
    stats = ReadStats()
    if not reader.splittable:
        if piece.number:
            return Staged(_finished(part), stats)
        piece = Piece()
    blocks = reader.blocks(stats, piece)
    if reader.settings.kept:
        from streammst.ingestion.rows import RowLog

        rows = RowLog.of(task, reader)
        blocks = rows.recorded(reader, blocks)
        part = part._replace(rows=rows)
    try:
        part = _extended(task, part, reader, blocks, edges_only)
    except SplitInsideRecord:
        part.file.delete()
        if part.rows:
            part.rows.delete()
        return None
    return _concluded(task, part, reader, stats, edges_only) if piece.total == 1 else Staged(_finished(part), stats)


def _stage_conclusion(task: Task, source: object, settings: Settings, edges_only: bool, stats: ReadStats) -> Staged:
    with closing(open_reader(task.job, source, settings)) as reader:
        return _concluded(task, Part(task.new_file(), Contents()), reader, stats, edges_only)


def _concluded(task: Task, part: Part, reader: Reader, stats: ReadStats, edges_only: bool) -> Staged:
    part = _extended(task, part, reader, reader.conclude(stats), edges_only)
    if not (stats.edges or edges_only or reader.reads_objects or reader.settings.is_part):
        reader.warn("it holds no edges")
    description = reader.description()
    description["edges_read"] = stats.edges
    description["lines_skipped"] = stats.skipped
    return Staged(_finished(part), stats, description, reader.warnings)


def _extended(task: Task, part: Part, reader: Reader, blocks: Iterable[Block], edges_only: bool) -> Part:
    def write(block: Block) -> Contents:
        task.job.check()
        return append_block(part.file, block, reader.name)

    wanted = (block for block in blocks if len(block[0]) and (isinstance(block, EdgeBlock) or not edges_only))
    written = map(write, wanted) if reader.reads_objects else task.job.map(write, wanted)
    return part._replace(contents=sum(written, part.contents))


def _finished(part: Part) -> Part:
    part.file.finish()
    return part
