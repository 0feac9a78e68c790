"""The description of each group of keywords that several public functions share, written once."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from streammst.metrics import METRICS

F = TypeVar("F", bound=Callable[..., Any])

_GROUPS = {
    "graph": """
graph : path, list of paths, or object
    Edge files, a folder of them, a store, a distance matrix or points, or "-" for standard input. In memory:
    an array, a tuple of columns, a table, a SciPy sparse array, a dict, a graph of NetworkX or igraph,
    a `Forest`, or an iterable of edges or of blocks of them.
""",
    "clustering": """
threshold : number, optional
    Cut the edges that are heavier than this, or with `maximum` those that are lighter.
clusters : int, optional
    Cut enough of the last edges to leave so many clusters.
thresholds : sequence of numbers, optional
    Cut at each, for a column of labels each. The graph is solved once.
min_cluster_size : int, optional
    Find HDBSCAN's clusters of at least so many vertices.
min_samples : int, optional
    With HDBSCAN, a vertex's core distance is that to its neighbour of this rank, itself being the first.
    The default is `min_cluster_size`.
cluster_selection_method : {"eom", "leaf"}, optional
    How HDBSCAN selects clusters from its hierarchy. The default is "eom".
cluster_selection_epsilon : number, optional
    With HDBSCAN, clusters that part at a smaller distance than this stay one.
allow_single_cluster : bool, default False
    With HDBSCAN, the whole graph may be selected as one cluster.
max_cluster_size : int, optional
    With HDBSCAN, select no larger cluster. With thresholds, cut a larger one at its widest links until its parts fit.
""",
    "maximum": """
maximum : bool, default False
    The maximum spanning forest, as for similarities. A forest that is passed as the graph keeps its own direction.
""",
    "plot": """
plot : path, optional
    Write a page to explore the result in, as .html. Or draw it as .png, .svg or .pdf, which needs the `plot` extra.
""",
    "metadata": """
metadata : path or table, optional
    A table with a row for each vertex, to colour the picture by.
metadata_label : str or int, optional
    The metadata's column of the vertices' labels, or "none" if its rows are in the order of unnamed points.
    It is found from the table if it is left out.
color_by : str or int, optional
    The metadata's column to colour by, or "cluster". A page starts with it, and can switch.
""",
    "protect_formulas": """
protect_formulas : bool, default False
    In CSV and TSV, put an apostrophe before labels that a spreadsheet would run.
""",
    "force": """
force : bool, default False
    Replace outputs that exist. An input is never replaced.
""",
    "resume": """
resume : bool, default False
    Go on from an interrupted run with the same files and options, and keep this one's work if it is interrupted.
""",
    "state": """
state : path, optional
    Add the graph to what this file holds, give the result for all of it, and keep that in the file. The first run
    creates it. Clusters keep their numbers from run to run. With a state, the graph may be None.
remove : path or iterable, optional
    The names of samples to drop from the state.
""",
    "keep_columns": """
keep_columns : str or sequence, optional
    Other columns of an edge table, by name or by number from 1, to carry into the tree unchanged.
""",
    "reports": """
changes : path, optional
    With a state, write a table of the clusters that are new, grew, merged, split or went.
summary : path, optional
    Write a table with a row for each cluster: its size, representative, widest link, nearest cluster and gap.
""",
    "method": """
method : {"auto", "kruskal", "prim", "bloom"}, default "auto"
    The first three are exact and give the same edges, and "auto" is the fastest that fits.
    Bloom Prim may skip vertices.
repair : bool, default False
    With "bloom", make the result exact afterwards.
""",
    "bloom": """
error_rate : float, optional
    The Bloom filter's rate of false positives when it is full. The default is 0.01.
bits, hashes : int, optional
    The filter's size and its number of hashes, to set them by hand.
expected_vertices : int, optional
    Size the filter from this guess.
adaptive : bool, default False
    Grow the filter in stages as vertices come.
max_error_rate : float, optional
    Stop with `MemoryCapError` if the filter's error rate passes this.
seed : int, optional
    The seed of the filter's hashes. Another seed skips other vertices.
""",
    "reading": """
format : str, optional
    The input's format, such as "csv", "mtx" or "parquet". This and the following are found from the input itself
    if they are left out, and are refused for an input to which they can't apply.
kind : {"edges", "matrix", "adjacency", "points"}, optional
    What the input holds. In an adjacency matrix, zero is no edge.
metric : {METRICS}, optional
    The distance between points. It implies that the input holds points.
columns : str or sequence, optional
    The points' coordinates: names, numbers from 1, or stretches like "2-40".
label : str or int, optional
    The column that names the points or the matrix's rows, or "none".
source, target : str or int, or two of them, optional
    The columns of an edge's ends, by name or by number from 1. Two columns, as in "FID1,IID1", are a scope and an id
    within it. Labels are then the bare ids, or like "F1:7" if any id has two scopes.
weight : str or int, optional
    The column or the attribute that holds the weight, or "none" to weigh each edge 1.
header : bool, optional
    Whether a line of text names the columns.
delimiter : str, optional
    "tab", "space", or one punctuation mark.
decimal : {".", ","}, optional
    The decimal mark of text.
encoding : str, optional
    The encoding of text. The default is UTF-8, and a byte-order mark outranks both.
group : str, optional
    Which matrix or array to read from another program's HDF5 file, or from an .npz file.
sheet : str or int, optional
    Which sheet of an .xlsx workbook to read: its name, or its number from 1.
missing : {"ignore", "scale", "differ"}, optional
    For profiles and alignments. "ignore", the default, counts the loci at which both samples have a call and the
    calls differ. "scale" multiplies that by all loci over the shared ones. "differ" takes a missing call for one
    more allele.
min_call_rate : float, optional
    Set aside the samples that have a call at a smaller share of the loci. Each stays in the result, alone.
min_locus_rate : float, optional
    First drop the loci at which a smaller share of the samples has a call.
vertex_list : path or iterable, optional
    Labels that are vertices even if they have no edge.
duplicates : {"min", "max", "sum"}, optional
    What stays of parallel edges. The default is "min", or "max" for a maximum forest.
on_bad_line : {"error", "skip"}, default "error"
    With "skip", bad lines among edges are dropped and counted.
""",
    "workers": """
client : distributed.Client, optional
    Share the work among this Dask client's workers, which must all see the scratch folder.
scheduler : str, optional
    The same, for the cluster at this address.
workers : int, optional
    The same, for a new local cluster of so many processes.
""",
    "limits": """
memory : int or str, optional
    The most that the call may hold, in bytes or like "256M". It is detected if left out.
threads : int, optional
    The most threads to use. It is detected if left out.
scratch : path, optional
    The folder for temporary files.
progress : bool or callable, optional
    True shows progress. A function is called with the phase's name, the work done, and its total or None.
""",
}


def with_shared_parameters(function: F) -> F:
    """Put each group's description in the place of a line like `{reading}` in the function's docstring."""

    def described(line: re.Match[str]) -> str:
        text = _GROUPS[line["group"]].strip("\n").replace("METRICS", ", ".join(f'"{name}"' for name in METRICS))
        return textwrap.indent(text, line["indent"])

    if function.__doc__:  # `python -OO` drops docstrings
        function.__doc__ = re.sub(r"(?m)^(?P<indent> *)\{(?P<group>\w+)\}$", described, function.__doc__)
    return function
