"""A plain Kruskal that shares no code with the product, and random graphs to try it on."""

import math
import operator
import random

import numpy as np
from hypothesis import strategies as st


def in_label_order(labels):
    """Integers sort as numbers. If any label is text, all are, and sort by their UTF-8 bytes."""
    return sorted(labels, key=lambda label: label.encode() if isinstance(label, str) else label)


def simple_graph(edges, rule="min"):
    """Returns the labels in order, and {(lower number, higher number): weight}."""
    labels = in_label_order({end for edge in edges for end in edge[:2]})
    number = {label: i for i, label in enumerate(labels)}
    parallel = {}
    for source, target, weight in edges:
        if source != target:
            parallel.setdefault(tuple(sorted((number[source], number[target]))), []).append(weight)
    reduce = {"min": min, "max": max, "sum": sum}[rule]
    return labels, {ends: reduce(weights) for ends, weights in parallel.items()}


def forest(edges, maximum=False, rule=None):
    """The unique forest, as (source, target, weight) in the order that defines it."""
    labels, weights = simple_graph(edges, rule or ("max" if maximum else "min"))
    members = {i: {i} for i in range(len(labels))}
    chosen = []
    for (low, high), weight in sorted(weights.items(), key=lambda e: (-e[1] if maximum else e[1], e[0])):
        small, large = sorted((members[low], members[high]), key=len)
        if small is not large:
            large |= small
            members.update(dict.fromkeys(small, large))
            chosen.append((labels[low], labels[high], weight))
    return chosen


def edges_of(result):
    return list(zip(*(column.tolist() for column in result.to_numpy()), strict=True))


def same_partition(left, right):
    left, right = np.ravel(left).tolist(), np.ravel(right).tolist()
    return len(set(zip(left, right, strict=True))) == len(set(left)) == len(set(right))


def random_edges(seed, vertices, count, heaviest=1000):
    rng = random.Random(seed)
    return [(rng.randrange(vertices), rng.randrange(vertices), rng.randint(1, heaviest)) for _ in range(count)]


INT64 = st.integers(-(2**63), 2**63 - 1)
TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=12)
LABELS = [st.integers(0, 60), INT64, TEXT, st.text("ab", min_size=1, max_size=20).map("shared prefix ".__add__)]
WEIGHTS = [
    st.just(1),
    st.integers(-2, 2),
    st.integers(0, 255),
    st.integers(-40_000, 40_000),
    st.integers(0, 2**32 - 1),
    INT64,
    st.sampled_from([0.0, -0.0, 0.5, -1.25]),
    st.floats(-1e300, 1e300),
]


@st.composite
def graphs(draw, labels=LABELS, weights=WEIGHTS):
    """Edge lists with ties, zeros, negatives, loops, parallel edges, several components, or no edges."""
    names = draw(st.lists(draw(st.sampled_from(labels)), min_size=1, max_size=40, unique=True))
    values = draw(st.lists(draw(st.sampled_from(weights)), min_size=1, max_size=30))
    rng = random.Random(draw(st.integers(0, 2**32)))
    count = draw(st.sampled_from([0, 1, 3, len(names), 3 * len(names), 12 * len(names)]))
    return [(rng.choice(names), rng.choice(names), rng.choice(values)) for _ in range(count)]


def distance(metric, a, b):
    """By the textbook, in plain Python. Samples with no locus in common have no distance."""
    if metric == "alleles":
        shared = [x != y for x, y in zip(a, b, strict=True) if x > 0 and y > 0]
        return sum(shared) if shared else None
    if metric == "hamming":
        return sum(x != y for x, y in zip(a, b, strict=True))
    if metric == "cosine":
        return 1 - math.fsum(map(operator.mul, a, b)) / (math.hypot(*a) * math.hypot(*b))
    if metric == "haversine":
        (p, lon), (q, other) = map(math.radians, a), map(math.radians, b)
        half = math.sin((p - q) / 2) ** 2 + math.cos(p) * math.cos(q) * math.sin((lon - other) / 2) ** 2
        return 2 * 6371.0088 * math.asin(math.sqrt(min(1, half)))
    total = 0.0
    for x, y in zip(a, b, strict=True):
        total += abs(x - y) if metric == "manhattan" else (x - y) * (x - y)
    return total if metric == "manhattan" else math.sqrt(total)


def all_pairs(metric, points, names=None):
    names = names or range(len(points))
    pairs = [(names[i], names[j], distance(metric, points[i], points[j])) for j in range(len(points)) for i in range(j)]
    return [pair for pair in pairs if pair[2] is not None]
