#include "solve/inverse.h"

#include "base/invariant.h"

#include <string.h>

#define SWAP(type, a, b)                                                                           \
    do {                                                                                           \
        type kept_ = (a);                                                                          \
        (a) = (b);                                                                                 \
        (b) = kept_;                                                                               \
    } while (0)

void inverse_create(size_t limit, size_t slots, arena *memory, inverse *out)
{
    /* An odd number of cache lines keeps the rows out of each other's cache sets. */
    const size_t room = limit + 1, stride = round_up(room, (size_t)2 * GROUP) + GROUP;
    *out = (inverse){.limit = limit,
                     .row = NEW(memory, double *, room),
                     .variable = NEW(memory, int32_t, room),
                     .column = NEW(memory, const double *, room),
                     .buffer = NEW(memory, double *, room),
                     .active = NEW(memory, int32_t, room),
                     .active_at = NEW(memory, int32_t, slots),
                     .direction = NEW(memory, double, stride),
                     .gathered = NEW(memory, double, stride),
                     .incoming = NEW(memory, double, slots)};
    double *rows = NEW(memory, double, room *stride), *buffers = NEW(memory, double, room *slots);
    if (memory->failed)
        return;
    for (size_t r = 0; r < room; r++) {
        out->row[r] = rows + r * stride;
        out->buffer[r] = buffers + r * slots;
    }
    memset(out->active_at, 0xff, slots * sizeof *out->active_at);
}

void inverse_clear(inverse *self)
{
    for (size_t s = 0; s < self->size; s++)
        self->active_at[self->active[s]] = -1;
    self->size = 0;
}

void inverse_slot_row(const inverse *self, size_t slot, double *out)
{
    for (size_t r = 0; r < self->size; r++)
        self->gathered[r] = self->column[r][slot];
    self->set->problem->kernels->combine(NULL, (const double *const *)self->row, self->gathered,
                                         self->size, round_up(self->size, GROUP), out);
}

void inverse_activate(inverse *self, size_t slot, const double *follows)
{
    INVARIANT(self->size <= self->limit && self->active_at[slot] < 0);
    const size_t last = self->size++;
    for (size_t r = 0; r < last && last % GROUP == 0; r++)
        memset(self->row[r] + last, 0, GROUP * sizeof(double));
    memset(self->row[last], 0, round_up(self->size, GROUP) * sizeof(double));
    if (follows)
        memcpy(self->row[last], follows, last * sizeof(double));
    self->row[last][last] = -1;
    self->variable[last] = (int32_t)(self->first_slack + slot);
    self->active[last] = (int32_t)slot;
    self->active_at[slot] = (int32_t)last;
}

void inverse_aim(inverse *self, size_t variable)
{
    const working_set *set = self->set;
    const size_t size = self->size, padded = round_up(size, GROUP);
    if (variable >= self->first_slack) {
        const int32_t place = self->active_at[variable - self->first_slack];
        INVARIANT(place >= 0);
        for (size_t r = 0; r < size; r++)
            self->direction[r] = -self->row[r][place];
        return;
    }
    self->entering = working_set_column(set, variable, self->incoming);
    for (size_t s = 0; s < padded; s++)
        self->gathered[s] = s < size ? self->entering[self->active[s]] : 0;
    set->problem->kernels->dots((const double *const *)self->row, size, self->gathered, padded,
                                self->direction);
}

void inverse_exchange(inverse *self, size_t position, size_t variable)
{
    INVARIANT(position < self->size);
    const size_t padded = round_up(self->size, GROUP);
    const kernel_table *kernels = self->set->problem->kernels;
    double *pivot = self->row[position];
    const double factor = 1 / self->direction[position];
    kernels->combine(NULL, (const double *const *)&pivot, &factor, 1, padded, pivot);
    self->direction[position] = 0;
    kernels->rank_one(self->row, self->direction, self->size, pivot, padded);
    self->variable[position] = (int32_t)variable;
    if (variable < self->first_slack) {
        self->column[position] = self->entering;
        SWAP(double *, self->buffer[position], self->incoming);
    }
}

void inverse_release(inverse *self, size_t position)
{
    INVARIANT(position < self->size && (size_t)self->variable[position] >= self->first_slack);
    const size_t slot = (size_t)self->variable[position] - self->first_slack;
    const int32_t place = self->active_at[slot];
    const size_t last = --self->size;
    SWAP(double *, self->row[position], self->row[last]);
    SWAP(double *, self->buffer[position], self->buffer[last]);
    self->variable[position] = self->variable[last];
    self->column[position] = self->column[last];
    for (size_t r = 0; r < last; r++) {
        self->row[r][place] = self->row[r][last];
        self->row[r][last] = 0;
    }
    self->active[place] = self->active[last];
    self->active_at[self->active[place]] = place;
    self->active_at[slot] = -1;
}

/* The size, then for each position its column, its active slot and its padded row. */
size_t inverse_cache_length(size_t size)
{
    return 1 + size * (2 + round_up(size, GROUP));
}

void inverse_to_cache(const inverse *self, double *cache)
{
    const size_t padded = round_up(self->size, GROUP);
    *cache++ = (double)self->size;
    for (size_t r = 0; r < self->size; r++, cache += 2 + padded) {
        cache[0] = self->variable[r];
        cache[1] = self->active[r];
        memcpy(cache + 2, self->row[r], padded * sizeof *cache);
    }
}

void inverse_from_cache(inverse *self, const double *cache)
{
    INVARIANT(self->size == 0);
    self->size = (size_t)*cache++;
    const size_t padded = round_up(self->size, GROUP);
    for (size_t r = 0; r < self->size; r++, cache += 2 + padded) {
        self->variable[r] = (int32_t)cache[0];
        self->active[r] = (int32_t)cache[1];
        self->active_at[self->active[r]] = (int32_t)r;
        self->column[r] = working_set_column(self->set, (size_t)self->variable[r], self->buffer[r]);
        memcpy(self->row[r], cache + 2, padded * sizeof *cache);
    }
}
