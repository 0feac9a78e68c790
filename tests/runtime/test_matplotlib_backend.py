import os
import subprocess
import sys
from pathlib import Path

from helpers import run, saved


def test_pictures_are_drawn_though_jupyters_backend_is_absent():
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    run("solve", saved("a b 1\n"), "--plot", "tree.png", "--trace", "trace.png", env=environment)
    assert Path("tree.png").read_bytes()[:4] == Path("trace.png").read_bytes()[:4] == b"\x89PNG"


def test_a_library_user_keeps_a_backend():
    program = (
        "import os; from streammst.runtime.job import Job; Job().load('matplotlib.figure', 'a picture');"
        "import matplotlib; print(matplotlib.get_backend(), os.environ['MPLBACKEND'])"
    )
    shown = subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"MPLBACKEND": "svg"}, text=True)
    assert shown.split() == ["svg", "svg"]
