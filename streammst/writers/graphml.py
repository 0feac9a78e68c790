"""Writes GraphML, for Gephi and Cytoscape."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from streammst.edges import EdgeBlock, Labels, Texts, slices
from streammst.errors import UsageError
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.writers.text import spell_xml

_OPENING = b"""<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="weight" for="edge" attr.name="weight" attr.type="%s"/>
<graph edgedefault="undirected">
"""
_NODE = b'<node id="{}"/>\n'
_EDGE = b'<edge source="{}" target="{}"><data key="weight">{}</data></edge>\n'


def write_graphml(job: Job, stream: BinaryIO, labels: LabelColumn, edges: Iterable[EdgeBlock], real: bool) -> None:
    """Write every vertex, and then the edges. `real` says that the weights are floating-point numbers."""
    stream.write(_OPENING % (b"double" if real else b"long"))
    for block in labels.blocks():
        stream.write(spell_xml(_NODE, [_allowed(block)]))
    for source, target, weight in edges:
        assert weight is not None
        for piece in slices(len(weight), max(1, job.budget.block_rows // 8)):
            stream.write(spell_xml(_EDGE, [source[piece], target[piece], weight[piece]]))
        job.advance(len(weight))
    stream.write(b"</graph>\n</graphml>\n")


def _allowed(labels: Labels) -> Labels:
    """Return `labels`, after checking that XML can hold all their characters."""
    if isinstance(labels, Texts):
        text = labels.bytes.tobytes()
        controls = labels.bytes[labels.bytes < 32]
        has_control = not np.isin(controls, list(b"\t\n\r")).all()
        has_noncharacter = "\ufffe".encode() in text or "\uffff".encode() in text
        if has_control or has_noncharacter:
            raise UsageError("XML can't hold a label with a control character; write .csv, .parquet or .h5")
    return labels
