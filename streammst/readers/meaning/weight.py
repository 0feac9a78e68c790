"""Finds the column of the weights, among those that the ends have left."""

from streammst.readers.meaning import names
from streammst.readers.meaning.reading import Obvious, Reading, Unclear, with_weight
from streammst.readers.meaning.table import Column, Table, listed


def find_weight(table: Table, free: list[Column], reading: Reading) -> tuple[Column | None, str]:
    """Returns the column and the reason. Warnings go to `reading`."""
    own = [column for column in free if column.origin == "rows"]
    for rank, pattern in enumerate(names.WEIGHTS):
        named = [column for column in free if column.name and pattern.fullmatch(names.plain(column.name))]
        if named := [column for column in named if rank == 0 or column.is_numeric or not table.rows_seen]:
            return _only_one(named), Obvious("by its name")
    if not own:
        return None, Obvious("there is no other column")
    if not table.is_named:
        return _by_place(table, own, reading)
    numbers = [column for column in own if column.is_numeric or not (table.rows_seen or column.declared)]
    paired = {i for pair in names.named_pairs([column.name for column in table.columns]) for i in pair[:2]}
    numbers = [column for column in numbers if not _is_id(column, reading) and column.number not in paired]
    if not numbers:
        reading.warnings.append(f"no column of {listed(own)} holds a measure, so each edge weighs 1")
        return None, "no other column holds a measure"
    measures = [column for column in numbers if not _is_no_measure(column)]
    if not measures:
        raise _question(numbers)
    return _only_one(measures), "the only other column that holds a measure"


def _question(candidates: list[Column]) -> Unclear:
    choices = [*map(with_weight, candidates[:20]), with_weight(None)]
    return Unclear(
        f"can't tell the weight; the candidates are {listed(candidates)}",
        choices,
    )


def _only_one(candidates: list[Column]) -> Column:
    if len(candidates) > 1:
        raise _question(candidates)
    return candidates[0]


def _is_id(column: Column, reading: Reading) -> bool:
    if column.content != "integers":
        return False
    if names.is_tag(column.name):
        return column.never_repeats or names.plain(column.name) == "key"
    return column.number < min(reading.source, reading.target) and column.counts_rows


def _is_no_measure(column: Column) -> bool:
    return names.is_time(column.name) or names.is_tag(column.name) or names.is_coordinate(column.name)


def _by_place(table: Table, own: list[Column], reading: Reading) -> tuple[Column | None, str]:
    first = table.own[0].number
    if {reading.source, reading.target} == {first, first + 1}:
        third = own[0]
        if len(own) == 1 or third.is_numeric or not (numbers := [column for column in own if column.is_numeric]):
            others = [column for column in own[1:] if column.is_numeric and not column.holds_times]
            if others and third.holds_times:
                raise _question([third, *others])
            if others:
                reading.warnings.append(f"took {third.title} as the weight, and not {listed(others)}; see --weight")
            elif table.is_text and table.rows_seen > 2 and third.holds_times:
                reading.warnings.append(f"the weights in {third.title} look like times; --weight none leaves them out")
            return third, Obvious("the column after the ends")
    else:
        numbers = [column for column in own if column.is_numeric and not _is_id(column, reading)]
        after = [column for column in numbers if column.number > first]
        numbers = after if after and numbers[0].never_repeats and numbers[0].content == "integers" else numbers
    if not numbers:
        return None, "no other column holds a measure"
    return _only_one([c for c in numbers if not c.holds_times] or numbers), "the only other column that holds a measure"
