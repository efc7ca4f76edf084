/* The first basis of a solve: a known vertex, a guess from predicted duals, or the last one. */
#include "solve/simplex.h"

#include <math.h>
#include <string.h>

/* A column enters a first basis if its pivot is this share of its largest entry: that of a known
 * vertex, or a guess. */
#define KNOWN_PIVOT 1e-10
#define GUESSED_PIVOT 1e-3
/* A smaller inverse is quickly made afresh, in the few solves that need it again. */
enum { LEAST_SAVED = 48 };

static bool is_folded(const simplex *self, size_t slot)
{
    return self->upper[self->first_slack + slot] == INFINITY;
}

/* Lets the variable replace one of the slacks that the basis began with, unless it depends on those
 * that did so before. */
static bool settle(simplex *self, size_t variable, double threshold)
{
    inverse *b = &self->basis;
    const size_t first = self->first_slack;
    inverse_aim(b, variable);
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
        largest = 1 / self->extent[variable - first];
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
    self->trial[self->basis.size] = 1 / self->extent[slot];
    inverse_activate(&self->basis, slot, NULL);
}

static void release_slacks(simplex *self)
{
    for (size_t r = self->basis.size; r-- > 0;)
        if ((size_t)self->basis.variable[r] >= self->first_slack)
            inverse_release(&self->basis, r);
}

void simplex_factor(simplex *self, const basis *vertex)
{
    double *dropped = self->alpha;
    simplex_forget(self);
    memset(dropped, 0, self->first_slack * sizeof *dropped);
    for (size_t i = 0; i < vertex->size; i++) {
        const int32_t slot = working_set_slot(self->set, vertex->rows[i]);
        if (slot < 0 || self->basis.active_at[slot] >= 0)
            continue;
        const int32_t sole = self->set->rows[slot]->sole_column, slack = self->set->slack_of[slot];
        if (!is_folded(self, (size_t)slot))
            activate(self, (size_t)slot);
        else if (sole >= 0 || slack >= 0)
            dropped[sole >= 0 ? sole : slack] = 1;
    }
    for (size_t i = 0; i < vertex->size; i++) {
        const int32_t column = working_set_place(self->set, vertex->columns[i]);
        if (column >= 0 && dropped[column] == 0)
            settle(self, (size_t)column, KNOWN_PIVOT);
    }
    release_slacks(self);
}

