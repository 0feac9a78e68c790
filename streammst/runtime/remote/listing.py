"""Which objects of a bucket a folder or a glob stands for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase

from streammst.runtime.job import Job
from streammst.runtime.remote.service import blamed_on_url, buckets_for
from streammst.runtime.remote.url import Url

_WILDCARD = re.compile(r"[*\[]")


def is_glob(url: Url) -> bool:
    return bool(_WILDCARD.search(url.key))


def objects_in(job: Job, url: Url, as_glob: bool) -> Iterator[tuple[str, Url]]:
    """Yield each object of a folder or a glob, pinned, after its path from the last folder that `url` names in full."""
    prefix = _WILDCARD.split(url.key)[0] if as_glob else url.key.rstrip("/") + "/" * bool(url.key)
    top = prefix[: prefix.rfind("/") + 1]
    with blamed_on_url(url):
        for key, version in buckets_for(job, url).objects(url, prefix):
            job.check()
            is_marker = key.endswith("/")  # which some tools leave for a folder
            if not is_marker and (not as_glob or matches(url.key, key)):
                yield key[len(top) :], url.sibling(key, version)


def matches(pattern: str, key: str) -> bool:
    """Whether `key`, or a folder that holds it, matches. Only `**` crosses a slash.

    >>> [matches(pattern, "a/b/c.csv") for pattern in ("a/*/*.csv", "a/*.csv", "**/*.csv", "a/b/**/c*", "a/[bc]/")]
    [True, False, True, True, True]
    """
    parts = key.split("/")
    depths = {0}  # how many parts of the key the pattern may have matched so far
    for step in pattern.rstrip("/").split("/"):
        if step == "**":
            depths = set(range(min(depths, default=len(parts) + 1), len(parts) + 1))
        else:
            depths = {depth + 1 for depth in depths if depth < len(parts) and fnmatchcase(parts[depth], step)}
    return bool(depths)
