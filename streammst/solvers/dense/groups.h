/* Distances from a group of points at once, each in a lane of a vector.
 *
 * A lane sums in the order of `norm_between`, so it gets the same bits. Rounding never reverses an order, so the norm to
 * a box, summed likewise, is no more than that to any point inside. No margin is needed. */
#pragma once
#include "streammst/solvers/dense/vectors.h"

enum { GROUP = 32 };
enum { SQUARES_NORM, SUM_NORM, LARGEST_NORM }; /* as in _metrics.pxd */

typedef struct {
    double* coordinates;       /* GROUP values for each axis */
    double* centre;            /* the mean of the lanes' points */
    double* direction;         /* room for one vector */
    double magnitude;          /* no lane's absolute coordinates sum to more */
    int64_t width;
    int norm;
    int portable;              /* whether to avoid the wide vectors */
    double limits[GROUP];      /* a lane wants only norms below its limit */
    double radii[GROUP];       /* the same limits as lengths, or longer ones */
    int64_t components[GROUP]; /* and only points outside its component */
    double norms[GROUP];       /* the latest result */
    uint64_t wanting;          /* a bit for each lane that wants that result */
} Group;

typedef struct { /* no point of the node lies below this level, in this direction */
    int64_t node;
    double level;
    double direction[];
} Plane;

#define FOUR_BITS(first) 1ULL << (first), 2ULL << (first), 4ULL << (first), 8ULL << (first)
static const uint64_t LANE_BITS[GROUP] = {FOUR_BITS(0),  FOUR_BITS(4),  FOUR_BITS(8),  FOUR_BITS(12),
                                          FOUR_BITS(16), FOUR_BITS(20), FOUR_BITS(24), FOUR_BITS(28)};

#define INLINED static inline __attribute__((always_inline))

/* GCC keeps the sums in registers if it vectorises this loop before it unrolls it. */
#define EACH_LANE _Pragma("GCC unroll 8") for (int lane = 0; lane < GROUP; lane++)

/* Without this, GCC merges two axes into one step, and then keeps the sums in memory. */
#define KEEP_LOOPS_APART __asm__("")

INLINED double larger(double a, double b) { return a > b ? a : b; }

INLINED double add_gap(double total, double gap, int norm) {
    return norm == SQUARES_NORM ? total + gap * gap : norm == SUM_NORM ? total + fabs(gap) : larger(total, fabs(gap));
}

/* Measures to the box from `low` to `high`, or to the point `low`. Returns whether any lane wants the result. */
INLINED int measure(Group* group, const double* low, const double* high, int is_box, int64_t component, int norm) {
    double totals[GROUP];
    EACH_LANE totals[lane] = 0;
    const double* own = group->coordinates;
    int64_t axis = 0;
    do {
        EACH_LANE {
            double gap = low[axis] - own[lane];
            if (is_box) gap = larger(larger(gap, own[lane] - high[axis]), 0);
            totals[lane] = add_gap(totals[lane], gap, norm);
        }
        own += GROUP;
        KEEP_LOOPS_APART;
    } while (++axis < group->width);
    uint64_t wanting = 0;
    EACH_LANE {
        int64_t wants = (totals[lane] < group->limits[lane]) & (group->components[lane] != component);
        wanting |= LANE_BITS[lane] & -wants;
    }
    group->wanting = wanting;
    if (!wanting) return 0;
    EACH_LANE group->norms[lane] = totals[lane];
    return 1;
}

INLINED double dot(const double* a, const double* b, int64_t width) {
    double sums[8] = {0}, rest = 0;
    int64_t axis = 0;
    for (; axis + 8 <= width; axis += 8) {
        _Pragma("GCC unroll 4") for (int i = 0; i < 8; i++) sums[i] += a[axis + i] * b[axis + i];
        KEEP_LOOPS_APART;
    }
    for (; axis < width; axis++) rest += a[axis] * b[axis];
    return rest + (((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])));
}

/* Points the group's direction at the middle of a box, scaled so that no step along it exceeds the step's length.
 * Returns how far the middle is from the group's centre, or 0 if there is no direction. */
INLINED double aim(Group* group, const double* box) {
    int64_t width = group->width;
    double* restrict direction = group->direction;
    for (int64_t axis = 0; axis < width; axis++) direction[axis] = (box[axis] + box[width + axis]) / 2 - group->centre[axis];
    if (group->norm == SQUARES_NORM) {
        double length = sqrt(dot(direction, direction, width)), scale = 1 / length;
        if (length < 1e-140) return 0;
        for (int64_t axis = 0; axis < width; axis++) direction[axis] *= scale;
        return length;
    }
    double length = 0;
    for (int64_t axis = 0; axis < width; axis++) length += fabs(direction[axis]);
    for (int64_t axis = 0; axis < width; axis++) direction[axis] = copysign(1, direction[axis]);
    return length;
}

