"""What the user passed as a graph, listed but not yet opened."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from streammst.errors import UsageError
from streammst.forest.result import Forest, solution_of
from streammst.readers.meaning.table import ColumnName
from streammst.readers.objects.kinds import is_dask_table
from streammst.readers.settings import Settings
from streammst.readers.sources import Member, files_of
from streammst.readers.vertices import VertexFile, VertexList
from streammst.route.request import Workers
from streammst.runtime.inputs import is_path, regular_size
from streammst.runtime.job import Job, JobOptions
from streammst.runtime.remote.url import url_of

if TYPE_CHECKING:
    from streammst.analysis.metadata.table import Metadata


class MetadataInput(NamedTuple):
    """A table that describes the vertices, for a picture."""

    parts: list[Any]
    label: ColumnName | None  # the column of the vertices' labels

    @classmethod
    def of(cls, table: object, label: ColumnName | None, options: JobOptions) -> MetadataInput | None:
        if table is None and label is not None:
            raise UsageError("--metadata-label names a column of the metadata; add --metadata")
        return None if table is None else cls(parts_of(table, options=options), label)

    def read(self, job: Job, encoding: str | None = None) -> Metadata:
        with job.absorbing():
            from streammst.analysis.metadata.table import read_metadata

        return read_metadata(job, self.parts, self.label, encoding)


@dataclass(frozen=True)
class Inputs:
    parts: list[Any]  # files, or one object, or the partitions of a Dask table
    vertex_lists: list[VertexList]
    settings: Settings
    removals: list[VertexList] = field(default_factory=list)  # of labels that are to leave a state
    metadata: MetadataInput | None = None

    @classmethod
    def of(
        cls,
        graph: object,
        settings: Settings,
        vertex_list: Any = None,
        workers: Workers | None = None,
        options: JobOptions | None = None,
        remove: Any = None,
        metadata: MetadataInput | None = None,
    ) -> Inputs:
        """`options` are those of the job, for listing a URL."""
        vertex_lists = _lists_of(vertex_list, options)
        removals = _lists_of(remove, options)
        parts = [] if graph is None else parts_of(graph, bool(workers), options)
        if workers and workers.client and is_dask_table(graph) and settings.kind in (None, "edges"):
            parts = list(parts[0].to_delayed())  # each is read by the worker that computes it
        inputs = cls(parts, vertex_lists, settings, removals, metadata)
        _check_standard_input(inputs.sources + inputs.metadata_parts)
        return inputs

    @property
    def sources(self) -> list[Any]:
        """All that the forest depends on."""
        return [*self.parts, *self.vertex_lists, *self.removals]

    @property
    def metadata_parts(self) -> list[Any]:
        return self.metadata.parts if self.metadata else []

    @property
    def paths(self) -> list[object]:
        """The files among them. A `Forest` stands for those that it was found from."""
        forests = [part for part in self.parts if isinstance(part, Forest)]
        inherited = [path for forest in forests for path in solution_of(forest).inputs]
        return [*filter(is_path, self.sources + self.metadata_parts), *inherited]

    @property
    def options_of_vertex_files(self) -> tuple[str, ...]:
        """The reading options that are in use even if the graph has no use for them."""
        return ("encoding",) if any(map(is_path, self.vertex_lists + self.removals + self.metadata_parts)) else ()


def _lists_of(labels: Any, options: JobOptions | None) -> list[VertexList]:
    if is_path(labels):
        return [*map(VertexFile, parts_of(labels, options=options))]
    return [] if labels is None else [VertexList(labels)]


def parts_of(graph: object, for_workers: bool = False, options: JobOptions | None = None) -> list[Any]:
    """The inputs that `graph` stands for. A list of paths, a folder or an archive stands for several."""
    if isinstance(graph, Member):
        return [graph]
    paths = [graph] if is_path(graph) else graph
    if not (isinstance(paths, list | tuple) and paths and all(map(is_path, paths))):
        return [graph]
    _check_standard_input(paths)
    if for_workers:  # they have other working directories
        paths = [os.path.abspath(path) if _is_on_disk(path) else path for path in paths]
    return [file for path in paths for file in files_of(path, options)]


def _is_on_disk(path: Any) -> bool:
    return not url_of(path) and (os.path.isdir(path) or regular_size(path) is not None)


def _check_standard_input(sources: Any) -> None:
    if sum(is_path(source) and os.fspath(source) == "-" for source in sources) > 1:
        raise UsageError("standard input can be read only once")
