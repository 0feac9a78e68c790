"""Which columns of a table of points are coordinates, or loci. Each of the others is left out for a reason."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from streammst.errors import excerpt
from streammst.metrics import CellType
from streammst.readers.meaning import names
from streammst.readers.meaning.reading import Alternative, Unclear, flag
from streammst.readers.meaning.table import MISSING, Column, Table, listed
from streammst.readers.text._words import allele_in

LeftOut: TypeAlias = dict[Column, str]  # with the reason for each

WORD_CODES = 3 << 62  # those of _calls.pxd from here on stand for words that are no numbers or hashes
_NAME = re.compile(
    r"(sample|isolate|strain|genome|item|point|node|vertex|row|unique|record)?(id|name|index)s?"
    r"|samples?|isolate|strain|file|word|nodes?|vertex|vertices"
)
_CLASS = re.compile(r"(label|class|target|cluster|group|category|fold|split|batch)(no|number|code|label)?")
_TYPING = re.compile(r"(cg|wg|r|ml|cgml|wgml|rml)?st|cc|ct|c?ebg|lincode")
_DESCRIBING_WORD = re.compile(
    r"id|no|number|code|barcode|accession|name|year|yr|month|week|day|date|time|timestamp|age|sex|host|source|country"
    r"|region|city|site|zip|postcode|latitude|longitude|population|species|genus|scheme|sero(type|var|group)|type|clade"
    r"|complex|(sub)?lineage|cluster|group|outbreak|batch|run|plate|patient|coverage|depth|contigs|length|size|quality"
    r"|score|status|percent|perc|pct|missing|called|targets|loci|count|total|notes?|comments?|remarks?"
)
_GENE = re.compile(r"[A-Za-z]{1,3}[A-Z]{0,2}|.*\d.*|.*_[a-z]{3}[A-Z]?")
_LEVEL = re.compile(r"(?i)HC_?(0|[1-9]\d*)(\s*\(.*\))?")
_CALL_IN_LOCUS = re.compile(r"([^\s(?]+)\([^()]*\)")
_VECTOR = re.compile(r"(?i)[\[({]+\s*[-+]?(\.?\d|nan|inf|true|false)[^\"']*[\])}]")
_OPEN_VECTOR = re.compile(r"\[\s*[-+]?[\d.]+(e[-+]?\d+)?,?")
_VECTOR_NAME = re.compile(r".*(embedding|vector|feature)s?|emb|vec")
_FURTHER_AXIS = re.compile(r"[a-z]|depth|height|elev(ation)?|alt(itude)?|time")
_MOST_BESIDE = 3  # columns that stand out beside axes; more make a table of mixed measurements
_FEW = 20  # cells of a column that say enough about its spelling


def is_name(header: str) -> bool:
    """Whether a column says that it names the rows."""
    return bool(_NAME.fullmatch(names.plain(header)))


def is_tag(header: str) -> bool:
    """Whether a column says which row this is, as `Cell Id` does."""
    return names.is_tag(header) or bool(re.search(r"(?i)[_ .](id|key)$", header))


def describes_item(header: str) -> bool:
    """Whether a name says that its column tells of an item as a whole, as `ST` and `collection_year` do."""
    if re.search(r"\d", header):
        return header.strip().lower() in ("n50", "q30")
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", header)]
    is_marked = header.startswith(("#", "%"))
    key = names.plain(header)
    return bool(is_marked or _TYPING.fullmatch(key) or is_name(header) or any(map(_DESCRIBING_WORD.fullmatch, words)))


def may_name_locus(header: str) -> bool:
    return bool(_GENE.fullmatch(header)) and not describes_item(header)


def holds_truths(column: Column) -> bool:
    """Whether most cells are true or false. A total below them is a number."""
    if column.content != "text":
        return False
    cells = [cell.lower() for cell in column.cells if cell.lower() not in MISSING]
    return 2 * sum(cell in ("true", "false") for cell in cells) > len(cells)


def holds_vectors(column: Column) -> bool:
    """Whether each cell is a whole point: a list, or text like `[0.2, 0.5]`."""
    if column.declared:
        return column.declared == "lists"
    cells = [*filter(None, column.cells[:_FEW])]
    return 2 * len([*filter(_VECTOR.fullmatch, cells)]) > len(cells)


def check_lists_are_whole(table: Table) -> None:
    """A list without quotes is cut at its commas, and would lose its first and last numbers."""
    for column in table.own[:_FEW]:
        if not column.declared and column.cells and all(map(_OPEN_VECTOR.fullmatch, column.cells[:_FEW])):
            raise Unclear(
                f"{column.title} opens a list that the delimiter cuts up; put the lists in quotes",
                [Alternative("each line is one list", "--delimiter tab")],
            )


def with_columns(description: str, numbers: list[int]) -> Alternative:
    """The flag that chooses these columns, as stretches like 2-40."""
    starts = [number + 1 for i, number in enumerate(numbers) if not i or numbers[i - 1] != number - 1]
    stops = [number + 1 for number, following in pairwise([*numbers, -1]) if following != number + 1]
    stretches = [str(start) if start == stop else f"{start}-{stop}" for start, stop in zip(starts, stops, strict=True)]
    return Alternative(description, f"--columns {','.join(stretches)}")


def _ask_about(table: Table, doubtful: list[Column], kept: list[Column], what: str) -> Unclear:
    return Unclear(
        f"{listed(doubtful)} could be among the {what}, or only describe the rows",
        [
            with_columns("leave that out", numbers_of_columns(table, [c for c in kept if c not in doubtful])),
            with_columns(f"count that among the {what}", numbers_of_columns(table, kept)),
        ],
    )


def numbers_of_columns(table: Table, columns: list[Column]) -> list[int]:
    """With those beyond the ones that are listed."""
    return [column.number for column in columns] + list(range(len(table.columns), table.width))


def _stem(name: str) -> str:
    """What the names of a series share: `lmo#` for lmo0001."""
    return re.sub(r"\d+", "#", name)


def find_vector(free: list[Column]) -> Column | None:
    """The column that holds a whole point in each cell, if there is one."""
    vectors = [column for column in free if holds_vectors(column)]
    named = [column for column in vectors if _VECTOR_NAME.fullmatch(names.plain(column.name))]
    if len(named) == 1:
        return named[0]
    choices = [Alternative(f"the points are in {column.title}", flag("columns", column)) for column in vectors[:8]]
    if len(vectors) > 1:
        raise Unclear(f"each of {listed(vectors)} could hold the points; name one with --columns", choices)
    if vectors and not vectors[0].declared and len(rivals := [c for c in free if c.content == "fractions"]) > 1:
        choices.append(with_columns("the points are in the columns of numbers", [c.number for c in rivals]))
        raise Unclear(f"the points could be in {vectors[0].title}, or in {listed(rivals)}", choices)
    return vectors[0] if vectors else None


def not_coordinates(table: Table, free: list[Column], cell_type: CellType) -> LeftOut:
    left_out: LeftOut = {}
    for column in free:
        if _CLASS.fullmatch(names.plain(column.name)) or is_tag(column.name):
            left_out[column] = "an id or a class, by its name"
        elif cell_type is not CellType.NUMBERS or not table.rows_seen or column.is_numeric or holds_truths(column):
            continue
        elif column.content != "nothing":
            left_out[column] = "not numbers"
        elif column.name or table.is_whole:
            left_out[column] = "empty"
    kept = [column for column in free if column not in left_out]
    if cell_type is CellType.NUMBERS and (doubtful := _beside_axes(kept)):
        raise _ask_about(table, doubtful, kept, "coordinates")
    return left_out


def _beside_axes(kept: list[Column]) -> list[Column]:
    """The columns that stand out from the coordinates: years, and a few others beside x and y or beside a series."""
    named = [column for column in kept if column.name]
    stems = Counter(_stem(column.name) for column in named)
    axes = {c for c in named if names.is_coordinate(c.name) or ("#" in _stem(c.name) and stems[_stem(c.name)] > 1)}
    others = [
        column for column in named if column not in axes and not _FURTHER_AXIS.fullmatch(names.plain(column.name))
    ]
    if len(axes) > 1 and len(others) <= min(len(axes), _MOST_BESIDE):
        return others
    years = [column for column in others if _holds_years(column)]
    return years if len(kept) - len(years) > 1 else []


def _holds_years(column: Column) -> bool:
    if column.content != "integers" or not column.integers:
        return False
    return names.is_date(column.name) or 1900 <= min(column.integers) <= max(column.integers) <= 2050


class _Cells(NamedTuple):
    """How many of a column's distinct first cells are numbers or hashes, and how many are other words."""

    calls: int
    words: int


