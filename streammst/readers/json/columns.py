"""Tables that JSON holds in one object, as pandas writes them by default. These are read whole."""

from __future__ import annotations

import json
from typing import Any

from streammst.errors import InputError
from streammst.readers.frames import FrameReader
from streammst.readers.json._scanner import MAX_DEPTH
from streammst.readers.meaning.names import name_the_ends
from streammst.readers.objects.frames import ColumnFrame, objects
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import PADDING, Stream
from streammst.runtime.job import Job

# Bounds on what Python's objects take: for each byte of the text, each value, and each object or array.
_PER_BYTE = 10
_PER_VALUE = 200
_PER_CONTAINER = 300


class JsonColumnsReader(FrameReader):
    format = "json"
    takes = FrameReader.takes | {"encoding"}

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream.name, settings)
        document = self._load(stream)
        headers, columns, index = self._table(document)
        own = len(columns)
        if index and [*map(str, index)] != [*map(str, range(len(index)))]:
            headers.append("")
            columns.append(index)
        self.use(ColumnFrame(self, headers, [*map(objects, columns)], own))

    def _load(self, stream: Stream) -> dict[str, Any]:
        """The text waits in scratch until the budget has granted what it will take."""
        waiting = self.job.temporary_file()
        needed = 0
        for chunk in stream.chunks(also_at=b","):
            waiting.append(bytes(chunk[: -len(PADDING)]))
            needed += _PER_BYTE * len(chunk) + _PER_VALUE * chunk.count(b",")
            needed += _PER_CONTAINER * (chunk.count(b"{") + chunk.count(b"["))
        purpose = f"{self.name}, which is read whole (JSON Lines would not be)"
        self.job.budget.require_in_any_run(needed, purpose)
        self._hold = self.job.budget.hold(needed, purpose)
        try:
            document: dict[str, Any] = json.loads(waiting.read(0, waiting.size, "u1").tobytes())
        except json.JSONDecodeError as error:
            raise InputError(f"{self.name}, line {error.lineno}: truncated, or not valid JSON ({error.msg})") from None
        except UnicodeDecodeError:
            raise self.error("it is not valid UTF-8; pass its --encoding") from None
        except (RecursionError, ValueError):
            raise self.error(f"it nests deeper than the limit of {MAX_DEPTH}, or a number is too long") from None
        return document

    def _table(self, document: dict[str, Any]) -> tuple[list[str], list[list[Any]], list[Any]]:
        """Return the headers, the columns and the index."""
        keys = list(document)
        parts = list(document.values())
        if {"columns", "data"} <= set(keys) <= {"columns", "index", "data"} and _are_all(list, parts):
            headers = [*map(str, document["columns"])]
            rows = document["data"]
            if _are_all(list, rows) and set(map(len, rows)) == {len(headers)}:
                return headers, [*map(list, zip(*rows, strict=True))], document.get("index", [])
        if self.settings.reads_cells and not any(isinstance(part, list | dict) for part in parts):
            return ["id", "value"], [keys, parts], []
        # Keys may as well be vertices, each with its neighbours, so something must say that they are not.
        is_table = name_the_ends(keys) or "weight" in keys or bool(self.settings.named_columns or self.settings.metric)
        is_table |= self.settings.reads_cells
        if is_table and _are_all(list, parts) and len(set(map(len, parts))) == 1 and not self.settings.metric:
            return keys, parts, []
        if _are_all(dict, parts) and all(part.keys() == parts[0].keys() for part in parts):
            inner = list(parts[0])
            are_keys_labels = self.settings.reads_cells and len(keys) > len(inner)
            if (are_keys_labels or _count_rows(keys)) and not _count_rows(inner):
                return inner, [[part[key] for part in parts] for key in inner], keys
            if (is_table and not self.settings.metric) or (_count_rows(inner) and not _count_rows(keys)):
                return keys, [[part[key] for key in inner] for part in parts], inner
        raise self.error(
            "this JSON is no table of records, and has no 'links', 'edges' or 'elements'; "
            "save a record for each edge or point, or load it in Python and pass the dict to streammst.solve"
        )


def _are_all(kind: type, items: list[Any]) -> bool:
    return bool(items) and all(isinstance(item, kind) for item in items)


def _count_rows(keys: list[str]) -> bool:
    return all(key.isdecimal() for key in keys)
