"""Decides which column of the metadata holds the labels, or that its rows go by position.

Text matches a label only if it is meant to. An integer, such as an age, may match by chance, so it needs more signs.
"""

from __future__ import annotations

import re

from streammst.analysis.metadata.matching import Match, Matcher
from streammst.analysis.metadata.table import LABEL_OPTION
from streammst.edges import label_array
from streammst.errors import InputError, excerpt
from streammst.readers.meaning import names
from streammst.readers.meaning.values import is_name

_MOST_TRIED = 4  # columns with the most matches, and as many with a name like id
_FEW_SAMPLED = 30  # matches, below which a sample of the labels says too little
_FIRST_COLUMNS = 50  # Those after them are searched only if they are named like id, or if these match little.
_EXAMPLES = 3
_LABEL_NAME = re.compile(r"key|accession|barcode|taxon|taxa|tip|(node|vertex|tip)label")


def find_match(matcher: Matcher) -> Match:
    metadata = matcher.metadata
    if metadata.is_by_position or metadata.label is not None:
        match = matcher.match(metadata.label)
        if not match.vertices and matcher.labels.count:
            raise _no_match(matcher, metadata.label)
        return match
    if not matcher.labels.count:
        return matcher.match(0)
    matches = [match for match in map(matcher.match, _worth_trying(matcher)) if match.vertices]
    matches.sort(key=lambda match: -match.vertices)
    if matcher.labels.dtype is not None:
        return _among_integers(matcher, matches)
    if not matches:
        raise _no_match(matcher, _likeliest(matcher))
    rivals = _distinct(matcher, [match for match in matches if match.vertices >= 0.9 * matches[0].vertices])
    merits = [(_naming(matcher, match.column), match.column == 0) for match in rivals]
    if merits.count(max(merits)) > 1:
        raise _doubt(matcher, "several columns could hold the labels", rivals)
    return rivals[merits.index(max(merits))]


def _title(matcher: Matcher, column: int | None) -> str:
    return "" if column is None else matcher.metadata.titles[column]


def _is_row_number(title: str) -> bool:
    return names.is_row_number(title) or re.fullmatch(r"column \d+", title) is not None


def _naming(matcher: Matcher, column: int | None) -> int:
    """How plainly a column's title says that it names the rows: `id` does, `host_id` may, and `age` does not."""
    title = _title(matcher, column)
    if _is_row_number(title):
        return 0
    if is_name(title) or _LABEL_NAME.fullmatch(names.plain(title)):
        return 2
    return int(names.plain(title) == "label" or (names.is_tag(title) and not names.is_sort(title)))


def _likeliest(matcher: Matcher) -> int:
    return max(range(len(matcher.metadata.titles)), key=lambda column: _naming(matcher, column))


def _worth_trying(matcher: Matcher) -> list[int]:
    columns = range(len(matcher.metadata.titles))
    likely = [column for column in columns if column < _FIRST_COLUMNS or _naming(matcher, column)]
    counts = {column: matcher.sampled_matches(column) for column in likely}
    if 2 * max(counts.values()) < min(matcher.sampled, matcher.metadata.rows):
        counts |= {column: matcher.sampled_matches(column) for column in columns if column not in counts}
    most = max(counts.values())
    is_telling = matcher.sampled == matcher.labels.count or most >= _FEW_SAMPLED
    found = sorted((column for column in counts if counts[column] or not is_telling), key=lambda i: -counts[i])
    best = [column for column in found if 4 * counts[column] >= most or column == 0 or not is_telling]
    named = [column for column in found if _naming(matcher, column)]
    return sorted({*best[:_MOST_TRIED], *named[:_MOST_TRIED], *({0} & set(best))})


def _distinct(matcher: Matcher, matches: list[Match]) -> list[Match]:
    """Of columns that pair the rows with the same vertices, keep the one that is named best."""
    kept: list[Match] = []
    for match in sorted(matches, key=lambda match: (-_naming(matcher, match.column), match.column)):
        if not any(other.vertices == match.vertices and matcher.are_alike(other, match) for other in kept):
            kept.append(match)
    return kept


