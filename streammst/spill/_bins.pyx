"""Bins of pairs in one file, each a chain of pages. A page that has been read is used again.

The last slot of a page has the number of the next page in its chain, or -1.
"""

from streammst.runtime._system cimport read_at, write_at
from streammst.spill._radix cimport *


cdef class Pages:
    cdef word_t[:, :, ::1] open_pages  # one for each bin
    cdef int64_t[::1] filled, chains
    cdef int64_t page_rows, page_bytes, pages_made, free_page
    cdef int descriptor
    cdef vertex_t span

    def __init__(self, open_pages, filled, chains, int descriptor, vertex_t span):
        self.open_pages, self.filled, self.chains = open_pages, filled, chains
        self.descriptor, self.span = descriptor, span
        self.page_rows = self.open_pages.shape[1] - 1
        self.page_bytes = 8 * self.open_pages.shape[1]
        self.free_page = -1

    cdef inline int64_t place_of_link(self, int64_t page) noexcept nogil:
        return (page + 1) * self.page_bytes - 8

    cdef int write_page(self, Py_ssize_t index) except -1 nogil:
        cdef int64_t page = self.free_page
        if page >= 0:
            read_at(self.descriptor, &self.free_page, 8, self.place_of_link(page))
        else:
            page = self.pages_made
            self.pages_made += 1
        memcpy(&self.open_pages[index, self.page_rows, 0], &self.chains[index], 8)
        self.chains[index] = page
        self.filled[index] = 0
        return write_at(self.descriptor, &self.open_pages[index, 0, 0], self.page_bytes, page * self.page_bytes)

    def add(self, const vertex_t[:, ::1] pairs):
        cdef Record2* pages = <Record2*>&self.open_pages[0, 0, 0]
        cdef int64_t* filled = &self.filled[0]
        cdef int64_t page_rows = self.page_rows, place
        cdef vertex_t span = self.span
        cdef Py_ssize_t i, index
        with nogil:
            for i in range(pairs.shape[0]):
                index = pairs[i, 0] // span
                place = filled[index]
                filled[index] = place + 1
                memcpy(&pages[index * (page_rows + 1) + place], &pairs[i, 0], 8)
                if place + 1 == page_rows:
                    self.write_page(index)

    def take(self, Py_ssize_t index, vertex_t[:, ::1] out):
        """Move pairs from a bin to `out`, which has room for a page at least. Returns their count; 0 at the end."""
        cdef int64_t count = self.filled[index], page
        with nogil:
            memcpy(&out[0, 0], &self.open_pages[index, 0, 0], 8 * count)
            self.filled[index] = 0
            while self.chains[index] >= 0 and count + self.page_rows < out.shape[0]:
                page = self.chains[index]
                read_at(self.descriptor, &out[count, 0], self.page_bytes, page * self.page_bytes)
                count += self.page_rows
                memcpy(&self.chains[index], &out[count, 0], 8)
                write_at(self.descriptor, &self.free_page, 8, self.place_of_link(page))
                self.free_page = page
        return count
