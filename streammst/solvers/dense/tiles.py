"""All pairs of a space, a tile at a time. `spaces.py` says what stretches and tiles are, and weighs them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from streammst.edges import Array, slices
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.job import Job
from streammst.solvers.dense.blas import BLAS
from streammst.solvers.dense.builder import ForestBuilder, Neighbours, edge_records, segments_of, sifted
from streammst.solvers.dense.spaces import Space

Tile: TypeAlias = tuple[slice, slice]  # its rows and its columns

# The largest tile stays under the size from which malloc maps fresh pages.
_MOST_SIDE = 704
_SEED_SIDE = 256  # of the tiles from which the first bounds come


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
        with BLAS.one_thread() if uses_blas else nullcontext():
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
