"""The metadata as a page holds it: for each column, its cells and its colouring."""

from __future__ import annotations

from collections.abc import Iterator

from streammst.analysis.metadata.join import Joined
from streammst.analysis.pictures.colouring import Colouring, Parts
from streammst.analysis.pictures.page.encoding import Content, Strings, size_of
from streammst.analysis.pictures.subject import Subject, counted
from streammst.errors import excerpt
from streammst.runtime.job import Job

_MOST_BYTES_OF_COLUMNS = 40_000_000  # so that the page opens quickly
_MOST_BYTES_OF_MERGED_COLUMNS = 9_000_000  # so that the whole page stays under 20 MB


def colouring_content(colouring: Colouring, parts: Parts) -> Content:
    """A vertex has one share, of one vertex, so its key says all."""
    shares = colouring.shares
    return {
        "keys": [key._asdict() for key in colouring.keys],
        "isRamp": colouring.is_ramp,
        "shares": {"keys": shares.keys} if parts.are_vertices else shares._asdict(),
    }


def columns_content(
    job: Job, subject: Subject, joined: Joined | None, first: int | None, parts: Parts
) -> Iterator[Content]:
    """Yield the metadata's columns for as long as there is room. The one to colour by is always among them."""
    if not (joined and subject.metadata):
        return
    titles = subject.metadata.titles
    room = _MOST_BYTES_OF_COLUMNS if parts.are_vertices else _MOST_BYTES_OF_MERGED_COLUMNS

    def content_of(column: int) -> Content:
        values, cells = joined.cells(column)
        colouring = colouring_content(joined.colouring(column), parts)
        return {"title": titles[column], "values": Strings([values]), "cells": cells, "colouring": colouring}

    room -= 0 if first is None else size_of(content_of(first))
    left_out = []
    for column in sorted({*joined.columns, *([] if first is None else [first])}):
        content = content_of(column) if room > 0 or column == first else None
        if content and column != first:
            room -= size_of(content)
        if content and (room >= 0 or column == first):
            yield content
        else:
            left_out.append(titles[column])
    if left_out:
        job.warn(
            f"the page has no room for {counted(len(left_out), 'column')} of {subject.metadata.name}, "
            f"from {excerpt(left_out[0])} on; pass a table with fewer columns, or name one with --color-by"
        )
