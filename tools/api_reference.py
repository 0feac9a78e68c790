"""Writes docs/api.md from the signatures and the NumPy-style docstrings of `streammst.__all__`.

Run it as `python -m tools.api_reference`. It inspects the imported package and not the source, because the
descriptions of shared parameters are filled into the docstrings at import.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import streammst

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
INTRODUCTION = """\
# API reference

This page describes every public function and class. [The library](library.md) shows how they fit together.
`help()` prints the same text, since `python -m tools.api_reference` makes this page from the docstrings."""

SECTION_TITLE = re.compile(r"(?m)^(\w[\w ]*)\n-{3,}\n")
LIST_SECTIONS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns", "See Also")
SIGNATURE_WIDTH = 80


def render_page() -> str:
    groups: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors and warnings": []}
    for name in streammst.__all__:
        groups[_group_of(getattr(streammst, name))].append(name)
    blocks = [INTRODUCTION]
    for title, names in groups.items():
        blocks.append(f"## {title}")
        blocks.append(", ".join(f"[`{name}`](#{name.lower()})" for name in names))
        for name in names:
            blocks.extend(_render_public(name, getattr(streammst, name)))
    return "\n\n".join(blocks) + "\n"


def _group_of(item: object) -> str:
    if not inspect.isclass(item):
        return "Functions"
    return "Errors and warnings" if issubclass(item, BaseException) else "Classes"


def _render_public(name: str, item: Any) -> Iterator[str]:
    yield f"### `{name}`"
    docstring = inspect.getdoc(item) or ""
    # A class that documents no parameters is a result, which users don't construct.
    if not inspect.isclass(item) or "Parameters" in SECTION_TITLE.findall(docstring):
        yield _fenced("python", render_signature(f"streammst.{name}", item))
    if inspect.isclass(item) and issubclass(item, BaseException):
        yield "A subclass of " + " and ".join(f"`{base.__name__}`" for base in item.__bases__) + "."
    yield from render_docstring(docstring)
    if inspect.isclass(item):
        yield from _render_members(item)


def _render_members(owner: type) -> Iterator[str]:
    """The public methods and documented properties, with those that are inherited from streammst's own classes."""
    members: dict[str, Any] = {}
    for ancestor in reversed(owner.__mro__):
        if ancestor.__module__.startswith("streammst."):
            members |= vars(ancestor)
    for name, member in members.items():
        if name.startswith("_"):
            continue
        is_method = inspect.isroutine(member) and not isinstance(member, cached_property)
        is_documented_property = isinstance(member, property | cached_property) and member.__doc__
        if not (is_method or is_documented_property):
            continue
        yield f"#### `{owner.__name__}.{name}`"
        if is_method:
            yield _fenced("python", render_signature(name, getattr(owner, name)))
        yield from render_docstring(inspect.getdoc(getattr(owner, name)) or "")


def render_signature(name: str, function: Callable[..., Any]) -> str:
    """The call with its defaults. Types are left to the docstring, which gives them in words."""
    words: list[str] = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name == "self":
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        words.append(str(parameter.replace(annotation=parameter.empty)))
    one_line = f"{name}({', '.join(words)})"
    if len(one_line) <= SIGNATURE_WIDTH:
        return one_line
    return f"{name}(\n" + "".join(f"    {word},\n" for word in words) + ")"


def render_docstring(docstring: str) -> Iterator[str]:
    """Blocks of Markdown."""
    summary, *sections = SECTION_TITLE.split(docstring)
    yield from _render_prose(summary)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        if title in LIST_SECTIONS:
            yield "\n".join(map(_render_entry, re.split(r"\n(?=\S)", body.strip())))
        else:
            yield from _render_prose(body)


def _render_entry(entry: str) -> str:
    """A line `name : type`, with its indented description, as an item of a list."""
    heading, _, description = entry.partition("\n")
    name, _, kind = heading.partition(" : ")
    item = f"- `{name}`"
    if kind:
        item += f" ({kind})"
    if description.strip():
        item += ": " + " ".join(description.split())
    return item


def _render_prose(text: str) -> Iterator[str]:
    """Paragraphs stay as they are. Examples and indented drawings become blocks of code."""
    for paragraph in re.split(r"\n{2,}", text.strip("\n")):
        if paragraph.lstrip().startswith(">>>"):
            yield _fenced("pycon", textwrap.dedent(paragraph))
        elif paragraph.startswith(" "):
            yield _fenced("text", textwrap.dedent(paragraph))
        elif paragraph:
            yield paragraph


def _fenced(language: str, code: str) -> str:
    return f"```{language}\n{code}\n```"


if __name__ == "__main__":
    PAGE.write_text(render_page(), encoding="utf-8")
