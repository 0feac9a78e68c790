"""The experiments of A. Bhalla, "Memory-Efficient Solutions to Large Graph MST problems", and its open questions."""

import os
import sys
import warnings
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import streammst as library
from bench.settings import Settings
from bench.turns import capped
from tools import samples
from tools.report import Report


class Published(NamedTuple):
    vertices: int
    baseline: int
    bloom: int
    wrong_edges: int

    @property
    def edges(self) -> int:
        """The paper gives no edge counts, but its bytes are the filter's and one bit an edge."""
        return 8 * self.bloom - library.filter_size(self.vertices).bits


TABLE_1 = [
    Published(814_817, 33_554_648, 1_728_455, 1553),
    Published(1_619_565, 67_109_080, 3_519_847, 3013),
    Published(2_396_625, 67_109_080, 5_306_319, 4448),
    Published(3_212_885, 134_217_944, 7_157_922, 6016),
    Published(4_000_236, 134_217_944, 8_988_600, 7474),
    Published(5_101_912, 268_435_888, 11_499_320, 9001),
    Published(6_109_280, 268_435_888, 13_795_112, 10_212),
    Published(7_081_825, 536_871_776, 16_011_542, 12_010),
    Published(8_291_108, 536_871_776, 18_767_498, 13_814),
    Published(9_289_165, 1_073_743_552, 21_042_070, 15_005),
]


def pairs_in(path: Path) -> np.ndarray:
    from pyarrow import csv

    table = csv.read_csv(path)
    return table["source"].to_numpy() << 32 | table["target"].to_numpy()


def one_size(folder: Path, vertices: int, edges: int) -> dict:
    """Ingest drops the loops and duplicates that were drawn."""
    store, exact, approximate = folder / "g.h5", folder / "exact.csv", folder / "bloom.csv"
    library.generate("rmat", store, vertices=vertices, edges=edges, force=True)
    capped("solve", store, "-o", exact)
    done = capped("solve", store, "-o", approximate, "--method", "bloom")
    true, found = pairs_in(exact), pairs_in(approximate)
    shared = len(np.intersect1d(true, found, assume_unique=True))
    return done.facts | {
        "baseline": sys.getsizeof(set(range(done.facts["vertices"]))),
        "bloom": done.facts["filter_bytes"] + done.facts["bitmap_bytes"],
        "error": 1 - shared / len(true),
        "foreign": len(found) - shared,
        "peak": done.peak,
        "store": store.stat().st_size,
    }


def run(report: Report, settings: Settings) -> None:
    size = settings.size
    warnings.simplefilter("ignore", library.StreamMSTWarning)
    ours, memory, errors = [], [], []
    for millions, paper in enumerate(TABLE_1, 1):
        ours.append(found := one_size(report.folder, int(millions * 1e6 * size), int(paper.edges * size)))
        memory.append(
            [
                f"{millions}M",
                f"{found['edges'] / 1e6:.1f}M",
                f"{found['vertices']:,} ({paper.vertices:,})",
                f"{found['baseline'] / 1e6:,.1f} ({paper.baseline / 1e6:,.1f})",
                f"{found['bloom'] / 1e6:.2f} ({paper.bloom / 1e6:.2f})",
                f"{1 - found['bloom'] / found['baseline']:.2%} ({1 - paper.bloom / paper.baseline:.2%})",
                f"{found['queue_peak_bytes'] / 1e6:,.0f}",
                f"{found['peak'] / 1e6:.0f}",
            ]
        )
        theirs = library.expected_skips(paper.vertices, *library.filter_size(paper.vertices))
        errors.append(
            [
                f"{millions}M",
                f"{found['skipped_vertices']:,} ({paper.wrong_edges:,})",
                f"{found['expected_skipped']:,.0f} ± {found['skipped_stddev']:.0f} "
                f"({theirs.mean:,.0f} ± {theirs.stddev:.0f})",
                f"{found['skipped_vertices'] / found['vertices']:.3%}",
                f"{found['error']:.3%} ({paper.wrong_edges / paper.vertices:.2%})",
                f"{found['foreign']:,}",
            ]
        )
        print(memory[-1], errors[-1], flush=True)
    header = [
        "size",
        "edges",
        "vertices",
        "hash set, MB",
        "filter + bitmap, MB",
        "reduction",
        "queue, MB",
        "peak RSS, MB",
    ]
    report.table("paper-memory", header, memory)
    report.table(
        "paper-errors", ["size", "skipped", "μ ± σ", "of all vertices", "true edges missed", "foreign edges"], errors
    )
    figures_1_to_3(report, ours)
    open_questions(report, size)
    adaptive_to_ten_million(report, size)


