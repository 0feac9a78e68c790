"""States of format 1 open, whole, in every later release. `record` wrote the fixtures, which must never change."""

import shutil

import h5py
import pytest

import oracle
import streammst
from helpers import ROOT, saved
from oracle import edges_of

FIXTURES = ROOT / "tests" / "fixtures"
EDGES = [(5, 6, 0.9), (6, 7, 0.4), (5, 7, 0.1), (8, 9, 0.8)]
LATER_EDGES = [(1, 8, 0.95), (2, 3, 0.7)]
PROFILES = "id\tadk\tfumC\tgyrB\nward-1\t1\t4\t2\nward-2\t1\t4\tLNF\nfarm\t7\t6\t3a1f09bc77d2e4a1\n"
LATER_PROFILES = "id\tgyrB\tadk\tfumC\nclinic\t3a1f09bc77d2e4a1\t7\t6\n"


def record(folder):
    streammst.cluster(EDGES, state=folder / "state-1-edges.h5", maximum=True, thresholds=[0.5, 0.3])
    streammst.cluster(
        saved(PROFILES, "profiles.tsv"), state=folder / "state-1-profiles.h5", metric="alleles", threshold=0
    )


def copy_of(kind):
    return shutil.copy(FIXTURES / f"state-1-{kind}.h5", "state.h5")


@pytest.mark.parametrize(("kind", "vertices", "levels"), [("edges", 5, 2), ("profiles", 3, 1)])
def test_it_is_described(kind, vertices, levels):
    described = streammst.info(copy_of(kind), check=True)
    assert (described.format_version, described.vertices, len(described.levels)) == (1, vertices, levels)


def test_edges_are_added_and_the_clusters_keep_their_numbers():
    result = streammst.cluster(LATER_EDGES, state=copy_of("edges"), maximum=True, threshold=0.5)
    assert edges_of(result.forest) == oracle.forest(EDGES + LATER_EDGES, maximum=True)
    assert result.to_pandas().values.tolist() == [[1, 2], [2, 3], [3, 3], [5, 0], [6, 0], [7, 1], [8, 2], [9, 2]]


def test_samples_are_added_and_their_alleles_mean_the_same():
    result = streammst.cluster(saved(LATER_PROFILES, "later.tsv"), state=copy_of("profiles"), threshold=0)
    assert edges_of(result.forest) == [("clinic", "farm", 0), ("ward-1", "ward-2", 0), ("clinic", "ward-2", 2)]
    assert result.labels.tolist() == [0, 0, 1, 1]


def test_plain_h5py_reads_the_forest_as_the_manual_says():
    with h5py.File(copy_of("edges")) as root:
        labels = root["labels/values"][:]
        found = zip(labels[root["forest/lower"]], labels[root["forest/higher"]], root["forest/weight"], strict=True)
        assert list(found) == oracle.forest(EDGES, maximum=True)
