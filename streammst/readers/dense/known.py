"""Reads a further batch of samples by the columns of the earlier ones, since a few rows are little to guess from."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

from streammst.errors import UsageError, excerpt
from streammst.metrics import CellType, cell_type_of, metric_named
from streammst.readers.dense.cells import alleles_are_words
from streammst.readers.meaning import names
from streammst.readers.meaning.dense import find_values, points_reading
from streammst.readers.meaning.reading import Obvious, Reading, Unclear
from streammst.readers.meaning.table import Column, Table, listed
from streammst.readers.meaning.values import with_columns

if TYPE_CHECKING:
    from streammst.readers.base import Reader
    from streammst.readers.settings import Settings

_AS_BEFORE = Obvious("as in the state")
_CODINGS = {CellType.NUMBERS: "numbers", CellType.SYMBOLS: "symbols", CellType.ALLELES: "alleles"}


@dataclass(frozen=True)
class SampleColumns:
    """How a table of samples was read. A state keeps this as JSON."""

    coding: str  # of the cells: "numbers", "symbols", "alleles" or "words", and from FASTA "bases" or "letters"
    names: list[str] | None  # of the columns of values, in the order of the coordinates, if each has one
    label: str | None  # the header of the column that names the rows
    left_out: list[str]  # the other headers
    # The rest is for tables with no header. Columns count from 0.
    is_text: bool
    fields: int  # of a row
    label_field: int | None
    value_fields: list[list[int]]  # the start and the stop of each stretch

    @classmethod
    def of(cls, reader: Reader) -> SampleColumns:
        reading = reader.reading
        cell_type = cell_type_of(reading.metric)
        table = reader.table
        if table is None:
            return cls("bases" if cell_type is CellType.ALLELES else "letters", None, None, [], True, 0, None, [])
        used = {*reading.values[: len(table.columns)], reading.label}
        return cls(
            coding="words" if cell_type is CellType.ALLELES and alleles_are_words(reader) else _CODINGS[cell_type],
            names=_headers_of(table, reading.values),
            label=None if reading.label is None else table.columns[reading.label].header,
            left_out=[column.header for column in table.columns if column.header and column.number not in used],
            is_text=table.is_text,
            fields=table.width,
            label_field=reading.label,
            value_fields=_stretches_of(reading.values),
        )

    @property
    def is_alignment(self) -> bool:
        return self.coding in ("bases", "letters")

    @property
    def has_real_names(self) -> bool:
        return self.names is not None and not names.are_default(self.names)

    def reading_of(self, table: Table, settings: Settings, name: str, reason: str) -> Reading:
        """The values come in the order of the earlier ones. Flags still outrank all else."""
        settings = replace(settings, known_columns=None)
        headers = {column.header for column in table.columns if column.header}
        if not headers:
            return self._without_header(table, settings, name, reason)
        had_no_header = self.is_text and not (self.names or self.label or self.left_out or self.is_alignment)
        if had_no_header and table.is_text and settings.header is None and self.coding != "numbers":
            raise UsageError(
                f"{name}: its first row could be a header or a sample, and the state's table had no header; "
                "pass --header or --no-header"
            )
        if self.names and settings.columns is None and headers.issuperset(self.names):
            return self._by_names(table, settings, name, reason)
        if settings.label is None and self.label in headers:
            settings = replace(settings, label=self.label)
        reading = points_reading(table, settings, name, reason)
        found = _headers_of(table, reading.values)
        if self.names and found and set(found) == set(self.names):
            reading.values = self._places_among([table.columns[number] for number in reading.values], name)
        elif self.names and found and self.has_real_names and not names.are_default(found):
            raise self._refusal(name, headers if settings.columns is None else set(found), found)
        elif self.has_real_names or (found and not names.are_default(found)):
            reading.warnings.append("only one of this and the state names its columns, so they are matched by position")
        return reading

    def _without_header(self, table: Table, settings: Settings, name: str, reason: str) -> Reading:
        if self.names and self.has_real_names:
            first_row = {cell for column in table.columns for cell in column.cells[:1]}
            if first_row.issuperset(self.names):
                raise UsageError(f"{name}: its first row has the names of the state's columns; pass --header")
        is_alike = table.is_text == self.is_text and table.width == self.fields and (table.is_text or not self.names)
        if is_alike and settings.columns is None and settings.label is None:
            reading = self._reading(settings, reason, [n for stretch in self.value_fields for n in range(*stretch)])
            reading.label = self.label_field
        else:
            reading = points_reading(table, settings, name, reason)
        if self.has_real_names:
            reading.warnings.append("it has no header, so its columns are matched with the state's by position")
        return reading

    def _by_names(self, table: Table, settings: Settings, name: str, reason: str) -> Reading:
        reading = self._reading(settings, reason, self._places_among(table.columns, name))
        taken = set(reading.values)
        others = [column for column in table.columns if column.number not in taken]
        label = next((column for column in others if self.label and column.header == self.label), None)
        unknown = [column for column in others if column is not label and column.header not in self.left_out]
        if settings.label is not None:
            label = None if settings.label == "none" else table.find("--label", settings.label, name)
        elif label is None and unknown:
            chosen = replace(settings, columns=[f"{a + 1}-{b}" for a, b in _stretches_of(reading.values)])
            guess = points_reading(table, chosen, name, reason).label
            label = next((column for column in unknown if column.number == guess), None)
        reading.label = label.number if label else None
        if reading.label in taken:
            raise UsageError(f"--label {settings.label}: the state has that column among its values")
        if unknown := [column for column in unknown if column is not label and column.origin == "rows"]:
            _refuse_further_values(table, name, reading, unknown)
        return reading

    @staticmethod
    def _reading(settings: Settings, reason: str, values: list[int]) -> Reading:
        reasons = {"kind": reason, "label": _AS_BEFORE, "values": _AS_BEFORE}
        return Reading("points", values=values, metric=settings.metric, reasons=reasons)

    def _places_among(self, columns: list[Column], name: str) -> list[int]:
        """Columns that share a name are taken in their order."""
        assert self.names
        places: dict[str | None, list[int]] = {header: [] for header in self.names}
        for column in reversed(columns):
            places.get(column.header, []).append(column.number)
        found = [places[header].pop() for header in self.names if places[header]]
        if len(found) < len(self.names) or any(places.values()):
            raise UsageError(f"{name} and the state do not have the same number of columns of each name")
        return found

    def _refusal(self, name: str, present: set[str], found: list[str]) -> UsageError:
        known = self.names or []
        lacking = [header for header in known if header not in present]
        further = sorted(set(found) - set(known))
        faults = [
            f"{verb} {len(headers):,} column(s) {clause}, such as {excerpt(headers[0])}"
            for verb, headers, clause in (("lacks", lacking, "of the state"), ("has", further, "that the state lacks"))
            if headers
        ]
        return UsageError(f"{name} {', and '.join(faults)}; another set of columns needs a new state")


def _refuse_further_values(table: Table, name: str, reading: Reading, unknown: list[Column]) -> None:
    """A column that the state has never seen is left out only if a first run would have left it out too."""
    if reading.metric and metric_named(reading.metric).is_on_a_globe:
        return
    guess = Reading()
    free = [table.columns[number] for number in sorted([*reading.values, *(column.number for column in unknown)])]
    with suppress(Unclear):
        find_values(guess, table, free, cell_type_of(reading.metric))
        values = set(guess.values)
        unknown = [column for column in unknown if column.number in values]
    if unknown:
        flag = with_columns("", sorted(reading.values)).flags
        raise UsageError(
            f"{name} has columns that the state lacks: {listed(unknown)}; another set of columns needs a new state, "
            f"and {flag} leaves these out"
        )


def _headers_of(table: Table, numbers: list[int]) -> list[str] | None:
    if table.width > len(table.columns):
        return None
    headers = [table.columns[number].header or "" for number in numbers]
    return headers if all(headers) else None


def _stretches_of(numbers: list[int]) -> list[list[int]]:
    breaks = [i for i in range(len(numbers)) if not i or numbers[i] != numbers[i - 1] + 1]
    return [[numbers[start], numbers[stop - 1] + 1] for start, stop in pairwise([*breaks, len(numbers)])]
