"""The fallbacks that other systems get. A build with STREAMMST_PORTABLE=1 runs every test on them."""

import os

import oracle
import streammst
from helpers import as_text, forest_of
from streammst.runtime import system


def test_a_solve_with_none_of_linuxs_calls(monkeypatch):
    monkeypatch.setattr(system, "is_linux", False)
    for name in ("os.sched_getaffinity", "os.O_TMPFILE", "mmap.MADV_HUGEPAGE", "resource.RUSAGE_THREAD"):
        monkeypatch.delattr(name, raising=False)
    edges = oracle.random_edges(0, 50, 300)
    assert forest_of(as_text(edges), method="prim") == oracle.forest(edges)
    facts = streammst.solve(edges).summary()
    assert facts["threads"] <= os.cpu_count() and facts["peak_rss_bytes"] > 0
    assert (list(system.mounts()), system.bytes_moved()) == ([], (0, 0))
    assert system.boot_id() == system.boot_id() != ""
