"""What speaks for and against each reading of a table of edges, and how strongly.

A candidate's score is the sum of the signs that hold for it. The candidate "there is none" scores 0. The best is
taken only if it leads every other by `MARGIN`; otherwise there is doubt. docs/reading.md describes this for users.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from streammst.readers.meaning import names
from streammst.readers.meaning.ends import Pair
from streammst.readers.meaning.reading import Obvious
from streammst.readers.meaning.weight import Measure

T = TypeVar("T")

MARGIN = 3


@dataclass(frozen=True)
class Sign(Generic[T]):
    strength: int
    says: str
    holds: Callable[[T], object]


_BY_NAMES = Obvious("by their names")
_FIRST = Obvious("the first columns that can be ends")

FOR_THE_ENDS: Sequence[Sign[Pair]] = (
    # Names.
    Sign(24, _BY_NAMES, lambda pair: pair.is_plainly_named),  # source and target, u and v
    Sign(24, _BY_NAMES, lambda pair: pair.scopes),  # IID1 and IID2, beside FID1 and FID2
    Sign(4, _BY_NAMES, lambda pair: pair.named),  # town1 and town2
    Sign(4, _BY_NAMES, lambda pair: pair.named and not pair.named.is_numbered),  # from_town and to_town
    Sign(4, _BY_NAMES, lambda pair: pair.is_well_named and pair.named and names.is_vertex(pair.named.stem)),
    Sign(-20, "their names tell of the ends", lambda pair: pair.is_named_for_a_quality),
    Sign(-6, "one belongs with another column by its name", lambda pair: pair.splits_a_named_pair),
    # Values.
    Sign(2, "they share some values", lambda pair: pair.shared),
    Sign(3, "they share one set of values", lambda pair: pair.shares_many),
    Sign(3, "they share one set of values", lambda pair: pair.shares_beyond_chance),
    Sign(10, "each cell names both, as in a (interaction) b", lambda pair: pair.is_joined),
    Sign(-3, "one holds text and the other numbers", lambda pair: not pair.is_of_one_kind),
    Sign(-16, "they hold fractions", lambda pair: pair.holds_measures),
    Sign(-16, "they hold lists", lambda pair: pair.holds("lists")),
    Sign(-6, "they hold dates", lambda pair: pair.holds("dates")),
    Sign(-8, "they are a span of time or of places", lambda pair: pair.is_span),
    Sign(-10, "they are equal in most rows", lambda pair: pair.is_mostly_loops and not pair.opens_a_list),
    Sign(-4, "they hold only a few values", lambda pair: pair.is_few_words and not pair.comes_first),
    Sign(-10, "they only describe the vertices of another pair", lambda pair: pair.only_describes_another),
    Sign(-6, "each row tells of one item", lambda pair: pair.lists_items),
    Sign(-12, "many columns hold such integers", lambda pair: not pair.named and pair.pairing.is_a_grid_of_integers),
    Sign(-8, "one can't hold labels", lambda pair: pair.has_an_unfit_column),
    # Places.
    Sign(2, _FIRST, lambda pair: pair.comes_first),
    Sign(2, _FIRST, lambda pair: pair.comes_first and pair.has_no_named_rival),
    Sign(6, Obvious("the first two columns"), lambda pair: pair.opens_a_list and not pair.pairing.verb),
    Sign(4, "they follow a column of row ids", lambda pair: pair.follows_row_ids),
    Sign(4, "they stand on both sides of a verb", lambda pair: pair.flanks_a_verb),
    Sign(4, "they are the only text", lambda pair: pair.is_the_only_text),
    Sign(14, "the two levels of the index", lambda pair: pair.is_the_index),
    Sign(4, "one is in the folder's name", lambda pair: pair.starts_in_a_folder),
    Sign(-4, "one only numbers the rows", lambda pair: pair.starts_with_row_numbers),
    Sign(-2, "they stand apart", lambda pair: pair.skips_a_column),
    Sign(-4, "they stand late, among the measures", lambda pair: pair.lies_among_measures),
)

_BY_NAME = Obvious("by its name")
_MEASURES = "the only other column that holds a measure"

FOR_THE_WEIGHT: Sequence[Sign[Measure]] = (
    # Names.
    Sign(30, _BY_NAME, lambda one: names.is_the_weight(one.name)),
    Sign(12, _BY_NAME, lambda one: one.is_named_as_measure),  # cost, travel_time, bitscore
    Sign(3, _BY_NAME, lambda one: one.is_unexplained and names.mentions_a_measure(one.name)),  # mean_toll
    Sign(2, _BY_NAME, lambda one: names.is_count(one.name) and not one.varies_like_a_measure),  # n_papers
    Sign(-8, "its name says that it is a code", lambda one: one.is_unexplained and names.is_code(one.name)),
    Sign(-8, "its name says that it is an id", lambda one: one.is_unexplained and names.is_tag(one.name)),
    Sign(-8, "its name says that it is a date", lambda one: one.is_unexplained and names.is_date(one.name)),
    Sign(-2, "it may be a time of day", lambda one: one.is_unexplained and names.is_time(one.name)),
    Sign(-2, "it may be a rank", lambda one: one.is_unexplained and names.is_rank(one.name)),
    Sign(-8, "it is a coordinate", lambda one: one.is_coordinate),
    Sign(-10, "it tells of one end", lambda one: one.tells_of_an_end),
    Sign(-4, "it restates another column", lambda one: one.restates_another),
    # Values.
    Sign(2, _MEASURES, lambda one: one.is_unexplained),
    Sign(2, _MEASURES, lambda one: one.is_unexplained and one.varies_like_a_measure),
    Sign(3, _MEASURES, lambda one: names.is_code(one.name) and one.column.content == "fractions"),
    Sign(-10, "it holds no numbers", lambda one: one.is_named_as_measure and not one.holds_amounts_or_digits),
    Sign(-2, "it may be a flag", lambda one: one.is_unexplained and one.may_be_a_flag),
    Sign(-4, "it hardly varies", lambda one: one.hardly_varies),
    Sign(-6, "it is empty", lambda one: one.is_empty_so_far),
    Sign(-6, "it holds times", lambda one: one.is_unexplained and one.holds_times),
    Sign(-4, "it holds years", lambda one: one.is_unexplained and one.column.holds_years),
    Sign(-2, "it numbers the rows", lambda one: one.is_unexplained and one.numbers_the_rows),
    Sign(-5, "it is an id of the row", lambda one: one.is_row_id),
    # Places.
    Sign(2, Obvious("the column after the ends"), lambda one: one.follows_the_ends),
    Sign(2, Obvious("the column after the ends"), lambda one: one.follows_the_ends and not one.holds_amounts),
)


@dataclass(frozen=True)
class Weighed(Generic[T]):
    """`candidate` is None for the reading in which there is none."""

    candidate: T | None
    signs: Sequence[Sign[T]] = ()

    @property
    def score(self) -> int:
        return sum(sign.strength for sign in self.signs)

    @property
    def best_reason(self) -> str:
        """Of signs that are equally strong, the later is the more particular."""
        return max(reversed(self.signs), key=lambda sign: sign.strength).says

    @property
    def objection(self) -> str | None:
        worst = min(self.signs, key=lambda sign: sign.strength, default=None)
        return worst.says if worst and worst.strength < 0 else None


def ranked(candidates: Iterable[T], signs: Sequence[Sign[T]]) -> list[Weighed[T]]:
    """The candidates, and the lack of any, with the best first."""
    weighed = [Weighed(one, [sign for sign in signs if sign.holds(one)]) for one in candidates]
    return sorted([*weighed, Weighed[T](None)], key=lambda one: -one.score)


def contenders(ranking: Sequence[Weighed[T]]) -> list[Weighed[T]]:
    """The best, and all that it does not clearly lead."""
    return [one for one in ranking if one.score > ranking[0].score - MARGIN]


def conflicts(best: Pair, other: Pair) -> bool:
    """Whether `other` has a claim that no score may silently overrule."""
    if other.is_plainly_named:
        return not (best.is_plainly_named or best.scopes)
    if other.is_well_named and not (best.named or best.is_joined):
        return not (other.only_describes_another or other.is_mostly_loops or other.is_few_words)
    if other.quality_may_be_vertices and other.shares_many and not (best.named or best.is_joined):
        return not (other.only_describes_another or other.is_few_words or {*other.columns} & {*best.columns})
    if best.pairing.table.is_named and not (best.named or best.is_joined or best.is_the_index):
        return other.is_a_rival_of(best)
    return other.opens_a_list and best.flanks_a_verb and not best.shares_beyond_chance


def rivals_by_name(best: Measure, other: Measure) -> bool:
    """Whether `other` is as likely a weight, though its name only mentions a measure: length_raw beside rating."""
    if names.is_the_weight(best.name) or names.plain(best.name) in names.plain(other.name):
        return False
    return other.is_unexplained and not names.is_p_value(other.name) and names.mentions_a_measure(other.name)
