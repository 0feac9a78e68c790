"""The one decision of what a table means, for text, Parquet, Arrow, arrays and data frames alike.

Flags outrank everything. Where no reading is clearly best, the user is asked.
"""

from __future__ import annotations

from dataclasses import replace

from streammst.errors import UsageError
from streammst.readers.meaning import shapes
from streammst.readers.meaning.dense import (
    AS_ADJACENCY,
    AS_DISTANCES,
    AS_POINTS,
    matrix_reading,
    points_reading,
    vertices_reading,
)
from streammst.readers.meaning.ends import Ends, find_ends, other_end, rivals_of
from streammst.readers.meaning.layouts import name_known_layout
from streammst.readers.meaning.parts import check_agreement, like
from streammst.readers.meaning.reading import (
    AS_ASKED,
    Alternative,
    Doubt,
    Obvious,
    Reading,
    Unclear,
    first_rows,
    with_ends,
    with_weight,
)
from streammst.readers.meaning.table import Column, Table, listed
from streammst.readers.meaning.weight import find_weight
from streammst.readers.settings import Settings

_AS_EDGES = Alternative("a row for each edge", "--source 1 --target 2")


def decide(table: Table, settings: Settings, name: str) -> Reading:
    if settings.kind in (None, "edges"):
        name_known_layout(table)
    headers = [column.header for column in table.columns]
    try:
        if (reading := like(settings.reference, headers)) is None:
            reading = replace(_afresh(table, settings, name), headers=headers, owner=name)
            check_agreement(settings.reference, reading, table)
    except Unclear as question:
        raise Doubt(f"{name}: {question}", first_rows(table), question.alternatives) from None
    return reading


def alternatives_to(reading: Reading, table: Table) -> list[Alternative]:
    """What else the table could mean, though less likely."""
    if reading.kind != "edges" or reading.transposed:
        others = {"matrix": [AS_ADJACENCY], "adjacency": [AS_DISTANCES]}.get(reading.kind, [])
        return others + AS_POINTS[:1] * (reading.kind != "points") + [_AS_EDGES] * (len(table.own) > 1)
    ends = Ends(table.columns[reading.source], table.columns[reading.target])
    numbers = [column for column in table.own[:40] if column.number not in reading.used and column.is_numeric]
    others = [with_ends(*pair.columns) for pair in rivals_of(ends, table.columns)[:3]]
    return [*others, *map(with_weight, numbers[:8]), *[with_weight(None)] * (reading.weight is not None)]


def _afresh(table: Table, settings: Settings, name: str) -> Reading:
    unweighted = settings.weight == "none" and not any(column.header == "none" for column in table.columns)
    wanted = {"source": settings.source, "target": settings.target}
    found = {role: table.find_end(f"--{role}", which, name) for role, which in wanted.items() if which is not None}
    given = {role: columns[-1] for role, columns in found.items()}
    scopes = [columns[0] for columns in found.values() if len(columns) == 2]
    if len(scopes) == 1:
        raise UsageError("if one of --source and --target names two columns, the other must too")
    if settings.weight is not None and not unweighted:
        given["weight"] = table.find("--weight", settings.weight, name)
    if len(set(given.values())) < len(given) or set(scopes) & set(given.values()):
        raise UsageError("--source, --target and --weight must name different columns")
    if settings.lists_vertices:
        return vertices_reading(table)
    if settings.kind not in (None, "edges"):
        if table.ends:
            raise UsageError(f"{name} holds edges, and can't be read as {settings.kind}")
        read = points_reading if settings.kind == "points" else matrix_reading
        return read(table, settings, name, AS_ASKED)
    if not given and not table.ends:
        if settings.kind is None and (reason := shapes.why_a_matrix(table)):
            return matrix_reading(table, settings, name, reason)
        if shapes.is_transposed(table):
            reasons = {"ends": "the first two rows, since there is a column for each edge"}
            return Reading(weight=2 if table.length == 3 and not unweighted else None, transposed=True, reasons=reasons)

    free = [column for column in table.columns if column not in (*given.values(), *scopes)]
    ends = None if settings.label is not None else _ends(table, free, given.get("source"), given.get("target"))
    if ends is None and settings.kind == "edges":
        ends = Ends(
            *sorted(free, key=lambda column: column.origin != "rows")[:2], reason=Obvious("the first two columns")
        )
    if ends is None:
        raise _without_ends(table, free)
    reading = Reading(source=ends.source.number, target=ends.target.number, reasons={"ends": ends.reason})
    if scopes := scopes or list(ends.scopes or ()):
        reading.scopes = (scopes[0].number, scopes[1].number)
    weight, reading.reasons["weight"] = given.get("weight"), AS_ASKED
    reading.is_weight_given = weight is not None or unweighted
    if not reading.is_weight_given:
        weight, reading.reasons["weight"] = find_weight(table, [c for c in free if c not in ends.columns], reading)
    reading.weight = weight.number if weight else None
    if ends.never_meet(table):
        reading.warnings.append(
            f"{listed(ends.columns)} share no label in the first {table.rows_seen:,} rows. Unless the graph has "
            "two sides, they may not be its ends; see `streammst preview`"
        )
    return reading


def _ends(table: Table, free: list[Column], source: Column | None, target: Column | None) -> Ends | None:
    if len(free) < (source is None) + (target is None):
        raise Unclear("an edge needs two columns, a source and a target", AS_POINTS[:2] * (table.width == 1))
    if given := source or target:
        return Ends(source or other_end(table, free, given), target or other_end(table, free, given), reason=AS_ASKED)
    return find_ends(table, free)


def _without_ends(table: Table, free: list[Column]) -> Unclear:
    as_edges = [with_ends(*(table.own if len(table.own) > 1 else free)[:2])] if len(free) > 1 else []
    if sum(column.is_numeric for column in table.own[:8]) > 1 or any(c.content == "lists" for c in table.own[:8]):
        is_square = table.length in (table.width, table.width - 1)
        cause = "it looks like points: it has columns of numbers, and no two that can be the ends of edges"
        return Unclear(cause, [*AS_POINTS, *[AS_DISTANCES] * is_square, *as_edges])
    return Unclear("no two columns look like the ends of edges", as_edges + AS_POINTS[-1:] * (table.width > 3))
