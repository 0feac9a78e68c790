"""Shows how an input would be read, from its first rows alone."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, TypedDict

from streammst.edges import label_array
from streammst.readers.applicable import refuse_unused_options
from streammst.readers.base import Reader
from streammst.readers.detect import open_reader
from streammst.readers.meaning.decision import alternatives_to
from streammst.readers.meaning.reading import Alternative, Doubt, first_rows
from streammst.readers.settings import Settings
from streammst.readers.sources import name_of
from streammst.runtime.job import Job

_SHOWN_EDGES, _SHOWN_COLUMNS, _SHOWN_VALUES = 5, 60, 14
_OF_THE_ENDS = ("source", "target", "source_scope", "target_scope")


class ColumnPreview(TypedDict):
    name: str
    content: str
    role: str | None
    reason: str | None


@dataclass(frozen=True)
class Preview:
    """How an input would be read.

    Attributes
    ----------
    name, format : str
        The first input, and the format that it is read as.
    kind, reason : str or None
        "edges", "matrix", "adjacency" or "points", and why. The kind is None if there is a `question`.
    columns : list of dict
        The `name`, `content`, `role` and `reason` of each column.
    rows : list of list of str
        The header and the first rows, as they were understood.
    edges : list of tuple
        The first edges.
    alternatives : list of dict
        The `description` and the `flags` of each other reading.
    question : str or None
        Why no reading is clearly best, if none is.
    files : int
        The number of inputs.
    metric : str or None
        The distance between points.
    notes : list of str
        The warnings that reading it would give.
    """

    name: str
    format: str | None = None
    kind: str | None = None
    reason: str | None = None
    columns: list[ColumnPreview] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    edges: list[tuple[Any, Any, Any]] = field(default_factory=list)
    alternatives: list[dict[str, str]] = field(default_factory=list)
    question: str | None = None
    files: int = 1
    metric: str | None = None
    notes: list[str] = field(default_factory=list)


def preview_of(job: Job, sources: list[object], settings: Settings, used_elsewhere: Collection[str]) -> Preview:
    try:
        with closing(open_reader(job, sources[0], settings)) as reader:
            refuse_unused_options(reader, used_elsewhere)
            return _preview(reader, len(sources))
    except Doubt as doubt:
        name = name_of(sources[0])
        return Preview(name, rows=doubt.rows, alternatives=_described(doubt.alternatives), question=doubt.cause)


def _preview(reader: Reader, files: int) -> Preview:
    shown = _table_of(reader)  # before the edges, since reading an iterator's later blocks replaces its table
    edges = _first_edges(reader)
    rows, columns, others = (
        shown or _table_of(reader) or ([], [], [])
    )  # some formats meet their columns among the edges
    return Preview(
        name=reader.name,
        format=reader.format,
        kind=reader.reading.kind,
        reason=reader.reading.reasons.get("kind"),
        columns=columns,
        rows=rows,
        edges=edges,
        alternatives=_described(others),
        files=files,
        metric=reader.reading.metric,
        notes=reader.warnings,
    )


def _table_of(reader: Reader) -> tuple[list[list[str]], list[ColumnPreview], list[Alternative]] | None:
    if reader.table is None:
        return None
    return first_rows(reader.table), _columns(reader), alternatives_to(reader.reading, reader.table)


def _described(alternatives: list[Alternative]) -> list[dict[str, str]]:
    return [alternative._asdict() for alternative in alternatives]


def _columns(reader: Reader) -> list[ColumnPreview]:
    reading = reader.reading
    described = []
    roles = {number: role for role, number in (reading.roles | reading.scope_roles).items() if not reading.transposed}
    for column in reader.table.columns if reader.table else ():
        role = roles.get(column.number) or ("values" if column.number in reading.values[:_SHOWN_COLUMNS] else None)
        if column.number in roles or column.number < (_SHOWN_COLUMNS if reading.kind == "edges" else _SHOWN_VALUES):
            reason = reading.reasons.get("ends" if role in _OF_THE_ENDS else role or "")
            if role is None:
                reason = reading.left_out.get(column.number)
            elif reading.verbs is not None and column.number == reading.source:
                role = "ends"
            described.append(ColumnPreview(name=column.title, content=column.content, role=role, reason=reason))
    return described


def _first_edges(reader: Reader) -> list[tuple[Any, Any, Any]]:
    if reader.reading.kind != "edges" or (block := reader.first_edges()) is None:
        return []
    source, target = (label_array(ends[:_SHOWN_EDGES]).tolist() for ends in block[:2])
    weights = [1] * len(source) if block.weight is None else block.weight[:_SHOWN_EDGES].tolist()
    return list(zip(source, target, weights, strict=True))