def _among_integers(matcher: Matcher, matches: list[Match]) -> Match:
    metadata = matcher.metadata
    labels = matcher.labels
    fits_by_position = labels.first == 0 and labels.count == metadata.rows
    likely = [match for match in matches if _could_be_labels(matcher, match)]
    if not likely and fits_by_position:
        matcher.job.warn(
            f"{metadata.name}: no column holds the labels, so its first row describes vertex 0, its second vertex 1, "
            f"and so on; {LABEL_OPTION} none says so"
        )
        return matcher.match(None)
    if not matches:
        raise _no_match(matcher, _likeliest(matcher))
    if not likely:
        raise _doubt(matcher, "no column plainly holds the labels, which numbers can match by chance", matches)
    best = _best_named(matcher, likely, matches)
    title = _title(matcher, best.column)
    is_first_or_named = best.column == 0 or _naming(matcher, best.column) > 0 or _is_row_number(title)
    if fits_by_position and (best.lone_vertices.total or not is_first_or_named):
        position = matcher.match(None)
        if not matcher.are_alike(best, position):
            raise _doubt(matcher, "it has a row for each vertex, and these may be in order", [best, position])
    if _is_off_by_one(matcher, best):
        raise _doubt(matcher, f"{excerpt(title)} and the labels seem to count from different numbers", [best])
    is_exact = not (best.lone_rows.total or best.lone_vertices.total or best.repeats.total)
    if not (_naming(matcher, best.column) or (is_exact and is_first_or_named)):
        matcher.job.warn(f"{metadata.name}: took {excerpt(title)} for the labels; {LABEL_OPTION} names another column")
    return best


def _seldom_repeats(match: Match) -> bool:
    return 4 * match.repeats.total <= match.vertices


def _is_a_measure(title: str) -> bool:
    tests = (names.is_coordinate, names.is_weight, names.is_time, names.is_count, names.is_rank)
    return any(test(title) for test in tests) or names.is_quality(names.plain(title))


def _could_be_labels(matcher: Matcher, match: Match) -> bool:
    of_vertices = match.vertices / matcher.labels.count
    of_rows = match.vertices / matcher.metadata.rows
    title = _title(matcher, match.column)
    if naming := _naming(matcher, match.column):
        return _seldom_repeats(match) or of_vertices >= (0.5 if naming == 2 else 0.9)
    if not _seldom_repeats(match) or _is_a_measure(title):
        return False
    if match.column == 0 or _is_row_number(title):
        return max(of_rows, of_vertices) >= 0.5
    return of_vertices >= 0.9


def _best_named(matcher: Matcher, likely: list[Match], matches: list[Match]) -> Match:
    """Names decide among those with many matches. It is doubt if names say one thing, and the counts another."""
    rivals = _distinct(matcher, [match for match in likely if 2 * match.vertices >= likely[0].vertices])
    naming = _naming(matcher, rivals[0].column)
    if naming:
        rivals = [match for match in rivals if _naming(matcher, match.column) == naming]
    rivals += [match for match in likely if _naming(matcher, match.column) > naming]
    if len(rivals) == 1 and names.is_row_number(_title(matcher, rivals[0].column).replace("column 1", "")):
        # Numbers that merely count the rows match as well as any.
        whole = [match for match in matches if match.vertices >= 0.9 * matcher.metadata.rows]
        rivals = _distinct(matcher, [*rivals, *(m for m in whole if not _is_a_measure(_title(matcher, m.column)))])
    if len(rivals) > 1:
        raise _doubt(matcher, "several columns could hold the labels", rivals)
    return rivals[0]


def _is_off_by_one(matcher: Matcher, match: Match) -> bool:
    """Whether one side counts from 0 and the other from 1, up to the same number of items."""
    labels = matcher.labels
    if labels.first not in (0, 1) or (match.lone_rows.total, match.lone_vertices.total) != (1, 1):
        return False
    lone_vertex, lone_key = (0, labels.count) if labels.first == 0 else (labels.count - 1, 0)
    key = matcher.key_at(match.column, match.lone_rows.first)
    return match.lone_vertices.first == lone_vertex and key == str(lone_key).encode()


def _doubt(matcher: Matcher, cause: str, matches: list[Match]) -> InputError:
    choices = [
        f"{excerpt(_title(matcher, match.column))} matches {match.vertices:,} of {matcher.labels.count:,} vertices"
        for match in matches
        if match.column is not None
    ]
    advice = f"name the column with {LABEL_OPTION}"
    if matcher.labels.dtype is not None:
        advice += f", or pass {LABEL_OPTION} none if the first row describes the vertex labelled 0, and so on"
    return InputError(f"{matcher.metadata.name}: {cause}: {', '.join(choices)}; {advice}")


def _no_match(matcher: Matcher, column: int | None) -> InputError:
    metadata = matcher.metadata
    first_labels = label_array(next(filter(len, matcher.labels.blocks()))[:_EXAMPLES]).tolist()
    labels = ", ".join(excerpt(str(label), 40) for label in first_labels)
    keys = ", ".join(excerpt(matcher.key_at(column, row), 40) for row in range(min(_EXAMPLES, metadata.rows)))
    own = f"its rows count {keys}" if column is None else f"its column {excerpt(_title(matcher, column))} begins {keys}"
    advice = f"give it a column of those labels, which {LABEL_OPTION} can name"
    if matcher.labels.first == 0 and column is not None:
        advice += f"; it has {metadata.rows:,} rows for {matcher.labels.count:,} vertices, and "
        advice += f"{LABEL_OPTION} none takes them in order"
    return InputError(f"{metadata.name}: no row matches a vertex: {own}, and the labels begin {labels}; {advice}")
