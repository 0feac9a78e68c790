"""HDBSCAN's clusters, as scikit-learn defines them, from the forest under mutual reachability."""

import math
from dataclasses import dataclass

import numpy as np

from streammst.analysis import _hdbscan
from streammst.analysis.clustering import Clustering, check_max_cluster_size
from streammst.errors import InputError, UsageError, require_choice
from streammst.forest.result import Forest, solution_of
from streammst.runtime.job import Job

_TWIG_BYTES, _CLUSTER_BYTES = 16, 80
_PURPOSE = "HDBSCAN's hierarchy"


@dataclass(frozen=True)
class Density:
    min_cluster_size: int
    min_samples: int
    selection: str
    epsilon: float = 0
    allow_single_cluster: bool = False
    max_cluster_size: int | None = None

    def __post_init__(self) -> None:
        require_choice("--cluster-selection-method", self.selection, ("eom", "leaf"))
        if self.min_cluster_size < 2 or self.min_samples < 1:
            raise UsageError("--min-cluster-size must be at least 2, and --min-samples at least 1")
        if not self.epsilon >= 0:
            raise UsageError(f"--cluster-selection-epsilon is a distance, so it must be 0 or more, not {self.epsilon}")
        check_max_cluster_size(self.max_cluster_size)
        if self.max_cluster_size is not None and self.selection == "leaf":
            raise UsageError(
                "leaves can't be split further, so --max-cluster-size needs --cluster-selection-method eom"
            )
        if self.max_cluster_size is not None and self.max_cluster_size < self.min_cluster_size:
            raise UsageError("--max-cluster-size must be at least --min-cluster-size")

    def most_clusters(self, vertices: int) -> int:
        return 2 * (vertices // self.min_cluster_size)

    def bytes_for(self, vertices: int) -> int:
        return (_TWIG_BYTES + 12) * vertices + _CLUSTER_BYTES * self.most_clusters(vertices)


def find_clusters(job: Job, forest: Forest, density: Density) -> Clustering:
    count, budget = forest.vertices, job.budget
    budget.require(density.bytes_for(count), _PURPOSE)
    twigs = budget.array(_TWIG_BYTES * count, np.uint8, _PURPOSE)
    clusters = budget.array(_CLUSTER_BYTES * density.most_clusters(count), np.uint8, _PURPOSE)
    condenser = _hdbscan.Condenser(twigs, clusters, density.min_cluster_size)
    with job.phase("condense", forest.tree_edges):
        for lower, higher, weights in solution_of(forest).numbered(job):
            if weights[0] < 0:
                raise InputError(f"HDBSCAN needs distances, and this graph has the weight {weights[0]}")
            condenser.add(lower, higher, weights.astype(np.float64))
            job.advance(len(weights))
        most = min(density.max_cluster_size or count, count)
        merging_density = 1 / density.epsilon if density.epsilon else math.inf
        condenser.choose(density.selection == "leaf", most, merging_density, density.allow_single_cluster)
        labels, probabilities = budget.array(count, np.int32, _PURPOSE), budget.array(count, np.float64, _PURPOSE)
        found, noise = condenser.label(labels, probabilities, merging_density if density.epsilon else None)
    return Clustering(found, labels, forest, probabilities=probabilities, noise=noise, _rule=density)
