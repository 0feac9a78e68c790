"""The forest in a state: its vertices' labels, and its edges in order."""

from __future__ import annotations

from collections.abc import Iterator

from streammst.edges import VERTEX, Block, NumberedEdges, VertexBlock, slices
from streammst.forest.solution import Solution
from streammst.runtime.job import Job
from streammst.spill.join import with_labels
from streammst.store.state import State, StateWriter

_COLUMNS = ("forest/lower", "forest/higher", "forest/weight")


def write_forest(writer: StateWriter, solution: Solution) -> None:
    writer.write_labels(solution.labels)
    for index, (path, dtype) in enumerate(zip(_COLUMNS, (VERTEX, VERTEX, solution.code.dtype), strict=True)):
        values = (edges[index] for edges in solution.numbered(writer.job))
        writer.write_array(path, dtype, solution.tree_edges, values)


def numbered_edges(job: Job, state: State) -> Iterator[NumberedEdges]:
    """Yield the forest's edges in order, between the numbers of the state's vertices."""
    columns = [state.array(path, state.manifest.tree_edges) for path in _COLUMNS]
    for piece in slices(state.manifest.tree_edges, job.budget.block_rows):
        lower, higher, weights = (column.read(piece.start, piece.stop) for column in columns)
        if max(lower.max(), higher.max()) >= state.manifest.vertices:
            raise state.damage("an edge ends at a vertex that it does not have")
        yield lower, higher, weights


def as_graph(job: Job, state: State) -> Iterator[Block]:
    """The forest as any other input, with its vertices that have no edge."""
    labels = state.labels(job)
    yield from with_labels(job, labels, numbered_edges(job, state))
    yield from map(VertexBlock, labels.blocks())
