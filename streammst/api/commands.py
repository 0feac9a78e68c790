"""Spells the `cluster` command that would read a job's graph as that job did, for a page to show."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from streammst.analysis.pictures.plot import Command
from streammst.bloom.settings import BloomSettings
from streammst.readers.settings import Settings
from streammst.runtime.inputs import is_path
from streammst.runtime.remote.url import redacted

_OF_A_STATE = ("state", "maximum")
_OF_A_GRAPH = (*(field.name for field in fields(Settings)), "vertex_list", "duplicates", "maximum")
_OF_BLOOM = ("method", "repair", *(field.name for field in fields(BloomSettings)))


def command_for(given: Mapping[str, Any]) -> Command:
    """`given` are the job's keywords. A graph in memory has no command line, so it gets a call of the library."""
    graph = given["graph"]
    keywords = _OF_A_GRAPH + _OF_BLOOM * (given["method"] == "bloom")
    paths = [graph] if is_path(graph) else graph
    if given["state"] is not None:  # It holds the graph by the time that the page is read.
        keywords = _OF_A_STATE
        paths = []
    options = {keyword: given[keyword] for keyword in keywords if _is_set(keyword, given.get(keyword))}
    are_files = isinstance(paths, list | tuple) and all(map(is_path, paths)) and bool(paths or "state" in options)
    if are_files and is_path(options.get("vertex_list", "")):
        words = [_path(path) for path in paths]
        words += [word for keyword, value in options.items() for word in _flag(keyword, value)]
        name = os.path.basename(_path(paths[0] if paths else options["state"]).rstrip("/"))
        name = name if len(paths) <= 1 and name != "-" else ""
        return Command(f"streammst cluster {shlex.join(words)}", True, name, has_state="state" in options)
    arguments = [f"{keyword}={_argument(keyword, value)}" for keyword, value in options.items()]
    return Command(f"streammst.cluster({', '.join(['graph', *arguments])}", False)


def _is_set(keyword: str, value: object) -> bool:
    if keyword == "on_bad_line":
        return value == "skip"
    return value is not None and (value is not False or keyword == "header")


def _path(path: Any) -> str:
    text = redacted(os.fspath(path))
    return f"./{text}" if text.startswith("-") and text != "-" else text


def _flag(keyword: str, value: Any) -> list[str]:
    name = keyword.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{name}" if value else f"--no-{name}"]
    if keyword in ("state", "vertex_list"):
        return [f"--{name}", _path(value)]
    is_listed = hasattr(value, "__len__") and not isinstance(value, str)
    return [f"--{name}", ",".join(map(str, value)) if is_listed else str(value)]


def _argument(keyword: str, value: Any) -> str:
    """What is too large to spell out is named after its keyword."""
    if keyword == "vertex_list" and is_path(value):
        return repr(_path(value))
    return repr(value) if isinstance(value, str | int | float) else keyword
