/* The first basis of a solve: a known vertex, a guess from predicted duals, or the last one. */
#include "solve/simplex.h"

#include "base/random.h"

#include <math.h>
#include <string.h>

/* On sparse rows, HiGHS's sparse factor wins beyond about this many active rows. */
enum { MOST_ACTIVE_DENSE = 3000, MOST_ACTIVE_SPARSE = 160, MOST_SPARSE_SLOTS = 2048 };
enum { MOST_NOTED = 64 };

static void load_columns(simplex *self)
{
    const instance *data = self->data;
    const size_t n = self->set->problem->columns;
    const double typical = data->cost_size > 0 ? data->cost_size / data->reach_sum : 1;
    for (size_t j = 0; j < n; j++) {
        self->lower[j] = data->lower[j];
        self->upper[j] = data->upper[j];
        self->width[j] = data->upper[j] - data->lower[j];
        self->cost[j] = data->cost[j] + self->nudge[j] * (fabs(data->cost[j]) + 0.01 * typical);
    }
}

void simplex_create(const working_set *set, const instance *nominal, arena *memory, simplex *out)
{
    const dipol_problem *problem = set->problem;
    const size_t variables = set->padded_columns + set->padded_rows;
    const size_t limit = MIN(problem->rows, set->dense ? MOST_ACTIVE_DENSE : MOST_ACTIVE_SPARSE);
    *out =
        (simplex){.set = set,
                  .data = nominal,
                  .most_slots = set->dense ? problem->rows : MIN(problem->rows, MOST_SPARSE_SLOTS)};
    inverse_create(set, limit, out->most_slots, memory, &out->basis);
    double **over_variables[] = {&out->lower, &out->upper, &out->width, &out->z,
                                 &out->side,  &out->value, &out->alpha, &out->ratio};
    double **over_slots[] = {&out->partial,     &out->activity, &out->reach, &out->buffer,
                             &out->basic_value, &out->rho,      &out->trial};
    for (size_t i = 0; i < COUNT_OF(over_variables); i++)
        *over_variables[i] = NEW(memory, double, variables);
    for (size_t i = 0; i < COUNT_OF(over_slots); i++)
        *over_slots[i] = NEW(memory, double, set->padded_rows);
    out->minima = NEW(memory, double, variables / RATIO_BLOCK + GROUP);
    out->cost = NEW(memory, double, set->padded_columns);
    out->nudge = NEW(memory, double, set->padded_columns);
    out->passed = NEW(memory, int32_t, variables);
    out->settled = NEW(memory, bool, limit + 1);
    if (memory->failed)
        return;
    random_stream stream = random_start(0, RANDOM_PERTURBATION, 0);
    for (size_t j = 0; j < problem->columns; j++)
        out->nudge[j] = random_between(&stream, 1e-11, 2e-10);
    load_columns(out);
}

void simplex_clear(simplex *self)
{
    inverse_clear(&self->basis);
    self->priced = false;
    self->age = 0;
}

static void load_rows(simplex *self)
{
    const working_set *set = self->set;
    const size_t first = set->padded_columns;
    self->priced &= self->slots == set->count;
    self->slots = set->count;
    self->length = first + round_up(set->count, RATIO_BLOCK);
    for (size_t slot = 0, v = first; v < self->length; slot++, v++) {
        if (slot < set->count)
            working_set_limits(set, self->data, slot, self->lower + v, self->upper + v,
                               self->reach + slot);
        else
            self->lower[v] = self->upper[v] = self->side[v] = 0;
        self->width[v] = self->upper[v] - self->lower[v];
    }
    const size_t blocks = self->length / RATIO_BLOCK;
    for (size_t block = blocks; block < round_up(blocks, GROUP); block++)
        self->minima[block] = INFINITY;
}

