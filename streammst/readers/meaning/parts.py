"""The parts of one graph are each read by their own header, and must agree on what the columns mean."""

from dataclasses import replace

from streammst.readers.meaning import names
from streammst.readers.meaning.reading import Reading, Unclear, with_ends, with_weight
from streammst.readers.meaning.table import Table

_ANY_WEIGHT = {"weight", "weights", "edgeweight", "w", "wt", "value"}


def like(reference: Reading | None, headers: list[str | None]) -> Reading | None:
    """The reading of a part with the reference's columns, in whatever order."""
    if reference is None or reference.transposed:
        return None
    if headers == reference.headers:
        return replace(reference, warnings=[])
    if reference.kind != "edges" or len(set(headers)) < len(headers) or set(headers) != set(reference.headers):
        return None
    moved = [headers.index(header) for header in reference.headers]
    return replace(
        reference,
        source=moved[reference.source],
        target=moved[reference.target],
        weight=None if reference.weight is None else moved[reference.weight],
        scopes=reference.scopes and (moved[reference.scopes[0]], moved[reference.scopes[1]]),
        kept=[moved[number] for number in reference.kept],
        left_out={moved[number]: reason for number, reason in reference.left_out.items()},
        headers=headers,
        warnings=[],
    )


def check_agreement(reference: Reading | None, reading: Reading, table: Table) -> None:
    if reference and "edges" not in {reference.kind, reading.kind} and reference.titles() != reading.titles():
        raise Unclear(f"its columns differ from those of {reference.owner}; the parts of a table must agree")
    if reference is None or {reference.kind, reading.kind} != {"edges"} or reference.transposed or reading.transposed:
        return
    if any(reference.headers) and any(reading.headers):
        agree = _agree_by_names(reference, reading)
    else:  # the one without a header may have been cut from the other
        agree = len(reference.headers) != len(reading.headers) or _places(reference) == _places(reading)
    if not agree or (reference.scopes is None) != (reading.scopes is None):
        ours, theirs = (", ".join(map(one.title, one.used_with_scopes)) for one in (reading, reference))
        raise Unclear(
            f"it would be read by {ours}, and {reference.owner} by {theirs}; the parts of a graph must agree",
            [with_ends(*(table.columns[i] for i in reading.used[:2])), with_weight(None)],
        )
    if (reference.weight is None) != (reading.weight is None) and table.rows_seen:
        reading.warnings.append(f"only one of this and {reference.owner} has weights; the other's edges weigh 1")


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
    return len(weights - _ANY_WEIGHT) <= 1 or left.is_weight_given
