"""After `pip install .`, a Python started in the clone finds the sources, which have no compiled kernels."""

import shutil
import subprocess
import sys

import pytest

from helpers import ROOT


@pytest.mark.parametrize(
    ("arguments", "has_traceback"),
    [(["-c", "import streammst"], True), (["-m", "streammst", "solve", "graph.txt"], False)],
    ids=["import", "command"],
)
def test_a_clone_without_kernels_says_what_to_do(tmp_path, arguments, has_traceback):
    shutil.copytree(ROOT / "streammst", "streammst", ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    message = done.stderr.splitlines()[-1]
    assert done.returncode == 1
    assert f"{tmp_path / 'streammst'}, where its kernels are not compiled" in message
    assert "start Python in another folder" in message
    assert "pip install -e ." in message
    assert ("Traceback" in done.stderr) == has_traceback
