"""Draws the top of the dendrogram, coloured by cluster, beside how the clusters grow with the threshold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streammst.analysis.clustering import Clustering, Columns
from streammst.analysis.pictures.canvas import ACCENT, COLOURS, FAINT, INK, canvas, counted, shown
from streammst.analysis.pictures.sketch import Growth, Sketch, sketch_between
from streammst.edges import slices
from streammst.forest.result import solution_of
from streammst.runtime.job import Job
from streammst.runtime.publish import PathLike

_MOST_LEAVES = 40
_SAMPLE = 200_000  # vertices, by which a group's cluster is told


class _Branch(NamedTuple):
    leaves: list[int]
    height: float
    cluster: int  # -1 if it is noise, or of several


def draw_clusters(
    job: Job,
    clustering: Clustering,
    columns: Columns,
    thresholds: Sequence[float],
    most: int | None,
    path: PathLike,
    force: bool,
) -> None:
    """`most` is the size to which the clusters at those thresholds were cut down, if they were."""
    forest, solution = clustering.forest, solution_of(clustering.forest)
    with job.phase("plot"):
        growth = Growth.of(job, solution, _MOST_LEAVES - 1)
        # In a large graph the last edges mostly add stragglers to a giant. Then the forks tell more.
        is_pruned = growth.largest_at_top > 0.7 * forest.vertices > _MOST_LEAVES
        top = np.arange(max(0, forest.tree_edges - _MOST_LEAVES + 1), forest.tree_edges)
        sketch = sketch_between(job, solution, growth.forks if is_pruned else top, _MOST_LEAVES)
        clusters = _clusters_of(job, sketch, columns, len(clustering.levels) - 1 if clustering.levels else 0)
        with canvas(job, path, force, 11, 6) as figure:
            left, right = figure.subplots(1, 2, width_ratios=[3, 2])
            floor = float(growth.thresholds[0]) if len(growth.thresholds) else 0
            _draw_dendrogram(left, sketch, clusters, sketch.names(solution), floor if forest.maximum else min(0, floor))
            cut = "its largest branches" if is_pruned else f"its top {len(sketch.sizes)} branches"
            title = f"{counted(forest.vertices, 'vertex', 'vertices')} in {counted(clustering.clusters, 'cluster')}"
            title += f" of at most {most:,}" if most else ""
            left.set_title(title + f"; {cut}" * (len(sketch.sizes) < forest.vertices), loc="left", color=INK, size=10)
            _draw_growth(right, growth, forest.vertices, most)
            for axes in (left, right):
                axes.set_xlabel("threshold" if clustering.noise is None else "mutual reachability distance")
                axes.xaxis.set_inverted(forest.maximum)
                for threshold in filter(np.isfinite, thresholds):
                    axes.axvline(threshold, color=INK, linestyle=(0, (3, 3)), linewidth=0.8)


def _clusters_of(job: Job, sketch: Sketch, columns: Columns, level: int) -> list[int]:
    """The cluster that has far more of each group's vertices than any other, or -1."""
    step, pairs = len(sketch.groups) // _SAMPLE + 1, [np.empty((2, 0), np.int64)]
    for piece in slices(len(sketch.groups), max(1, job.budget.block_rows // 8)):
        groups = sketch.groups[piece]
        taken = (np.arange(piece.start, piece.stop) % step == 0) | (np.append(sketch.sizes, 2**40)[groups] < 50 * step)
        pairs.append(np.stack([groups[taken], columns(piece)[level][taken]], dtype=np.int64))
    groups, labels = np.concatenate(pairs, 1)
    found = []
    for group in range(len(sketch.sizes)):
        own, counts = np.unique(labels[(groups == group) & (labels >= 0)], return_counts=True)
        *_, second, first = 0, 0, *np.sort(counts)
        found.append(int(own[counts.argmax()]) if first > 2 * second else -1)
    return found


def _draw_dendrogram(axes: Any, sketch: Sketch, clusters: list[int], names: dict[int, str], floor: float) -> None:
    branches = [_Branch([leaf], floor, cluster) for leaf, cluster in enumerate(clusters)]
    owners, joins = list(range(len(branches))), []
    for (a, b), weight in zip(sketch.ends.tolist(), sketch.weights.tolist(), strict=True):
        pair = sorted((owners[a], owners[b]), key=lambda i: -sketch.sizes[branches[i].leaves].sum())
        first, second = (branches[i] for i in pair)
        branches.append(
            _Branch(first.leaves + second.leaves, weight, first.cluster if first.cluster == second.cluster else -1)
        )
        owners = [len(branches) - 1 if owner in pair else owner for owner in owners]
        joins.append(pair)
    order = [leaf for owner in dict.fromkeys(owners) for leaf in branches[owner].leaves]
    is_alone = {c for leaf, c in enumerate(clusters) if sketch.sizes[leaf] == 1 and clusters.count(c) == 1}
    coloured = dict.fromkeys(clusters[leaf] for leaf in order if clusters[leaf] not in {-1, *is_alone})
    colours = {cluster: COLOURS[i % len(COLOURS)] for i, cluster in enumerate(coloured)}
    rows = [float(order.index(leaf)) for leaf in range(len(clusters))]
    for pair, parent in zip(joins, branches[len(clusters) :], strict=True):
        rows.append((rows[pair[0]] + rows[pair[1]]) / 2)
        axes.plot([parent.height] * 2, [rows[i] for i in pair], color=colours.get(parent.cluster, FAINT))
        for i in pair:
            axes.plot([branches[i].height, parent.height], [rows[i]] * 2, color=colours.get(branches[i].cluster, FAINT))
    axes.scatter(
        [floor] * len(order),
        range(len(order)),
        s=14,
        c=[colours.get(clusters[leaf], FAINT) for leaf in order],
        zorder=3,
    )
    labels = [shown(names[leaf]) if leaf in names else f"({sketch.sizes[leaf]:,})" for leaf in order]
    axes.set_yticks(range(len(order)), labels, parse_math=False, size=10 if len(order) < 20 else 7.5)
    axes.tick_params(axis="y", length=0)
    axes.invert_yaxis()
    axes.spines[["top", "right", "left"]].set_visible(False)


def _draw_growth(axes: Any, growth: Growth, vertices: int, most: int | None) -> None:
    thresholds = np.concatenate([growth.thresholds[:1], growth.thresholds])
    for values, first, label, colour in (
        (growth.clusters, vertices, "clusters", ACCENT),
        (growth.largest, 1, "vertices in the largest", COLOURS[1]),
    ):
        axes.step(thresholds, np.append(first, values)[: len(thresholds)], where="post", color=colour, label=label)
    if most and most < vertices:
        axes.axhline(most, color=COLOURS[1], linestyle=":", label="the limit on size")
    axes.set_yscale("log" if vertices > 30 else "linear")
    axes.set_title(
        "Single linkage at each threshold" + (", before the limit" if most else ""), loc="left", color=INK, size=10
    )
    axes.legend(frameon=bool(most), edgecolor="none", framealpha=1)  # it may lie on the limit's line
    axes.grid(axis="y", color="#e6e9ec")
    axes.spines[["top", "right"]].set_visible(False)
