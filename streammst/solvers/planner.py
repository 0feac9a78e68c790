"""Chooses how to solve a store, and says what that will take."""

from __future__ import annotations

import math
from dataclasses import dataclass

from streammst.bloom.settings import BloomSettings
from streammst.errors import UsageError, require_choice
from streammst.runtime.job import Job
from streammst.solvers.dense.graph import DenseGraph
from streammst.solvers.kruskal.external import vertices_that_fit
from streammst.spill.queue import ENTRY_BYTES, MIN_QUEUE_BYTES
from streammst.spill.sort import MIN_SORT_BYTES
from streammst.store.reader import Store
from streammst.store.scan import scan_bytes, window_bytes
from streammst.weights import WeightCode

METHODS = ("auto", "bloom", "prim", "kruskal")


@dataclass(frozen=True)
class Method:
    """What the user asked for."""

    name: str = "auto"
    maximum: bool = False
    repair: bool = False
    bloom: BloomSettings = BloomSettings()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        require_choice("--method", self.name, METHODS)
        if self.name != "bloom" and (flags := self.bloom.given() + ["--repair"] * self.repair):
            raise UsageError(f"{flags[0]} belongs to Bloom Prim; add --method bloom")


@dataclass(frozen=True)
class Plan:
    """How a graph would be solved under a cap."""

    method: str
    exact: bool
    fully_external: bool  # whether vertices are first contracted on disk
    fits: bool
    memory_limit_bytes: int
    memory_breakdown: dict[str, int]  # bytes for each use; they add up to the cap
    scratch_bytes: int  # an estimate from above
    smallest_cap_bytes: int  # for this method
    semi_external_cap_bytes: int  # from which the exact solve needs no contraction
    kind: str = "edges"
    metric: str | None = None
    items: int | None = None  # of a matrix, or points
    pairs: int | None = None


def make_plan(job: Job, store: Store, method: Method) -> Plan:
    budget, n, m = job.budget, store.vertices, store.edges
    window, record = window_bytes(store), 4 * WeightCode(store.data.dtype).width
    fully_external = False
    if method.name in ("prim", "bloom"):
        name, rest = method.name, "queue and row offsets"
        parts = {"edge bitmap": m // 8 + 1}
        if name == "prim":
            parts["visited bits"] = n // 8 + 1
        else:
            parts["Bloom filter"] = method.bloom.least_bytes(n)
        # Recovery scans while the bitmap lives, and repair keeps a bit for each vertex too.
        least = max(sum(parts.values()), parts["edge bitmap"] + method.repair * (n // 8 + 1)) + MIN_QUEUE_BYTES
        scratch = ENTRY_BYTES * m
    else:
        name, least = "kruskal", MIN_QUEUE_BYTES
        fully_external = n > vertices_that_fit(job, window)
        parts, rest = (
            {"scan windows": min(scan_bytes(job, store), max(window, budget.free - 4 * n - MIN_SORT_BYTES))},
            "queue, then union-find array",
        )
        scratch = (ENTRY_BYTES + record + 8) * m
        if not fully_external:
            parts["union-find array"], rest, scratch = 4 * n, "sorting", record * m
    parts = {"Python and libraries": budget.baseline + budget.absorbed, "blocks in flight": budget.reserve, **parts}
    parts[rest] = max(0, budget.limit - sum(parts.values()))
    return Plan(
        method=name,
        exact=name != "bloom" or method.repair,
        fully_external=fully_external,
        fits=least + window <= budget.free,
        memory_limit_bytes=budget.limit,
        memory_breakdown=parts,
        scratch_bytes=scratch + 3 * record * min(n, m),
        smallest_cap_bytes=budget.cap_for(least + window),
        semi_external_cap_bytes=budget.cap_for(max(math.ceil(4 * n / 0.92), 4 * n + MIN_SORT_BYTES) + window),
    )


def plan_dense(job: Job, graph: DenseGraph) -> Plan:
    budget, needs, count = job.budget, graph.needs(job, False), graph.labels.count
    cap = budget.cap_for(sum(needs.values()))
    parts = {"Python and libraries": budget.baseline + budget.absorbed, "blocks in flight": budget.reserve, **needs}
    parts["spare"] = max(0, budget.limit - sum(parts.values()))
    fits, scratch = sum(needs.values()) <= budget.free, graph.scratch_bytes + 32 * count
    return Plan(
        graph.method,
        True,
        False,
        fits,
        budget.limit,
        parts,
        scratch,
        cap,
        cap,
        graph.kind,
        graph.metric,
        count,
        graph.pairs,
    )


def check_duplicates(store: Store, maximum: bool, duplicates: str | None) -> None:
    """Refuse a store that no longer has the parallel edges that the question is about."""
    manifest, name = store.manifest, store.file.name
    if not manifest.duplicates_dropped or duplicates == manifest.duplicates:
        return
    if duplicates is not None and (manifest.duplicates_differing or "sum" in (duplicates, manifest.duplicates)):
        raise UsageError(f"{name} was ingested with --duplicates {manifest.duplicates}; ingest it again to change that")
    wanted, other = ("max", "min") if maximum else ("min", "max")
    if duplicates is None and manifest.duplicates == other and manifest.duplicates_differing:
        raise UsageError(
            f"{name} kept only the {other}imum of parallel edges whose weights differ, and the {wanted}imum forest "
            f"needs the {wanted}imum. Ingest again with --duplicates {wanted}, or pass --duplicates {other} "
            "to use the store as it is"
        )
