import gzip
import json
import os
import pty
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image

import streammst
from helpers import PATIENCE_SECONDS, ROOT, run, run_json, saved, started
from streammst.cli.commands import streammst as group
from streammst.runtime import progress, system
from tools.measure import STREAMMST

TOWNS = ROOT / "examples" / "towns.csv"
KEYS = """method exact vertices edges tree_edges components total_weight skipped_vertices peak_rss_bytes
memory_limit_bytes seconds expected_skipped skipped_stddev filter_bytes bitmap_bytes queue_peak_bytes"""


def test_the_main_job():
    made = run("ingest", TOWNS, "-o", "g.h5", "--memory", "96M").stdout
    assert "as csv (source = from, target = to, weight = distance)" in made
    facts = run_json("solve", "g.h5", "-o", "t.csv", "--method", "bloom", "--memory", "96m")
    assert set(KEYS.split()) <= set(facts)
    assert (facts["total_weight"], facts["memory_limit_bytes"]) == (49, 96 << 20)
    assert Path("t.csv").read_text().startswith("source,target,weight\nCedar,Fir,2\n")
    assert "8 vertices, 13 edges" in run("info", "g.h5", "--check").stdout
    assert run_json("verify", "g.h5", "t.csv")["valid"]
    plan = run_json("plan", "g.h5", "--memory", "96M")
    assert sum(plan["memory_breakdown"].values()) == 96 << 20
    run("solve", "g.h5", "--memory", plan["smallest_cap_bytes"])


def test_pipes():
    piped = subprocess.run([*STREAMMST, "solve", "-", "-o", "-"], input=gzip.compress(b"a b 2\n"), capture_output=True)
    assert piped.stdout == b"source,target,weight\na,b,2\n"
    assert b"total weight 2" in piped.stderr
    command = " ".join(STREAMMST)
    assert '"edges": 12' in subprocess.check_output(
        ["bash", "-c", f"{command} solve <({command} generate grid --rows 3) --json"], text=True
    )


def test_a_closed_pipe_ends_quietly():
    with started("generate", "grid", "--rows", 3000, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["verify", TOWNS, "wrong.txt"], 1, "not spanning"),
        (["solve"], 2, "Missing argument"),
        (["solve", TOWNS, "--memory", "lots"], 2, "256M"),
        (["solve", TOWNS, "-o", "-", "--json"], 2, "--report"),
        (["solve", TOWNS, "-o", "wrong.txt"], 2, "--force"),
        (["solve", TOWNS, "-o", "no/such.csv"], 2, "does not exist"),
        (["solve", TOWNS, "-o", "x.csv", "--trace", "x.csv"], 2, "two outputs"),
        (["solve", TOWNS, "--scratch", "nowhere"], 2, "--scratch"),
        (["ingest", "wrong.txt", "-o", "wrong.txt", "--force"], 2, "also an input"),
        (["solve", "wrong.txt", "--report", "wrong.txt", "--force"], 2, "also an input"),
        (["ingest", "-", "-o", "g.h5", "--resume"], 2, "regular files"),
        (["solve", "bad.txt"], 3, "bad.txt, line 2: '1 2 nan'"),
        (["solve", "missing.txt"], 3, "does not exist"),
        (["solve", "."], 3, "bad.txt"),
        (["info", TOWNS], 3, "streammst ingest"),
        (["solve", TOWNS, "--memory", "20M"], 4, "would do"),
        (["solve", TOWNS, "--memory", "96M", "--method", "bloom", "--bits", "1e10"], 4, "would do"),
        (["solve", TOWNS, "-o", "/dev/full"], 5, "No space"),
    ],
)
def test_exit_statuses(arguments, status, message):
    saved("Alder Birch\n", "wrong.txt")
    saved("0 1 3\n1 2 nan\n0 2 1\n", "bad.txt")
    done = run(*arguments, status=status, input="")
    assert message in done.stdout + done.stderr
    assert Path("wrong.txt").read_text() == "Alder Birch\n"
    assert sorted(os.listdir()) == ["bad.txt", "wrong.txt"]


