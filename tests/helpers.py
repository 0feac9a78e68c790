import json
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import streammst
from oracle import edges_of
from streammst.runtime.budget import Budget
from streammst.runtime.system import is_linux
from tools import forking
from tools.measure import STREAMMST

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared" / "data"
PATIENCE_SECONDS = 180  # for any one wait, on a busy machine; below the limit of a whole test

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public data in ../shared is absent")


@contextmanager
def cramped(share=512, block_rows=16, chunk=8):
    """Shrink every elastic buffer, so that small graphs spill, merge in passes and span chunks."""
    plain_init, plain_share = Budget.__init__, Budget.share

    def init(budget, *arguments):
        plain_init(budget, *arguments)
        budget.block_rows, budget.block_bytes = block_rows, 16 * block_rows

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Budget, "__init__", init)
        patch.setattr(Budget, "share", lambda budget, fraction=1.0: min(plain_share(budget), int(share * fraction)))
        patch.setattr("streammst.runtime.loans.Lender._may_lend", lambda _, total: total <= share // 4)
        patch.setattr("streammst.store.layout.CHUNK_LENGTH", chunk)
        patch.setattr("streammst.solvers.kruskal.filtering.MIN_BATCH", 2)
        patch.setattr("streammst.spill.scatter._LEAST_STRETCH", 1000)
        patch.setattr("streammst.spill.sort._MIN_SHARED_ROWS", 8)
        yield


def _needs_a_new_interpreter(arguments, settings):
    """Return whether a run depends on something in which a fork differs from the command."""
    words = {argument.partition("=")[0] for argument in arguments}
    counts_the_imports = words & {"--memory", "plan"} or "STREAMMST_MEMORY" in os.environ
    needs_another_hash_seed = "--resume" in words
    imports_less = words & {"--help", "--version"}
    has_other_settings = settings.keys() - {"input"}
    return any([counts_the_imports, needs_another_hash_seed, imports_less, has_other_settings, not is_linux])


def run(*arguments, status=0, **settings):
    """Run the command in a process of its own, and check its exit status. `settings` are `subprocess.run`'s."""
    arguments = list(map(str, arguments))
    if _needs_a_new_interpreter(arguments, settings):
        done = subprocess.run(
            [*STREAMMST, *arguments], capture_output=True, text=True, timeout=PATIENCE_SECONDS, **settings
        )
    else:
        done = forking.run(arguments, PATIENCE_SECONDS, **settings)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def run_json(*arguments, **settings):
    return json.loads(run(*arguments, "--json", **settings).stdout)


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.005)


@contextmanager
def started(*arguments, **settings):
    """Start the command, and kill it if the test ends first. A bare `Popen` would wait for it without limit."""
    with subprocess.Popen([*STREAMMST, *map(str, arguments)], **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def saved(content, name="graph.txt"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def as_text(edges, delimiter=" "):
    return "".join(delimiter.join(map(str, edge)) + "\n" for edge in edges)


def solved(content, name="graph.txt", **options):
    return streammst.solve(saved(content, name), **options)


def forest_of(content, name="graph.txt", **options):
    return edges_of(solved(content, name, **options))