/* The farthest level in a direction at which a wanting lane could find a point.
 *
 * Projections do round, each by less than `width` + 8 units in the last place of the sum of its terms' sizes. For a point
 * within a lane's radius, that sum is at most the radius plus the group's magnitude. */
INLINED double reach_along(const Group* group, const double* direction) {
    double reaches[GROUP], rounding = (group->width + 8) * 0x1p-49, farthest = -INFINITY;
    EACH_LANE reaches[lane] = group->radii[lane] * (1 + rounding);
    for (int64_t axis = 0; axis < group->width; axis++) {
        EACH_LANE reaches[lane] += direction[axis] * group->coordinates[axis * GROUP + lane];
        KEEP_LOOPS_APART;
    }
    for (uint64_t lanes = group->wanting; lanes; lanes &= lanes - 1) farthest = larger(farthest, reaches[__builtin_ctzll(lanes)]);
    return farthest + group->magnitude * rounding;
}

/* Whether a node's points all lie behind a plane that no wanting lane can reach. In many dimensions a box is much larger
 * than its cluster, but a cluster is thin in any one direction. A plane that is found is kept, as it is likely to serve
 * the next group too, which then need not read the points. */
INLINED int find_plane(Group* group, int64_t node, const double* box, const double* points, int64_t count, Plane* kept) {
    int64_t width = group->width;
    if (kept->node == node && kept->level > reach_along(group, kept->direction)) return 1;
    if (aim(group, box) <= group->radii[__builtin_ctzll(group->wanting)]) return 0;
    double reach = reach_along(group, group->direction), level = INFINITY;
    for (int64_t i = 0; i < count; i++) {
        double own = dot(group->direction, points + i * width, width);
        if (own <= reach) return 0;
        level = own < level ? own : level;
    }
    kept->node = node;
    kept->level = level;
    for (int64_t axis = 0; axis < width; axis++) kept->direction[axis] = group->direction[axis];
    return 1;
}

/* Each norm gets a loop of its own. */
#define MEASURE(...)                                                           \
    (group->norm == SQUARES_NORM ? measure(group, __VA_ARGS__, SQUARES_NORM)   \
     : group->norm == SUM_NORM   ? measure(group, __VA_ARGS__, SUM_NORM)       \
                                 : measure(group, __VA_ARGS__, LARGEST_NORM))

#define GROUP_KERNELS(qualifiers, suffix)                                                                          \
    qualifiers int wants_box_##suffix(Group* group, const double* box, uint32_t component) {                       \
        return MEASURE(box, box + group->width, 1, component);                                                     \
    }                                                                                                              \
    qualifiers int is_behind_##suffix(Group* group, int64_t node, const double* box, const double* points,         \
                                      int64_t count, Plane* kept) {                                                \
        return find_plane(group, node, box, points, count, kept);                                                  \
    }                                                                                                              \
    qualifiers int64_t first_wanted_##suffix(Group* group, const double* points, const uint32_t* components,       \
                                             int64_t start, int64_t stop) {                                        \
        while (start < stop && !MEASURE(points + start * group->width, 0, 0, components[start])) start++;          \
        return start;                                                                                              \
    }
GROUP_KERNELS(CLONED, in_vectors)
GROUP_KERNELS(static, portably)

/* Whether any lane may want a point of a box, whose points all lie in `component` if that is a real one. */
static inline int wants_box(Group* group, const double* box, uint32_t component) {
    return (group->portable ? wants_box_portably : wants_box_in_vectors)(group, box, component);
}

/* After `wants_box`: whether a plane shows that no lane wants any of the node's points after all. */
static inline int is_behind(Group* group, int64_t node, const double* box, const double* points, int64_t count, Plane* kept) {
    return (group->portable ? is_behind_portably : is_behind_in_vectors)(group, node, box, points, count, kept);
}

/* The first of the points from `start` that a lane wants, or else `stop`. */
static inline int64_t first_wanted(Group* group, const double* points, const uint32_t* components, int64_t start, int64_t stop) {
    return (group->portable ? first_wanted_portably : first_wanted_in_vectors)(group, points, components, start, stop);
}
