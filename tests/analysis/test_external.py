"""Single linkage when the union-find array does not fit: the same clusters as in memory, and as NetworkX finds."""

import pickle
from collections import Counter
from functools import partial
from pathlib import Path

import networkx
import numpy as np
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped, run, run_json
from streammst.analysis import external
from streammst.analysis.clustering import SavedLabels
from streammst.runtime.job import Job
from streammst.runtime.runner import Task, temporary_runner
from streammst.runtime.scratch import named_file
from streammst.runtime.sizes import MIB
from tools import measure

VERTICES = 1500


@pytest.fixture
def cuts_on_disk(monkeypatch):
    """The `stop` of each cut that is made on disk."""
    stops = []
    cut_once = external._cut_once

    def recorded(task, forest, joined, stop, *rest):
        stops.append(stop)
        return cut_once(task, forest, joined, stop, *rest)

    monkeypatch.setattr(external, "_cut_once", recorded)
    return stops


def expected_labels(vertices, edges):
    """Number the components in the order in which `vertices` first has them."""
    graph = networkx.empty_graph(vertices)
    graph.add_edges_from((u, v) for u, v, _ in edges)
    component = {vertex: i for i, some in enumerate(networkx.connected_components(graph)) for vertex in some}
    numbers = {}
    return [numbers.setdefault(component[vertex], len(numbers)) for vertex in vertices]


def check_levels(found, edges, thresholds, maximum=False):
    vertices = found.forest.labels().tolist()
    for column, threshold in enumerate(thresholds):
        within = [edge for edge in edges if (edge[2] >= threshold if maximum else edge[2] <= threshold)]
        labels = expected_labels(vertices, within)
        sizes = list(Counter(labels).values())
        counts = {"clusters": len(sizes), "singletons": sizes.count(1), "largest": max(sizes, default=0)}
        assert found.labels[:, column].tolist() == labels
        assert found.levels[column] == {"threshold": threshold, **counts}


def tree_of(shape):
    rng = np.random.default_rng(0)
    later = np.arange(1, VERTICES)
    shuffled = rng.permutation(VERTICES)
    earlier = rng.integers(0, later)
    ends = {
        "path": (later - 1, later),
        "shuffled path": (shuffled[:-1], shuffled[1:]),
        "star on the first": (0 * later, later),
        "star on the last": (0 * later + VERTICES - 1, later - 1),
        "random tree": (earlier, later),
        "shuffled random tree": (shuffled[earlier], shuffled[later]),
    }[shape]
    return np.column_stack([*ends, rng.integers(1, 101, VERTICES - 1)]).tolist()


@given(edges=oracle.graphs(), maximum=st.booleans(), share=st.sampled_from([4, 16, 40]), data=st.data())
def test_any_graph_in_ranges_of_a_few_vertices(edges, maximum, share, data):
    choices = st.sampled_from([weight for *_, weight in edges] + [0.5, -np.inf, np.inf])
    thresholds = data.draw(st.lists(choices, min_size=1, max_size=4, unique=True))
    forest = streammst.solve(edges, maximum=maximum)
    with cramped(share):
        check_levels(streammst.cluster(forest, thresholds=thresholds), edges, thresholds, maximum)


@pytest.mark.parametrize(
    "shape", ["path", "shuffled path", "star on the first", "star on the last", "random tree", "shuffled random tree"]
)
def test_shapes_at_many_thresholds(shape, cuts_on_disk):
    edges = tree_of(shape)
    thresholds = [90, 0, 100, 50, 50.5, 99, 10, 70]
    forest = streammst.solve(edges)
    with cramped():
        found = streammst.cluster(forest, thresholds=thresholds)
        counted = streammst.cluster(forest, clusters=40)
    assert len(cuts_on_disk) == len(thresholds) + 1
    check_levels(found, edges, thresholds)
    assert counted.labels.tolist() == expected_labels(range(VERTICES), oracle.forest(edges)[:-39])


