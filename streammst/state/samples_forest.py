"""Finds how much of a state's forest still holds, now that samples have come and gone."""

from __future__ import annotations

import numpy as np

from streammst.edges import Array
from streammst.forest.components import Components
from streammst.runtime.job import Job
from streammst.solvers.dense.builder import CODE
from streammst.solvers.dense.extending import Settled
from streammst.solvers.dense.points import PointGraph
from streammst.state.forest import numbered_edges
from streammst.state.samples_adding import Addition
from streammst.state.samples_matching import NameIndex

BYTES_AN_ITEM = 80


def settled_in(job: Job, addition: Addition, graph: PointGraph) -> Settled | None:
    """Return the points whose forest is known, or None if all must be solved again.

    An edge between two samples that stay is still in their forest. If others have gone, those edges make several
    pieces. The largest is the forest of its own samples, and the samples of the rest are taken as new ones.
    """
    stored = addition.stored
    assert stored
    is_split = addition.kept < stored.facts.count
    if is_split and graph.may_lack_pairs:  # the pairs that have no weight could not be counted
        return None
    is_kept = np.zeros(graph.labels.count + 1, bool)  # by vertex; the last is for those that have gone
    is_kept[graph.items.ranks[: addition.kept]] = True
    vertices = NameIndex(job, graph.labels).places_of(stored.state.labels(job))
    vertices[~is_kept[vertices]] = -1
    if (np.diff(vertices[vertices >= 0]) < 0).any():  # the labels are in another order, which breaks ties otherwise
        return None

    hold = job.budget.hold(48 * len(vertices), "the state's forest")
    forest = _edges_among(job, addition, vertices)
    mask = is_kept[graph.ranks]
    if is_split and mask.any():
        components = Components(job, graph.labels.count)
        components.unite(forest.copy())
        roots = components.roots()
        largest = np.bincount(roots[graph.ranks[mask]]).argmax()
        mask = roots[graph.ranks] == largest
        forest = forest[roots[CODE.ends(forest)[0]] == largest]
    del hold
    settled = Settled(mask, forest, 0)
    if graph.may_lack_pairs:  # the state's count includes the pairs of the samples that are set aside
        set_aside = _pairs_among(stored.facts.count) - _pairs_among(settled.size)
        settled = settled._replace(gaps=stored.facts.missing_pairs - set_aside)
    return settled if settled.size else None


def _edges_among(job: Job, addition: Addition, vertices: Array) -> Array:
    """`vertices` has the new number of each of the state's, or -1."""
    assert addition.stored
    state = addition.stored.state
    sign = -1.0 if state.manifest.maximum else 1.0
    blocks = [np.empty((0, CODE.width), np.uint32)]
    for lower, higher, weights in numbered_edges(job, state):
        stays = (vertices[lower] >= 0) & (vertices[higher] >= 0)
        signed = sign * weights[stays].astype(np.float64) + 0.0
        blocks.append(CODE.records(vertices[lower[stays]], vertices[higher[stays]], signed))
    return np.concatenate(blocks)


def _pairs_among(count: int) -> int:
    return count * (count - 1) // 2
