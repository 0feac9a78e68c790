import numpy as np
import pytest

from helpers import cramped
from streammst.edges import Texts, label_array
from streammst.runtime.job import Job
from streammst.spill.blocks import LabelLog
from streammst.spill.join import with_labels


@pytest.mark.parametrize("share", [3000, 10**7])
@pytest.mark.parametrize("kind", ["integers", "texts", "a few long texts"])
def test_the_join_agrees_with_indexing(kind, share):
    rng = np.random.default_rng(0)
    labels = rng.integers(-(2**63), 2**63, 700)
    if kind != "integers":
        lengths = rng.integers(0, 12, 700)
        lengths[::100] = 12 if kind == "texts" else 65535
        labels = Texts.of(rng.bytes(size).hex()[:size].encode() for size in lengths.tolist())
    source, target = rng.integers(0, 700, (2, 1000), np.uint32)
    edges = [(source[piece], target[piece], piece) for piece in np.split(np.arange(1000), [0, 1, 300])]
    with cramped(share, block_rows=256), Job("256M", 3) as job:
        log = LabelLog(job.temporary_file())
        for start in range(0, 700, 150):
            log.append(labels[start : start + 150])
        blocks = list(with_labels(job, log.column(), edges))
    found = [np.concatenate([label_array(block[i]) for block in blocks]).tolist() for i in range(3)]
    assert found == [label_array(labels)[source].tolist(), label_array(labels)[target].tolist(), list(range(1000))]
