"""The kept cells of JSON records. Unlike a label, such a cell has the type that JSON gives it: "7" stays text."""

import numpy as np

from streammst.edges import Texts
from streammst.readers.base import Reader
from streammst.readers.cells import Cells
from streammst.readers.json.values import NULL, STRING, are_nested
from streammst.readers.meaning.kept import cannot_carry
from streammst.readers.text.words import Words


def kept_cells(reader: Reader, number: int, words: Words) -> Cells:
    title = reader.reading.title(number)
    is_null = words.initials == NULL
    given = words[~is_null]
    if not len(given):
        return Cells(np.full(len(words), None))
    if are_nested(given).any():
        raise cannot_carry(reader.name, title, "arrays or objects")
    if np.isin(given.initials, list(b"tf")).any():
        raise cannot_carry(reader.name, title, "booleans")
    is_text = given.initials == STRING
    if is_text.all():
        return Cells(words.texts(), is_null)
    if is_text.any():
        raise cannot_carry(reader.name, title, "both text and numbers")
    numbers = given.labels()
    if isinstance(numbers, Texts):
        numbers, faults = given.numbers()
        if faults.any():
            raise cannot_carry(reader.name, title, "numbers that are not finite, or are too large for its type")
    filled = np.zeros(len(words), numbers.dtype)
    filled[~is_null] = numbers
    return Cells(filled, is_null)
