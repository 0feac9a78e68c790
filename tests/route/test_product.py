"""Every kind of input, through every command, with every option.

Each combination gives the oracle's answer for the plain edge list, unless `OPTIONS` or `COMMANDS` says that it
is a usage error. Either way, `plan` must say the same beforehand.

The whole product takes minutes, and runs with WHOLE_PRODUCT=1. Otherwise the commands take turns, so that every
input still meets every option, every input meets every command, and every option meets every command.
"""

import os
from collections.abc import Callable
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import pandas
import pytest
from dask_clusters import local_client
from route.input_kinds import INPUTS, PAIRS

import oracle
import streammst
from oracle import edges_of

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")

ALL = set(INPUTS)
NONE = set()
MINIMUM_FORESTS = {"minimum forest", "saved minimum forest"}
MAXIMUM_FORESTS = {"maximum forest", "saved maximum forest"}
FORESTS = MINIMUM_FORESTS | MAXIMUM_FORESTS
STORES = {"store", "reduced store", "saved minimum forest", "saved maximum forest"}
MATRICES = {"matrix CSV", "matrix pipe", "matrix npy", "matrix HDF5", "matrix array", "condensed npy"}
POINTS = {"points CSV", "points npy", "points HDF5", "profiles"}
EDGES = ALL - MATRICES - POINTS
EDGE_TABLES = {"edge CSV", "edge pipe", "edge Parquet"}
TEXT = {"edge CSV", "edge pipe", "matrix CSV", "matrix pipe", "points CSV", "profiles"}
FOREIGN_HDF5 = {"CSR group", "matrix HDF5", "points HDF5"}
LACK_HEAVY_EDGES = MINIMUM_FORESTS | {"reduced store"}

CLIENT = "the shared cluster's client"
BLOOM = {"method": "bloom", "error_rate": 1e-9}
TEXT_VERTEX = {"vertex_list": ["lone"]}


class Option(NamedTuple):
    """`refused` are the inputs for which the keywords are a usage error, and `answered` those that they suit.

    By default all the others are answered. An input in neither would be read as another graph, and is left out.
    """

    keywords: dict
    refused: set = NONE
    answered: set = ALL


OPTIONS = {
    "no option": Option({}),
    # Methods
    "kruskal": Option({"method": "kruskal"}),
    "prim": Option({"method": "prim"}),
    "bloom": Option(BLOOM),
    "bloom, repaired": Option({"method": "bloom", "bits": 8, "hashes": 1, "repair": True}),
    "repair alone": Option({"repair": True}, refused=ALL),
    "error rate alone": Option({"error_rate": 0.1}, refused=ALL),
    # What the graph is
    "maximum": Option({"maximum": True}, refused=LACK_HEAVY_EDGES),
    "maximum, prim": Option({"maximum": True, "method": "prim"}, refused=LACK_HEAVY_EDGES),
    "duplicates min": Option({"duplicates": "min"}),
    "duplicates max": Option({"duplicates": "max"}, refused={"reduced store"}),
    "duplicates sum": Option({"duplicates": "sum"}, refused={"reduced store"}),
    "duplicates sum, maximum": Option({"duplicates": "sum", "maximum": True}, refused=LACK_HEAVY_EDGES),
    "integer vertices": Option({"vertex_list": [3, 50, -1]}),
    "text vertex": Option(TEXT_VERTEX),
    "text vertex, prim": Option(TEXT_VERTEX | {"method": "prim"}),
    "text vertex, maximum": Option(TEXT_VERTEX | {"maximum": True}, refused=LACK_HEAVY_EDGES),
    "weight none": Option({"weight": "none"}, refused=MATRICES | POINTS),
    "weight none, prim": Option({"weight": "none", "method": "prim"}, refused=MATRICES | POINTS),
    # How it is read
    "kind edges": Option({"kind": "edges"}, refused=POINTS, answered=EDGES),
    "kind matrix": Option({"kind": "matrix"}, refused=STORES | FORESTS | POINTS, answered=MATRICES),
    "kind points": Option({"kind": "points"}, refused=STORES | FORESTS, answered=POINTS),
    "metric": Option({"metric": "manhattan"}, refused=STORES | FORESTS, answered=POINTS - {"profiles"}),
    "ends": Option({"source": "source", "target": "target"}, STORES | POINTS | {"CSR group"}, EDGE_TABLES),
    "label": Option({"label": "id"}, refused=STORES | FORESTS | {"CSR group"}, answered=POINTS & TEXT),
    "delimiter": Option({"delimiter": ","}, refused=ALL - TEXT),
    "header": Option({"header": True}, refused=ALL - TEXT),
    "decimal": Option({"decimal": "."}, refused=ALL - TEXT),
    "encoding": Option({"encoding": "cp1252"}, refused=ALL - TEXT),
    "group": Option({"group": "d"}, refused=ALL - FOREIGN_HDF5),
    "sheet": Option({"sheet": 1}, refused=ALL),
    # Outputs
    "CSV output": Option({"output": "out.csv"}),
    "Parquet output": Option({"output": "out.parquet"}),
    "store output": Option({"output": "out.h5"}),
    "plot": Option({"plot": "out.svg"}),
    "page": Option({"plot": "out.html"}),
    # Dask
    "client": Option({"client": CLIENT}),
    "client, prim": Option({"client": CLIENT, "method": "prim"}, refused=ALL),
    "client, bloom": Option({"client": CLIENT} | BLOOM, refused=ALL),
}


