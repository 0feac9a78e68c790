"""Divides a share of the budget among the parts of a `SpillQueue`."""

import numpy as np

from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB

ENTRY_BYTES = 24
MIN_QUEUE_BYTES = 4 * MIB  # a queue works in less, but with pages too small for a disk


class QueueRoom:
    """The memory and the scratch file of one queue."""

    def __init__(self, job: Job, share: int) -> None:
        entries = share // ENTRY_BYTES
        self.capacity = max(4, min(1 << 15, entries // 16))
        self.buckets = max(8, min(160, entries // 1024))
        # With its link, a full-sized page is a whole number of disk blocks.
        most_per_page = entries // (2 * self.buckets) + 1
        power_of_two = 1 << (most_per_page.bit_length() - 1)
        self.page_size = max(2, min(4096, power_of_two) - 1)
        fixed = 5 * self.capacity + (self.buckets + 2) * (self.page_size + 1)
        self.memory = job.budget.array((max(entries, fixed), 6), np.uint32, "the queue")
        self.file = job.temporary_file()
        self._job = job

    def breathe(self) -> None:
        """Heed signals and the cap. The queue calls this during a long reload."""
        self._job.check()
