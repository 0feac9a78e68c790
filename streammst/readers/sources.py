"""Folders and archives as lists of files, and the columns that Hive keeps in the names of folders."""

import errno
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePath
from typing import Any, NoReturn
from urllib.parse import unquote

from streammst.errors import InputError, TransferError, excerpt
from streammst.runtime.budget import GrowingHold
from streammst.runtime.file import FileStream
from streammst.runtime.inputs import open_input, pinned, regular_size
from streammst.runtime.job import Job, JobOptions, open_job
from streammst.runtime.publish import PathLike
from streammst.runtime.remote.url import Url, url_of

ZIP_MAGIC = b"PK\x03\x04"
MAX_FILES = 100_000
_ZIP_TAIL = 1 << 17  # holds the record that ends an archive
_LISTED_BYTES = 2000  # about what an object's entry takes besides its name, while the list is sorted
_NOT_DATA = re.compile(r"(?i)(readme|licen[cs]e|(md5|sha\d*)sums?\b|checksums?\b).*|.*\.(crc|md5|sha\d*)|.*_\$folder\$")
_LOGGED_TABLES = {"_delta_log": "Delta", ".hoodie": "Hudi"}


@dataclass(frozen=True)
class Member:
    """One of several files in a zip archive. To the file system it stands for the archive."""

    whole: str | Url
    name: str

    def __fspath__(self) -> str:
        return os.fspath(self.whole)


def name_of(source: object) -> str:
    """What messages call an input."""
    if isinstance(source, Member):
        return f"{source.whole}/{source.name}"
    if not isinstance(source, str | os.PathLike):
        return f"the {type(source).__name__}"
    if url := url_of(source):
        return url.name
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


def files_of(path: PathLike, options: JobOptions | None = None) -> list[PathLike]:
    """The files that a path stands for. Looking at a URL is a job, with these `options` unless one is running."""
    if url := url_of(path):
        if url.version:  # It has been listed already.
            return [path]
        with open_job(options or {}) as job:
            return _objects_of(job, url)
    name = os.fspath(path)
    if name == "-":
        return [path]
    if os.path.isdir(name):
        return [os.path.join(name, part) for part in _of_one_kind(name, _walk(name))]
    if not os.path.exists(name):
        open_input(name)
    if regular_size(name) and zipfile.is_zipfile(name):
        return _members_in(name, name) or [path]
    return [path]


def _members_in(whole: str | Url, content: Any) -> list[PathLike]:
    """The members of an archive that has several."""
    try:
        with zipfile.ZipFile(content) as archive:
            archive.filename = os.fspath(whole)
            members = members_of(archive)
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []  # its reader will say so
    return [Member(whole, member) for member in _of_one_kind(str(whole), members)] if len(members) > 1 else []


def _objects_of(job: Job, url: Url) -> list[PathLike]:
    """An object that bears the very name comes before a folder or a glob of that name."""
    is_folder = not url.key or url.key.endswith("/")
    if is_folder and not url.is_web:
        return _listed(job, url) or _refuse(InputError(f"{url} holds no data files"))
    try:
        found = pinned(job, url)
    except (InputError, TransferError) as error:
        is_missing = isinstance(error, InputError)
        if url.is_web and is_missing and (is_folder or "*" in url.key):
            raise InputError(f"{url} does not exist, and a web server can't be listed; name each file") from None
        # S3 says that a missing object is forbidden, unless one may list the whole bucket.
        if url.is_web or not (is_missing or getattr(error, "errno", 0) == errno.EACCES):
            raise
        return _listed(job, url) or _refuse(error)
    if found.size == 0 and not url.is_web:  # Some tools leave an empty object for a folder.
        return _listed(job, url) or [found]
    if found.size and (file := open_input(found, job)).pread(len(ZIP_MAGIC), 0) == ZIP_MAGIC:
        file.descriptor_for(file.size - _ZIP_TAIL, file.size)  # zipfile would take a failed request for damage.
        return _members_in(found, FileStream(file)) or [found]
    return [found]


def _refuse(error: Exception) -> NoReturn:
    raise error


def _listed(job: Job, url: Url) -> list[PathLike]:
    """The data files of a folder or a glob in a bucket, in the order in which those of a local folder are read."""
    from streammst.runtime.remote.listing import is_glob, objects_in

    found: dict[str, Url] = {}
    hold = GrowingHold(job.budget, f"the list of the files in {url}")
    as_glob = False
    with job.absorbing():
        for as_glob in (False, True)[: 1 + is_glob(url)]:
            for path, file in objects_in(job, url, as_glob):
                for log in _LOGGED_TABLES.keys() & path.split("/")[:-1]:
                    raise _logged_table(file.name.partition(f"/{log}/")[0], log)
                if _is_data(path):
                    _check_count(url.name, len(found))
                    hold.add(_LISTED_BYTES + 4 * len(file.name))
                    found[path] = file
            if found:
                break
        paths = sorted(found, key=_walking_key)
        del hold
    if paths and not as_glob:
        _of_one_kind(url.name, paths)
    return [found[path] for path in paths]


def _walking_key(path: str) -> list[object]:
    *folders, name = path.split("/")
    return [*((1, _natural_key(folder)) for folder in folders), (0, _natural_key(name))]


def _logged_table(folder: str, log: str) -> InputError:
    return InputError(
        f"{folder} is a {_LOGGED_TABLES[log]} table, whose files may hold deleted rows; export it as Parquet"
    )


def _check_count(owner: str, count: int) -> None:
    if count == MAX_FILES:
        raise InputError(f"{owner} holds over {MAX_FILES:,} files, which is the limit; join them into fewer")


def _walk(top: str) -> Iterator[str]:
    def fail(error: OSError) -> None:
        raise error

    for folder, inner, files in os.walk(top, onerror=fail, followlinks=True):
        for log in _LOGGED_TABLES.keys() & inner:
            raise _logged_table(folder, log)
        inner[:] = sorted(filter(_is_data, inner), key=_natural_key)
        for name in sorted(filter(_is_data, files), key=_natural_key):
            yield os.path.relpath(os.path.join(folder, name), top)


def _of_one_kind(owner: str, names: Iterable[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        _check_count(owner, len(found))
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
