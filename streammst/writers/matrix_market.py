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
    """Write the `count` edges as a symmetric matrix. `real` says that the weights are floating-point numbers."""
    stream.write(b"%%%%MatrixMarket matrix coordinate %s symmetric\n" % (b"real" if real else b"integer"))
    if labels.count and labels.first != 1:
        stream.write(LABELS_FOLLOW + b"\n")
        for block in labels.blocks():
            stream.write(spell_rows([one_line_each(block, "Matrix Market")], b",", prefix=LABEL_MARK))
    stream.write(b"%d %d %d\n" % (labels.count, labels.count, count))

    def spell(block: NumberedEdges) -> memoryview:
        # A symmetric file holds the lower triangle, and counts from 1.
        lower, higher, weights = block
        return spell_rows([higher + np.int64(1), lower + np.int64(1), weights], b" ")

    for text in job.map(spell, edges):
        stream.write(text)


def one_line_each(labels: Labels, name: str) -> Labels:
    """Return `labels`, after checking that none has a line break, which the format `name` could not hold."""
    if isinstance(labels, Texts) and np.isin(labels.bytes, list(b"\r\n")).any():
        raise UsageError(f"{name} can't hold a label with a line break; write .csv, .parquet or .h5")
    return labels