def _count_cells(column: Column) -> _Cells:
    if column.declared:
        return _Cells(1, 0) if column.declared == "integers" else _Cells(0, 1)
    cells = set(column.cells) - {"", "0"}
    if all(map(str.isdecimal, cells)):
        return _Cells(len(cells), 0)
    codes = [allele_in(cell.encode(errors="replace")) for cell in cells]
    words = sum(code >= WORD_CODES for code in codes)
    return _Cells(sum(map(bool, codes)) - words, words)


def are_words(columns: list[Column]) -> bool:
    """Whether the alleles of these loci are words, such as `A*02:01`, and not numbers or hashes."""
    counts = [_count_cells(column) for column in columns[:: 1 + len(columns) // 200]]
    return sum(count.words > 0 == count.calls for count in counts) > sum(count.calls > 0 for count in counts)


def not_loci(table: Table, free: list[Column]) -> LeftOut:
    """Names and cells are both evidence. A column of numbers with a name unlike those of the loci is doubt."""
    if wrapped := [column for column in free if _names_its_locus(column)]:
        return dict.fromkeys((c for c in free if c not in wrapped), "not spelt as the calls are")
    left_out = {column: "about the whole sample, by its name" for column in free if describes_item(column.name)}
    left_out |= dict.fromkeys(_levels(free), "levels of clustering")
    kept = [column for column in free if column not in left_out]
    if are_words([column for column in kept if may_name_locus(column.name)] or kept):
        return left_out
    counts = {column: _count_cells(column) for column in kept}
    series = {_stem(column.name) for column, count in counts.items() if count.calls and column.name}
    for column, (calls, words) in counts.items():
        is_named_as_locus = may_name_locus(column.name) and (calls or _stem(column.name) in series)
        if words > calls and not is_named_as_locus:
            left_out[column] = "not calls"
    kept = [column for column in kept if column not in left_out]
    if doubtful := [column for column in _unlike_the_rest(kept) if counts[column].calls]:
        raise _ask_about(table, doubtful, kept, "loci")
    return left_out


def _names_its_locus(column: Column) -> bool:
    """Whether the cells are like `adk(12)`, as mlst writes them."""
    if column.declared or not all(map(_CALL_IN_LOCUS.fullmatch, column.cells[:2])):
        return False
    loci = Counter(found[1] for cell in column.cells if (found := _CALL_IN_LOCUS.fullmatch(cell)))
    if len(loci) > 1 and not column.name:
        first, second = map(excerpt, list(loci)[:2])
        raise Unclear(f"{column.title} has calls of both {first} and {second}; keep the samples of one scheme")
    return len(loci) == 1


def _levels(free: list[Column]) -> list[Column]:
    """HierCC's HC0, HC2, HC5 and so on. Loci may be named so too, but are then most of the table."""
    levels = [column for column in free if _LEVEL.fullmatch(column.name)]
    numbers = sorted(int(re.findall(r"\d+", column.name)[0][:9]) for column in levels)
    if len(levels) < 4 or numbers[-1] - numbers[0] >= len(levels):
        return levels
    # Their numbers are consecutive. Samples that share a cluster at one level share one at the next.
    pairs = pairwise(column.cells for column in levels)
    return levels if all(len(set(zip(a, b, strict=True))) == len(set(a)) for a, b in pairs) else []


def _unlike_the_rest(kept: list[Column]) -> list[Column]:
    """The columns before the first or after the last that is named as a locus, if most are named so."""
    stems = Counter(_stem(column.name) for column in kept)
    is_one_series = sum(count for stem, count in stems.items() if count > 2 and "#" in stem) >= max(len(kept) - 2, 5)
    places = [i for i, column in enumerate(kept) if may_name_locus(column.name)]
    if is_one_series:  # beside which even a name as short as a gene's stands out, unless it ends as in gyrB
        places = [i for i in places if re.search(r"\d|[a-z][A-Z]$", kept[i].name)]
    return kept[: places[0]] + kept[places[-1] + 1 :] if 3 * len(places) >= 2 * len(kept) > 0 else []
