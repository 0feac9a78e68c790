"""The second step: choose the stages that take a source to what is asked for. Only this module chooses a method."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from streammst.analysis.clustering import ClusterCount, Threshold
from streammst.analysis.hdbscan import Density
from streammst.errors import UsageError
from streammst.metrics import Norm
from streammst.route import adding
from streammst.route.request import ClusterRule, Request, Storing, Verification
from streammst.route.route import Route
from streammst.route.sources import (
    DenseSource,
    EdgeSource,
    ListedVertices,
    MatrixSource,
    PointSource,
    Source,
    StoreSource,
)
from streammst.route.stages import checking, keeping, reading, results, solving
from streammst.route.stages.base import Stage
from streammst.runtime.job import Job
from streammst.solvers.dense import group_tree, tree
from streammst.state.update import StateUpdate
from streammst.store.reader import Store
from streammst.store.state import State

Stages = list[Stage[Any, Any]]


def plan_route(job: Job, source: Source, request: Request) -> Route:
    """Raises `UsageError` for what the source can't give. The route itself says whether it fits the cap."""
    if source.mark and not isinstance(request.goal, Storing | Verification):
        request = _for_a_forest(source, request)
    if isinstance(source, StoreSource | EdgeSource) and source.store:
        _check_duplicates(source.store, request)
    if isinstance(source, DenseSource) and request.min_samples > max(1, source.items):
        raise UsageError(f"--min-samples is {request.min_samples:,}, and there are only {source.items:,} items")

    if source.state:
        adding.check_addition(source, request, source.state)

    if isinstance(request.goal, Storing):
        writing = reading.WriteStore(*_edge_reading(source, request), request.goal.path, request.force)
        stages = [*_as_dense(source, request), writing]
    elif isinstance(request.goal, Verification):
        stages = _to_verdict(job, source, request, request.goal)
    else:
        stages = _with_stored_samples(job, source, request, _to_forest(job, source, request))
        stages += _carrying(source, request) + _from_forest(job, request, source.state) + _drawing(job, source, request)
        if source.state:
            kind = adding.kind_in_state(source)
            stages.append(keeping.SaveState(source.state, kind, adding.weight_in_state(source), request.min_samples))
        if isinstance(source, MatrixSource) and source.looks_like_similarities and not request.maximum:
            job.warn(
                f"{source.name}: its largest values lie on its diagonal, as those of similarities do; "
                "those need --maximum"
            )
        if isinstance(source, EdgeSource) and source.similarity and not request.maximum:
            reading.warn_of_similarities(job, source.name, source.similarity)
    if request.workers and not any(stage.shares_work for stage in stages):
        job.warn("no stage of this job can be shared, so the workers will be idle; see `streammst plan`")
    return Route(source, request, tuple(stages))


def _for_a_forest(source: Source, request: Request) -> Request:
    """A forest has lost the graph's other edges, so it answers only the question that it was solved for."""
    assert source.mark
    if request.maximum and not source.mark.maximum:
        raise UsageError(
            f"{source.name} is a minimum forest, which lacks the heavy edges; pass the graph, for --maximum"
        )
    if request.min_samples > 1:
        raise UsageError(
            f"{source.name} is a forest, which lacks the neighbours that HDBSCAN counts; "
            "pass the graph, or --min-samples 1 (min_samples=1)"
        )
    return replace(request, maximum=source.mark.maximum)


def _check_duplicates(store: Store, request: Request) -> None:
    """Refuse a store that no longer has the parallel edges that the question is about."""
    manifest = store.manifest
    name = store.file.name
    if not manifest.duplicates_dropped or request.duplicates == manifest.duplicates:
        return
    if request.duplicates is not None:
        if manifest.duplicates_differing or "sum" in (request.duplicates, manifest.duplicates):
            raise UsageError(
                f"{name} was ingested with --duplicates {manifest.duplicates}; ingest it again to change that"
            )
        return
    wanted, other = ("max", "min") if request.maximum else ("min", "max")
    if manifest.duplicates == other and manifest.duplicates_differing and not isinstance(request.goal, Storing):
        raise UsageError(
            f"{name} kept only the {other}imum of parallel edges whose weights differ, and the {wanted}imum forest "
            f"needs the {wanted}imum. Ingest again with --duplicates {wanted}, or pass --duplicates {other} "
            "to use the store as it is"
        )


