"""A slice of the generated inputs of `python -m tools.readings`, and checks that its verdicts can be trusted."""

import subprocess
import sys
from pathlib import Path

import pytest

import oracle
from tools.readings.case import Case
from tools.readings.summary import group_failures, rates
from tools.readings.trial import Outcome, Trial, find_difference, make_case, run_trial

SEEDS = range(400)
TRIANGLE = [("a", "b", 1), ("b", "c", 2), ("a", "c", 2)]


def test_no_generated_input_is_misread_and_few_are_asked_about(tmp_path):
    trials = [run_trial(make_case(seed, tmp_path)) for seed in SEEDS]
    for outcome in (Outcome.SILENTLY_WRONG, Outcome.CRASHED):
        assert not list(group_failures(trials, outcome)), "see `python -m tools.readings --show SEED`"
    clear = [trial for trial in trials if not trial.is_doubtful]
    asked = [trial.seed for trial in clear if trial.outcome is Outcome.ASKED]
    assert len(asked) <= 0.05 * len(clear), asked


def test_a_seed_always_gives_the_same_input(tmp_path):
    for seed in range(20):
        first = make_case(seed, tmp_path)
        content = first.path.read_bytes()
        assert make_case(seed, tmp_path) == first
        if first.path.suffix != ".xlsx":  # a workbook records when it was saved
            assert first.path.read_bytes() == content


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        pytest.param("abc", [("a", "b", 1), ("b", "c", 2)], id="the other edge of a tie"),
        pytest.param("abc", [("a", "b", 1), ("a", "c", 2.001)], id="another weight"),
        pytest.param("abc", [("a", "b", 1)], id="an edge too few"),
        pytest.param("abcd", [("a", "b", 1), ("a", "c", 2)], id="a vertex too many"),
        pytest.param("abC", [("a", "b", 1), ("a", "C", 2)], id="another label"),
    ],
)
def test_any_difference_from_the_true_tree_is_noticed(tmp_path, labels, edges):
    case = Case(0, tmp_path, edges=TRIANGLE)
    assert find_difference(case, list("abc"), oracle.forest(TRIANGLE)) is None
    assert find_difference(case, list(labels), edges) is not None


@pytest.mark.parametrize(
    ("content", "outcome"),
    [
        (b"source,target,weight\na,b,1\nb,c,2\na,c,2\n", Outcome.RIGHT),
        (b"source,target,weight\na,b,1\nb,c,2\na,c,3\n", Outcome.SILENTLY_WRONG),
        (b"source,target,weight\na,b,1\nb,\xe9,2\na,\xe9,2\n", Outcome.WARNED_AND_WRONG),
        (b"source,target,weight\na,b,1\nb,c,2\na,c,\n", Outcome.ASKED),
    ],
)
def test_outcomes_are_told_apart(tmp_path, content, outcome):
    case = Case(0, tmp_path, edges=TRIANGLE)
    case.name_file("csv").write_bytes(content)
    assert run_trial(case).outcome is outcome


def test_asking_counts_against_the_product_only_where_there_is_no_doubt():
    trials = [
        Trial(1, ("kind=points", "gzip"), False, Outcome.ASKED, "why"),
        Trial(2, ("kind=points",), True, Outcome.ASKED, "why"),
        Trial(3, ("kind=points",), False, Outcome.RIGHT, ""),
    ]
    assert rates(trials)[-1] == ["all", "3", "1", "2", "0", "0", "0", "2", "50.0%"]
    (group,) = group_failures(trials, Outcome.ASKED)
    assert "gzip; seeds 1\n" in group


def test_the_tool_shares_seeds_among_processes():
    command = [sys.executable, "-m", "tools.readings", "--seeds", "0:4", "--jobs", "2"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert "| all | 4 |" in done.stdout, done.stderr
