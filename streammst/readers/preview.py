"""Shows how an input would be read, from its first rows alone."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from streammst.edges import label_array
from streammst.readers.base import Reader
from streammst.readers.detect import open_reader
from streammst.readers.meaning.decision import alternatives_to
from streammst.readers.meaning.reading import Alternative, Doubt, first_rows
from streammst.readers.settings import Settings
from streammst.runtime.job import Job

_SHOWN_EDGES, _SHOWN_COLUMNS, _SHOWN_VALUES = 5, 60, 14


@dataclass(frozen=True)
class Preview:
    """How an input would be read. If no reading is clearly best, `question` says why, and `kind` is None."""

    name: str
    format: str | None = None
    kind: str | None = None
    reason: str | None = None  # for the kind
    columns: list[dict[str, Any]] = field(default_factory=list)  # name, content, role and reason
    rows: list[list[str]] = field(default_factory=list)  # the header and the first rows, as they were understood
    edges: list[tuple[Any, Any, Any]] = field(default_factory=list)
    alternatives: list[dict[str, str]] = field(default_factory=list)  # description and flags
    question: str | None = None
    files: int = 1
    metric: str | None = None
    notes: list[str] = field(default_factory=list)  # the warnings that reading it would give


def preview_of(job: Job, sources: list[Any], settings: Settings) -> Preview:
    try:
        reader = open_reader(job, sources[0], settings)
        rows = first_rows(reader.table) if reader.table else []
        columns, others = _columns(reader), alternatives_to(reader.reading, reader.table) if reader.table else []
        edges = _first_edges(reader)
    except Doubt as doubt:
        name = doubt.cause.partition(": ")[0]
        return Preview(name, rows=doubt.rows, alternatives=_described(doubt.alternatives), question=doubt.cause)
    if reader.table and not rows:  # some formats meet their columns only among the edges
        rows, columns, others = (
            first_rows(reader.table),
            _columns(reader),
            alternatives_to(reader.reading, reader.table),
        )
    reading = reader.reading
    return Preview(
        reader.name,
        reader.format,
        reading.kind,
        reading.reasons.get("kind"),
        columns,
        rows,
        edges,
        _described(others),
        files=len(sources),
        metric=reading.metric,
        notes=reader.warnings,
    )


def _described(alternatives: list[Alternative]) -> list[dict[str, str]]:
    return [alternative._asdict() for alternative in alternatives]


def _columns(reader: Reader) -> list[dict[str, Any]]:
    reading, described = reader.reading, []
    roles = {number: role for role, number in reading.roles.items() if not reading.transposed}
    for column in reader.table.columns if reader.table else ():
        role = roles.get(column.number) or ("values" if column.number in reading.values[:_SHOWN_COLUMNS] else None)
        if column.number in roles or column.number < (_SHOWN_COLUMNS if reading.kind == "edges" else _SHOWN_VALUES):
            reason = reading.reasons.get("ends" if role in ("source", "target") else role or "")
            described.append({"name": column.title, "content": column.content, "role": role, "reason": reason})
    return described


def _first_edges(reader: Reader) -> list[tuple[Any, Any, Any]]:
    if reader.reading.kind != "edges" or (block := reader.first_edges()) is None:
        return []
    source, target = (label_array(ends[:_SHOWN_EDGES]).tolist() for ends in block[:2])
    weights = [1] * len(source) if block.weight is None else block.weight[:_SHOWN_EDGES].tolist()
    return list(zip(source, target, weights, strict=True))