def panels(count: int) -> tuple[Figure, list]:
    figure = Figure((4.3 * count, 3.8), layout="constrained")
    return figure, figure.subplots(1, count)


def save(report: Report, figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.legend(fontsize=8, frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(report.image_path(name), dpi=90)


def figures_1_to_3(report: Report, ours: list[dict]) -> None:
    figure, (auxiliary, total, error) = panels(3)
    column = {
        key: np.array([found[key] for found in ours]) / 1e6 for key in ours[0] if type(ours[0][key]) in (int, float)
    }
    x, (their_x, *theirs, wrong) = column["vertices"], np.array(TABLE_1).T / 1e6
    for key, name, published, colour in zip(
        ("baseline", "bloom"), ("hash set", "filter + bitmap"), theirs, ("C1", "C0"), strict=True
    ):
        auxiliary.plot(x, column[key], "o-", color=colour, label=name)
        auxiliary.plot(their_x, published, ":", color=colour, label=f"{name}, published")
        total.plot(x, column[key] + column["store"], "o-", color=colour, label=f"CSR in RAM + {name}")
    auxiliary.plot(x, column["queue_peak_bytes"], "s-", color="C3", label="queue, which the paper omits")
    total.plot(x, column["peak"], "s-", color="C2", label="streammst's peak RSS at 256M")
    error.errorbar(x, column["expected_skipped"] * 1e6, column["skipped_stddev"] * 4e6, color="0.6", label="μ ± 4σ")
    error.plot(x, column["skipped_vertices"] * 1e6, "o", label="skipped vertices")
    error.plot(their_x, wrong * 1e6, "x", color="C1", label="published")
    auxiliary.set(
        title="Figure 1: auxiliary memory", ylabel="MB", yscale="log", ylim=(0.3 * column["bloom"].min(), None)
    )
    total.set(title="Figure 2: total memory", ylabel="MB")
    error.set(title="Figure 3: error")
    figure.supxlabel("millions of vertices", size=10)
    save(report, figure, "paper-figures.png")


def open_questions(report: Report, size: float) -> None:
    store = report.folder / "g.h5"
    library.generate("rmat", store, vertices=int(3e5 * size), edges=int(1.6e6 * size), force=True)
    n = library.info(store).vertices

    def sweep(settings: list[dict]) -> list[list[float]]:
        runs = [library.solve(store, method="bloom", **options).summary() for options in settings]
        return [[facts[key] / n for facts in runs] for key in ("skipped_vertices", "expected_skipped", "filter_bytes")]

    figure, (by_bits, by_hashes) = panels(2)
    bits, hashes = [2, 4, 6, 8, 10, 12, 14, 16], [1, 2, 3, 4, 5, 6, 8, 10, 13, 16]
    for axes, x, curves in (
        (by_bits, bits, {f"k = {k}": [{"bits": m * n, "hashes": k} for m in bits] for k in (1, 3, 7)}),
        (by_hashes, hashes, {f"m = {m}n": [{"bits": m * n, "hashes": k} for k in hashes] for m in (5, 10, 14)}),
    ):
        for label, settings in curves.items():
            measured, predicted, _ = sweep(settings)
            (line,) = axes.plot(x, predicted, linewidth=1)
            axes.plot(x, measured, "o", color=line.get_color(), label=label)
        axes.set(yscale="log", ylabel="share skipped (lines: μ)")
    by_bits.set_xlabel("bits a vertex, m / n")
    by_hashes.set_xlabel("hashes, k")
    save(report, figure, "bits-and-hashes.png")

    figure, (error, memory) = panels(2)
    ratios, table = [0.01, 0.03, 0.1, 0.3, 0.5, 1, 3, 10, 30, 100], []
    for label in ("fixed", "adaptive"):
        measured, _, size_of = sweep(
            [{"expected_vertices": max(1, round(n * r)), "adaptive": label == "adaptive"} for r in ratios]
        )
        error.plot(ratios, measured, "o-", label=label)
        memory.plot(ratios, size_of, "o-", label=label)
        table += [[f"{share:.3%}" for share in measured], [f"{size:.2f}" for size in size_of]]
    error.set_yscale("symlog", linthresh=1e-5)
    error.set(xscale="log", xlabel="guess over true n", ylabel="share skipped")
    memory.set(xscale="log", yscale="log", xlabel="guess over true n", ylabel="filter bytes a vertex")
    save(report, figure, "wrong-guesses.png")
    header = ["guess", "fixed: skipped", "fixed: bytes a vertex", "adaptive: skipped", "adaptive: bytes a vertex"]
    report.table("guesses", header, list(zip([f"{ratio:g}×" for ratio in ratios], *table, strict=True)))


def adaptive_to_ten_million(report: Report, size: float) -> None:
    store, rows, fixed = report.folder / "g.h5", [], None
    library.generate("grid", store, rows=int(2500 * size**0.5), columns=int(4000 * size**0.5), force=True)
    for name, options in {
        "sized in advance, ε = 0.01": [],
        "adaptive from 1,000, ε = 0.002": ["--adaptive", "--error-rate", 0.002],
    }.items():
        done = capped("solve", store, "--method", "bloom", *options, cap=1024)
        facts, fixed = done.facts, fixed or done.facts["filter_bytes"]
        skipped = f"{facts['skipped_vertices'] / facts['vertices']:.3%}"
        rows.append(
            [
                name,
                f"{facts['vertices']:,}",
                skipped,
                f"{facts['filter_bytes']:,} ({facts['filter_bytes'] / fixed:.2f}×)",
            ]
        )
    report.table("adaptive", ["filter", "vertices", "skipped", "bytes"], rows)


def run_photographs(report: Report, settings: Settings) -> None:
    """Segments the training photographs of the Berkeley Segmentation Dataset, in the folder BSDS300_TRAIN."""
    size = settings.size
    folder = Path(os.environ.get("BSDS300_TRAIN", Path(__file__).parents[2] / "shared" / "data" / "bsds300-train"))
    paths = sorted(folder.glob("*.jpg"))
    if not paths:
        sys.exit(f"no photographs in {folder}; set BSDS300_TRAIN")
    found = [library.segment(path, compare=True) for path in paths[: max(1, int(len(paths) * size))]]
    exact, bloom = (mean(getattr(one, key) for one in found) for key in ("segments", "bloom_segments"))
    shares = [abs(one.bloom_segments - one.segments) / one.segments for one in found]
    report.table(
        "photographs",
        [f"over {len(found)} photographs", "measured", "published"],
        [
            ["mean difference in cluster count", f"{mean(shares):.3%}", "1.229%"],
            ["median difference", f"{np.median(shares):.3%}", ""],
            ["difference of the mean counts", f"{bloom / exact - 1:.3%}", ""],
            ["mean clusters, exact and Bloom", f"{exact:,.0f} and {bloom:,.0f}", "thousands"],
            ["mean skipped pixels", f"{mean(one.bloom_skipped_pixels for one in found):.0f}", ""],
        ],
    )
    samples.landscape(330, 220).save(report.folder / "landscape.png")
    library.segment(report.folder / "landscape.png", report.image_path("segments.png"), compare=True, force=True)
