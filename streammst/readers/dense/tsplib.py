"""TSPLIB: lines of `KEY: value`, and then coordinates under a named distance, or a matrix in a named layout."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from streammst.metrics import TSPLIB_METRICS
from streammst.readers.dense.blocks import Layout, Matrix, Points, Strip, Wanted
from streammst.readers.dense.text import Grid, points_in_text, strips_of
from streammst.readers.meaning.reading import BY_THE_FORMAT, Reading
from streammst.readers.meaning.table import Table
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import PADDING, Stream
from streammst.readers.text.parser import Dialect, TextReader
from streammst.runtime.job import Job

OPENING = re.compile(rb"\s*(NAME|TYPE|COMMENT|DIMENSION)\s*:(?s:.*)\b(EDGE_WEIGHT_TYPE|DIMENSION)\s*:")
_LAYOUT = re.compile(r"FULL_MATRIX|(UPPER|LOWER)(_DIAG)?_(ROW|COL)")


def _up_to_a_keyword(chunks: Iterator[bytearray]) -> Iterator[bytearray]:
    for chunk in chunks:
        if found := re.search(rb"(?<![\w.+-])(EOF|[A-Z_]+_SECTION)", chunk) if b"O" in chunk else None:
            yield chunk[: found.start()] + PADDING
            return
        yield chunk


class TsplibReader(TextReader):
    format = "tsplib"

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream, settings)
        self.check_no_columns()
        self._facts: dict[str, str] = {}
        self.dialect, section = Dialect(), ""
        while section != ("EDGE_WEIGHT_SECTION" if self._is_explicit else "NODE_COORD_SECTION"):
            key, _, value = self.take_line(b"", "its coordinates or weights").decode("latin-1").partition(":")
            if (section := key.strip()) in ("DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"):
                self._facts[section] = value.strip()
        if not re.fullmatch(r"[0-9]{1,9}", self._facts.get("DIMENSION", "")):
            raise self.error("it declares no DIMENSION")
        self._items, distance = int(self._facts["DIMENSION"]), self._facts.get("EDGE_WEIGHT_TYPE", "")
        self.reading = Reading("matrix", reasons={"kind": BY_THE_FORMAT})
        if not self._is_explicit:
            if not settings.metric and distance not in TSPLIB_METRICS:
                raise self.error(
                    f"its distance, {distance[:40]!r}, is none of {', '.join(TSPLIB_METRICS)}; pass a --metric"
                )
            headers: list[str | None] = ["node", "x", "y", "z"][: 3 + distance.endswith("3D")]  # type: ignore[assignment]
            rows = [line.text.decode("latin-1").split() for line in stream.peek_lines(4)[0]]
            self.table = Table.of_rows(headers, [row for row in rows if len(row) > 1])
            self.reading.kind, self.reading.metric, self.reading.headers = (
                "points",
                settings.metric or distance,
                headers,
            )
            self.reading.label, self.reading.values = 0, list(range(1, len(headers)))
            self.columns = self.reading.titles()

    @property
    def _is_explicit(self) -> bool:
        return self._facts.get("EDGE_WEIGHT_TYPE") == "EXPLICIT"

    def points(self) -> Iterator[Points]:
        count = 0
        for block in points_in_text(self, trim=_up_to_a_keyword):
            count += len(block.values)
            yield block
        self.check_count(self._items, count, "points")

    def matrix(self) -> Matrix:
        if not (form := _LAYOUT.fullmatch(self._facts.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX"))):
            raise self.error("its EDGE_WEIGHT_FORMAT is neither FULL_MATRIX nor a triangle")
        self.job.budget.require(64 * self._items, "a matrix of so many items")
        layout = Layout(self._items)
        if form[1]:  # an upper triangle by columns is a lower one by rows
            layout = Layout(
                self._items, "upper" if (form[1] == "UPPER") == (form[3] == "ROW") else "lower", bool(form[2])
            )
        again = self.stream.replay() if self.stream.is_rereadable else None

        def strips(wanted: Wanted) -> Iterator[Strip]:
            stream = again() if again else self.stream
            return strips_of(self, stream, Grid(trim=_up_to_a_keyword), layout, wanted.bookmark)

        return Matrix(layout, np.arange(1, self._items + 1), strips, again is not None)
