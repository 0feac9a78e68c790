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
from streammst.readers.meaning.edges import Asked, edges_reading, other_edges
from streammst.readers.meaning.layouts import name_known_layout
from streammst.readers.meaning.parts import check_agreement, like
from streammst.readers.meaning.reading import AS_ASKED, Alternative, Doubt, Reading, Unclear, first_rows
from streammst.readers.meaning.table import Table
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
    return other_edges(reading, table)


def _afresh(table: Table, settings: Settings, name: str) -> Reading:
    asked = Asked.by(settings, table, name)
    if settings.lists_vertices:
        return vertices_reading(table)
    if settings.kind not in (None, "edges"):
        if table.ends:
            raise UsageError(f"{name} holds edges, and can't be read as {settings.kind}")
        read = points_reading if settings.kind == "points" else matrix_reading
        return read(table, settings, name, AS_ASKED)
    if not asked.names_columns and not table.ends:
        if settings.kind is None and (reason := shapes.why_a_matrix(table)):
            return matrix_reading(table, settings, name, reason)
        if shapes.is_transposed(table):
            reasons = {"ends": "the first two rows, since there is a column for each edge"}
            weight = 2 if table.length == 3 and not asked.is_unweighted else None
            return Reading(weight=weight, transposed=True, reasons=reasons)
    return edges_reading(table, asked, settings, name)
