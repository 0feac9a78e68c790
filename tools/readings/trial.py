"""Makes one input, solves it, and compares the answer with the oracle's."""

import enum
import math
import re
import shutil
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import streammst
from tests import oracle

from .case import Case, Edge, Label
from .edges import bare_edges, edge_table
from .graphs import graph_file
from .matrices import matrix
from .points import points
from .profiles import alignment, profiles

_KINDS = {edge_table: 40, bare_edges: 8, graph_file: 10, matrix: 14, points: 15, profiles: 11, alignment: 2}
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Outcome(enum.StrEnum):
    RIGHT = "right"
    ASKED = "asked"
    WARNED_AND_WRONG = "warned and wrong"
    SILENTLY_WRONG = "silently wrong"
    CRASHED = "crashed"


@dataclass(frozen=True)
class Trial:
    seed: int
    features: tuple[str, ...]  # the kind comes first
    is_doubtful: bool
    outcome: Outcome
    detail: str


def make_case(seed: int, folder: Path) -> Case:
    """Write the input of this seed into the folder."""
    case = Case(seed, folder)
    case.pick("kind", _KINDS)(case)
    return case


def run_trial(case: Case) -> Trial:
    outcome, detail = _solve(case)
    return Trial(case.seed, tuple(dict.fromkeys(case.features)), bool(case.doubts), outcome, detail)


def try_seed(seed: int, keep: Path | None, having: list[str]) -> Trial | None:
    """Make and solve an input, unless it lacks a feature of `having`. If it is not read rightly, copy it to `keep`."""
    with tempfile.TemporaryDirectory(prefix="readings-") as folder:
        case = make_case(seed, Path(folder))
        if not set(having) <= set(case.features):
            return None
        trial = run_trial(case)
        if keep and trial.outcome is not Outcome.RIGHT:
            shutil.copy(case.path, keep)
        return trial


def _solve(case: Case) -> tuple[Outcome, str]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            with streammst.solve(case.path, memory="512M", threads=1, **case.options) as forest:
                edges = oracle.edges_of(forest)
                labels = forest.labels().tolist()
        except (streammst.InputError, streammst.UsageError) as error:
            return Outcome.ASKED, str(error).replace(f"{case.folder}/", "")
        except Exception as error:
            return Outcome.CRASHED, f"{type(error).__name__}: {error}"
    difference = find_difference(case, labels, edges)
    if difference is None:
        return Outcome.RIGHT, ""
    said = [str(warning.message) for warning in caught if issubclass(warning.category, streammst.StreamMSTWarning)]
    if said:
        return Outcome.WARNED_AND_WRONG, f"{difference}; warned: {said[0]}"
    return Outcome.SILENTLY_WRONG, difference


def true_graph(case: Case) -> tuple[set[Label], list[Edge]]:
    """Return the vertices and the edges. Labels are integers if all are written as plain integers."""
    texts = {str(end) for edge in case.edges for end in edge[:2]} | set(map(str, case.lone_vertices))
    convert = int if all(map(_PLAIN_INTEGER.fullmatch, texts)) else str
    edges = [(convert(source), convert(target), weight) for source, target, weight in case.edges]
    return set(map(convert, texts)), edges


def find_difference(case: Case, labels: list[Label], found: list[Edge]) -> str | None:
    """Say how an answer differs from the true tree, if it does."""
    vertices, edges = true_graph(case)
    if set(labels) != vertices or len(labels) != len(vertices):
        extra = sorted(set(labels) - vertices, key=str)[:3]
        lost = sorted(vertices - set(labels), key=str)[:3]
        return f"{len(labels)} vertices for {len(vertices)}, with {extra} and without {lost}"
    expected = oracle.forest(edges, maximum=bool(case.options.get("maximum")))
    if len(found) != len(expected):
        return f"{len(found)} tree edges for {len(expected)}"

    # Where rounding decides a tie, any pair of the right weight will do.
    tolerance = 1e-9 if case.weights_are_computed else 1e-15
    allowed = {frozenset(edge[:2]): edge[2] for edge in (edges if case.weights_are_computed else expected)}
    for edge, true_edge in zip(found, expected, strict=True):
        weights = (true_edge[2], allowed.get(frozenset(edge[:2]), math.nan))
        if not all(math.isclose(edge[2], weight, rel_tol=1e-9, abs_tol=tolerance) for weight in weights):
            return f"the edge {edge} for {true_edge}"
    return None