class Graph:
    """What the oracle makes of an input under some keywords."""

    def __init__(self, name, keywords):
        self.maximum = keywords.get("maximum", name in MAXIMUM_FORESTS)
        edges = INPUTS[name].edges
        if keywords.get("weight") == "none":
            edges = [(source, target, 1) for source, target, _ in edges]
        edges = edges + [(vertex, vertex, 0) for vertex in keywords.get("vertex_list", [])]
        if any(isinstance(source, str) for source, *_ in edges):
            edges = [(str(source), str(target), weight) for source, target, weight in edges]
        rule = keywords.get("duplicates", "max" if self.maximum else "min")
        self.labels, weights = oracle.simple_graph(edges, rule)
        self.edges = [(self.labels[low], self.labels[high], weight) for (low, high), weight in weights.items()]
        self.forest = oracle.forest(self.edges, self.maximum)

    def components(self, edges):
        """Each vertex's component under these edges, numbered as they first appear."""
        owner = {label: label for label in self.labels}
        for source, target, _ in edges:
            owner = {label: owner[source] if old == owner[target] else old for label, old in owner.items()}
        order = list(dict.fromkeys(owner.values()))
        return [order.index(owner[label]) for label in self.labels]

    def cut_at(self, threshold):
        sign = -1 if self.maximum else 1
        return self.components([edge for edge in self.edges if sign * edge[2] <= sign * threshold])

    def mutual_reachability(self, min_samples):
        core = {}
        for label in self.labels:
            distances = sorted([0] + [weight for *ends, weight in self.edges if label in ends])
            core[label] = distances[:min_samples][-1]
        return [(source, target, max(weight, core[source], core[target])) for source, target, weight in self.edges]


def read_table(path):
    table = pandas.read_csv(path) if path.endswith(".csv") else pandas.read_parquet(path)
    return list(table.itertuples(index=False, name=None))


def check_forest(forest, graph, keywords):
    assert edges_of(forest) == graph.forest
    assert forest.labels().tolist() == graph.labels
    assert forest.exact
    assert forest.maximum == graph.maximum
    if keywords.get("method", "auto") in ("prim", "bloom"):
        assert forest.method == keywords["method"]
    if output := keywords.get("output"):
        written = edges_of(streammst.solve(output)) if output.endswith(".h5") else read_table(output)
        assert written == graph.forest


