"""A random graph, saved by other libraries with random options, gives the right tree or a refusal."""

import os
import random
from collections import Counter

import duckdb
import igraph
import networkx
import numpy as np
import pandas
import polars
import pytest

import oracle
import streammst
from oracle import edges_of

ENDS = [
    *("source target", "from to", "u v", "node1 node2", "gene_a gene_b", "bus0 bus1", "i j", "a b", "src_id dst_id"),
    *("site peer", "user friend", "origin destination", "id_l id_r", "V1 V2", "FromNode ToNode", "x y"),
]
WEIGHTS = ["weight", "w", "km", "cost", "distance", "score", "strength", "V3"]


def random_graph(rng):
    count = rng.choice([6, 12, 40])
    labels = rng.choice(
        [
            list(range(count)),
            list(range(1, count + 1)),
            rng.sample(range(10**9), count),
            [f"G{n}" for n in rng.sample(range(1000), count)],
            ["".join(rng.choices("abcdefgh", k=5)).title() + "aeiouy"[i % 6] * (1 + i // 6) for i in range(count)],
        ]
    )
    pairs = {frozenset(pair): pair for pair in (rng.sample(labels, 2) for _ in range(rng.choice([2, 4]) * count))}
    weigh = rng.choice(
        [lambda: rng.randint(1, 99), lambda: rng.randint(1, 9), lambda: rng.randint(1, 999) / 8 + 1 / 16]
    )
    edges = [(*pair, weigh()) for pair in pairs.values()]
    return sorted(edges) if rng.random() < 0.3 else edges


def random_frame(rng, edges):
    frame = pandas.DataFrame(edges)
    if rng.random() < 0.25:
        return frame
    ends = rng.choice(ENDS).split()
    frame.columns = [*ends, "V3" if ends[0] == "V1" else rng.choice(WEIGHTS[:-1])]
    extras = {
        "id": range(len(edges)),
        "edge_id": rng.sample(range(10**5), len(edges)),
        "kind": rng.choices(["road", "rail"], k=len(edges)),
        "year": rng.choices(range(1990, 2030), k=len(edges)),
        "seen": pandas.date_range("2030-01-01", periods=len(edges)),
        "note": [f"as of {i}, roughly" for i in range(len(edges))],
    }
    for name in rng.sample(sorted(extras), rng.choice([0, 0, 1, 2]) * (ends[0] != "V1")):
        frame.insert(rng.choice([0, frame.shape[1]]), name, extras[name])
    return frame


def by_pandas(rng, edges):
    frame, way = random_frame(rng, edges), rng.randrange(4)
    if way == 0:
        return frame
    if way == 1:
        frame.rename(columns=str).to_parquet("g", index=rng.choice([None, True]))
    else:
        header = frame.shape[1] > 3 or rng.random() < 0.8
        frame.to_csv("g", sep=rng.choice(",;\t"), index=header and rng.random() < 0.5, header=header)
    return "g"


def by_polars(rng, edges):
    frame = polars.from_pandas(random_frame(rng, edges).rename(columns=lambda n: n if str(n) == n else f"column_{n}"))
    write = rng.choice([frame.write_csv, frame.write_parquet, frame.write_ipc, None])
    return write("g") or "g" if write else frame


def by_duckdb(rng, edges):
    relation = duckdb.from_df(random_frame(rng, edges))
    write = rng.choice([relation.write_csv, relation.write_parquet, None])
    return write("g") or "g" if write else relation


def by_networkx(rng, edges):
    graph = networkx.Graph()
    graph.add_weighted_edges_from(edges, rng.choice(WEIGHTS[:5]), **rng.choice([{}, {"kind": "road"}]))
    rng.choice([networkx.write_edgelist, networkx.write_graphml, networkx.write_gml])(graph, "g")
    return "g"


def by_igraph(rng, edges):
    graph = igraph.Graph.TupleList([(str(u), str(v), w) for u, v, w in edges], weights=True)
    graph.write("g", rng.choice(["ncol", "graphml", "gml"]))
    return "g"


def by_numpy(rng, edges):
    array = np.array(edges)
    if rng.random() < 0.5:
        with open("g", "wb") as file:
            np.save(file, array.T if array.dtype.kind != "U" and rng.random() < 0.3 else array)
    else:
        style = "%s" if array.dtype.kind == "U" else rng.choice(["%.18e", "%.4f", "%s"])
        np.savetxt("g", array, style, rng.choice(" ,\t"), header=rng.choice(["", "from to cost"]))
    return "g"


@pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")
@pytest.mark.parametrize("save", [by_pandas, by_polars, by_duckdb, by_networkx, by_igraph, by_numpy])
def test_the_right_tree_or_a_refusal(save):
    outcomes = Counter()
    for seed in range(int(os.environ.get("EXAMPLES", "40")) * (3 if save is by_pandas else 1)):
        rng = random.Random(seed)
        edges = random_graph(rng)
        try:
            outcomes["right" if edges_of(streammst.solve(save(rng, edges))) == oracle.forest(edges) else seed] += 1
        except streammst.InputError:
            outcomes["refused"] += 1
    assert set(outcomes) <= {"right", "refused"}
    assert outcomes["right"] > 4 * outcomes["refused"]
