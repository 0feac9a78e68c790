"""The workloads: for each, its input, streammst's command, and the peer that does the same job."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bench import graphs, labelled, populations
from bench.settings import Settings
from bench.turns import capped, peer
from tools.measure import Measured


@dataclass(frozen=True)
class Workload:
    title: str
    file: str
    write: Callable[[Path], object]
    command: str  # without the input and the result
    result: str  # the name of the file that it writes
    peer_name: str
    peer: Callable[[Path, Path], Measured]  # takes the input and the result
    counts_clusters: bool = False
    rows: int = 0  # of an edge table


def main_workloads(settings: Settings) -> dict[str, Workload]:
    size = settings.size
    return {
        "pairs": pairs(int(20e6 * size)),
        "hits": hits(int(20e6 * size)),
        "neighbours": neighbours(int(30e6 * size)),
        "L": graph_l(settings),
        "profiles": profiles(int(20_000 * size**0.5)),
        "genomes": genomes(int(10_000 * size**0.5)),
        "points": points(int(200_000 * size)),
    }


def second_shapes(settings: Settings) -> dict[str, Workload]:
    """Each is a main workload with one thing changed, so that a gain which holds for only one input shows."""
    main = main_workloads(settings)
    unrelated = int(5000 * settings.size**0.5)
    unclustered = int(50_000 * settings.size)

    def varied(base: Workload, file: str, change: str, **recipe: object) -> Workload:
        return replace(base, title=f"{base.title}, {change}", file=file, write=partial(base.write, **recipe))

    return {
        "mixed-ids": varied(main["pairs"], "mixed-ids.parquet", "ids of 12 to 48 characters", id_lengths=(12, 48)),
        "unsorted-hits": varied(main["hits"], "unsorted-hits.tsv.zst", "in random order", is_sorted=False),
        "gzip-hits": varied(main["hits"], "hits.tsv.gz", "with gzip for zstd"),
        "unsorted-neighbours": varied(
            main["neighbours"], "unsorted-neighbours.parquet", "in random order", is_sorted=False
        ),
        "unrelated-profiles": varied(profiles(unrelated), "unrelated.tsv", "with random alleles", are_related=False),
        "diverse-genomes": varied(
            main["genomes"], "diverse.fasta", "ten times as diverse, with 5% gaps", changes=60, gaps=5
        ),
        "unclustered-points": varied(points(unclustered), "unclustered.npy", "in one blob", are_clustered=False),
    }


def pairs(rows: int) -> Workload:
    return Workload(
        title=f"{_millions(rows)} scored pairs of text ids, Parquet",
        file="pairs.parquet",
        write=partial(labelled.write_pairs, rows=rows),
        command="cluster --maximum --threshold 0.9",
        result="clusters.parquet",
        peer_name="Polars + SciPy",
        peer=partial(peer, "labelled_peers.py", "pairs"),
        counts_clusters=True,
        rows=rows,
    )


def hits(rows: int) -> Workload:
    return Workload(
        title=f"{_millions(rows)} search hits of 12 columns, compressed text",
        file="hits.tsv.zst",
        write=partial(labelled.write_hits, rows=rows),
        command="solve --weight 12 --maximum",
        result="tree.parquet",
        peer_name="Polars + SciPy",
        peer=partial(peer, "labelled_peers.py", "hits"),
        rows=rows,
    )


def neighbours(rows: int) -> Workload:
    return Workload(
        title=f"{_millions(rows)} edges between 64-bit ids, Parquet",
        file="neighbours.parquet",
        write=partial(labelled.write_neighbours, rows=rows),
        command="solve",
        result="tree.parquet",
        peer_name="Polars + SciPy",
        peer=partial(peer, "labelled_peers.py", "neighbours"),
        rows=rows,
    )


def graph_l(settings: Settings) -> Workload:
    text = partial(graphs.as_text, settings, "L")
    return Workload(
        title=f"{_millions(int(80e6 * settings.size))} edges between integers, Parquet",
        file="L.parquet",
        write=lambda path: graphs.convert_to_parquet(text(), path),
        command="solve",
        result="tree.csv",
        peer_name="streammst on L as text",
        peer=lambda _, result: capped("solve", text(), "-o", result),
    )


def profiles(count: int) -> Workload:
    return Workload(
        title=f"{count:,} samples of {populations.LOCI:,} loci",
        file="profiles.tsv",
        write=partial(populations.write_profiles, count=count),
        command="solve --metric alleles",
        result="tree.csv",
        peer_name="SciPy, scaled",
        peer=lambda path, _: _scaled_scipy(path, count),
    )


def genomes(count: int) -> Workload:
    return Workload(
        title=f"{count:,} aligned sequences of {populations.SITES:,} sites",
        file="genomes.fasta",
        write=partial(populations.write_genomes, count=count),
        command="solve",
        result="tree.csv",
        peer_name="hammingdist + SciPy",
        peer=lambda path, _: peer("dense_peers.py", "hammingdist", path),
    )


def points(count: int) -> Workload:
    return Workload(
        title=f"HDBSCAN of {count:,} points in {populations.DIMENSIONS} dimensions",
        file="reduced.npy",
        write=partial(populations.write_points, count=count),
        command="cluster --metric euclidean --min-cluster-size 15",
        result="clusters.csv",
        peer_name="hdbscan-rs",
        peer=lambda path, _: peer("dense_peers.py", "hdbscan_rs", path),
        counts_clusters=True,
    )


def _scaled_scipy(path: Path, count: int) -> Measured:
    """A fifth of the samples have a twenty-fifth of the pairs."""
    done = peer("dense_peers.py", "profiles", path, count // 5)
    return done._replace(seconds=25 * done.facts["pairs"])


def _millions(count: int) -> str:
    return f"{count / 1e6:g}M"
