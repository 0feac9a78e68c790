"""Tables that are Python objects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from streammst.errors import UsageError
from streammst.readers.frames import Frame, FrameReader
from streammst.readers.objects.frames import ColumnFrame, frame_of, objects
from streammst.readers.objects.kinds import is_a, is_array
from streammst.readers.settings import Settings
from streammst.runtime.job import Job

_LABEL = "id"  # the title of a dict's keys, or of the index of a series
_VALUE = "value"


class ObjectTableReader(FrameReader):
    reads_objects = True

    def __init__(self, job: Job, table: Any, settings: Settings) -> None:
        self.format = type(table).__name__
        super().__init__(job, f"the {self.format}", settings)
        self.use(self._frame_of(table))

    def _frame_of(self, table: Any) -> Frame:
        if is_a(table, "pandas", "Series"):
            title = _VALUE if table.name is None else table.name
            table = table.to_frame(title)
            table = table.rename_axis(_LABEL) if list(table.index.names) == [None] else table
        elif is_a(table, "polars", "Series"):
            table = table.to_frame(table.name or _VALUE)
        elif isinstance(table, Mapping):
            return self._of_columns(_columns_of_dict(table))
        elif isinstance(table, list | tuple):
            return self._of_columns(_columns_of_rows(table))
        elif is_array(table) and len(table.shape) == 1 and not table.dtype.names:
            return self._of_columns({_VALUE: table})
        if (frame := frame_of(self, table)) is None:
            raise UsageError(
                f"can't read a table from {self.format}; pass a path, a data frame, an Arrow table, a dict of columns, "
                "or a dict or series of each label's value"
            )
        return frame

    def _of_columns(self, columns: Mapping[Any, Any]) -> Frame:
        if len(set(map(len, columns.values()))) > 1:
            raise self.error("its columns differ in length")
        return ColumnFrame(self, [*map(str, columns)], [*map(_sliceable, columns.values())])


def _sliceable(column: Any) -> Any:
    if hasattr(column, "to_pylist"):
        column = column.to_pylist()
    return getattr(column, "array", column) if hasattr(column, "dtype") else objects(column)


def _is_column(value: object) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)


def _columns_of_dict(table: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """It holds columns by their names, or else a value or a record for each label."""
    if all(map(_is_column, table.values())):
        return table
    columns = _columns_of_rows(list(table.values()))
    return {"label" if _LABEL in columns else _LABEL: list(table), **columns}


def _columns_of_rows(rows: Sequence[Any]) -> dict[Any, Sequence[Any]]:
    if not all(isinstance(row, Mapping) for row in rows):
        return {_VALUE: rows}
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: [row.get(key) for row in rows] for key in keys}
