"""Writes Matrix Market. Labels other than 1..n go in comments, which our reader applies and others ignore."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from streammst.edges import Labels, NumberedEdges, Texts
from streammst.errors import UsageError
from streammst.labels import LabelColumn
from streammst.readers.text.matrix_market import LABEL_MARK, LABELS_FOLLOW
from streammst.runtime.job import Job
from streammst.writers.text import spell_rows


def write_matrix_market(
    job: Job, stream: BinaryIO, labels: LabelColumn, edges: Iterable[NumberedEdges], count: int, real: bool
) -> None:
    stream.write(b"%%%%MatrixMarket matrix coordinate %s symmetric\n" % (b"real" if real else b"integer"))
    if labels.count and labels.first != 1:
        stream.write(LABELS_FOLLOW + b"\n")
        for block in labels.blocks():
            stream.write(spell_rows([one_line_each(block, "Matrix Market")], b",", prefix=LABEL_MARK))
    stream.write(b"%d %d %d\n" % (labels.count, labels.count, count))
    one = np.int64(1)
    # A symmetric file holds the lower triangle.
    for text in job.map(lambda block: spell_rows([block[1] + one, block[0] + one, block[2]], b" "), edges):
        stream.write(text)


def one_line_each(labels: Labels, name: str) -> Labels:
    if isinstance(labels, Texts) and np.isin(labels.bytes, list(b"\r\n")).any():
        raise UsageError(f"{name} can't hold a label with a line break; write .csv, .parquet or .h5")
    return labels
