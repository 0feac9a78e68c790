"""Clusters keep their numbers in a state, and the table of changes says what became of each."""

import csv
import json
import os
import tempfile
from collections import Counter, defaultdict
from contextlib import nullcontext
from itertools import combinations
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings, strategies as st

import streammst
from helpers import cramped, run, run_json
from streammst.state import changes_table, names_kept

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")

HEADER = "threshold,cluster,change,size,old_size,part,old_clusters,added\n"


class Level:
    """The rule and the changes at one level, in plain Python. Labels are compared as text."""

    def __init__(self):
        self.numbers = {}
        self.next_number = 0

    def update(self, vertices, clusters):
        """Take the clusters of a run without a state. Return the lasting numbers, and the changes by number."""
        old = self.numbers
        groups = defaultdict(list)
        for vertex, cluster in zip(map(str, vertices), clusters, strict=True):
            if cluster >= 0:
                groups[cluster].append(vertex)
        shared = {cluster: Counter(old[v] for v in members if v in old) for cluster, members in groups.items()}
        claims = defaultdict(list)
        for cluster, counts in shared.items():
            if counts:
                claims[max(sorted(counts), key=counts.get)].append(cluster)
        names = {max(rivals, key=lambda cluster: shared[cluster][number]): number for number, rivals in claims.items()}
        for cluster in groups:
            if cluster not in names:
                names[cluster] = self.next_number
                self.next_number += 1
        new = self.numbers = {vertex: names[cluster] for cluster, members in groups.items() for vertex in members}

        def members_of(number):
            return {vertex for vertex in old if old[vertex] == number}

        def heirs_of(number):
            return {new[vertex] for vertex in members_of(number) if vertex in new}

        changes = {n: ("went", 0, len(members_of(n)), [n], []) for n in set(old.values()) if not heirs_of(n)}
        for cluster, members in groups.items():
            before = members_of(names[cluster])
            sources = sorted(shared[cluster])
            if len(sources) != 1:
                change = "merged" if sources else "new"
            elif len(heirs_of(sources[0])) > 1:
                change = "split"
            elif set(members) == before:
                continue
            else:
                change = "shrank" if set(members) < before else "grew"
            added = [vertex for vertex in members if vertex not in before]
            changes[names[cluster]] = change, len(members), len(before), sources, added
        return [names.get(cluster, -1) for cluster in clusters], dict(sorted(changes.items()))


def changes_in(path):
    """Return the changes by threshold and number, with the parts of each cluster put together."""
    path = str(path)
    if path.endswith("sv"):
        with open(path, newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file, delimiter="," if path.endswith("csv") else "\t"))
    elif path.endswith("jsonl"):
        rows = [json.loads(line) for line in Path(path).read_bytes().splitlines()]
    else:
        rows = (pd.read_parquet if path.endswith("parquet") else pd.read_feather)(path).to_dict("records")
    levels = defaultdict(dict)
    parts = Counter()
    for row in rows:
        threshold = float(row["threshold"]) if "threshold" in row else None
        number = int(row["cluster"])
        parts[threshold, number] += 1
        assert int(row["part"]) == parts[threshold, number]
        facts = row["change"], int(row["size"]), int(row["old_size"])
        change = levels[threshold].setdefault(number, (*facts, [], []))
        assert change[:3] == facts
        change[3].extend(json.loads(row["old_clusters"]))
        change[4].extend(map(str, json.loads(row["added"])))
    return levels


