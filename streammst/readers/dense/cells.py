"""Checks the cells of matrices and points, whatever they came in."""

from __future__ import annotations

import numpy as np

from streammst.edges import Array, Texts
from streammst.errors import excerpt
from streammst.metrics import CellType, cell_type_of
from streammst.readers.base import Location, Reader
from streammst.readers.cells import Cells, words_in
from streammst.readers.meaning import values as meaning
from streammst.readers.meaning.table import MISSING
from streammst.readers.text.words import Words

NO_ALLELE = "it is no allele's number or hash, and no known way to write that there is no call; mend it, or write -"
VECTOR_MARKS = b" \t\r,;[](){}"
_NO_NUMBERS = {*MISSING, "inf", "infinity"}


def alleles_are_words(reader: Reader) -> bool:
    if known := reader.settings.known_columns:
        return known.coding == "words"
    columns = reader.table.columns if reader.table else []
    loci = [columns[number] for number in reader.reading.values if number < len(columns)]
    return meaning.are_words(loci) and not any(map(meaning.holds_vectors, loci[:1]))


def vectors_in(reader: Reader, cells: Cells, row: int) -> tuple[Words, int]:
    """The numbers inside cells like `[0.2, 0.5]`, and how many each cell has. `row` is the first."""
    words, counts = words_in(cells.values).split(VECTOR_MARKS)
    for i in np.flatnonzero((counts != counts.max()) | (counts == 0))[:1].tolist():
        cause = f"this list has {counts[i]:,} numbers, and another has {counts.max():,}"
        raise reader.error(cause, Location(0, row + i, ""))
    return words, int(counts[0])


def numbers_in(reader: Reader, words: Words, width: int, row: int, is_ignored: Array | None = None) -> Array:
    """Rows of so many words as numbers. The rows that `is_ignored` marks may hold any text."""
    numbers, faults = words.numbers()
    for truth, spellings in enumerate([(b"False", b"false", b"FALSE"), (b"True", b"true", b"TRUE")]):
        for spelling in spellings if faults.any() else ():
            is_so = words.equal(spelling)
            numbers[is_so] = truth
            faults[is_so] = 0
    if not faults.any():
        return numbers.reshape(-1, width)
    for i, word in zip(np.flatnonzero(faults).tolist(), words[faults > 0].strings(), strict=True):
        if word.lower().lstrip("+-") not in _NO_NUMBERS and not (is_ignored is not None and is_ignored[i // width]):
            raise reader.error(f"{excerpt(word)} is not a number", Location(0, row + i // width, ""))
    return np.where(faults, np.nan, numbers).reshape(-1, width)


def numbers_of(reader: Reader, cells: Cells, row: int, is_ignored: Array | None = None) -> Array:
    """A slab's values as numbers, with NaN for the missing. `row` is its first."""
    values, missing = cells
    if isinstance(values, Texts):
        values = numbers_in(reader, words_in(values), 1, row, is_ignored)
    elif values.dtype.kind in "OUS":
        values = numbers_in(reader, words_in(values.ravel()), values.shape[1], row, is_ignored)
    elif values.dtype.kind not in "iufb":
        raise reader.error(f"its values are {values.dtype}, not numbers; choose others with --columns")
    return (
        values if missing is None or not missing.any() else np.where(missing.reshape(len(values), -1), np.nan, values)
    )


def codes_in(reader: Reader, words: Words, width: int, row: int, are_words: bool) -> Array:
    """Rows of so many words as the codes of _calls.pxd."""
    are_alleles = cell_type_of(reader.reading.metric) is CellType.ALLELES
    codes = words.codes(are_alleles, are_words)
    if are_alleles and not are_words:
        for i in np.flatnonzero(codes >= meaning.WORD_CODES)[:1].tolist():
            word = excerpt(words[i : i + 1].strings()[0])
            raise reader.error(f"{word}: {NO_ALLELE}", Location(0, row + i // width, ""))
    return codes.reshape(-1, width)


def codes_of(reader: Reader, cells: Cells, row: int, are_words: bool) -> Array:
    """A slab's values as those codes."""
    values, missing = cells
    are_alleles = cell_type_of(reader.reading.metric) is CellType.ALLELES
    if isinstance(values, Texts):
        codes = codes_in(reader, words_in(values), 1, row, are_words)
    elif values.dtype.kind not in "iufb":
        codes = codes_in(reader, words_in(values.ravel()), values.shape[1], row, are_words)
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


def in_chosen_order(reader: Reader, stored: list[int], values: Array) -> Array:
    """Put the columns `stored` in the order of the reading, among those that the names of folders stand for."""
    chosen = reader.reading.values
    if stored == chosen:
        return values
    if values.shape[1] != len(stored):
        raise reader.error("a column of lists holds whole points, and can't be chosen together with others")
    constants = [number for number in chosen if number in reader.constants]
    if constants:
        words = Words.of([reader.constants[number] for number in constants])
        if cell_type_of(reader.reading.metric) is CellType.NUMBERS:
            cells = numbers_in(reader, words, len(constants), 0)
        else:
            cells = codes_in(reader, words, len(constants), 0, are_words=True)
        values = np.hstack([values, cells.repeat(len(values), 0)]) if stored else cells.repeat(len(values), 0)
    places = {number: place for place, number in enumerate([*stored, *constants])}
    return values[:, [places[number] for number in chosen]]
