import heapq

import numpy as np
import pytest
from hypothesis import given, strategies as st

from helpers import cramped
from streammst.runtime.job import Job
from streammst.spill._queue import SpillQueue
from streammst.spill.queue import QueueRoom
from streammst.spill.runs import split_runs
from streammst.spill.sort import Sorter, merge_runs

SPREADS = st.sampled_from([1, 2, 50, 2**16, 2**32])


@given(
    spreads=st.lists(SPREADS, min_size=2, max_size=6),
    count=st.sampled_from([0, 1, 17, 900, 40_000]),
    share=st.sampled_from([20_000, 300_000, 10**7]),
    threads=st.integers(1, 3),
    presorted=st.booleans(),
)
def test_the_sort_agrees_with_numpy(spreads, count, share, threads, presorted):
    rng = np.random.default_rng(count)
    records = (rng.random((count, len(spreads))) ** 3 * spreads).astype(np.uint32)
    expected = records[np.lexsort(records.T[::-1])]
    with cramped(block_rows=1024), Job("256M", threads) as job:
        sorter = Sorter(job, len(spreads), share).extend(np.array_split(expected if presorted else records, 7))
        assert np.array_equal(np.concatenate([records[:0], *sorter.sorted()]), expected)


def test_split_runs_merge_to_the_same_order():
    records = np.random.default_rng(0).integers(0, 30, (5000, 2), np.uint32)
    with Job("64M") as job:
        ranges = split_runs(Sorter(job, 2, 8000).extend([records]).runs(), 3)
        merged = np.concatenate([block for runs in ranges for block in merge_runs(job, runs, 10**6)])
    assert merged.tolist() == sorted(records.tolist())
    assert all(1200 < sum(run.length for run in runs) < 2200 for runs in ranges)


@pytest.mark.parametrize("share", [0, 6000, 200_000])
@pytest.mark.parametrize("pattern", ["random", "equal", "rising", "falling", "jumps"])
def test_the_queue_agrees_with_heapq(share, pattern):
    rng, count = np.random.default_rng(1), 20_000
    entries = np.zeros((count, 6), np.uint32)
    entries[:, 5] = np.arange(count)
    entries[:, 1] = {
        "random": rng.integers(0, 2**32, count),
        "equal": 7,
        "rising": np.arange(count),
        "falling": count - np.arange(count),
        "jumps": 1 << rng.integers(0, 32, count),
    }[pattern]
    with Job("64M") as job:
        queue, model = SpillQueue(QueueRoom(job, share)), []
        for block, pops in zip(np.array_split(entries, 50), [*rng.integers(0, 300, 49), count], strict=True):
            queue.put(block)
            for entry in block.tolist():
                heapq.heappush(model, entry)
            out = np.empty((pops, 6), np.uint32)
            assert out[: queue.take(out)].tolist() == [heapq.heappop(model) for _ in range(min(pops, len(model)))]
        assert queue.size == 0
        assert queue.spilled_bytes > 0
