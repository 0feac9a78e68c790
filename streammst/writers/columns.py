"""The columns that a table is written from: numbers or texts, with or without nulls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from streammst.edges import Array, Labels, Texts


@dataclass(frozen=True)
class Nullable:
    """A column in which some cells have no value. They are empty in delimited text, and null in other formats."""

    values: Labels  # with any value in the place of a null
    is_null: Array  # of bool

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> Nullable:
        return Nullable(self.values[rows], self.is_null[rows])


Column: TypeAlias = Labels | Nullable


def values_of(column: Column) -> Labels:
    return column.values if isinstance(column, Nullable) else column


def nulls_of(column: Column) -> Array | None:
    """Return which cells are null, or None if none is."""
    return column.is_null if isinstance(column, Nullable) and column.is_null.any() else None


def concatenated(parts: Sequence[Column]) -> Column:
    """Join the parts of one column. Some of them may be `Nullable` while others are not."""
    values: list[Any] = [values_of(part) for part in parts]
    whole = Texts.joined(values) if isinstance(values[0], Texts) else np.concatenate(values)
    if not any(isinstance(part, Nullable) for part in parts):
        return whole
    masks = [part.is_null if isinstance(part, Nullable) else np.zeros(len(part), bool) for part in parts]
    return Nullable(whole, np.concatenate(masks))
