/* Starts from the vertices of a pool, each of which is worked out only once. */
#include "solve/simplex.h"

#include <string.h>

/* The caches of a pool hold inverses as long as they have at most this many entries in all. */
#define MOST_CACHED ((size_t)24 << 20)

/* A cache holds z over the columns, `partial` on the kept rows, the values of the singletons'
 * columns, and if there is room the inverse. All are for the singletons as written. */
enum { CACHE_EMPTY, CACHE_FILLING, CACHE_READY };

start_cache *start_caches_create(const row_set *kept, const basis *vertices, size_t count,
                                 arena *memory)
{
    const size_t columns = round_up(kept->problem->columns.count, RATIO_BLOCK) +
                           round_up(kept->slacks.count, RATIO_BLOCK);
    start_cache *caches = NEW(memory, start_cache, count);
    size_t total = 0, inverses = 0;
    for (size_t v = 0; caches && v < count; v++) {
        const size_t inverse = inverse_cache_length(vertices[v].size);
        inverses += inverse;
        caches[v].has_inverse = kept->form == ROWS_DENSE && inverses <= MOST_CACHED;
        caches[v].length =
            round_up(columns + 2 * kept->count + caches[v].has_inverse * inverse, GROUP);
        total += caches[v].length;
    }
    double *block = NEW(memory, double, total);
    if (!caches || !block)
        return NULL;
    for (size_t v = 0; v < count; block += caches[v++].length)
        caches[v].values = block;
    return caches;
}

typedef struct cache_parts {
    double *z, *partial, *values, *inverse;
} cache_parts;

static cache_parts parts_of(const simplex *self, const start_cache *cache)
{
    double *partial = cache->values + self->first_slack;
    return (cache_parts){cache->values, partial, partial + self->slots, partial + 2 * self->slots};
}

static void fill_cache(const simplex *self, start_cache *cache)
{
    const cache_parts part = parts_of(self, cache);
    int empty = CACHE_EMPTY;
    if (!atomic_compare_exchange_strong(&cache->state, &empty, CACHE_FILLING))
        return;
    memcpy(part.z, self->z, self->first_slack * sizeof *part.z);
    memcpy(part.partial, self->partial, self->slots * sizeof *part.partial);
    for (size_t i = 0; i < self->singletons.rows.count; i++)
        part.values[i] = self->value[self->singletons.rows.items[i].column];
    if (cache->has_inverse)
        inverse_to_cache(&self->basis, part.inverse);
    atomic_store_explicit(&cache->state, CACHE_READY, memory_order_release);
}

void simplex_start_through_cache(simplex *self, const basis *vertex, start_cache *cache)
{
    const cache_parts part = parts_of(self, cache);
    const bool ready = atomic_load_explicit(&cache->state, memory_order_acquire) == CACHE_READY;
    if (ready && cache->has_inverse) {
        inverse_from_cache(&self->basis, part.inverse);
    } else {
        simplex_fold(self, false);
        simplex_factor(self, vertex);
    }
    if (!ready) {
        simplex_price(self);
        fill_cache(self, cache);
        simplex_refold(self);
        return;
    }
    simplex_fold(self, true);
    simplex_choose_sides(self, part.z);
    memcpy(self->partial, part.partial, self->slots * sizeof *part.partial);
    for (size_t i = 0; i < self->singletons.rows.count; i++)
        self->value[self->singletons.rows.items[i].column] = part.values[i];
    simplex_follow_limits(self);
}
