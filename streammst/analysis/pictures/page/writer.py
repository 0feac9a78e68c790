"""Puts a page together from the files in `assets/` and its data."""

from __future__ import annotations

import base64
import hashlib
from importlib.resources import files
from string import Template
from typing import BinaryIO

from streammst.analysis.metadata.join import bytes_for as bytes_to_join
from streammst.analysis.pictures import layout, sketch
from streammst.analysis.pictures.page.content import content_of
from streammst.analysis.pictures.page.encoding import write_json
from streammst.analysis.pictures.plot import MOST_DOTS_ON_A_PAGE, Command
from streammst.analysis.pictures.subject import Subject
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB

# They share one scope, and only the last does anything but define.
SCRIPTS = (
    "data.js",
    "text.js",
    "elements.js",
    "tree.js",
    "cut.js",
    "colouring.js",
    "camera.js",
    "painters.js",
    "names.js",
    "scene.js",
    "viewer.js",
    "gestures.js",
    "curve.js",
    "threshold.js",
    "legend.js",
    "search.js",
    "details.js",
    "saving.js",
    "main.js",
)
_HELD_BYTES_A_DOT = 110  # for the sketch, the places and the edges, until the page is written


def _held_bytes(vertices: int) -> int:
    return 2 * MIB + _HELD_BYTES_A_DOT * min(vertices, MOST_DOTS_ON_A_PAGE)


def bytes_for(vertices: int, has_metadata: bool) -> int:
    """The layout, and then each colouring in turn, need memory for a while."""
    dots = min(vertices, MOST_DOTS_ON_A_PAGE)
    in_turn = max(layout.BYTES_A_DOT * dots, bytes_to_join(dots) * has_metadata)
    return sketch.BYTES_A_VERTEX * vertices + _held_bytes(vertices) + in_turn


def write_page(job: Job, subject: Subject, command: Command, stream: BinaryIO) -> None:
    script = "\n".join(['"use strict";', *map(_asset, SCRIPTS)])
    style = _asset("page.css")
    pieces = {"script": script, "style": style, "script_hash": _hash_of(script), "style_hash": _hash_of(style)}
    before, after = (Template(half).substitute(pieces) for half in _asset("page.html").split("$data"))
    with job.phase("plot"):
        hold = job.budget.hold(_held_bytes(subject.forest.vertices), "--plot")
        content = content_of(job, subject, command)
        stream.write(before.encode())
        write_json(stream, content)
        stream.write(after.encode())
        del hold


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _hash_of(text: str) -> str:
    """The page's security policy allows only the script and the style that have these hashes."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
