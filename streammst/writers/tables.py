"""Writes blocks of columns as CSV, TSV, JSON Lines, Parquet or Arrow, by the file's extension."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, NamedTuple

from streammst.edges import Texts, slices
from streammst.errors import UsageError
from streammst.readers.binary import parquet
from streammst.runtime.job import Job, Library
from streammst.runtime.publish import PathLike, destination_url, output_stream, require_file
from streammst.writers import compression
from streammst.writers.arrow import write_arrow
from streammst.writers.columns import Column
from streammst.writers.parquet import write_parquet
from streammst.writers.pieces import in_even_pieces
from streammst.writers.text import spell_json, spell_rows

_KINDS = {
    "": "csv",
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".txt": "tsv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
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
TABLE_KINDS = ("csv", "tsv", "jsonl", "parquet", "arrow")
_BY_PYARROW = ("parquet", "arrow")


def _kind_and_codec(path: PathLike) -> tuple[str, str | None]:
    """Return the kind of file that `path` names, or "" for an unknown one, and its suffix of compression, if any."""
    name = PurePath(os.fspath(path).lower())
    codec = name.suffix if name.suffix in compression.SUFFIXES else None
    if codec:
        name = name.with_suffix("")
    return _KINDS.get(name.suffix, ""), codec


def misnames_a_store(path: PathLike) -> bool:
    """Return whether `path` ends like a file of some other kind, or like a compressed one."""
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
    def of(cls, path: PathLike, kinds: Sequence[str], force: bool, protect: bool = False) -> Output:
        """Return the output that `path` names, which must be one of `kinds`. Refuse now what would fail later."""
        destination_url(path)  # A URL that is refused may hold a secret, which no message below may quote.
        kind, codec = _kind_and_codec(path)
        if kind not in kinds or (codec and kind in (*_BY_PYARROW, "hdf5")):
            known = ", ".join(suffix for suffix, other in _KINDS.items() if suffix and other in kinds)
            raise UsageError(
                f"can't tell what to write to {path}; end it in one of {known}. "
                f"Text can be compressed, by adding one of {', '.join(compression.SUFFIXES)}"
            )
        if kind == "hdf5":
            require_file(path)
        return cls(path, kind, codec, force, protect)

    @property
    def library(self) -> Library | None:
        """What has to be imported to write it."""
        return parquet.LIBRARY if self.kind in _BY_PYARROW else None

    def load_library(self, job: Job) -> None:
        """Do this before other work, so that a lack of the library, or of room for it, is known at once."""
        if self.library:
            job.load(*self.library)

    @property
    def working_bytes(self) -> int:
        """The memory that writing takes from the budget."""
        if self.kind in _BY_PYARROW:
            return parquet.WORKING_BYTES
        return compression.WORKING_BYTES if self.codec else 0

    @contextmanager
    def open(self, job: Job) -> Iterator[Any]:
        """Give a binary stream to write to. A file appears under its name only if the block ends without an error."""
        with output_stream(self.path, self.force) as stream, compression.compressed(job, stream, self.codec) as writer:
            yield writer


def write_table(
    job: Job, output: Output, types: dict[str, str], blocks: Iterable[Sequence[Column]], header: bool = True
) -> None:
    """Write blocks of columns. `types` gives each column's name and its Arrow type: int64, float64 or string."""

    # Text takes several times the room of the numbers that it spells.
    rows = max(1, 3 * job.budget.block_rows // (4 * max(3, len(types))))

    def counted() -> Iterator[Sequence[Column]]:
        for block in blocks:
            yield block
            job.advance(len(block[0]))

    def pieces() -> Iterator[Sequence[Column]]:
        return ([column[piece] for column in block] for block in counted() for piece in slices(len(block[0]), rows))

    with output.open(job) as stream:
        if output.kind in _BY_PYARROW:
            write = write_parquet if output.kind == "parquet" else write_arrow
            write(job, stream, types, in_even_pieces(counted()))
            return
        if output.kind == "jsonl":
            for text in job.map(lambda block: spell_json(list(types), block), pieces()):
                stream.write(text)
            return
        delimiter = b"," if output.kind == "csv" else b"\t"
        if header:
            stream.write(spell_rows([Texts.of([name.encode()]) for name in types], delimiter, output.protect_formulas))
        for text in job.map(lambda block: spell_rows(block, delimiter, output.protect_formulas), pieces()):
            stream.write(text)