size_t simplex_take_least(simplex *self, double *least)
{
    const kernel_table *kernels = self->set->problem->kernels;
    const size_t block = kernels->least(self->minima, round_up(self->length / RATIO_BLOCK, GROUP));
    *least = self->minima[block];
    if (!(*least < INFINITY))
        return SIZE_MAX;
    double *ratios = self->ratio + block * RATIO_BLOCK;
    const size_t place = kernels->least(ratios, RATIO_BLOCK);
    ratios[place] = INFINITY;
    self->minima[block] = ratios[kernels->least(ratios, RATIO_BLOCK)];
    return block * RATIO_BLOCK + place;
}

/* Lets the variable replace one of the slacks that the basis began with, unless it depends on those
 * that did so before. */
static bool settle(simplex *self, size_t variable, double threshold)
{
    inverse *b = &self->basis;
    const size_t first = self->set->padded_columns;
    inverse_aim(b, self->data, variable);
    double largest = 0, best = 0;
    size_t position = 0;
    for (size_t r = 0; r < b->size; r++) { /* an unsettled position r holds the slack of row r */
        const double size = self->settled[r] ? 0 : fabs(b->direction[r]) * self->trial[r];
        position = size > best ? r : position;
        best = MAX(size, best);
        if (variable < first)
            largest = MAX(largest, fabs(b->gathered[r]) * self->trial[r]);
    }
    if (variable >= first)
        largest = 1 / self->reach[variable - first];
    if (!(best > threshold * largest))
        return false;
    inverse_exchange(b, position, variable);
    self->settled[position] = true;
    return true;
}

static void activate(simplex *self, size_t slot)
{
    if (self->basis.size == self->basis.limit)
        return;
    self->settled[self->basis.size] = false;
    self->trial[self->basis.size] = 1 / self->reach[slot];
    inverse_activate(&self->basis, slot, NULL);
}

static void release_slacks(simplex *self)
{
    for (size_t r = self->basis.size; r-- > 0;)
        if ((size_t)self->basis.variable[r] >= self->set->padded_columns)
            inverse_release(&self->basis, r);
}

static void factor(simplex *self, const basis *vertex)
{
    simplex_clear(self);
    for (size_t i = 0; i < vertex->size; i++) {
        const int32_t slot = self->set->slot_of[vertex->rows[i]];
        if (slot >= 0 && self->basis.active_at[slot] < 0)
            activate(self, (size_t)slot);
    }
    for (size_t i = 0; i < vertex->size; i++)
        settle(self, (size_t)vertex->columns[i], 1e-10);
    release_slacks(self);
}

/* A note holds `partial` on the kept rows, a mark that it does, and for a small basis on dense rows
 * the inverse. */
static bool notes_inverse(const row_set *kept, const basis *vertex)
{
    return kept->form == ROWS_DENSE && vertex->size <= MOST_NOTED;
}

size_t note_length(const row_set *kept, const basis *vertex)
{
    return kept->count + 1 + (notes_inverse(kept, vertex) ? inverse_note_length(vertex->size) : 0);
}

static void start_at_vertex(simplex *self, const basis *vertex, double *note)
{
    const row_set *kept = self->set->kept;
    const bool plain = note && self->slots == kept->count && notes_inverse(kept, vertex);
    if (plain && note[kept->count] != 0) {
        simplex_clear(self);
        inverse_from_note(&self->basis, self->data, note + kept->count + 1);
        return;
    }
    factor(self, vertex);
    if (plain)
        inverse_to_note(&self->basis, note + kept->count + 1);
}

