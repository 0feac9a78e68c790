"""Turns the public functions' arguments into a job, settings and an open store."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

from streammst.bloom.settings import BloomOptions, BloomSettings
from streammst.distributed.runner import DaskRunner
from streammst.errors import UsageError, require_choice
from streammst.ingestion.entries import RULES
from streammst.ingestion.pipeline import build_store
from streammst.readers.objects.kinds import is_dask_table
from streammst.readers.settings import ReadOptions, Settings
from streammst.readers.sources import Member, files_of
from streammst.readers.vertices import VertexFile, VertexList
from streammst.runtime.inputs import is_path, open_input, regular_size
from streammst.runtime.job import Job, JobOptions
from streammst.runtime.publish import PathLike
from streammst.runtime.runner import Runner, RunnerFactory
from streammst.solvers.planner import check_duplicates
from streammst.store.reader import Store, is_store


class GraphOptions(JobOptions, ReadOptions, total=False):
    """`duplicates` is the rule for parallel edges: "min", "max" or "sum". `vertex_list` is a file or an
    iterable of labels that are vertices even if they have no edge."""

    duplicates: str | None
    vertex_list: PathLike | Iterable[Any] | None


class SolveOptions(GraphOptions, BloomOptions, total=False):
    pass


class ImplicitOptions(JobOptions, BloomOptions, total=False):
    pass


class Options(NamedTuple):
    """Keyword arguments, sorted by what they are for."""

    job: Any
    reading: Settings
    bloom: BloomSettings
    duplicates: str | None
    vertices: list[Any]  # a source of them, if there is one

    @classmethod
    def of(cls, given: Mapping[str, Any], allowed: Any) -> Options:
        if unknown := set(given) - allowed.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        if given.get("duplicates") is not None:
            require_choice("--duplicates", given["duplicates"], RULES)

        def those_of(kind: Any) -> dict[str, Any]:
            return {name: value for name, value in given.items() if name in kind.__optional_keys__}

        settings = Settings(**those_of(ReadOptions)), BloomSettings(**those_of(BloomOptions))
        listed, vertices = given.get("vertex_list"), list[Any]()
        if listed is not None:
            vertices = [*map(VertexFile, sources_of(listed, True))] if is_path(listed) else [VertexList(listed)]
        return cls(those_of(JobOptions), *settings, given.get("duplicates"), vertices)

    def rule(self, maximum: bool) -> str:
        return self.duplicates or ("max" if maximum else "min")


def sources_of(graph: object, client: Any = None) -> list[Any]:
    """The inputs that `graph` stands for: a list of paths, a folder or an archive is several."""
    if isinstance(graph, list | tuple) and graph and all(map(is_path, graph)):
        if sum(os.fspath(path) == "-" for path in graph) > 1:
            raise UsageError("standard input can be read only once")
        # Workers have other working directories.
        is_shared = [client and (os.path.isdir(path) or regular_size(path) is not None) for path in graph]
        paths = [os.path.abspath(path) if shared else path for path, shared in zip(graph, is_shared, strict=True)]
        return [file for path in paths for file in files_of(path)]
    if isinstance(graph, Member):
        return [graph]
    if is_path(graph):
        return sources_of([graph], client)
    return list(graph.to_delayed()) if client and is_dask_table(graph) else [graph]  # type: ignore[attr-defined]


def runner_factory(client: Any) -> RunnerFactory:
    return Runner if client is None else partial(DaskRunner, client)


def store_of(
    runner: Runner, sources: list[Any], options: Options, maximum: bool, store: Store | None
) -> tuple[Store, dict[str, Any]]:
    """`store`, or else one made of `sources` in scratch, with what was understood of them."""
    if store:
        check_duplicates(store, maximum, options.duplicates)
        return store, {}
    file = runner.job.unnamed_file()
    manifest, readings = build_store(runner, sources + options.vertices, options.reading, options.rule(maximum), file)
    file.name = readings[0]["name"] if readings else "the graph"
    return Store(runner.job, file), {"ingest": asdict(manifest) | {"inputs": readings}}


def existing_store(job: Job, sources: list[Any], options: Options) -> Store | None:
    if len(sources) == 1 and regular_size(sources[0]) is not None and is_store(file := open_input(sources[0])):
        if any(getattr(options.reading, name) is not None for name in ("source", "target", "weight", "metric")):
            raise UsageError(f"{file.name} is a store, which has no columns to choose; give those flags to ingest")
        return Store(job, file)
    return None
