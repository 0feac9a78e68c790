"""Sets, runs and merges of texts, and the numbering that is built on them, against Python's own sorting."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped
from oracle import edges_of
from streammst.edges import EdgeBlock, Texts
from streammst.ingestion.coding import coded, decoded
from streammst.runtime.job import Job
from streammst.runtime.together import run_together
from streammst.spill.text_merge import merge_texts
from streammst.spill.text_runs import TextRunWriter
from streammst.spill.text_set import TextSet

# Few letters make long ties. The least and the greatest byte are those that padding and ended runs could be taken for.
TAILS = st.lists(st.sampled_from([b"\0", b"a", b"\xff", b"\xff" * 8, b"0123456"]), max_size=6).map(b"".join)
PREFIXES = st.sampled_from([b"", b"x", b"https://example.org/" * 20])


def items_of(texts):
    return [texts.at(i) for i in range(len(texts))]


@given(st.lists(TAILS, min_size=1, max_size=200), PREFIXES, st.sampled_from([16, 100, 1 << 16]))
def test_a_set_numbers_texts_as_they_come_and_sorts_them(tails, prefix, block_bytes):
    items = [prefix + tail for tail in tails]
    members = list(dict.fromkeys(items))
    texts = TextSet(len(items), sum(map(len, items)))
    for _ in range(2):  # The set is empty again after it has been sorted.
        assert texts.add(Texts.of(items)).tolist() == [members.index(item) for item in items]
        blocks = [(data.tobytes(), numbers.tolist()) for data, _, numbers in texts.in_order(block_bytes)]
        assert b"".join(data for data, _ in blocks) == b"".join(sorted(members))
        assert [members[number] for _, numbers in blocks for number in numbers] == sorted(members)


def test_a_set_keeps_its_numbers_as_it_grows():
    labels = np.random.default_rng(0).integers(0, 200_000, 400_000)
    texts = TextSet(len(labels), 6 * len(labels))
    numbers = np.concatenate([texts.add(Texts.decimal(block)) for block in np.split(labels, 40)])
    assert texts.count == len(np.unique(labels))
    assert (texts.members.strings().astype(int)[numbers] == labels).all()


@given(
    st.lists(st.sets(TAILS, min_size=1, max_size=40), max_size=12),
    PREFIXES,
    st.integers(1, 4),
    st.integers(1, 3),
    st.sampled_from([1, 30_000, 1 << 24]),
)
def test_a_merge_drops_repeats_and_tells_each_text_its_place(sets, prefix, ranges, threads, share):
    lists = [sorted(prefix + tail for tail in tails) for tails in sets]
    expected = sorted({item for items in lists for item in items})
    with cramped(share, block_rows=4), Job(threads=threads) as job:
        file = job.temporary_file()
        runs = []
        for items in lists:
            writer = TextRunWriter(file)
            for start in range(0, len(items), 3):
                writer.append(Texts.of(items[start : start + 3]))
            runs.append(writer.finish())
        places = job.temporary_file()
        found = [[] for _ in range(ranges)]
        merge_texts(job, runs, places, [lambda texts, own=own: own.extend(items_of(texts)) for own in found])
        assert [item for own in found for item in own] == expected
        wanted = [expected.index(item) for items in lists for item in items]
        assert places.read(0, len(wanted), np.uint32).tolist() == wanted


@pytest.mark.parametrize("spell", [lambda numbers: numbers << 40, Texts.decimal], ids=["integers", "texts"])
def test_only_blocks_whose_labels_repeat_are_coded(spell):
    rows = np.arange(1000)
    assert coded(EdgeBlock(spell(rows), spell(rows + 1000)), None) is None
    short = coded(EdgeBlock(spell(rows // 10), spell(rows % 7), rows), None)
    assert len(short.labels) == 100
    source, target, weight = decoded(short)
    assert items_of(Texts.decimal(source)) == items_of(Texts.decimal(spell(rows // 10)))
    assert items_of(Texts.decimal(target)) == items_of(Texts.decimal(spell(rows % 7)))
    assert weight is rows


@pytest.mark.parametrize("spell", [lambda n: (n - 50) * 3**33, "id{}".format], ids=["integers", "texts"])
@pytest.mark.parametrize("share", [512, 1 << 14, 1 << 24])
def test_graphs_whose_blocks_are_coded_or_not(spell, share):
    rng = np.random.default_rng(share)
    grouped = [(i // 12, i // 60 * 5 + int(rng.integers(5))) for i in range(1200)]
    scattered = rng.integers(0, 300, (600, 2)).tolist()
    edges = [(spell(u), spell(v), int(rng.integers(9))) for u, v in grouped + scattered]
    with cramped(share, block_rows=64):
        forest = streammst.solve(tuple(map(np.array, zip(*edges, strict=True))), threads=2)
    assert edges_of(forest) == oracle.forest(edges)


def test_work_that_runs_together_stops_at_the_first_error():
    def endless():
        while True:
            yield 1

    def failing():
        yield 1
        raise OSError("the disk is full")

    with Job(threads=2) as job, pytest.raises(OSError, match="the disk is full"):
        run_together(job, [failing(), endless()])