def _to_forest(job: Job, source: Source, request: Request) -> Stages:
    earlier = _earlier_forest(source)
    listing: Stages = [solving.AddVertices(source.listed.labels)] if source.listed else []
    if (
        isinstance(source, EdgeSource)
        and source.forest
        and request.goal
        and not (request.method.is_prim or request.workers or earlier)
    ):
        return [solving.UseForest(), *listing]
    if isinstance(source, DenseSource) and _streams_pairs(source, request):
        return [*_as_dense(source, request), _dense_solver(job, source, request), *listing]

    stages = _as_dense(source, request)
    if isinstance(source, StoreSource) and not (_list_reorders(source) or earlier):
        stages.append(reading.UseStore())
    else:
        listing = []  # the list is numbered together with the edges
        if request.method.is_prim or request.min_samples > 1:
            stages.append(
                reading.BuildStore(
                    *_edge_reading(source, request), warns_of_similarities=_warns_late(source, request), earlier=earlier
                )
            )
        else:
            stages.append(
                reading.Simplify(
                    *_edge_reading(source, request),
                    request.maximum,
                    warns_of_similarities=_warns_late(source, request),
                    earlier=earlier,
                )
            )
    if request.min_samples > 1:
        stages.append(reading.Reach(request.min_samples))
    if request.method.is_prim:
        stages.append(solving.Prim(request.maximum, request.method))
    else:
        size = source.least_size()
        stages.append(solving.Kruskal(request.maximum, solving.Kruskal.needs_contraction(job, size)))
    return stages + listing


def _carrying(source: Source, request: Request) -> Stages:
    if not request.keep_columns:
        return []
    from streammst.route.stages.carrying import CarryColumns

    return [CarryColumns.of(source, request)]


def _with_stored_samples(job: Job, source: Source, request: Request, stages: Stages) -> Stages:
    """Start from a state's forest where that can be exact, and keep the samples for the next run."""
    if not (isinstance(source, PointSource) and source.state and source.addition):
        return stages
    from streammst.route.stages.adding import ExtendForest, KeepSamples

    if source.addition.can_extend_forest and request.min_samples == 1 and not request.method.is_prim:
        tiles = solving.SiftTiles.of(job, request.maximum, 1, source.staged.shape(source.items), source.staged.metric)
        stages = [
            ExtendForest(request.maximum, source.addition, stage, tiles) if isinstance(stage, solving.Solve) else stage
            for stage in stages
        ]
    return [*stages, KeepSamples(source.state, source.addition)]


def _earlier_forest(source: Source) -> State | None:
    """The state whose forest is solved together with the input's edges. A matrix or points take its place instead."""
    return source.state.old if source.state and not isinstance(source, DenseSource) else None


def _from_forest(job: Job, request: Request, state: StateUpdate | None) -> Stages:
    rule = request.goal
    assert not isinstance(rule, Storing | Verification)
    stages: Stages = []
    if rule is not None:
        stages.append(
            results.Condense(rule) if isinstance(rule, Density) else results.Cut.of(job, rule, request.output)
        )
    if request.summary or (state and rule):
        from streammst.route.stages import summarising

        if isinstance(rule, Threshold | ClusterCount):
            stages.append(summarising.SpillClusters())
    names, changes = _naming(request, rule, state) if state else ([], [])
    stages += names
    if request.output:
        stages.append(results.WriteClusters(rule, request.output) if rule else results.WriteForest(request.output))
    if rule and request.summary:
        stages.append(summarising.WriteSummary(rule, request.summary))
    return stages + changes


def _drawing(job: Job, source: Source, request: Request) -> Stages:
    if request.plot is None:
        return []
    with job.absorbing():
        from streammst.route.stages.drawing import Draw

    return [Draw.of(request, source.metadata)]


