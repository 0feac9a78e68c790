"""Lists the pairs of columns that could be the ends of the edges, and works out the facts about each.

Nothing is chosen here. `evidence.py` says what each fact is worth.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from statistics import median

from streammst.readers.meaning import names
from streammst.readers.meaning.table import Column, Table

_MOST_COLUMNS = 24  # that are paired without the help of their names
_CLEAR_OVERLAP = 0.2


@dataclass(eq=False)
class Pair:
    """Two columns that could be the ends. They are one column if its cells read `a (verb) b`."""

    pairing: Pairing
    source: Column
    target: Column
    named: names.NamedPair | None = None
    scopes: tuple[Column, Column] | None = None

    @property
    def columns(self) -> tuple[Column, Column]:
        return self.source, self.target

    @property
    def is_joined(self) -> bool:
        return self.source is self.target

    @property
    def is_of_one_kind(self) -> bool:
        return self.source.content == self.target.content

    def holds(self, content: str) -> bool:
        return content in (self.source.content, self.target.content)

    # What the names say.

    @property
    def is_plainly_named(self) -> bool:
        return self.named is not None and self.named.is_plain and not (self.is_span and self.source.holds_times)

    @cached_property
    def is_named_for_a_quality(self) -> bool:
        """Ports, positions and R's X1 and X2 may be the vertices themselves, where nothing else could be."""
        if self.named is None or not names.is_quality(self.named.stem):
            return False
        stems = [pair.named.stem for pair in self.pairing.named if pair.named]
        has_rival = not all(map(names.is_quality, stems)) or any(
            pair.shares_beyond_chance for pair in self.pairing.pairs if not {*pair.columns} & {*self.columns}
        )
        return has_rival or not self.quality_may_be_vertices

    @property
    def quality_may_be_vertices(self) -> bool:
        if self.named is None or not names.is_quality(self.named.stem):
            return False
        return self.named.stem == "port" or (self.comes_first and self.shares_many)

    @property
    def is_well_named(self) -> bool:
        """Whether the names make a pair, and nothing shows that they name something other than vertices."""
        if self.named is None or self.is_named_for_a_quality:
            return False
        return self.is_plainly_named or not (self.is_span or self.holds_measures)

    @property
    def splits_a_named_pair(self) -> bool:
        others = (pair for pair in self.pairing.named if pair is not self)
        return self.named is None and any({*pair.columns} & {*self.columns} for pair in others)

    # What the values say.

    @property
    def has_an_unfit_column(self) -> bool:
        is_expected = self.named or self.is_joined or self.opens_a_list or self.is_the_index
        return not (is_expected or all(map(self.pairing.could_hold_labels, self.columns)))

    @cached_property
    def shared(self) -> set[int | str]:
        return set() if self.is_joined else self.source.values & self.target.values

    @cached_property
    def label_count(self) -> int:
        return len(self.source.values | self.target.values)

    @property
    def shares_many(self) -> bool:
        return len(self.shared) >= max(1, _CLEAR_OVERLAP * self.label_count) or self.shares_beyond_chance

    @cached_property
    def shares_beyond_chance(self) -> bool:
        """Any two columns of small numbers have some in common, but words and large numbers don't meet by chance."""
        are_many = len(self.shared) >= max(1, _CLEAR_OVERLAP * self.label_count)
        numbers = [value for value in self.shared if isinstance(value, int)]
        if self.holds("text") and len(numbers) < len(self.shared):
            return are_many or len(self.shared) > 1
        return are_many and bool(numbers) and median(numbers) > 3 * self.label_count

    @property
    def overlap(self) -> float:
        """The share of their labels that both hold."""
        return len(self.shared) / max(1, self.label_count)

    @cached_property
    def rows(self) -> list[tuple[int | str, int | str]]:
        both = zip(self.source.keys, self.target.keys, strict=False)
        return [(source, target) for source, target in both if source is not None and target is not None]

    @property
    def is_mostly_loops(self) -> bool:
        return bool(self.shared) and 10 * sum(source == target for source, target in self.rows) > 7 * len(self.rows)

    @property
    def is_few_words(self) -> bool:
        """Whether both hold flags, or sorts of thing that recur in row after row."""
        if self.is_joined or len(self.rows) < 8:
            return False
        return self.label_count <= 3 or (not self.shared and 4 * len(set(self.rows)) < len(self.rows))

    @property
    def holds_measures(self) -> bool:
        """Fractions are labels, like the versions 1.9 and 1.10, only where they recur in a pair that is expected."""
        if self.named and self.holds("text") and self.shared:  # as 2E3 is, which looks like a number
            return False
        is_expected = not self.named.is_numbered if self.named else self.opens_a_list
        return self.holds("fractions") and not (is_expected and self.shares_many and len(self.source.values) > 1)

    @cached_property
    def is_span(self) -> bool:
        """Whether they say from when to when, or from where to where along a sequence."""
        if len(self.pairing.table.columns) <= 3 or self.named is None or not self.named.may_be_span:
            return False
        if self.source.holds_times and self.target.holds_times:
            return True
        is_placed = self.source.holds_years or not (self.named.is_plain or self.shares_many)
        return is_placed and all(isinstance(a, int) and isinstance(b, int) and a <= b for a, b in self.rows)

    # What their place in the table says.

    @property
    def comes_first(self) -> bool:
        return {*self.columns} == {*self.pairing.eligible[:2]} and not self.is_joined

    @property
    def opens_a_list(self) -> bool:
        """Whether they are the first of two or three columns that have no names, the third being numbers."""
        table, own = self.pairing.table, self.pairing.own
        is_list = not table.is_named and len(table.own) <= 3 and all(column.is_numeric for column in own[2:])
        return is_list and [*self.columns] == own[:2]

    @property
    def is_the_index(self) -> bool:
        return [column for column in self.pairing.free if column.origin == "index"] == [*self.columns]

    @property
    def starts_in_a_folder(self) -> bool:
        if self.source.origin != "folder" or self.comes_first or [self.target] != self.pairing.eligible[:1]:
            return False
        return len(self.pairing.table.own) == 2 or names.side_of(self.source.name) is not None

    @property
    def follows_row_ids(self) -> bool:
        ids, *rest = self.pairing.eligible or [self.source]
        if [*self.columns] != rest[:2] or not (ids.never_repeats and self.is_of_one_kind):
            return False
        is_path = ids.counts_rows and self.source.integers == [number + 1 for number in ids.integers]
        is_stamped = any(column.holds_times and not column.name for column in self.pairing.own[3:4])
        return not (is_path or is_stamped)

    @property
    def starts_with_row_numbers(self) -> bool:
        if not self.source.counts_rows or self.opens_a_list or self.named:
            return False
        return any(pair.follows_row_ids and pair.shared for pair in self.pairing.pairs)

    @property
    def flanks_a_verb(self) -> bool:
        """As in `101 feeds 102`."""
        verb = self.pairing.verb
        return verb is not None and (self.source.number, self.target.number) == (verb.number - 1, verb.number + 1)

    @property
    def skips_a_column(self) -> bool:
        between = range(self.source.number + 1, self.target.number)
        return self.named is None and any(column.number in between for column in self.pairing.eligible)

    @property
    def lies_among_measures(self) -> bool:
        before = [column for column in self.pairing.own if column.number < self.source.number]
        is_late = len(before) > 2 or (len(before) == 2 and any(column.content == "fractions" for column in before))
        return is_late and not self.pairing.table.is_named

    @property
    def is_the_only_text(self) -> bool:
        eligible = self.pairing.eligible
        return len(eligible) == 3 and [column for column in eligible if column.content == "text"] == [*self.columns]

    @property
    def lists_items(self) -> bool:
        """Whether each row seems to tell of the one thing that its first column names."""
        table, own = self.pairing.table, self.pairing.own
        if self.named or self.shared or self.opens_a_list or self.is_joined or not self.source.never_repeats:
            return False
        if names.is_item(self.source.name) or not self.is_of_one_kind or [*self.columns] != own[:2]:
            return not self.is_the_only_text or table.is_named
        return table.is_whole and len(own) > 3 and all(column.is_numeric for column in own) and table.rows_seen > 4

    # How they compare with other pairs.

    @property
    def has_no_named_rival(self) -> bool:
        return not any(pair.is_well_named for pair in self.pairing.named if pair is not self)

    @property
    def only_describes_another(self) -> bool:
        """Whether each vertex of another pair has one value here: its town, say, or its name in another spelling."""
        if not (self.named or self.shares_beyond_chance) or self.scopes:
            return False
        for other in self.pairing.credible:
            if {*other.columns} & {*self.columns} or (self.is_plainly_named and not other.is_plainly_named):
                continue
            is_preferred = other.source.number < self.source.number or other.is_plainly_named > self.is_plainly_named
            if other.determines(self) and (is_preferred or not self.determines(other)):
                return True
        return False

    @property
    def has_a_code(self) -> bool:
        stems = [names.without_id(column.name) for column in self.columns]
        return any(names.is_code(stem) or names.is_date(stem) for stem in stems)

    def is_a_rival_of(self, other: Pair) -> bool:
        """Whether its columns share many labels, and do better than `other`'s in some plain way."""
        if self.overlap < 0.4 or self.label_count <= 3 or self.is_mostly_loops or self.holds_measures:
            return False
        has_a_better_partner = bool({*self.columns} & {*other.columns}) and self.overlap >= 1.5 * other.overlap
        has_better_names = other.has_a_code and not self.has_a_code
        return has_a_better_partner or has_better_names or self.label_count >= 4 * other.label_count

    def determines(self, other: Pair) -> bool:
        facts: dict[object, object] = {}
        both = zip(self.source.keys + self.target.keys, other.source.keys + other.target.keys, strict=False)
        return all(facts.setdefault(vertex, fact) == fact for vertex, fact in both)

    @property
    def never_meets(self) -> bool:
        """Whether they share no label, though the rows are enough to expect that."""
        table = self.pairing.table
        is_bare_array = len(table.columns) <= 3 and not table.is_named and self.source.declared == "integers"
        if table.ends or is_bare_array or self.is_joined:
            return False
        fewer, more = sorted(len(column.values) for column in self.columns)
        is_telling = table.is_whole or 2 * more < table.rows_seen
        return table.rows_seen >= 8 and fewer > 1 and is_telling and not self.shared


