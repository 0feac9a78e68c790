"""What grows with a state's samples comes from the budget."""

import numpy as np

import streammst
from streammst.labels import LabelColumn
from streammst.runtime.job import Job, running
from streammst.state import samples_adding
from streammst.state.samples_matching import NameIndex


def numbers(values):
    return LabelColumn(len(values), lambda: iter([values]), values.dtype)


def test_a_mask_of_names_is_charged_while_it_lives():
    with Job("256M") as job:
        index = NameIndex(job, numbers(np.array([5, 7])))
        held = job.budget.held
        mask = index.has(numbers(np.arange(100_000)))
        assert np.flatnonzero(mask).tolist() == [5, 7]
        assert job.budget.held == held + 100_000
        del mask
        assert job.budget.held == held


def test_the_masks_of_a_batch_are_charged_while_its_rows_are_copied(monkeypatch):
    append_rows = samples_adding._append_rows
    job = Job("256M")
    held = []
    monkeypatch.setattr(
        samples_adding, "_append_rows", lambda *rest: held.append(job.budget.held) or append_rows(*rest)
    )
    with running(job):
        streammst.solve(np.random.default_rng(0).random((20_000, 2)), metric="euclidean", state="state.h5")
    assert held[0] >= 3 * 20_000
