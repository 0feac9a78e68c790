"""What column names say. They are one piece of evidence, and the values are the other."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

_SOURCES = ("source", "src", "from", "origin", "orig", "start", "init")
_TARGETS = ("target", "tgt", "trg", "dst", "dest", "destination", "to", "end", "sink", "term")
_ROLES = (
    "u/v i/j row/col row/column head/tail parent/child query/subject query/target query/hit query/ref "
    "query/reference query/match subject/object sender/receiver sender/recipient caller/callee follower/followee "
    "citing/cited bait/prey"
)
_TWINS = "1/2 0/1 a/b l/r left/right first/second x/y q/s q/t f/t o/d"
_SIDES = {(source, target) for source in _SOURCES for target in _TARGETS}
_MARKS = _SIDES | {tuple(pair.split("/")) for pair in f"{_ROLES} {_TWINS}".split()}
_MARK_WORDS = {mark for pair in _MARKS for mark in pair}
_FILLER = re.compile(r"(node|vertex)?(id|name|label|index|idx)?")

# The first pattern that any column matches settles the weight.
WEIGHTS = (
    re.compile(r"(edge)?weights?"),
    re.compile(r"w|wt|cost|dist|distance|length|len|score|value|count|similarity|capacity|bitscore|evalue|pident"),
    re.compile(
        r".*(weight|score|dist|distance|similarity|cost|probability|length)|km|kilomet(er|re)s|met(er|re)s|miles"
        r"|seconds|minutes|hours|duration|price|amount|freq|frequency|rating|snps|ani|kinship|pihat|corr|correlation"
    ),
)
_TIME = re.compile(r".*(time|timestamp|date)|ts|year|month|day|dt|(created|updated)(at)?")
_TAG = re.compile(r"(edge|link|line|row|osm)?(id|key|index|idx)|rownames?|type|label|class|category")
_COORDINATE = re.compile(
    r"(coord|pos)?[xyz](coord|pos)?|(decimal)?(lat|latitude|lon|long|lng|longitude)(deg)?|easting|northing"
    r"|(pc|umap|tsne|dim)\d+"
)
_QUALITY = re.compile(r"(pos|position|port|age|size|degree|count|strand|start|end|bp|len|cov|freq)|.*(fraction|time)")
_DEFAULT = re.compile(r"(v|x|c|f|col|column|field|var|unnamed)?(\d+)")
_ROW_NUMBERS = re.compile(r"|unnamed\d+|indexlevel\d+|level\d|index|idx|rown(ames?|um|umber|r)|rn")
_SCOPE = re.compile(r"fid|sourcedataset")


class NamedPair(NamedTuple):
    source: int
    target: int
    stem: str  # what the two names share
    is_plain: bool  # like source and target, which can hardly mean anything else
    is_numbered: bool  # like gene1 and gene2, which could be labels too


def plain(name: str) -> str:
    """A header without case, punctuation, or a unit in brackets."""
    return re.sub(r"(?<=.)\s*[(\[].*[)\]]$|[\W_]", "", name.strip().lower())


def unmangled(name: str) -> str:
    """R turns the header 1-a into X1.a."""
    return plain(name).removeprefix("x")


def _readings_of(name: str) -> Iterator[tuple[str, str]]:
    """Each way to take a name as a stem and the mark of a side."""
    key = plain(name)
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]
    for i, word in enumerate(words):
        if word in _MARK_WORDS:
            yield "".join(words[:i] + words[i + 1 :]), word
    for mark in _MARK_WORDS:
        if key.startswith(mark) and not mark.isdigit():
            yield key.removeprefix(mark), mark
        if key.endswith(mark) and not key[-len(mark) - 1 :].isdigit():
            yield key.removesuffix(mark), mark


def named_pairs(names: Sequence[str]) -> list[NamedPair]:
    """The columns whose names make them a pair, like from_bus and to_bus, in the order of the table."""
    stems: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for i, name in enumerate(names[:200]):
        for stem, mark in _readings_of(name[:80]):
            stems[stem].setdefault(mark, i)
    keys = set(map(plain, names[:200]))
    found = [pair for stem, marks in stems.items() for pair in _pairs_with(stem, marks, _MARKS, keys)]
    if not found:  # like source_id and target
        fillers = sorted(filter(_FILLER.fullmatch, stems), reverse=True)
        found = [*_pairs_with("", {mark: i for stem in fillers for mark, i in stems[stem].items()}, _SIDES, keys)]
    # Where each end has a start, as in qstart and sstart, a start and an end are a stretch.
    starts = {number for pair in found if pair.stem == "start" for number in pair[:2]}
    pairs = {frozenset(pair[:2]): pair for pair in reversed(found) if pair.source not in starts}
    return sorted(pairs.values())


def _pairs_with(stem: str, marks: dict[str, int], kinds: set[Any], keys: set[str]) -> Iterator[NamedPair]:
    for left, right in sorted(kinds) if len(marks) > 1 else ():
        if left in marks and right in marks and marks[left] != marks[right]:
            is_series = left.isdigit() and {f"{stem}{n}" for n in (int(left) - 1, int(right) + 1)} & keys
            if not is_series and (stem or left not in "01xqfo"):
                is_plain = (left, right) in _SIDES and bool(_FILLER.fullmatch(stem)) and (left != "start" or stem != "")
                yield NamedPair(marks[left], marks[right], stem, is_plain, f"{left}/{right}" in _TWINS.split())


def name_the_ends(names: Sequence[str]) -> bool:
    """Whether two of these words are surely names of columns, and no labels."""
    if not re.search("|".join(_SOURCES), " ".join(names[:200]).lower()):
        return False
    return any(side_of(names[pair.source]) and side_of(names[pair.target]) for pair in named_pairs(names))


def side_of(name: str) -> str | None:
    """Which end a name claims to be, on its own."""
    for stem, mark in _readings_of(name[:80]):
        if mark in _SOURCES + _TARGETS and (_FILLER.fullmatch(stem) or re.search(rf"(?i)(^|_){mark}(_|$)", name)):
            return "source" if mark in _SOURCES else "target"
    return None


def are_default(names: Sequence[str]) -> bool:
    """Whether a library made the names up: 0, 1, 2, or V1, V2, V3."""
    found = [match for name in names if (match := _DEFAULT.fullmatch(plain(name)))]
    if len(found) < len(names) or len({match[1] for match in found}) != 1:
        return False
    numbers = [int(match[2][:9]) for match in found]
    return numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def is_weight(name: str) -> bool:
    return any(pattern.fullmatch(plain(name)) for pattern in WEIGHTS)


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(plain(name)))


def is_tag(name: str) -> bool:
    """Whether a column says which row this is, or of what sort, and measures nothing."""
    return bool(_TAG.fullmatch(plain(name)) or re.search(r"[_ .](id|ID|key)$|[a-z]Id$", name))


def is_coordinate(name: str) -> bool:
    return bool(_COORDINATE.fullmatch(plain(name)))


def is_row_number(name: str) -> bool:
    return bool(_ROW_NUMBERS.fullmatch(plain(name)))


def is_quality(stem: str) -> bool:
    """Whether a pair with this stem, like year1 and year2, tells of the ends and does not name them."""
    return is_time(stem) or is_weight(stem) or is_coordinate(stem) or bool(_QUALITY.fullmatch(stem))


def is_scope(stem: str) -> bool:
    """Whether labels need be unique only within this pair's values, as within PLINK's families."""
    return bool(_SCOPE.fullmatch(stem))
