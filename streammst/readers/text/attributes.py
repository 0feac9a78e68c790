"""NetworkX's edge lists, whose lines end in a dict like {'weight': 3}. It is never evaluated."""

import re
from collections.abc import Sequence

from streammst.readers.meaning.table import Table
from streammst.readers.streams.stream import Line
from streammst.readers.text import sniff
from streammst.readers.text.parser import TextReader, is_comment

_DICT = re.compile(rb"""[ \t,;|]\{(?=['"}]).*""")
_ENTRY = re.compile(r"""[{,] ?['"]([^'"]+)['"]: ?(?:[\w.]+\()?('[^']*'|"[^"]*"|[^,})]*)""")


def are_in(lines: Sequence[Line]) -> bool:
    first = next((line for line in lines if not is_comment(line, b"#%")), None)
    return first is not None and first.text.rstrip().endswith(b"}") and bool(_DICT.search(first.text))


def without(lines: list[Line]) -> list[Line]:
    """The lines up to their dicts."""
    return [line._replace(text=_DICT.sub(b"", line.text)) for line in lines] if are_in(lines) else lines


def take_columns(reader: TextReader, lines: list[Line]) -> None:
    dialect, records = reader.dialect, []
    for row in sniff.rows_of(without(lines), dialect.delimiter, dialect.has_tuples):
        found = _DICT.search(lines[row.first_line].text)
        entries = _ENTRY.findall(sniff.decoded(found[0]) if found else "")
        records.append(([*row.fields, ""][:2], {key: value.strip("'\"") for key, value in entries}))
    table = Table.of_attributes(records)
    key = reader.weight_attribute(table)
    dialect.attribute, dialect.weight = (key or "").encode(), 2 if key else None
