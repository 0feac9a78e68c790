"""Labels, weights, and the columns that have nothing to do with the graph."""

import datetime
import re
import uuid
from collections.abc import Callable
from random import Random

from . import vocabulary
from .case import Case, Cell, Column, Label


def _word(words: list[str], number: int) -> str:
    """Take the words in turn, and number them once they run out."""
    lap, place = divmod(number, len(words))
    return f"{words[place]}{lap or ''}"


# Each style makes the label of the nth vertex, and gives distinct labels to distinct vertices.
LABEL_STYLES: dict[str, Callable[[Random, int], Label]] = {
    "from 0": lambda _, n: n,
    "from 1": lambda _, n: n + 1,
    "from 101": lambda _, n: n + 101,
    "sparse": lambda random, n: 37 * n + random.randrange(37),
    "like years": lambda _, n: 1985 + n,
    "ten digits": lambda random, n: 1_600_000_000 + 9973 * n + random.randrange(9973),
    "eighteen digits": lambda random, n: 10**17 + 10**11 * n + random.randrange(10**11),
    "zero-padded": lambda _, n: f"{7 * n + 1:06}",
    "prefixed": lambda _, n: f"S{n + 1}",
    "accessions": lambda random, n: f"GCF_{1000 * n + random.randrange(1000):09}.{random.randint(1, 3)}",
    "wells": lambda _, n: f"{n // 6 + 1}{'EDABCF'[n % 6]}{n % 5 + 1}",
    "places": lambda _, n: _word(vocabulary.PLACES, n),
    "accents": lambda _, n: _word(vocabulary.ACCENTED_PLACES, n),
    "other scripts": lambda _, n: _word(vocabulary.OTHER_SCRIPTS, n),
    "countries": lambda _, n: _word(vocabulary.COUNTRY_CODES, n),
    "spaces": lambda random, n: f"{_word(vocabulary.PLACES, n)} {random.choice(['North', 'Main St', 'Gate 2'])}",
    "punctuation": lambda random, n: (
        _word(vocabulary.PLACES, n) + random.choice([", TX", ' "Old"', "'s", "; B", " #2"])
    ),
    "uuids": lambda random, _: str(uuid.UUID(int=random.getrandbits(128))),
    "addresses": lambda _, n: f"10.{n // 62500}.{n // 250 % 250}.{n % 250 + 1}",
    "links": lambda _, n: f"https://example.org/wiki/{_word(vocabulary.PLACES, n)}?v=1",
    "mail": lambda _, n: f"user{n}@example.org",
    "numbers and words": lambda _, n: f"{n}b" if n % 7 == 3 else str(n),
}
NUMBERED = ["from 0", "from 1", "from 101", "sparse", "like years", "ten digits", "eighteen digits"]
WORDS = ["prefixed", "accessions", "places", "uuids", "mail"]

WEIGHT_STYLES: dict[str, Callable[[Random], float]] = {
    "small integers": lambda random: random.randint(1, 9),
    "integers": lambda random: random.randint(0, 900),
    "large integers": lambda random: random.randint(1000, 3_000_000),
    "round": lambda random: 30 * random.randint(1, 20),
    "one decimal": lambda random: round(random.uniform(0.1, 99), 1),
    "money": lambda random: round(random.uniform(1, 9000), 2),
    "three decimals": lambda random: round(random.uniform(0, 40), 3),
    "fractions": lambda random: round(random.random(), 6),
    "signed": lambda random: round(random.uniform(-1, 1), 4),
    "tiny": lambda random: float(f"{random.randint(1, 999)}e-{random.randint(4, 11)}"),
    "whole floats": lambda random: float(random.randint(1, 200)),
}

_CASINGS: dict[str, Callable[[str], str]] = {
    "as it is": str,
    "upper": str.upper,
    "title": lambda name: name.replace("_", " ").title(),
    "camel": lambda name: re.sub(r"_(.)", lambda match: match[1].upper(), name),
    "dots": lambda name: name.replace("_", "."),
}
_REMARKS = ["ok", "checked twice", "see map, sheet 4", 'the "old" route', "closed; reopens soon", "5 m wide", "n/a"]


def make_labels(case: Case, count: int, styles: list[str] | None = None) -> list[Label]:
    style = LABEL_STYLES[case.pick("labels", styles or list(LABEL_STYLES))]
    return [style(case.random, number) for number in range(count)]


