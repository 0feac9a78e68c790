"""The outcome of a decision: a reading, or a question that shows the competing ones."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from streammst.errors import InputError, aligned, printable
from streammst.readers.meaning import names
from streammst.readers.meaning.table import Column, Table

_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_WIDTH = 4, 14, 20


class Alternative(NamedTuple):
    description: str
    flags: str


class Obvious(str):
    """A reason that goes without saying, and so is left out of a summary."""


AS_ASKED = Obvious("as asked")
BY_THE_FORMAT = Obvious("the format says so")


@dataclass
class Reading:
    """For edges, the roles are numbers of columns; in a `transposed` table, of rows."""

    kind: str = "edges"
    source: int = 0
    target: int = 1
    weight: int | None = None
    # The columns, the source's and the target's, within whose values the ids need be unique, such as FID1 and FID2.
    scopes: tuple[int, int] | None = None
    kept: list[int] = field(default_factory=list)  # the columns that are carried into the tree
    kept_bytes: int = 0  # the most that those take in one of the first rows
    transposed: bool = False
    label: int | None = None  # the column that names the items of a matrix or of points
    values: list[int] = field(default_factory=list)  # and those that hold their numbers
    metric: str | None = None
    half: str = "both"  # of a square matrix, that is filled: "lower" or "upper"
    is_zero_one: bool = False  # whether a matrix was taken for adjacency since it began with only those values
    looks_like_similarities: bool = False
    verbs: list[str] | None = None  # if one column holds both ends, as `a (verb) b`: the verbs that were seen
    has_missing_ends: bool = False  # whether a bare NA or null among the ends is no label
    is_weight_given: bool = False  # by a flag
    headers: list[str | None] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)  # for "kind", "ends", "weight", "label" and "values"
    left_out: dict[int, str] = field(default_factory=dict)  # why each column that has no role has none
    owner: str = ""  # the input that it was decided on
    warnings: list[str] = field(default_factory=list)

    @property
    def roles(self) -> dict[str, int | None]:
        if self.kind != "edges":
            return {"label": self.label}
        return {"source": self.source, "target": self.target, "weight": self.weight}

    @property
    def used(self) -> list[int]:
        return [number for number in self.roles.values() if number is not None]

    @property
    def weight_header(self) -> str | None:
        has_header = self.weight is not None and not self.transposed and self.weight < len(self.headers)
        return self.headers[self.weight or 0] if has_header else None

    @property
    def similarity(self) -> str | None:
        """The weight's name, if it says that larger values mean closer vertices."""
        title = "" if self.kind != "edges" or self.weight is None else self.title(self.weight)
        return title if names.is_similarity(title) else None

    @property
    def scope_roles(self) -> dict[str, int]:
        return dict(zip(("source_scope", "target_scope"), self.scopes or (), strict=False))

    @property
    def used_with_scopes(self) -> list[int]:
        return [*self.used, *(self.scopes or ())]

    def title(self, number: int) -> str:
        header = None if self.transposed or number >= len(self.headers) else self.headers[number]
        return header or f"{'row' if self.transposed else 'column'} {number + 1}"

    def titles(self) -> dict[str, str | None]:
        titles = {role: None if number is None else self.title(number) for role, number in self.roles.items()}
        titles |= {role: self.title(number) for role, number in self.scope_roles.items()}
        if self.kind == "points":
            left_out = sorted(set(range(len(self.headers))) - {*self.values[: len(self.headers)], self.label})
            titles |= {"used": self._summed_up(self.values), "left_out": self._summed_up(left_out)}
        return titles

    def _summed_up(self, numbers: list[int]) -> str | None:
        if len(numbers) > 12:
            return f"{self.title(numbers[0])} to {self.title(numbers[-1])} ({len(numbers):,} columns)"
        return ", ".join(map(self.title, numbers)) or None


class Unclear(Exception):
    """Raised inside a decision, which adds the input's name and first rows."""

    def __init__(self, cause: str, alternatives: Sequence[Alternative] = ()) -> None:
        super().__init__(cause)
        self.alternatives = list(alternatives)


class Doubt(InputError):
    """No reading of an input is clearly best."""

    def __init__(self, cause: str, rows: list[list[str]], alternatives: list[Alternative]) -> None:
        super().__init__(cause, rows, alternatives)
        self.cause, self.rows, self.alternatives = cause, rows, alternatives

    def lines(self) -> list[str]:
        choices = aligned([[flags, description] for description, flags in self.alternatives])
        return [
            printable(self.cause),
            *["It begins:"] * bool(self.rows),
            *aligned(self.rows),
            *["Say which is meant:"] * bool(choices),
            *choices,
        ]

    def __str__(self) -> str:
        return "\n".join(self.lines())


def shortened(row: Sequence[str]) -> list[str]:
    cells = [cell if len(cell) <= _SHOWN_WIDTH else cell[: _SHOWN_WIDTH - 3] + "..." for cell in row[:_SHOWN_COLUMNS]]
    return cells + ["..."] * (len(row) > _SHOWN_COLUMNS)


def first_rows(table: Table) -> list[list[str]]:
    """The header and the first rows, as they were understood."""
    columns = [[column.title, *column.cells[:_SHOWN_ROWS]] for column in table.columns[: _SHOWN_COLUMNS + 1]]
    return [shortened(row) for row in zip(*columns, strict=False)]


def flag(name: str, column: Column) -> str:
    is_usable = column.name and not column.name.isdecimal() and len(column.name) <= 60
    return f"--{name} {shlex.quote(column.name) if is_usable else column.number + 1}"


def with_ends(source: Column, target: Column) -> Alternative:
    what = f"both ends are in {source.title}" if source is target else f"edges from {source.title} to {target.title}"
    return Alternative(what, f"{flag('source', source)} {flag('target', target)}")


def with_weight(column: Column | None) -> Alternative:
    if column is None:
        return Alternative("each edge weighs 1", "--weight none")
    return Alternative(f"the weight is {column.title}", flag("weight", column))
