"""Reads cells as numbers or as dates, without a loop over the cells.

A cell's *shape* is its text with a 0 for each digit. A column of numbers or dates has few shapes. A pattern is matched
against each shape once, and says where the digits of every cell of that shape lie.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from streammst.edges import Array, Texts
from streammst.readers.meaning.table import MISSING
from streammst.spill.grouping import SEEDS

# Takes a shape and the letters of its cells, a row for each. Returns their values, or None unless all have one.
Spelling: TypeAlias = Callable[[str, Array], Array | None]

DAY = 86_400  # seconds
_LONGEST = 40  # bytes of a number or a date
_MOST_SHAPES = 1000  # in a block
_MOST_DIGITS = 15  # of an integer. A float could not tell longer ones apart, and they are codes anyway.
_NO_VALUE = MISSING | {
    *("unknown", "unk", "missing", "nd", "n.d.", "n.a.", "n/d", ".", "--", "–", "—", "#div/0!", "#value!"),
    *("not applicable", "not available", "not collected", "not provided", "not known", "not determined"),
}
_FIXED_SPACE = "\xc2\xa0|\xe2\x80\xaf"  # the bytes of the spaces that allow no line break
_ZEROED = np.frombuffer(bytes.maketrans(b"123456789", b"0" * 9), np.uint8)

_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {name[:end]: i + 1 for i, name in enumerate(_MONTHS.split()) for end in (3, None)} | {"sept": 9}
_TIME = (
    r"(?:(?:t|,? )(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,]0+)?)?(?: ?(?P<half>[ap])m)?"
    r"(?: ?(?:z|utc|gmt|[-+]00(?::?00)?))?)?"
)
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>0000|00)"
_IN_ANY_COUNTRY = (
    r"(?P<year>0000)(?:-(?P<month>00)(?:-xx)?|-xx(?:-xx)?)?",  # Nextstrain writes XX for what is not known.
    r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)" + _TIME,
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<day>00?)\.(?P<month>00?)\.(?P<year>0000)" + _TIME,
    r"(?P<month>00?)/(?P<year>0000)",
    rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?{_NAME},?[-/ ]?{_YEAR}{_TIME}",
    rf"{_NAME} (?P<day>00?)(?:st|nd|rd|th)?,? (?P<year>0000){_TIME}",
    rf"{_NAME},?[-/ ](?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}(?:[-/ ](?P<day>00?))?",
)
_BY_COUNTRY = r"(?P<%s>00?)(?:/|-(?=0+-0000))(?P<%s>00?)[-/]" + _YEAR + _TIME
_YEARS = range(1000, 3000)
_PIVOT = 69  # A year of two digits is in the 1900s from here on, as in POSIX.


def shapes_in(cells: Texts) -> Iterator[tuple[str, Array, Array]] | None:
    """Return each shape with the places and letters of its cells, unless there are too many or one is too long.

    The shapes of words such as NA are left out.
    """
    if cells.lengths().max(initial=0) > _LONGEST:
        return None
    shapes = Texts(_ZEROED[cells.bytes], cells.offsets - cells.offsets[0])
    hashes = shapes.hashes(SEEDS[0])
    order = hashes.argsort()
    borders = np.flatnonzero(np.diff(hashes[order])) + 1
    if len(borders) > _MOST_SHAPES:
        return None

    def groups() -> Iterator[tuple[str, Array, Array]]:
        for places in filter(len, np.split(order, borders)):
            shape = shapes.at(places[0])
            if shape.decode(errors="replace").lower() not in _NO_VALUE:
                yield shape.lower().decode("latin-1"), places, cells.take(places).data.reshape(len(places), -1)

    return groups()


def values_in(cells: Texts, spelling: Spelling) -> Array | None:
    """Return the value of each cell, which is NaN if it says that it has none. Returns None if one is spelt otherwise.

    >>> values_in(Texts.of([b"1.234,5", b"NA", b"-2"]), WITH_COMMA).tolist()
    [1234.5, nan, -2.0]
    """
    if (shapes := shapes_in(cells)) is None:
        return None
    values = np.full(len(cells), np.nan)
    for shape, places, letters in shapes:
        if (own := spelling(shape, letters)) is None:
            return None
        values[places] = own
    return values


def _numbers(decimal: str, grouping: str, shape: str, letters: Array) -> Array | None:
    whole = rf"0{{1,3}}(?:(?:[{grouping}' ]|{_FIXED_SPACE})000)+|0*"
    found = re.fullmatch(rf"[-+]?(?P<whole>{whole})(?P<rest>(?:[{decimal}]0+)?(?:e[-+]?0{{1,3}})?)", shape)
    if not found or not (found["whole"] or found["rest"].startswith(decimal)):
        return None
    if len(found["whole"]) > 1 and (letters[:, found.start("whole")] == ord("0")).any():
        return None  # 007 is a code.
    if not found["rest"] and shape.count("0") > _MOST_DIGITS:
        return None
    plain = np.ascontiguousarray(letters[:, [i for i, letter in enumerate(shape) if letter in f"0+-e{decimal}"]])
    plain[plain == ord(decimal)] = ord(".")
    with np.errstate(over="ignore"):
        values: Array = plain.view(f"S{plain.shape[1]}").ravel().astype(np.float64)
    return values if np.abs(values).max() < 1e300 else None


def _dates(patterns: list[re.Pattern[str]], shape: str, letters: Array) -> Array | None:
    """Return seconds since 1970, by the cell's own clock. A year or a month counts as its start.

    A fraction of a second is added that grows with the cell's precision, so that 2019 and 2019-01-01 differ.
    """
    found = next((found for pattern in patterns if (found := pattern.fullmatch(shape))), None)
    if not found:
        return None
    given = {name: text for name, text in found.groupdict().items() if text}

    def field(name: str, default: int) -> Array:
        if name not in given:
            return np.full(len(letters), default)
        digits = letters[:, found.start(name) : found.end(name)].astype(np.int64) - ord("0")
        number: Array = digits @ 10 ** np.arange(digits.shape[1])[::-1]
        return number

    year = field("year", 0)
    if len(given["year"]) == 2:
        year += np.where(year < _PIVOT, 2000, 1900)
    month = field("month", _MONTH_OF.get(given.get("name", "jan"), 0))
    hour = field("hour", 0) % 12 + 12 * (given["half"] == "p") if "half" in given else field("hour", 0)
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (field("day", 1) - 1).astype("m8[D]")
    is_sound = (year >= _YEARS.start) & (year < _YEARS.stop) & (month >= 1) & (month <= 12)
    is_sound &= (days.astype("M8[M]") == months) & (hour <= 24) & (field("minute", 0) < 60) & (field("second", 0) <= 60)
    precision = len(given.keys() & {"month", "name", "day"})
    seconds: Array = days.astype(np.int64) * DAY + 3600 * hour + 60 * field("minute", 0) + field("second", 0)
    return seconds + precision / 4 if is_sound.all() else None


def _date_patterns(first: str, second: str) -> list[re.Pattern[str]]:
    return [*map(re.compile, [*_IN_ANY_COUNTRY, _BY_COUNTRY % (first, second)])]


WITH_POINT: Spelling = partial(_numbers, ".", ",")
WITH_COMMA: Spelling = partial(_numbers, ",", ".")
DAY_FIRST: Spelling = partial(_dates, _date_patterns("day", "month"))
MONTH_FIRST: Spelling = partial(_dates, _date_patterns("month", "day"))
