"""Names for the columns of programs that write none."""

import re

from streammst.readers.meaning.table import Table

_COUNT, _ANY = r"\d+", r"\S+"
_REAL = r"[\d.]+(e[-+]?\d+)?"
_LAYOUTS = {
    "qseqid sseqid pident length mismatch gapopen qstart qend sstart send evalue bitscore": (
        [_ANY, _ANY, _REAL, *[_COUNT] * 7, _REAL, _REAL]  # BLAST, DIAMOND and MMseqs2
    ),
    "reference query distance p-value shared-hashes": [".+", ".+", _REAL, _REAL, r"\d+/\d+"],  # Mash
    "query reference ANI mapped fragments": [r".*\D.*", r".*\D.*", r"100|[6-9]\d(\.\d+)?", _COUNT, _COUNT],  # FastANI
}


def name_known_layout(table: Table) -> None:
    own = table.own
    for headers, patterns in _LAYOUTS.items():
        if len(own) == len(patterns) and table.rows_seen and not table.is_named:
            pairs = zip(patterns, own, strict=True)
            fits = all(re.fullmatch(pattern, cell) for pattern, column in pairs for cell in column.cells[:20])
            if fits and not all(column.content == "integers" for column in own):
                for column, header in zip(own, headers.split(), strict=True):
                    column.header = column.name = header
