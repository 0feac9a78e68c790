import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

# Without cached bytecode, each of the hundreds of processes that the tests start would compile its imports again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def scratch(tmp_path, tmp_path_factory, monkeypatch):
    """Each test works in a folder of its own, and must leave its scratch folder empty."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLURM_TMPDIR", str(folder))
    monkeypatch.delenv("STREAMMST_MEMORY", raising=False)
    yield folder
    assert not list(folder.iterdir())


def pytest_collection_finish():
    """The imported libraries live to the end, so the garbage collector need not walk through them again and again."""
    gc.collect()
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of their making, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None
