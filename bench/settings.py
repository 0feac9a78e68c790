"""What the command line chooses for a suite."""

import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from tools.measure import cache, write_back


@dataclass(frozen=True)
class Settings:
    size: float
    turns: int
    only: list[str]  # the names of the rows to run, or none for all of them
    inputs: Path

    def chosen(self, names: Collection[str]) -> list[str]:
        """Those of a suite's rows that are to be run."""
        if unknown := set(self.only) - set(names):
            sys.exit(f"this suite has no row named {', '.join(sorted(unknown))}; it has {', '.join(names)}")
        return [name for name in names if name in self.only or not self.only]

    def input(self, name: str, write: Callable[[Path], object]) -> Path:
        """Return the input of this name, in the page cache. `write` makes it, unless it is there already."""
        path = self.inputs / name if self.size == 1 else self.inputs / f"size-{self.size:g}" / name
        if not path.exists():
            print("making", path, flush=True)
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_name(f"unfinished-{name}")
            write(unfinished)
            write_back(unfinished)
            unfinished.rename(path)
        cache(path)
        return path
