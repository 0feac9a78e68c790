"""The first step: find out what the input is. This is the only place where that is decided.

Edges are left unread but for their first rows. Of the other kinds, enough is read to count the items: the names of
a matrix's rows, and points in a container that does not say how many it holds. What is read is kept for the run.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from streammst.edges import Block, Labels, Texts
from streammst.errors import InputError, UsageError
from streammst.forest.result import Forest, solution_of
from streammst.ingestion.pipeline import EdgeInputs
from streammst.readers.applicable import refuse_options_for_a_forest, refuse_unused_options
from streammst.readers.base import Piece, Reader, ReadStats
from streammst.readers.binary.hdf5 import Hdf5Reader
from streammst.readers.description import InputDescription
from streammst.readers.detect import Opened, open_reader
from streammst.readers.frames import FrameReader
from streammst.readers.meaning.reading import Reading
from streammst.readers.meaning.table import bytes_in
from streammst.readers.settings import Settings
from streammst.readers.sources import out_of_order
from streammst.readers.vertices import VertexList
from streammst.route.inputs import Inputs
from streammst.route.size import Size
from streammst.route.sources import EdgeSource, ListedVertices, MatrixSource, PointSource, Source, StoreSource
from streammst.runtime.inputs import regular_size
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.dense.matrices import OpenMatrix
from streammst.solvers.dense.staged_points import StagedPoints
from streammst.spill.blocks import LabelLog
from streammst.state.update import StateUpdate
from streammst.store.layout import ForestMark
from streammst.store.reader import Store

if TYPE_CHECKING:
    from streammst.route.samples import Watch

_CLOSE_INTEGERS = 2**31
_UNSEEN_LABEL_BYTES = 16  # taken for labels of which no sample is at hand


def open_source(
    job: Job,
    inputs: Inputs,
    journal: Journal,
    client: Any = None,
    rereads: bool = False,
    state: StateUpdate | None = None,
) -> Source:
    """With `rereads`, a matrix from a pipe is kept in scratch. `client` computes the partitions of a Dask table.

    Points that the `journal` has are not read again.
    """
    listed = _read_vertex_lists(job, inputs.vertex_lists, inputs.settings)
    metadata = inputs.metadata.read(job, inputs.settings.encoding) if inputs.metadata else None
    if state and (removed := _read_vertex_lists(job, inputs.removals, inputs.settings)):
        state.removed = removed.labels
    is_state_alone = state is not None and not inputs.parts
    if state and is_state_alone and not state.old:
        raise InputError(f"{state.name} does not exist; check the path, or pass a graph to start it with")
    held_before = job.budget.held - job.budget.absorbed
    if state:
        from streammst.route.samples import open_with_state

        source = open_with_state(
            job, inputs, journal, state, listed, partial(_of_inputs, job, journal, client, rereads)
        )
    else:
        source = _of_inputs(job, journal, client, rereads, inputs, None)
        source.listed = listed
    source.paths = inputs.paths
    source.metadata = metadata
    source.state = state
    source.is_state_alone = is_state_alone
    if not isinstance(source, StoreSource):
        source.held_bytes = max(0, job.budget.held - job.budget.absorbed - held_before)
    return source


def _of_inputs(job: Job, journal: Journal, client: Any, rereads: bool, inputs: Inputs, watch: Watch | None) -> Source:
    """`watch` is shown each reader of points."""
    if isinstance(inputs.parts[0] if inputs.parts else None, Forest):
        return _of_forest(job, inputs)
    may_be_edge_parts = len(inputs.parts) != 1 and inputs.settings.kind in (None, "edges")
    edges = _of_edge_parts(job, inputs, client) if may_be_edge_parts else None
    return edges or _of_first_part(job, inputs, journal, client, rereads, watch)


def _of_first_part(
    job: Job, inputs: Inputs, journal: Journal, client: Any, rereads: bool, watch: Watch | None
) -> Source:
    first, *others = inputs.parts
    settings = replace(inputs.settings, is_part=bool(others))
    reader = open_reader(job, _computed(first, client), settings)
    with ExitStack() as on_failure:
        on_failure.callback(reader.close)
        if watch:
            watch.check(reader)
        refuse_unused_options(reader, inputs.options_of_vertex_files)
        if reader.reading.kind == "points":
            source: Source = _of_points(reader, inputs.parts, journal, watch)
        elif others:
            raise UsageError("a matrix comes in one file")
        elif reader.reading.kind != "edges":
            source = _of_matrix(reader, first, rereads)
        elif isinstance(reader, Hdf5Reader) and reader.store:
            source = _of_store(reader, reader.store, first)
        else:
            settings = replace(settings, reference=_reading_of(reader))
            edges = EdgeInputs([Opened(first, reader)], settings)
            known = Size(reader.declared_vertices)
            source = EdgeSource(name=reader.name, inputs=edges, estimate=_estimate(reader), known=known)
        on_failure.pop_all()
    if isinstance(source, EdgeSource):
        _pass_on_warnings(job, source.inputs.settings.reference)
    return source


def _of_store(reader: Reader, store: Store, path: object) -> Source:
    """A store is used as it is, unless it came packed or through a pipe, or its weights are to be left out."""
    size = Size.of_store(reader.job, store)
    if regular_size(path) is not None and store.file.path.is_file() and reader.settings.weight is None:
        return StoreSource(name=reader.name, store=store, size=size, mark=store.mark)
    edges = EdgeInputs([Opened(path, reader)], reader.settings)
    return EdgeSource(name=reader.name, inputs=edges, known=size, estimate=size, store=store, mark=store.mark)


def _of_forest(job: Job, inputs: Inputs) -> EdgeSource:
    (forest,) = inputs.parts
    refuse_options_for_a_forest(inputs.settings, inputs.options_of_vertex_files)
    solution = solution_of(forest)
    labels = solution.labels
    size = Size(forest.vertices, forest.tree_edges, label_bytes=labels.nbytes // max(1, labels.count) + 1)

    def blocks() -> Iterator[Block]:
        yield from solution.as_graph(job)

    return EdgeSource(
        name="the forest",
        inputs=EdgeInputs([blocks()], Settings(weight=inputs.settings.weight)),
        known=size,
        estimate=size,
        mark=ForestMark(forest.maximum, forest.skipped_vertices),
        forest=forest if inputs.settings.weight is None else None,
    )


def _of_edge_parts(job: Job, inputs: Inputs, client: Any) -> EdgeSource | None:
    """One part decides for all: the first if it has a header, or else the largest, which has the most to tell.

    Returns None if the parts are in a format that holds only samples.
    """
    parts = inputs.parts
    settings = replace(inputs.settings, is_part=True)
    sizes = [regular_size(part) for part in parts]
    largest = max(range(len(parts)), key=lambda i: sizes[i] or 0, default=0)
    reference = estimate = None
    for i in dict.fromkeys([0, largest] if parts else []):
        if sizes[i] is None and not _is_delayed(parts[i]):  # a pipe can be opened only once
            continue
        with closing(open_reader(job, _computed(parts[i], client), settings)) as reader:
            refuse_unused_options(reader)
            if i == 0 and reader.reading.kind == "points":
                return None
            reader.require_edges()
            reference = _reading_of(reader) or reference
            if all(size is not None for size in sizes):
                estimate = _estimate(reader, scale=sum(filter(None, sizes)) / (sizes[i] or 1))
        if reference and any(reference.headers):
            break
    _pass_on_warnings(job, reference)
    edges = EdgeInputs(parts, replace(settings, reference=reference))
    return EdgeSource(name=f"the {len(parts):,} inputs", inputs=edges, estimate=estimate)


def _of_matrix(reader: Reader, path: object, rereads: bool) -> MatrixSource:
    if rereads:
        reader.make_rereadable()
    matrix = reader.matrix()
    return MatrixSource(
        name=reader.name,
        items=matrix.layout.items,
        label_bytes=_mean_bytes(matrix.labels),
        opened=OpenMatrix(reader, matrix, path if regular_size(path) else None),
        is_adjacency=reader.reading.kind == "adjacency",
        looks_like_similarities=reader.reading.looks_like_similarities,
    )


def _of_points(first: Reader, parts: list[Any], journal: Journal, watch: Watch | None) -> PointSource:
    job = first.job
    if first.reading.label is None and (pair := out_of_order(parts)):
        job.warn(
            f"{pair[0]} comes before {pair[1]}, as a shell sorts them, and points are numbered in the order given; "
            "name their folder to have them read in the order of their numbers"
        )
    settings = replace(first.settings, reference=first.reading if first.table else None)
    others = (open_reader(job, part, settings) for part in parts[1:])
    sizes = [regular_size(part) for part in parts]
    count = first.most_edges() if isinstance(first, FrameReader) and first.table and len(parts) == 1 else None
    input_bytes = None if None in sizes else sum(filter(None, sizes))
    staged = StagedPoints(journal, first, others, input_bytes, watch.columns_of if watch else None)
    if count is None or watch:
        staged.read_the_rest()
        count = staged.count
    return PointSource.of(staged, count, settings.call_rules)


def _read_vertex_lists(job: Job, vertex_lists: list[VertexList], settings: Settings) -> ListedVertices | None:
    if not vertex_lists:
        return None
    labels = LabelLog(job.temporary_file())
    descriptions = []
    for vertex_list in vertex_lists:
        with closing(open_reader(job, vertex_list, settings)) as reader:
            stats = ReadStats()
            for block in reader.blocks(stats, Piece()):
                labels.append(block[0])  # a table of vertices is read as loops
            for block in reader.conclude(stats):
                labels.append(block[0])
            for warning in reader.warnings:
                job.warn(warning)
            described = InputDescription(name=reader.name, format="vertices", kind="vertices", columns={}, reasons={})
        described["edges_read"] = described["lines_skipped"] = 0
        descriptions.append(described)
    return ListedVertices(labels.column(), descriptions)


def _is_delayed(part: object) -> bool:
    return type(part).__name__ == "Delayed" and hasattr(part, "__dask_graph__")


def _computed(part: Any, client: Any) -> object:
    return client.compute(part).result() if client and _is_delayed(part) else part


def _reading_of(reader: Reader) -> Reading | None:
    """What other parts, and other pieces of this one, are to be read by."""
    return reader.reading if reader.table and reader.table.rows_seen else None


def _pass_on_warnings(job: Job, reference: Reading | None) -> None:
    if reference:
        for warning in reference.warnings:
            job.warn(f"{reference.owner}: {warning}")


def _estimate(reader: Reader, scale: float = 1) -> Size | None:
    """A graph's size from above, by its first rows. It takes each end of each edge for a new vertex."""
    edges = reader.most_edges()
    if edges is None:
        return None
    edges = round(edges * scale)
    label_bytes = _UNSEEN_LABEL_BYTES
    if reader.table and reader.table.rows_seen and not reader.reading.transposed:
        ends = [reader.table.columns[number] for number in reader.reading.used[:2]]
        longest = max(bytes_in(cell) for column in ends for cell in column.cells)
        are_close = all(
            end.content == "integers" and max(map(abs, end.integers), default=0) < _CLOSE_INTEGERS for end in ends
        )
        label_bytes = 0 if are_close else max(8, longest)
    return Size(max(2 * edges, reader.declared_vertices), edges, label_bytes=label_bytes)


def _mean_bytes(labels: Labels | None) -> int:
    if labels is None:
        return 0
    return len(labels.bytes) // max(1, len(labels)) + 1 if isinstance(labels, Texts) else 8
