"""The benchmark graphs, as text with no loop or duplicate, which SciPy would sum."""

from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

import streammst
from bench.settings import Settings


def families(size: float) -> dict[str, tuple[str, dict]]:
    return {
        "S": ("rmat", {"vertices": int(2**20 * size), "edges": int(10e6 * size)}),
        "L": ("rmat", {"vertices": int(2**23 * size), "edges": int(80e6 * size)}),
        "grid": ("grid", {"rows": int(3000 * size**0.5)}),
    }


def as_text(settings: Settings, family: str) -> Path:
    return settings.input(f"{family}.tsv", lambda path: write_simple(path, *families(settings.size)[family]))


def convert_to_parquet(text: Path, path: Path) -> None:
    names = csv.ReadOptions(column_names=["source", "target", "weight"])
    parquet.write_table(csv.read_csv(text, names, csv.ParseOptions(delimiter="\t")), path)


def write_simple(path: Path, kind: str, shape: dict) -> None:
    """The edges stay in the order in which they were drawn."""
    source, target, weight = np.concatenate([np.stack(b, dtype=np.int32) for b in streammst.generate(kind, **shape)], 1)
    pairs = np.minimum(source, target).astype(np.int64) << 32 | np.maximum(source, target)
    ordered = np.sort(pairs)
    repeated = np.append(np.unique(ordered[1:][ordered[1:] == ordered[:-1]]), 2**63 - 1)
    suspects = np.flatnonzero(repeated[repeated.searchsorted(pairs)] == pairs)
    keep = source != target
    keep[np.setdiff1d(suspects, suspects[np.unique(pairs[suspects], return_index=True)[1]])] = False
    table = pa.table({"source": source[keep], "target": target[keep], "weight": weight[keep]})
    csv.write_csv(table, path, csv.WriteOptions(include_header=False, delimiter="\t"))
