"""Bins that are read and added to in turn."""

import os

import numpy as np
from hypothesis import given, strategies as st

from helpers import cramped
from streammst.runtime.job import Job
from streammst.spill.bins import Bins

LAST = 2**32 - 2


def drained(bins, vertex):
    return sorted(tuple(pair) for block in bins.drain(vertex) for pair in block.tolist())


@given(span=st.integers(2**28, LAST), sizes=st.lists(st.integers(0, 200), max_size=12), share=st.integers(1, 9000))
def test_a_bin_gives_what_was_added_since_it_was_last_read(span, sizes, share):
    rng = np.random.default_rng(0)
    waiting = []
    with cramped(share), Job() as job:
        bins = Bins(job, LAST + 1, span)
        for size in sizes:
            pairs = rng.integers(0, LAST, (size, 2), np.uint32, endpoint=True)
            bins.add(pairs)
            waiting += map(tuple, pairs.tolist())
            vertex = int(rng.integers(LAST))
            assert drained(bins, vertex) == sorted(pair for pair in waiting if pair[0] // span == vertex // span)
            waiting = [pair for pair in waiting if pair[0] // span != vertex // span]


def test_pages_are_used_again():
    with cramped(9000), Job() as job:
        bins = Bins(job, 100, 10)
        bins.add(np.full((1000, 2), 99, np.uint32))
        for vertex in range(99, 9, -10):
            for block in bins.drain(vertex):
                bins.add(block - np.uint32(10))
        assert drained(bins, 0) == [(9, 9)] * 1000
        assert os.fstat(bins._file.fileno()).st_size < 1.2 * 8 * 1000
