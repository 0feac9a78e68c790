"""Union-find in four bytes a vertex. A record's ends are its last two words."""

from streammst._types cimport *

cdef enum:
    AHEAD = 8
    BATCH = 256


cdef inline vertex_t find(vertex_t* parent, vertex_t vertex) noexcept nogil:
    """Path halving, which writes only where it shortens."""
    cdef vertex_t up = parent[vertex], further = parent[up]
    while up != further:
        parent[vertex] = further
        vertex = further
        up = parent[vertex]
        further = parent[up]
    return up


cdef inline void find_all(vertex_t* parent, const vertex_t* vertices, vertex_t* roots, int count) noexcept nogil:
    """All climb together, a step at a time and with no branch, so that their cache misses overlap."""
    cdef int[2 * BATCH] climbing
    cdef int i, left = count, still
    cdef vertex_t up
    for i in range(count):
        prefetch(&parent[vertices[min(i + 24, count - 1)]])
        roots[i], climbing[i] = parent[vertices[i]], i
        prefetch(&parent[roots[i]])
    while left:
        still = 0
        for i in range(left):
            up = parent[roots[climbing[i]]]
            prefetch(&parent[up])
            climbing[still] = climbing[i]
            still += up != roots[climbing[i]]
            roots[climbing[i]] = up
        left = still
        for i in range(left):
            parent[vertices[climbing[i]]] = roots[climbing[i]]


