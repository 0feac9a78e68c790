"""The clusters in a state. A *level* is one way to cluster, and holds the numbers that were last reported for it.

A level keeps the vertices that it had then, so one that a run does not ask for is simply copied.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import mmh3
import numpy as np

from streammst.analysis.clustering import ClusterCount, Threshold, Thresholds
from streammst.analysis.hdbscan import Density
from streammst.edges import VERTEX, Array, Texts, slices
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.store import layout
from streammst.store.column import Column
from streammst.store.state import State, StateWriter

PART = "clusters"
_NUMBERS = f"{PART}/numbers"  # of all levels, since HDF5 takes memory for each array that it writes


@dataclass(frozen=True)
class Numbers:
    """The number of each vertex's cluster at one level. Noise has the bits of -1."""

    group: str | None  # of the old state, where the vertices' labels lie; None for the vertices of this run
    vertices: int
    read: Callable[[slice], Array]
    next_number: int  # the lowest that has never been used

    def blocks(self, job: Job) -> Iterator[Array]:
        return map(self.read, slices(self.vertices, job.budget.block_rows))


def keys_of(rule: Threshold | Thresholds | ClusterCount | Density) -> list[str]:
    """Return the key of the level of each column of clusters. Equal thresholds have one key, however they are spelt."""
    if isinstance(rule, Threshold | Thresholds):
        return [f"threshold {_plainest(value)}" for value in rule.values]
    return ["hdbscan" if isinstance(rule, Density) else "clusters"]


def _plainest(value: float) -> float:
    return int(value) if math.isfinite(value) and value == int(value) else float(value)


def levels_in(state: State | None) -> dict[str, Numbers]:
    """Return a state's levels by their keys."""
    listed = state.facts(PART) if state else None
    if not (state and listed):
        return {}
    column = state.array(_NUMBERS, sum(facts["vertices"] for facts in listed))
    levels = {}
    start = 0
    for facts in listed:
        read = partial(_read, column, start)
        levels[facts["key"]] = Numbers(facts["labels"], facts["vertices"], read, facts["next_number"])
        start += facts["vertices"]
    return levels


def _read(column: Column, start: int, rows: slice) -> Array:
    return column.read(start + rows.start, start + rows.stop)


def write_levels(writer: StateWriter, old: State | None, labels: LabelColumn, reported: dict[str, Numbers]) -> None:
    """Write the `reported` levels, whose vertices have these `labels`, and the other levels of the `old` state."""
    job = writer.job
    groups: dict[str | None, str] = {None: layout.LABELS}  # where the labels of each old group lie now
    levels = dict(sorted((levels_in(old) | reported).items()))
    facts: list[dict[str, object]] = []
    for key, level in levels.items():
        if level.group not in groups:
            assert old and level.group
            own = old.labels(job, level.group)
            if are_the_same(own, labels):
                groups[level.group] = layout.LABELS
            else:
                groups[level.group] = f"{PART}/labels/{len(facts)}"
                writer.write_labels(own, groups[level.group])
        group = groups[level.group]
        facts.append({"key": key, "next_number": level.next_number, "vertices": level.vertices, "labels": group})
    numbers = (block for level in levels.values() for block in level.blocks(job))
    writer.write_array(_NUMBERS, VERTEX, sum(level.vertices for level in levels.values()), numbers)
    writer.note(PART, facts)


def are_the_same(first: LabelColumn, second: LabelColumn) -> bool:
    """Return whether two columns hold the same labels in the same order."""
    is_alike = (first.count, first.arrow_type) == (second.count, second.arrow_type)
    return is_alike and _digest(first) == _digest(second)


def _digest(labels: LabelColumn) -> bytes:
    """It does not depend on where the blocks end."""
    lengths = mmh3.mmh3_x64_128()
    letters = mmh3.mmh3_x64_128()
    for block in map(Texts.packed, labels.blocks()):
        lengths.update(block.lengths().astype(np.uint16).data)
        letters.update(block.bytes.data)
    return lengths.digest() + letters.digest()
