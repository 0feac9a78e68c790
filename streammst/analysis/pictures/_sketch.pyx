"""Union-find with sizes, which merges only what is small."""

from streammst._types cimport *


def merge(
    vertex_t[::1] parent, uint32_t[::1] sizes, const word_t[:, ::1] records, int64_t most, int64_t least,
    int64_t[:, ::1] met,
):
    """Join the ends of each record if the two have at most `most` vertices, or one has under `least`.

    `met` gets the smaller and the larger size that each record found.
    """
    cdef Py_ssize_t i, width = records.shape[1], last = records.shape[0] - 1
    cdef vertex_t[2] roots
    cdef int end
    with nogil:
        for i in range(records.shape[0]):
            for end in range(2):
                prefetch(&parent[records[min(i + 16, last), width - 2 + end]])
                roots[end] = records[i, width - 2 + end]
                while parent[roots[end]] != roots[end]:
                    parent[roots[end]] = parent[parent[roots[end]]]
                    roots[end] = parent[roots[end]]
            met[i, 0], met[i, 1] = min(sizes[roots[0]], sizes[roots[1]]), max(sizes[roots[0]], sizes[roots[1]])
            if roots[0] != roots[1] and (met[i, 0] + met[i, 1] <= most or met[i, 0] < least):
                parent[max(roots[0], roots[1])] = min(roots[0], roots[1])
                sizes[min(roots[0], roots[1])] = met[i, 0] + met[i, 1]