cdef inline void move_record(word_t* target, const word_t* record, int width) noexcept nogil:
    """Overlapping copies of fixed size cover each width from two to six."""
    cdef uint64_t[3] words
    cdef int i
    for i in range(3):
        memcpy(&words[i], record + (width - 2) * i // 2, 8)
    for i in range(3):
        memcpy(target + (width - 2) * i // 2, &words[i], 8)


def sift(vertex_t[::1] parent, word_t[:, ::1] records, vertex_t[:, ::1] roots):
    """Move the records between two components to the front, with those in `roots`. Returns their count.

    Threads may do this beside `unite`, which it spares the long climbs: it only points vertices at their ancestors.
    """
    cdef vertex_t[2 * BATCH] ends, found
    cdef Py_ssize_t start = 0, kept = 0
    cdef int width = records.shape[1], count, i
    with nogil:
        while start < records.shape[0]:
            count = min(<Py_ssize_t>BATCH, records.shape[0] - start)
            for i in range(count):
                memcpy(&ends[2 * i], &records[start + i, width - 2], 8)
            find_all(&parent[0], ends, found, 2 * count)
            for i in range(count):
                move_record(&records[kept, 0], &records[start + i, 0], width)
                memcpy(&roots[kept, 0], &found[2 * i], 8)
                kept += found[2 * i] != found[2 * i + 1]
            start += count
    return kept


def unite(vertex_t[::1] parent, word_t[:, ::1] records, vertex_t[:, ::1] roots):
    """Join the components of each record, and move those that joined two to the front.

    Returns their count. The lower root wins, so a parent never exceeds its child. `roots` gets the winner and the loser.
    """
    cdef Py_ssize_t i, kept = 0, last = records.shape[0] - 1
    cdef int width = records.shape[1]
    cdef vertex_t a, b
    with nogil:
        for i in range(records.shape[0]):
            prefetch(&parent[roots[min(i + 3 * AHEAD, last), 0]])
            prefetch(&parent[roots[min(i + 3 * AHEAD, last), 1]])
            a, b = find(&parent[0], roots[i, 0]), find(&parent[0], roots[i, 1])
            parent[max(a, b)] = roots[i, 0] = min(a, b)
            roots[i, 1] = max(a, b)
            move_record(&records[kept, 0], &records[i, 0], width)
            kept += a != b
    return kept


def flatten(vertex_t[::1] parent, Py_ssize_t start, Py_ssize_t stop):
    """Point vertices at their roots. Those before `start` must be flat already."""
    cdef Py_ssize_t vertex
    with nogil:
        for vertex in range(start, stop):
            parent[vertex] = parent[parent[vertex]]


def number(vertex_t[::1] parent, Py_ssize_t start, Py_ssize_t stop, int64_t count):
    """Replace parents by component numbers, in order of first appearance. Returns the new `count`."""
    cdef Py_ssize_t vertex
    with nogil:
        for vertex in range(start, stop):
            if parent[vertex] == vertex:
                parent[vertex] = count
                count += 1
            else:
                parent[vertex] = parent[parent[vertex]]
    return count


def link(
    vertex_t[::1] parent, int64_t[::1] cluster, const word_t[:, ::1] records, double[:, ::1] linkage, Py_ssize_t row
):
    """Write rows of a SciPy linkage matrix from `row` on, but for their heights. `cluster` names each root's."""
    cdef Py_ssize_t i, count = parent.shape[0]
    cdef int width = records.shape[1]
    cdef vertex_t a, b
    cdef int64_t left, right
    with nogil:
        for i in range(records.shape[0]):
            a, b = find(&parent[0], records[i, width - 2]), find(&parent[0], records[i, width - 1])
            left, right = min(cluster[a], cluster[b]), max(cluster[a], cluster[b])
            linkage[row + i, 0], linkage[row + i, 1] = left, right
            linkage[row + i, 3] = 1 if left < count else linkage[left - count, 3]
            linkage[row + i, 3] += 1 if right < count else linkage[right - count, 3]
            parent[max(a, b)] = min(a, b)
            cluster[min(a, b)] = count + row + i


cdef inline int64_t warm(const vertex_t* parent, int64_t size, int64_t vertex, int steps) noexcept nogil:
    """Prefetch the entry that is `steps` above a vertex, which may lie outside the array."""
    vertex = vertex if 0 <= vertex < size else 0
    for _ in range(steps):
        vertex = parent[vertex]
    prefetch(&parent[vertex])
    return vertex


def settle(
    vertex_t[::1] parent, const uint8_t[::1] border, int64_t first, word_t[:, ::1] records, word_t[:, ::1] still_open
):
    """Take a partition's forest in order. Vertices from `first` on are its own, and all others are border.

    An edge that is the first to leave a component with no border vertex is in the whole graph's forest.
    It is contracted, and moved to the front of `records`. Any other goes to `still_open`, followed by
    the border vertices that stand for its ends. Returns the number of settled edges.
    """
    cdef Py_ssize_t i, settled = 0
    cdef int width = records.shape[1], j
    cdef int64_t[2] roots
    cdef bint[2] inner
    with nogil:
        for i in range(records.shape[0]):
            for j in range(2 if i + 4 * AHEAD < records.shape[0] else 0):
                warm(&parent[0], parent.shape[0], records[i + 4 * AHEAD, width - 2 + j] - first, 0)
                warm(&parent[0], parent.shape[0], records[i + 3 * AHEAD, width - 2 + j] - first, 1)
                warm(&parent[0], parent.shape[0], records[i + 2 * AHEAD, width - 2 + j] - first, 2)
                prefetch(&border[warm(&parent[0], parent.shape[0], records[i + AHEAD, width - 2 + j] - first, 3)])
            for j in range(2):
                roots[j] = records[i, width - 2 + j] - first
                inner[j] = 0 <= roots[j] < parent.shape[0]
                if inner[j]:
                    roots[j] = find(&parent[0], roots[j])
                    inner[j] = not border[roots[j]]
            if inner[0] or inner[1]:
                j = inner[1] and (roots[1] > roots[0] or not inner[0])
                # an inner vertex has no neighbour outside, so both roots are the partition's
                parent[roots[j]] = roots[1 - j]
                for j in range(width):
                    records[settled, j] = records[i, j]
                settled += 1
            else:
                memcpy(&still_open[i - settled, 0], &records[i, 0], 4 * width)
                still_open[i - settled, width], still_open[i - settled, width + 1] = roots[0] + first, roots[1] + first
    return settled
