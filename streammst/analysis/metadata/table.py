"""Reads the metadata into scratch before the solve, so that a bad table is refused before any work."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from streammst.analysis.metadata.staging import MAX_CELL_BYTES, StagedCells
from streammst.edges import MAX_VERTICES, Array, Texts
from streammst.errors import InputError, excerpt
from streammst.readers.meaning.table import ColumnName, Table
from streammst.readers.sources import name_of
from streammst.readers.tables.opening import CellTable, open_table
from streammst.runtime.budget import Hold
from streammst.runtime.job import Job

LABEL_OPTION = "--metadata-label"
_TITLE_BYTES = 70  # besides its text
_READING_BYTES = 1000  # that a column takes while its file is open


@dataclass(eq=False)
class Metadata:
    name: str
    titles: list[str]  # which all differ
    rows: int
    staged: StagedCells
    hold: Hold
    label: int | None = None  # the column that the user named
    is_by_position: bool = False  # whether the user said that no column holds the labels

    def column_named(self, name: ColumnName, option: str) -> int:
        """Return the column that `option` names, by its title or by its number from 1."""
        if name in self.titles:
            return self.titles.index(name)
        return Table.of_rows(self.titles, []).find(option, name, self.name).number

    def cells(self, job: Job, column: int) -> Iterator[Texts]:
        return self.staged.column(job, column)


def read_metadata(job: Job, parts: list[object], label: ColumnName | None, encoding: str | None) -> Metadata:
    """Stage the rows of all `parts`, each of which is read by its own header."""
    name = name_of(parts[0]) + f" (and {len(parts) - 1:,} more)" * (len(parts) > 1)
    metadata = None
    for part in parts:
        table = open_table(job, part, encoding)
        _hold = job.budget.hold(_READING_BYTES * len(table.headers), f"the columns of {table.reader.name}")
        titles = distinct_titles(table.headers)
        if metadata is None:
            hold = job.budget.hold(sum(_TITLE_BYTES + len(title) for title in titles), f"the columns of {name}")
            metadata = Metadata(name, titles, 0, StagedCells(job), hold, is_by_position=label == "none")
            if label is not None and label != "none":
                metadata.label = metadata.column_named(label, LABEL_OPTION)
        metadata.staged.extend(job, _checked_blocks(metadata, table, titles))
        for warning in table.reader.warnings:
            job.warn(warning)
        table.reader.close()
    if metadata is None or not metadata.rows:
        raise InputError(f"{name} has no rows, and so describes no vertex")
    return metadata


def distinct_titles(headers: list[str]) -> list[str]:
    """Name each column that has no title, or has that of an earlier one.

    >>> distinct_titles(["", "host", "host", "host (2)"])
    ['column 1', 'host', 'host (3)', 'host (2)']
    """
    given = set(headers)
    copies: dict[str, int] = {}
    titles = []
    for number, header in enumerate(headers):
        title = stem = header if header.strip() else f"column {number + 1}"
        if stem in copies or (stem != header and stem in given):
            while title in copies or title in given:
                copies[stem] = copies.get(stem, 1) + 1
                title = f"{stem} ({copies[stem]})"
        copies.setdefault(title, 1)
        titles.append(title)
    return titles


def _checked_blocks(metadata: Metadata, table: CellTable, titles: list[str]) -> Iterator[tuple[Array, Texts]]:
    """Yield the blocks of one file with the first file's numbers for their columns, and count their rows."""
    if odd := sorted(set(titles) ^ set(metadata.titles)):
        raise table.reader.error(f"it and the first file differ in their columns: only one has {excerpt(odd[0])}")
    number_of = {title: number for number, title in enumerate(metadata.titles)}
    numbers = np.array([number_of[title] for title in titles])
    rows_read: dict[int, int] = {}  # by the first column of each block
    for columns, cells in table.blocks:
        rows = len(cells) // len(columns)
        above = rows_read.get(columns[0], 0)
        if (lengths := cells.lengths()).max(initial=0) > MAX_CELL_BYTES:
            place, row = divmod(int(lengths.argmax()), rows)
            raise table.reader.error(
                f"in row {above + row + 1:,} of the data, the cell of {excerpt(titles[columns[place]])} is longer than "
                f"the limit of {MAX_CELL_BYTES:,} bytes; leave that column out"
            )
        if metadata.rows + above + rows > MAX_VERTICES:
            raise table.reader.error(f"it has over {MAX_VERTICES:,} rows, which is the limit")
        rows_read[columns[0]] = above + rows
        if rows:
            yield numbers[columns], cells
    metadata.rows += rows_read.get(0, 0)
