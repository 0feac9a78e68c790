"""Runs the examples of the README and the docs, page by page, and checks their links."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import ROOT
from tools import api_reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The examples of the API reference are those of the docstrings, which run as doctests.
PAGES_WITH_EXAMPLES = [page for page in PAGES if "```" in page.read_text() and page.name != "api.md"]
EXAMPLE = re.compile(r"(<!-- not run -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def run_console(session):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE):
        printed = subprocess.check_output(command, shell=True, text=True, env=environment)
        shown = re.sub(r"(?m)^(Used|Store) .*", r"\1 ...", shown)  # time, memory and HDF5's overhead vary
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("page", PAGES_WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page):
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copytree(ROOT / "docs" / "images", "docs/images")
    shutil.copy("examples/towns.csv", ".")
    shutil.copy("examples/counties.csv", ".")
    names = {}
    for not_run, language, code in EXAMPLE.findall(page.read_text()):
        assert not_run or language in ("console", "python", "pycon")
        if not_run:
            continue
        if language == "console":
            run_console(code)
        elif language == "python":
            exec(code, {})
        else:
            examples = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(examples, clear_globs=False).failed
            names = examples.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text()
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]
    assert not re.search(r"<!-- [\w-]+ -->\n(?!\|)", text)


def test_the_readme_shows_the_demos_commands():
    commands = re.findall(r"(?m)^show (.*)", (ROOT / "tools" / "demo").read_text())
    assert re.findall(r"(?m)^\$ (.*)", PAGES[0].read_text()) == commands


@pytest.mark.parametrize("listing", ["README.md", "docs/index.md"])
def test_every_page_is_listed(listing):
    linked = re.findall(r"\]\((?:docs/)?([\w-]+\.md)\)", (ROOT / listing).read_text())
    assert {page.name for page in PAGES[1:]} - {"index.md"} <= set(linked)


def test_the_api_reference_is_current():
    committed = api_reference.PAGE.read_text(encoding="utf-8")
    assert committed == api_reference.render_page(), "run: python -m tools.api_reference"


def test_a_function_is_rendered_from_its_signature_and_docstring():
    def scale(weights: list, *, factor: float = 2):
        """Scale weights.

        Parameters
        ----------
        weights : list of float
            What to scale,
            in any order.
        factor : float, default 2

        Returns
        -------
        list
            The products.

        Examples
        --------
        >>> scale([1])
        [2]
        """

    assert api_reference.render_signature("scale", scale) == "scale(weights, *, factor=2)"
    assert list(api_reference.render_docstring(inspect.getdoc(scale))) == [
        "Scale weights.",
        "**Parameters**",
        "- `weights` (list of float): What to scale, in any order.\n- `factor` (float, default 2)",
        "**Returns**",
        "- `list`: The products.",
        "**Examples**",
        "```pycon\n>>> scale([1])\n[2]\n```",
    ]
