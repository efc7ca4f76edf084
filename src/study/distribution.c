#include "study/distribution.h"

#include "base/random.h"

#include <math.h>
#include <stdlib.h>

#define SIGN_BIT (UINT64_C(1) << 63)

static void count_level(distribution *self, value_level level)
{
    const uint64_t key = level.key >> self->dropped_bits << self->dropped_bits;
    size_t slot = random_mix(key) % LEVEL_SLOTS;
    while (self->slots[slot].count > 0 && self->slots[slot].key != key)
        slot = (slot + 1) % LEVEL_SLOTS;
    const uint64_t before = self->slots[slot].count;
    self->level_count += before == 0;
    /* A count never wraps round to 0, which would free its slot. */
    const uint64_t count = before + level.count;
    self->slots[slot] = (value_level){key, count < before ? UINT64_MAX : count};
}

static size_t copy_levels(const distribution *self, value_level *levels)
{
    size_t count = 0;
    for (size_t slot = 0; slot < LEVEL_SLOTS; slot++)
        if (self->slots[slot].count > 0)
            levels[count++] = self->slots[slot];
    return count;
}

static void drop_bits(distribution *self, uint64_t dropped_bits)
{
    value_level levels[MOST_LEVELS + 1];
    const size_t count = copy_levels(self, levels);
    memset(self, 0, sizeof *self);
    self->dropped_bits = dropped_bits;
    for (size_t k = 0; k < count; k++)
        count_level(self, levels[k]);
}

void distribution_merge(distribution *self, const value_level *levels, size_t count,
                        uint64_t dropped_bits)
{
    if (dropped_bits > self->dropped_bits)
        drop_bits(self, dropped_bits);
    for (size_t k = 0; k < count; k++) {
        if (levels[k].count > 0)
            count_level(self, levels[k]);
        while (self->level_count > MOST_LEVELS)
            drop_bits(self, self->dropped_bits + 1);
    }
}

void distribution_add(distribution *self, double value, double weight)
{
    uint64_t bits;
    value += 0.0;
    memcpy(&bits, &value, sizeof bits);
    const value_level level = {bits & SIGN_BIT ? ~bits : bits | SIGN_BIT,
                               (uint64_t)llround(LEVEL_UNITS * weight)};
    distribution_merge(self, &level, 1, 0);
}

static int highest_first(const void *left, const void *right)
{
    const value_level *a = left, *b = right;
    return (a->key < b->key) - (a->key > b->key);
}

void distribution_list(const distribution *self, value_level levels[MOST_LEVELS])
{
    qsort(levels, copy_levels(self, levels), sizeof *levels, highest_first);
}

double distribution_value(const distribution *self, value_level level)
{
    const uint64_t middle = level.key | (UINT64_C(1) << self->dropped_bits) / 2;
    const uint64_t bits = middle & SIGN_BIT ? middle ^ SIGN_BIT : ~middle;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}
