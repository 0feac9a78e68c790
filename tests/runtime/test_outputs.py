"""What file systems and descriptors do to an output."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import streammst
from helpers import ROOT, run, saved
from streammst.cli.failures import describe
from streammst.errors import STANDARD_OUTPUT
from streammst.runtime import locks, system
from streammst.runtime.publish import publish
from tools.measure import STREAMMST


def test_only_a_closed_standard_output_is_a_quiet_end():
    assert describe(OSError(errno.EPIPE, "Broken pipe", STANDARD_OUTPUT)).status == 0
    assert describe(OSError(errno.ESHUTDOWN, "Cannot send", "tree.csv")).status == 5
    assert describe(OSError(errno.EPIPE, "Broken pipe", "tree.csv")).status == 5
    script = "import streammst, streammst.cli\ndef solve(*_, **__): raise OSError(32, 'Broken pipe')\n"
    script += "streammst.solve = solve; streammst.cli.main()"  # as a socket would fail
    assert subprocess.run([sys.executable, "-c", script, "solve", "g.txt"], capture_output=True).returncode == 5


@pytest.mark.skipif(not system.is_linux, reason="only Linux writes behind")
def test_a_failure_to_write_behind_is_reported():
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "f.so", ROOT / "tools" / "failing_writes.c", "-ldl"], check=True)
    faults = {"LD_PRELOAD": os.path.abspath("f.so"), "FAIL_WRITING_BEHIND": "1"}
    done = run("generate", "grid", "--rows", 1200, "-o", "g.txt", status=5, env=os.environ | faults)
    assert "quota" in done.stderr
    assert not Path("g.txt").exists()


@pytest.mark.parametrize("name", ["/dev/fd/1", "/dev/stdout", "link"])
def test_standard_output_by_another_name_is_appended_to(name):
    Path("link").symlink_to("/dev/stdout")
    with open(saved("earlier\n", "log"), "a") as log:
        subprocess.run([*STREAMMST, "solve", saved("0 1 5\n"), "-o", name, "--force"], stdout=log, check=True)
    assert Path("log").read_text() == "earlier\nsource,target,weight\n0,1,5\n"


def test_a_file_system_that_counts_no_blocks_is_not_full(monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"total": 0, "free": 0}))
    assert streammst.ingest(streammst.generate("grid", rows=300), "g.h5").vertices == 90_000


def test_another_hosts_draft_is_removed(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(locks, "owner_tag", lambda: "elsewhere")
        with publish("t.csv", False):
            (draft,) = os.listdir()
    saved("half", draft)
    streammst.solve([(0, 1)], "t.csv", force=True)
    assert os.listdir() == ["t.csv"]
