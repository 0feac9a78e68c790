"""Writes blocks of columns as CSV, TSV, Parquet or Arrow, by the file's extension."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, NamedTuple

from streammst.edges import Labels, slices
from streammst.errors import UsageError
from streammst.readers.binary import parquet
from streammst.runtime.job import Job
from streammst.runtime.publish import PathLike, output_stream, require_file
from streammst.writers import compression
from streammst.writers.arrow import write_arrow
from streammst.writers.text import spell_rows

_KINDS = {
    "": "csv",
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".txt": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".arrow": "arrow",
    ".feather": "arrow",
    ".mtx": "mtx",
    ".graphml": "graphml",
    ".nwk": "newick",
    ".newick": "newick",
    ".h5": "hdf5",
    ".hdf5": "hdf5",
}
TABLE_KINDS = ("csv", "tsv", "parquet", "arrow")
_BY_PYARROW = ("parquet", "arrow")


def _kind_and_codec(path: PathLike) -> tuple[str, str | None]:
    name = PurePath(os.fspath(path).lower())
    codec = name.suffix if name.suffix in compression.SUFFIXES else None
    return _KINDS.get((name.with_suffix("") if codec else name).suffix, ""), codec


def misnames_a_store(path: PathLike) -> bool:
    kind, codec = _kind_and_codec(path)
    return bool(PurePath(path).suffix and (codec or kind not in ("", "hdf5")))


class Output(NamedTuple):
    """A file to write, and how."""

    path: PathLike
    kind: str
    codec: str | None
    force: bool
    protect_formulas: bool

    @classmethod
    def plan(cls, job: Job, path: PathLike, kinds: Sequence[str], force: bool, protect: bool = False) -> Output:
        """Refuses at once what could not be written later."""
        kind, codec = _kind_and_codec(path)
        if kind not in kinds or (codec and kind in (*_BY_PYARROW, "hdf5")):
            known = ", ".join(suffix for suffix, other in _KINDS.items() if suffix and other in kinds)
            raise UsageError(
                f"can't tell what to write to {path}; end it in one of {known}. "
                f"Text can be compressed, by adding one of {', '.join(compression.SUFFIXES)}"
            )
        if kind == "hdf5":
            require_file(path)
        if kind in _BY_PYARROW:
            parquet.load(job)
        return cls(path, kind, codec, force, protect)

    @property
    def working_bytes(self) -> int:
        return parquet.WORKING_BYTES if self.kind in _BY_PYARROW else compression.WORKING_BYTES * bool(self.codec)

    @contextmanager
    def open(self, job: Job) -> Iterator[Any]:
        with output_stream(self.path, self.force) as stream, compression.compressed(job, stream, self.codec) as writer:
            yield writer


def write_table(
    job: Job, output: Output, types: dict[str, str], blocks: Iterable[Sequence[Labels]], header: bool = True
) -> None:
    """`types` gives each column's name and its Arrow type: int64, float64 or string."""

    def counted() -> Iterator[Sequence[Labels]]:
        for block in blocks:
            # Text takes several times the room of the numbers that it spells.
            for piece in slices(len(block[0]), max(1, 3 * job.budget.block_rows // (4 * max(3, len(types))))):
                yield [column[piece] for column in block]
            job.advance(len(block[0]))

    with output.open(job) as stream:
        if output.kind in _BY_PYARROW:
            write_arrow(job, stream, output.kind == "parquet", types, counted())
            return
        delimiter = b"," if output.kind == "csv" else b"\t"
        if header:
            stream.write(delimiter.join(map(str.encode, types)) + b"\n")
        for text in job.map(lambda block: spell_rows(block, delimiter, output.protect_formulas), counted()):
            stream.write(text)