class Pairing:
    """The ways to pair the columns of a table. `free` are those that no flag has taken for something else."""

    def __init__(self, table: Table, free: list[Column]) -> None:
        self.table = table
        self.free = free
        self.own = [column for column in free if column.origin == "rows"]

    @cached_property
    def pairs(self) -> list[Pair]:
        """Every pair that anything speaks for."""
        found = {frozenset(pair.columns): pair for pair in self.named}
        joined = [(column, column) for column in self.own[:_MOST_COLUMNS] if column.holds_both_ends]
        outside = [(column, first) for column in self._outside for first in self.eligible[:2] if first in self.own]
        index = [column for column in self.free if column.origin == "index"]
        for source, target in [
            *joined[:1],
            *combinations(index, 2),
            *combinations(self.eligible, 2),
            *combinations(self.own[:2], 2),
            *outside,
        ]:
            found.setdefault(frozenset((source, target)), Pair(self, source, target))
        scopes = [{*pair.scopes} for pair in self.named if pair.scopes]
        return [pair for pair in found.values() if {*pair.columns} not in scopes]

    @cached_property
    def named(self) -> list[Pair]:
        columns = self.table.columns
        found = names.named_pairs([column.name for column in columns])
        pairs = [Pair(self, columns[named.source], columns[named.target], named) for named in found]
        pairs = [pair for pair in pairs if pair.source in self.free and pair.target in self.free]
        stems = {pair: pair.named.stem for pair in pairs if pair.named}
        scope = next((pair for pair in pairs if names.is_scope(stems[pair])), None)
        if scope and (others := [pair for pair in pairs if pair is not scope]):
            max(others, key=lambda pair: stems[pair].endswith("id")).scopes = scope.columns
        return pairs

    @cached_property
    def credible(self) -> list[Pair]:
        """The pairs that look like ends on their own, and in which labels recur."""
        pairs = [pair for pair in self.pairs if pair.is_well_named or (pair.comes_first and pair.shares_beyond_chance)]
        return [pair for pair in pairs if pair.label_count < 2 * len(pair.rows)]

    @cached_property
    def eligible(self) -> list[Column]:
        """The columns that could hold labels. An index or a folder's name counts only if the rows hold too few."""
        own = [column for column in self.own[: 4 * _MOST_COLUMNS] if self.could_hold_labels(column)]
        if len(own) > 2:
            own = [column for column in own if not _is_tag(column)]
        return own[:_MOST_COLUMNS] if len(own) > 1 else self._outside[-1:] + own

    @cached_property
    def _outside(self) -> list[Column]:
        outside = [column for column in self.free if column.origin != "rows" and self.could_hold_labels(column)]
        return [column for column in outside if not (column.content == "integers" and column.never_repeats)]

    def could_hold_labels(self, column: Column) -> bool:
        name = column.name
        if not self.table.rows_seen:
            return True
        if column.content == "integers":
            is_beside_weight = any(names.is_the_weight(other.name) for other in self.table.columns)
            is_measure = names.is_weight(name) or names.is_count(name)
            return not (is_measure or names.is_time(name) or (names.is_coordinate(name) and not is_beside_weight))
        return column.content == "text" and not (
            names.is_time(name) or column.holds_both_ends or column.holds_quantities
        )

    @cached_property
    def verb(self) -> Column | None:
        """A second column of a few words, between two that are of one kind and hold more."""
        if len(self.eligible) < 3 or self.table.rows_seen < 3:
            return None
        before, middle, after = self.eligible[:3]
        is_few = len(middle.values) <= min(len(before.values), len(after.values))
        return middle if middle.holds_words and is_few and before.content == after.content else None

    @cached_property
    def is_a_grid_of_integers(self) -> bool:
        """Whether four columns or more hold integers of one range, as coordinates and allele numbers do."""
        if all(column.content == "text" for column in self.eligible[:2]):
            return False
        sizes = sorted(max(map(abs, one.integers)) for one in self.eligible if one.integers and not one.counts_rows)
        return len(sizes) > 12 or any(high <= 2 * low for low, high in zip(sizes, sizes[3:], strict=False))


def _is_tag(column: Column) -> bool:
    """An id of the row, or a word for its sort."""
    if names.side_of(column.name):
        return False
    return names.is_sort(column.name) or (names.is_tag(column.name) and column.never_repeats)