class Runs:
    """Runs with one state, each of which is checked against the oracle."""

    def __init__(self, folder):
        self.state = Path(folder, "state.h5")
        self.changes = Path(folder, "changes.csv")
        self.output = Path(folder, "clusters.csv")
        self.levels = defaultdict(Level)

    def check(self, batch, everything, rule, limits=nullcontext, reading=None, **keywords):
        reading = reading or {}
        if not rule:
            with limits():
                streammst.solve(batch, state=self.state, **reading, **keywords)
            return None
        with limits():
            outputs = {"output": self.output, "changes": self.changes, "force": True}
            result = streammst.cluster(batch, state=self.state, **outputs, **rule, **reading, **keywords)
        plain = streammst.cluster(everything, **rule, **reading)
        vertices = plain.forest.labels().tolist()
        assert result.forest.labels().tolist() == vertices
        assert (result.labels.dtype, result.labels.shape) == (plain.labels.dtype, plain.labels.shape)
        thresholds = rule.get("thresholds") or [rule.get("threshold")]
        found = changes_in(self.changes)
        written = pd.read_csv(self.output).filter(like="cluster").to_numpy()
        assert written.tolist() == result.labels.reshape(len(vertices), -1).tolist()
        for threshold, clusters, numbers in zip(
            thresholds, plain.labels.reshape(len(vertices), -1).T, written.T, strict=True
        ):
            level = self.levels[next(iter(rule)) if threshold is None else threshold]
            expected, changes = level.update(vertices, clusters.tolist())
            assert numbers.tolist() == expected
            assert list(found[threshold].items()) == list(changes.items())
        return found

    def check_repeat(self, batch, rule, **keywords):
        """The same batch again changes nothing."""
        before = self.state.stat().st_ino, self.state.read_bytes()
        streammst.solve(batch, state=self.state, **keywords)
        if rule:
            streammst.cluster(batch, state=self.state, changes=self.changes, force=True, **rule, **keywords)
            assert self.changes.read_text() in (HEADER, HEADER.removeprefix("threshold,"))
        assert (self.state.stat().st_ino, self.state.read_bytes()) == before


THRESHOLDS = st.sampled_from([1, 1.0, 2, 2.0, 2.5])
RULES = st.one_of(
    st.fixed_dictionaries({"threshold": THRESHOLDS}),
    st.fixed_dictionaries({"thresholds": st.lists(THRESHOLDS, min_size=1, max_size=3, unique=True)}),
    st.sampled_from(
        [{}, {"clusters": 2}, {"threshold": 2, "max_cluster_size": 3}, {"min_cluster_size": 2, "min_samples": 1}]
    ),
)
STEPS = st.lists(RULES, min_size=3, max_size=5)
SEEDS = st.integers(0, 2**32)
FEW = settings(max_examples=int(os.environ.get("EXAMPLES", "4")), phases=[Phase.generate])  # a seed does not shrink
LIMITS = pytest.mark.parametrize("limits", [nullcontext, lambda: cramped(block_rows=4)], ids=["roomy", "cramped"])


@LIMITS
@FEW
@given(STEPS, SEEDS, st.sampled_from([int, str]))
def test_numbers_and_changes_follow_the_rule_as_edges_arrive(limits, rules, seed, label_type):
    random = np.random.default_rng(seed)
    edges = []
    with tempfile.TemporaryDirectory() as folder:
        runs = Runs(folder)
        for rule in rules:
            ends = random.integers(-5, 35, (12, 2)).astype(label_type).tolist()
            batch = [(a, b, int(random.integers(1, 5))) for a, b in ends]
            edges += batch
            runs.check(batch, edges, rule, limits)
        with limits():
            runs.check_repeat(batch, rule)


def matrix_of(places):
    """The distances between named places on a line."""
    values = np.array(list(places.values()), float)
    return pd.DataFrame(abs(values[:, None] - values), index=list(places), columns=list(places))


@LIMITS
@FEW
@given(STEPS, SEEDS)
def test_numbers_and_changes_follow_the_rule_as_items_come_and_go(limits, rules, seed):
    random = np.random.default_rng(seed)
    homes = random.integers(0, 40, 30)
    places = {}
    with tempfile.TemporaryDirectory() as folder:
        runs = Runs(folder)
        for rule in rules:
            gone = set(places)
            present = random.permutation(30)[: random.integers(12, 28)]
            places = {int(item): homes[item] + (random.random() < 0.2) for item in present}
            if random.random() < 0.5:  # which makes all the labels text, and changes their order
                places["x"] = 20
            matrix = matrix_of({str(item) if "x" in places else item: place for item, place in places.items()})
            removed = sorted(map(str, gone - set(places)))
            runs.check(matrix, matrix, rule, limits, {"kind": "matrix"}, remove=removed or None)
        with limits():
            runs.check_repeat(matrix, rule, kind="matrix")


