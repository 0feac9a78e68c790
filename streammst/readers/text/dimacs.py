"""DIMACS: `c` comments, one `p` line with the counts, then an `a` or `e` line for each edge."""

import re
from collections.abc import Iterator

from streammst.edges import Block
from streammst.readers.base import ReadStats
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Line, Stream
from streammst.readers.text.parser import Dialect, TextReader, is_comment
from streammst.runtime.job import Job

_PROBLEM = re.compile(rb"p\s+([a-z]+)\s+(\d{1,19})\s+(\d{1,19})")
_COMMENTS = b"c#%n"  # an `n` line tells of a vertex


def is_dimacs(lines: list[Line]) -> bool:
    first = next((line.text.strip() for line in lines if not is_comment(line, _COMMENTS)), b"")
    problem = _PROBLEM.fullmatch(first)
    return problem is not None and len(problem[1]) > 1  # "p q 1 5" is an edge from p to q


class DimacsReader(TextReader):
    format = "dimacs"

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        line = self.take_line(_COMMENTS, "the problem line")
        problem = _PROBLEM.fullmatch(line)
        if not problem:
            raise self.error_here("expected a problem line like 'p sp 3 1'", line)
        if problem[1] == b"cnf":
            raise self.error_here("this is a formula, and no graph", line)
        self._vertices, self._edges = int(problem[2]), int(problem[3])
        self._is_arcs = problem[1] in (b"sp", b"max", b"asn", b"min")
        bounds = 2 * (problem[1] == b"min")  # on the flow, which stand before the cost
        self.check_shape(self._vertices, self._vertices)

        for _ in self.skip_comments(_COMMENTS):
            pass
        first = next((line.text.split() for line in stream.peek_lines(1)[0]), [b"a"])
        lettered = self._is_arcs or not first[0].isdigit()  # the PACE challenges leave the letter out
        weighted = self._is_arcs or len(first) > 2 + lettered
        self.dialect = Dialect(
            lettered,
            lettered + 1,
            lettered + 2 + bounds if weighted and settings.weight != "none" else None,
            comments=_COMMENTS,
            prefixes=b"ae" if lettered else b"",
            most_fields=2 + lettered + bounds + weighted,
            vertices=self._vertices,
        )

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        yield from super().conclude(stats)
        self.check_count(self._edges, stats.edges + stats.skipped, exact=self._is_arcs)
        yield from self.numbered_vertices(self._vertices)
