"""The public functions. Each command is a thin shell over the one of its name."""

from streammst.analysis.clustering import Clustering as Clustering
from streammst.analysis.segmentation import Segmentation as Segmentation
from streammst.api.clustering import cluster as cluster
from streammst.api.generating import generate as generate
from streammst.api.graphs import StoreInfo as StoreInfo, info as info, ingest as ingest, preview as preview
from streammst.api.planning import plan as plan
from streammst.api.segmenting import segment as segment
from streammst.api.showing import Page as Page, show as show
from streammst.api.solving import solve as solve, solve_implicit as solve_implicit
from streammst.api.states import StateInfo as StateInfo
from streammst.api.verifying import verify as verify
from streammst.bloom.filters import AdaptiveBloomFilter as AdaptiveBloomFilter, BloomFilter as BloomFilter
from streammst.bloom.statistics import expected_skips as expected_skips, filter_size as filter_size
from streammst.forest.result import Edges as Edges, Forest as Forest
from streammst.forest.verifier import Verdict as Verdict
from streammst.readers.preview import Preview as Preview
from streammst.route.explain import Plan as Plan
from streammst.solvers.prim.implicit import ImplicitTree as ImplicitTree
