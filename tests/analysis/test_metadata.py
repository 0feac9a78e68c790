"""The join of metadata to vertices, and its colourings, against dicts and counters."""

import datetime
import random
import re
from collections import Counter
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, strategies as st

from helpers import SHARED, cramped, needs_shared, saved
from streammst.analysis.metadata.join import bytes_for, join_metadata
from streammst.analysis.metadata.table import read_metadata
from streammst.analysis.pictures import palette
from streammst.analysis.pictures.colouring import Parts
from streammst.edges import Texts
from streammst.errors import InputError
from streammst.runtime.job import Job
from streammst.spill.blocks import LabelLog

pytestmark = pytest.mark.filterwarnings("ignore::streammst.errors.StreamMSTWarning")


def parts_of(groups):
    """A vertex whose group is None is left out."""
    order = [group for group in dict.fromkeys(groups) if group is not None]
    numbers = {group: number for number, group in enumerate(order)}
    of_vertex = np.array([numbers.get(group, len(order)) for group in groups], np.uint32)
    return Parts(of_vertex, np.unique(of_vertex, return_index=True)[1][: len(order)].astype(np.uint32))


@contextmanager
def joined(table, labels, groups=None, label=None):
    labels = list(labels)
    with Job(memory="256M", threads=1) as job:
        log = LabelLog(job.temporary_file())
        log.append(Texts.of(map(str.encode, labels)) if isinstance(labels[0], str) else np.array(labels))
        metadata = read_metadata(job, [saved(table) if isinstance(table, str) else table], label, None)
        yield join_metadata(job, metadata, log.column(), parts_of(groups or range(len(labels)))), job.warnings


def cells_of(join, column):
    values, places = join.cells(column)
    assert len(set(values.strings())) == len(values)
    return values.take(places).strings().tolist()


def legend(cells, title="x"):
    """Return whether the cells make a ramp, the name and count of each key, and the name of each cell's key."""
    labels = [f"v{i}" for i in range(len(cells))]
    with joined({"id": labels, title: cells}, labels) as (join, _):
        colouring = join.colouring(1)
        names = [colouring.keys[key].name for key in colouring.shares.keys]
        return colouring.is_ramp, [(key.name, key.vertices) for key in colouring.keys], names


@given(
    st.lists(st.tuples(st.integers(0, 70), st.text("abé<", max_size=2)), min_size=20, max_size=120),
    st.lists(st.none() | st.integers(0, 9), min_size=60, max_size=60) | st.just(list(range(60))),
    st.sampled_from([int, "v{}".format]),
)
def test_the_join_and_the_categories_agree_with_dicts(rows, groups, spell):
    labels = [spell(i) for i in range(60)]
    rows = [(spell(key), value) for key, value in [(3, "a"), *rows]]
    first_rows = dict(reversed(rows))
    own = [first_rows.get(label, "") for label in labels]
    parts = parts_of(groups)
    ranked = sorted(Counter(filter(None, own)).items(), key=lambda item: (-item[1], item[0]))
    named = [name for name, _ in ranked][: 500 if parts.are_vertices else len(palette.CATEGORIES)]
    others = len(ranked) - len(named)
    other = f"{others} other value" + "s" * (others != 1)
    key_names = ["no value" if not cell else cell if cell in named else other for cell in own]
    colours = dict(zip(named, palette.CATEGORIES, strict=False)) | {"no value": palette.NO_VALUE}
    keys = [(name, colours.get(name, palette.OTHER), key_names.count(name)) for name in [*named, other, "no value"]]
    keys = [key for key in keys if key[2]]
    numbers = {key[0]: number for number, key in enumerate(keys)}
    shares = Counter(zip(parts.of_vertex.tolist(), map(numbers.get, key_names), strict=True))
    table = "x,id\n" + "".join(f"{value},{key}\n" for key, value in rows)
    with cramped(), joined(table, labels, groups, "id") as (join, warnings):
        assert join.columns == [0]
        colouring = join.colouring(0)
        assert colouring.keys == keys
        assert [*zip(*colouring.shares, strict=True)] == sorted(
            (*pair, count) for pair, count in shares.items() if pair[0] < len(parts.firsts)
        )
        assert cells_of(join, 0) == [own[vertex] for vertex in parts.firsts]
    lone_rows = [key for key, _ in rows if key not in labels]
    lone_vertices = [label for label in labels if label not in first_rows]
    repeats = [key for i, (key, _) in enumerate(rows) if key in labels and key in dict(rows[:i])]
    said = re.findall(r"(\d+) (?:of \d+ )?(rows|vertices|row\(s\)) [^;]*such as '(\w+)'", "".join(warnings))
    expected = {"rows": lone_rows, "vertices": lone_vertices, "row(s)": repeats}
    assert said == [(str(len(found)), what, str(found[0])) for what, found in expected.items() if found]


