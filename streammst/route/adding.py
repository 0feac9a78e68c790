"""Refuses what a state could not add exactly."""

from __future__ import annotations

from streammst.errors import UsageError, excerpt
from streammst.route.request import Request
from streammst.route.sources import EdgeSource, MatrixSource, PointSource, Source
from streammst.state.update import StateUpdate
from streammst.store.state import StateManifest

_HOLDS = {"edges": "edges", "matrix": "a matrix", "points": "points or samples"}


def kind_in_state(source: Source) -> str:
    if isinstance(source, PointSource):
        return "points"
    if isinstance(source, MatrixSource):
        return "matrix"
    old = source.state and source.state.old
    return old.manifest.kind if old and source.is_state_alone else "edges"


def weight_in_state(source: Source) -> str | None:
    """What a state remembers of its edges' weights. The first name that it learns stays."""
    old = source.state and source.state.old
    known = [weight for weight in (old.manifest.weight if old else None, _weight_of(source)) if weight is not None]
    return max(known, key=bool, default=None)


def check_addition(source: Source, request: Request, state: StateUpdate) -> None:
    kind = kind_in_state(source)
    if state.old:
        _check_same_question(source, request, state.name, state.old.manifest)
    if source.mark and source.mark.skipped_vertices:
        raise UsageError(f"{source.name} is an approximate forest, and a state is exact; pass the graph")
    if state.removed and kind == "edges":
        raise UsageError("--remove can't be exact on edges, since a state keeps only their forest; start a new state")
    if kind == "edges" or (kind == "matrix" and source.is_state_alone):
        _check_forest_suffices(source, request, state)


def _check_same_question(source: Source, request: Request, name: str, old: StateManifest) -> None:
    kind = kind_in_state(source)
    if kind != old.kind:
        raise UsageError(f"{name} holds {_HOLDS[old.kind]}, and {source.name} is read as {_HOLDS[kind]}")
    if request.maximum != old.maximum:
        advice = "add --maximum" if old.maximum else "leave out --maximum"
        raise UsageError(f"{name} holds a {'maximum' if old.maximum else 'minimum'} forest; {advice}")
    weight = _weight_of(source)
    if weight is not None and old.weight is not None and (weight == "none") != (old.weight == "none"):
        raise UsageError(f"only one of {name} and {source.name} has weights; check --weight")
    if weight and old.weight and weight.casefold() != old.weight.casefold():
        raise UsageError(
            f"{name} is weighed by {excerpt(old.weight)}, and {source.name} by {excerpt(weight)}; "
            "choose that column with --weight, or give it that name if it is the same measure"
        )


def _check_forest_suffices(source: Source, request: Request, state: StateUpdate) -> None:
    """The edges that are not in the forest are gone, so nothing may bring one of them back."""
    if request.rule != ("max" if request.maximum else "min"):
        raise UsageError(
            f"--duplicates {request.rule} can't be exact with --state, which keeps only the forest's edges: "
            "a later edge could make one of them worse than an edge that is gone"
        )
    if request.min_samples > 1 or (state.old and state.old.manifest.min_samples > 1):
        raise UsageError(
            "HDBSCAN counts each vertex's neighbours, and a state keeps only a forest of these; "
            "pass points or the whole matrix, or --min-samples 1"
        )
    if state.removed:
        raise UsageError("--remove needs the matrix of the items that stay, since a state keeps only their forest")
    reference = source.inputs.settings.reference if isinstance(source, EdgeSource) else None
    if reference and reference.scopes:
        raise UsageError(
            f"{source.name} has ids in two columns, whose labels could change with a later batch; for --state, "
            "join each pair of columns into one, or choose the ids alone with --source and --target if they are unique"
        )


def _weight_of(source: Source) -> str | None:
    if not isinstance(source, EdgeSource):
        return None
    settings = source.inputs.settings
    reference = settings.reference
    if settings.weight == "none" or (reference and reference.weight is None):
        return "none"
    return (reference.weight_header or "") if reference else None
