"""Describing a state."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.store.scan import check_chunks
from streammst.store.state import State, StateManifest


@dataclass(frozen=True)
class StateInfo(StateManifest):
    """A state's description, as `info` returns it.

    Attributes
    ----------
    kind : str
        What is added to it: "edges", "matrix" or "points". Profiles and alignments are points.
    maximum : bool
        Whether its forest is the maximum one.
    metric : str or None
        The distance between points.
    weight : str or None
        For edges: the name of their weight's column, "" if that has no name, or "none" if each weighs 1.
    min_samples : int
        Over 1 if the last run was HDBSCAN's, so that the forest is one of mutual reachabilities.
    vertices, tree_edges : int
        The counts of its forest.
    levels : list of str
        The thresholds, and the other ways to cluster, at which it keeps the clusters' numbers.
    path : str
        The state's file.
    format_version, file_bytes : int
        Its format, and its size.
    checked : bool
        Whether all of it was read against its checksums.
    """

    levels: list[str]
    path: str
    format_version: int
    file_bytes: int
    checked: bool


def describe_state(job: Job, file: File, check: bool) -> StateInfo:
    from streammst.state.names_kept import levels_in

    state = State(job, file)
    if check:
        check_chunks(job, state)
    return StateInfo(
        **asdict(state.manifest),
        levels=list(levels_in(state)),
        path=file.name,
        format_version=state.version,
        file_bytes=file.size,
        checked=check,
    )
