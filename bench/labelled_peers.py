"""Polars and SciPy on labelled edges: python bench/labelled_peers.py pairs|hits|neighbours EDGES RESULT

Polars reads the table and numbers its labels, SciPy solves, and Polars writes the result with its labels, as Parquet.
"""

import json
import sys

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

ENDS = ["source", "target"]


def named(edges: pl.DataFrame) -> pl.DataFrame:
    return edges.rename(dict(zip(edges.columns, [*ENDS, "weight"], strict=True)))


def labels_of(edges: pl.DataFrame) -> pl.Series:
    return pl.concat([edges[end] for end in ENDS]).unique().rename("label")


def numbered(edges: pl.DataFrame, labels: pl.Series) -> pl.DataFrame:
    """The edges, with each label replaced by its place among `labels`."""
    numbers = labels.to_frame().with_row_index("number")
    for end in ENDS:
        edges = edges.join(numbers, left_on=end, right_on="label").with_columns(pl.col("number").alias(end))
        edges = edges.drop("number")
    return edges


def write_forest(edges: pl.DataFrame, result: str, sign: int) -> dict:
    """With a `sign` of -1 the forest is the maximum one. Parallel edges are merged first, or SciPy would add them."""
    labels = labels_of(edges)
    lightest = (
        numbered(edges, labels)
        .filter(pl.col("source") != pl.col("target"))
        .group_by(lower=pl.min_horizontal(ENDS), higher=pl.max_horizontal(ENDS))
        .agg((pl.col("weight") * sign).min().cast(pl.Float64))
    )
    lower, higher, weights = (column.to_numpy() for column in lightest)
    matrix = coo_array((weights, (lower, higher)), (len(labels), len(labels))).tocsr()
    forest = minimum_spanning_tree(matrix, overwrite=True).tocoo()
    weights = forest.data * sign
    columns = {"source": labels.gather(forest.row), "target": labels.gather(forest.col), "weight": weights}
    pl.DataFrame(columns).write_parquet(result)
    return {"total_weight": weights.sum()}


def pairs(path: str, result: str) -> dict:
    """Clusters at a threshold are connected components, so no forest is needed."""
    edges = named(pl.read_parquet(path))
    labels = labels_of(edges)
    matches = numbered(edges.filter(pl.col("weight") >= 0.9), labels)
    ends = tuple(matches[end].to_numpy() for end in ENDS)
    matrix = coo_array((np.ones(len(matches), np.int8), ends), (len(labels), len(labels)))
    count, clusters = connected_components(matrix, directed=False)
    pl.DataFrame({"label": labels, "cluster": clusters}).write_parquet(result)
    return {"clusters": int(count)}


def hits(path: str, result: str) -> dict:
    return write_forest(named(pl.read_csv(path, has_header=False, separator="\t", columns=[0, 1, 11])), result, -1)


def neighbours(path: str, result: str) -> dict:
    return write_forest(named(pl.read_parquet(path)), result, 1)


if __name__ == "__main__":
    print(json.dumps({"pairs": pairs, "hits": hits, "neighbours": neighbours}[sys.argv[1]](*sys.argv[2:])))
