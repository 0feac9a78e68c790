from streammst._types cimport *
from streammst.runtime._system cimport read_at, will_need


cdef enum:
    BLOCK_ROWS = 64

cdef struct Packed:  # indptr and edge_offsets for a block of rows; `first` is negative if they are left in the file
    int64_t[2] first
    uint16_t[BLOCK_ROWS + 2][2] steps

cdef struct Access:  # random access to one column
    const uint8_t* memory  # NULL if the column is read from the file
    const int64_t* places
    int descriptor
    int chunk_shift
    int item_size

cdef struct Matrix:
    Access indptr, edge_offsets, indices, data
    const Packed* packed  # or NULL
    int64_t vertices, entries


cdef inline const uint8_t* start_of(const uint8_t[::1] memory) noexcept:
    if memory.shape[0]:
        return &memory[0]
    return NULL


cdef inline Access access_to(column, memory) except *:
    cdef const int64_t[::1] places = column.places
    return Access(
        start_of(memory), &places[0], column.file.fileno(), column.chunk_length.bit_length() - 1, column.dtype.itemsize
    )


cdef inline Matrix matrix_of(rows) except *:
    """`rows` is a `RowAccess`, which must outlive the result."""
    store = rows.store
    return Matrix(
        access_to(store.indptr, rows.memory), access_to(store.edge_offsets, rows.memory),
        access_to(store.indices, rows.memory), access_to(store.data, rows.memory),
        <const Packed*>start_of(rows.packed), store.vertices, store.indices.length,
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


cdef inline int fetch_bounds(const Matrix* matrix, vertex_t vertex, offset_t* bounds, bint with_edges) except -1 nogil:
    """Where a row starts and ends, and then perhaps the count of edges up to its end."""
    cdef const Packed* block = matrix.packed + vertex // BLOCK_ROWS
    cdef int row = vertex % BLOCK_ROWS
    if matrix.packed and block.first[0] >= 0:
        bounds[0], bounds[1] = block.first[0] + block.steps[row][0], block.first[0] + block.steps[row + 1][0]
        bounds[2] = block.first[1] + block.steps[row + 1][1]
        return 0
    fetch(&matrix.indptr, vertex, 2, bounds)
    return fetch(&matrix.edge_offsets, <offset_t>vertex + 1, with_edges, bounds + 2)


cdef inline int fetch_offsets(
    const Matrix* matrix, vertex_t first, int rows, offset_t* starts, offset_t* edge_offsets
) except -1 nogil:
    """Both offsets of some consecutive rows, and of the row after them."""
    cdef const Packed* block = matrix.packed + first // BLOCK_ROWS
    cdef int row = first % BLOCK_ROWS, i
    if matrix.packed and block.first[0] >= 0 and row + rows <= BLOCK_ROWS:
        for i in range(rows + 1):
            starts[i] = block.first[0] + block.steps[row + i][0]
            edge_offsets[i] = block.first[1] + block.steps[row + i][1]
        return 0
    fetch(&matrix.indptr, first, rows + 1, starts)
    return fetch(&matrix.edge_offsets, first, rows + 1, edge_offsets)


cdef inline void encode_keys(const void* weights, int64_t count, KeyCode code, key_t* keys) noexcept nogil:
    cdef int64_t i
    if code.dtype == INT32:
        for i in range(count):
            keys[i] = key_at(weights, i, KeyCode(INT32, 1, code.flip))
    else:
        for i in range(count):
            keys[i] = key_at(weights, i, code)


cdef inline void warm_bounds(const Matrix* matrix, vertex_t vertex) noexcept nogil:
    if matrix.packed:
        prefetch(matrix.packed + vertex // BLOCK_ROWS)
        prefetch(&matrix.packed[vertex // BLOCK_ROWS].steps[vertex % BLOCK_ROWS])
    elif matrix.indptr.memory:
        prefetch(matrix.indptr.memory + place_of(&matrix.indptr, vertex))
        prefetch(matrix.indptr.memory + place_of(&matrix.edge_offsets, vertex))


cdef inline void announce(const Access* column, offset_t start, int64_t count) noexcept nogil:
    """Ask the disk for items that will be fetched soon."""
    will_need(column.descriptor, place_of(column, start), min(count, left_in_chunk(column, start)) * column.item_size)
