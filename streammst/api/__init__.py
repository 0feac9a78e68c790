"""The public functions. Each command is a thin shell over the one of its name."""

from streammst.analysis.clustering import Clustering as Clustering
from streammst.analysis.segmentation import Segmentation as Segmentation
from streammst.api.forests import plan as plan, solve as solve, solve_implicit as solve_implicit, verify as verify
from streammst.api.graphs import (
    StoreInfo as StoreInfo,
    generate as generate,
    info as info,
    ingest as ingest,
    preview as preview,
)
from streammst.api.uses import cluster as cluster, segment as segment
from streammst.bloom.filters import AdaptiveBloomFilter as AdaptiveBloomFilter, BloomFilter as BloomFilter
from streammst.bloom.statistics import expected_skips as expected_skips, filter_size as filter_size
from streammst.forest.result import Edges as Edges, Forest as Forest
from streammst.forest.verifier import Verdict as Verdict
from streammst.readers.preview import Preview as Preview
from streammst.solvers.planner import Plan as Plan
from streammst.solvers.prim.implicit import ImplicitTree as ImplicitTree
