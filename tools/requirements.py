"""Prints what the project requires with some of its extras, one requirement a line, for `pip install -r`.

pip can't install these without first building the project, and tools/venv.sh does both at once.

    python tools/requirements.py "[test]"
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]


def required_by(extras: str) -> Iterator[str]:
    """`extras` is written as pip takes it, such as "[image,plot]". An extra may include others."""
    for extra in re.findall(r"[\w-]+", extras):
        for requirement in PROJECT["optional-dependencies"][extra]:
            if requirement.startswith("streammst["):
                yield from required_by(requirement.removeprefix("streammst"))
            else:
                yield requirement


if __name__ == "__main__":
    print(*PROJECT["dependencies"], *required_by(sys.argv[1]), sep="\n")
