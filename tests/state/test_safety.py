"""A state is the user's data: no kill, second writer, mistake or damage may lose it or go unnoticed."""

import os
import random
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest

import oracle
import streammst
from helpers import as_text, run, run_json, saved, started, wait_until
from oracle import edges_of
from tools import faults

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")

STATE = "state.h5"


def test_the_same_batch_twice_leaves_the_file_untouched():
    edges = oracle.random_edges(0, 50, 200)
    streammst.cluster(edges[:100], state=STATE, threshold=2)
    first = streammst.cluster(edges[100:], state=STATE, threshold=2)
    before = os.stat(STATE)
    again = streammst.cluster(edges[100:], state=STATE, threshold=2)
    assert again.labels.tolist() == first.labels.tolist()
    assert (os.stat(STATE).st_ino, os.stat(STATE).st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert os.listdir() == [STATE]


def test_a_second_writer_is_refused_and_a_killed_one_leaves_no_lock_in_force():
    streammst.solve([(0, 1, 5)], state=STATE)
    with started("solve", "-", "--state", STATE, stdin=subprocess.PIPE) as first:
        wait_until(lambda: f" {first.pid} " in Path("/proc/locks").read_text(), "the first job has its lock")
        assert "another job" in run("solve", saved("1 2 3\n"), "--state", STATE, status=2).stderr
    assert streammst.solve("graph.txt", state=STATE).tree_edges == 2
    assert sorted(os.listdir()) == ["graph.txt", STATE]


def test_a_kill_or_a_failed_write_leaves_the_old_state_or_the_new(tmp_path):
    outcomes = faults.states_under_faults(tmp_path, stride=9, seed=1, edges=2000)
    assert outcomes["the old state"] >= 3


def test_an_output_that_fails_leaves_the_old_state():
    streammst.solve([(0, 1, 5)], state=STATE)
    run("solve", saved("1 2 3\n"), "--state", STATE, "-o", "/dev/full", status=5)
    assert streammst.info(STATE).vertices == 2


@pytest.mark.parametrize("make", [lambda: saved("precious\n", STATE), lambda: streammst.ingest([(0, 1)], STATE)])
def test_another_file_is_never_taken_for_a_state_or_replaced(make):
    make()
    before = Path(STATE).read_bytes()
    with pytest.raises(streammst.StoreError, match="not a streammst state"):
        streammst.solve([(0, 1, 5)], state=STATE, force=True)
    assert Path(STATE).read_bytes() == before


def test_a_state_is_no_input_and_no_output():
    streammst.solve([(0, 1, 5)], state=STATE)
    with pytest.raises(streammst.InputError, match="pass it with --state"):
        streammst.solve(STATE)
    with pytest.raises(streammst.UsageError, match="two outputs"):
        streammst.solve([(1, 2, 5)], STATE, state=STATE, force=True)
    run("solve", saved("1 2 3\n"), "--state", STATE, "--report", STATE, "--force", status=2)
    assert streammst.info(STATE).vertices == 2


def test_damage_is_refused_or_changes_nothing():
    edges = [(f"v{u}", f"v{v}", w) for u, v, w in oracle.random_edges(0, 200, 600)]
    streammst.cluster(edges[:500], state="whole.h5", threshold=1)
    shutil.copy("whole.h5", STATE)
    right = streammst.cluster(edges[500:], state=STATE, threshold=1)
    whole = Path("whole.h5").read_bytes()
    refused = 0
    for place in random.Random(0).sample([place for place, byte in enumerate(whole) if byte], 40):
        saved(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :], STATE)
        try:
            found = streammst.cluster(edges[500:], state=STATE, threshold=1)
            assert (edges_of(found.forest), found.labels.tolist()) == (edges_of(right.forest), right.labels.tolist())
        except streammst.StoreError:
            refused += 1
            with pytest.raises(streammst.StoreError):
                streammst.info(STATE, check=True)
    assert refused > 30


def test_a_later_format_is_refused():
    streammst.solve([(0, 1, 5)], state=STATE)
    with h5py.File(STATE, "r+") as root:
        root.attrs["streammst-state-format"] = 2
    with pytest.raises(streammst.StoreError, match="upgrade"):
        streammst.solve([(1, 2, 5)], state=STATE)


def test_info_describes_a_state():
    run(
        "cluster",
        saved("u,v,score\n" + as_text([(0, 1, 5), (1, 2, 1)], ",")),
        "--state",
        STATE,
        "--threshold",
        2,
        "--maximum",
    )
    facts = run_json("info", STATE, "--check")
    expected = {"kind": "edges", "maximum": True, "weight": "score", "vertices": 3, "tree_edges": 2, "checked": True}
    assert facts.items() >= expected.items()
    assert "maximum; 3 vertices, 2 edges" in run("info", STATE).stdout
