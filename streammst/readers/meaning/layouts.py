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
    _name(_ids_of_hits(own), "query target")


def _ids_of_hits(columns: list[Column]) -> list[Column]:
    """A search that was asked for columns of its own choice still opens with the query, and has an E-value."""
    if not 3 < len(columns) < 40 or not any(map(_holds_e_values, columns[2:])):
        return []
    query, second, third = columns[:3]
    if second.content == "text" and not second.holds_words and third.is_numeric:  # no verb, and no third id
        return [query, second]
    texts = [column for column in columns if column.content == "text"]
    return texts if len(texts) == 2 and texts[0] is query and not texts[1].holds_words else []


def _holds_e_values(column: Column) -> bool:
    return column.is_numeric and 2 * sum(bool(_SMALL.fullmatch(cell)) for cell in column.cells) > len(column.cells)


def _name(columns: list[Column], headers: str) -> None:
    for column, header in zip(columns, headers.split(), strict=False):
        column.header = column.name = header
