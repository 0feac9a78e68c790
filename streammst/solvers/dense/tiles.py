"""All pairs of points, a tile at a time, from a file.

For the norm of squares, BLAS computes a tile as one product in single precision. That cancels badly, so it only
bounds the distances, with a proven margin, and what passes the sifter is computed again directly, in doubles.
A *stretch* is a slice of consecutive points, and a *tile* holds the pairs between two stretches.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from streammst.edges import Array, slices
from streammst.metrics import Metric, Norm
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.solvers.dense import _metrics, distances
from streammst.solvers.dense.builder import ForestBuilder, Neighbours, Scale, edge_records, segments_of, sifted

R = TypeVar("R")
Tile: TypeAlias = tuple[slice, slice]  # its rows and its columns

# The largest tile stays under the size from which malloc maps fresh pages.
_MOST_SIDE = 704
_LEAST_SIDE = 8
_SEED_SIDE = 256  # of the tiles from which the first bounds come
_BLAS_BYTES = 3 * MIB  # that a thread touches of BLAS's buffer


class Rows(NamedTuple):
    """A two-dimensional array in a file."""

    file: File
    length: int
    width: int
    dtype: np.dtype[Any]
    whole: Array | None = None  # all of it, once it is loaded
    chosen: Array | None = None  # where each row is in the file, if that has others too

    def loaded(self, job: Job) -> Rows:
        """Return these rows held in memory if there is room to spare, and else as they are."""
        if self.file.size > job.budget.share(0.25):
            return self
        whole = job.budget.array((self.length, self.width), self.dtype, "the points")
        return self._replace(whole=self._read_into(whole, slice(0, self.length)))

    def read(self, rows: slice) -> Array:
        if self.whole is not None:
            return self.whole[rows]
        return self._read_into(np.empty((rows.stop - rows.start, self.width), self.dtype), rows)

    def blocks(self, job: Job) -> Iterator[Array]:
        return map(self.read, self._pieces(job))

    def map(self, job: Job, function: Callable[[Array], R]) -> Iterator[R]:
        """Yield `function` of each block, in order. The job's threads share the reading too."""
        return job.map(lambda piece: function(self.read(piece)), self._pieces(job))

    def choose(self, is_kept: Array) -> Rows:
        """Return some of the rows, with no copy. Each break between them costs a read, so this suits wide rows."""
        chosen = np.flatnonzero(is_kept).astype(np.uint32) if self.chosen is None else self.chosen[is_kept]
        return Rows(self.file, len(chosen), self.width, self.dtype, chosen=chosen)

    def only(self, job: Job, is_kept: Array, file: File) -> Rows:
        """Copy some of the rows to `file`, and return those."""
        self.append_to(job, file, is_kept)
        return Rows(file.finish(), int(is_kept.sum()), self.width, self.dtype)

    def append_to(self, job: Job, file: File, is_kept: Array) -> None:
        for piece in self._pieces(job):
            file.append(self.read(piece)[is_kept[piece]])

    def _read_into(self, array: Array, rows: slice) -> Array:
        row_bytes = self.width * self.dtype.itemsize
        if self.chosen is None:
            return self.file.read_into(array, rows.start * row_bytes)
        places = self.chosen[rows].astype(np.int64)
        run_starts = np.flatnonzero(np.diff(places, prepend=-2) > 1).tolist()
        for start, stop in pairwise([*run_starts, len(places)]):
            self.file.read_into(array[start:stop], int(places[start]) * row_bytes)
        return array

    def _pieces(self, job: Job) -> Iterator[slice]:
        cells = job.budget.block_rows * max(1, 2 // self.dtype.itemsize)
        return slices(self.length, max(1, cells // self.width))


class Space(Protocol):
    """Items whose pairs can be weighed a tile at a time. For a maximum forest the weights are negated."""

    @property
    def length(self) -> int: ...

    @property
    def least_side(self) -> int: ...

    @property
    def has_exact_tiles(self) -> bool:
        """False if a tile holds only bounds, which BLAS computes."""

    @property
    def sifting_scale(self) -> Scale: ...

    def tile_bytes(self, job: Job, side: int) -> int: ...

    def loaded(self, job: Job) -> Space: ...

    def tile(self, rows: slice, columns: slice) -> Array: ...

    def weights(self, rows: slice, columns: slice, left: Array, right: Array) -> Array: ...


class PointSpace(NamedTuple):
    """Points, and the metric by which their pairs are weighed.

    For the norm of squares it also has `factors`, whose matrix product bounds the squared distances. A row of those
    is a point, centred and multiplied by `scale`, followed by its squared length and a 1.
    """

    points: Rows
    metric: Metric
    maximum: bool
    factors: Rows | None = None
    scale: float = 1

    @property
    def length(self) -> int:
        return self.points.length

    @property
    def least_side(self) -> int:
        return _LEAST_SIDE

    @property
    def has_exact_tiles(self) -> bool:
        return self.factors is None

    def tile_bytes(self, job: Job, side: int) -> int:
        return tile_bytes(job, self.points, side)

    def loaded(self, job: Job) -> PointSpace:
        """Return this space with its points and its factors in memory, as far as there is room to spare."""
        points = self.points.loaded(job)
        factors = None if self.factors is None else self.factors.loaded(job)
        return self._replace(points=points, factors=factors)

    def with_factors(self, job: Job, file: File) -> PointSpace:
        """Return this space with its factors written to `file`, if its metric can use them."""
        if self.metric.norm is not Norm.SQUARES:
            return self
        total: Any = 0.0
        low: Any = np.inf
        high: Any = -np.inf
        for block in self._placed_blocks(job):
            total = total + block.sum(0)
            low = np.minimum(low, block.min(0))
            high = np.maximum(high, block.max(0))
        centre = total / self.points.length
        width = np.size(total)
        radius = float(np.max(np.maximum(high - centre, centre - low)))
        _, exponent = math.frexp(radius)
        scale = 2.0 ** min(-exponent, 498)  # a power of two, so that scaling rounds nothing
        # Rounding the factors, and summing their products in any order, errs by less than this share of both squares.
        margin = 2.2 * (width + 8) * 2.0**-24 * (1 if self.maximum else -1)
        for block in self._placed_blocks(job):
            factors = np.ones((len(block), width + 2), np.float32)
            block = (block - centre) * scale
            factors[:, :-2] = block
            factors[:, -2] = np.einsum("ij,ij->i", block, block) * (1 + margin) + math.copysign(1e-30, margin)
            file.append(factors)
            job.check()
        written = Rows(file.finish(), self.points.length, width + 2, np.dtype(np.float32))
        return self._replace(factors=written, scale=scale)

    def _placed_blocks(self, job: Job) -> Iterator[Array]:
        return (distances.placed(self.metric, block) for block in self.points.blocks(job))

    @property
    def sifting_scale(self) -> Scale:
        """How the values of a tile relate to the weights."""
        if self.factors is None:
            return Scale()
        sign = -1 if self.maximum else 1

        def limit(weights: Array) -> Array:
            limits: Array = sign * distances.norms_beyond(self.metric, sign * weights, sign) * self.scale**2
            return limits

        return Scale(np.float32, limit)

    def tile(self, rows: slice, columns: slice) -> Array:
        """Return the weights between two stretches of points. With factors, return bounds on them instead."""
        if self.factors is not None:
            # The product of (x, |x|², 1) and (-2y, 1, |y|²) is |x - y|².
            given = self.factors.read(columns)
            right = given * np.float32(-2)
            right[:, -2:] = given[:, :-3:-1]
            tile: Array = self.factors.read(rows) @ right.T
        else:
            left = distances.placed(self.metric, self.points.read(rows))
            right = distances.placed(self.metric, self.points.read(columns))
            tile = np.empty((len(left), len(right)))
            _metrics.tile_of_differences(left, np.ascontiguousarray(right.T), distances.compiled(self.metric), tile)
        if self.maximum:
            np.negative(tile, out=tile)
        return tile

    def weights(self, rows: slice, columns: slice, left: Array, right: Array) -> Array:
        """Return the exact weight of each pair (`left[i]`, `right[i]`), whose points lie in `rows` and `columns`."""
        weights = np.empty(len(left))
        if not len(left):
            return weights
        row_points = self.points.read(rows)
        column_points = self.points.read(columns)
        for piece in slices(len(left), max(1, (1 << 15) // self.points.width)):
            weights[piece] = distances.between(
                self.metric, row_points[left[piece] - rows.start], column_points[right[piece] - columns.start]
            )
        return -weights + 0.0 if self.maximum else weights


def tile_bytes(job: Job, points: Rows, side: int = _LEAST_SIDE) -> int:
    """Return the memory for the tiles in flight: their points, their values, and a record for each of their pairs."""
    converted = 12  # for each coordinate, as a double and as a factor
    per_thread = 2 * side * points.width * (points.dtype.itemsize + converted) + 48 * side**2
    return job.threads * (per_thread + _BLAS_BYTES) + 32 * side**2


class _BlasLimit:
    """Keeps BLAS to one thread, since each of a job's threads does its own products.

    The setting belongs to the process, so only the last job to finish restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = ExitStack()

    @contextmanager
    def one_thread(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._users:
                self._restore.enter_context(threadpool_limits(1, "blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restore.close()


_BLAS = _BlasLimit()


class Progress(NamedTuple):
    """How far a pass over the tiles has come."""

    side: int
    tiles: int = 0
    pairs: int = 0
    gaps: int = 0


class Tiling:
    """Feeds the pairs of a space into a `ForestBuilder` or `Neighbours`.

    With `cores`, a pair weighs its mutual reachability: no less than the core distance of either point.
    The pairs among the first `settled` points are left out, for a builder that starts from their forest.
    """

    def __init__(self, job: Job, space: Space, cores: Array | None = None, settled: int = 0) -> None:
        self._job = job
        self._space = space
        self._cores = cores
        self._settled = settled

    def feed(self, into: ForestBuilder | Neighbours, checkpoint: Checkpoint[Progress]) -> int:
        """Give `into` the pairs that can matter to it, and return how many pairs have no weight."""
        progress = checkpoint.state or Progress(self.side())
        if progress.tiles:
            into.restore(checkpoint.arrays)
            self._job.advance(progress.pairs)
        tiles = islice(_tiles(self._space.length, progress.side, self._settled), progress.tiles, None)
        for pairs, gaps in self._passed(into, tiles, progress.side, has_bounds=progress.tiles > 0):
            progress = Progress(progress.side, progress.tiles + 1, progress.pairs + pairs, progress.gaps + gaps)
            if checkpoint.is_due:
                checkpoint.save(progress, *into.snapshot())
        if isinstance(into, Neighbours) and progress != checkpoint.state:  # a finished forest is saved by the caller
            checkpoint.save(progress, *into.snapshot())
        return progress.gaps

    def feed_share(self, into: ForestBuilder, side: int, share: int, shares: int, has_bounds: bool) -> int:
        """As `feed`, but of every `shares` tiles of this `side`, take only number `share`."""
        tiles = islice(_tiles(self._space.length, side, self._settled), share, None, shares)
        return sum(gaps for _, gaps in self._passed(into, tiles, side, has_bounds))

    def _passed(
        self, into: ForestBuilder | Neighbours, tiles: Iterable[Tile], side: int, has_bounds: bool
    ) -> Iterator[tuple[int, int]]:
        """Pass each tile to `into`, and then yield the number of its pairs, and that of its gaps.

        Their `side` may have been chosen under another cap. Tiles that are too large for this one are taken in parts.
        """
        job = self._job
        count = self._space.length
        fitting = min(side, self.side())
        hold = job.budget.hold(self._space.tile_bytes(job, fitting), "the tiles of pairs")
        space = self._space.loaded(job)

        def sift(part: tuple[Tile, bool]) -> tuple[Array, int, int, bool]:
            tile, is_last = part
            return *self._sift(space, into, *tile), is_last

        uses_blas = not space.has_exact_tiles and count > _SEED_SIDE
        with _BLAS.one_thread() if uses_blas else nullcontext():
            if not has_bounds and isinstance(into, ForestBuilder) and self._settled:
                self._seed_from_settled(space, into, min(fitting, _SEED_SIDE))
            elif not has_bounds:
                self._seed(space, into, list(slices(count, min(fitting, _SEED_SIDE))))
            tile_pairs = 0
            tile_gaps = 0
            parts = (part for tile in tiles for part in _parts_of(tile, fitting))
            for records, pairs, gaps, is_last in job.map(sift, parts):
                into.add(records, pairs)
                job.advance(pairs)
                tile_pairs += pairs
                tile_gaps += gaps
                if is_last:
                    yield tile_pairs, tile_gaps
                    tile_pairs = 0
                    tile_gaps = 0
        del hold

    def side(self) -> int:
        """Return the side of the largest tile that fits the budget and spans at most half the points."""
        space = self._space
        room = self._job.budget.share(0.9)
        side = _MOST_SIDE
        while side > space.least_side and (space.tile_bytes(self._job, side) > room or side > space.length // 2):
            side = max(space.least_side, side * 7 // 8)
        return side

    def _seed(self, space: Space, into: ForestBuilder | Neighbours, stretches: list[slice]) -> None:
        """Give `into` its first bounds, without which all pairs would pass.

        Each point takes its nearest in the stretch before its own. The first stretch looks in the second.
        """
        count = into.count if isinstance(into, Neighbours) else 1
        if len(stretches) < 3 or count > stretches[0].stop:
            return
        searched = [stretches[1], *stretches[:-1]]
        found = self._job.map(lambda tile: self._nearest(space, *tile, count), zip(stretches, searched, strict=True))
        if isinstance(into, Neighbours):
            into.renew(np.concatenate([weights.reshape(-1, count).max(1) for _, _, weights in found]))
            return
        # A path through the first two stretches makes these edges span all the points.
        path = []
        for rows, columns in [(stretches[0], stretches[0]), (stretches[1], stretches[0]), (stretches[1], stretches[1])]:
            left = np.arange(max(rows.start, columns.start + 1), min(rows.stop, columns.stop + 1))
            path.append((left, left - 1, self._weights(space, rows, columns, left, left - 1)))
        for left, right, weights in chain(path, found):
            into.add(_records(into.ranks, left, right, weights))
        into.forest()

    def _seed_from_settled(self, space: Space, into: ForestBuilder, side: int) -> None:
        """Each point that is not settled takes its nearest in the first stretch of those that are."""
        columns = slice(0, min(side, self._settled))
        stretches = _stretches(self._settled, space.length, side)
        for found in self._job.map(lambda rows: self._nearest(space, rows, columns, 1), stretches):
            into.add(_records(into.ranks, *found))
        into.forest()

    def _nearest(self, space: Space, rows: slice, columns: slice, count: int) -> tuple[Array, Array, Array]:
        """Return the pairs of each row with its `count` nearest columns, and their weights."""
        tile = space.tile(rows, columns)
        places = tile.argmin(1) if count == 1 else tile.argpartition(count - 1, 1)[:, :count].ravel()
        left = np.arange(rows.start, rows.stop).repeat(count)
        right = places + columns.start
        if not space.has_exact_tiles:
            return left, right, self._weights(space, rows, columns, left, right)
        weights = tile[left - rows.start, places].astype(np.float64) + 0  # adding zero turns -0.0 into 0.0
        return left, right, self._raised_to_cores(weights, left, right)

    def _weights(self, space: Space, rows: slice, columns: slice, left: Array, right: Array) -> Array:
        """Return `Space.weights`, raised to the core distances if there are any."""
        return self._raised_to_cores(space.weights(rows, columns, left, right), left, right)

    def _raised_to_cores(self, weights: Array, left: Array, right: Array) -> Array:
        if self._cores is not None:
            weights = np.maximum(weights, np.maximum(self._cores[left], self._cores[right]))
        return weights

    def _sift(
        self, space: Space, into: ForestBuilder | Neighbours, rows: slice, columns: slice
    ) -> tuple[Array, int, int]:
        """Return the records of a tile's pairs that pass the sifter, the number of its pairs, and that of its gaps."""
        tile = space.tile(rows, columns)
        width = tile.shape[1]
        tile_rows = np.arange(rows.stop - rows.start)
        lengths = tile_rows if rows == columns else width  # a tile on the diagonal has each pair twice
        segments = segments_of(tile_rows + rows.start, columns.start, tile_rows * width, lengths)
        records, gaps = sifted(into.sifter, tile, segments)
        del tile
        if not space.has_exact_tiles:
            for piece in slices(len(records), 1 << 16):
                ends = into.items[records[piece, 2:]]
                left = ends.max(1)
                right = ends.min(1)
                records[piece] = _records(into.ranks, left, right, self._weights(space, rows, columns, left, right))
        return records, int(segments[:, 3].sum()), gaps


def _stretches(start: int, stop: int, side: int) -> list[slice]:
    return [slice(first, min(first + side, stop)) for first in range(start, stop, side)]


def _tiles(count: int, side: int, settled: int = 0) -> Iterator[Tile]:
    """Yield the lower triangle's tiles. Those by the diagonal come first: sorted points have their neighbours there."""
    stretches = _stretches(0, settled, side) + _stretches(settled, count, side)
    unsettled = [(i, rows) for i, rows in enumerate(stretches) if rows.start >= settled]
    for i, rows in unsettled:
        for columns in stretches[max(0, i - 1) : i + 1]:
            yield rows, columns
    for i, rows in unsettled:
        for columns in stretches[: max(0, i - 1)]:
            yield rows, columns


def _parts_of(tile: Tile, side: int) -> list[tuple[Tile, bool]]:
    """Return tiles of at most `side` that have the pairs of this one, each with whether it is the last."""
    row_parts, column_parts = (_stretches(stretch.start, stretch.stop, side) for stretch in tile)
    parts = [(rows, columns) for rows in row_parts for columns in column_parts if columns.start <= rows.start]
    return [(part, part is parts[-1]) for part in parts]


def _records(ranks: Array, left: Array, right: Array, weights: Array) -> Array:
    """Return the edge records of pairs of items, whose vertex numbers are in `ranks`."""
    return edge_records(ranks[left], ranks[right], weights)
