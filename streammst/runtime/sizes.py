"""Byte counts as people write and read them."""

import re

from streammst.errors import UsageError

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i|ib|b)?|b)?\s*", re.IGNORECASE)


def parse_size(size: int | str) -> int:
    """Bytes in a size. `M` and `MiB` are binary, as in SLURM and Docker; `MB` is decimal.

    >>> parse_size("256M"), parse_size("256mib"), parse_size("256MB")
    (268435456, 268435456, 256000000)
    """
    match = _SIZE.fullmatch(str(size))
    if not match or not float(match[1]):
        raise UsageError(f"{size!r} is not a size; write one like 256M, 2G or 500MB")
    base = 1000 if (match[3] or "").lower() == "b" else 1024
    power = "kmgt".index(match[2].lower()) + 1 if match[2] else 0
    return int(float(match[1]) * base**power)


def format_size(size: float) -> str:
    """
    >>> format_size(1536), format_size(256 * MIB)
    ('1.5 KiB', '256 MiB')
    """
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024 or unit == "TiB":
            break
        size /= 1024
    return f"{size:.1f}".removesuffix(".0") + f" {unit}"
