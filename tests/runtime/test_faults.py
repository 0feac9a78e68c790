"""A seeded slice of the campaign in tools/, and resuming from each step."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import streammst
from helpers import as_text, saved, started
from oracle import random_edges
from streammst.errors import Interrupted
from streammst.ingestion import pipeline, staging
from streammst.runtime import journal, scratch as scratch_space
from tools import faults, fuzz
from tools.faults import content_of


def test_kills(tmp_path):
    signals = [signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT]
    assert faults.kills(tmp_path, 8, 1, signals, edges=400_000).total() >= 8


def test_kills_while_work_is_being_saved(tmp_path):
    assert faults.kills_while_saving(tmp_path, stride=47, seed=1, edges=20_000)["resumed"] >= 8


def test_failed_writes(tmp_path):
    outcomes = faults.failed_writes(tmp_path, stride=19, seed=1, edges=20_000)
    assert min(outcomes["full disk"], outcomes["failed write"]) >= 3


def test_damaged_stores(tmp_path):
    assert faults.damaged_stores(tmp_path, 20, 1)["refused"] >= 8


def test_fuzzed_text_is_read_or_refused(tmp_path):
    outcomes = fuzz.fuzz(tmp_path / "input", seed=1, seconds=600, most=2500)
    assert len(outcomes) > 12


def interrupted_ingest(monkeypatch, after):
    """Stop once `after` entries are in the journal. Returns whether that happened."""
    record = journal.Journal.record

    def record_and_stop(self, key, result):
        record(self, key, result)
        if len(self.results) == after:
            raise Interrupted(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(journal.Journal, "record", record_and_stop)
        try:
            streammst.ingest("graph.txt", "g.h5", resume=True, force=True)
        except Interrupted:
            return True
    return False


@pytest.mark.parametrize("spacing", [1, 10**12], ids=["bitmap", "dictionary"])
def test_resuming_after_each_task_repeats_none_and_gives_the_same_store(monkeypatch, spacing):
    monkeypatch.setattr(staging, "PIECE_BYTES", 3000)
    monkeypatch.setattr(pipeline, "GROUP_BYTES", 1000)
    streammst.ingest(saved(as_text((u * spacing, v * spacing, w) for u, v, w in random_edges(0, 90, 500))), "whole.h5")
    tasks = 1
    # Each run must get one task further than the last, which it can only do by resuming.
    while interrupted_ingest(monkeypatch, after=tasks):
        assert not Path("g.h5").exists()
        tasks += 1
    assert tasks > 8
    assert content_of("g.h5") == content_of("whole.h5")


def test_a_resumed_ingest_does_not_parse_again(monkeypatch):
    saved("0 1 5\n")
    assert interrupted_ingest(monkeypatch, after=3)
    monkeypatch.setattr(staging, "open_reader", pytest.fail)
    assert streammst.ingest("graph.txt", "g.h5", resume=True).edges == 1


@pytest.mark.parametrize(("content", "options", "weight"), [("0 1 6\n", {}, 6), (None, {"weight": "none"}, 1)])
def test_changed_inputs_or_options_start_again(monkeypatch, content, options, weight):
    saved("0 1 5\n")
    assert interrupted_ingest(monkeypatch, after=4)
    if content:
        saved(content)
    with pytest.warns(streammst.StreamMSTWarning, match="changed"):
        streammst.ingest("graph.txt", "g.h5", resume=True, **options)
    assert streammst.solve("g.h5").total_weight == weight


def test_scratch_is_private_and_reclaimed_only_from_the_dead(scratch):
    with started("ingest", "-", "-o", "g.h5", "--memory", "96M", stdin=subprocess.PIPE) as waiting:
        while not list(scratch.glob("*/work-*")):  # until the edges have outgrown idle memory
            waiting.stdin.write(b"0 1 0.1\n" * 100_000)
        (folder,) = scratch.iterdir()
        assert folder.stat().st_mode & 0o777 == 0o700
        streammst.ingest([(0, 1)], "g.h5")
        os.remove("g.h5")
        assert folder.exists()
        waiting.kill()
    assert folder.exists()
    streammst.ingest([(0, 1)], "g.h5")
    assert (list(scratch.iterdir()), os.listdir()) == ([], ["g.h5"])


def test_work_kept_for_resuming_expires(scratch, monkeypatch):
    saved("0 1 5\n")
    assert interrupted_ingest(monkeypatch, after=3)
    streammst.ingest([(0, 1)], "a.h5")
    assert list(scratch.iterdir())
    monkeypatch.setattr(scratch_space, "KEEP_SECONDS", -1)
    streammst.ingest([(0, 1)], "b.h5")


def test_resuming_from_nothing_says_so():
    with pytest.warns(streammst.StreamMSTWarning, match="starts from nothing"):
        streammst.ingest(saved("0 1 5\n"), "g.h5", resume=True)


def test_jobs_share_scratch_a_store_and_an_output():
    streammst.generate("grid", "g.txt", rows=100)
    weight = streammst.solve("g.txt").total_weight

    def job(_):
        streammst.ingest("g.txt", "g.h5", force=True)
        return streammst.solve("g.h5").total_weight

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(job, range(12))) == {weight}
