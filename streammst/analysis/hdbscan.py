"""HDBSCAN's clusters, as scikit-learn defines them, from the forest under mutual reachability."""

from dataclasses import dataclass

import numpy as np

from streammst.analysis import _hdbscan
from streammst.analysis.clustering import Clustering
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

    def __post_init__(self) -> None:
        require_choice("--cluster-selection-method", self.selection, ("eom", "leaf"))
        if self.min_cluster_size < 2 or self.min_samples < 1:
            raise UsageError("--min-cluster-size must be at least 2, and --min-samples at least 1")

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
        condenser.choose(density.selection == "leaf")
        labels, probabilities = budget.array(count, np.int32, _PURPOSE), budget.array(count, np.float64, _PURPOSE)
        found, noise = condenser.label(labels, probabilities)
    return Clustering(found, labels, forest, probabilities=probabilities, noise=noise)
