"""Warns of signs that an input was misread, and of two labels that were probably meant to be one."""

import unicodedata
from collections.abc import Iterator

from streammst.edges import Texts
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.store.layout import Manifest

_MOST_SUSPECTS = 10_000


def warn_of_oddities(job: Job, manifest: Manifest, labels: LabelColumn) -> None:
    read = manifest.edges + manifest.duplicates_dropped + manifest.loops_dropped
    if manifest.loops_dropped > max(2, 0.8 * read):
        job.warn(
            f"{manifest.loops_dropped:,} of {read:,} edges are loops, so the ends may be in other columns; "
            "see `streammst preview`"
        )
    if not labels.dtype and (twins := _unicode_twins(labels)):
        composed, other = twins
        job.warn(
            f"the labels {composed[:80]!a} and {other[:80]!a} differ only in Unicode form, and are two vertices; "
            "normalise the labels if they are one"
        )


def _beyond_ascii(labels: LabelColumn) -> Iterator[Texts]:
    """Yield the blocks that have any character outside ASCII."""
    return (block for block in labels.blocks() if isinstance(block, Texts) and block.bytes.max(initial=0) > 127)


def _unicode_twins(labels: LabelColumn) -> tuple[str, str] | None:
    """Return two labels that differ only in Unicode form, with the composed one first, if there are such."""
    suspects: dict[str, str] = {}  # labels that are not in composed form, by that form
    for block in _beyond_ascii(labels):
        if len(suspects) >= _MOST_SUSPECTS:
            break
        if unicodedata.is_normalized("NFC", block.bytes.tobytes().decode(errors="replace")):
            continue
        for label in block.strings():
            if len(label) < 200 and not unicodedata.is_normalized("NFC", label):
                suspects[unicodedata.normalize("NFC", label)] = label
    if not suspects:
        return None
    for block in _beyond_ascii(labels):
        if present := suspects.keys() & block.strings().tolist():
            composed = min(present)
            return composed, suspects[composed]
    return None
