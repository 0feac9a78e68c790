"""How completely samples are called.

A missing call differs from nothing, so a poorly called sample is close to all others, and single linkage joins
clusters through it. Tables of accessory genes are mostly empty by nature, so a sample is judged against the rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streammst.edges import Array, Texts
from streammst.forest.solution import Solution
from streammst.runtime.job import Job
from streammst.solvers.dense.items import Items

_MOST_NAMED = 5
_LEAST_SHORTFALL = 0.2  # of the median rate; the public cgMLST tables reach 0.1
_DEVIATIONS = 6  # median absolute ones


def are_poorly_called(rates: Array) -> Array:
    """Which rates lie far below the median, for the spread of the others, or under half of it."""
    median = np.median(rates)
    deviation = np.median(np.abs(rates - median))
    shortfall = min(median / 2, max(_LEAST_SHORTFALL * median, _DEVIATIONS * deviation))
    is_poor: Array = (rates < median - shortfall) | (rates == 0)
    return is_poor


@dataclass(frozen=True)
class PoorlyCalled:
    """The samples that are called far less than the rest."""

    owner: str
    hashes: Array  # of their labels, by which they are known in a forest whose vertices are numbered otherwise
    worst: list[str]  # the names and rates of the first few
    median: float

    @classmethod
    def of(cls, owner: str, items: Items, poor: Array, rates: Array, median: float) -> PoorlyCalled:
        """`poor` are their items, and `rates` are those of all items."""
        is_poor = np.zeros(items.labels.count, bool)
        is_poor[items.ranks[poor]] = True
        hashes = []
        start = 0
        for labels in items.labels.blocks():
            hashes.append(Texts.decimal(labels).hashes()[is_poor[start : start + len(labels)]])
            start += len(labels)
        worst = poor[np.argsort(rates[poor], kind="stable")[:_MOST_NAMED]].tolist()
        return cls(owner, np.concatenate(hashes), [f"{items.name_of(i)} ({rates[i]:.0%})" for i in worst], median)

    def edges_in(self, job: Job, solution: Solution) -> int:
        """How many of the forest's edges end at one of them."""
        count = 0
        for block in solution.labelled(job):
            source, target = (np.isin(Texts.decimal(ends).hashes(), self.hashes) for ends in block[:2])
            count += int((source | target).sum())
        return count

    def warn(self, job: Job, tree_edges: int | None) -> None:
        count = len(self.hashes)
        names = ", ".join(self.worst)
        if count > len(self.worst):
            names += f" and {count - len(self.worst):,} more"
        subject = "1 sample is" if count == 1 else f"{count:,} samples are"
        them = "it" if count == 1 else "them"
        resting = ""
        if tree_edges is not None:
            resting = f" {tree_edges:,} tree {'edge rests' if tree_edges == 1 else 'edges rest'} on {them}."
        job.warn(
            f"{self.owner}: {subject} called far less than the rest, whose median call rate is {self.median:.0%}: "
            f"{names}.{resting} Such a sample can join clusters that are far apart; --min-call-rate sets {them} aside"
        )
