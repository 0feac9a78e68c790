"""Generates graphs, runs streammst and its peers each in a process of its own, and prints tables."""

import argparse

from bench import compare, dense, large, paper, parsing, scaling
from tools.report import Report

# Each suite, and the gigabytes of disk that it needs at full size.
SUITES = {
    "compare": (compare.run, 10),
    "unpaired": (compare.run_unpaired, 10),
    "small": (compare.run_small, 0),
    "dense": (dense.run, 3),
    "clusters": (dense.run_clusters, 8),
    "parsing": (parsing.run, 4),
    "large": (large.run, 10),
    "billion": (large.run_billion, 55),
    "scaling": (scaling.run, 10),
    "paper": (paper.run, 8),
    "photographs": (paper.run_photographs, 1),
}

parser = argparse.ArgumentParser("python -m bench", description=__doc__)
parser.add_argument("suite", nargs="?", default="compare", choices=SUITES)
parser.add_argument("--size", type=float, default=1, help="scales the graphs; 0.01 is a quick trial")
Report.add_options(parser)
options = parser.parse_args()
suite, gigabytes = SUITES[options.suite]
with Report.open(options, gigabytes * options.size) as report:
    suite(report, options.size)
