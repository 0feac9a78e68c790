"""The four things that an input can be, once it is open: edges, a store, a matrix, or points."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from streammst.forest.result import Forest
from streammst.ingestion.pipeline import EdgeInputs
from streammst.labels import LabelColumn
from streammst.metrics import CallRules
from streammst.readers.description import InputDescription
from streammst.readers.detect import Opened
from streammst.route.size import Size
from streammst.solvers.dense.matrices import OpenMatrix
from streammst.solvers.dense.staged_points import PointLog
from streammst.state.update import StateUpdate
from streammst.store.layout import ForestMark
from streammst.store.reader import Store

if TYPE_CHECKING:
    from streammst.analysis.metadata.table import Metadata
    from streammst.state.samples_adding import Addition


class ListedVertices(NamedTuple):
    """A vertex list, which waits in scratch. Its labels may repeat, and may be in the graph already."""

    labels: LabelColumn
    descriptions: list[InputDescription]

    @property
    def has_text(self) -> bool:
        return self.labels.dtype is None


@dataclass(kw_only=True)
class Source(ABC):
    name: str
    paths: list[object] = field(default_factory=list)  # that no output may replace
    listed: ListedVertices | None = None
    metadata: Metadata | None = None  # for a picture; it waits in scratch
    mark: ForestMark | None = None  # set if the graph is itself a forest that was solved earlier
    held_bytes: int = 0  # of the budget, until the source is closed
    state: StateUpdate | None = None  # that the input is added to
    is_state_alone: bool = False  # whether there is no input to add

    @property
    @abstractmethod
    def kind(self) -> str:
        """As the JSON has it."""

    @abstractmethod
    def least_size(self) -> Size:
        """What is known so far."""

    @abstractmethod
    def most_size(self) -> Size | None:
        """An estimate from above, or None for an input that has no size, such as a pipe."""

    @abstractmethod
    def close(self) -> None: ...


@dataclass(kw_only=True)
class EdgeSource(Source):
    """Files or objects that list edges. Their vertices are not counted until they have been read."""

    inputs: EdgeInputs
    estimate: Size | None
    known: Size = Size()  # noqa: RUF009 (it is a tuple)
    store: Store | None = None  # set if the edges are those of a store that can't be used as it is
    forest: Forest | None = None  # set if the edges are those of a forest in this process

    @property
    def similarity(self) -> str | None:
        """The weight's name, if it is known by now and says that larger values mean closer vertices."""
        reference = self.inputs.settings.reference
        return reference.similarity if reference else None

    @property
    def kind(self) -> str:
        return "edges"

    def least_size(self) -> Size:
        return self.known

    def most_size(self) -> Size | None:
        return self.estimate

    def close(self) -> None:
        for given in self.inputs.sources:
            if isinstance(given, Opened):
                given.close()


@dataclass(kw_only=True)
class StoreSource(Source):
    store: Store
    size: Size

    @property
    def kind(self) -> str:
        return "edges"

    def least_size(self) -> Size:
        return self.size

    def most_size(self) -> Size:
        return self.size

    def close(self) -> None:
        """A store stays open for as long as a forest takes its labels from it."""


@dataclass(kw_only=True)
class DenseSource(Source):
    items: int
    label_bytes: int

    @property
    def pairs(self) -> int:
        return self.items * (self.items - 1) // 2

    def least_size(self) -> Size:
        return Size(self.items, label_bytes=self.label_bytes)

    def most_size(self) -> Size:
        return Size(self.items, self.pairs, label_bytes=self.label_bytes)


@dataclass(kw_only=True)
class MatrixSource(DenseSource):
    opened: OpenMatrix
    is_adjacency: bool
    looks_like_similarities: bool

    @property
    def kind(self) -> str:
        return "adjacency" if self.is_adjacency else "matrix"

    def close(self) -> None:
        self.opened.reader.close()


@dataclass(kw_only=True)
class PointSource(DenseSource):
    staged: PointLog
    call_rules: CallRules
    addition: Addition | None = None  # set with a state, whose samples are then among the points

    @classmethod
    def of(cls, staged: PointLog, count: int, call_rules: CallRules) -> PointSource:
        names = staged.names.column()
        label_bytes = names.nbytes // names.count + 1 if names.count else 0
        return cls(name=staged.name, items=count, label_bytes=label_bytes, staged=staged, call_rules=call_rules)

    @property
    def kind(self) -> str:
        return "points"

    def close(self) -> None:
        self.staged.close()
