"""The stages that give clusters the numbers that they have in a state, and say what changed.

Only a job with a state imports this module.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from streammst.analysis.clustering import Threshold, Thresholds
from streammst.analysis.hdbscan import Density
from streammst.forest.result import Forest, solution_of
from streammst.route.request import ClusterRule
from streammst.route.size import Size
from streammst.route.stages.base import Stage
from streammst.route.stages.results import Clustered
from streammst.runtime.runner import Runner
from streammst.spill.sort import MIN_SORT_BYTES
from streammst.state.changes import Changes, changes_between
from streammst.state.changes_table import write_changes
from streammst.state.names import name_clusters
from streammst.state.names_kept import PART, Numbers, keys_of, levels_in, write_levels
from streammst.state.names_matching import Matches
from streammst.state.update import StateUpdate
from streammst.writers.tables import Output

_WORKING_BYTES = 2 * MIN_SORT_BYTES  # for a sort, and the list of its runs


@dataclass
class Naming:
    """What `NameClusters` finds, and `WriteChanges` uses."""

    state: StateUpdate
    rule: ClusterRule
    reported: dict[str, Numbers] = field(default_factory=dict)
    matches: Matches = field(init=False)

    def __post_init__(self) -> None:
        self.matches = Matches(self.state.old)

    def old_levels(self) -> list[Numbers | None]:
        """For each column of clusters, the last that were reported at its level."""
        levels = levels_in(self.state.old)
        return [levels.get(key) for key in keys_of(self.rule)]

    def memory(self, size: Size) -> dict[str, int]:
        """A cut's labels lie in scratch by now, and HDBSCAN keeps its own in memory."""
        held = {"each vertex's cluster": 12 * size.all_vertices} if isinstance(self.rule, Density) else {}
        return held | {"comparing the clusters with the state's": min(_WORKING_BYTES, 100 * size.all_vertices)}


@dataclass(frozen=True)
class NameClusters(Stage[Clustered, Clustered]):
    naming: Naming

    name = "names"
    description = "give the clusters the numbers that they have in the state"

    def memory(self, size: Size) -> dict[str, int]:
        return self.naming.memory(size)

    def scratch(self, size: Size) -> int:
        """The largest sort matches labels: a record of 24 bytes for each old and new vertex, in up to three copies."""
        matching = 3 * 2 * 24 if any(self.naming.old_levels()) else 0
        return size.all_vertices * (4 * len(keys_of(self.naming.rule)) + matching)

    def run(self, runner: Runner, given: Clustered) -> Clustered:
        naming = self.naming
        clustering, columns, levels = name_clusters(runner.job, *given, naming.old_levels(), naming.matches)
        naming.reported = dict(zip(keys_of(naming.rule), levels, strict=True))
        _keep_levels(naming.state, clustering.forest, naming.reported)
        return Clustered(clustering, columns)


@dataclass(frozen=True)
class CarryClusters(Stage[Forest, Forest]):
    """For a run that asks for no clusters."""

    state: StateUpdate

    name = "names"
    description = "carry the state's clusters over as they are"

    @classmethod
    def if_any(cls, state: StateUpdate) -> list[CarryClusters]:
        return [cls(state)] if levels_in(state.old) else []

    def run(self, runner: Runner, given: Forest) -> Forest:
        _keep_levels(self.state, given, {})
        return given


def _keep_levels(state: StateUpdate, forest: Forest, reported: dict[str, Numbers]) -> None:
    state.parts[PART] = partial(write_levels, old=state.old, labels=solution_of(forest).labels, reported=reported)


@dataclass(frozen=True)
class WriteChanges(Stage[Clustered, Clustered]):
    naming: Naming
    output: Output

    name = "changes"

    @property
    def description(self) -> str:
        return f"write the clusters that changed to {self.output.path}"

    def memory(self, size: Size) -> dict[str, int]:
        return self.naming.memory(size) | {f"writing {self.output.path}": self.output.working_bytes}

    def scratch(self, size: Size) -> int:
        """The tables of one level at a time, and the labels of the added members if those are joined on disk."""
        return size.all_vertices * (140 + 2 * size.label_bytes)

    def run(self, runner: Runner, given: Clustered) -> Clustered:
        job = runner.job
        naming = self.naming
        labels = solution_of(given.clustering.forest).labels

        def levels() -> Iterator[Changes]:
            for old, new in zip(naming.old_levels(), naming.reported.values(), strict=True):
                yield changes_between(job, old, new, naming.matches.old_numbers(job, old, labels))

        thresholds = naming.rule.values if isinstance(naming.rule, Threshold | Thresholds) else ()
        write_changes(job, self.output, labels, levels(), thresholds)
        return given
