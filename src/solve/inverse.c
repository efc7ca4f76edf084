#include "solve/inverse.h"

#include "base/invariant.h"

#include <math.h>
#include <string.h>

#define UNSOLVED ((struct solved_row){NAN, NAN})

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
                     .incoming = NEW(memory, double, slots),
                     .solved = NEW(memory, struct solved_row, room),
                     .solved_for = NEW(memory, double, slots),
                     .places = NEW(memory, int32_t, room),
                     .picked = NEW(memory, const double *, room)};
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
    size_t count = 0;
    for (size_t r = 0; r < self->size; r++) {
        self->gathered[count] = self->column[r][slot];
        self->picked[count] = self->row[r];
        count += !self->is_sparse || self->gathered[count] != 0;
    }
    self->set->problem->kernels->combine(NULL, self->picked, self->gathered, count,
                                         round_up(self->size, GROUP), out);
}

/* Moves the entries of `gathered` that are not 0 to its front, and lists their places. */
static size_t pack_gathered(const inverse *self)
{
    size_t count = 0;
    for (size_t s = 0; s < self->size; s++) {
        self->gathered[count] = self->gathered[s];
        self->places[count] = (int32_t)s;
        count += self->gathered[count] != 0;
    }
    return count;
}

static double times_packed(const inverse *self, size_t position, size_t count)
{
    double sum = 0;
    for (size_t e = 0; e < count; e++)
        sum += self->row[position][self->places[e]] * self->gathered[e];
    return sum;
}

void inverse_solve(inverse *self, const double *sides, bool afresh, double *values)
{
    const kernel_table *kernels = self->set->problem->kernels;
    const double *const *rows = (const double *const *)self->row;
    const size_t padded = round_up(self->size, GROUP);
    if (!self->is_sparse) {
        kernels->dots(rows, self->size, sides, padded, values);
        return;
    }
    for (size_t s = 0; s < self->size; s++) {
        self->gathered[s] = sides[s] - self->solved_for[self->active[s]];
        self->solved_for[self->active[s]] = sides[s];
    }
    const size_t changed = pack_gathered(self);
    for (size_t r = 0; r < self->size; r++) {
        if (afresh || isnan(self->solved[r].value) || changed * GROUP > self->size)
            kernels->dots(rows + r, 1, sides, padded, &self->solved[r].value);
        else
            self->solved[r].value += times_packed(self, r, changed);
        values[r] = self->solved[r].value;
    }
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
    self->solved[last] = UNSOLVED;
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
    size_t entries = 0;
    for (size_t s = 0; s < size && self->is_sparse; s++)
        entries += self->gathered[s] != 0;
    if (!self->is_sparse || entries * GROUP > size) {
        set->problem->kernels->dots((const double *const *)self->row, size, self->gathered, padded,
                                    self->direction);
        return;
    }
    memset(self->direction, 0, size * sizeof *self->direction);
    for (size_t s = 0; s < size; s++)
        for (size_t r = 0; self->gathered[s] != 0 && r < size; r++)
            self->direction[r] += self->row[r][s] * self->gathered[s];
}

void inverse_exchange(inverse *self, size_t position, size_t variable)
{
    INVARIANT(position < self->size);
    const size_t padded = round_up(self->size, GROUP);
    const kernel_table *kernels = self->set->problem->kernels;
    double *pivot = self->row[position];
    const double factor = 1 / self->direction[position];
    kernels->combine(NULL, (const double *const *)&pivot, &factor, 1, padded, pivot);
    for (size_t r = 0; r < self->size && self->is_sparse; r++)
        if (self->direction[r] != 0)
            self->solved[r] = UNSOLVED;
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
    self->solved[position] = self->solved[last];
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

void inverse_append(inverse *self, int32_t column, int32_t slot, const double *row, size_t padded)
{
    const size_t r = self->size++;
    self->solved[r] = UNSOLVED;
    self->variable[r] = column;
    self->active[r] = slot;
    self->active_at[slot] = (int32_t)r;
    self->column[r] = working_set_column(self->set, (size_t)column, self->buffer[r]);
    memcpy(self->row[r], row, padded * sizeof *row);
}

void inverse_from_cache(inverse *self, const double *cache)
{
    INVARIANT(self->size == 0);
    const size_t size = (size_t)*cache++, padded = round_up(size, GROUP);
    for (size_t r = 0; r < size; r++, cache += 2 + padded)
        inverse_append(self, (int32_t)cache[0], (int32_t)cache[1], cache + 2, padded);
}
