"""Sorts the keywords of a public function into the values that the three steps take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from streammst.analysis.clustering import ClusterCount, Threshold, Thresholds
from streammst.analysis.hdbscan import Density
from streammst.analysis.pictures.plot import Plot
from streammst.bloom.settings import BloomSettings
from streammst.errors import UsageError
from streammst.forest.output import OUTPUT_KINDS
from streammst.forest.result import Forest, options_of
from streammst.readers.meaning.table import ColumnName
from streammst.readers.settings import Settings
from streammst.route.inputs import Inputs, MetadataInput
from streammst.route.request import ClusterRule, Request, Workers
from streammst.runtime.job import JobOptions
from streammst.runtime.progress import Callback
from streammst.runtime.publish import PathLike
from streammst.solvers.methods import Method
from streammst.writers.tables import TABLE_KINDS, Output

T = TypeVar("T")

ColumnNames: TypeAlias = str | Sequence[ColumnName]
VertexListLike: TypeAlias = PathLike | Iterable[Any]
Progress: TypeAlias = bool | Callback

_WAYS_TO_CLUSTER = ("threshold", "thresholds", "clusters", "min_cluster_size")
_HDBSCAN_OPTIONS = ("min_samples", "cluster_selection_method", "cluster_selection_epsilon", "allow_single_cluster")


class Arguments:
    """`given` is the function's `locals()`, taken before it has any variable of its own."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = dict(given)

    def those_of(self, kind: type[T]) -> T:
        """A dataclass, filled from the keywords that have the names of its fields."""
        names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
        return kind(**{name: self._given[name] for name in names if name in self._given})

    def job_options(self) -> JobOptions:
        """Work on a `Forest` keeps to the limits that it was found under, unless others are given."""
        graph = self._given.get("graph")
        options: Any = dict(options_of(graph)) if isinstance(graph, Forest) else {}
        for name in ("memory", "threads", "scratch", "progress"):
            if self._given[name] is not None:
                options[name] = self._given[name]
        return cast(JobOptions, options)

    def workers(self) -> Workers:
        return Workers(self._given.get("client"), self._given.get("scheduler"), self._given.get("workers"))

    def inputs(self, graph: object) -> Inputs:
        given = self._given
        has_state = given.get("state") is not None
        if given.get("remove") is not None and not has_state:
            raise UsageError("--remove drops samples from a state; add --state")
        if graph is None and not has_state:
            raise UsageError("give a graph, or a --state that holds one")
        settings = self.those_of(Settings)
        options = self.job_options()
        return Inputs.of(
            graph, settings, given["vertex_list"], self.workers(), options, given.get("remove"), self.metadata()
        )

    def metadata(self) -> MetadataInput | None:
        return MetadataInput.of(self._given.get("metadata"), self._given.get("metadata_label"), self.job_options())

    def method(self) -> Method:
        return Method(self._given["method"], self._given["repair"], self.those_of(BloomSettings))

    def request(self, rule: ClusterRule | None = None) -> Request:
        """The request of `solve`, or with a `rule` that of `cluster`."""
        given = self._given
        output = None
        if given["output"] is not None:
            kinds = OUTPUT_KINDS if rule is None else TABLE_KINDS
            output = Output.of(given["output"], kinds, given["force"], given["protect_formulas"])
        return Request(
            goal=rule,
            method=self.method(),
            maximum=given["maximum"],
            duplicates=given["duplicates"],
            output=output,
            plot=self._plot(),
            force=given["force"],
            workers=self.workers(),
            resume=given["resume"],
            state=given["state"],
            changes=self._table("changes"),
            summary=self._table("summary"),
            keep_columns=_column_names(given.get("keep_columns")),
        )

    def _plot(self) -> Plot | None:
        given = self._given
        if given["plot"] is None:
            for keyword in filter(self._is_given, ("metadata", "color_by")):
                raise UsageError(f"--{keyword.replace('_', '-')} is for a picture; add --plot, as in --plot tree.html")
            return None
        from streammst.api.commands import command_for

        return Plot(given["plot"], given["force"], given["color_by"], command_for(given))

    def _table(self, keyword: str) -> Output | None:
        given = self._given
        path = given.get(keyword)
        return None if path is None else Output.of(path, TABLE_KINDS, given["force"], given["protect_formulas"])

    def _is_given(self, keyword: str) -> bool:
        value = self._given[keyword]
        return bool(value) if keyword == "allow_single_cluster" else value is not None

    def asks_for_clusters(self) -> bool:
        return any(map(self._is_given, (*_WAYS_TO_CLUSTER, *_HDBSCAN_OPTIONS, "max_cluster_size")))

    def cluster_rule(self) -> ClusterRule:
        given = self._given
        if sum(map(self._is_given, _WAYS_TO_CLUSTER)) != 1:
            raise UsageError("give either --threshold, --thresholds, --clusters or --min-cluster-size")
        most = _plain(given["max_cluster_size"])
        if (size := given["min_cluster_size"]) is not None:
            return Density(
                min_cluster_size=size,
                min_samples=size if given["min_samples"] is None else given["min_samples"],
                selection=given["cluster_selection_method"] or "eom",
                epsilon=_plain(given["cluster_selection_epsilon"] or 0),
                allow_single_cluster=self._is_given("allow_single_cluster"),
                max_cluster_size=most,
            )
        for keyword in filter(self._is_given, _HDBSCAN_OPTIONS):
            raise UsageError(f"--{keyword.replace('_', '-')} belongs to HDBSCAN; add --min-cluster-size")
        if given["clusters"] is not None:
            if most is not None:
                raise UsageError("--max-cluster-size would change the number of --clusters; use it with --threshold")
            return ClusterCount(given["clusters"])
        if given["threshold"] is not None:
            return Threshold(_plain(given["threshold"]), most)
        return Thresholds(tuple(map(_plain, given["thresholds"])), most)


def _column_names(names: ColumnNames | None) -> tuple[ColumnName, ...]:
    if isinstance(names, str):
        return tuple(name.strip() for name in names.split(","))
    return () if names is None else tuple(names)


def _plain(number: Any) -> Any:
    """NumPy's numbers would be spelt otherwise in the name of a column, and are no JSON."""
    return number.item() if isinstance(number, np.generic) else number
