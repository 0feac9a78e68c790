"""Labels of any common type to 64-bit fingerprints. Labels that are equal in Python hash alike."""

from numbers import Integral, Real

import mmh3

from streammst.errors import UsageError


def fingerprint(label: object, seed: int) -> int:
    """A 64-bit integer is hashed as its eight bytes, as the kernels hash a vertex number.

    >>> fingerprint(1, 0) == fingerprint(1.0, 0) != fingerprint("1", 0)
    True
    """
    if isinstance(label, str):
        kind, data = 1, label.encode(errors="surrogatepass")
    elif isinstance(label, int | Integral) or (isinstance(label, Real) and label % 1 == 0):
        number = int(label)  # type: ignore[arg-type]
        kind, data = (0, number.to_bytes(max(8, (number + (number < 0)).bit_length() // 8 + 1), "little", signed=True))
    elif isinstance(label, bytes):
        kind, data = 2, label
    elif isinstance(label, tuple | frozenset):
        parts = [fingerprint(part, seed).to_bytes(8) for part in label]
        kind, data = (3, b"".join(parts)) if isinstance(label, tuple) else (4, b"".join(sorted(parts)))
    elif isinstance(label, Real):
        kind, data = 5, float(label).hex().encode()
    elif label is None:
        kind, data = 6, b""
    else:
        raise UsageError(
            f"can't hash a label of type {type(label).__name__}; use int, float, str, bytes, or tuples of them"
        )
    return mmh3.mmh3_x64_128_utupledigest(data, seed ^ kind << 29)[0]
