"""Puts a batch together with a state's samples: first the stored ones that stay, and then those that are new."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from streammst.edges import Array, Labels, Texts
from streammst.errors import UsageError, excerpt
from streammst.forest.statistics import SampleCounts
from streammst.labels import LabelColumn
from streammst.metrics import CallRules
from streammst.readers.dense.known import SampleColumns
from streammst.readers.text.words import Words
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.dense.samples import locus_rates
from streammst.solvers.dense.staged_points import PointLog, StagedPoints
from streammst.spill.blocks import LabelLog
from streammst.state.samples import SampleFacts, StoredSamples, rules_in_force
from streammst.state.samples_matching import (
    Match,
    NameIndex,
    digest_of,
    goes_on_counting,
    in_rows,
    match_by_name,
    match_by_position,
)

_PURPOSE = "choosing the samples that stay"
_MASKS = 4  # the most that are alive at once for one row, beside those that `NameIndex` charges itself


@dataclass(frozen=True)
class Addition:
    """All the samples that the new state is to hold, and how they differ from those of the old one."""

    samples: PointLog
    facts: SampleFacts
    counts: SampleCounts
    stored: StoredSamples | None
    kept: int  # of the stored samples, which come first
    listed: LabelColumn | None  # the vertices that vertex lists have brought, in this run or an earlier one

    @property
    def can_extend_forest(self) -> bool:
        """Whether the stored forest is a plain one, and the pairs that it was chosen from weigh what they did."""
        if not (self.stored and self.kept and self.stored.state.manifest.min_samples == 1):
            return False
        old = self.stored.facts
        new = self.facts
        weighs_alike = old.dropped_loci == new.dropped_loci and not (old.exponent or new.exponent)
        return weighs_alike and old.rules.min_call_rate == new.rules.min_call_rate


def add_samples(
    job: Job,
    journal: Journal,
    stored: StoredSamples | None,
    batch: StagedPoints | None,
    rules: CallRules,
    removed: LabelColumn | None,
    listed: LabelColumn | None,
) -> Addition:
    """Either the `stored` samples or a `batch` may be lacking. A resumed job does this again, to the same end."""
    source = batch or stored
    assert source
    metric = source.metric
    samples = PointLog(job, journal, metric, source.name, is_kept=True)
    rows = batch or PointLog(job, journal, metric, source.name)
    if stored and batch and batch.count:
        _check_width(stored, batch)
    samples.width = rows.width or (stored.facts.width if stored else 0)
    samples.descriptions = rows.descriptions

    hold = job.budget.hold(_MASKS * (rows.count + (stored.facts.count if stored else 0)), _PURPOSE)
    to_remove = NameIndex(job, removed)
    is_removed = to_remove.has(stored.names) if stored else np.zeros(0, bool)
    match = _match(job, stored, rows, is_removed)
    is_kept = ~(is_removed | match.is_replaced)
    is_taken = ~(match.is_known | to_remove.has(match.names))
    names = [(match.names, is_taken)]
    if stored:
        names.insert(0, (stored.names, is_kept))
        _append_rows(samples, stored.blocks(), is_kept)
    _append_rows(samples, rows.blocks(), is_taken)
    _append_names(samples.names, names)

    rules = rules_in_force(metric.name, rules)
    facts = SampleFacts(
        count=samples.count,
        width=samples.width,
        columns=_columns(stored, batch.columns if batch else None, bool(is_taken.any())),
        numbering=match.numbering,
        rules=rules,
        dropped_loci=_dropped_loci(job, samples, rules),
        exponent=samples.exponent,
    )
    replaced = int((match.is_replaced & ~is_removed).sum())
    counts = SampleCounts(int(is_taken.sum()) - replaced, int(match.is_known.sum()), replaced, int(is_removed.sum()))
    if removed:
        _warn_of_unknown(job, removed, [match.names, listed, stored.state.labels(job) if stored else None])
    still_listed = _still_listed(job, stored, listed, to_remove)
    del hold
    return Addition(samples, facts, counts, stored, int(is_kept.sum()), still_listed)


def _check_width(stored: StoredSamples, batch: StagedPoints) -> None:
    columns = stored.facts.columns
    if columns and batch.width != stored.facts.width:
        unit = "sites" if columns.is_alignment else "values"
        raise UsageError(
            f"a sample of {stored.name} has {stored.facts.width:,} {unit}, and one of {batch.name} has "
            f"{batch.width:,}; another set of columns needs a new state"
        )


def _match(job: Job, stored: StoredSamples | None, batch: PointLog, is_removed: Array) -> Match:
    numbering = stored.facts.numbering if stored else None
    if not batch.count:
        return Match(batch.names.column(), np.zeros(0, bool), np.zeros(len(is_removed), bool), numbering)
    has_names = bool(batch.names.column().count)
    if has_names and numbering and goes_on_counting(job, numbering, batch):
        has_names = False
    if stored and stored.facts.width and has_names == bool(numbering):
        if numbering:
            raise UsageError(
                f"the samples of {stored.name} have no names, and those of {batch.name} do; "
                "pass --label none to number these too, or start a new state"
            )
        raise UsageError(
            f"the samples of {stored.name} have names, and those of {batch.name} have none; "
            "choose the column that names them with --label"
        )
    return match_by_name(job, stored, batch) if has_names else match_by_position(job, stored, batch, is_removed)


def _append_rows(samples: PointLog, blocks: Iterator[Array], is_taken: Array) -> None:
    for rows, block in in_rows(blocks if is_taken.any() else ()):
        if is_taken[rows].any():
            samples.append(block if is_taken[rows].all() else block[is_taken[rows]])


def _append_names(log: LabelLog, columns: list[tuple[LabelColumn, Array]]) -> None:
    """Once the last name that is no integer has gone, the others are integers again, as they would be in a file."""
    has_text = any(_has_text(_chosen(*column)) for column in columns)
    had_text = any(_has_text(names.blocks()) for names, _ in columns)
    for column in columns:
        for block in _chosen(*column):
            log.append(_as_in_a_file(block) if had_text and not has_text else block)


def _has_text(blocks: Iterator[Labels]) -> bool:
    return any(isinstance(_as_in_a_file(block), Texts) for block in blocks)


def _as_in_a_file(labels: Labels) -> Labels:
    return Words.of_texts(labels).labels() if isinstance(labels, Texts) else labels


def _chosen(labels: LabelColumn, is_chosen: Array) -> Iterator[Labels]:
    for rows, block in in_rows(labels.blocks()):
        if is_chosen[rows].any():
            yield block.take(np.flatnonzero(is_chosen[rows]))


def _columns(stored: StoredSamples | None, found: SampleColumns | None, adds_rows: bool) -> SampleColumns | None:
    """The first names that a state learns for its columns stay."""
    known = stored.facts.columns if stored else None
    if known and found and adds_rows and found.has_real_names and not known.has_real_names:
        return replace(known, names=found.names, label=found.label, left_out=found.left_out)
    return known or found


def _dropped_loci(job: Job, samples: PointLog, rules: CallRules) -> str | None:
    if not (rules.min_locus_rate and samples.count):
        return None
    is_dropped = locus_rates(job, samples.blocks(), samples.count, samples.width) < rules.min_locus_rate
    return digest_of(is_dropped) if is_dropped.any() else None


def _warn_of_unknown(job: Job, removed: LabelColumn, known: list[LabelColumn | None]) -> None:
    index = NameIndex(job, removed)
    # The last place is for the labels that are not to be removed. A name that is repeated counts once.
    is_unknown = job.budget.array(removed.count + 1, bool, _PURPOSE)
    is_unknown[index.places_of(removed)] = True
    for labels in filter(None, known):
        is_unknown[index.places_of(labels)] = False
    if unknown := np.count_nonzero(is_unknown):
        example = excerpt(str(removed.label_of(int(is_unknown.argmax()))))
        job.warn(f"--remove has {unknown:,} name(s) that neither the state nor the input has, such as {example}")


def _still_listed(
    job: Job, stored: StoredSamples | None, listed: LabelColumn | None, to_remove: NameIndex
) -> LabelColumn | None:
    """A vertex that has no sample stays in the state's forest, until it is removed."""
    columns = [(listed, _in_none(listed, to_remove))] if listed else []
    if stored and stored.state.manifest.vertices > stored.facts.count:
        vertices = stored.state.labels(job)
        columns.append((vertices, _in_none(vertices, to_remove, NameIndex(job, stored.names))))
    log = LabelLog(job.temporary_file())
    for column in columns:
        for block in _chosen(*column):
            log.append(block)
    return log.column() if log.column().count else None


def _in_none(labels: LabelColumn, first: NameIndex, *others: NameIndex) -> Array:
    """Return a mask of the labels that no index has. It is made in place, so it stays charged to the budget."""
    mask = first.has(labels)
    for index in others:
        mask |= index.has(labels)
    np.logical_not(mask, out=mask)
    return mask
