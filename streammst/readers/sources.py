"""Folders and archives as lists of files, and the columns that Hive keeps in the names of folders."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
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
    return not (any(part[0] in "._" and "=" not in part for part in parts) or _NOT_DATA.fullmatch(parts[-1]))


def members_of(archive: zipfile.ZipFile) -> list[str]:
    """The data files of an archive. A workbook or a sparse matrix is one thing, and has none."""
    names = archive.namelist()
    if {"format.npy", "xl/workbook.xml", "content.xml"} & set(names):
        return []
    return sorted(name for name in names if name.strip("./") and not name.endswith("/") and _is_data(name))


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
        inner[:] = sorted(filter(_is_data, inner))
        yield from (os.path.relpath(os.path.join(folder, name), top) for name in sorted(files) if _is_data(name))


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
