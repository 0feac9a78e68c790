from streammst._types cimport *
from streammst.runtime._system cimport read_at, will_need


cdef struct Access:  # random access to one column
    const uint8_t* memory  # NULL if the column is read from the file
    const int64_t* places
    int descriptor
    int chunk_shift
    int item_size


cdef inline Access access_to(route) except *:
    """`route` is a `Route`, which must outlive the result."""
    cdef const int64_t[::1] places = route.places
    cdef const uint8_t[::1] memory = route.memory
    cdef const uint8_t* start = NULL
    if memory.shape[0]:
        start = &memory[0]
    return Access(
        start,
        &places[0],
        route.column.file.fileno(),
        route.column.chunk_length.bit_length() - 1,
        route.column.dtype.itemsize,
    )


cdef inline int64_t place_of(const Access* column, offset_t index) noexcept nogil:
    return column.places[index >> column.chunk_shift] + (index & ((1 << column.chunk_shift) - 1)) * column.item_size


cdef inline int64_t left_in_chunk(const Access* column, offset_t index) noexcept nogil:
    return (index | ((1 << column.chunk_shift) - 1)) + 1 - index


cdef inline int fetch(const Access* column, offset_t start, int64_t count, void* out) except -1 nogil:
    cdef int64_t size
    while count:
        size = min(count, left_in_chunk(column, start))
        if column.memory:
            memcpy(out, column.memory + place_of(column, start), size * column.item_size)
        else:
            read_at(column.descriptor, out, size * column.item_size, place_of(column, start))
        out, start, count = <char*>out + size * column.item_size, start + size, count - size
    return 0


cdef inline void announce(const Access* column, offset_t start, int64_t count) noexcept nogil:
    """Ask the disk for items that will be fetched soon."""
    will_need(column.descriptor, place_of(column, start), min(count, left_in_chunk(column, start)) * column.item_size)