def make_weights(case: Case, count: int, styles: list[str] | None = None) -> list[float]:
    style = WEIGHT_STYLES[case.pick("weights", styles or list(WEIGHT_STYLES))]
    return [style(case.random) for _ in range(count)]


def recase(case: Case, columns: list[Column]) -> None:
    """Give all names one manner, such as FROM_BUS, From Bus or fromBus."""
    casing = _CASINGS[case.pick("casing", dict.fromkeys(_CASINGS, 1) | {"as it is": 7})]
    for column in columns:
        column.name = casing(column.name)


def _drawn(case: Case, name: str, values: list[Cell] | range, count: int) -> Column:
    return Column(name, case.random.choices(values, k=count))


def code(case: Case, count: int) -> list[Column]:
    values = case.random.choice([[0, 1, 2, 3], [1, 2], [100, 200, 400, 700], [36061, 36047, 6037], range(1, 13)])
    return [_drawn(case, case.pick("code", vocabulary.CODES), values, count)]


def year(case: Case, count: int) -> list[Column]:
    return [_drawn(case, case.pick("year", vocabulary.YEARS), range(1988, 2025), count)]


def row_id(case: Case, count: int) -> list[Column]:
    first = case.random.choice([0, 1, 1, 5001])
    numbers = range(first, first + count)
    cells = [f"e{number}" for number in numbers] if case.random.random() < 0.25 else list(numbers)
    return [Column(case.pick("row id", vocabulary.ROW_IDS), cells)]


def time(case: Case, count: int) -> list[Column]:
    name = case.pick("time", vocabulary.TIMES)
    seconds = [case.random.randrange(1_400_000_000, 1_700_000_000) for _ in range(count)]
    if name == "timestamp":
        return [Column(name, seconds)]
    form = case.random.choice(["%Y-%m-%d", "%d/%m/%Y", "%Y-%m-%d %H:%M:%S", "%d.%m.%Y"])
    return [Column(name, [datetime.datetime.fromtimestamp(second, datetime.UTC).strftime(form) for second in seconds])]


def note(case: Case, count: int) -> list[Column]:
    remarks = _REMARKS + [None] * case.random.choice([0, 5, 50])
    if case.happens("line breaks in cells", 0.15):
        remarks.append("first visit\nsecond visit, 12")
    column = _drawn(case, case.pick("note", vocabulary.NOTES), remarks, count)
    if length := case.size("bytes of a cell", range(1), {1 << 17: 0.01, 1 << 20: 0.002}):
        column.cells[case.random.randrange(4)] = "long text " * (length // 10 - 20)
    elif 18 < count < 30 and case.happens("16 MiB in the first rows", 0.003):
        column.cells = ["long text " * 90_000] * count
    return [column]


def category(case: Case, count: int) -> list[Column]:
    values = case.random.choice([["pp", "pd"], ["primary", "minor", "track", None], ["A", "B", "C"], ["known"]])
    return [_drawn(case, case.pick("category", vocabulary.CATEGORIES), values, count)]


def flag(case: Case, count: int) -> list[Column]:
    values = case.random.choice([[True, False], [0, 1], ["yes", "no"]])
    return [_drawn(case, case.pick("flag", vocabulary.FLAGS), values, count)]


def coordinates(case: Case, count: int) -> list[Column]:
    names = case.random.choice(vocabulary.COORDINATES)
    return [Column(name, [round(case.random.uniform(40, 42), 5) for _ in range(count)]) for name in names]


def rival_pair(case: Case, count: int) -> list[Column]:
    firms = case.random.choice([["Northgrid", "Eastline", "Civic", "Delta"], vocabulary.PLACES, range(1, 9)])
    return [_drawn(case, name, firms, count) for name in case.random.choice(vocabulary.RIVAL_PAIRS)]


def lesser_measure(case: Case, count: int) -> list[Column]:
    style = WEIGHT_STYLES[case.random.choice(["small integers", "round", "one decimal"])]
    return [Column(case.pick("measure", vocabulary.LESSER_MEASURES), [style(case.random) for _ in range(count)])]


def holds_numbers(column: Column) -> bool:
    return any(type(cell) in (int, float) for cell in column.cells)
