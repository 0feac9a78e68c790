"""The metadata as a page holds it: for each column, its cells and its colouring."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from streammst.analysis.metadata.join import Joined
from streammst.analysis.pictures.colouring import Colouring, Parts
from streammst.analysis.pictures.page.encoding import Content, Strings, size_of
from streammst.analysis.pictures.subject import Subject, counted
from streammst.errors import MemoryCapError, excerpt
from streammst.runtime.job import Job

_MOST_BYTES_OF_COLUMNS = 40_000_000  # so that the page opens quickly
_MOST_BYTES_OF_MERGED_COLUMNS = 9_000_000  # so that the whole page stays under 20 MB
_MOST_COLUMNS = 500
_MOST_MISFITS = 5  # After so many columns that did not fit, no more are tried.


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
    """Yield those of the metadata's columns that there is room for. The one to colour by is always among them."""
    if not (joined and subject.metadata):
        return
    titles = subject.metadata.titles

    def content_of(column: int) -> Content:
        values, cells = joined.cells(column)
        colouring = colouring_content(joined.colouring(column), parts)
        return {"title": titles[column], "values": Strings([values]), "cells": cells, "colouring": colouring}

    def if_it_fits(column: int) -> Content | None:
        with suppress(MemoryCapError):  # Its distinct cells may be more than the budget can hold.
            content = content_of(column)
            return content if size_of(content) <= room else None
        return None

    always = {} if first is None else {first: content_of(first)}
    room = _MOST_BYTES_OF_COLUMNS if parts.are_vertices else _MOST_BYTES_OF_MERGED_COLUMNS
    room -= sum(map(size_of, always.values()))
    left_out: list[str] = []
    for place, column in enumerate(sorted({*joined.columns, *always})):
        if column in always:
            yield always.pop(column)
        elif place < _MOST_COLUMNS and len(left_out) < _MOST_MISFITS and (content := if_it_fits(column)):
            room -= size_of(content)
            yield content
        else:
            left_out.append(titles[column])
        content = None  # Its memory is needed for the next.
    if left_out:
        job.warn(
            f"the page has no room for {counted(len(left_out), 'column')} of {subject.metadata.name}, "
            f"such as {excerpt(left_out[0])}; pass a table with fewer columns, or name one with --color-by"
        )
