/* Unpacks Snappy, several pages side by side.
 *
 * Snappy is a series of elements, each either literal bytes or a copy of earlier output. In a column of numbers or
 * ids they are a few bytes long, and none can be found until the one before it has been read. A processor that works
 * on one page therefore mostly waits, and it can work on other pages in that time. */
#pragma once
#include <stdint.h>
#include <string.h>

enum { SNAPPY_LANES = 3, SNAPPY_SHORT = 32, SNAPPY_MARGIN = 80 };

typedef struct {
    const uint8_t *in, *in_end;
    uint8_t *out_start, *out, *out_end;
} Snappy;

/* What an element's first byte says. Its distance is `distance + (next two bytes & mask)`. A literal is given its
 * length as a distance, and what is not short is given none, so that one comparison finds all that need care. */
typedef struct {
    uint8_t length, size;
    uint16_t mask, distance, unused;
} SnappyTag;

static SnappyTag snappy_tags[256];

static void snappy_prepare(void) {
    for (int tag = 0; tag < 256; tag++) {
        int kind = tag & 3, length = kind == 1 ? (tag >> 2 & 7) + 4 : (tag >> 2) + 1;
        SnappyTag* entry = &snappy_tags[tag];
        entry->length = length;
        if (length > SNAPPY_SHORT || kind == 3) continue;
        entry->size = 1 + (kind ? kind : length);
        entry->mask = kind == 0 ? 0 : kind == 1 ? 0xFF : 0xFFFF;
        entry->distance = kind == 0 ? length : kind == 1 ? tag >> 5 << 8 : 0;
    }
}

/* Move past the length that opens a page. Returns whether it is the length that is expected. */
static inline int snappy_open(Snappy* page) {
    uint64_t length = 0;
    for (int shift = 0; shift < 35 && page->in < page->in_end; shift += 7) {
        length |= (uint64_t)(*page->in & 127) << shift;
        if (*page->in++ < 128) return length == (uint64_t)(page->out_end - page->out);
    }
    return 0;
}

/* Take one element of any kind, at any place. Returns whether it was sound. */
static int snappy_step_with_care(Snappy* page) {
    if (page->in == page->in_end) return 0;
    uint8_t tag = *page->in++;
    uint8_t* out = page->out;
    int kind = tag & 3;
    int64_t length = snappy_tags[tag].length, number = 0, room = page->out_end - out;
    int size = kind == 3 ? 4 : kind ? kind : length > 60 ? length - 60 : 0;
    if (size > page->in_end - page->in) return 0;
    for (int i = 0; i < size; i++) number |= (int64_t)*page->in++ << 8 * i;
    if (kind == 0) {
        length = size ? number + 1 : length;
        if (length > room || length > page->in_end - page->in) return 0;
        memcpy(out, page->in, length);
        page->in += length;
    } else {
        int64_t distance = kind == 1 ? number | tag >> 5 << 8 : number;
        if (length > room || distance == 0 || distance > out - page->out_start) return 0;
        const uint8_t* from = out - distance;
        if (room < SNAPPY_MARGIN) {
            for (int i = 0; i < length; i++) out[i] = from[i];
        } else if (distance >= 16) {
            for (int i = 0; i < 64; i += 16) memcpy(out + i, from + i, 16);
        } else { /* A pattern repeats. Each whole copy of it doubles what the next can take. */
            int64_t done = 0;
            for (; distance < 16 && done < length; done += distance, distance *= 2) memmove(out + done, from, 16);
            for (; done < length; done += 16) memcpy(out + done, out + done - distance, 16);
        }
    }
    page->out += length;
    return 1;
}

/* Take elements from `count` pages in turn, until one of the pages is near its end. Returns whether all were sound. */
static inline __attribute__((always_inline)) int snappy_run(Snappy* pages, const int count) {
    const uint8_t* in[SNAPPY_LANES];
    uint8_t* out[SNAPPY_LANES];
    for (;;) {
        int64_t steps = INT64_MAX; /* that are sure to stay inside every page, if they are short */
        for (int i = 0; i < count; i++) {
            in[i] = pages[i].in;
            out[i] = pages[i].out;
            int64_t input = pages[i].in_end - in[i], output = pages[i].out_end - out[i];
            int64_t most = (input < output ? input : output) / SNAPPY_MARGIN;
            steps = most < steps ? most : steps;
        }
        if (steps == 0) return 1;
        for (; steps > 0; steps--) {
#pragma GCC unroll 4
            for (int i = 0; i < count; i++) {
                uint64_t tag = *in[i];
                const SnappyTag* entry = &snappy_tags[tag];
                uint16_t next;
                memcpy(&next, in[i] + 1, 2);
                uint64_t length = entry->length, distance = (next & entry->mask) + entry->distance;
                if (__builtin_expect(distance < length || distance > (uint64_t)(out[i] - pages[i].out_start), 0)) {
                    pages[i].in = in[i];
                    pages[i].out = out[i];
                    if (!snappy_step_with_care(&pages[i])) return 0;
                    if (pages[i].out - out[i] > 64) steps = 0; /* a long literal, which took more than its margin */
                    in[i] = pages[i].in;
                    out[i] = pages[i].out;
                    continue;
                }
                /* Literals and copies come in no order that a branch could foresee. */
                uintptr_t literal = (uintptr_t)(in[i] + 1), copy = (uintptr_t)(out[i] - distance);
                __asm__("" : "+r"(literal), "+r"(copy));
                const uint8_t* from = (const uint8_t*)(tag & 3 ? copy : literal);
                uint8_t bytes[SNAPPY_SHORT];
                memcpy(bytes, from, SNAPPY_SHORT);
                memcpy(out[i], bytes, SNAPPY_SHORT);
                in[i] += entry->size;
                out[i] += length;
            }
        }
        for (int i = 0; i < count; i++) {
            pages[i].in = in[i];
            pages[i].out = out[i];
        }
    }
}

/* Unpack `count` open pages until at least one is done, and drop those that are.
 * Returns how many are left, or -1 if one is damaged. */
static int snappy_advance(Snappy* pages, int count) {
    if (!(count == 3 ? snappy_run(pages, 3) : count == 2 ? snappy_run(pages, 2) : snappy_run(pages, 1))) return -1;
    for (int i = count - 1; i >= 0; i--) {
        Snappy* page = &pages[i];
        if (page->in_end - page->in >= SNAPPY_MARGIN && page->out_end - page->out >= SNAPPY_MARGIN) continue;
        while (page->in < page->in_end)
            if (!snappy_step_with_care(page)) return -1;
        if (page->out != page->out_end) return -1;
        *page = pages[--count];
    }
    return count;
}
