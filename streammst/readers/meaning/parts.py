"""The parts of one graph are each read by their own header, and must agree on what the columns mean."""

from dataclasses import replace

from streammst.readers.meaning import names
from streammst.readers.meaning.reading import Reading, Unclear, with_ends, with_weight
from streammst.readers.meaning.table import Table

_ANY_WEIGHT = {"weight", "weights", "edgeweight", "w", "wt", "value"}


def like(precedent: Reading | None, headers: list[str | None]) -> Reading | None:
    """The reading of a part with the precedent's columns, in whatever order."""
    if precedent is None or precedent.transposed:
        return None
    if headers == precedent.headers:
        return replace(precedent, warnings=[])
    if precedent.kind != "edges" or len(set(headers)) < len(headers) or set(headers) != set(precedent.headers):
        return None
    source, target, *rest = (headers.index(precedent.headers[number]) for number in precedent.used)
    weight = next(iter(rest), None)
    return replace(precedent, source=source, target=target, weight=weight, headers=headers, warnings=[])


def check_agreement(precedent: Reading | None, reading: Reading, table: Table) -> None:
    if precedent and "edges" not in {precedent.kind, reading.kind} and precedent.titles() != reading.titles():
        raise Unclear(f"its columns differ from those of {precedent.owner}; the parts of a table must agree")
    if precedent is None or {precedent.kind, reading.kind} != {"edges"} or precedent.transposed or reading.transposed:
        return
    if any(precedent.headers) and any(reading.headers):
        agree = _agree_by_names(precedent, reading)
    else:  # the one without a header may have been cut from the other
        agree = len(precedent.headers) != len(reading.headers) or _places(precedent) == _places(reading)
    if not agree:
        ours, theirs = (", ".join(map(one.title, one.used)) for one in (reading, precedent))
        raise Unclear(
            f"it would be read by {ours}, and {precedent.owner} by {theirs}; the parts of a graph must agree",
            [with_ends(*(table.columns[i] for i in reading.used[:2])), with_weight(None)],
        )
    if (precedent.weight is None) != (reading.weight is None) and table.rows_seen:
        reading.warnings.append(f"only one of this and {precedent.owner} has weights; the other's edges weigh 1")


def _places(reading: Reading) -> tuple[set[int], int | None]:
    return {reading.source, reading.target}, reading.weight


def _agree_by_names(left: Reading, right: Reading) -> bool:
    roles = [
        {names.plain(header or ""): (i in one.used, i == one.weight) for i, header in enumerate(one.headers) if header}
        for one in (left, right)
    ]
    if any(roles[0][name] != roles[1][name] for name in roles[0].keys() & roles[1].keys()):
        return False
    if left.weight is None or right.weight is None:
        return left.weight == right.weight
    weights = {names.plain(one.title(one.weight)) for one in (left, right) if one.weight is not None}
    return len(weights - _ANY_WEIGHT) <= 1 or "as asked" in left.reasons["weight"]
