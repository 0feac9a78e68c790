"""The forest of points from all their pairs: in this process, or shared among workers."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from streammst.edges import Array
from streammst.runtime.checkpoint import Checkpoint
from streammst.runtime.file import File
from streammst.runtime.runner import Call, Runner, Task
from streammst.solvers.dense.builder import CODE, ForestBuilder
from streammst.solvers.dense.items import load_ranks_and_cores, rounds_on_workers, save_ranks_and_cores
from streammst.solvers.dense.spaces import Space
from streammst.solvers.dense.tiles import Progress, Tiling
from streammst.solvers.reachability import cores_of_pairs
from streammst.spill.runs import Run

if TYPE_CHECKING:
    from streammst.solvers.dense.extending import Settled


class _Division(NamedTuple):
    """How the pairs are divided. All workers must cut the same tiles, whatever their own budgets."""

    side: int
    shares: int
    settled: int  # the first points, whose pairs with each other are left out


def forest_by_tiles(
    runner: Runner, space: Space, ranks: Array, min_samples: int, settled: Settled | None = None
) -> tuple[Array, int]:
    """Returns the forest, and the number of pairs that were found to have no weight.

    Any `settled` points must come first.
    """
    job = runner.job
    cores = None
    if min_samples > 1:
        feed = partial(Tiling(job, space).feed, checkpoint=Checkpoint[Progress](runner.journal, "neighbours"))
        cores = cores_of_pairs(job, len(ranks), min_samples, space.sifting_scale, feed)
    builder = ForestBuilder(job, ranks, space.sifting_scale, cores)
    first = settled.size if settled else 0
    if settled:
        builder.start_from(settled.forest)
    if runner.is_local:
        with job.phase("pairs", _pairs_among(ranks, first), "pairs"):
            gaps = Tiling(job, space, cores, first).feed(builder, Checkpoint(runner.journal, "tiles"))
    else:
        gaps = _share_out(runner, space, builder, cores, first)
    return builder.forest(), gaps


def _pairs_among(ranks: Array, settled: int) -> int:
    return (len(ranks) * (len(ranks) - 1) - settled * (settled - 1)) // 2


def _share_out(runner: Runner, space: Space, builder: ForestBuilder, cores: Array | None, settled: int) -> int:
    """In each round, every worker takes a share of the tiles, and starts from the forest of the rounds before."""
    ranks = builder.ranks
    file = save_ranks_and_cores(runner.task, ranks, cores)
    rounds = rounds_on_workers(runner, len(ranks))
    side = runner.journal.once("side", Tiling(runner.job, space).side)
    division = _Division(side, rounds * runner.width, settled)
    known = Run.shared(runner.task, CODE.width, [builder.forest()]) if settled else None
    gaps = 0
    for first in range(0, division.shares, runner.width):
        calls = {
            share: Call((space, file, known, division, share), _pairs_among(ranks, settled) // division.shares)
            for share in range(first, first + runner.width)
        }
        for forest, own_gaps in runner.each("pairs", _solve_share, calls, "pairs"):
            builder.add(forest.read())
            gaps += own_gaps
        if first + runner.width < division.shares:
            known = Run.shared(runner.task, CODE.width, [builder.forest()])
    return gaps


def _solve_share(
    task: Task, space: Space, file: File, known: Run | None, division: _Division, share: int
) -> tuple[Run, int]:
    ranks, cores = load_ranks_and_cores(file)
    builder = ForestBuilder(task.job, ranks, space.sifting_scale, cores)
    if known:
        builder.start_from(known.read())
    tiling = Tiling(task.job, space, cores, division.settled)
    has_bounds = known is not None and not division.settled
    gaps = tiling.feed_share(builder, division.side, share, division.shares, has_bounds)
    return Run.shared(task, CODE.width, [builder.forest()]), gaps
