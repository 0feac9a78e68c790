"""A route as `plan` reports it."""

from __future__ import annotations

from dataclasses import dataclass, field

from streammst.route.route import Route
from streammst.route.size import Size
from streammst.route.sources import DenseSource, EdgeSource, PointSource, Source
from streammst.route.stages.solving import Kruskal, Solve
from streammst.runtime.job import Job


@dataclass(frozen=True)
class PlannedStage:
    name: str
    description: str
    memory_bytes: int  # the least that it needs, beside Python and the blocks in flight
    scratch_bytes: int | None
    on_workers: bool


@dataclass(frozen=True)
class Plan:
    """How a graph would be solved under a cap: the very route that `solve` or `cluster` would run.

    Attributes
    ----------
    method : str
        "kruskal", "boruvka", "prim" or "bloom".
    exact : bool
        Whether the result is sure to be exact.
    fully_external : bool
        Whether vertices are known to need contracting on disk first.
    fits : bool
        False if the job would be refused at once. `refusal` then has the message.
    memory_limit_bytes : int
        The cap.
    memory_breakdown : dict of str to int
        The bytes for each use while the graph is solved. They add up to the cap.
    scratch_bytes : int or None
        An estimate from above, or None for an input that has no size, such as a pipe.
    smallest_cap_bytes : int
        The smallest cap that is sure to do for all the stages.
    semi_external_cap_bytes : int
        The cap from which the exact solve needs no contraction.
    kind, metric : str
        What the input is, and for points the distance between them.
    items, pairs : int or None
        The counts of a matrix, or of points.
    stages : list
        Each has a `name`, a `description`, the least `memory_bytes` that it needs, its `scratch_bytes`,
        and whether it runs `on_workers`.
    estimated : bool
        True if the vertices can't be counted without reading the edges. The figures then allow for two new
        vertices on each edge, or for none at all if the input has no size.
    refusal : str or None
        Why the job does not fit.
    """

    method: str
    exact: bool
    fully_external: bool
    fits: bool
    memory_limit_bytes: int
    memory_breakdown: dict[str, int]
    scratch_bytes: int | None
    smallest_cap_bytes: int
    semi_external_cap_bytes: int
    kind: str = "edges"
    metric: str | None = None
    items: int | None = None
    pairs: int | None = None
    stages: list[PlannedStage] = field(default_factory=list)
    estimated: bool = False
    refusal: str | None = None


def explain(job: Job, route: Route) -> Plan:
    source = route.source
    method = route.request.method
    least = route.least_size()._replace(threads=job.threads)
    most = route.most_size()
    size = most._replace(threads=job.threads) if most else least
    solver = next((stage for stage in route.stages if isinstance(stage, Solve)), None)
    stages = [
        PlannedStage(
            name=stage.name,
            description=stage.description,
            memory_bytes=sum(route.memory_of(stage, size).values()),
            scratch_bytes=stage.scratch(size) if most else None,
            on_workers=stage.shares_work and bool(route.request.workers),
        )
        for stage in route.stages
    ]
    smallest_cap = route.smallest_cap(job, size)
    ample_cap = smallest_cap
    if not isinstance(source, DenseSource):
        ample_cap = job.budget.cap_for(Kruskal.bytes_without_contraction(size) - source.held_bytes)
    refusal = route.refusal(job)
    is_from_approximate = bool(source.mark and source.mark.skipped_vertices)
    return Plan(
        method=solver.method if solver else _method_of_forest(source),
        exact=(method.name != "bloom" or method.repair) and not is_from_approximate,
        fully_external=isinstance(solver, Kruskal) and solver.fully_external,
        fits=refusal is None,
        memory_limit_bytes=job.budget.limit,
        memory_breakdown=_breakdown(job, solver, least),
        scratch_bytes=sum(stage.scratch_bytes or 0 for stage in stages) if most else None,
        smallest_cap_bytes=smallest_cap,
        semi_external_cap_bytes=ample_cap,
        kind=source.kind,
        metric=source.staged.metric.name if isinstance(source, PointSource) else None,
        items=source.items if isinstance(source, DenseSource) else None,
        pairs=source.pairs if isinstance(source, DenseSource) else None,
        stages=stages,
        estimated=most is None or most.vertices != least.vertices,
        refusal=str(refusal) if refusal else None,
    )


def _breakdown(job: Job, solver: Solve[object] | None, size: Size) -> dict[str, int]:
    budget = job.budget
    fixed, rest = solver.uses(job, size) if solver else ({}, "spare")
    libraries = budget.baseline + budget.absorbed + sum(budget.unloaded.values())
    parts = {"Python and libraries": libraries, "blocks in flight": budget.reserve, **fixed}
    return parts | {rest: max(0, budget.limit - sum(parts.values()))}


def _method_of_forest(source: Source) -> str:
    """The only route that solves nothing is the one that cuts a forest at hand."""
    assert isinstance(source, EdgeSource) and source.forest
    return source.forest.method
