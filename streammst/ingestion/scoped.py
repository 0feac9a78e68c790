"""Chooses the labels of vertices whose ids come with scopes: the bare ids if those will do, and else both joined.

Each end gives a *key*: its id, a NUL byte, a letter for the kind of key, and its scope. The dictionary's hash tables
and merge put the distinct keys in order, so that the scopes of one id lie side by side. Labels that came without a
scope, as those of a saved forest or of a vertex list do, take part too, since they show which form is in use.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, Block, Texts, slices
from streammst.errors import InputError, excerpt
from streammst.ingestion.dictionary import sorted_runs
from streammst.ingestion.parts import Contents, Part, append_block, blocks_in, contents_of, grouped, label_columns
from streammst.readers.scopes import SEPARATOR, ScopedBlock, joined_labels, side_by_side
from streammst.runtime.runner import Call, Runner, Task
from streammst.spill.text_merge import merge_texts
from streammst.spill.text_runs import TextRun
from streammst.spill.text_set import TextSet

# The kinds of key, in the order in which they sort.
_PLAIN = b"\0a"  # a label that came without a scope
_JOINED = b"\0b"  # the label that a scope and an id would make
_SCOPED = b"\0c"  # an id, with its scope after the letter

_ID_BYTES = 8  # a guess at the length of an integer that is spelt out
_ROWS_AT_ONCE = 1 << 14  # keys take several times the room of the block that they are made from


@dataclass
class _Evidence:
    """For each thing that the keys can show, the first two neighbours that show it."""

    two_scopes: list[bytes] | None = None
    plain_is_joined: list[bytes] | None = None
    plain_is_bare: list[bytes] | None = None


def with_final_labels(runner: Runner, parts: list[Part], width: int) -> list[Part]:
    """Return `parts` if the ids alone tell the vertices apart. Else replace them by parts with joined labels."""
    contents = contents_of(parts)
    if not contents.scoped_labels:
        return parts
    evidence = _gather_evidence(runner, parts, width, has_plain=contents.scoped_labels < contents.labels)
    if evidence.two_scopes:
        first, second = (_shown(_scope_of(key)) for key in evidence.two_scopes)
        reason = f"the id {_shown(_id_of(evidence.two_scopes[0]))} occurs under both {first} and {second}"
    elif evidence.plain_is_joined:
        reason = f"another input has the label {_shown(_id_of(evidence.plain_is_joined[0]))}"
    else:
        return parts
    rule = f"{reason}, so each label is the two columns of its end, joined by '{SEPARATOR.decode()}'"
    if evidence.plain_is_bare:
        key = evidence.plain_is_bare[1]
        joined = joined_labels(Texts.of([_scope_of(key)]), Texts.of([_id_of(key)])).bytes.tobytes()
        raise InputError(
            f"{rule}; but an input with ids in one column has the bare id {_shown(_id_of(key))}. "
            f"Spell its labels like {_shown(joined)}, or name single columns with --source and --target"
        )
    runner.job.warn(rule)
    return _joined_parts(runner, parts)


def _id_of(key: bytes) -> bytes:
    return key.partition(b"\0")[0]


def _scope_of(key: bytes) -> bytes:
    return key.partition(_SCOPED)[2]


def _shown(text: bytes) -> str:
    return excerpt(text.decode(errors="replace"))


def _gather_evidence(runner: Runner, parts: list[Part], width: int, has_plain: bool) -> _Evidence:
    groups = grouped([_sized_as_keys(part, has_plain) for part in parts], width)
    runs = sorted_runs(runner, "compare ids", groups, partial(_keys, has_plain=has_plain))
    evidence = runner.one("compare ids", _compare_neighbours, runs)
    for run in runs:
        run.file.delete()
    return evidence


def _sized_as_keys(part: Part, has_plain: bool) -> Part:
    """The part, with a summary of the keys that it will give, from which the hash tables are sized."""
    contents = part.contents
    copies = 2 if has_plain else 1
    size = (contents.text_bytes or _ID_BYTES * contents.labels) + contents.scope_bytes + len(_SCOPED) * contents.labels
    return Part(part.file, replace(contents, labels=copies * contents.labels, text_bytes=copies * size))


def _keys(block: Block, has_plain: bool) -> Iterator[Texts]:
    for end, labels in enumerate(label_columns(block)):
        for rows in slices(len(labels), _ROWS_AT_ONCE):
            ids = Texts.decimal(labels[rows])
            if not isinstance(block, ScopedBlock):
                yield _checked(side_by_side([ids, _PLAIN], len(ids)))
                continue
            scopes = block.scopes[end][rows]
            yield _checked(side_by_side([ids, _SCOPED, scopes], len(ids)))
            if has_plain:
                yield _checked(side_by_side([joined_labels(scopes, ids), _JOINED], len(ids)))


def _checked(texts: Texts) -> Texts:
    lengths = texts.lengths()
    if lengths.max() > MAX_LABEL_BYTES:
        row = int(lengths.argmax())
        start = _shown(_id_of(texts.at(row)))
        raise InputError(f"{start}: with its other column, a label passes the limit of {MAX_LABEL_BYTES:,} bytes")
    return texts


def _compare_neighbours(task: Task, runs: list[TextRun]) -> _Evidence:
    evidence = _Evidence()
    last = Texts.of([])

    def compare(merged: Texts) -> None:
        nonlocal last
        keys = Texts.joined([last, merged])
        last = keys[-1:]
        id_ends = np.flatnonzero(keys.data == 0)
        ids = Texts.gathered(keys.data, keys.offsets[:-1], id_ends)
        same_id = np.diff(TextSet(len(ids), len(ids.bytes)).add(ids)) == 0
        kinds = keys.data[id_ends + 1]
        for name, first, second in (
            ("two_scopes", _SCOPED, _SCOPED),
            ("plain_is_joined", _PLAIN, _JOINED),
            ("plain_is_bare", _PLAIN, _SCOPED),
        ):
            rows = np.flatnonzero(same_id & (kinds[:-1] == first[1]) & (kinds[1:] == second[1]))
            if len(rows) and getattr(evidence, name) is None:
                setattr(evidence, name, [keys.at(rows[0]), keys.at(rows[0] + 1)])

    merge_texts(task.job, runs, task.job.temporary_file(), [compare])
    return evidence


def _joined_parts(runner: Runner, parts: list[Part]) -> list[Part]:
    calls = {i: Call((part,), part.contents.edges) for i, part in enumerate(parts) if part.contents.scoped_labels}
    final = list(parts)
    for joined, i in zip(runner.each("join ids", _join_labels, calls), calls, strict=True):
        parts[i].file.delete()
        final[i] = joined
    return final


def _join_labels(task: Task, part: Part) -> Part:
    file = task.new_file()

    def write(block: Block) -> Contents:
        if isinstance(block, ScopedBlock):
            block = block.joined()
            for labels in label_columns(block):
                _checked(Texts.decimal(labels))
        return append_block(file, block, "")

    contents = Contents(inexact=part.contents.inexact)  # which names the input
    for written in task.job.map(write, blocks_in([part])):
        contents += written
        task.job.advance(written.edges)
    return Part(file.finish(), contents)
