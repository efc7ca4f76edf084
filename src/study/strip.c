#include "study/strip.h"

#include "formats/encoding.h"

#include "base/arena.h"

#include <stdlib.h>
#include <string.h>

enum { HOURS_IN_A_DAY = 24, WIDTH_BEFORE_A_DAY = 8 };

strip strip_empty(size_t most_bins, size_t series)
{
    return (strip){.most_bins = most_bins, .series = series, .width = 1};
}

void strip_free(strip *self)
{
    free(self->cells);
    free(self->marks);
    *self = strip_empty(self->most_bins, self->series);
}

bool strip_reach(strip *self, uint64_t last)
{
    if (last / self->width < self->capacity) {
        self->bin_count = MAX(self->bin_count, last / self->width + 1);
        return true;
    }
    strip wider = *self;
    while (last / wider.width >= wider.most_bins)
        wider.width = wider.width == WIDTH_BEFORE_A_DAY ? HOURS_IN_A_DAY : 2 * wider.width;
    wider.bin_count = last / wider.width + 1;
    wider.capacity = MIN(2 * wider.bin_count, wider.most_bins);
    wider.cells = calloc(wider.capacity * wider.series, sizeof *wider.cells);
    wider.marks = calloc(wider.capacity, sizeof *wider.marks);
    if (!wider.cells || !wider.marks) {
        strip_free(&wider);
        return false;
    }
    strip_merge(&wider, self);
    strip_free(self);
    *self = wider;
    return true;
}

void keep_label(char kept[KEPT_LABEL], const char *label)
{
    label = label ? label : "";
    const size_t length = whole_characters(label, KEPT_LABEL - 1);
    memset(kept, 0, KEPT_LABEL);
    memcpy(kept, label, length);
}

static void keep_first(strip_mark *mark, const strip_mark *other)
{
    const bool earlier = other->rank < mark->rank ||
                         (other->rank == mark->rank && strcmp(other->label, mark->label) < 0);
    if (other->rank > 0 && (mark->rank == 0 || earlier))
        *mark = *other;
}

void strip_set_mark(strip *self, uint64_t index, const char *label)
{
    strip_mark *mark = self->marks + index / self->width;
    if (mark->rank > 0 && mark->rank <= index)
        return;
    strip_mark other = {.rank = index + 1};
    keep_label(other.label, label);
    keep_first(mark, &other);
}

void strip_merge(strip *self, const strip *other)
{
    for (size_t bin = 0; bin < other->bin_count; bin++) {
        const size_t into = bin * other->width / self->width;
        for (size_t k = 0; k < self->series; k++)
            tally_merge(strip_bin(self, into) + k, strip_bin(other, bin) + k);
        keep_first(self->marks + into, other->marks + bin);
    }
}

tally strip_total(const strip *self, size_t series)
{
    tally total = {0};
    for (size_t bin = 0; bin < self->bin_count; bin++)
        tally_merge(&total, strip_bin(self, bin) + series);
    return total;
}