def test_labels_cannot_drive_the_terminal():
    saved("a\x1b[2J,[bold]b\u202e,1\nc,d,1\n")
    done = run("verify", "graph.txt", saved("c d\n", "t.txt"), status=1)
    assert r"'[bold]b\u202e' - 'a\x1b[2J'" in done.stdout


def test_report_and_trace_on_success_and_on_failure():
    run("solve", TOWNS, "--report", "r.json", "--trace", "t.png", "--memory", "256M")
    report = json.loads(Path("r.json").read_text())
    assert (report["exit_status"], report["total_weight"]) == (0, 49)
    parse = report["phases"][0]
    assert parse["name"] == "parse"
    assert min(parse["seconds"], parse["peak_rss_bytes"]) > 0
    assert (parse["read_bytes"] > 0) == system.is_linux
    assert Image.open("t.png").width == 800
    run("solve", saved("0 1 1\n1 2 x\n"), "--report", "r.json", "--trace", "t.csv", "--force", status=3)
    report = json.loads(Path("r.json").read_text())
    assert (report["exit_status"], report["phases"][0]["name"]) == (3, "parse")
    assert "line 2" in report["error"]
    header, first, *_ = Path("t.csv").read_text().splitlines()
    assert header == "seconds,rss_bytes,cap_bytes,phase"
    assert int(first.split(",")[1]) > 10**7


def test_progress_is_a_bar_on_a_terminal():
    ours, theirs = pty.openpty()
    command = ["generate", "rmat", "--scale", "30", "-o", "/dev/null"]
    with started(*command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        while b"left" not in shown:
            shown += os.read(ours, 4096)
        process.terminate()
        process.wait(PATIENCE_SECONDS)
    os.close(ours)
    assert b"edges/s" in shown
    assert b"\x1b[" in shown
    assert process.returncode == 143


def test_progress_is_an_occasional_plain_line_elsewhere(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    observer = progress.command_observer(quiet=False, allow_bar=True)
    monkeypatch.setattr(progress, "LINE_SECONDS", 1000)
    observer.begin("sort", 4000, "edges")
    for _ in range(3):
        observer.advance(1000)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("streammst: sort: 25%, ")
    assert line.endswith(" left")


@pytest.mark.parametrize("name", group.commands)
def test_each_command_has_an_example_a_function_and_a_page(name):
    assert f"streammst {name} " in group.commands[name].help.partition("Example:")[2]
    assert callable(getattr(streammst, name))
    manual = (ROOT / "docs" / "commands.md").read_text()
    assert f"## {name}\n" in manual
    for option in group.commands[name].params:
        assert option.param_type_name == "argument" or (option.help and f"`{option.opts[-1]}" in manual), option


def test_help_lists_each_option_once_under_a_heading():
    text = run("solve", "--help").stdout
    listed = re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", text)
    assert sorted(listed) == sorted(["--help", *(option.opts[-1] for option in group.commands["solve"].params[1:])])
    assert "Limits:\n  --memory" in text


def test_slips_about_the_output_are_pointed_out():
    assert "put -o before it" in run("solve", TOWNS, "tree.csv", "--report", "run.json", status=3).stderr
    assert json.loads(Path("run.json").read_text())["exit_status"] == 3
    assert "nothing; add -o FILE" in run("solve", TOWNS).stdout
    assert "HDF5 store, whatever its name says" in run("ingest", TOWNS, "-o", "graph.csv").stderr
    assert not run("ingest", TOWNS, "-o", "graph.store").stderr


def test_a_phase_that_has_not_advanced_shows_its_time():
    assert progress._Phase("write", 4000, "edges", began=time.monotonic() - 75).status() == "0:01:15 so far"


def modules_after(*arguments):
    script = "import sys, streammst.cli\ntry: streammst.cli.main()\nfinally: print(*sys.modules, file=sys.stderr)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
        ).stderr.split()
    )


def test_heavy_imports_are_lazy():
    assert not modules_after("solve", "--help") & {"numpy", "h5py", "rich"}
    loaded = modules_after("solve", TOWNS)
    assert "h5py" in loaded
    assert not loaded & {"dask", "distributed", "pyarrow", "pandas", "scipy", "PIL", "matplotlib", "rich"}
