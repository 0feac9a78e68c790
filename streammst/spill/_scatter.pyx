"""Partitions records into pages, one open page for each cell, and reads a cell's chain of pages back.

On disk a page's records are followed by a link to the cell's previous page: its place in words, then 16 bits
for its count of records. Threads share the chains and the files' ends.
"""

from streammst.runtime._system cimport read_at, write_at
from streammst.spill._radix cimport *

cdef extern from * nogil:
    """
    #define fetch_add(place, value) __atomic_fetch_add(place, value, __ATOMIC_RELAXED)
    #define exchange(place, value) __atomic_exchange_n(place, value, __ATOMIC_RELAXED)
    """
    int64_t fetch_add(int64_t* place, int64_t value)
    int64_t exchange(int64_t* place, int64_t value)


cdef class Lane:
    cdef word_t[:, :] pages
    cdef uint32_t[::1] filled
    cdef int64_t[:, :, ::1] chains  # for each file and cell: the link to its last page, and its count of records
    cdef int64_t[::1] file_ends
    cdef int64_t[::1] descriptors  # of the files, each of which takes an equal stretch of the cells
    cdef int width, shift
    cdef uint32_t page_rows

    def __init__(self, pages, filled, chains, file_ends, descriptors, int width, int shift):
        self.pages, self.filled, self.chains, self.file_ends = pages, filled, chains, file_ends
        self.descriptors, self.width, self.shift = descriptors, width, shift
        self.page_rows = (self.pages.shape[1] - 2) // width

    cdef int write_page(self, size_t cell) except -1 nogil:
        cdef int64_t rows = self.filled[cell], words = rows * self.width
        cdef int64_t size = self.pages.shape[1] if rows == self.page_rows else words + 2
        cdef size_t file = cell * self.descriptors.shape[0] // self.filled.shape[0]
        cdef int64_t place = fetch_add(&self.file_ends[file], size)
        cdef int64_t previous = exchange(&self.chains[file, cell, 0], place << 16 | rows)
        fetch_add(&self.chains[file, cell, 1], rows)
        memcpy(&self.pages[cell, words], &previous, 8)
        self.filled[cell] = 0
        return write_at(self.descriptors[file], &self.pages[cell, 0], 4 * size, 4 * place)

    def partition(self, const word_t[:, ::1] records):
        with nogil:
            if self.width == 2:
                partition_records(self, <const Record2*>&records[0, 0], records.shape[0])
            elif self.width == 3:
                partition_records(self, <const Record3*>&records[0, 0], records.shape[0])
            else:
                partition_records(self, <const Record4*>&records[0, 0], records.shape[0])

    def flush(self):
        cdef Py_ssize_t cell
        with nogil:
            for cell in range(self.filled.shape[0]):
                if self.filled[cell]:
                    self.write_page(cell)


cdef int partition_records(Lane lane, const record_t* records, Py_ssize_t count) except -1 nogil:
    cdef word_t* pages = &lane.pages[0, 0]
    cdef uint32_t* filled = &lane.filled[0]
    cdef size_t cell, page_words = lane.pages.strides[0] // 4, page_rows = lane.page_rows, shift = lane.shift
    cdef record_t* place
    cdef Py_ssize_t i
    for i in range(count):
        cell = <size_t>records[i].words[0] >> shift
        place = <record_t*>(pages + cell * page_words) + filled[cell]
        prefetch(place + 6)
        place[0] = records[i]
        filled[cell] += 1
        if filled[cell] == page_rows:
            lane.write_page(cell)
    return 0


def gather(int descriptor, int64_t link, word_t[:, ::1] out):
    """Read pages until `out` has no room for the next and its link. Returns the records read, and the next link."""
    cdef int64_t count = 0, rows, size = 4 * out.shape[1]
    with nogil:
        while link and count + (link & 0xFFFF) < out.shape[0]:
            rows = link & 0xFFFF
            read_at(descriptor, &out[count, 0], rows * size + 8, 4 * (link >> 16))
            count += rows
            memcpy(&link, &out[count, 0], 8)
    return count, link