def _naming(request: Request, rule: ClusterRule | None, state: StateUpdate) -> tuple[Stages, Stages]:
    """The stages that keep the clusters' numbers, and those that list the changes."""
    from streammst.route.stages import naming

    if rule is None:
        return [*naming.CarryClusters.if_any(state)], []
    shared = naming.Naming(state, rule)
    return [naming.NameClusters(shared)], [naming.WriteChanges(shared, request.changes)] if request.changes else []


def _to_verdict(job: Job, source: Source, request: Request, goal: Verification) -> Stages:
    """A listed vertex has no edge, so the list matters only if it makes the labels text."""
    if isinstance(source, PointSource):
        shape = source.staged.shape(source.items)
        by_tiles = checking.VerifyPoints(goal.tree, request.maximum, shape, source.staged.metric)
        return [*_as_dense(source, request), by_tiles]
    if isinstance(source, MatrixSource) and request.duplicates is None:
        on_workers = bool(request.workers) and source.opened.can_be_shared
        return [*_as_dense(source, request), checking.VerifyMatrix(goal.tree, request.maximum, on_workers)]
    verifying = checking.VerifyStore(goal.tree, request.maximum)
    if isinstance(source, StoreSource) and not _list_reorders(source):
        return [reading.UseStore(), verifying]
    return [*_as_dense(source, request), reading.BuildStore(*_edge_reading(source, request)), verifying]


def _list_reorders(source: StoreSource) -> bool:
    """One text label makes all labels text, and so changes their order, on which ties are broken."""
    return bool(source.listed and source.listed.has_text and source.store.manifest.label_kind != "text")


def _edge_reading(source: Source, request: Request) -> tuple[str, ListedVertices | None, int]:
    """The arguments that every stage takes which reads a graph as edges."""
    has_both_halves = isinstance(source, MatrixSource) and request.duplicates is not None
    return request.rule, source.listed, 2 if has_both_halves else 1


def _warns_late(source: Source, request: Request) -> bool:
    """Whether a weight that is named like a similarity is still to be warned of when the edges have been read."""
    return isinstance(source, EdgeSource) and not (source.similarity or request.maximum)


def _as_dense(source: Source, request: Request) -> Stages:
    """The stage that numbers the items of a matrix or the points, if the source is one of those."""
    labels_as_text = bool(source.listed and source.listed.has_text)
    if isinstance(source, MatrixSource):
        checks: Stages = [keeping.CheckWholeMatrix(source.state)] if source.state else []
        return [reading.NumberRows(request.duplicates is not None, labels_as_text), *checks]
    if isinstance(source, PointSource):
        shape = source.staged.shape(source.items)
        point_bytes = shape.width * shape.dtype.itemsize
        if source.staged.metric.norm is Norm.COUNT:
            return [reading.ReadSamples(point_bytes, labels_as_text, shape, source.call_rules)]
        return [reading.ReadPoints(point_bytes, labels_as_text)]
    return []


def _streams_pairs(source: DenseSource, request: Request) -> bool:
    """Whether the pairs can be solved as they stream by. Otherwise they all go to disk, as edges."""
    if request.method.is_prim:
        return False
    if isinstance(source, PointSource) or request.duplicates is None:
        return True
    # One pass can take the better of a matrix's two halves. Any other rule has to bring them together.
    return request.duplicates == ("max" if request.maximum else "min") and request.min_samples == 1


def _dense_solver(job: Job, source: DenseSource, request: Request) -> solving.Solve[Any]:
    if isinstance(source, MatrixSource):
        on_workers = bool(request.workers) and source.opened.can_be_shared
        return solving.SiftMatrix(request.maximum, request.min_samples, on_workers)
    assert isinstance(source, PointSource)
    shape = source.staged.shape(source.items)
    metric = source.staged.metric
    if not request.maximum and tree.suits(shape, metric):
        return solving.SearchTree(request.maximum, request.min_samples, shape, metric)
    if not request.maximum and metric.is_indexable and not request.workers:  # which can share only tiles
        if group_tree.always_gains(shape, metric):
            return solving.SearchTree(request.maximum, request.min_samples, shape, metric)
        return solving.SearchOrSift.of(job, request.maximum, request.min_samples, shape, metric)
    return solving.SiftTiles.of(job, request.maximum, request.min_samples, shape, metric)
