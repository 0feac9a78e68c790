"""The parser's speed per byte in each text format, on one graph."""

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

import streammst as library
from bench.settings import Settings
from tools.measure import streammst, write_back
from tools.report import Report, mib

ROUNDS = 4


def text_of(numbers: np.ndarray) -> pa.Array:
    return compute.cast(pa.array(numbers), pa.string())


def write(path: Path, opening: str, columns: list, delimiter: str, quoting: str = "none") -> None:
    with open(path, "wb") as file:
        file.write(opening.encode())
        options = csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style=quoting)
        csv.write_csv(pa.table(columns, names=list("abcd")[: len(columns)]), file, options)


def files(path: Path, size: float) -> Iterator[str]:
    """Write the graph to `path` in each form in turn."""
    store = path.with_suffix(".h5")
    library.generate("rmat", store, vertices=int(2**20 * size), edges=int(10e6 * size))
    with h5py.File(store) as root:
        indptr, columns, weights = (root["csr"][name][:] for name in ("indptr", "indices", "data"))
    n, columns = len(indptr) - 1, columns + 1
    rows = np.arange(1, n + 1).repeat(np.diff(indptr))
    upper = np.random.default_rng(0).permutation(np.flatnonzero(columns > rows))
    u, v, w, m = rows[upper], columns[upper], weights[upper], len(upper)
    names = [compute.binary_join_element_wise("node", text_of(ends), "_") for ends in (u, v)]
    forms = {
        "plain edge list": ("", [u, v, w], " "),
        "fractional weights": ("", [u, v, w / 1000], "\t"),
        "semicolons and decimal commas": (
            "from;to;km\n",
            [u, v, compute.replace_substring(text_of(w / 100), ".", ",")],
            ";",
        ),
        "CSV, quoted text labels": ("source,target,weight\n", [*names, w], ",", "needed"),
        "opening counts": (f"{n}\n{m}\n", [u, v, w], " "),
        "Matrix Market": (f"%%MatrixMarket matrix coordinate real general\n{n} {n} {m}\n", [u, v, w / 7], " "),
        "DIMACS": (f"p sp {n} {m}\n", [pa.repeat("a", m), u, v, w], " "),
    }
    for name, form in forms.items():
        write(path, *form)
        yield name
    pairs = compute.binary_join_element_wise(text_of(columns), text_of(weights), " ")
    for name, fmt, entries in (("METIS, weighted", 1, pairs), ("METIS", 0, text_of(columns))):
        write(path, f"{n} {m} {fmt}\n", [compute.binary_join(pa.ListArray.from_arrays(indptr, entries), " ")], ",")
        yield name


def run(report: Report, settings: Settings) -> None:
    size = settings.size
    path, saved = report.folder / "edges.txt", {}
    for number, name in enumerate(files(path, size)):
        write_back(path)
        saved[name] = path.rename(report.folder / f"{number}.txt")
    speeds = dict.fromkeys(saved, 0.0)
    for _ in range(ROUNDS):  # in turn, so that a slow spell of the machine does not fall on one form
        for name, path in saved.items():
            parse = streammst("ingest", path, "-o", report.folder / "out.h5", "--memory", "256M").facts["phases"][0]
            speeds[name] = max(speeds[name], path.stat().st_size / parse["seconds"])
    plain = speeds["plain edge list"]
    rows = [[name, mib(speed), f"{plain / speed:.2f}×"] for name, speed in speeds.items()]
    report.table("parsing", ["form", "MiB a second", "time per byte, over the plain list's"], rows)
