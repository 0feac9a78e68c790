"""Works out all that a still picture shows. What is returned is small, whatever the forest's size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.analysis.clustering import Threshold, Thresholds
from streammst.analysis.metadata.join import Joined, match_metadata
from streammst.analysis.metadata.matching import Match
from streammst.analysis.pictures.cluster_colours import colour_by_cluster
from streammst.analysis.pictures.colouring import Colouring
from streammst.analysis.pictures.dots import Dots, dots_of
from streammst.analysis.pictures.sketch import Sketch, even_sketch, labels_at, sketch_between, zero_edges
from streammst.analysis.pictures.still.growth import Growth
from streammst.analysis.pictures.subject import Subject, counted
from streammst.edges import Array
from streammst.errors import printable
from streammst.forest.result import solution_of
from streammst.runtime.job import Job

MOST_DOTS = 6000
_MOST_LEAVES = 40  # of the dendrogram
_LONGEST_NAME = 28


class Groups(NamedTuple):
    """A sketch without its array over all vertices."""

    names: list[str]
    sizes: Array
    ends: Array
    weights: Array
    is_cut: Array


class TreePanel(NamedTuple):
    groups: Groups
    dots: Dots
    colouring: Colouring | None
    notes: list[str]


class ClusterPanels(NamedTuple):
    top: Groups  # the leaves of the dendrogram, and the edges between them
    colouring: Colouring  # of those leaves
    is_by_cluster: bool
    heading: str
    growth: Growth
    vertices: int
    maximum: bool
    thresholds: tuple[float, ...]
    size_limit: int | None
    weight_name: str


class Panels(NamedTuple):
    title: str
    notes: str
    tree: TreePanel
    clusters: ClusterPanels | None


def abridged(text: str, most: int = _LONGEST_NAME) -> str:
    return printable(text if len(text) <= most else text[: most - 1] + "…")


def panels_of(job: Job, subject: Subject) -> Panels:
    labels = solution_of(subject.forest).labels
    match = match_metadata(job, subject.metadata, labels) if subject.metadata else None
    tree = _tree_panel(job, subject, match)
    if subject.clustering is None:
        return Panels(subject.title, " ".join(tree.notes), tree, None)
    clusters = _cluster_panels(job, subject, match)
    title = f"{counted(clusters.vertices, 'vertex', 'vertices')} in {counted(subject.clustering.clusters, 'cluster')}"
    title += f" of at most {clusters.size_limit:,}" if clusters.size_limit else ""
    notes = [f"The threshold is {clusters.thresholds[-1]:,}."] if clusters.thresholds else []
    notes += ["Dashed edges are cut."] * bool(tree.groups.is_cut.any())
    return Panels(title, " ".join(notes + tree.notes), tree, clusters)


def _tree_panel(job: Job, subject: Subject, match: Match | None) -> TreePanel:
    solution = solution_of(subject.forest)
    sketch = even_sketch(job, solution, MOST_DOTS)
    dots = dots_of(job, solution, sketch)
    notes = []
    if not dots.is_in_place and len(sketch.ends):
        notes.append(f"Longer edges are {'weaker' if subject.forest.maximum else 'heavier'}, on a logarithmic scale.")
    if (sketch.sizes > 1).any():
        which = "Close vertices" if sketch.merged_edges > zero_edges(solution) else "Vertices at distance zero"
        notes.append(f"{which} are merged, and a dot's area is their count.")
    if sketch.left_out:
        notes.append(f"\n{sketch.left_out:,} vertices in small components are left out.")
    return TreePanel(_groups(job, subject, sketch), dots, _colouring(job, subject, match, sketch)[0], notes)


def _cluster_panels(job: Job, subject: Subject, match: Match | None) -> ClusterPanels:
    assert subject.clustering
    forest = subject.forest
    solution = solution_of(forest)
    joins = _MOST_LEAVES - min(max(1, forest.components), _MOST_LEAVES // 2)  # Each tree has one more leaf than joins.
    growth = Growth.of(job, solution, joins)
    # In a large graph the last edges mostly add stragglers to a giant, or lie in small trees. Then the forks tell more.
    is_pruned = growth.largest_at_top > 0.7 * forest.vertices > _MOST_LEAVES or forest.components > _MOST_LEAVES
    last_edges = np.arange(max(0, forest.tree_edges - joins), forest.tree_edges)
    if forest.vertices <= _MOST_LEAVES:
        last_edges = np.arange(forest.tree_edges)
    sketch = sketch_between(job, solution, growth.forks if is_pruned else last_edges, _MOST_LEAVES)
    colouring, is_by_cluster = _colouring(job, subject, match, sketch)
    assert colouring

    heading = "The dendrogram"
    if len(sketch.sizes) < forest.vertices:
        heading += "'s largest branches" if is_pruned else f"'s top {len(sketch.sizes)} branches"
    rule = subject.rule
    by_threshold = rule if isinstance(rule, Threshold | Thresholds) else None
    return ClusterPanels(
        top=_groups(job, subject, sketch),
        colouring=colouring,
        is_by_cluster=is_by_cluster,
        heading=heading,
        growth=growth,
        vertices=forest.vertices,
        maximum=forest.maximum,
        thresholds=by_threshold.values if by_threshold else (),
        size_limit=by_threshold.max_cluster_size if by_threshold else None,
        weight_name="threshold" if subject.clustering.noise is None else "mutual reachability distance",
    )


def _last_level(subject: Subject) -> int:
    return max(0, len(subject.clustering.levels) - 1) if subject.clustering else 0


def _groups(job: Job, subject: Subject, sketch: Sketch) -> Groups:
    blocks = labels_at(solution_of(subject.forest).labels, sketch.parts.firsts)
    labels = (abridged(label) for block in blocks for label in block.strings())
    names = [
        f"{label} +{size - 1:,}" if size > 1 else label
        for label, size in zip(labels, sketch.sizes.tolist(), strict=True)
    ]
    is_cut = np.zeros(len(sketch.ends), bool)
    if subject.clustering:
        is_cut = subject.are_cut(job, sketch.vertex_ends, _last_level(subject))
    return Groups(names, sketch.sizes, sketch.ends, sketch.weights, is_cut)


def _colouring(job: Job, subject: Subject, match: Match | None, sketch: Sketch) -> tuple[Colouring | None, bool]:
    """Return the colouring of a sketch's groups, and whether it is by cluster."""
    joined = Joined(job, subject.metadata, match, sketch.parts) if subject.metadata and match else None
    column = subject.first_column(joined)
    if joined and column is not None:
        return joined.colouring(column), False
    if subject.clustering:
        return colour_by_cluster(job, subject, sketch.parts, _last_level(subject)), True
    return None, False
