import math
import random

import numpy as np
import pytest
from hypothesis import given, strategies as st

from streammst.analysis.pictures import palette
from streammst.analysis.pictures.axis import Axis
from streammst.analysis.pictures.layout import lay_out, lengths_of

PARENTS = {
    "random": lambda rng, child: rng.randrange(child),
    "deep": lambda rng, child: max(0, child - rng.randint(1, 4)),
    "path": lambda rng, child: child - 1,
    "caterpillar": lambda rng, child: (child - 1) // 2 * 2,
    "binary": lambda rng, child: (child - 1) // 2,
    "hubs": lambda rng, child: rng.randrange(min(child, 4)),
}
FLOATS = st.floats(allow_nan=False, allow_infinity=False)


def crossings(places, ends):
    """Count the pairs of edges in which each has the other's ends on its two sides."""
    start, stop = places[ends[:, 0]], places[ends[:, 1]]

    def side(points):
        along, towards = (stop - start)[:, None], points[None] - start[:, None]
        area = along[..., 0] * towards[..., 1] - along[..., 1] * towards[..., 0]
        return np.sign(area) * (abs(area) > 1e-9)

    straddles = side(start) * side(stop) < 0
    return int((straddles & straddles.T).sum()) // 2


def test_the_check_sees_a_crossing():
    assert crossings(np.array([[0, 0], [2, 2], [0, 2], [2, 0.0]]), np.array([[0, 1], [2, 3], [0, 2]])) == 1


@pytest.mark.parametrize("shape", PARENTS)
@given(seed=st.integers(0, 10**6), count=st.integers(1, 300), broken=st.sampled_from([0, 0.03, 0.7]))
def test_every_edge_has_its_length_and_none_cross(shape, seed, count, broken):
    rng = random.Random(seed)
    numbers = rng.sample(range(count), count)
    pairs = [(numbers[PARENTS[shape](rng, i)], numbers[i]) for i in range(1, count) if rng.random() >= broken]
    ends = np.array(pairs, np.int64).reshape(-1, 2)
    radii = np.array([0.1 * math.sqrt(rng.choice([1, 1, 1, 2, 400])) for _ in range(count)])
    lengths = lengths_of(np.array([10 ** rng.uniform(0, seed % 7) for _ in pairs]))
    places = lay_out(radii, ends, lengths)
    apart = np.hypot(*(places[ends[:, 0]] - places[ends[:, 1]]).T)
    assert apart - radii[ends].sum(1) == pytest.approx(lengths)
    assert crossings(places, ends) == 0
    assert len(np.unique(places, axis=0)) == count


@given(st.lists(FLOATS, min_size=1, max_size=30), st.booleans())
def test_lengths_follow_the_weights_within_bounds(weights, maximum):
    lengths = lengths_of(np.array(sorted(weights, reverse=maximum)), maximum)
    assert (np.diff(lengths) >= -1e-12).all()
    assert 0.29 < lengths.min() <= lengths.max() < 7.5


def test_an_outlier_is_longer_but_leaves_room_for_the_rest():
    *usual, outlier = lengths_of(np.array([3, 9, 20, 34, 9903]))
    assert 2 * usual[-1] < outlier < 8 * usual[1]
    assert usual[0] * 1.3 < usual[1] < usual[2] / 1.2
    similarities = lengths_of(np.array([3, 9, 20, 34, 9903]), maximum=True)
    assert np.diff(similarities).max() < -0.03


@given(st.lists(FLOATS | st.integers(-5, 1000).map(float), max_size=20))
def test_an_axis_holds_its_weights_and_its_ticks_in_order(weights):
    axis = Axis.of(np.array(weights))
    for values in (sorted(weights), axis.ticks(5)):
        places = axis.places(np.array(values))
        assert (np.diff(places) >= 0).all()
        assert ((places > -0.01) & (places < 1.01)).all()
    assert len(axis.ticks(5)) <= 8


def test_an_outlier_does_not_squeeze_the_axis():
    weights = np.array([2, 5, 11, 34, 9903])
    assert np.diff(Axis.of(weights).places(weights)).min() > 0.05


# How linear RGB looks without one kind of cone, from Machado, Oliveira and Fernandes (2009).
SIGHTS = {
    "full": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def in_cielab(colours, sight):
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T / 255
    seen = (sight @ np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)).clip(0, 1)
    xyz = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]]) @ seen
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], 1)


@pytest.mark.parametrize("sight", SIGHTS)
def test_the_colours_stay_apart_for_colour_blind_readers(sight):
    colours = in_cielab([*palette.CATEGORIES, palette.OTHER, palette.NO_VALUE], np.array(SIGHTS[sight]))
    differences = np.linalg.norm(colours[:, None] - colours, axis=2)
    assert differences[np.triu_indices(len(colours), 1)].min() > 14
    assert (np.diff(in_cielab(palette.ramp(10), np.array(SIGHTS[sight]))[:, 0]) > 3).all()
