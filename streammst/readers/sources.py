"""Folders and archives as lists of files, and the columns that Hive keeps in the names of folders."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePath
from urllib.parse import unquote

from streammst.errors import InputError, excerpt
from streammst.runtime.inputs import open_input, regular_size
from streammst.runtime.publish import PathLike

ZIP_MAGIC = b"PK\x03\x04"
MAX_FILES = 100_000
_NOT_DATA = re.compile(r"(?i)(readme|licen[cs]e|(md5|sha\d*)sums?\b|checksums?\b).*|.*\.(crc|md5|sha\d*)|.*_\$folder\$")
_LOGGED_TABLES = {"_delta_log": "Delta", ".hoodie": "Hudi"}


@dataclass(frozen=True)
class Member:
    """One of several files in a zip archive. To the file system it stands for the archive."""

    archive: str
    name: str

    def __fspath__(self) -> str:
        return self.archive


def name_of(source: object) -> str:
    """What messages call an input."""
    if isinstance(source, Member):
        return f"{source.archive}/{source.name}"
    if not isinstance(source, str | os.PathLike):
        return f"the {type(source).__name__}"
    return "standard input" if os.fspath(source) == "-" else str(os.fspath(source))


def _is_data(name: str) -> bool:
    """Spark and Hadoop hide what is no data behind a dot or an underscore."""
    parts = PurePath(name).parts
    if parts[-1].startswith("~$"):  # the lock that Excel keeps beside an open workbook
        return False
    return not (any(part[0] in "._" and "=" not in part for part in parts) or _NOT_DATA.fullmatch(parts[-1]))


def members_of(archive: zipfile.ZipFile) -> list[str]:
    """The data files of an archive. A workbook or a sparse matrix is one thing, and has none.

    Nor has a set of named arrays, as `numpy.savez` writes it, unless the archive's name says that it is a plain zip.
    """
    names = archive.namelist()
    if {"format.npy", "xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
        return []
    is_plain = (archive.filename or "").lower().endswith(".zip")
    if len(names) > 1 and all(name.endswith(".npy") for name in names) and not is_plain:
        return []
    files = (name for name in names if name.strip("./") and not name.endswith("/") and _is_data(name))
    return sorted(files, key=_natural_key)


def _natural_key(name: str) -> tuple[list[tuple[str, int, str]], str]:
    """Sorts part.2 before part.10, which is the order in which Dask and others wrote them."""
    runs = re.findall(r"([^0-9]*)0*([0-9]*)", name)
    return [(text, len(digits), digits) for text, digits in runs], name


def out_of_order(parts: Sequence[object]) -> tuple[str, str] | None:
    """Two files that a shell's sorting has put in the wrong order, such as part.10 and part.2."""
    for earlier, later in pairwise(map(name_of, parts)):
        are_alike = re.sub("[0-9]+", "0", earlier) == re.sub("[0-9]+", "0", later)
        if are_alike and earlier < later and _natural_key(later) < _natural_key(earlier):
            return earlier, later
    return None


def files_of(path: PathLike) -> list[PathLike]:
    """The files that a path stands for."""
    name = os.fspath(path)
    if name == "-":
        return [path]
    if os.path.isdir(name):
        return [os.path.join(name, part) for part in _of_one_kind(name, _walk(name))]
    if not os.path.exists(name):
        open_input(name)
    if regular_size(name) and zipfile.is_zipfile(name):
        try:
            with zipfile.ZipFile(name) as archive:
                members = members_of(archive)
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            return [path]  # its reader will say so
        if len(members) > 1:
            return [Member(name, member) for member in _of_one_kind(name, members)]
    return [path]


def _walk(top: str) -> Iterator[str]:
    def fail(error: OSError) -> None:
        raise error

    for folder, inner, files in os.walk(top, onerror=fail, followlinks=True):
        for log in _LOGGED_TABLES.keys() & inner:
            raise InputError(
                f"{folder} is a {_LOGGED_TABLES[log]} table, whose files may hold deleted rows; export it as Parquet"
            )
        inner[:] = sorted(filter(_is_data, inner), key=_natural_key)
        for name in sorted(filter(_is_data, files), key=_natural_key):
            yield os.path.relpath(os.path.join(folder, name), top)


def _of_one_kind(owner: str, names: Iterable[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        if len(found) == MAX_FILES:
            raise InputError(f"{owner} holds over {MAX_FILES:,} files, which is the limit; join them into fewer")
        if found and _kind_of(name) != _kind_of(found[0]):
            raise InputError(
                f"{owner} holds files of several kinds, such as {excerpt(found[0])} and {excerpt(name)}; "
                "name those that hold the edges, unpacked if need be"
            )
        found.append(name)
    if not found:
        raise InputError(f"{owner} holds no data files")
    return found


def _kind_of(name: str) -> str:
    suffix = PurePath(re.sub(r"(?i)\.(gz|bz2|xz|zst)$", "", name)).suffix.lower()
    return "" if suffix[1:].isdigit() else suffix


def partitions_of(path: str) -> dict[str, str]:
    """The `name=value` folders right above a file."""
    found: dict[str, str] = {}
    for folder in reversed(PurePath(os.path.abspath(path)).parts[:-1]):
        name, sign, value = folder.partition("=")
        if not (name and sign):
            break
        found = {unquote(name): "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)} | found
    return found
