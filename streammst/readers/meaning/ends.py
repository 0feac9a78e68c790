"""Finds the two columns that name the ends of the edges, or that there are none.

Names that make a pair come first, and the values choose among such pairs. Without them, the first two
columns that can be ends are taken, unless two others share one set of values clearly better.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

from streammst.readers.meaning import names
from streammst.readers.meaning.reading import BY_THE_FORMAT, Obvious, Unclear, with_ends
from streammst.readers.meaning.table import Column, Table

_MOST_CANDIDATES = 24
_CLEAR_OVERLAP = 0.2


@dataclass(eq=False)
class Ends:
    source: Column
    target: Column
    reason: str = field(default="", kw_only=True)
    named: names.NamedPair | None = field(default=None, kw_only=True)
    scopes: tuple[Column, Column] | None = field(default=None, kw_only=True)

    @property
    def columns(self) -> tuple[Column, Column]:
        return self.source, self.target

    @cached_property
    def overlap(self) -> float:
        """The share of their values that both columns have."""
        left, right = self.source.values, self.target.values
        return len(left & right) / max(len(left | right), 1)

    @cached_property
    def variety(self) -> float:
        """The share of rows that are an edge of their own, and no loop or repeat."""
        pairs = {frozenset(pair) for pair in zip(self.source.keys, self.target.keys, strict=False) if None not in pair}
        return sum(len(pair) == 2 for pair in pairs) / max(len(self.source.keys), 1)

    def settles(self, other: Ends) -> bool:
        """Whether each of these vertices has one value in `other`, which is then only a fact about it."""
        facts: dict[object, object] = {}
        pairs = zip(self.source.keys + self.target.keys, other.source.keys + other.target.keys, strict=False)
        return all(facts.setdefault(vertex, fact) == fact for vertex, fact in pairs)

    def never_meet(self, table: Table) -> bool:
        """Whether they share no label, though the rows are enough to expect that."""
        if table.ends or (len(table.columns) <= 3 and not table.is_named and self.source.declared == "integers"):
            return False
        fewer, more = sorted(len(column.values) for column in self.columns)
        is_telling = table.is_whole or 2 * more < table.rows_seen
        return table.rows_seen >= 8 and fewer > 1 and is_telling and not self.overlap

    def because(self, reason: str) -> Ends:
        self.reason = reason
        return self


def find_ends(table: Table, free: list[Column]) -> Ends | None:
    """`free` are the columns that no flag has taken."""
    if table.ends:
        return Ends(*(table.columns[i] for i in table.ends), reason=BY_THE_FORMAT)
    return _by_names(table, free) or _by_values(table, free)


def other_end(table: Table, free: list[Column], given: Column) -> Column:
    for pair in names.named_pairs([column.name for column in table.columns]):
        if given.number in pair[:2] and (other := table.columns[pair.source + pair.target - given.number]) in free:
            return other
    candidates = [column for column in free if _can_be_end(column) and column.origin == "rows"] or free
    return max(candidates, key=lambda column: Ends(given, column).overlap >= _CLEAR_OVERLAP)


def rivals_of(ends: Ends, free: list[Column]) -> list[Ends]:
    """Other pairs whose values overlap, the best first."""
    candidates = [column for column in free[: 4 * _MOST_CANDIDATES] if _can_be_end(column)][:_MOST_CANDIDATES]
    pairs = [Ends(*pair) for pair in combinations(candidates, 2) if {*pair} != {*ends.columns}]
    good = [pair for pair in pairs if pair.overlap >= _CLEAR_OVERLAP and pair.variety > ends.variety / 2]
    return sorted(good, key=lambda pair: -pair.overlap)


def _can_be_end(column: Column) -> bool:
    name = column.name
    if column.content == "integers" and (names.is_weight(name) or names.is_coordinate(name)):
        return False
    return column.content in ("integers", "text") and not names.is_time(name)


def _question(pairs: list[Ends]) -> Unclear:
    return Unclear("can't tell which columns are the ends", [with_ends(*pair.columns) for pair in pairs[:6]])


def _by_names(table: Table, free: list[Column]) -> Ends | None:
    named = names.named_pairs([column.name for column in table.columns])
    pairs = [
        Ends(table.columns[pair.source], table.columns[pair.target], reason=Obvious("by their names"), named=pair)
        for pair in named
    ]
    pairs = [pair for pair in pairs if pair.source in free and pair.target in free]
    if len(pairs) == 1 and (not table.rows_seen or (named[0].is_plain and len(table.columns) <= 3)):
        return pairs[0]
    if not (contenders := [pair for pair in pairs if _names_vertices(pair)]):
        return None
    best = _best_of(contenders)
    assert best.named
    for scope in pairs:
        stem = scope.named.stem if scope.named else ""
        if scope is not best and names.is_scope(stem):
            best.scopes = scope.columns
        elif scope is not best and names.is_scope(best.named.stem) and stem.endswith("id"):
            scope.scopes = best.columns
            return scope
    is_suspect = all(map(_holds_years_or_times, best.columns)) or not (best.overlap or best.named.is_plain)
    rivals = [pair for pair in rivals_of(best, free) if not {*pair.columns} & {*best.columns}] if is_suspect else []
    if rivals := [pair for pair in rivals if pair.source.content == "text" or table.is_whole]:
        if best.named.is_plain or best.named.stem or len(rivals) > 1:
            raise _question([best, *rivals])
        return rivals[0].because("they share one set of values")
    return best


def _holds_years_or_times(column: Column) -> bool:
    return column.holds_times or (bool(column.integers) and 1800 < min(column.integers) <= max(column.integers) < 2200)


def _names_vertices(pair: Ends) -> bool:
    assert pair.named
    contents = {column.content for column in pair.columns}
    if pair.named.is_plain and "dates" not in contents:
        return True
    if names.is_quality(pair.named.stem) or contents & {"dates", "lists", "nothing"}:
        return False
    return "fractions" not in contents or (pair.overlap >= _CLEAR_OVERLAP and not pair.named.is_numbered)


def _best_of(pairs: list[Ends]) -> Ends:
    """Each test narrows the field, unless no pair passes it."""
    if len(pairs) == 1:
        return pairs[0]
    most = max(pair.variety for pair in pairs)
    pairs = [pair for pair in pairs if pair.variety > 0] or pairs
    pairs = [pair for pair in pairs if pair.named and pair.named.is_plain] or pairs
    pairs = [pair for pair in pairs if pair.variety > most / 2] or pairs
    pairs = [pair for pair in pairs if not any(o.settles(pair) and not pair.settles(o) for o in pairs)] or pairs
    pairs = [pair for pair in pairs if pair.overlap] or pairs
    pairs = [pair for pair in pairs if not (pair.named and names.is_scope(pair.named.stem))] or pairs
    if not all(pairs[0].settles(pair) for pair in pairs):  # or else they spell the same vertices in other ways
        raise _question(pairs)
    return pairs[0].because("by their names, and of the named pairs this one tells the rows apart")


def _by_values(table: Table, free: list[Column]) -> Ends | None:
    own = [column for column in free if column.origin == "rows"]
    outside = [column for column in free if column.origin != "rows" and _can_be_end(column)]
    if not table.rows_seen:
        return Ends(*own[:2], reason=Obvious("the first two columns")) if len(own) > 1 else None
    candidates = [column for column in own[: 4 * _MOST_CANDIDATES] if _can_be_end(column)] if table.is_named else own
    if ends := _outside_the_rows(table, outside, candidates):
        return ends
    if not table.is_named and 2 <= len(own) <= 3:
        return _in_a_plain_list(own)
    if len(candidates) < 2:
        coordinates = [column for column in own if names.is_coordinate(column.name) and column.content == "integers"]
        is_weighted = any(names.WEIGHTS[0].fullmatch(names.plain(column.name)) for column in own)
        return Ends(*coordinates, reason="beside a weight") if len(coordinates) == 2 and is_weighted else None
    return _in_a_wide_table(table, own, candidates)


def _outside_the_rows(table: Table, outside: list[Column], own: list[Column]) -> Ends | None:
    """Ends in a data frame's index, or in the names of folders."""
    index = [column for column in outside if column.origin == "index"]
    if len(index) == 2:
        return Ends(*index, reason="the two levels of the index")
    if not outside or not (own := [column for column in own if _can_be_end(column)]):
        return None
    inner = Ends(*own[:2]) if len(own) > 1 else None
    for column in outside[::-1]:
        mixed = Ends(
            column, own[0], reason="one in the index" if column.origin == "index" else "one in the folder's name"
        )
        if column.origin == "index" and column.content == "integers" and column.never_repeats:
            continue  # row numbers
        if inner is None or (column.origin == "index" and mixed.overlap > inner.overlap + _CLEAR_OVERLAP):
            return mixed
        if column.origin == "folder" and not inner.overlap and (names.side_of(column.name) or len(table.own) == 2):
            raise _question([mixed, inner])
    return None


