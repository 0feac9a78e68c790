import numpy as np
import pytest

from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB


@pytest.mark.parametrize("moves", [False, True])
def test_a_scratch_file_agrees_with_an_array(moves):
    rng = np.random.default_rng(0)
    model = np.zeros(9 * MIB, np.uint8)
    with Job("1G") as job:
        job.temporary_file().append(np.full(12 * MIB, 255, np.uint8))  # its chunks are lent again, and are not blank
        file = job.temporary_file()
        for end in np.geomspace(10, len(model), 30).astype(int).tolist():
            start = int(rng.integers(end // 2, end))
            model[start:end] = rng.integers(1, 255, end - start)
            file.write(model[start:end], start)
        if moves:
            file.fileno()
        assert bool(file.borrowed) != moves
        assert np.array_equal(file.read(3, file.size - 3, np.uint8), model[3 : file.size])


def test_threads_append_while_the_budget_calls_the_memory_back():
    with Job("256M", 4) as job:
        file = job.temporary_file()

        def append(number):
            if number == 100:
                job.budget.require(job.budget.free, "everything")
            return file.append(np.full(30_000, number, np.int32))

        offsets = list(job.map(append, range(200)))
        assert not file.borrowed
        assert all((file.read(offset, 30_000, np.int32) == number).all() for number, offset in enumerate(offsets))


def test_only_small_files_stay_in_memory_after_their_job():
    with Job("1G") as job:
        small = job.temporary_file()
        large = job.temporary_file()
        small.append(bytes(100))
        large.append(bytes(20 * MIB))
        assert large.borrowed
    assert job.budget.lender.lent == small.borrowed == 100
    assert not large.read(0, 20 * MIB, np.uint8).any()
