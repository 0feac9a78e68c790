"""Prim finds the same edges by each route to a store's rows."""

from pathlib import Path

import numpy as np
import pytest

import oracle
import streammst
from helpers import cramped
from oracle import edges_of, random_edges
from streammst.solvers.prim import growth
from streammst.store.access import RowAccess

pytestmark = pytest.mark.filterwarnings("ignore:this forest is approximate")

VERTICES = 6000
SHAPES = {
    "strip": [(v, v + step) for v in range(VERTICES - 30) for step in (1, 30)],
    "strip with a hub": [(v, v + step) for v in range(VERTICES - 30) for step in (1, 2, 30)]
    + [(3001, v) for v in range(0, VERTICES, 2)],
    "scattered": [edge[:2] for edge in random_edges(1, VERTICES, 12_000)],
}
WEIGHTS = {
    "equal": lambda rng, count: np.full(count, 7),
    "narrow": lambda rng, count: rng.integers(-500, 500, count),
    "64 bits": lambda rng, count: rng.integers(-(2**63), 2**63, count),
    "floats": lambda rng, count: rng.normal(size=count),
}


def route_of(rows):
    if not rows.reads_by_position:
        return "mapped" if rows.mapped else "all cached"
    if not len(rows.cache_room.blocks):
        return "by position"
    return "evicting" if rows.cache_room.evicts else "partly cached"


@pytest.fixture
def routes(monkeypatch):
    taken = set()

    def noting(*arguments, **options):
        rows = RowAccess(*arguments, **options)
        taken.add(route_of(rows))
        return rows

    monkeypatch.setattr(growth, "RowAccess", noting)
    return taken


@pytest.mark.parametrize(
    ("shape", "weights"),
    [("strip", "equal"), ("strip", "floats"), ("strip with a hub", "64 bits"), ("scattered", "narrow")],
)
def test_every_route_gives_the_same_edges(routes, shape, weights):
    values = WEIGHTS[weights](np.random.default_rng(2), len(SHAPES[shape])).tolist()
    edges = [(*ends, weight) for ends, weight in zip(SHAPES[shape], values, strict=True)]
    maximum = weights == "floats"
    streammst.ingest(edges, "g.h5", duplicates="max" if maximum else "min")
    exact = oracle.forest(edges, maximum)
    approximate = edges_of(streammst.solve("g.h5", method="bloom", maximum=maximum))
    for share in (20_000, 50_000, 75_000, 130_000, Path("g.h5").stat().st_size):
        with cramped(share, block_rows=4096):
            assert edges_of(streammst.solve("g.h5", method="prim", maximum=maximum)) == exact
            assert edges_of(streammst.solve("g.h5", method="bloom", maximum=maximum)) == approximate
    assert routes >= {"mapped", "all cached", "partly cached" if shape == "scattered" else "evicting"}
