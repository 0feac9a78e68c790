"""Checks the cells and the names of matrices and points, whatever they came in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from streammst.edges import Array, Labels, Texts, label_array
from streammst.errors import excerpt
from streammst.metrics import CellType, cell_type_of
from streammst.readers.base import Location, Reader
from streammst.readers.cells import Cells, words_in
from streammst.readers.meaning import names
from streammst.readers.meaning.table import MISSING


def numbers_of(reader: Reader, cells: Cells, row: int) -> Array:
    """A slab's values as numbers, with NaN for the missing. `row` is its first."""
    values, missing = cells
    if isinstance(values, Texts) or values.dtype.kind in "OUS":
        shape = (len(values), 1) if isinstance(values, Texts) else values.shape
        words = words_in(values if isinstance(values, Texts) else values.ravel())
        numbers, faults = words.numbers()
        for i, word in zip(np.flatnonzero(faults).tolist(), words[faults > 0].strings(), strict=True):
            if word.lower().lstrip("+-") not in {*MISSING, "inf", "infinity"}:
                raise reader.error(f"{excerpt(word)} is not a number", Location(0, row + i // shape[1], ""))
        values = (np.where(faults, np.nan, numbers) if faults.any() else numbers).reshape(shape)
    elif values.dtype.kind not in "iufb":
        raise reader.error(f"its values are {values.dtype}, not numbers; choose others with --columns")
    return (
        values if missing is None or not missing.any() else np.where(missing.reshape(len(values), -1), np.nan, values)
    )


def codes_of(reader: Reader, cells: Cells, row: int) -> Array:
    """A slab's values as the codes of _calls.pxd."""
    values, missing = cells
    are_alleles = cell_type_of(reader.reading.metric) is CellType.ALLELES
    if isinstance(values, Texts) or values.dtype.kind not in "iufb":
        codes = (
            words_in(values if isinstance(values, Texts) else values.ravel())
            .codes(are_alleles)
            .reshape(len(values), -1)
        )
    elif are_alleles:
        values = np.where(values > 0, values, 0)
        if values.dtype.kind == "f" and (is_bad := (values != np.floor(values)) | (values > 2.0**53)).any():
            raise reader.error(f"{values[is_bad][0]} is no allele", Location(0, row + int(is_bad.any(1).argmax()), ""))
        codes = values.astype(np.uint64)
    else:
        is_count = (
            values >= 0 if values.dtype.kind != "f" else (values >= 0) & (values < 9e15) & (values == np.floor(values))
        )
        if np.isnan(values).any():
            raise reader.error("a coordinate is NaN", Location(0, row + int(np.isnan(values).any(1).argmax()), ""))
        counts = np.where(is_count, values, 0).astype(np.uint64) + np.uint64(1)
        codes = np.where(is_count, counts, values.astype(np.float64).view(np.uint64))
    if missing is not None and missing.any():
        if not are_alleles:
            raise reader.error(
                "a coordinate is missing", Location(0, row + int(missing.reshape(len(codes), -1).any(1).argmax()), "")
            )
        codes = np.where(missing.reshape(len(codes), -1), np.uint64(0), codes)
    return codes


def check_row_names(reader: Reader, labels: Labels, first: int, found: Labels) -> None:
    expected, given = (Texts.decimal(block) for block in (labels[first : first + len(found)], found))
    for i in np.flatnonzero(expected.hashes() != given.hashes())[:1].tolist():
        row, column = (excerpt(label_array(texts[i : i + 1])[0]) for texts in (given, expected))
        raise reader.error(f"row {first + i + 1:,} is named {row}, and its column {column}; put both in one order")


def check_same_names(reader: Reader, headers: Sequence[str], labels: Labels) -> None:
    """Headers may be made up, or be spelt as R needs them. But the rows' names in another order are a trap."""
    rows = [names.unmangled(str(label)) for label in label_array(labels).tolist()]
    columns = [names.unmangled(header) for header in headers]
    if columns and rows != columns and not names.are_default(headers) and len(rows) == len(columns):
        check_row_names(reader, Texts.of(map(str.encode, headers)), 0, labels)
