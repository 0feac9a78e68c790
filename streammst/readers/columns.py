"""Decides which columns of a table are the source, the target and the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from streammst.errors import UsageError, excerpt
from streammst.readers.base import ColumnName, Reader

_END = r"(node|vertex)?(id|name|label|index)?"
_SOURCE = re.compile(rf"(source|src|from|origin|orig|start){_END}|(node|vertex)(from|source|src)")
_TARGET = re.compile(rf"(target|tgt|trg|dst|dest|destination|to|end|sink){_END}|(node|vertex)(to|target|dst)")
_PAIRS = [{"u", "v"}, {"i", "j"}, {"row", "col"}, {"row", "column"}, {"head", "tail"}, {"parent", "child"}]
_NUMBERED = re.compile(r"(.{2,}?)(1|a)(id|name)?")
# The first pattern that any header matches settles the matter.
_WEIGHTS = [
    re.compile(r"(edge)?weights?"),
    re.compile(r"w|wt|cost|dist|distance|length|len|score|value|count|similarity|capacity"),
]
_NOT_WEIGHTS = re.compile(r"(edge)?(id|key|index)|.*(time|timestamp|date)|ts|year|type|label|class|category")
_ROW_NUMBERS = re.compile(r"|unnamed\d+|indexlevel\d+")


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def plain(name: str) -> str:
    """A header without case, punctuation, or a unit in brackets."""
    return re.sub(r"\s*[(\[].*[)\]]$|[\W_]", "", name.strip().lower())


def named_ends(names: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns whose names say that they are sources, and targets."""
    keys = [plain(name) for name in names]
    for source, target in ((re.compile("source"), re.compile("target")), (_SOURCE, _TARGET)):
        sources = [i for i, key in enumerate(keys) if source.fullmatch(key)]
        targets = [i for i, key in enumerate(keys) if target.fullmatch(key)]
        if sources and targets:
            return sources, targets
    return [], []


def paired_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Columns named as a pair, like u and v, or protein1 and protein2. These could be labels too."""
    keys = [plain(name) for name in names]
    for i, key in enumerate(keys):
        match = _NUMBERED.fullmatch(key)
        twin = match and match[1] + {"1": "2", "a": "b"}[match[2]] + (match[3] or "")
        for j in range(i + 1, len(keys)):
            if keys[j] == twin or {key, keys[j]} in _PAIRS:
                return i, j
    return None


def choose_columns(reader: Reader, names: Sequence[str] | None, numeric: Sequence[bool]) -> Columns:
    """`numeric` says, for each column, whether it can be a weight. The choice is noted in `reader`."""
    settings = reader.settings
    source = _find(reader, "--source", settings.source, names, len(numeric))
    target = _find(reader, "--target", settings.target, names, len(numeric))
    unweighted = settings.weight == "none" and "none" not in (names or ())
    weight = None if unweighted else _find(reader, "--weight", settings.weight, names, len(numeric))
    given = [column for column in (source, target, weight) if column is not None]
    if len(set(given)) < len(given):
        raise UsageError("--source, --target and --weight must name different columns")

    free = [i for i in range(len(numeric)) if i not in given]
    if names and len(names) > 2:
        free = [i for i in free if i > 0 or not _ROW_NUMBERS.fullmatch(plain(names[i]))]
    if source is None or target is None:
        ends = _guess_ends(reader, names, free, (source is None) + (target is None))
        source = ends.pop(0) if source is None else source
        target = ends.pop(0) if target is None else target
    free = [i for i in free if i not in (source, target)]
    if weight is None and free and not unweighted:
        weight = _guess_weight(reader, names, free, numeric) if names else 2 if 2 in free else free[0]

    columns = Columns(source, target, weight)
    for role, column in columns._asdict().items():
        reader.columns[role] = None if column is None else names[column] if names else f"column {column + 1}"
    return columns


def _find(reader: Reader, flag: str, wanted: ColumnName | None, names: Sequence[str] | None, width: int) -> int | None:
    if wanted is None:
        return None
    if isinstance(wanted, str) and names:
        for fold in (str.strip, str.casefold, plain):
            matches = [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
            if len(matches) == 1:
                return matches[0]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = f"its columns are {_listed(names, range(width))}" if names else f"it has {width} columns and no header"
    raise UsageError(f"{flag} {wanted}: {reader.name} has no such column; {known}")


def _guess_ends(reader: Reader, names: Sequence[str] | None, free: list[int], count: int) -> list[int]:
    if len(free) < count:
        raise reader.error("an edge needs two columns, a source and a target")
    if not names:
        return free[:count]
    sources, targets = named_ends(names)
    ends = [i for i in (sources + targets or paired_ends(names) or ()) if i in free]
    if len(ends) > 2:
        raise reader.error(f"the ends could be {_listed(names, ends)}; choose with --source and --target")
    if len(ends) == count:
        return ends
    # Unknown names: the first columns, unless their names say that they are something else.
    others = [i for i in free if not _WEIGHTS[0].fullmatch(plain(names[i]))]
    ends = (others if len(others) >= count else free)[:count]
    if len(free) > count and any(p.fullmatch(plain(names[i])) for i in ends for p in (_NOT_WEIGHTS, _WEIGHTS[1])):
        raise reader.error(f"can't tell the ends among {_listed(names, free)}; choose with --source and --target")
    return ends


def _guess_weight(reader: Reader, names: Sequence[str], free: list[int], numeric: Sequence[bool]) -> int | None:
    for pattern in _WEIGHTS:
        if candidates := [i for i in free if pattern.fullmatch(plain(names[i]))]:
            break
    else:
        candidates = [i for i in free if numeric[i]]
    if not candidates:
        reader.warn(f"no column of {_listed(names, free)} holds numbers, so each edge weighs 1")
        return None
    if len(candidates) > 1 or _NOT_WEIGHTS.fullmatch(plain(names[candidates[0]])):
        raise reader.error(
            f"can't tell the weight; the candidates are {_listed(names, candidates)}. "
            "Name one with --weight, or pass --weight none to weigh each edge 1"
        )
    return candidates[0]


def _listed(names: Sequence[str], columns: Sequence[int]) -> str:
    return ", ".join(excerpt(names[i], 40) for i in columns[:30])
