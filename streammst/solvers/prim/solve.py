"""Prim from end to end: grow the tree as a bitmap, read its edges back, and repair it if that is asked for."""

from __future__ import annotations

from dataclasses import replace

from streammst.forest.statistics import Statistics
from streammst.runtime.job import Job
from streammst.solvers.kruskal.external import spanning_forest
from streammst.solvers.methods import Method
from streammst.solvers.prim.growth import grow_forest
from streammst.solvers.prim.recovery import edges_for_repair, marked_edges
from streammst.spill.runs import Run, spool
from streammst.store.reader import Store
from streammst.weights import WeightCode


def forest_by_prim(job: Job, store: Store, code: WeightCode, method: Method) -> tuple[Run, Statistics]:
    """Returns the forest's edges in no order."""
    in_tree, statistics = grow_forest(job, store, code, method.bloom if method.name == "bloom" else None)
    skipped = statistics.skipped_vertices
    if method.repair:
        assert statistics.prim
        statistics = replace(statistics, skipped_vertices=0, prim=replace(statistics.prim, repaired_vertices=skipped))
    if not (method.repair and skipped):
        return spool(job, code.width, marked_edges(job, store, code, in_tree)), statistics
    candidates = spool(job, code.width, edges_for_repair(job, store, code, in_tree))
    del in_tree  # the repair needs its room
    edges = spanning_forest(job, candidates.blocks(job.budget.block_rows), store.vertices, code)
    return spool(job, code.width, edges), statistics