@pytest.mark.parametrize(
    ("table", "labels", "warning"),
    [
        ("x,who\nq,b\np,a\nr,c\n", "abc", None),
        ("x,who\nq, b\np,a \nr,c\n", "abc", None),
        ("x,who\nq,a \np,a\nr,c\n", ["a", "a ", "c"], None),
        ("x,contact,sample\np,b,a\nq,c,b\nr,a,c\n", "abc", None),
        ("x,who,copy\np,a,a\nq,b,b\nr,c,c\n", "abc", None),
        ("x,age,id\np,9,7.0\nq,7,8\nr,8,9.00\n", [7, 8, 9], None),
        ("x,id\np,7\nq,8\nr,1e+05\n", [7, 8, 100_000], None),
        (",x,id\n0,r,2\n1,p,0\n2,q,1\n", range(3), None),
        ("person,x\n2,r\n0,p\n1,q\n", range(3), None),
        ("x,person\nr,9\np,7\nq,8\n", [7, 8, 9], "took 'person' for the labels"),
        ("age,x\n2,p\n0,q\n1,r\n", range(3), "its first row describes vertex 0"),
        ("id,x\nS1,p\nS2,q\nS3,r\n", range(3), "its first row describes vertex 0"),
        ("x\np\nq\nr\n", range(3), "its first row describes vertex 0"),
    ],
)
def test_the_labels_are_found_from_evidence(table, labels, warning):
    with joined(table, labels) as (join, warnings):
        assert cells_of(join, table.split("\n")[0].split(",").index("x")) == ["p", "q", "r"]
        assert [warning in message for message in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("table", "labels", "message"),
    [
        ("id,x\n1,p\n2,q\n3,r\n", range(3), "'id' matches 2 of 3 vertices"),
        ("id,x\n0,p\n1,q\n2,r\n", range(1, 4), "count from different numbers"),
        ("name,age\nAl,30\nBo,41\n", range(1, 100), "by chance: 'age' matches 2 of 99"),
        ("x,place\np,2\nq,0\nr,1\n", range(3), "may be in order: 'place' matches 3"),
        ("id,node\n1,2\n2,3\n3,1\n", range(1, 4), "several columns .*'id'.*'node'"),
        (",person\n0,7\n1,5\n2,9\n", range(10), "several columns .*'column 1'.*'person'"),
        ("x,giver,taker\np,a,b\nq,b,a\n", "ab", "several columns .*'giver'.*'taker'"),
        ("x,id\np,A\nq,B\n", "ab", "'id' begins 'A', 'B', and the labels begin 'a', 'b'"),
        ("x\np\nq\n", range(3), "2 rows for 3 vertices"),
    ],
)
def test_doubt_is_an_error(table, labels, message):
    with pytest.raises(InputError, match=message) as caught, joined(table, labels):
        pass
    assert "--metadata-label" in str(caught.value)


def test_the_option_settles_doubt():
    table = "id,x\n1,p\n2,q\n3,r\n"
    with joined(table, range(3), label="none") as (join, warnings):
        assert (join.columns, cells_of(join, 1), warnings) == ([0, 1], ["p", "q", "r"], [])
    with joined(table, range(3), label=1) as (join, _):
        assert cells_of(join, 1) == ["", "p", "q"]
        assert [key.name for key in join.colouring(0).keys] == ["1", "2", "no value"]


def test_the_labels_may_be_far_along_a_wide_table():
    table = {f"locus{i}": ["1", "2"] for i in range(80)} | {"who": ["b", "a"]}
    with joined(table, "ab") as (join, _):
        assert cells_of(join, 0) == ["2", "1"]


def test_a_few_rows_are_found_among_labels_that_are_only_sampled(monkeypatch):
    monkeypatch.setattr("streammst.analysis.metadata.matching._SAMPLE", 4)
    with joined("x,who\np,v1\n", [f"v{i}" for i in range(50)]) as (join, _):
        assert cells_of(join, 0)[:3] == ["", "p", ""]


@pytest.mark.parametrize(
    ("cells", "title", "is_ramp", "names"),
    [
        ("10|9|9.0|NA|-1e3|", "x", True, "-1e3|9|10|no value"),
        ("10,5|9,25|1.000,5", "x", True, "9,25|10,5|1.000,5"),
        ("1,200,000|1,500|20", "x", True, "20|1,500|1,200,000"),
        ("1\xa0200,5|1E2|1'000", "x", True, "1E2|1'000|1\xa0200,5"),
        ("1.500|2", "x", True, "1.500|2"),
        ("1,500|2", "x", False, "1,500|2"),
        ("NA|NA|EU", "x", False, "NA|EU"),
        ("NA|-", "x", False, "-|NA"),
        ("UK| UK|UK |FR", "x", False, "UK|FR"),
        ("02|10|10", "x", False, "10|02"),
        *[("2|10|10", title, False, "10|2") for title in ("ST", "HC5", "Cluster", "zip", "serotype", "aroC")],
        *[("2|10|10", title, True, "2|10") for title in ("cluster size", "year", "cost", "pop2020")],
        ("2019-01-01|2019|2018-12|2019-03-01T10:00:00Z|unknown", "x", True,
         "2018-12|2019|2019-01-01|2019-03-01T10:00:00Z|no value"),
        ("1 Mar 2019|February 3, 2019|05-Jan-19|Apr 2019", "x", True, "05-Jan-19|February 3, 2019|1 Mar 2019|Apr 2019"),
        ("01/02/2019|13/01/2019", "x", True, "13/01/2019|01/02/2019"),
        ("02/01/2019|1/13/2019 1:00 PM|1/13/2019 2:00 AM", "x", True, "1/13/2019 2:00 AM|1/13/2019 1:00 PM|02/01/2019"),
        ("01.02.2019|02.01.2019", "x", True, "02.01.2019|01.02.2019"),
        ("01/02/2019|02/01/2019", "x", False, "01/02/2019|02/01/2019"),
        ("2019-02-30|2019-01-01", "x", False, "2019-01-01|2019-02-30"),
    ],
)  # fmt: skip
def test_the_column_as_a_whole_says_what_its_cells_are(cells, title, is_ramp, names):
    found, keys, _ = legend(cells.split("|"), title)
    assert (found, "|".join(name for name, _ in keys)) == (is_ramp, names)