/* The basic variables are those with z = 0, so take them in the order of predicted |z|. */
static void guess_basis(simplex *self, const start *from)
{
    const working_set *set = self->set;
    const inverse *b = &self->basis;
    const size_t n = set->problem->columns.count;
    for (size_t slot = 0; slot < set->count; slot++) {
        const int32_t place = working_set_kept_place(set, slot);
        if (place < 0 || from->y[(size_t)place * TILE] == 0 || is_folded(self, slot))
            continue;
        self->rho[b->size] = -from->y[(size_t)place * TILE];
        self->basic_value[b->size] = from->trust[n + (size_t)place];
        activate(self, slot);
    }
    working_set_combine(set, self->cost, b->active, self->rho, b->size, self->z);
    for (size_t v = 0; v < self->length; v++)
        self->ratio[v] = v < n && self->width[v] > 0 ? fabs(self->z[v]) * from->trust[v] : INFINITY;
    for (size_t s = 0; s < b->size; s++) {
        const size_t slot = (size_t)b->active[s], v = self->first_slack + slot;
        if (self->width[v] > 0)
            self->ratio[v] = fabs(self->rho[s]) * self->basic_value[s];
        if (set->slack_of[slot] >= 0)
            self->ratio[set->slack_of[slot]] =
                fabs(self->z[set->slack_of[slot]]) * self->basic_value[s];
    }
    set->problem->kernels->block_minima(self->ratio, self->length, self->minima);
    double unused;
    for (size_t open = b->size, tries = 3 * b->size + 8; open > 0 && tries > 0; tries--) {
        const size_t variable = simplex_take_least(self, &unused);
        if (variable == SIZE_MAX)
            break;
        open -= settle(self, variable, GUESSED_PIVOT);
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

void simplex_choose_sides(simplex *self, const double *known)
{
    const working_set *set = self->set;
    const inverse *b = &self->basis;
    const size_t first = self->first_slack;
    simplex_duals(self, self->cost, self->rho);
    for (size_t v = first; v < self->length; v++)
        self->z[v] = self->side[v] = 0;
    for (size_t s = 0; s < b->size; s++) {
        const size_t v = first + (size_t)b->active[s];
        self->z[v] = self->rho[s];
        self->side[v] = (self->width[v] > 0) * (1 - 2 * (self->rho[s] < 0));
        self->rho[s] = -self->rho[s];
    }
    if (known)
        memcpy(self->z, known, first * sizeof *known);
    else
        simplex_combine(self, self->cost, b->active, self->rho, b->size, self->z);
    set->problem->kernels->rest_on_limits(self->z, self->lower, self->upper, first, self->side,
                                          self->value);
    for (size_t r = 0; r < b->size; r++)
        self->side[b->variable[r]] = self->value[b->variable[r]] = 0;
    self->priced = true;
}

void simplex_price(simplex *self)
{
    simplex_choose_sides(self, NULL);
    simplex_times(self, self->value, self->partial);
}

void simplex_write_basis(const simplex *self, basis *out)
{
    out->size = self->basis.size;
    for (size_t r = 0; r < out->size; r++) {
        out->rows[r] = self->set->rows[self->basis.active[r]]->id;
        out->columns[r] = working_set_column_id(self->set, (size_t)self->basis.variable[r]);
    }
}

void simplex_refresh(simplex *self, basis *scratch)
{
    simplex_write_basis(self, scratch);
    simplex_factor(self, scratch);
    simplex_price(self);
}

bool simplex_save_inverse(const simplex *self, saved_inverse *out)
{
    const inverse *b = &self->basis;
    const size_t padded = round_up(b->size, GROUP);
    out->size = 0;
    if (b->size < LEAST_SAVED || !working_set_is_dense(self->set))
        return true;
    if (!LIST_RESERVE(out->entries, b->size * padded))
        return false;
    for (size_t r = 0; r < b->size; r++)
        memcpy(out->entries.items + r * padded, b->row[r], padded * sizeof(double));
    out->size = b->size;
    out->age = self->age;
    return true;
}

/* Takes over the start's inverse, if it has one and the set has all of its vertex. */
static bool restore(simplex *self, const start *from)
{
    inverse *b = &self->basis;
    const size_t size = from->inverse ? from->inverse->size : 0, padded = round_up(size, GROUP);
    if (size == 0 || size != from->vertex->size || size > b->limit)
        return false;
    for (size_t r = 0; r < size; r++) {
        const int32_t slot = working_set_slot(self->set, from->vertex->rows[r]);
        const int32_t column = working_set_place(self->set, from->vertex->columns[r]);
        if (slot < 0 || column < 0) {
            inverse_clear(b);
            return false;
        }
        inverse_append(b, column, slot, from->inverse->entries.items + r * padded, padded);
    }
    self->age = from->inverse->age;
    return true;
}

bool simplex_begin(simplex *self, const working_set *set, const start *from)
{
    const bool fixed = problem_has_fixed_columns(set->problem) && set->priced_count == 0;
    const uint64_t version = self->version;
    if (!simplex_load(self, set, fixed))
        return false;
    const bool goes_on = from->continues && version == set->version && self->basis.size > 0 &&
                         !set->problem->rows.matrix.tag;
    singletons_begin(&self->singletons);
    self->wary = from->with_care;
    if (!goes_on)
        simplex_forget(self);
    if (from->cache && fixed && set->version == KEPT_VERSION) {
        simplex_start_through_cache(self, from->vertex, from->cache);
        return true;
    }
    const bool has_basis = goes_on || restore(self, from);
    simplex_fold(self, true);
    if (from->y)
        guess_basis(self, from);
    else if (!has_basis)
        simplex_factor(self, from->vertex);
    if (self->priced && fixed)
        simplex_follow_limits(self);
    else
        simplex_price(self);
    return true;
}
