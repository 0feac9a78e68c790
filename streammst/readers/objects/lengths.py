"""How long the texts in a column of NumPy, pandas, Polars or Arrow are, found before any is copied."""

from __future__ import annotations

from typing import Any

import numpy as np

from streammst.edges import Array
from streammst.readers.binary.lengths import text_lengths
from streammst.readers.frames import array_lengths
from streammst.readers.objects.kinds import is_a


def lengths_in(column: Any, rows: Array | None = None) -> Array | None:
    """Return about how many bytes each cell decodes to, or each of `rows`, if the column may hold text."""
    if is_a(column, "pandas", "Categorical"):
        return lengths_in(column.categories.array, column.codes.clip(0)) if len(column.categories) else None
    if is_a(column, "pandas.arrays", "ArrowExtensionArray"):
        return text_lengths(column.__arrow_array__(), rows)
    if is_a(column, "pyarrow", "Array") or is_a(column, "pyarrow", "ChunkedArray"):
        return text_lengths(column)
    if is_a(column, "polars", "Series"):
        return _of_polars(column)
    if getattr(getattr(column, "dtype", None), "kind", "i") not in "OSTU":
        return None
    return array_lengths(np.asarray(column if rows is None else column[rows]))


def _of_polars(series: Any) -> Array | None:
    import polars

    if series.dtype in (polars.String, polars.Categorical, polars.Enum):
        return np.asarray(series.cast(polars.String).str.len_bytes().fill_null(0))
    return np.asarray(series.bin.size().fill_null(0)) if series.dtype == polars.Binary else None
