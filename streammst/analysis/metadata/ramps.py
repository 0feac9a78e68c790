"""The legend of a column of numbers or dates. The column as a whole decides how they are spelt."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from streammst.analysis.metadata.counting import Counted, Legend
from streammst.analysis.metadata.ranges import Ranges, Spread, date_ranges, number_ranges
from streammst.analysis.metadata.spellings import DAY_FIRST, MONTH_FIRST, WITH_COMMA, WITH_POINT, Spelling, values_in
from streammst.analysis.pictures import palette
from streammst.edges import Array, Texts
from streammst.errors import excerpt
from streammst.readers.meaning import names

_FEW = 10  # values, which get a key each
_SAMPLE = 4096
_NAMING_WORD = re.compile(
    r"ids?|(cg|wg|r|ml|cgml|wgml|rml)?st|cc|ct|c?ebg|hc\d+|mlst|(sub)?(lineage|cluster|clade)s?|sero(var|group)"
    r"|complex|outbreak|allele|taxid|taxon|barcode|accession|plate|ward|site|patient|partition|module|department"
)
_LOCUS = re.compile(r"[a-z]{3}[A-Z]|[A-Za-z]\w*?[A-Za-z_-]\d{5,}(\.\w+)?|[A-Za-z]+_?0\d{3}(\.\w+)?")  # aroC, lmo0001


def names_things(title: str) -> bool:
    """Whether a title says that its integers are names, and no amounts.

    >>> [names_things(title) for title in ("ST", "HC5 (cgMLST)", "cluster_id", "cluster size", "age")]
    [True, True, True, False, False]
    """
    if names.is_count(title) or names.is_date(title):
        return False
    bare = re.sub(r"(?<=.)\s*[(\[].*[)\]]$", "", title)
    words = [word for word in re.split(r"[\W_]+", bare.lower()) if word and not word.isdecimal()]
    is_named = any(_NAMING_WORD.fullmatch(word) for word in (names.plain(title), *words[-1:]))
    return is_named or bool(_LOCUS.fullmatch(title)) or names.is_code(bare) or names.is_tag(bare)


class _Survey:
    """What one spelling makes of a column, as far as that has been read."""

    def __init__(self, spelling: Spelling) -> None:
        self.spelling = spelling
        self.vertices = 0
        self.low = np.inf
        self.high = -np.inf
        self.are_whole = True
        self.few: dict[float, str] = {}  # the first cell of each value, until there are too many
        self.latest = np.empty(0)

    def add(self, cells: Texts, counts: Array) -> bool:
        """Return whether these cells are spelt so too."""
        values = values_in(cells, self.spelling)
        if values is None:
            return False
        self.latest = values
        places = np.flatnonzero(~np.isnan(values))
        values = values[places]
        self.vertices += int(counts[places].sum())
        self.low = values.min(initial=self.low)
        self.high = values.max(initial=self.high)
        self.are_whole &= bool((values == np.floor(values)).all())
        if len(self.few) <= _FEW:
            for first in np.unique(values, return_index=True)[1][: _FEW + 1]:
                self.few.setdefault(float(values[first]), cells.at(places[first]).decode())
        return True

    def values(self, cells: Texts) -> Array:
        values = values_in(cells, self.spelling)
        assert values is not None
        return values

    def spread(self, counted: Counted) -> Spread:
        """Sample the vertices at even steps."""
        count = min(_SAMPLE, self.vertices)
        wanted = (2 * np.arange(count) + 1) * self.vertices // (2 * count)
        sample = []
        for cells, counts in counted():
            values = self.values(cells)
            ends = np.cumsum(np.where(np.isnan(values), 0, counts))
            here = wanted.searchsorted(ends[-1])
            sample.append(values[ends.searchsorted(wanted[:here], "right")])
            wanted = wanted[here:] - ends[-1]
        return Spread(np.sort(np.concatenate(sample)), float(self.low), float(self.high))


def _surveyed(counted: Counted, usual: Spelling, other: Spelling) -> tuple[_Survey | None, str]:
    """Return the first of two spellings that fits all cells, and a cell on which they disagree if both fit."""
    surveys = [_Survey(usual), _Survey(other)]
    disputed = ""
    for cells, counts in counted():
        surveys = [survey for survey in surveys if survey.add(cells, counts)]
        if not surveys:
            return None, ""
        if len(surveys) == 2 and not disputed:
            places = np.flatnonzero(np.abs(surveys[0].latest - surveys[1].latest) > 0)
            disputed = cells.at(places[0]).decode() if len(places) else ""
    return surveys[0] if surveys[0].vertices else None, disputed if len(surveys) == 2 else ""


def ramp_of(counted: Counted, title: str, warn: Callable[[str], None]) -> Legend | None:
    """Return None if the values are neither numbers nor dates, or if it is unclear which they are."""
    for are_dates in (True, False) if names.is_date(title) else (False, True):
        survey, disputed = _surveyed(counted, *((DAY_FIRST, MONTH_FIRST) if are_dates else (WITH_POINT, WITH_COMMA)))
        if survey is None:
            continue
        if disputed and (are_dates or "," in disputed):  # A point is taken to be a decimal one.
            doubt = "have the day or the month first" if are_dates else "mark decimals or thousands"
            advice = "write dates as 2019-03-01" if are_dates else "write numbers as 1234.5"
            warn(f"in {excerpt(title)}, {excerpt(disputed)} could {doubt}, so its values are categories; {advice}")
            return None
        if not are_dates and survey.are_whole and names_things(title):
            return None
        return _legend(survey, counted, are_dates)
    return None


def _legend(survey: _Survey, counted: Counted, are_dates: bool) -> Legend:
    if len(survey.few) <= _FEW:
        values = sorted(survey.few)
        spelt = [survey.few[value] for value in values]
        # pandas writes the year 2001 as 2001.0 if its column has gaps.
        ranges = Ranges(
            values[1:], [re.sub(r"^(-?\d+)\.0$", r"\1", cell) for cell in spelt] if survey.are_whole else spelt
        )
    else:
        spread = survey.spread(counted)
        ranges = date_ranges(spread) if are_dates else number_ranges(spread, survey.are_whole)

    def keys_of(cells: Texts) -> Array:
        values = survey.values(cells)
        return np.where(np.isnan(values), len(ranges.names), np.searchsorted(ranges.borders, values, "right"))

    return Legend(ranges.names, palette.ramp(len(ranges.names)), keys_of, is_ramp=True)
