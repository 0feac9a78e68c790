"""A state's file: a manifest, and named arrays that are checksummed as a store's are. See docs/state-format.md."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike

from streammst.edges import Array
from streammst.errors import StoreError
from streammst.labels import LabelColumn
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.store import layout
from streammst.store.column import Column
from streammst.store.reader import ColumnFile, is_state, open_hdf5
from streammst.store.writer import ColumnWriter

FORMAT_VERSION = 1
_FACTS = "facts"
_NUMBER_TYPES = [f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)] + ["float32", "float64"]


@dataclass(frozen=True)
class StateManifest:
    """What a state says of its forest, and of the question that it answers."""

    kind: str  # "edges", "matrix" or "points"
    maximum: bool
    metric: str | None  # of points
    weight: str | None  # of edges: the name of their weight's column, "" if that has none, or "none"
    min_samples: int  # over 1 if the forest is one of mutual reachabilities
    vertices: int
    tree_edges: int


class State(ColumnFile):
    """An open state. Each of its parts has a group of arrays, and may have some facts."""

    def __init__(self, job: Job, file: File) -> None:
        super().__init__(file)
        if not is_state(file):
            raise StoreError(f"{file.name} is not a streammst state; give --state a new name, to start one")
        with open_hdf5(file) as root:
            self.version = int(root.attrs[layout.STATE_ATTRIBUTE])
            if self.version > FORMAT_VERSION:
                raise StoreError(
                    f"{file.name} has state format {self.version}, and this release reads up to {FORMAT_VERSION}; "
                    "upgrade streammst"
                )
            paths: list[str] = []
            root[layout.CHECKSUMS].visititems(lambda path, node: paths.append(path) if _is_array(node) else None)
            self._arrays = {path: self.open_column(job, root, path, None, *_NUMBER_TYPES) for path in paths}
        text = self.array(_FACTS)
        self._facts: dict[str, Any] = json.loads(text.read(0, text.length).tobytes())
        self.manifest = StateManifest(**self._facts["manifest"])

    def facts(self, part: str) -> Any:
        """What `StateWriter.note` was given for this part, or None."""
        return self._facts.get(part)

    def array(self, path: str, length: int | None = None) -> Column:
        """With a `length`, any other is damage."""
        column = self._arrays.get(path)
        if column is None or length not in (None, column.length):
            raise self.damage(f"{path} is missing, or does not have the length that the manifest gives")
        return column

    def labels(self, job: Job, group: str = layout.LABELS) -> LabelColumn:
        """Those of the forest's vertices, or others that `StateWriter.write_labels` put in this group."""
        paths = layout.label_paths(group)
        if paths.values in self._arrays:
            return self.integer_labels(job, self.array(paths.values))
        return self.text_labels(job, self.array(paths.offsets), self.array(paths.bytes))

    @property
    def checksums(self) -> dict[str, bytes]:
        return {path: column.checksums.tobytes() for path, column in self._arrays.items()}


def _is_array(node: h5py.HLObject) -> bool:
    return isinstance(node, h5py.Dataset)


class StateWriter(ColumnWriter):
    """Writes the parts in any order, and then the manifest."""

    def __init__(self, job: Job, file: File) -> None:
        super().__init__(job, file)
        self._facts: dict[str, Any] = {}

    def write_array(self, path: str, dtype: DTypeLike, length: int, blocks: Iterable[Array]) -> None:
        """Write `length` numbers. Blocks of rows are laid one row after another."""
        column = self.column(path, dtype, length)
        for block in blocks:
            column.append(block.reshape(-1))
            self.job.check()
        column.finish()

    def note(self, part: str, facts: object) -> None:
        """Keep a small value of JSON."""
        self._facts[part] = facts

    def finish(self, manifest: StateManifest) -> None:
        """Write the facts and close the file, which makes it a whole state."""
        self.note("manifest", asdict(manifest))
        text = np.frombuffer(json.dumps(self._facts, sort_keys=True).encode(), np.uint8)
        self.write_array(_FACTS, np.uint8, len(text), [text])

        def mark(root: h5py.File) -> None:
            root.attrs[layout.STATE_ATTRIBUTE] = FORMAT_VERSION
            root.close()

        self.later(mark, in_flight=0)
