"""What column names say. They are one piece of evidence, and the values are the other."""

import re
import unicodedata
from collections import Counter, defaultdict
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
_MOST_PAIRED = 200  # columns, at the start of a table, after its series, and at its end
_FILLER = re.compile(r"(node|vertex)?(id|name|label|index|idx)?")

_PLAIN_ROLES = {("u", "v"), ("query", "target"), ("query", "subject")}
_VERTEX = re.compile(r".*(id|node|vertex|name|acc|accver)|n|v|bus|gene|protein|sample|genome|stop|station|user|")

UNITS = (
    "km|m|cm|mm|mi|ft|yd|nmi?|(kilo)?met(?:er|re)s?|miles?|feet|s|ms|us|ns|secs?|seconds?|mins?|minutes?|h|hrs?|hours?"
    "|days?|kg|g|t|lbs?|[kmg]?bps|[kmg]bit/s|[kmgt]i?b|bp|kwh?|mwh?|ohms?|usd|eur|gbp|chf|pct|percent"
)
_UNIT_AT_THE_END = re.compile(rf"[_ .](?:in[_ .])?(?:{UNITS})$", re.IGNORECASE)
_SIMILARITY = re.compile(
    r".*(similarity|score|probability|identity|correlation|kinship|affinity|confidence|relatedness)|(cos|cosine)?sim|prob|corr?"
    r"|[pfn]ident|ani|aai|pihat|bits|jaccard|pearsonr?|spearman|r2|rho|dice|tanimoto|lddt|propibd"
)
_MEASURE = re.compile(
    r".*(weight|dist|distance|dissimilarity|cost|length|duration|latency|delay|price|amount|strength)s?"
    r"|.*(travel|transfer|transit|trip|run|running|walk|walking|drive|driving|ride|flight|journey|flow|wait)time"
    r"|w|wt|len|value|count|capacity|evalue|km|kilomet(er|re)s|met(er|re)s|miles|mileage|seconds|minutes|mins|hours"
    r"|freq|frequency|rating|snps|fare|toll|flow|volume|bandwidth|rtt|impedance|resistance|reactance|rmsd"
    r"|divergence|penalty|.*differences|mismatches"
)
_COUNT = re.compile(r"(n|num|number|total)([_ .].*|of.*)?|.*[_ .]counts?", re.IGNORECASE)
_DATE = re.compile(
    r".*(timestamp|date|datetime|year)|year.*|ts|yr|season|quarter|month|week|day|dt|since|epoch|(created|updated)(at)?"
)
_TAG = re.compile(r"(edge|link|line|row|osm|su|uu|object|f|g)?(id|key|index|idx)|rownames?")
# The last word of a name says what a column holds: an edge_type is a type, and a type_score is a score.
_SORTS = "type kind label class category cat relation rel relationship predicate interaction layer status mode flag"
_CODES = (
    "code group cluster community component colour color direction directed oneway zone region district zip zipcode "
    "postcode fips centre center version batch chromosome chr chrom strand line route lane no nr number ref "
    "selected active enabled"
)
_COORDINATE = re.compile(
    r"(coord|pos)?[xyz](coord|pos)?|(decimal)?(lat|latitude|lon|long|lng|longitude)(deg)?|easting|northing"
    r"|(pc|umap|tsne|dim)\d+"
)
_QUALITY = re.compile(
    r"pos|position|port|age|size|degree|count|strand|start|end|bp|len|cov|freq|seq|aln|frame|.*(fraction|time)"
)
_DEFAULT = re.compile(r"(v|x|c|f|col|column|field|var|unnamed)?(\d+)")
_ROW_NUMBERS = re.compile(r"|unnamed\d+|indexlevel\d+|level\d|index|idx|rown(ames?|um|umber|r)|rn")
_SCOPE = re.compile(r"fid|sourcedataset")


class NamedPair(NamedTuple):
    source: int
    target: int
    stem: str  # what the two names share
    is_plain: bool  # like source and target, which can hardly mean anything else
    is_numbered: bool  # like gene1 and gene2, which could be labels too
    may_be_span: bool  # like start and end, or from and to


def plain(name: str) -> str:
    """A header without case, punctuation, or a unit in brackets."""
    return re.sub(r"(?<=.)\s*[(\[].*[)\]]$|[\W_]", "", name.strip().lower())


def unmangled(name: str) -> str:
    """R turns the header 1-a into X1.a, and an accent may be a part of its letter or follow it."""
    return plain(unicodedata.normalize("NFKC", name)).removeprefix("x")


