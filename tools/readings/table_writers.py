"""Saves a table with a real library, or in the manner of R or Excel."""

import csv
import functools
import gzip
import json
from collections.abc import Callable

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet

from .case import Case, Cell, Column, Table

_TITLES = ["Table S2. Supplementary data", "Exported on 3 March 2024", "Source: field survey"]


def save_table(case: Case, table: Table) -> None:
    writers: dict[Callable[[Case, Table], None], float] = {
        csv_module: 5,
        pandas_text: 4,
        polars_text: 1.5,
        duckdb_text: 1,
        pyarrow_text: 1,
        r_text: 3,
        excel_text: 3,
    }
    if _is_all_words(table):
        writers[spaced_text] = 2 if table.has_header else 10
    if table.has_header and not table.text_only:
        writers |= {columnar: 3, json_lines: 1}
        if _fits_a_sheet(table):
            writers[workbook] = 1
    case.pick("writer", writers)(case, table)
    if case.path.suffix in (".csv", ".tsv", ".txt", ".jsonl") and case.happens("gzip", 0.04):
        plain = case.path
        case.name_file(plain.suffix[1:] + ".gz").write_bytes(gzip.compress(plain.read_bytes(), 1, mtime=0))
        plain.unlink()


def _is_all_words(table: Table) -> bool:
    """Whether blanks could separate the cells with no quotes."""
    texts = (str(cell or "") for column in table.columns for cell in [column.name, *column.cells] if cell != 0)
    return all(len(text.split()) == 1 and not set(text) & set(',;"') for text in texts)


def _fits_a_sheet(table: Table) -> bool:
    """Excel keeps 15 digits of a number and 32,767 letters of a text. Large sheets are slow to write."""
    every = [cell for column in table.columns for cell in column.cells]
    too_long = any((isinstance(cell, int) and cell > 10**15) or len(str(cell)) > 32_767 for cell in every)
    return len(every) < 6000 and not too_long


def _typed(column: Column, keep_lists: bool) -> list[Cell]:
    """Give the cells one type, as a data frame would."""
    types = {type(cell) for cell in column.cells if cell is not None}
    if types == {int, float}:
        return [None if cell is None else float(cell) for cell in column.cells]
    if len(types) > 1 or (types == {list} and not keep_lists):
        return [None if cell is None else str(cell) for cell in column.cells]
    return column.cells


def _arrow(table: Table, keep_lists: bool = False) -> pa.Table:
    arrays = [pa.array(_typed(column, keep_lists)) for column in table.columns]
    arrays = [array.cast(pa.string()) if pa.types.is_null(array.type) else array for array in arrays]
    return pa.table(arrays, names=table.names)


def _plain_frame(table: Table, keep_lists: bool) -> pd.DataFrame:
    """pandas turns integers into floats if one is missing. That is allowed here unless it would lose digits."""
    columns = {column.name: _typed(column, keep_lists) for column in table.columns}
    for name, cells in columns.items():
        if None in cells and any(isinstance(cell, int) and cell > 2**53 for cell in cells):
            columns[name] = pd.array(cells, "Int64")
    return pd.DataFrame(columns)


def _frame(case: Case, table: Table, keep_lists: bool = False) -> tuple[pd.DataFrame, bool]:
    """Return the data frame, and whether to save its index."""
    frame = _plain_frame(table, keep_lists)
    if table.has_row_names:
        frame = frame.set_index(table.names[0])
        if case.happens("unnamed index", 0.6):
            frame.index.name = None
        return frame, True
    return frame, table.has_header and table.may_number_rows and case.happens("row numbers", 0.4)


def _delimiter(case: Case) -> str:
    name = case.pick("delimiter", {"comma": 6, "tab": 4, "semicolon": 1, "bar": 0.4})
    case.name_file(case.random.choice([{"comma": "csv", "tab": "tsv"}.get(name, "csv")] * 3 + ["txt"]))
    return {"comma": ",", "tab": "\t", "semicolon": ";", "bar": "|"}[name]


def _spell(cell: Cell, decimal: str, missing: str) -> str:
    """Write a cell as R and Excel do."""
    if cell is None:
        return missing
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return f"{cell:.15g}".replace(".", decimal)
    return str(cell)


def csv_module(case: Case, table: Table) -> None:
    delimiter = _delimiter(case)
    quoting = getattr(csv, "QUOTE_" + case.pick("quoting", {"MINIMAL": 4, "ALL": 1, "NONNUMERIC": 1}))
    line_end = case.random.choice(["\n", "\r\n"])
    with case.path.open("w", newline="", encoding="utf-8") as file:
        if case.happens("comments above", 0.08):
            lines = case.size("comments", range(1, 4), {10: 0.1, 200: 0.05, 400: 0.05})
            file.writelines(f"# {case.random.choice(_TITLES)}{line_end}" for _ in range(lines))
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
        if table.has_header:
            writer.writerow(table.names)
        writer.writerows(table.rows)
        if case.happens("blank lines below", 0.05):
            file.write(line_end * 2)


def pandas_text(case: Case, table: Table) -> None:
    delimiter = _delimiter(case)
    frame, index = _frame(case, table)
    decimal = "," if delimiter == ";" and case.happens("decimal commas", 0.5) else "."
    frame.to_csv(case.path, sep=delimiter, index=index, header=table.has_header, decimal=decimal)


def polars_text(case: Case, table: Table) -> None:
    delimiter = _delimiter(case)
    pl.from_arrow(_arrow(table)).write_csv(case.path, separator=delimiter, include_header=table.has_header)


@functools.cache
def _database() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"threads": 1})


