"""Generates graphs, runs streammst and its peers each in a process of its own, and prints tables."""

import argparse
from pathlib import Path

from bench import adding, compare, cutting, dense, large, page, paper, parsing, resuming, scaling, workloads
from bench.settings import Settings
from tools.report import Report

# Each suite, and the gigabytes of disk that it needs at full size.
SUITES = {
    "workloads": (workloads.run, 12),
    "threads": (workloads.run_threads, 12),
    "shapes": (workloads.run_second_shapes, 8),
    "tenfold": (workloads.run_tenfold, 20),
    "compare": (compare.run, 10),
    "unpaired": (compare.run_unpaired, 10),
    "small": (compare.run_small, 0),
    "dense": (dense.run, 3),
    "clusters": (dense.run_clusters, 8),
    "page": (page.run, 4),
    "cutting": (cutting.run, 14),
    "adding": (adding.run, 1),
    "resuming": (resuming.run, 16),
    "parsing": (parsing.run, 4),
    "large": (large.run, 10),
    "billion": (large.run_billion, 55),
    "scaling": (scaling.run, 10),
    "paper": (paper.run, 8),
    "photographs": (paper.run_photographs, 1),
}
WITH_NAMED_ROWS = ["workloads", "threads", "shapes", "tenfold", "resuming", "compare", "scaling"]

parser = argparse.ArgumentParser("python -m bench", description=__doc__)
parser.add_argument("suite", nargs="?", default="workloads", choices=SUITES)
parser.add_argument("--size", type=float, default=1, help="scales the graphs; 0.02 is a quick trial")
parser.add_argument("--turns", type=int, default=3, help="how often the runs that take turns are repeated (default: 3)")
parser.add_argument("--only", nargs="+", default=[], metavar="ROW", help="run these rows, and keep the table's others")
parser.add_argument("--inputs", type=Path, metavar="FOLDER", help="keep the inputs here, and use those that it has")
Report.add_options(parser)
options = parser.parse_args()
if (options.only or options.inputs) and options.suite not in WITH_NAMED_ROWS:
    parser.error(f"--only and --inputs are for the suites {', '.join(WITH_NAMED_ROWS)}")
if options.turns < 1:
    parser.error("--turns must be at least 1")
suite, gigabytes = SUITES[options.suite]
with Report.open(options, gigabytes * options.size) as report:
    suite(report, Settings(options.size, options.turns, options.only, options.inputs or report.folder))
