"""The pairs of points or samples, which are weighed by the metric's definition, a tile at a time.

The points are first copied in the order of a walk through the claimed tree, so that a *stretch* of consecutive ones
tends to lie close together. Two stretches are skipped if the gap between their bounding boxes is no lighter than any
edge on the tree's paths between them. That holds in any order, so a wrong tree can cost time, but can't hide a pair.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from streammst.edges import VERTEX, Array, slices
from streammst.metrics import Metric, Norm
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Call, Runner, Task
from streammst.runtime.sizes import MIB
from streammst.solvers.dense import distances
from streammst.solvers.dense.points import PointGraph
from streammst.solvers.dense.rows import Rows
from streammst.solvers.dense.samples import SampleGraph
from streammst.spill.runs import Run
from streammst.verification import _pairs, walk
from streammst.verification.pairs import PURPOSE, Offender, Paths, inverse

BYTES_AN_ITEM = walk.BYTES_A_VERTEX + 8  # the most that any step holds, beside its tiles
# The search ends with the first band of so many points that offends. Each side divides it, so any cap names one pair.
_BAND = 4096
_MOST_SIDE = 512
_STRETCH_BYTES = MIB // 2  # so that a stretch stays in a core's own cache
_TILES_A_BATCH = 16
_PLACING_BYTES = 48  # for each coordinate of a point that is being placed or weighed, with NumPy's temporaries


class _Walked(NamedTuple):
    """The points in the order of the walk, as a task needs them. All but samples are placed already."""

    points: Rows
    vertices: File
    metric: Metric
    unit: float  # by which a distance between these points is multiplied
    missing: str | None  # the rule for missing calls, if these are samples


class _Finding(NamedTuple):
    band: int
    offender: Offender


def least_bytes(shape: Rows, metric: Metric, threads: int) -> int:
    """Return the memory for the smallest tiles."""
    if metric.norm is Norm.COUNT:
        return (2 * threads + 4) * shape.width * shape.dtype.itemsize + 4 * shape.width
    width = distances.placed_width(metric, shape.width)
    return threads * _tile_bytes(8 * width, side=1, has_boxes=True) + 2 * _PLACING_BYTES * width


def _tile_bytes(point_bytes: int, side: int, has_boxes: bool) -> int:
    """For two stretches, and with boxes for theirs and for one group by coordinate."""
    groups = -(-side // _pairs.GROUP_POINTS)
    return point_bytes * (2 * side + (4 * groups + _pairs.GROUP_POINTS if has_boxes else 0)) + 24 * groups


class PointPairs:
    def __init__(self, graph: PointGraph) -> None:
        self._graph = graph

    def weights_of(self, runner: Runner, ends: Run) -> Array:
        job = runner.job
        graph = self._graph
        points = graph.points
        items = inverse(job, graph.ranks, graph.labels.count)
        weights = job.budget.array(ends.length, np.float64, PURPOSE)
        weights[:] = np.nan
        with job.phase("match", ends.length):
            for piece in slices(ends.length, max(1, _rows_that_fit(job, points) // 2)):
                wanted = items[ends.part(piece.start, piece.stop).read()]
                edges = np.flatnonzero((wanted < points.length).all(1))  # a sample that is set aside has no edge
                rows = _gathered(job, points, wanted[edges].ravel()).reshape(-1, 2, points.width)
                for part in slices(len(edges), _rows_a_block(job, points)):
                    weights[piece][edges[part]] = graph.between(rows[part, 0], rows[part, 1])
                del rows
                job.advance(piece.stop - piece.start)
        return weights

    def offender(self, runner: Runner, ends: Run, paths: Paths) -> Offender | None:
        count = self._graph.points.length
        if count < 2:
            return None
        with runner.job.phase("walk", count, "points"):
            walked = self._walked(runner, ends)
        shares = runner.width
        pairs = count * (count - 1) // 2
        calls = {share: Call((walked, paths, share, shares), pairs // shares or 1) for share in range(shares)}
        finding = min(filter(None, runner.each("compare", _search_share, calls, "pairs")), default=None)
        return finding.offender if finding else None

    def _walked(self, runner: Runner, ends: Run) -> _Walked:
        job = runner.job
        graph = self._graph
        points = graph.points
        hold = job.budget.hold(8 * ends.length, PURPOSE)
        order = walk.depth_first(job, graph.labels.count, ends.read())
        del hold
        items = inverse(job, graph.ranks, graph.labels.count)
        is_copied = job.budget.array(points.length, bool, PURPOSE)
        missing = graph.missing if isinstance(graph, SampleGraph) else None
        point_file = runner.task.new_file()
        vertex_file = runner.task.new_file()
        for piece in slices(len(order), _rows_that_fit(job, points)):
            vertices = order[piece][items[order[piece]] < points.length]
            vertex_file.append(vertices)
            is_copied[items[vertices]] = True
            rows = _gathered(job, points, items[vertices])
            for part in slices(len(rows), _rows_a_block(job, points)):
                point_file.append(rows[part] if missing else distances.placed(graph.metric, rows[part]))
            del rows
            job.advance(len(vertices))
        assert is_copied.all() and vertex_file.size == 4 * points.length, "the walk must take each point once"
        copy = Rows(point_file.finish(), points.length, points.width, points.dtype)
        if not missing:
            copy = copy._replace(width=distances.placed_width(graph.metric, points.width), dtype=np.dtype(np.float64))
        return _Walked(copy, vertex_file.finish(), graph.metric, graph.unit, missing)


def _rows_that_fit(job: Job, points: Rows) -> int:
    """Return how many rows to gather in one pass. Each takes some indices too."""
    return max(1, job.budget.share(0.5) // (points.width * points.dtype.itemsize + 48))


def _rows_a_block(job: Job, points: Rows) -> int:
    return max(1, job.budget.block_bytes // (_PLACING_BYTES * points.width))


def _gathered(job: Job, points: Rows, items: Array) -> Array:
    """Return the rows of `items`, picked in one pass over the points."""
    hold = job.budget.hold(40 * len(items), PURPOSE)
    rows = job.budget.array((len(items), points.width), points.dtype, PURPOSE)
    places = items.argsort()
    ascending = items[places]
    step = max(1, job.budget.block_bytes // (points.width * points.dtype.itemsize + 16))
    for piece in slices(points.length, step):
        first, stop = ascending.searchsorted(np.array([piece.start, piece.stop], VERTEX)).tolist()
        if first < stop:
            block = points.read(piece)
            for part in slices(stop - first, len(block)):  # a hub of the tree is wanted many times
                rows[places[first:stop][part]] = block[ascending[first:stop][part] - piece.start]
        job.check()
    del hold
    return rows


def _search_share(task: Task, walked: _Walked, paths: Paths, share: int, shares: int) -> _Finding | None:
    """Compare each stretch of this share with itself and with all that come before it."""
    job = task.job
    tiles = _Tiles(job, walked, paths)
    first: _Finding | None = None
    with closing(job.map(tiles.search, tiles.batches(share, shares))) as results:
        for batch, offender in results:
            band = batch.rows.start // _BAND
            if first and band > first.band:
                break
            if offender and not (first and first.offender < offender):
                first = _Finding(band, offender)
            job.advance(batch.pairs)
    return first


class _Batch(NamedTuple):
    """Some tiles that have the same rows. `pairs` counts the skipped ones too."""

    rows: slice
    columns: list[slice]
    pairs: int


class _Tiles:
    """The tiles of one task, which its threads share."""

    def __init__(self, job: Job, walked: _Walked, paths: Paths) -> None:
        self._job = job
        self._walked = walked
        self._code = paths.code
        self._nodes = paths.nodes(job)
        points = walked.points
        self._vertices = walked.vertices.read_into(job.budget.array(points.length, VERTEX, PURPOSE), 0)
        point_bytes = points.width * points.dtype.itemsize
        has_boxes = not walked.missing
        side = _MOST_SIDE
        while side > 1 and (
            (side * point_bytes > _STRETCH_BYTES and side > 2 * _pairs.GROUP_POINTS)
            or job.threads * _tile_bytes(point_bytes, side, has_boxes) > job.budget.share(0.5)
        ):
            side //= 2
        self._side = side
        self._hold = job.budget.hold(job.threads * _tile_bytes(point_bytes, side, has_boxes), "the tiles of pairs")
        # A stretch has a box only if those take few bytes a point. Each group within a tile has one in any case.
        self._boxes = self._boxes_of_stretches() if has_boxes and 2 * points.width <= side else None
        self._points = points.loaded(job)

    def batches(self, share: int, shares: int) -> Iterator[_Batch]:
        """Yield the tiles that can't be skipped, in the order of their rows."""
        for number in range(share, -(-len(self._vertices) // self._side), shares):
            rows = self._stretch(number)
            is_near = np.ones(number + 1, np.uint8)
            if self._boxes:
                self._search().mark_near(self._boxes, number, is_near)
            near = np.flatnonzero(is_near)
            pairs = (rows.stop - rows.start) * (rows.start + rows.stop - 1) // 2
            pieces = list(slices(len(near), _TILES_A_BATCH)) or [slice(0)]
            for piece in pieces:
                yield _Batch(rows, [*map(self._stretch, near[piece].tolist())], pairs // len(pieces))

    def search(self, batch: _Batch) -> tuple[_Batch, Offender | None]:
        search = self._search()
        rows = self._points.read(batch.rows)
        row_vertices = self._vertices[batch.rows]
        if missing := self._walked.missing:
            for stretch in batch.columns:
                columns = self._points.read(stretch).view(np.uint8)
                search.in_samples(
                    rows.view(np.uint8), row_vertices, columns, self._vertices[stretch], rows.itemsize, missing
                )
        else:
            row_groups = self._boxes_of_groups(rows, row_vertices)
            room = np.zeros((rows.shape[1], _pairs.GROUP_POINTS))
            for stretch in batch.columns:
                columns = self._points.read(stretch)
                vertices = self._vertices[stretch]
                groups = self._boxes_of_groups(columns, vertices)
                search.in_points(rows, row_vertices, row_groups, columns, vertices, groups, room)
        return batch, Offender.found_by(search)

    def _search(self) -> _pairs.Search:
        walked = self._walked
        return _pairs.Search(self._nodes, self._code.compiled, distances.compiled(walked.metric), walked.unit)

    def _stretch(self, number: int) -> slice:
        return slice(number * self._side, min(len(self._vertices), (number + 1) * self._side))

    def _boxes_of_groups(self, points: Array, vertices: Array) -> _pairs.Boxes:
        count = -(-len(points) // _pairs.GROUP_POINTS)
        arrays = [np.empty(shape, dtype) for shape, dtype in _box_arrays(count, points.shape[1])]
        self._search().summarise(points, vertices, _pairs.GROUP_POINTS, *arrays)
        return _pairs.Boxes(*arrays)

    def _boxes_of_stretches(self) -> _pairs.Boxes:
        points = self._walked.points
        count = -(-points.length // self._side)
        arrays = [self._job.budget.array(shape, dtype, PURPOSE) for shape, dtype in _box_arrays(count, points.width)]
        search = self._search()
        for number in range(count):
            stretch = self._stretch(number)
            own = [array[number : number + 1] for array in arrays]
            search.summarise(points.read(stretch), self._vertices[stretch], self._side, *own)
            self._job.check()
        return _pairs.Boxes(*arrays)


def _box_arrays(count: int, width: int) -> list[tuple[tuple[int, ...], DTypeLike]]:
    """Return the shape and the type of each array of so many `Boxes`."""
    return [((count, width), np.float64), ((count, width), np.float64), ((count,), VERTEX), ((count,), np.uint64)]
