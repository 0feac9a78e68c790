"""The rates of each outcome, and the failures grouped by what they have in common."""

from collections import Counter
from collections.abc import Iterator

from .trial import Outcome, Trial

HEADER = ["kind", "inputs", *Outcome, "not doubtful", "asked, of those"]


def rates(trials: list[Trial]) -> list[list[str]]:
    kinds = Counter(trial.features[0] for trial in trials)
    rows = [_row(kind, [trial for trial in trials if trial.features[0] == kind]) for kind, _ in kinds.most_common()]
    return [*rows, _row("all", trials)]


def _row(kind: str, trials: list[Trial]) -> list[str]:
    counts = Counter(trial.outcome for trial in trials)
    clear = [trial for trial in trials if not trial.is_doubtful]
    asked = sum(trial.outcome is Outcome.ASKED for trial in clear)
    figures = [len(trials), *(counts[outcome] for outcome in Outcome), len(clear)]
    name = kind.removeprefix("kind=").replace("_", " ")
    return [name, *(f"{figure:,}" for figure in figures), f"{asked / max(1, len(clear)):.1%}"]


def group_failures(trials: list[Trial], outcome: Outcome) -> Iterator[str]:
    """Repeatedly take the feature that best predicts the failures that are left, within one kind of input."""
    left = [trial for trial in trials if not (outcome is Outcome.ASKED and trial.is_doubtful)]
    totals = Counter(key for trial in left for key in _keys(trial))
    failures = [trial for trial in left if trial.outcome is outcome]
    while failures:
        counts = Counter(key for trial in failures for key in _keys(trial))
        best = max(counts, key=lambda key: counts[key] ** 2 / totals[key])
        group = [trial for trial in failures if best in _keys(trial)]
        failures = [trial for trial in failures if best not in _keys(trial)]
        shared = [feature for feature in group[0].features if all(feature in trial.features for trial in group)]
        features = shared if len(group) > 2 else dict.fromkeys(best)
        seeds = " ".join(str(trial.seed) for trial in group[:4])
        detail = " ".join(group[0].detail.split())[:170]
        yield f"{len(group):4} of {totals[best]:<5} {', '.join(features)}; seeds {seeds}\n{'':14}{detail}"


def _keys(trial: Trial) -> list[tuple[str, str]]:
    return [(trial.features[0], feature) for feature in trial.features]
