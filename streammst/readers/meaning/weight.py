"""Lists the columns that could be the weight, and works out the facts about each.

Nothing is chosen here. `evidence.py` says what each fact is worth.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from streammst.errors import excerpt
from streammst.readers.meaning import names
from streammst.readers.meaning.ends import Pair
from streammst.readers.meaning.table import Column, Table

_MOST_COLUMNS = 200
_MOST_CODES = 12


@dataclass(eq=False)
class Measure:
    """A column that could be the weight of the edges between `ends`."""

    column: Column
    ends: Pair

    @property
    def table(self) -> Table:
        return self.ends.pairing.table

    @property
    def name(self) -> str:
        return "" if names.is_default(self.column.name) else self.column.name

    @property
    def is_named_as_measure(self) -> bool:
        return names.is_weight(self.name)

    @property
    def holds_amounts(self) -> bool:
        """Numbers, with or without a unit. In a table that has no rows, any column may."""
        column = self.column
        is_unseen = not (self.table.rows_seen or column.declared)
        return column.is_numeric or column.holds_quantities or is_unseen

    @property
    def holds_amounts_or_digits(self) -> bool:
        return self.holds_amounts or not (self.column.holds_words or self.column.content in ("nothing", "lists"))

    @property
    def holds_times(self) -> bool:
        is_bare_array = not (self.table.is_text or self.name) and len(self.table.columns) == 3
        return self.column.holds_times and not is_bare_array and (self.table.rows_seen > 2 or not self.follows_the_ends)

    @property
    def numbers_the_rows(self) -> bool:
        return self.column.counts_rows and not self.follows_the_ends

    @property
    def is_unexplained(self) -> bool:
        """Whether only its values can speak for it."""
        return self.holds_amounts and not self.is_named_as_measure

    @property
    def follows_the_ends(self) -> bool:
        """Whether it has no name, and stands where an edge list has its weight."""
        return not self.name and self.column.number == max(end.number for end in self.ends.columns) + 1

    @property
    def varies_like_a_measure(self) -> bool:
        """Codes are few or small, and serial numbers are long and of one length."""
        column = self.column
        if column.content != "integers" or set(column.keys) == {1}:
            return True
        repeats = 1.25 if self.name else 3  # how often a value comes, on average, if it is a code
        are_few = len(column.values) <= _MOST_CODES and repeats * len(column.values) <= len(column.keys)
        largest = max(map(abs, column.integers), default=0)
        lengths = {len(cell) for cell in column.cells}
        are_serial = len(lengths) == 1 and min(lengths) >= 5 and len(column.cells) > 4
        return not (are_few or largest <= _MOST_CODES or are_serial)

    @property
    def may_be_a_flag(self) -> bool:
        return self.column.values == {0, 1} and not self.follows_the_ends

    @property
    def is_row_id(self) -> bool:
        is_before = self.column.number < min(end.number for end in self.ends.columns)
        return self.is_unexplained and is_before and self.column.content == "integers" and self.column.never_repeats

    @property
    def is_coordinate(self) -> bool:
        """A lone x or z is none: R calls the values of a sparse matrix x."""
        others = (column for column in self.ends.pairing.free if column not in (self.column, *self.ends.columns))
        is_lone = len(self.name) == 1 and not any(names.is_coordinate(column.name) for column in others)
        return names.is_coordinate(self.name) and not is_lone

    @property
    def tells_of_an_end(self) -> bool:
        is_paired = any(self.column in pair.columns for pair in self.ends.pairing.named)
        return is_paired and not names.is_the_weight(self.name)

    @property
    def hardly_varies(self) -> bool:
        """Whether nearly every row has the same value, as the frequency of a power grid's lines does."""
        counts = Counter(key for key in self.column.keys if key is not None)
        is_uniform = 10 * max(counts.values(), default=0) > 9 * counts.total()
        return self.is_named_as_measure and counts.total() > 20 and is_uniform

    @property
    def is_empty_so_far(self) -> bool:
        return self.is_named_as_measure and not self.column.values and self.table.rows_seen > 20

    @property
    def restates_another(self) -> bool:
        """As length_m does beside length."""
        stem = names.without_unit(self.name)
        others = (column for column in self.ends.pairing.free if column is not self.column)
        return stem != names.plain(self.name) and any(names.plain(column.name) == stem for column in others)

    @property
    def unit_fault(self) -> str | None:
        """Why its cells can't be compared as they stand."""
        column = self.column
        has_digits = column.content in ("text", "dates") and not column.holds_words
        if column.holds_quantities or (self.is_named_as_measure and has_digits):
            example = next((key for key in column.keys if isinstance(key, str)), "")
            return f"holds cells such as {excerpt(example)}; save them as plain numbers, all in one unit"
        for after in self.table.columns[column.number + 1 : column.number + 2]:
            is_for_units = not after.name or "unit" in after.name.lower()
            if is_for_units and after not in self.ends.columns and len(after.values) > 1 and after.holds_units:
                return f"is in several units, which {after.title} gives; convert them to one"
        return None


def possible_weights(ends: Pair) -> list[Measure]:
    taken = (*ends.columns, *(ends.scopes or ()))
    free = [column for column in ends.pairing.free if column not in taken]
    measures = [Measure(column, ends) for column in free]
    return [measure for i, measure in enumerate(measures) if _is_possible(measure, i < _MOST_COLUMNS)]


def _is_possible(measure: Measure, is_early: bool) -> bool:
    column = measure.column
    if measure.is_named_as_measure:
        return names.is_the_weight(measure.name) or column.content != "nothing" or not measure.table.is_whole
    if column.origin != "rows" or not is_early:
        return False
    # A weight that is missing or misspelt in a short list is an error, and no reason to weigh each edge 1.
    is_surely_text = column.content in ("text", "dates") and len(column.keys) > 2
    return measure.holds_amounts or (measure.follows_the_ends and not is_surely_text)
