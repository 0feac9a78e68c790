"""What all stages share, and what passes from the stages that read a graph to those that solve it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from streammst.forest.statistics import DenseStatistics
from streammst.ingestion.pipeline import IngestReport
from streammst.route.size import Size
from streammst.runtime.runner import Runner
from streammst.solvers.dense.call_rates import PoorlyCalled

Given = TypeVar("Given")
Made = TypeVar("Made")
Graph = TypeVar("Graph", covariant=True)


class Stage(ABC, Generic[Given, Made]):
    """A stage is frozen, and chooses nothing. `run` gets what the stage before it made, or else the source."""

    name: ClassVar[str]
    counts_vertices: ClassVar[bool] = False  # whether it brings to light a size that the plan could only estimate
    holds_input: ClassVar[bool] = False  # whether the source is still open while it runs

    @property
    @abstractmethod
    def description(self) -> str:
        """What it does, for `plan` to print."""

    @property
    def shares_work(self) -> bool:
        """Whether workers take part in it, if there are any."""
        return False

    def memory(self, size: Size) -> dict[str, int]:
        """The least bytes that it needs, by their use. Most stages work in whatever is free, and spill the rest."""
        return {}

    def scratch(self, size: Size) -> int:
        """An estimate from above of the bytes that it adds to scratch."""
        return 0

    @abstractmethod
    def run(self, runner: Runner, given: Given) -> Made: ...


@dataclass(frozen=True)
class Provenance:
    """What a result has to say of where its graph came from."""

    paths: list[object]
    skipped_vertices: int = 0  # by the run that found it, if the graph is an approximate forest
    ingest: IngestReport | None = None
    dense: DenseStatistics | None = None
    poorly_called: PoorlyCalled | None = None


@dataclass(frozen=True)
class Loaded(Generic[Graph]):
    """A graph whose vertices are numbered, so that its size is known."""

    graph: Graph
    size: Size
    provenance: Provenance
