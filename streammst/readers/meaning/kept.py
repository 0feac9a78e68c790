"""Finds the columns that `--keep-columns` names, and refuses those that can't be carried into a tree."""

from collections.abc import Sequence

from streammst.errors import UsageError, excerpt
from streammst.readers.meaning.table import Column, ColumnName, Table

_OWN_NAMES = ("source", "target", "weight")


def kept_columns(table: Table, wanted: Sequence[ColumnName], owner: str) -> list[Column]:
    columns = [table.find("--keep-columns", name, owner) for name in wanted]
    seen = set()
    for column in columns:
        name = name_in_tree(column.header, column.number).strip().casefold()  # as a database compares them
        if name in _OWN_NAMES:
            raise UsageError(
                f"--keep-columns {excerpt(column.title)}: the tree has a column {name} of its own; "
                f"leave this one out, or rename it in {owner}"
            )
        if name in seen:
            raise UsageError(f"--keep-columns would give the tree two columns named {excerpt(column.title)}")
        if column.other_type:
            raise cannot_carry(owner, column.title, f"values of the type {column.other_type}")
        seen.add(name)
    return columns


def name_in_tree(header: str | None, number: int) -> str:
    return header or f"column_{number + 1}"


def cannot_carry(owner: str, title: str, content: str) -> UsageError:
    return UsageError(
        f"--keep-columns carries integers, floats or text, and the column {excerpt(title)} of {owner} holds {content}; "
        "convert it to text, or leave it out"
    )


def has_no_columns(owner: str) -> UsageError:
    return UsageError(f"--keep-columns needs a table with a row for each edge, and {owner} is not read as one")