/* The basic variables are those with z = 0, so take them in the order of predicted |z|. */
static void guess_basis(simplex *self, const start *from)
{
    const working_set *set = self->set;
    const inverse *b = &self->basis;
    const size_t n = set->problem->columns;
    simplex_clear(self);
    for (size_t slot = 0; slot < set->kept->count; slot++)
        if (from->y[slot * TILE] != 0)
            activate(self, slot);
    for (size_t s = 0; s < b->size; s++)
        self->rho[s] = -from->y[(size_t)b->active[s] * TILE];
    working_set_combine(set, self->data, self->cost, b->active, self->rho, b->size, self->z);
    for (size_t v = 0; v < self->length; v++)
        self->ratio[v] = v < n && self->width[v] > 0 ? fabs(self->z[v]) * from->trust[v] : INFINITY;
    for (size_t s = 0; s < b->size; s++) {
        const size_t slot = (size_t)b->active[s], v = set->padded_columns + slot;
        if (self->width[v] > 0)
            self->ratio[v] = fabs(self->rho[s]) * from->trust[n + slot];
    }
    for (size_t v = 0; v < self->length; v += RATIO_BLOCK)
        self->minima[v / RATIO_BLOCK] =
            self->ratio[v + set->problem->kernels->least(self->ratio + v, RATIO_BLOCK)];
    double unused;
    for (size_t open = b->size, tries = 3 * b->size + 8; open > 0 && tries > 0; tries--) {
        const size_t variable = simplex_take_least(self, &unused);
        if (variable == SIZE_MAX)
            break;
        open -= settle(self, variable, 1e-3);
    }
    release_slacks(self);
}

void simplex_duals(const simplex *self, const double *cost, double *y)
{
    const inverse *b = &self->basis;
    for (size_t r = 0; r < b->size; r++)
        b->gathered[r] = cost[b->variable[r]];
    self->set->problem->kernels->combine(NULL, (const double *const *)b->row, b->gathered, b->size,
                                         round_up(b->size, GROUP), y);
}

/* With fixed columns, `partial` on the kept rows depends on the vertex alone, and is the dearest
 * part of a start. A note saves it for the next time. */
static void price(simplex *self, double *note)
{
    const working_set *set = self->set;
    const inverse *b = &self->basis;
    const size_t first = set->padded_columns, kept = set->kept->count;
    simplex_duals(self, self->cost, self->rho);
    for (size_t v = first; v < self->length; v++)
        self->z[v] = self->side[v] = 0;
    for (size_t s = 0; s < b->size; s++) {
        const size_t v = first + (size_t)b->active[s];
        self->z[v] = self->rho[s];
        self->side[v] = self->width[v] > 0 ? (self->rho[s] < 0 ? -1 : 1) : 0;
        self->rho[s] = -self->rho[s];
    }
    working_set_combine(set, self->data, self->cost, b->active, self->rho, b->size, self->z);
    set->problem->kernels->rest_on_limits(self->z, self->lower, self->upper, first, self->side,
                                          self->value);
    for (size_t r = 0; r < b->size; r++)
        self->side[b->variable[r]] = self->value[b->variable[r]] = 0;
    note = set->count == kept ? note : NULL;
    if (note && note[kept] != 0)
        memcpy(self->partial, note, kept * sizeof *note);
    else
        working_set_times(set, self->data, self->value, self->partial);
    if (note && note[kept] == 0) {
        memcpy(note, self->partial, kept * sizeof *note);
        note[kept] = 1;
    }
    self->priced = true;
}

void simplex_write_basis(const simplex *self, basis *out)
{
    out->size = self->basis.size;
    for (size_t r = 0; r < out->size; r++) {
        out->rows[r] = self->set->rows[self->basis.active[r]];
        out->columns[r] = self->basis.variable[r];
    }
}

void simplex_refresh(simplex *self, basis *scratch)
{
    simplex_write_basis(self, scratch);
    factor(self, scratch);
    price(self, NULL);
}

void simplex_begin(simplex *self, const instance *data, const start *from)
{
    const working_set *set = self->set;
    const bool fixed = problem_has_fixed_columns(set->problem) && !set->problem->unbounded_count;
    const bool same_matrix = self->slots == set->count && !set->problem->matrix.source;
    self->data = data;
    if (!fixed)
        load_columns(self);
    load_rows(self);
    if (from->vertex) {
        start_at_vertex(self, from->vertex, fixed ? from->note : NULL);
    } else if (from->y) {
        guess_basis(self, from);
    } else if (!same_matrix) {
        /* The variables' numbers are still good, and `passed` is free until the first pivot. */
        basis last = {0, self->passed, self->passed + self->basis.size};
        simplex_write_basis(self, &last);
        factor(self, &last);
    }
    if (!self->priced || !fixed)
        price(self, fixed ? from->note : NULL);
}
