"""Chooses the ends and the weight of a table of edges by the evidence, or asks."""

from __future__ import annotations

import re
from typing import NamedTuple

from streammst.errors import UsageError, excerpt
from streammst.readers.meaning.dense import AS_DISTANCES, AS_POINTS
from streammst.readers.meaning.ends import Pair, Pairing
from streammst.readers.meaning.evidence import (
    FOR_THE_ENDS,
    FOR_THE_WEIGHT,
    conflicts,
    contenders,
    ranked,
    rivals_by_name,
)
from streammst.readers.meaning.kept import kept_columns
from streammst.readers.meaning.reading import (
    AS_ASKED,
    BY_THE_FORMAT,
    Alternative,
    Obvious,
    Reading,
    Unclear,
    with_ends,
    with_weight,
)
from streammst.readers.meaning.table import Column, Table, bytes_in, listed
from streammst.readers.meaning.weight import possible_weights
from streammst.readers.settings import Settings

_NO_LABELS = {"NA", "NaN", "nan", "null", "NULL", "None", "\\N", "<NA>", "N/A", "#N/A"}


class Asked(NamedTuple):
    """The columns that flags have named."""

    source: Column | None
    target: Column | None
    weight: Column | None
    scopes: tuple[Column, Column] | None
    is_unweighted: bool

    @classmethod
    def by(cls, settings: Settings, table: Table, name: str) -> Asked:
        is_unweighted = settings.weight == "none" and not any(column.header == "none" for column in table.columns)
        sources = [] if settings.source is None else table.find_end("--source", settings.source, name)
        targets = [] if settings.target is None else table.find_end("--target", settings.target, name)
        weight = None if settings.weight is None or is_unweighted else table.find("--weight", settings.weight, name)
        if (len(sources) == 2) != (len(targets) == 2):
            raise UsageError("if one of --source and --target names two columns, the other must too")
        scopes = (sources[0], targets[0]) if len(sources) == 2 else None
        source = sources[-1] if sources else None
        target = targets[-1] if targets else None
        is_joined = source is not None and source is target and source.holds_both_ends
        columns = [column for column in (source, None if is_joined else target, weight, *{*(scopes or ())}) if column]
        if len(set(columns)) < len(columns):
            raise UsageError("--source, --target and --weight must name different columns")
        return cls(source, target, weight, scopes, is_unweighted)

    @property
    def names_columns(self) -> bool:
        return any((self.source, self.target, self.weight))


def edges_reading(table: Table, asked: Asked, settings: Settings, name: str) -> Reading:
    kept = kept_columns(table, settings.kept, name)
    pairing = Pairing(table, [column for column in table.columns if column is not asked.weight])
    if len(pairing.free) < 2 and not any(column.holds_both_ends for column in pairing.free):
        raise Unclear("an edge needs two columns, a source and a target", AS_POINTS[:2] if table.width == 1 else [])
    ends, reason = _ends_beside(kept, pairing, asked, settings) if kept else _ends(pairing, asked, settings)
    reading = Reading(source=ends.source.number, target=ends.target.number, reasons={"ends": reason})
    reading.scopes = ends.scopes and (ends.scopes[0].number, ends.scopes[1].number)
    reading.kept = [column.number for column in kept]
    reading.kept_bytes = sum(max(map(bytes_in, column.cells), default=0) for column in kept)
    reading.is_weight_given = asked.weight is not None or asked.is_unweighted
    if reading.is_weight_given:
        reading.weight = asked.weight.number if asked.weight else None
        reading.reasons["weight"] = AS_ASKED
    else:
        _choose_weight(ends, reading)
    for column in table.columns:
        if column.number not in reading.used_with_scopes:
            otherwise = "--weight says otherwise" if reading.is_weight_given else "it is no end, and holds no measure"
            reading.left_out.setdefault(column.number, otherwise)
    if ends.is_joined:
        reading.verbs = _verbs_in(ends.source)
    elif reason != AS_ASKED and not table.ends:
        reading.has_missing_ends = _has_missing_ends(ends, reading)
    if ends.never_meets:
        reading.warnings.append(
            f"{listed(ends.columns)} share no label in the first {table.rows_seen:,} rows. Unless the graph has "
            "two sides, they may not be its ends; see `streammst preview`"
        )
    return reading


def other_edges(reading: Reading, table: Table) -> list[Alternative]:
    """The readings that lost, the best first."""
    ranking = ranked(Pairing(table, table.columns).pairs, FOR_THE_ENDS)
    pairs = [one.candidate for one in ranking if one.candidate and one.score > 0 and one.candidate.shares_many]
    pairs = [pair for pair in pairs if {column.number for column in pair.columns} != {reading.source, reading.target}]
    numbers = [column for column in table.own[:40] if column.is_numeric]
    weights = [with_weight(column) for column in numbers if column.number not in reading.used_with_scopes][:8]
    if reading.weight is not None:
        weights.append(with_weight(None))
    return [*(with_ends(*pair.columns) for pair in pairs[:3]), *weights]


def _ends(pairing: Pairing, asked: Asked, settings: Settings) -> tuple[Pair, str]:
    table = pairing.table
    if asked.source and asked.target:
        return Pair(pairing, asked.source, asked.target, scopes=asked.scopes), AS_ASKED
    if given := asked.source or asked.target:
        other = _partner_of(given, pairing)
        return Pair(pairing, asked.source or other, asked.target or other), AS_ASKED
    if table.ends:
        return Pair(pairing, table.columns[table.ends[0]], table.columns[table.ends[1]]), BY_THE_FORMAT
    if settings.label is not None:
        raise _without_ends(pairing)

    ranking = ranked(pairing.pairs, FOR_THE_ENDS)
    best = ranking[0].candidate
    close = [one.candidate for one in contenders(ranking)]
    if best is not None:
        others = (one.candidate for one in ranking if one.candidate and one.candidate not in close)
        close += [other for other in others if conflicts(best, other)]
        if close == [best]:
            return best, ranking[0].best_reason
    if None not in close:
        choices = [with_ends(*pair.columns) for pair in close[:6] if pair]
        raise Unclear("can't tell which columns are the ends", choices)
    if settings.kind == "edges":
        first, second, *_ = sorted(pairing.free, key=lambda column: column.origin != "rows")
        return Pair(pairing, first, second), Obvious("the first two columns")
    raise _without_ends(pairing, best)


