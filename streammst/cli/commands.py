"""The commands. Each passes its options, by name, to the library function of the same name."""

from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

import streammst as library
from streammst.cli import options
from streammst.cli.help import Group

if TYPE_CHECKING:
    from streammst.cli.session import Session


@contextmanager
def _session(given: MutableMapping[str, Any], *inputs: str, is_dry_run: bool = False) -> Iterator["Session"]:
    """Takes the shared options out of `given`."""
    if not inputs and "state" in given and given["state"] is None:
        raise click.UsageError("Missing argument 'GRAPH...'.", click.get_current_context())

    from streammst.cli.session import Session

    with Session(given, inputs, is_dry_run).open() as session:
        yield session


@click.group(cls=Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(library.__version__, message="%(prog)s %(version)s")
def streammst() -> None:
    """Minimum spanning trees of graphs far larger than memory, inside a hard memory cap.

    \b
    Example:
      streammst solve edges.csv -o tree.csv --memory 256M
      streammst solve --help
    """


@streammst.command()
@click.argument("edges", nargs=-1, required=True)
@options.output("The store to write.", required=True)
@options.resume
@options.reading
@options.dask
@options.shared
def ingest(edges: tuple[str, ...], **given: Any) -> None:
    """Convert edge files into a store, for solving again and again.

    EDGES are files or folders of any format that streammst reads, compressed or not, or - for standard input.

    \b
    Example:
      streammst ingest edges.csv -o graph.h5 --memory 256M
    """
    with _session(given, *edges) as session:
        made = library.ingest(edges, force=session.force, **given)
        session.finish(made)


@streammst.command()
@click.argument("graph", nargs=-1)
@options.output("Write .csv, .tsv, .jsonl, .parquet, .arrow, .nwk, .graphml, .mtx, .h5, or - for standard output.")
@options.plot
@options.maximum
@options.protect
@options.resume
@options.state
@options.keep_columns
@options.method
@options.reading
@options.dask
@options.shared
def solve(graph: tuple[str, ...], **given: Any) -> None:
    """Find the minimum spanning forest.

    GRAPH is edge files, a store, a distance matrix, or points with a --metric.

    \b
    Example:
      streammst solve graph.h5 -o tree.csv --memory 256M
      streammst solve profiles.tsv --metric alleles -o tree.nwk
      streammst solve profiles.tsv --metric alleles --plot tree.html --metadata samples.csv --color-by country
      streammst solve edges.csv --method bloom --error-rate 0.001
    """
    with _session(given, *graph) as session:
        forest = library.solve(graph or None, force=session.force, **given)
        session.finish(forest)


@streammst.command()
@click.argument("graph", nargs=-1, required=True)
@options.reading
@options.shared
def preview(graph: tuple[str, ...], **given: Any) -> None:
    """Show how an input would be read, and why, from its first rows.

    \b
    Example:
      streammst preview edges.csv
    """
    with _session(given, *graph) as session:
        session.finish(library.preview(graph, **given))


@streammst.command()
@click.argument("graph")
@options.flag("--check", "Read all of the store, against its checksums.")
@options.shared
def info(graph: str, **given: Any) -> None:
    """Describe a store or a state.

    \b
    Example:
      streammst info graph.h5 --check
    """
    with _session(given, graph) as session:
        session.finish(library.info(graph, **given))


@streammst.command()
@click.argument("graph", nargs=-1)
@options.output("The file that the job would write.")
@options.clustering
@options.plot
@options.maximum
@options.protect
@options.resume
@options.state
@options.keep_columns
@options.method
@options.reading
@options.dask
@options.shared
def plan(graph: tuple[str, ...], **given: Any) -> None:
    """Say what solve or cluster would do, and what it would take.

    It takes any input and any option of those two, prints the stages that they would run, and writes nothing.

    \b
    Example:
      streammst plan graph.h5 --memory 256M
      streammst plan points.npy --metric cosine --min-cluster-size 20 --plot clusters.png
    """
    with _session(given, *graph, is_dry_run=True) as session:
        made = library.plan(graph or None, force=session.force, **given)
        session.finish(made)
        if made.refusal:
            raise library.MemoryCapError(made.refusal, made.smallest_cap_bytes)


@streammst.command()
@click.argument("graph")
@click.argument("tree")
@options.maximum
@options.reading
@options.dask
@options.shared
def verify(graph: str, tree: str, **given: Any) -> int:
    """Check that a tree from any tool is minimum. Exit 1 if not.

    TREE lists edges by the graph's labels, with or without weights. The options for reading apply to GRAPH.

    \b
    Example:
      streammst verify graph.h5 tree.csv
    """
    with _session(given, graph, tree) as session:
        verdict = library.verify(graph, tree, **given)
        return session.finish(verdict, status=0 if verdict else 1)


@streammst.command()
@click.argument("graph", nargs=-1)
@options.output("Write each vertex's cluster: .csv, .tsv, .jsonl, .parquet, .arrow, or - for standard output.")
@options.clustering
@options.plot
@options.maximum
@options.protect
@options.resume
@options.state
@options.method
@options.reading
@options.dask
@options.shared
def cluster(graph: tuple[str, ...], **given: Any) -> None:
    """Find single-linkage clusters, or HDBSCAN's.

    With --maximum, weights are similarities, and the edges below the threshold are cut.

    \b
    Example:
      streammst cluster graph.h5 --clusters 3 -o labels.csv
      streammst cluster profiles.tsv --metric alleles --thresholds 5,10,25 --plot clusters.html
      streammst cluster embeddings.npy --metric cosine --min-cluster-size 20 -o labels.csv
    """
    with _session(given, *graph) as session:
        session.finish(library.cluster(graph or None, force=session.force, **given))


@streammst.command()
@click.argument("image")
@options.output("Write the picture in each segment's mean colour.")
@click.option(
    "--threshold",
    type=options.number,
    default=100,
    metavar="T",
    help="Cut above this squared RGB distance. [default: 100]",
)
@click.option("--labels", metavar="FILE", help="Write each pixel's segment, as .npy.")
@options.flag("--compare", "Draw the original, the exact segments and Bloom Prim's side by side.")
@options.method
@options.shared
def segment(image: str, **given: Any) -> None:
    """Split a picture into regions of like colour.

    \b
    Example:
      streammst segment photo.jpg -o segments.png --threshold 100
    """
    with _session(given, image) as session:
        session.finish(library.segment(image, force=session.force, **given))


@streammst.command()
@click.argument("kind", type=click.Choice(["rmat", "grid", "star", "complete"]))
@options.output("Write .txt, .tsv, .csv, .jsonl, .parquet, or a store (.h5). [default: standard output]", default="-")
@click.option("--scale", type=int, metavar="S", help="rmat: 2^S vertices.")
@click.option("--vertices", type=options.count, metavar="N", help="rmat, star, complete: the number of vertices.")
@click.option(
    "--edges",
    type=options.count,
    metavar="N",
    help="rmat: edges drawn, loops and repeats included. [default: 10 a vertex]",
)
@click.option("--probabilities", type=float, nargs=3, metavar="A B C", help="rmat: [default: 0.45 0.22 0.22]")
@click.option("--rows", type=options.count, metavar="N", help="grid: its height.")
@click.option("--columns", type=options.count, metavar="N", help="grid: its width. [default: its height]")
@click.option("--max-weight", type=options.count, metavar="N", help="Weights run from 1 to this. [default: 1000000]")
@click.option("--seed", type=int, metavar="S", help="The same seed gives the same graph. [default: 0]")
@options.shared
def generate(kind: str, **given: Any) -> None:
    """Make a random graph, as a stream of edges.

    \b
    Example:
      streammst generate rmat --scale 16 --edges 1M -o rmat.txt
      streammst generate grid --rows 300 | streammst solve -
    """
    with _session(given) as session:
        from streammst.cli.summaries import Generated

        count = library.generate(kind, force=session.force, **given)
        session.finish(Generated(kind, count))