def _words_of(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


def _readings_of(name: str) -> Iterator[tuple[str, str]]:
    """Each way to take a name as a stem and the mark of a side."""
    key = plain(name)
    words = _words_of(name)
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
    places = _places_worth_pairing(names)
    for i in places:
        for stem, mark in _readings_of(names[i][:80]):
            stems[stem].setdefault(mark, i)
    keys = {plain(names[i]) for i in places}
    found = [pair for stem, marks in stems.items() for pair in _pairs_with(stem, marks, _MARKS, keys)]
    if not found:  # like source_id and target
        fillers = sorted(filter(_FILLER.fullmatch, stems), reverse=True)
        found = [*_pairs_with("", {mark: i for stem in fillers for mark, i in stems[stem].items()}, _SIDES, keys)]
    # Where each end has a start, as in qstart and sstart, a start and an end are a stretch.
    starts = {number for pair in found if pair.stem == "start" for number in pair[:2]}
    pairs = {frozenset(pair[:2]): pair for pair in reversed(found) if pair.source not in starts}
    return sorted(pairs.values())


def _places_worth_pairing(names: Sequence[str]) -> list[int]:
    """The first columns, and of the later ones those that are in no long series such as tag_1, tag_2, tag_3."""
    series = [name.rstrip("0123456789") for name in names]
    sizes = Counter(series)
    later = [i for i in range(_MOST_PAIRED, len(names)) if sizes[series[i]] <= 2]
    return [*range(min(len(names), _MOST_PAIRED)), *later[:_MOST_PAIRED], *later[_MOST_PAIRED:][-_MOST_PAIRED:]]


def _pairs_with(stem: str, marks: dict[str, int], kinds: set[Any], keys: set[str]) -> Iterator[NamedPair]:
    for left, right in sorted(kinds) if len(marks) > 1 else ():
        if left in marks and right in marks and marks[left] != marks[right]:
            is_series = left.isdigit() and {f"{stem}{n}" for n in (int(left) - 1, int(right) + 1)} & keys
            if not is_series and (stem or left not in "01xqfo"):
                are_sides = (left, right) in _SIDES or (left, right) in _PLAIN_ROLES
                is_plain = are_sides and bool(_FILLER.fullmatch(stem)) and (left != "start" or stem != "")
                is_numbered = f"{left}/{right}" in _TWINS.split()
                may_be_span = left in ("start", "from") and not (stem and is_vertex(stem))
                yield NamedPair(marks[left], marks[right], stem, is_plain, is_numbered, may_be_span)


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


def is_default(name: str) -> bool:
    """Whether a library made this name up, though others in the table may be real."""
    return bool(_DEFAULT.fullmatch(plain(name)))


def without_unit(name: str) -> str:
    return plain(_UNIT_AT_THE_END.sub("", name))


def without_id(name: str) -> str:
    words = _words_of(name)
    return "_".join(words[:-1]) if words[1:] and words[-1] == "id" else name


def is_the_weight(name: str) -> bool:
    return plain(name) in ("weight", "weights", "edgeweight", "edgeweights")


def is_weight(name: str) -> bool:
    """Whether a column measures something that edges are often weighed by."""
    is_timed = without_unit(name) == "time" and name.strip().lower() != "time"  # time_min, or time (s)
    return is_timed or is_similarity(name) or any(map(_MEASURE.fullmatch, (plain(name), without_unit(name))))


def mentions_a_measure(name: str) -> bool:
    """Like mean_toll or jaccard_2019, but unlike cost_type."""
    is_other = is_code(name) or is_rank(name) or is_tag(name) or is_time(name)
    return not is_other and any(len(word) > 1 and is_weight(word) for word in _words_of(name))


def is_p_value(name: str) -> bool:
    return bool(re.fullmatch(r"(adj|adjusted)?[pq]val(ue)?", plain(name)))


def is_similarity(name: str) -> bool:
    """Whether larger values mean closer vertices."""
    is_opposite = re.search("dissim|dist|cost|penalty|error|risk", plain(name))
    return not is_opposite and any(map(_SIMILARITY.fullmatch, (plain(name), without_unit(name))))


def is_count(name: str) -> bool:
    return bool(_COUNT.fullmatch(name.strip()))


def is_date(name: str) -> bool:
    return bool(_DATE.fullmatch(plain(name)))


def is_time(name: str) -> bool:
    return is_date(name) or plain(name).endswith("time")


def is_sort(name: str) -> bool:
    """Whether a column says of what sort a row is."""
    last = "".join(_words_of(name)[-1:])
    return last in _SORTS.split() or last.endswith("type")


def is_code(name: str) -> bool:
    """Whether a column's numbers stand for sorts, places or flags, and measure nothing."""
    words = _words_of(name) or [""]
    return is_sort(name) or words[0] in ("is", "has") or (words[-1] in _CODES.split() and not is_count(name))


def is_rank(name: str) -> bool:
    """Whether a column's numbers put things in order, and so may or may not measure them."""
    return "".join(_words_of(name)[-1:]) in ("level", "tier", "grade", "rank", "order", "priority", "stage", "step")


def is_tag(name: str) -> bool:
    """Whether a column says which row this is, or of what sort, and measures nothing."""
    is_bare_sort = plain(name) in ("type", "label", "class", "category")
    if is_bare_sort or (name and is_row_number(name)):
        return True
    return bool(_TAG.fullmatch(plain(name)) or re.search(r"[_ .](id|ID|key)$|[a-z]I[dD]$", name))


def is_item(name: str) -> bool:
    """Whether a column names the one thing that a row tells of."""
    return is_tag(name) or plain(name) in ("name", "sample", "node", "vertex")


def is_vertex(stem: str) -> bool:
    """Whether a pair with this stem, like node1 and node2, is likely to name vertices."""
    return bool(_VERTEX.fullmatch(stem))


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
