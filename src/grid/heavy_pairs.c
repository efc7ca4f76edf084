#include "grid/heavy_pairs.h"

#include "base/arena.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Floats of one sign are in the order of their bits. Of equal weights, the first contingency wins.
 */
static uint64_t key_of(int32_t contingency, double weight)
{
    const float rounded = weight < FLT_MAX ? (float)weight : INFINITY;
    uint32_t bits;
    memcpy(&bits, &rounded, sizeof bits);
    return (uint64_t)(bits + (rounded < INFINITY)) << 32 | ~(uint32_t)contingency;
}

static weighed_pair pair_of(uint64_t key)
{
    weighed_pair pair = {.contingency = (int32_t) ~(uint32_t)key, .lost = -1};
    const uint32_t bits = (uint32_t)(key >> 32);
    memcpy(&pair.weight, &bits, sizeof bits);
    return pair;
}

static uint64_t replace_top(heavy_pairs *self, uint64_t key)
{
    uint64_t *keys = self->keys;
    const uint64_t top = keys[0];
    size_t at = 0;
    for (size_t child = 1; child < self->count; at = child, child = 2 * at + 1) {
        child += child + 1 < self->count && keys[child + 1] < keys[child];
        if (key <= keys[child])
            break;
        keys[at] = keys[child];
    }
    keys[at] = key;
    return top;
}

double heavy_pairs_offer(heavy_pairs *self, int32_t contingency, double weight)
{
    const uint64_t key = key_of(contingency, weight);
    if (self->count == LONGEST_LIST)
        return pair_of(key < self->keys[0] ? key : replace_top(self, key)).weight;
    size_t at = self->count++;
    for (; at > 0 && key < self->keys[(at - 1) / 2]; at = (at - 1) / 2)
        self->keys[at] = self->keys[(at - 1) / 2];
    self->keys[at] = key;
    return 0;
}

size_t heavy_pairs_take(heavy_pairs *self, weighed_pair *out)
{
    const size_t count = self->count;
    while (self->count > 0) {
        const size_t last = --self->count;
        out[last] = pair_of(replace_top(self, self->keys[last]));
    }
    return count;
}

static int by_nodes(const void *left, const void *right)
{
    const weighed_outage *a = left, *b = right;
    const int32_t order = MIN(a->plus, a->minus) - MIN(b->plus, b->minus);
    return order ? order : a->contingency - b->contingency;
}

void sort_for_the_cache(weighed_outage *outages, size_t count)
{
    qsort(outages, count, sizeof *outages, by_nodes);
}

size_t count_light(const weighed_outage *outages, size_t count, const double *nodes,
                   const double *uncertainty, const double *rest)
{
    typedef double two __attribute__((vector_size(16), aligned(8), may_alias));
    typedef int64_t two_masks __attribute__((vector_size(16)));
    size_t at = 0;
    for (; at < count && outages[at].is_single; at++) {
        const weighed_outage one = outages[at];
        const two *from = (const two *)(nodes + (size_t)one.plus * GROUP),
                  *to = (const two *)(nodes + (size_t)one.minus * GROUP);
        two_masks light = {-1, -1};
        for (size_t i = 0; i < GROUP / 2; i++) {
            const two size = (two)((two_masks)(from[i] - to[i]) & INT64_MAX);
            light &= (size + ((const two *)uncertainty)[i]) * one.usual <= ((const two *)rest)[i];
        }
        if (!(light[0] & light[1]))
            break;
    }
    return at;
}