def test_unclear_dates_are_warned_of_once():
    with joined("id,p,q\na,01/02/2019,03/04/2019\n", "a") as (join, warnings):
        assert not any(join.colouring(column).is_ramp for column in join.columns)
        assert ["day or the month first" in message for message in warnings] == [True]


@given(
    st.lists(
        st.integers(-50, 3000) | st.floats(-1e20, 1e20) | st.floats(0, 1e-6), min_size=11, max_size=60, unique=True
    )
)
def test_each_number_lies_in_the_range_that_is_named(numbers):
    with cramped():
        is_ramp, keys, names = legend([repr(float(number)) for number in numbers])
    assert is_ramp
    assert 2 <= len(keys) <= 8
    assert dict(keys) == Counter(names)
    for number, name in zip(numbers, names, strict=True):
        low, high = re.fullmatch(r"(?:(\S+) (?:to |and over))?(?:under (\S+))?", name).groups()
        assert float(low or "-inf") <= number < float(high or "inf")


@given(st.integers(1, 10), st.integers(0, 1000))
def test_each_date_lies_in_the_range_that_is_named(power, seed):
    seconds = random.Random(seed).sample(range(2 * 9**power), 15)
    moments = [str(datetime.datetime(1965, 3, 1) + datetime.timedelta(seconds=s)) for s in seconds] + [
        "1900-01-01 00:00:00"
    ]
    is_ramp, keys, names = legend(moments)
    assert is_ramp
    assert 2 <= len(keys) <= 10
    for moment, name in zip(moments, names, strict=True):
        if name.startswith("before"):
            assert moment < name.removeprefix("before ")
        elif name.endswith("later"):
            assert moment >= name.removesuffix(" and later")
        else:
            first, _, last = name.partition(" to ")
            assert first <= moment[: len(first)] <= (last or first)


def test_ranges_are_round_and_cope_with_outliers():
    ages = legend([*range(70), 9903])[1]
    assert ages == [*((f"{low} to under {low + 10}", 10) for low in range(0, 60, 10)), ("60 and over", 11)]
    assert max(count for _, count in legend([1.2**power for power in range(100)])[1]) < 25
    days = [datetime.date(2019, 1, 1) + datetime.timedelta(days) for days in range(0, 700, 7)]
    assert [name for name, _ in legend([*days, "1900-01-01"])[1][:2]] == ["before 2019-01", "2019-01 to 2019-03"]


def test_many_values_in_the_least_budget():
    labels = [f"sample_{i:05}" for i in range(30_000)]
    with Job(memory="64M", threads=1) as job:
        log = LabelLog(job.temporary_file())
        log.append(Texts.of(map(str.encode, labels)))
        metadata = read_metadata(job, [saved("id\n" + "\n".join(reversed(labels)))], None, None)
        _hold = job.budget.hold(job.budget.free - bytes_for(len(labels)), "the picture")
        join = join_metadata(job, metadata, log.column(), parts_of(range(len(labels))))
        assert [key.name for key in join.colouring(0).keys] == [*labels[:500], "29,500 other values"]
        assert cells_of(join, 0) == labels


def test_the_first_colouring_has_a_few_values():
    labels = [f"v{i}" for i in range(20)]
    table = {"id": labels, "same": ["x"] * 20, "note": [f"n{i}" for i in range(20)]}
    for more, column in (({}, None), ({"age": range(20)}, 3), ({"age": range(20), "sex": ["f", "m"] * 10}, 4)):
        with joined(table | more, labels) as (join, _):
            assert join.default_column() == column


@needs_shared
def test_the_points_own_table():
    with joined(SHARED / "dense" / "iris.csv", range(150)) as (join, _):
        assert [(key.name, key.vertices) for key in join.colouring(join.default_column()).keys] == [
            ("setosa", 50),
            ("versicolor", 50),
            ("virginica", 50),
        ]
