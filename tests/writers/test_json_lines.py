import gzip
import json
from pathlib import Path

import pytest

import streammst
from helpers import cramped, run, saved
from oracle import edges_of

LABELS = ['a"b', "back\\slash", "\x01\n\t\x1f" * 9, "é😀\u2028", " 7", "null", "NA", "=1", "007"]


def records_in(text):
    return [json.loads(line) for line in text.split(b"\n")[:-1]]


@pytest.mark.parametrize(
    "edges",
    [
        [("hub", label, 0.1 * i) for i, label in enumerate(LABELS)],
        [(-(2**63), 2**63 - 1, 2**62 + 1), (0, 1, -5)],
        [(0, 1, 1e300), (1, 2, 5e-324), (2, 3, 2.0)],
    ],
)
def test_a_forest_reads_back_exactly(edges):
    with cramped():
        forest = streammst.solve(edges, output="tree.jsonl")
        assert edges_of(streammst.solve("tree.jsonl")) == edges_of(forest)
    expected = [{"source": u, "target": v, "weight": w} for u, v, w in edges_of(forest)]
    assert records_in(Path("tree.jsonl").read_bytes()) == expected


def test_clusters_are_compressed():
    run("cluster", saved("a b 1\nb c 5\n"), "--threshold", "2", "-o", "clusters.ndjson.gz")
    a, b, c = records_in(gzip.decompress(Path("clusters.ndjson.gz").read_bytes()))
    assert [a["vertex"], b["vertex"], c["vertex"]] == ["a", "b", "c"]
    assert a["cluster"] == b["cluster"] != c["cluster"]
