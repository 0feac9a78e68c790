"""TNTP road networks: metadata in angle brackets, a header behind `~`, and rows that end in `;`."""

import re
from collections.abc import Iterator

from streammst.edges import Block
from streammst.readers.base import COLUMN_OPTIONS, ReadStats
from streammst.readers.meaning.table import SAMPLE_ROWS, Table
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Stream
from streammst.readers.text import sniff
from streammst.readers.text.parser import Dialect, TextReader, is_comment
from streammst.runtime.job import Job

METADATA = re.compile(rb"(~.*\s+)*\s*<(NUMBER OF (ZONES|NODES|LINKS)|FIRST THRU NODE|END OF METADATA)>")
_LINKS = re.compile(rb"<NUMBER OF LINKS>\s*(\d{1,19})")
_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


class TntpReader(TextReader):
    format = "tntp"
    takes = TextReader.takes | COLUMN_OPTIONS

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self._links, last = None, ""
        for line in self.skip_comments(b"<~"):
            self._links = int(links[1]) if (links := _LINKS.match(line)) else self._links
            last = sniff.decoded(line).strip("~; \t") if line.startswith(b"~") else last
        lines = [line for line in stream.peek_lines(SAMPLE_ROWS)[0] if not is_comment(line, b"~")]
        rows = [sniff.decoded(line.text).replace(";", " ").split() for line in lines]
        if self._links is None or (rows and len(rows[0]) < 2):
            raise self.error("it declares no <NUMBER OF LINKS>; of a TNTP network, the links are in the _net file")
        width = len(rows[0]) if rows else 2
        spellings = (re.split(gap, last) for gap in (r"\s*\t\s*", r"\s{2,}", r"\s+"))
        headers = next((names for names in spellings if len(names) == width), _COLUMNS.split()[:width])
        self.dialect = Dialect(comments=b"~", blanks=b" \t;")
        self.use_table(Table.of_rows(headers, rows, ends=(0, 1), is_text=True))

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        yield from super().conclude(stats)
        self.check_count(self._links or 0, stats.edges + stats.skipped, "links", exact=False)
