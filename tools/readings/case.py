"""One generated input: its random choices, its table, and the graph that it stands for."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
Label = int | str
Edge = tuple[Label, Label, float]
Cell = int | float | str | bool | list[float] | None


@dataclass
class Column:
    name: str
    cells: list[Cell]


@dataclass
class Table:
    columns: list[Column]
    has_header: bool = True
    has_row_names: bool = False  # R and pandas save the first column as their index
    may_number_rows: bool = True  # R and pandas may add their own row numbers
    text_only: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    def add(self, column: Column, place: int) -> None:
        """Insert the column, unless its name is taken."""
        if column.name.lower() not in map(str.lower, self.names):
            self.columns.insert(place, column)


@dataclass
class Case:
    """Is filled in by one of the makers, from the seed alone."""

    seed: int
    folder: Path
    path: Path = Path()
    options: dict[str, object] = field(default_factory=dict)  # the keywords for `solve`
    edges: list[Edge] = field(default_factory=list)
    lone_vertices: list[Label] = field(default_factory=list)  # are vertices even if they have no edge
    weights_are_computed: bool = False  # so rounding may break a tie either way
    doubts: list[str] = field(default_factory=list)  # why a careful person would ask before solving it
    features: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.random = random.Random(self.seed)

    def note(self, feature: str, value: object) -> None:
        self.features.append(f"{feature}={value}")

    def pick(self, feature: str, odds: Mapping[T, float] | Sequence[T]) -> T:
        """Choose one value, and record it as a feature. The values of a sequence are equally likely."""
        weights = list(odds.values()) if isinstance(odds, Mapping) else None
        value = self.random.choices(list(odds), weights)[0]
        self.note(feature, getattr(value, "__name__", value))
        return value

    def happens(self, feature: str, chance: float) -> bool:
        """Decide whether the input has this feature, and record it if so."""
        happened = self.random.random() < chance
        if happened:
            self.features.append(feature)
        return happened

    def size(self, feature: str, usual: range, limits: Mapping[int, float]) -> int:
        """Choose a usual size or, with the chance given for each limit, a size just below or above that limit."""
        for limit, chance in limits.items():
            if self.happens(f"{feature} near {limit}", chance):
                return limit + self.random.choice([-2, -1, 0, 1, 2, 3, limit // 20, limit // 4])
        return self.random.choice(usual)

    def name_file(self, extension: str) -> Path:
        self.path = self.folder / f"input-{self.seed}.{extension}"
        return self.path
