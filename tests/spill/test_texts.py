"""Sets, runs and merges of texts, and the numbering that is built on them, against Python's own sorting."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped
from oracle import edges_of
from streammst.edges import Texts
from streammst.ingestion.coding import CodedBlock
from streammst.ingestion.digits import packed_alike
from streammst.runtime.job import Job
from streammst.runtime.together import run_together
from streammst.spill.text_merge import merge_texts
from streammst.spill.text_runs import TextRunWriter, share_of_text_runs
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
    st.lists(st.lists(TAILS, min_size=1, max_size=40), max_size=12),
    PREFIXES,
    st.integers(1, 4),
    st.integers(1, 4),
    st.integers(1, 3),
    st.sampled_from([1, 30_000, 1 << 24]),
)
def test_a_merge_drops_repeats_and_tells_each_text_its_place(drawn, prefix, tasks, ranges, threads, share):
    lists = [sorted(prefix + tail for tail in tails) for tails in drawn]
    expected = sorted({item for items in lists for item in items})
    with cramped(share, block_rows=4), Job(threads=threads) as job:
        file = job.temporary_file()
        runs = []
        for items in lists:
            writer = TextRunWriter(file)
            for start in range(0, len(items), 3):
                writer.append(Texts.of(items[start : start + 3]))
            runs.append(writer.finish())
        merged = []
        for task in range(tasks):
            places = job.temporary_file()
            found = [[] for _ in range(ranges)]
            sinks = [lambda texts, own=own: own.extend(items_of(texts)) for own in found]
            merge_texts(job, share_of_text_runs(runs, task, tasks), places, sinks)
            distinct = [item for own in found for item in own]
            wanted = [distinct.index(item) for items in lists for item in items if item in distinct]
            assert places.read(0, places.size // 4, np.uint32).tolist() == wanted
            merged += distinct
        assert merged == expected


@pytest.mark.parametrize("spell", [lambda numbers: numbers << 40, Texts.decimal], ids=["integers", "texts"])
def test_only_blocks_whose_labels_repeat_are_coded(spell):
    rows = np.arange(1000)
    assert CodedBlock([spell(rows), spell(rows + 1000)]).shortened(None).codes is None
    short = CodedBlock([spell(rows // 10), spell(rows % 7)], rows).shortened(None)
    assert [len(labels) for labels in short.columns] == [100]
    source, target, weight = CodedBlock.from_arrays(short.arrays()).decoded()
    assert items_of(Texts.decimal(source)) == items_of(Texts.decimal(spell(rows // 10)))
    assert items_of(Texts.decimal(target)) == items_of(Texts.decimal(spell(rows % 7)))
    assert weight is rows


@given(st.data(), st.sampled_from(["0123456789abcdef", "0123456789ABCDEF"]), st.text("##-xZé", min_size=8, max_size=40))
def test_packed_digits_keep_their_order_and_come_back(data, digits, form):
    label = st.tuples(*(st.sampled_from(digits if mark == "#" else mark) for mark in form)).map("".join)
    items = [text.encode() for text in data.draw(st.lists(label, min_size=1, max_size=20))]
    pattern, (packed,) = packed_alike([Texts.of(items)])
    assert items_of(pattern.unpack(packed)) == items
    assert items_of(pattern.unpack(Texts.of(sorted(items_of(packed))))) == sorted(items)


def test_any_other_byte_is_no_digit():
    pattern, _ = packed_alike([Texts.of([b"id-0123456789"])])
    for place, fitting in ((0, b"i"), (2, b"-"), (7, b"0123456789abcdef"), (12, b"0123456789abcdef")):
        labels = (pattern.example[:place] + bytes([byte]) + pattern.example[place + 1 :] for byte in range(256))
        assert bytes(label[place] for label in labels if pattern.pack(Texts.of([label]))) == fitting
    assert pattern.pack(Texts.of([b"id-012345678", b"9id-0123456789"])) is None


SPELLINGS = {
    "integers": lambda n: (n - 50) * 3**33,
    "texts": "id{}".format,
    "hashes": lambda n: f"{n * 3**40 % 2**52:013x}",
    "hashes, and later other texts": lambda n: f"{n:09X}" if n < 200 else f"other {n}",
}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize("share", [512, 1 << 14, 1 << 24])
def test_graphs_whose_blocks_are_coded_or_not(spell, share):
    rng = np.random.default_rng(share)
    grouped = [(i // 12, i // 60 * 5 + int(rng.integers(5))) for i in range(1200)]
    scattered = rng.integers(0, 300, (600, 2)).tolist()
    edges = [(spell(u), spell(v), int(rng.integers(9))) for u, v in scattered[:300] + grouped + scattered[300:]]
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
