"""Lines that are split with vector instructions must be read just as the general parser reads them."""

import random
from dataclasses import replace

import numpy as np
import pytest

from streammst.edges import Texts
from streammst.readers.streams.stream import PADDING
from streammst.readers.text import _delimited
from streammst.readers.text.parser import Dialect

NUMBERS = ["7", "12345", "0", "-3", "9" * 18]
WORDS = ["ash", "UniRef90_A0A0", "x" * 63, "y" * 130, "007", "é"]
ODD = ["", " ", " a", "b ", "c d", "\t", '"q"', '"a,b\nc"', 'in"ch', "\x1a", "\0", "#", "NA", "2.5", "9" * 19, ",", ";"]


def parsed(dialect, text):
    rows = len(text) // 2
    numbers = np.zeros((3, rows), np.int64)
    data = np.zeros((2, 3 * len(text)), np.uint8)
    offsets = np.zeros((2, rows), np.int64)
    parser = _delimited.Parser(dialect)
    outcome = parser.parse(text, True, numbers) or parser.parse(text, True, numbers, (data, offsets))
    count = outcome["edges"]
    ends = numbers[:2, :count].tolist()
    if outcome["text_labels"]:
        ends = [Texts(data[side], offsets[side, : count + 1]).strings().tolist() for side in (0, 1)]
    return outcome, ends, dialect.weight is None or numbers[2, :count].tolist()


@pytest.mark.parametrize("delimiter", ["\t", ",", " ", "|"])
def test_splitting_changes_nothing(delimiter):
    rng = random.Random(delimiter)
    for _ in range(100):
        width = rng.choice([3, 4, 12, 40, 300])
        source, target, weight = rng.sample(range(width), 3)
        dialect = Dialect(source, target, rng.choice([weight, None]), delimiter, usual_fields=width)
        dialect.most_fields = rng.choice([width, None])
        usual = NUMBERS + WORDS * rng.randrange(2)
        lines = []
        for _ in range(12):
            fields = rng.choices(usual, k=width + rng.choice([0] * 12 + [-1, 1]))
            fields[min(weight, len(fields) - 1)] = rng.choice(NUMBERS[:4])
            if rng.random() < 0.3:
                fields[rng.choice([source, target, weight, 0, -1]) % len(fields)] = rng.choice(ODD)
            lines.append(delimiter.join(fields) + rng.choice(["\n", "\n", "\r\n", "\r"]))
        text = bytearray("".join(lines).encode() + PADDING)
        assert parsed(dialect, text) == parsed(replace(dialect, vectors=False), text)