@pytest.mark.filterwarnings("ignore:.*clusters were asked for")
@pytest.mark.parametrize(
    ("rule", "saved_as"),
    [
        ({"threshold": 600}, None),
        ({"thresholds": [900, 300]}, "tree.h5"),
        ({"clusters": 150}, "tree.h5"),
        ({"clusters": 1}, None),
        ({"clusters": 9999}, None),
    ],
)
def test_the_output_and_the_summary_do_not_depend_on_the_cap(rule, saved_as, cuts_on_disk):
    graph = [(f"v{u}", f"v{v}", weight) for u, v, weight in oracle.random_edges(0, 400, 450)]
    if saved_as:
        streammst.solve(graph, saved_as, maximum=True)
    cluster = partial(streammst.cluster, saved_as or graph, maximum=True, vertex_list=["a", "v200x", "z"], **rule)
    roomy = cluster("roomy.csv")
    assert not cuts_on_disk
    with cramped():
        tight = cluster("tight.csv")
    assert cuts_on_disk
    assert Path("tight.csv").read_bytes() == Path("roomy.csv").read_bytes()
    for key in ("clusters", "levels", "warnings", "total_weight"):
        assert tight.summary().get(key) == roomy.summary().get(key)
    for found in (pickle.loads(pickle.dumps(tight)), tight):
        assert (found.labels.dtype, found.labels.tolist()) == (roomy.labels.dtype, roomy.labels.tolist())
        assert found.to_pandas().equals(roomy.to_pandas())
        assert found.to_arrow().equals(roomy.to_arrow())


@pytest.mark.parametrize("rule", [{"threshold": 50}, {"thresholds": [50, 80]}])
def test_writing_and_drawing_never_map_the_labels(rule, monkeypatch, cuts_on_disk):
    monkeypatch.delattr(SavedLabels, "mapped")
    with cramped():
        found = streammst.cluster(tree_of("path")[:300], "c.parquet", plot="c.png", **rule)
    assert cuts_on_disk
    assert found.summary()["clusters"] == 301 - cuts_on_disk[-1]


class PickledJournal(dict):
    """Keeps results as another run would find them, and stops the job when it has `most`."""

    most = None

    def once(self, key, make):
        if key in self:
            return pickle.loads(self[key])
        result = make()
        if len(self) == self.most:
            raise KeyboardInterrupt
        self[key] = pickle.dumps(result)
        return result


@pytest.mark.parametrize("finished", [0, 2])
def test_a_second_run_goes_on_from_the_last_threshold_under_another_cap(finished, tmp_path, cuts_on_disk):
    edges = tree_of("shuffled random tree")
    forest = streammst.solve(edges)
    stops = [1400, 500, 1000]
    journal = PickledJournal()

    def cut(share):
        with cramped(share), Job() as job, temporary_runner(job) as runner:
            runner.journal = journal
            runner.task = Task(job, partial(named_file, tmp_path, "work"))
            return external.cut_at_each(runner, forest, stops)[0].mapped()

    journal.most = 1 + finished
    with pytest.raises(KeyboardInterrupt):
        cut(512)
    journal.most = None
    cuts_on_disk.clear()
    labels = cut(1300)
    assert cuts_on_disk == sorted(stops)[finished:]
    for column, stop in enumerate(stops):
        assert labels[:, column].tolist() == expected_labels(range(VERTICES), oracle.forest(edges)[:stop])


def test_the_command_cuts_more_vertices_than_its_cap_has_room_for():
    run("generate", "star", "--vertices", "7M", "-o", "star.h5")
    arguments = ["star.h5", "--thresholds", "100000,900000"]
    plan = run_json("plan", *arguments, "--memory", "84M")
    fixed = plan["memory_breakdown"]["Python and libraries"] + plan["memory_breakdown"]["blocks in flight"]
    assert 84 * MIB - fixed < 4 * 7_000_000
    assert plan["fits"]
    assert plan["stages"][-1]["scratch_bytes"] > run_json("plan", *arguments)["stages"][-1]["scratch_bytes"]

    tight = measure.streammst("cluster", *arguments, "-o", "tight.csv", "--memory", "84M")
    roomy = run_json("cluster", *arguments, "-o", "roomy.csv", "--memory", "512M")
    assert tight.peak < 84 * MIB
    assert tight.facts["levels"] == roomy["levels"]
    assert Path("tight.csv").read_bytes() == Path("roomy.csv").read_bytes()