def _ends_beside(kept: list[Column], pairing: Pairing, asked: Asked, settings: Settings) -> tuple[Pair, str]:
    """A kept column is an end only if a flag or its name says so. Otherwise the ends are sought without it."""
    others = Pairing(pairing.table, [column for column in pairing.free if column not in kept])
    try:
        ends, reason = _ends(pairing, asked, settings)
    except Unclear:
        if len(others.free) < 2:
            raise
        return _ends(others, asked, settings)
    is_stated = ends.named or ends.is_joined or (asked.source and asked.target)
    if is_stated or {*ends.columns} & {*kept} <= {asked.source, asked.target}:
        return ends, reason
    if len(others.free) < 2:
        raise Unclear("an edge needs two columns besides those that are kept", [with_ends(*ends.columns)])
    return _ends(others, asked, settings)


def _partner_of(given: Column, pairing: Pairing) -> Column:
    pairs = [pair for pair in pairing.pairs if given in pair.columns]
    likeliest = next((one.candidate for one in ranked(pairs, FOR_THE_ENDS) if one.candidate), None)
    columns = [*(likeliest.columns if likeliest else ()), *pairing.eligible, *pairing.free]
    return next(column for column in columns if column is not given)


def _without_ends(pairing: Pairing, likeliest: Pair | None = None) -> Unclear:
    table = pairing.table
    columns = likeliest.columns if likeliest else (table.own if len(table.own) > 1 else pairing.free)[:2]
    as_edges = [with_ends(*columns)] if len(columns) == 2 else []
    if sum(column.is_numeric for column in table.own[:8]) > 1 or any(c.content == "lists" for c in table.own[:8]):
        as_matrix = [AS_DISTANCES] if table.length in (table.width, table.width - 1) else []
        cause = "it looks like points: it has columns of numbers, and no two that can be the ends of edges"
        return Unclear(cause, [*AS_POINTS, *as_matrix, *as_edges])
    return Unclear("no two columns look like the ends of edges", as_edges + (AS_POINTS[-1:] if table.width > 3 else []))


def _choose_weight(ends: Pair, reading: Reading) -> None:
    measures = possible_weights(ends)
    ranking = ranked([one for one in measures if one.column.number not in reading.kept], FOR_THE_WEIGHT)
    kept = ranked([one for one in measures if one.column.number in reading.kept], FOR_THE_WEIGHT)[0]
    close = contenders(ranking)
    if likeliest := close[0].candidate:
        behind = [one for one in ranking[len(close) :] if one.score > 0]
        close += [one for one in behind if one.candidate and rivals_by_name(likeliest, one.candidate)]
    columns = [one.candidate.column for one in close if one.candidate]
    if len(close) > 1:
        choices = [*map(with_weight, columns[:20]), with_weight(None)]
        raise Unclear(f"can't tell the weight; the candidates are {listed(columns)}", choices)
    for one in ranking[1:]:
        if one.candidate:
            reading.left_out[one.candidate.column.number] = one.objection or "another column is the likelier weight"
    if best := close[0].candidate:
        if fault := best.unit_fault:
            others = [one.candidate.column for one in ranking[1:9] if one.candidate and one.score > 0]
            choices = [with_weight(column) for column in [*others, None] if not column or column.is_numeric]
            raise Unclear(f"the weight, {excerpt(best.column.title)}, {fault}", choices)
        reading.weight = best.column.number
        reading.reasons["weight"] = close[0].best_reason
    elif kept.candidate:
        column = kept.candidate.column
        reading.warnings.append(
            f"{listed([column])} is kept, and so is not the weight: each edge weighs 1. "
            f"To have it as both, add {with_weight(column).flags}"
        )
        reading.reasons["weight"] = "no other column holds a measure, but for a kept one"
    elif rest := [
        column for column in ends.pairing.own if column.number not in reading.used_with_scopes + reading.kept
    ]:
        reading.warnings.append(f"no column of {listed(rest)} holds a measure, so each edge weighs 1")
        reading.reasons["weight"] = "no other column holds a measure"
    else:
        reading.reasons["weight"] = Obvious("there is no other column")


def _verbs_in(column: Column) -> list[str]:
    """Those of the cells that can be split in only one way."""
    found = (re.fullmatch(r"[^(]+ \((.+)\) [^)]+", cell) for cell in column.cells if cell.count(" (") == 1)
    return sorted({match[1] for match in found if match})


def _has_missing_ends(ends: Pair, reading: Reading) -> bool:
    """A vertex that has no edge is often saved with NA for its other end. But NA is also Namibia, and null a word."""
    sources, targets = (_NO_LABELS.intersection(column.cells) for column in ends.columns)
    labels = ends.source.values | ends.target.values
    if any(re.fullmatch("[A-Z]{2}", str(label)) for label in labels) and sources | targets <= {"NA"}:
        return False
    if sources or targets:
        return not sources & targets or not sources.isdisjoint({"NA", "\\N", "<NA>", "N/A", "#N/A"})
    return reading.weight is None and ends.pairing.table.is_named  # with a weight, that would be missing too