def _in_a_plain_list(columns: list[Column]) -> Ends | None:
    """Two or three columns with no names are an edge list, unless their values rule that out."""
    first = Ends(*columns[:2], reason=Obvious("the first two columns"))
    if all(column.declared == "integers" for column in columns[:2]):
        return first
    has_fractions = any(column.content == "fractions" for column in first.columns)
    if has_fractions and first.overlap >= _CLEAR_OVERLAP and len(first.source.values) > 1:
        return first  # labels like 1.10
    if len(columns) == 3 and (has_fractions or columns[2].content == "text"):
        others = [Ends(column, columns[2]) for column in columns[:2] if column.content == columns[2].content]
        others = [pair for pair in others if _can_be_end(pair.source)]
        best = max(others, key=lambda pair: pair.overlap, default=None)
        if best and (best.overlap > first.overlap or (len(others) == 1 and not first.overlap)):
            return best.because("they share one set of values")
    return None if has_fractions else first


def _in_a_wide_table(table: Table, own: list[Column], candidates: list[Column]) -> Ends | None:
    usable = [column for column in candidates[:_MOST_CANDIDATES] if _can_be_end(column)]
    usable = [column for column in usable if not _is_tag(column)] if len(usable) > 2 else usable
    if len(usable) < 2 or _are_alike(usable):
        return None
    first, rivals = Ends(*usable[:2], reason="the first columns that can be ends"), []
    if len(usable) > 2:
        rivals = rivals_of(first, usable)
        if _starts_with_ids(table, own, first, second := Ends(*usable[1:3])):
            return second.because(f"they follow a row id, {first.source.title}")
    if rivals and rivals[0].overlap > first.overlap + _CLEAR_OVERLAP:
        is_alone = len(rivals) == 1 or rivals[0].overlap > 2 * rivals[1].overlap
        if is_alone and rivals[0].overlap > 3 * first.overlap and (table.is_named or not first.overlap):
            return rivals[0].because("they share one set of values")
        raise _question([first, *rivals])
    if first.overlap:
        return first.because("they share one set of values")
    if _lists_items(table, own, first):
        return None
    if first.columns != tuple(own[:2]) and len(usable) > 2:
        raise _question([Ends(*pair) for pair in combinations(usable[:4], 2)])
    return first


