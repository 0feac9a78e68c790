"""The stages that look after a state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from streammst.errors import UsageError, excerpt
from streammst.forest.result import Forest, solution_of
from streammst.route.size import Size
from streammst.route.stages.base import Loaded, Stage
from streammst.runtime.runner import Runner
from streammst.runtime.sizes import MIB
from streammst.solvers.dense.matrices import MatrixGraph
from streammst.state.forest import write_forest
from streammst.state.update import StateUpdate
from streammst.store.state import StateManifest


@dataclass(frozen=True)
class CheckWholeMatrix(Stage[Loaded[MatrixGraph], Loaded[MatrixGraph]]):
    """A matrix takes the place of the last one, so it must have all of that one's items but those that are removed."""

    state: StateUpdate

    name = "compare"
    description = "check that the matrix has the state's items"
    holds_input = True

    def memory(self, size: Size) -> dict[str, int]:
        return {"the items' names": 52 * size.vertices}

    def run(self, runner: Runner, given: Loaded[MatrixGraph]) -> Loaded[MatrixGraph]:
        from streammst.state.samples_matching import NameIndex  # so that a job with no state does not pay for it

        job = runner.job
        labels = given.graph.labels
        removed = NameIndex(job, self.state.removed)
        is_removed = removed.has(labels)
        if is_removed.any():
            label = excerpt(str(labels.label_of(int(is_removed.argmax()))))
            raise UsageError(f"--remove names {label}, which {given.graph.name} still has; leave it out of the matrix")
        if self.state.old:
            old = self.state.old.labels(job)
            is_covered = removed.has(old)
            del removed
            is_covered |= NameIndex(job, labels).has(old)
            if missing := old.count - np.count_nonzero(is_covered):
                raise UsageError(
                    f"{given.graph.name} lacks {missing:,} of the {old.count:,} items of {self.state.name}, "
                    f"such as {excerpt(str(old.label_of(int(is_covered.argmin()))))}. Pass the whole matrix, with the "
                    "distances between old and new items, and name any that are to go with --remove"
                )
        return given


@dataclass(frozen=True)
class SaveState(Stage[Any, Any]):
    """It comes last, so that a run which fails before its outputs are whole can be repeated with the same effect."""

    state: StateUpdate
    kind: str
    weight: str | None
    min_samples: int

    name = "state"

    @property
    def description(self) -> str:
        return f"{'replace' if self.state.old else 'create'} the state {self.state.name}"

    def memory(self, size: Size) -> dict[str, int]:
        return {"writing the state": 7 * MIB}

    def run(self, runner: Runner, given: Any) -> Any:
        """`given` is a forest, or its clusters."""
        forest: Forest = given if isinstance(given, Forest) else given.clustering.forest
        self.state.parts["forest"] = partial(write_forest, solution=solution_of(forest))
        manifest = StateManifest(
            kind=self.kind,
            maximum=forest.maximum,
            metric=forest.metric,
            weight=self.weight,
            min_samples=self.min_samples,
            vertices=forest.vertices,
            tree_edges=forest.tree_edges,
        )
        self.state.save(runner.job, manifest)
        return given
