"""How the readings of a text's shape compete. Each sign that is seen adds its points to one reading."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

MARGIN = 2  # A reading that leads by fewer points is in doubt.


class Sign(NamedTuple):
    points: int  # They are negative if it speaks against the reading.
    says: str


def score(signs: Iterable[Sign]) -> int:
    return sum(sign.points for sign in signs)


def in_favour(signs: Iterable[Sign]) -> str:
    return ", and ".join(sign.says for sign in signs if sign.points > 0)