def _is_tag(column: Column) -> bool:
    """An id of the row, or a word for its sort."""
    if not names.is_tag(column.name) or names.side_of(column.name):
        return False
    return column.never_repeats or names.plain(column.name) in ("type", "label", "class", "category", "key")


def _are_alike(columns: list[Column]) -> bool:
    """Whether four columns or more hold integers of one range, as coordinates and allele numbers do."""
    sizes = sorted(max(map(abs, column.integers)) for column in columns if column.integers and not column.counts_rows)
    if sum(column.content == "text" for column in columns[:2]) == 2:
        return False
    return len(sizes) > 12 or any(high <= 2 * low for low, high in zip(sizes, sizes[3:], strict=False))


def _starts_with_ids(table: Table, own: list[Column], first: Ends, second: Ends) -> bool:
    ids = first.source
    if not ids.never_repeats or first.target.integers == [number + 1 for number in ids.integers] != []:
        return False  # the second is a path
    rest = [column for column in own if column.number > second.target.number]
    if second.source.content != second.target.content or (not table.is_named and rest and rest[0].holds_times):
        return False
    if second.overlap and (not first.overlap or (ids.counts_rows and second.overlap >= _CLEAR_OVERLAP and rest)):
        return ids.counts_rows or second.overlap >= _CLEAR_OVERLAP
    if ids.content != second.source.content and not first.overlap:
        return True
    if ids.counts_rows and (rest or not first.overlap):
        raise _question([second, first])
    return False


def _lists_items(table: Table, own: list[Column], first: Ends) -> bool:
    """For ends that never meet: whether each row rather tells of one thing."""
    if not first.source.never_repeats:
        return False
    is_name = names.is_tag(first.source.name) or names.plain(first.source.name) in ("name", "sample", "node", "vertex")
    if is_name or first.source.content != first.target.content or first.columns != tuple(own[:2]):
        return True
    return table.is_whole and len(own) > 3 and all(column.is_numeric for column in own) and table.rows_seen > 4