def test_each_kind_of_change():
    runs = Runs(".")
    first = {"a": 0, "b": 1, "c": 2, "d": 10, "e": 12, "f": 13, "g": 20, "h": 30, "i": 40, "j": 41, "k": 50}
    second = {"a": 0, "c": 2, "d": 10, "e": 12, "f": 13, "g": 20, "i": 40, "k": 50, "x": 11, "y": 21, "z": 60}
    for places, gone in ((first, None), (second, ["b", "h", "j"])):
        matrix = matrix_of(places)
        found = runs.check(matrix, matrix, {"threshold": 1}, reading={"kind": "matrix"}, remove=gone)
    assert found[1] == {
        0: ("split", 1, 3, [0], []),
        2: ("merged", 4, 2, [1, 2], ["d", "x"]),
        3: ("grew", 2, 1, [3], ["y"]),
        4: ("went", 0, 1, [4], []),
        5: ("shrank", 1, 2, [5], []),
        7: ("split", 1, 0, [0], ["c"]),
        8: ("new", 1, 0, [], ["z"]),
    }


def test_a_cluster_that_loses_its_claim_gets_a_new_number_and_not_its_second_choice():
    first = matrix_of({"a": 0, "b": 0, "c": 0, "d": 0, "e": 0, "f": 9})
    second = matrix_of({"a": 9, "b": 9, "c": 0, "d": 0, "e": 0, "f": 9})
    for matrix in (first, second):
        result = streammst.cluster(matrix, kind="matrix", threshold=1, state="state.h5")
    assert result.labels.tolist() == [2, 2, 0, 0, 0, 2]


def test_numbers_pass_the_count_of_vertices_and_can_be_drawn():
    pytest.importorskip("matplotlib")
    gone = None
    for names in ("abc", "def", "ghi"):
        matrix = matrix_of(dict(zip(names, (0, 1, 9), strict=True)))
        plot = "clusters.svg" if names == "ghi" else None
        result = streammst.cluster(matrix, kind="matrix", threshold=1, state="state.h5", remove=gone, plot=plot)
        gone = list(names)
    assert result.to_pandas()["cluster"].tolist() == [4, 4, 5]
    assert "3 vertices in 2 clusters" in Path("clusters.svg").read_text()


def test_the_last_number_is_given_out_and_then_the_run_is_refused(monkeypatch):
    streammst.cluster([("a", "b", 1)], threshold=1, state="state.h5")
    level_of = names_kept.Numbers
    with monkeypatch.context() as patch:
        patch.setattr(names_kept, "Numbers", lambda *fields: level_of(*fields[:-1], 2**32 - 2))
        result = streammst.cluster([("c", "d", 1)], threshold=1, state="state.h5", changes="changes.csv")
    assert result.labels.tolist() == [0, 0, 2**32 - 2, 2**32 - 2]
    assert changes_in("changes.csv")[1] == {2**32 - 2: ("new", 2, 0, [], ["c", "d"])}
    with pytest.raises(streammst.UsageError, match="has used all"):
        streammst.cluster([("e", "f", 1)], threshold=1, state="state.h5")