def duckdb_text(case: Case, table: Table) -> None:
    delimiter = _delimiter(case)
    _database().from_arrow(_arrow(table)).write_csv(str(case.path), sep=delimiter, header=table.has_header)


def pyarrow_text(case: Case, table: Table) -> None:
    options = pyarrow.csv.WriteOptions(include_header=table.has_header, delimiter=_delimiter(case))
    pyarrow.csv.write_csv(_arrow(table), case.path, options)


def r_text(case: Case, table: Table) -> None:
    """R quotes all text. `write.table` escapes a quote with a backslash, and gives row names no header cell."""
    function = case.pick("function", {"write.csv": 3, "write.csv2": 1, "write.table": 1, "write.table tabs": 1})
    delimiter = {"write.csv": ",", "write.csv2": ";", "write.table": " ", "write.table tabs": "\t"}[function]
    decimal = "," if function == "write.csv2" else "."
    is_csv = function.startswith("write.csv")
    names = table.names
    rows = table.rows
    corner = [""] if is_csv else []
    if table.has_row_names and table.has_header:
        names = corner + names[1:]
        rows = [(str(row[0]), *row[1:]) for row in rows]
    elif table.has_header and table.may_number_rows and case.happens("row numbers", 0.5):
        names = corner + names
        rows = [(str(number), *row) for number, row in enumerate(rows, 1)]

    def spell(cell: Cell) -> str:
        if isinstance(cell, str | list):
            return '"' + str(cell).replace('"', '""' if is_csv else '\\"') + '"'
        return _spell(cell, decimal, "NA")

    lines = [names, *rows] if table.has_header else rows
    text = "".join(delimiter.join(map(spell, line)) + "\n" for line in lines)
    case.name_file("csv" if is_csv else "txt").write_text(text, encoding="utf-8")


def excel_text(case: Case, table: Table) -> None:
    """Excel saves the whole used range, so titles and empty cells are padded with delimiters."""
    manner = case.pick("saved as", {"CSV UTF-8": 3, "European CSV": 3, "Unicode text": 1})
    delimiter = {"CSV UTF-8": ",", "European CSV": ";", "Unicode text": "\t"}[manner]
    decimal = "," if manner == "European CSV" else "."
    rows = [[_spell(cell, decimal, "") for cell in row] for row in table.rows]
    if table.has_header:
        rows[:0] = [*_title_rows(case), table.names]
    if case.happens("empty rows below", 0.1):
        rows += [[], []]
    width = len(table.columns) + (2 if case.happens("empty columns", 0.08) else 0)
    path = case.name_file("txt" if manner == "Unicode text" else "csv")
    with path.open("w", newline="", encoding="utf-16" if manner == "Unicode text" else "utf-8-sig") as file:
        csv.writer(file, delimiter=delimiter).writerows(row + [""] * (width - len(row)) for row in rows)


def _title_rows(case: Case) -> list[list[str]]:
    if not case.happens("a title", 0.15):
        return []
    return [[title] for title in _TITLES[: case.random.randint(1, 3)]] + [[]] * case.random.randrange(2)


def spaced_text(case: Case, table: Table) -> None:
    rows = [list(map(str, row)) for row in table.rows]
    if table.has_header:
        rows.insert(0, table.names)
    if case.happens("aligned", 0.3):
        widths = [max(map(len, column)) + 1 for column in zip(*rows, strict=True)]
        rows = [[cell.rjust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
    case.name_file("txt").write_text("".join(" ".join(row) + "\n" for row in rows), encoding="utf-8")


def columnar(case: Case, table: Table) -> None:
    library = case.pick("library", ["pandas", "polars", "duckdb", "pyarrow"])
    is_parquet = library in ("pandas", "duckdb") or not case.happens("feather", 0.4)
    path = case.name_file("parquet" if is_parquet else "feather")
    arrow = _arrow(table, keep_lists=True)
    if library == "pandas":
        frame, index = _frame(case, table, keep_lists=True)
        frame.to_parquet(path, index=index)
    elif library == "duckdb":
        _database().from_arrow(arrow).write_parquet(str(path))
    elif library == "polars":
        frame = pl.from_arrow(arrow)
        (frame.write_parquet if is_parquet else frame.write_ipc)(path)
    elif is_parquet:
        pyarrow.parquet.write_table(arrow, path, row_group_size=max(7, len(arrow) // case.random.randint(1, 4)))
    else:
        pyarrow.feather.write_feather(arrow, path, chunksize=max(7, len(arrow) // case.random.randint(1, 4)))


def json_lines(case: Case, table: Table) -> None:
    library = case.pick("library", ["json", "pandas", "polars"])
    path = case.name_file("jsonl")
    if library == "polars":
        pl.from_arrow(_arrow(table, keep_lists=True)).write_ndjson(path)
    elif library == "pandas":
        _plain_frame(table, keep_lists=True).to_json(path, orient="records", lines=True, double_precision=15)
    else:
        records = [dict(zip(table.names, row, strict=True)) for row in table.rows]
        if case.happens("empty cells left out", 0.5):
            records = [{name: cell for name, cell in record.items() if cell is not None} for record in records]
        path.write_text("".join(json.dumps(record) + "\n" for record in records))


def workbook(case: Case, table: Table) -> None:
    book = openpyxl.Workbook()
    for row in [*_title_rows(case), table.names, *table.rows]:
        book.active.append([str(cell) if isinstance(cell, list) else cell for cell in row])
    if case.happens("an empty second sheet", 0.2):
        book.create_sheet("Sheet2")
    book.save(case.name_file("xlsx"))