def check_clusters(found, graph, keywords, labels):
    assert found.labels.tolist() == labels
    assert found.forest.labels().tolist() == graph.labels
    if keywords.get("method", "auto") in ("prim", "bloom"):
        assert found.forest.method == keywords["method"]
    if output := keywords.get("output"):
        assert read_table(output) == list(found.to_pandas().itertuples(index=False, name=None))


def solve(source, graph, keywords):
    forest = streammst.solve(source, **keywords)
    check_forest(forest, graph, keywords)
    return forest


def ingest_then_solve(source, graph, keywords):
    for_solve = {"method", "repair", "error_rate", "bits", "hashes", "maximum", "output", "plot"}
    reading = {name: value for name, value in keywords.items() if name not in for_solve}
    solving = {name: value for name, value in keywords.items() if name in for_solve | {"client"}}
    if graph.maximum:
        reading.setdefault("duplicates", "max")
        solving["maximum"] = True
    streammst.ingest(source, "ingested.h5", **reading)
    solve("ingested.h5", graph, solving | {"duplicates": reading.get("duplicates")})


def verify(source, graph, keywords):
    assert streammst.verify(source, graph.forest, **keywords)


def verify_wrong_tree(source, graph, keywords):
    """The tree is the opposite extreme if that weighs differently, and otherwise it lacks an edge."""
    opposite = oracle.forest(graph.edges, not graph.maximum)
    is_as_good = sum(edge[2] for edge in opposite) == sum(edge[2] for edge in graph.forest)
    assert not streammst.verify(source, opposite[1:] if is_as_good else opposite, **keywords)


def cut_at_threshold(source, graph, keywords):
    found = streammst.cluster(source, **keywords)
    check_clusters(found, graph, keywords, graph.cut_at(keywords["threshold"]))
    return found.forest


def cut_at_thresholds(source, graph, keywords):
    found = streammst.cluster(source, **keywords)
    columns = map(graph.cut_at, keywords["thresholds"])
    check_clusters(found, graph, keywords, [list(row) for row in zip(*columns, strict=True)])
    return found.forest


def cut_into_clusters(source, graph, keywords):
    found = streammst.cluster(source, **keywords)
    kept = graph.forest[: len(graph.labels) - keywords["clusters"]]
    check_clusters(found, graph, keywords, graph.components(kept))
    return found.forest


def hdbscan(source, graph, keywords):
    """The forest is checked by the oracle, and the clusters against those of the plain edge list."""
    found = streammst.cluster(source, **keywords)
    sizes = {name: keywords[name] for name in ("min_cluster_size", "min_samples")}
    plain = streammst.cluster(graph.edges, vertex_list=graph.labels, **sizes)
    assert edges_of(found.forest) == oracle.forest(graph.mutual_reachability(keywords["min_samples"]))
    check_clusters(found, graph, keywords, plain.labels.tolist())
    return found.forest


class Command(NamedTuple):
    """`check` runs the command and checks its answer. It returns the forest if `plan` can foresee the run."""

    check: Callable
    keywords: dict
    lacks: tuple = ()  # keywords that it is not tried with
    refused_inputs: set = NONE
    refused_keywords: tuple = ()


WITHOUT_A_PLAN = (ingest_then_solve, verify, verify_wrong_tree)
NOT_OF_VERIFY = ("method", "repair", "error_rate", "output", "plot")
SLOW = ("plot", "client")  # These take most of the time, so some commands stand for the others.
STORE = ("output", "out.h5")
NOT_OF_HDBSCAN = (STORE, ("maximum", True), ("method", "prim"), ("method", "bloom"))

