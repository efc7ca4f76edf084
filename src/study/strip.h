/* Tallies along the rows of a table, or along the passes through it, in a bounded number of bins.
 *
 * A bin holds 1, 2, 4, 8, 24, 48, 96, ... neighbours: the first of these with which all fit, so
 * that a year of hours falls into days. Each width divides the next, so bins only ever join, and
 * the strip does not depend on the order in which it was filled. */
#ifndef DIPOL_STUDY_STRIP_H
#define DIPOL_STUDY_STRIP_H

#include "study/tally.h"

#include <stddef.h>

enum { KEPT_LABEL = 48 };

/* The first row that a bin has seen. */
typedef struct strip_mark {
    uint64_t rank; /* the row + 1, or 0 while there is none */
    char label[KEPT_LABEL];
} strip_mark;

typedef struct strip {
    size_t most_bins, series;
    uint64_t width;
    size_t bin_count, capacity;
    tally *cells;      /* [capacity][series] */
    strip_mark *marks; /* [capacity] */
} strip;

strip strip_empty(size_t most_bins, size_t series);
void strip_free(strip *self);

/* Makes room for the indices up to `last`. False if memory runs out, and then nothing changed. */
bool strip_reach(strip *self, uint64_t last);
/* The last index for which there is room, in a strip that is not empty. */
static inline uint64_t strip_last(const strip *self)
{
    return self->bin_count * self->width - 1;
}

/* [series] */
static inline tally *strip_bin(const strip *self, size_t bin)
{
    return self->cells + bin * self->series;
}

/* Both need room: for the index, or for strip_last(other). */
void strip_set_mark(strip *self, uint64_t index, const char *label);
void strip_merge(strip *self, const strip *other);

/* One series over all bins. */
tally strip_total(const strip *self, size_t series);

/* Copies as many whole UTF-8 characters as fit, and zeros the rest. NULL is empty. */
void keep_label(char kept[KEPT_LABEL], const char *label);

#endif
