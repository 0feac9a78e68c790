"""HDBSCAN's condensed tree, built from below in one sweep of the forest's edges. Density is one over distance.

A *twig* is a component smaller than a cluster may be. When it joins a cluster, or grows into one, it stops being
merged: its root remembers that cluster and that density for all of its vertices.
"""

cimport cython
from libc.math cimport INFINITY

from streammst._types cimport *

cdef struct Cluster:  # _CLUSTER_BYTES in hdbscan.py
    double birth      # the density at which it parts from its sibling
    double death      # the greatest density at which anything leaves it
    double stability  # until its birth is known, the sum of the densities at which its vertices leave it
    double below      # the stability of the best clusters under it
    int64_t size, parent, top, chosen, number
    int64_t in_children  # how many of its vertices are in the clusters under it

cdef struct Twig:  # _TWIG_BYTES in hdbscan.py
    double density
    vertex_t parent
    uint32_t size     # or, once it has joined a cluster, that


@cython.final
cdef class Condenser:
    cdef uint8_t[::1] twig_memory, cluster_memory
    cdef Twig* twigs
    cdef Cluster* clusters
    cdef int64_t vertices, least
    cdef int64_t whole  # the cluster that stands for the whole graph, or -1 if several components have clusters
    cdef readonly int64_t count

    def __init__(self, uint8_t[::1] twigs, uint8_t[::1] clusters, int64_t least):
        cdef int64_t vertex
        self.twig_memory, self.cluster_memory, self.least = twigs, clusters, least
        self.twigs, self.clusters = <Twig*>&twigs[0], <Cluster*>&clusters[0]
        self.vertices = twigs.shape[0] // sizeof(Twig)
        for vertex in range(self.vertices):
            self.twigs[vertex] = Twig(-1, vertex, 1)

    cdef inline Twig* twig_of(self, vertex_t vertex) noexcept nogil:
        while self.twigs[vertex].parent != vertex:
            self.twigs[vertex].parent = self.twigs[self.twigs[vertex].parent].parent
            vertex = self.twigs[vertex].parent
        return &self.twigs[vertex]

    cdef inline int64_t top_of(self, const Twig* twig) noexcept nogil:
        """The largest cluster so far that has this twig, or -1."""
        cdef int64_t cluster = twig.size
        if twig.density < 0:
            return -1
        while self.clusters[cluster].top != cluster:
            self.clusters[cluster].top = self.clusters[self.clusters[cluster].top].top
            cluster = self.clusters[cluster].top
        return cluster

    cdef inline int64_t new_cluster(self, double density) noexcept nogil:
        self.clusters[self.count] = Cluster(0, density, 0, 0, 0, -1, self.count, -1, -1, 0)
        self.count += 1
        return self.count - 1

    cdef inline void take(self, int64_t cluster, Twig* twig, int64_t child, double density) noexcept nogil:
        """Add a smaller cluster, or else a twig."""
        cdef int64_t size = self.clusters[child].size if child >= 0 else twig.size
        self.clusters[cluster].size += size
        self.clusters[cluster].stability += density * size
        if child >= 0:
            self.clusters[cluster].in_children += size
            self.clusters[child].birth = density
            self.clusters[child].parent = self.clusters[child].top = cluster
        else:
            twig.density, twig.size = density, cluster

    def add(self, const vertex_t[:] lower, const vertex_t[:] higher, const double[::1] distances):
        cdef Twig* a
        cdef Twig* b
        cdef int64_t i, left, right, cluster
        cdef double density
        with nogil:
            for i in range(distances.shape[0]):
                a, b, density = self.twig_of(lower[i]), self.twig_of(higher[i]), 1 / distances[i] if distances[i] else INFINITY
                left, right = self.top_of(a), self.top_of(b)
                if left < 0 and right < 0 and <int64_t>a.size + b.size < self.least:
                    a, b = (a, b) if a.size >= b.size else (b, a)
                    a.size, b.parent = a.size + b.size, a.parent
                elif (left < 0) == (right < 0):
                    cluster = self.new_cluster(density)
                    self.take(cluster, a, left, density)
                    self.take(cluster, b, right, density)
                else:
                    self.take(max(left, right), a if left < 0 else b, -1, density)

    def choose(self, bint leaves, int64_t most, double merging_density, bint allow_whole):
        """Choose the leaves, or by excess of mass among the clusters of at most `most` vertices.

        A chosen cluster that parts from its sibling above `merging_density` gives way to its parent.
        Components part at density 0.
        """
        cdef int64_t cluster, roots = 0
        for cluster in range(self.count):
            roots += self.clusters[cluster].parent < 0
        self.whole = self.count - 1 if roots == 1 else -1  # children come before their parents
        if leaves:
            self.mark_leaves()
        else:
            self.mark_stable(most, allow_whole)
        self.mark_parents(merging_density, allow_whole)
        self.keep_highest_marks()

    cdef void mark_leaves(self) noexcept:
        cdef int64_t cluster
        for cluster in range(self.count):
            if cluster != self.whole and not self.clusters[cluster].in_children:
                self.clusters[cluster].chosen = cluster

    cdef void mark_stable(self, int64_t most, bint allow_whole) noexcept:
        """As in scikit-learn, the size of the whole is that of its children, since `label` trims off the rest."""
        cdef Cluster* own
        cdef int64_t cluster
        cdef bint is_allowed
        for cluster in range(self.count):
            own = &self.clusters[cluster]
            own.stability -= own.birth * own.size
            is_allowed = (allow_whole and own.in_children <= most) if cluster == self.whole else own.size <= most
            if is_allowed and not own.below > own.stability:
                own.chosen, own.below = cluster, own.stability
            if own.parent >= 0:
                self.clusters[own.parent].below += own.below

    cdef void mark_parents(self, double merging_density, bint allow_whole) noexcept:
        cdef Cluster* own
        cdef int64_t cluster
        for cluster in range(self.count):
            own = &self.clusters[cluster]
            if own.chosen >= 0 and own.parent >= 0 and own.birth > merging_density:
                if allow_whole or own.parent != self.whole:
                    self.clusters[own.parent].chosen = own.parent

    cdef void keep_highest_marks(self) noexcept:
        cdef Cluster* own
        cdef int64_t cluster
        for cluster in range(self.count - 1, -1, -1):
            own = &self.clusters[cluster]
            if own.parent >= 0 and self.clusters[own.parent].chosen >= 0:
                own.chosen = self.clusters[own.parent].chosen

    def label(self, int32_t[::1] labels, double[::1] probabilities, rim_density):
        """Number the chosen clusters as they first appear. Returns their count, and that of the noise.

        If the whole graph was chosen, the vertices that leave it below `rim_density` are noise. None stands for
        the density of its death.
        """
        cdef Cluster* chosen
        cdef const Twig* twig
        cdef int64_t vertex, count = 0, noise = 0
        cdef double least_density = 0
        if self.whole >= 0 and self.clusters[self.whole].chosen >= 0:
            least_density = self.clusters[self.whole].death if rim_density is None else rim_density
        with nogil:
            for vertex in range(self.vertices):
                twig = self.twig_of(vertex)
                if twig.density < least_density or self.clusters[twig.size].chosen < 0:
                    labels[vertex], noise = -1, noise + 1
                    continue
                chosen = &self.clusters[self.clusters[twig.size].chosen]
                if chosen.number < 0:
                    chosen.number, count = count, count + 1
                labels[vertex] = chosen.number
                probabilities[vertex] = 1 if twig.density >= chosen.death else twig.density / chosen.death
        return count, noise