COMMANDS = {
    "solve": Command(solve, {}),
    "ingest, then solve": Command(ingest_then_solve, {}, ("plot",)),
    "verify": Command(verify, {}, NOT_OF_VERIFY),
    "verify a wrong tree": Command(verify_wrong_tree, {}, NOT_OF_VERIFY),
    "threshold": Command(cut_at_threshold, {"threshold": 7}, SLOW, NONE, (STORE,)),
    "thresholds": Command(cut_at_thresholds, {"thresholds": [1, 13, 7]}, SLOW, NONE, (STORE,)),
    "clusters": Command(cut_into_clusters, {"clusters": 6}, (), NONE, (STORE,)),
    "HDBSCAN": Command(hdbscan, {"min_cluster_size": 3, "min_samples": 4}, ("plot",), FORESTS, NOT_OF_HDBSCAN),
    "HDBSCAN of 1": Command(hdbscan, {"min_cluster_size": 3, "min_samples": 1}, SLOW, MAXIMUM_FORESTS, NOT_OF_HDBSCAN),
}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_client(tmp_path_factory.mktemp("dask"), workers=1, threads=2) as client:
        yield client


def check_refusal(name, folder, command, keywords):
    with INPUTS[name].opened(folder) as source, pytest.raises(streammst.UsageError) as refusal:
        command.check(source, Graph(name, keywords), keywords)
    assert not list(Path().glob("out.*"))
    if command.check not in WITHOUT_A_PLAN:
        with INPUTS[name].opened(folder) as source, pytest.raises(streammst.UsageError) as foreseen:
            streammst.plan(source, **keywords)
        assert str(foreseen.value) == str(refusal.value)


def check_answer(name, folder, command, keywords):
    with INPUTS[name].opened(folder) as source:
        forest = command.check(source, Graph(name, keywords), keywords)
    if "plot" in keywords:
        opening = "<svg" if keywords["plot"].endswith(".svg") else f'"vertices":{forest.vertices},'
        assert opening in Path(keywords["plot"]).read_text()
    if forest is not None:
        remove_outputs()
        with INPUTS[name].opened(folder) as source:
            plan = streammst.plan(source, **keywords)
        assert plan.fits
        assert plan.method == forest.method
        assert not list(Path().iterdir())


def remove_outputs():
    for path in Path().iterdir():
        path.unlink()


def is_refused(name, option, command):
    if name in MINIMUM_FORESTS and "maximum" in option.keywords and command.check in WITHOUT_A_PLAN:
        return False  # To `ingest` and `verify`, a forest is a graph like any other.
    if name in option.refused | command.refused_inputs:
        return True
    return any(item in command.refused_keywords for item in option.keywords.items())


def combinations(is_whole):
    for row, (title, option) in enumerate(OPTIONS.items()):
        commands = [name for name, command in COMMANDS.items() if not option.keywords.keys() & command.lacks]
        names = [name for name in INPUTS if name in option.refused | option.answered]
        for column, name in enumerate(names):
            turn = commands[(row + column) % len(commands)]
            yield from ((name, title, command) for command in commands if is_whole or command == turn)


@pytest.mark.parametrize("name, title, command_name", list(combinations("WHOLE_PRODUCT" in os.environ)))
def test_it_answers_or_refuses(name, title, command_name, inputs, request):
    option = OPTIONS[title]
    command = COMMANDS[command_name]
    keywords = INPUTS[name].keywords | option.keywords | command.keywords
    if "client" in keywords:
        keywords["client"] = request.getfixturevalue("client")
    check = check_refusal if is_refused(name, option, command) else check_answer
    check(name, inputs, command, keywords)


def test_taking_turns_leaves_out_no_pair():
    for sides in [(0, 1), (0, 2), (1, 2)]:
        pair = itemgetter(*sides)
        assert set(map(pair, combinations(False))) == set(map(pair, combinations(True)))


def test_the_ties_make_the_order_of_labels_matter():
    for maximum in (False, True):
        as_numbers = oracle.forest(PAIRS, maximum)
        as_text = oracle.forest([(str(source), str(target), weight) for source, target, weight in PAIRS], maximum)
        assert {frozenset(map(str, edge[:2])) for edge in as_numbers} != {frozenset(edge[:2]) for edge in as_text}