def test_levels_that_were_reported_together_share_one_copy_of_their_labels():
    streammst.cluster([("a", "b", 1)], thresholds=[1, float("inf")], state="state.h5")
    streammst.cluster([("c", "d", 1)], threshold=-0.0, state="state.h5")
    with h5py.File("state.h5") as root:
        levels = json.loads(root["facts"][:].tobytes())["clusters"]
        assert root["clusters/numbers"][:].tolist() == [0, 1, 2, 3, 0, 0, 0, 0]
        assert root["clusters/labels/1/bytes"][:].tobytes() == b"ab"
    assert levels == [
        {"key": "threshold 0", "next_number": 4, "vertices": 4, "labels": "labels"},
        {"key": "threshold 1", "next_number": 1, "vertices": 2, "labels": "clusters/labels/1"},
        {"key": "threshold inf", "next_number": 1, "vertices": 2, "labels": "clusters/labels/1"},
    ]
    assert streammst.info("state.h5").levels == [level["key"] for level in levels]


def test_an_infinite_threshold_is_null_in_json():
    streammst.cluster([("a", "b", 1)], thresholds=[1, float("inf")], state="state.h5", changes="changes.jsonl")
    assert [json.loads(line)["threshold"] for line in Path("changes.jsonl").read_text().splitlines()] == [1, None]


def test_the_summary_has_the_lasting_numbers():
    for batch in ([("m", "n", 1)], [("a", "b", 1), ("b", "c", 1)]):
        streammst.cluster(batch, threshold=1, state="state.h5", summary="summary.csv", force=True)
    assert pd.read_csv("summary.csv")[["cluster", "size"]].to_numpy().tolist() == [[0, 2], [1, 3]]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "jsonl", "parquet", "arrow"])
def test_any_label_can_be_read_back_from_the_changes(suffix):
    labels = sorted(['"', "a,b", "a;b", "\\", "[]", "line\nbreak", "\t", "\r", " ", "é😀", "=1+1", "007", "x" * 60_000])
    edges = [(a, b, 1) for a, b in combinations(labels, 2)]
    for expected in ({1: {0: ("new", len(labels), 0, [], labels)}}, {}):
        streammst.cluster(edges, threshold=1, state="state.h5", changes=f"changes.{suffix}", force=True)
        assert changes_in(f"changes.{suffix}") == expected


def test_long_lists_continue_on_further_rows_whatever_the_cap(monkeypatch):
    monkeypatch.setattr(changes_table, "ROW_BYTES", 20)
    apart = [(f"v{i}", f"v{i + 1}", 9) for i in range(40)] + [("w", "y" * 70, 9)]
    together = [(a, b, 1) for a, b, _ in apart] + [("y" * 70, "z", 1)]
    tables = []
    for limits in (nullcontext, cramped):
        runs = Runs(tempfile.mkdtemp(dir="."))
        runs.check(apart, apart, {"threshold": 1}, limits)
        runs.check(together, together, {"threshold": 1}, limits)
        tables.append(pd.read_csv(runs.changes))
    assert tables[0].equals(tables[1])
    first = tables[0].query("cluster == 0")
    assert len(first) > 10
    assert (first["added"].str.len() + first["old_clusters"].str.len()).max() < 20 + len(',"v40"[][]')


def test_the_command_keeps_numbers_and_lists_changes():
    Path("week1.csv").write_text("source,target,weight\nm,n,1\nn,p,6\n")
    Path("week2.csv").write_text("source,target,weight\na,b,2\np,q,3\n")
    run("cluster", "week1.csv", "--thresholds", "4,7", "--state", "state.h5")
    arguments = "week2.csv", "--threshold", "4.0", "--state", "state.h5", "-o", "out.csv", "--changes", "changes.csv"
    stages = [stage["name"] for stage in run_json("plan", *arguments)["stages"]]
    assert stages[-4:] == ["names", "output", "changes", "state"]
    run("cluster", *arguments, "--resume")
    assert Path("out.csv").read_text() == "vertex,cluster\na,2\nb,2\nm,0\nn,0\np,1\nq,1\n"
    rows = '4.0,1,grew,2,1,1,[1],"[""q""]"\n4.0,2,new,2,0,1,[],"[""a"",""b""]"\n'
    assert Path("changes.csv").read_text() == HEADER + rows
