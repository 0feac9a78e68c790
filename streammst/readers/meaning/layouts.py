"""Names for the columns of programs that write none."""

import re

from streammst.readers.meaning.table import Column, Table

_COUNT, _ANY = r"\d+", r".+"
_REAL = r"[\d.]+([eE][-+]?\d+)?"
_HITS = "qseqid sseqid pident length mismatch gapopen qstart qend sstart send evalue bitscore"
_LAYOUTS = {
    _HITS: [_ANY, _ANY, _REAL, *[_COUNT] * 7, _REAL, f"-?{_REAL}"],  # BLAST, DIAMOND, MMseqs2 and Foldseek
    "reference query distance p-value shared-hashes": [_ANY, _ANY, _REAL, _REAL, r"\d+/\d+"],  # Mash
    "query reference ANI mapped fragments": [r".*\D.*", r".*\D.*", r"100|[6-9]\d(\.\d+)?", _COUNT, _COUNT],  # FastANI
}
_SMALL = re.compile(r"[\d.]+[eE]-(0*[5-9]|0*[1-9]\d+)")


def name_known_layout(table: Table) -> None:
    own = table.own
    if table.is_named or not table.rows_seen or all(column.content == "integers" for column in own):
        return
    if any(column.content == "fractions" for column in own[:2]):
        return
    for headers, patterns in _LAYOUTS.items():
        has_room = len(own) == len(patterns) or (headers == _HITS and len(patterns) < len(own) < 40)
        pairs = zip(patterns, own, strict=False)
        if has_room and all(re.fullmatch(pattern, cell) for pattern, column in pairs for cell in column.cells[:20]):
            _name(own, headers)
            return
    if _are_hits(own):
        _name(own, "query target")


def _are_hits(columns: list[Column]) -> bool:
    """A search that was asked for columns of its own choice still opens with its two ids, and has an E-value."""
    if not 3 < len(columns) < 40 or columns[1].content != "text" or columns[0].content not in ("text", "integers"):
        return False
    if columns[1].holds_words or not columns[2].is_numeric:  # a verb or a sort, or a third column of labels
        return False
    return any(2 * sum(map(bool, map(_SMALL.fullmatch, c.cells))) > len(c.cells) for c in columns[2:] if c.is_numeric)


def _name(columns: list[Column], headers: str) -> None:
    for column, header in zip(columns, headers.split(), strict=False):
        column.header = column.name = header
