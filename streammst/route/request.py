"""All that is asked of a graph, in one frozen value. Options that contradict each other are refused here."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

from streammst.analysis.clustering import ClusterCount, Threshold, Thresholds
from streammst.analysis.hdbscan import Density
from streammst.analysis.pictures.plot import Plot
from streammst.errors import UsageError, require_choice
from streammst.ingestion.entries import RULES
from streammst.readers.meaning.table import ColumnName
from streammst.runtime.publish import PathLike, is_stream
from streammst.runtime.remote.url import url_of
from streammst.solvers.methods import Method
from streammst.writers.tables import Output


@dataclass(frozen=True)
class Workers:
    """A Dask cluster: that of a `client`, the one at a `scheduler`, or a new one of `count` processes."""

    client: Any = None
    scheduler: str | None = None
    count: int | None = None

    def __post_init__(self) -> None:
        if sum(way is not None for way in (self.client, self.scheduler, self.count)) > 1:
            raise UsageError("give either --scheduler, for a cluster that is running, or --workers, to start one")
        if self.count is not None and self.count < 1:
            raise UsageError(f"--workers must be at least 1, not {self.count}")

    def __bool__(self) -> bool:
        return any(way is not None for way in (self.client, self.scheduler, self.count))


@dataclass(frozen=True)
class Storing:
    """The graph is to become a store, and not to be solved."""

    path: PathLike


@dataclass(frozen=True)
class Verification:
    """A claimed forest is to be checked against the graph."""

    tree: object


ClusterRule: TypeAlias = Threshold | Thresholds | ClusterCount | Density


@dataclass(frozen=True)
class Request:
    """With no `goal`, the forest itself is wanted."""

    goal: ClusterRule | Storing | Verification | None = None
    method: Method = Method()  # noqa: RUF009 (it is frozen)
    maximum: bool = False
    duplicates: str | None = None
    output: Output | None = None
    plot: Plot | None = None
    force: bool = False
    workers: Workers = Workers()
    resume: bool = False
    state: PathLike | None = None
    changes: Output | None = None
    summary: Output | None = None
    keep_columns: tuple[ColumnName, ...] = ()

    def __post_init__(self) -> None:
        if self.duplicates is not None:
            require_choice("--duplicates", self.duplicates, RULES)
        if self.workers and self.method.is_prim:
            raise UsageError(
                f"--method {self.method.name} is sequential, so a cluster can't help it; use --method auto"
            )
        if isinstance(self.goal, Density) and (self.maximum or self.method.is_prim):
            raise UsageError("HDBSCAN takes distances, and has a method of its own; leave out --maximum and --method")
        if self.changes and self.state is None:
            raise UsageError("--changes compares the clusters with those of a state; add --state")
        if self.state is not None:
            self._check_state(self.state)
        if self.goal is None and (self.changes or self.summary):
            raise UsageError("--changes and --summary describe clusters; add a way to cluster, such as --threshold")
        if self.goal is not None and self.keep_columns:
            raise UsageError("--keep-columns carries columns into the tree, so it belongs to solve")

    def _check_state(self, path: PathLike) -> None:
        if url_of(path) or is_stream(path):
            raise UsageError("a state is a file on a disk, where it can be locked and replaced in one step")
        if self.method.name == "bloom":
            raise UsageError("--method bloom may skip vertices, and a state is exact; use --method auto")
        if self.keep_columns:
            raise UsageError("--keep-columns needs the row of every edge, and a state keeps only ends and weights")

    @property
    def rule(self) -> str:
        """What stays of parallel edges."""
        return self.duplicates or ("max" if self.maximum else "min")

    @property
    def min_samples(self) -> int:
        """Over 1 if the weights are to be mutual reachabilities."""
        return self.goal.min_samples if isinstance(self.goal, Density) else 1

    @property
    def reads_twice(self) -> bool:
        """Whether a matrix would have to be read more than once."""
        return self.min_samples > 1 or isinstance(self.goal, Verification)

    @property
    def substance(self) -> object:
        """All that saved work depends on. A solve divides its work otherwise on workers, and an ingest does not."""
        if isinstance(self.goal, Storing):
            return self.rule
        protects = self.output and self.output.protect_formulas
        asked = self.goal, self.method, self.maximum, self.duplicates, self.keep_columns
        return asked, protects, [path is None for path in self.destinations], bool(self.workers)

    @property
    def tables(self) -> dict[str, Output]:
        """The tables that are asked for, by the name of their field, which is also that of the stage that writes it."""
        tables = {"output": self.output, "summary": self.summary, "changes": self.changes}
        return {name: table for name, table in tables.items() if table}

    @property
    def destinations(self) -> list[PathLike | None]:
        store = self.goal.path if isinstance(self.goal, Storing) else None
        files = (self.output, self.summary, self.changes, self.plot)
        return [store, *(file.path if file else None for file in files)]
