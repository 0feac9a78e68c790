"""A table as any container shows it: the names of its columns, and its first rows as text."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

from streammst.errors import UsageError, excerpt
from streammst.readers.meaning import names
from streammst.readers.text._delimited import number_in

ColumnName: TypeAlias = int | str
EndName: TypeAlias = ColumnName | Sequence[ColumnName]  # one column, or a scope and then an id
Content: TypeAlias = Literal["integers", "fractions", "text", "dates", "lists", "nothing"]

SAMPLE_ROWS = 1000
MISSING = {"", "na", "n/a", "#n/a", "null", "none", "nan", "?", "-", "<na>", "\\n", "nat"}
_SAMPLE_CELLS = 50_000
_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]{0,30}))(?:\.0+)?|(-?[0-9](?:\.[0-9]+)?[eE]\+[01][0-9])")
_DATE = re.compile(r"\d{4}-\d\d-\d\d\b.*|\d\d?[/.]\d\d?[/.]\d{4}\b.*|\d\d?:\d\d:\d\d.*")
_AMOUNT = r"[-+]?\d[\d.,' ]*(?:[eE][-+]?\d+)?"
_UNIT = re.compile(names.UNITS, re.IGNORECASE)
_QUANTITY = re.compile(
    rf"[~<>≈]? ?(?:[$€£¥] ?{_AMOUNT}[kM]?"
    rf"|{_AMOUNT}\s?(?:[%$€£¥°]|(?i:{names.UNITS})\b.{{0,20}})"
    r"|[\d.,]+(?:[eE][-+]?\d+)?\s(?:[a-zµ/]{1,9}|[^\W\d]{1,3})|\d+:\d\d)"
)
_WELL = re.compile(r"\d+[A-Za-z]\d+")  # Beside 1A3, 1E3 is no number.
_BOTH_ENDS = re.compile(r".+ \(.+\) .+")


def sample_rows(width: int) -> int:
    """How many rows to look at in a table so wide."""
    return max(4, min(SAMPLE_ROWS, _SAMPLE_CELLS // max(width, 1)))


def is_number(cell: str) -> bool:
    return cell.isdecimal() or number_in(cell.encode(errors="replace"))


def whole_number(cell: str) -> int | None:
    """The integer that a cell spells, also as 3.0 or 3e+00."""
    match = _WHOLE.fullmatch(cell)
    if match and match[1]:
        return int(match[1])
    return int(float(cell)) if match and float(cell).is_integer() else None


def cells_of(values: Any) -> list[str]:
    """Python or NumPy values as a file would show them."""
    values = values.tolist() if hasattr(values, "tolist") else values
    return ["" if v is None else v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


class AbridgedCell(str):
    """What a sample keeps of a long cell. Two are equal if the whole cells are."""

    __slots__ = ("whole_bytes",)
    whole_bytes: int


def bytes_in(cell: str) -> int:
    """The size that a cell of a sample has in the input."""
    return cell.whole_bytes if isinstance(cell, AbridgedCell) else len(cell.encode(errors="replace"))


@dataclass(eq=False)
class Column:
    """Its cells are fetched, and what they hold is worked out, only if a decision needs them."""

    number: int
    header: str | None
    fetch: Callable[[], list[str]]
    declared: Content | None = None  # what the container's types say, if they say enough
    origin: Literal["rows", "index", "folder"] = "rows"  # a data frame's index, or a Hive partition
    name: str = ""  # the header, unless that says nothing
    other_type: str | None = None  # the container's name for its type, if that is no integer, float or text

    @property
    def title(self) -> str:
        return self.header or f"column {self.number + 1}"

    @cached_property
    def cells(self) -> list[str]:
        return self.fetch()

    @cached_property
    def keys(self) -> list[int | str | None]:
        """The cells as labels."""
        numbers = map(whole_number, self.cells)
        return [
            number if number is not None else None if cell.lower() in MISSING else cell
            for cell, number in zip(self.cells, numbers, strict=True)
        ]

    @cached_property
    def values(self) -> set[int | str]:
        return {key for key in self.keys if key is not None}

    @cached_property
    def content(self) -> Content:
        """What most cells hold, so that a bad line changes nothing."""
        if self.declared:
            return self.declared
        given = [key for key in self.keys if key is not None]
        words = [key for key in given if isinstance(key, str)]
        numbers = [word for word in words if is_number(word)]
        if any(_WELL.fullmatch(word) for word in {*words} - {*numbers}):
            numbers = [word for word in numbers if not _WELL.fullmatch(word)]
        if not given:
            return "nothing"
        if 2 * (len(words) - len(numbers)) > len(given):
            return "dates" if all(map(_DATE.fullmatch, words)) else "text"
        return (
            "fractions" if 20 * sum(not word.lstrip("+-").isdecimal() for word in numbers) > len(given) else "integers"
        )

    @property
    def is_numeric(self) -> bool:
        return self.content in ("integers", "fractions")

    @cached_property
    def integers(self) -> list[int]:
        return [key for key in self.keys if isinstance(key, int)]

    @property
    def never_repeats(self) -> bool:
        return len(self.values) == len(self.keys) > 2

    @property
    def counts_rows(self) -> bool:
        numbers = self.integers
        return len(numbers) == len(self.keys) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))

    def _mostly(self, test: Callable[[str], object]) -> bool:
        """Whether it holds text, of which nearly all passes the test."""
        cells = [str(key)[:300] for key in self.keys[:100] if key is not None] if self.content == "text" else []
        return 10 * sum(bool(test(cell)) for cell in cells) > 8 * len(cells)

    @cached_property
    def holds_words(self) -> bool:
        return self._mostly(lambda cell: not any(map(str.isdigit, cell)))

    @cached_property
    def holds_quantities(self) -> bool:
        """Numbers with a unit, such as 12.5 km, 40% or $3."""
        return self._mostly(lambda cell: _QUANTITY.fullmatch(cell) or is_number(cell))

    @property
    def holds_units(self) -> bool:
        return self._mostly(_UNIT.fullmatch)

    @cached_property
    def holds_both_ends(self) -> bool:
        """Cytoscape names each edge `a (interaction) b`, and exports no other trace of its ends."""
        return names.plain(self.name) in ("name", "sharedname", "canonicalname") and self._mostly(_BOTH_ENDS.fullmatch)

    @property
    def holds_years(self) -> bool:
        numbers = self.integers
        return self.content == "integers" and len(numbers) > 3 and 1800 < min(numbers) <= max(numbers) < 2100

    @property
    def holds_times(self) -> bool:
        """Dates, or Unix times from 1995 to 2040, in seconds or finer."""
        if self.content != "integers" or not self.integers:
            return self.content == "dates"
        return any(
            8e8 * unit <= min(self.integers) <= max(self.integers) <= 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9)
        )


@dataclass
class Table:
    columns: list[Column]
    length: int | None = None  # if it is known, and the table is no mere part of a larger one
    ends: tuple[int, int] | None = None  # if the format itself says which they are
    is_text: bool = False
    may_transpose: bool = False  # whether its reader could take a column for each edge
    width: int = field(default=0)  # beyond that of `columns`, if an array is too wide to list

    def __post_init__(self) -> None:
        self.width = self.width or len(self.columns)
        given = [column for column in self.columns if column.header is not None]
        own = [column.header for column in given if column.header and column.origin == "rows"]
        made_up = names.are_default(own) or (names.are_default(own[1:]) and names.is_row_number(own[0]))
        headers = [column.header for column in given[:3]]
        levels = 2 if headers[:2] == ["", ""] and any(headers) else 1  # pandas leaves each level of an index unnamed
        for column in given:
            assert column.header is not None
            is_index = column.number < levels and len(given) > 2 and names.is_row_number(column.header)
            if is_index and column.origin == "rows":
                column.origin = "index"
            elif not (made_up and column.origin == "rows"):
                column.name = column.header

    @classmethod
    def of_rows(cls, headers: Sequence[str | None], rows: Sequence[Sequence[str]], **facts: Any) -> Table:
        def fetch(i: int) -> list[str]:
            return [row[i] if i < len(row) else "" for row in rows]

        return cls([Column(i, header, partial(fetch, i)) for i, header in enumerate(headers)], **facts)

    @classmethod
    def of_attributes(
        cls, edges: Sequence[tuple[Sequence[str], dict[str, str]]], declared: Sequence[str] = ()
    ) -> Table:
        """For formats in which an edge has two ends and any attributes."""
        keys = list(dict.fromkeys([*declared, *(key for _, found in edges for key in found)]))[:200]
        rows = [[*ends, *(found.get(key, "") for key in keys)] for ends, found in edges]
        return cls.of_rows(["source", "target", *keys], rows, ends=(0, 1))

    def add_constants(self, constants: dict[str, str]) -> dict[int, str]:
        """Add the columns that the names of folders stand for. Returns their values by their numbers."""
        known, added = {column.header for column in self.columns}, {}
        for name, value in constants.items():
            if name not in known and self.width <= len(self.columns):
                added[len(self.columns)] = value
                fetch = partial(lambda cell: [cell] * self.rows_seen, value)
                self.columns.append(Column(len(self.columns), name, fetch, origin="folder", name=name))
        return added

    @property
    def own(self) -> list[Column]:
        return [column for column in self.columns if column.origin == "rows"]

    @property
    def is_named(self) -> bool:
        return any(column.name for column in self.own)

    @property
    def rows_seen(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    @property
    def is_whole(self) -> bool:
        return self.length == self.rows_seen

    def find(self, flag: str, wanted: ColumnName, owner: str) -> Column:
        """The column that a flag names, by its header or by its number from 1."""
        if isinstance(wanted, str) and not (wanted.isdecimal() and not self.is_named):
            for fold in (str.strip, str.casefold, names.plain):
                matches = [column for column in self.columns if column.header and fold(column.header) == fold(wanted)]
                if len(matches) == 1:
                    return matches[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.columns):
            return self.columns[int(wanted) - 1]
        has_header = any(column.header for column in self.columns)
        known = (
            f"its columns are {listed(self.columns)}" if has_header else f"it has {self.width} columns and no header"
        )
        raise UsageError(f"{flag} {wanted}: {owner} has no such column; {known}")

    def find_end(self, flag: str, wanted: EndName, owner: str) -> list[Column]:
        """The column of an end, after that of its scope if two are named. A header may itself hold a comma."""
        parts = parts_of(wanted)
        headers = {column.header.strip().casefold() for column in self.columns if column.header}
        if len(parts) > 1 and str(wanted).strip().casefold() in headers:
            parts = [str(wanted)]
        if len(parts) not in (1, 2):
            raise UsageError(f"{flag} takes one column, or two: a scope, such as a family, and then an id")
        return [self.find(flag, part, owner) for part in parts]


def parts_of(wanted: EndName) -> list[ColumnName]:
    if isinstance(wanted, str):
        return [part.strip() for part in wanted.split(",")] if "," in wanted else [wanted]
    return list(wanted) if isinstance(wanted, Sequence) else [wanted]


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(excerpt(column.title, 40) for column in columns[:30]) + ", ..." * (len(columns) > 30)
