/* From a working set to the simplex method's arrays: costs, and the limits of all variables. */
#include "solve/simplex.h"

#include "base/random.h"

#include <math.h>
#include <string.h>

/* On sparse rows, HiGHS's sparse factor wins beyond about this many active rows. */
enum { MOST_ACTIVE_DENSE = 3000, MOST_ACTIVE_SPARSE = 160, MOST_SPARSE_SLOTS = 2048 };

/* From so many sparse rows on, it pays to pass over the zeros of the inverse. */
enum { MANY_SPARSE_ROWS = 96 };

/* Costs are nudged apart by shares in this range, of themselves plus a hundredth of a typical one.
 */
#define LEAST_NUDGE 1e-11
#define MOST_NUDGE 2e-10
/* A limit that moves by this share of the tolerance has only been rounded. */
#define NEGLIGIBLE_MOVE 1e-6

bool simplex_takes(const working_set *set)
{
    return working_set_is_dense(set) || set->count <= MOST_SPARSE_SLOTS;
}

void simplex_release(simplex *self)
{
    singletons_release(&self->singletons);
    arena_free(&self->memory);
    *self = (simplex){0};
}

static bool reserve(simplex *self, const working_set *set)
{
    if (set->capacity.slots <= self->slot_room &&
        working_set_padded_columns(set) <= self->column_room)
        return true;
    const size_t slots = MAX(set->capacity.slots, self->slot_room);
    const size_t columns = MAX(set->first_extra + set->capacity.extras, self->column_room);
    const size_t limit =
        MIN(slots, working_set_is_dense(set) ? MOST_ACTIVE_DENSE : MOST_ACTIVE_SPARSE);
    simplex_release(self);
    arena *memory = &self->memory;
    inverse_create(limit, slots, memory, &self->basis);
    double **over_variables[] = {&self->lower, &self->upper, &self->width, &self->z,
                                 &self->side,  &self->value, &self->alpha, &self->ratio};
    double **over_slots[] = {&self->partial,       &self->activity, &self->extent,
                             &self->buffer,        &self->open,     &self->basic_value,
                             &self->active_extent, &self->rho,      &self->trial};
    for (size_t i = 0; i < COUNT_OF(over_variables); i++)
        *over_variables[i] = NEW(memory, double, columns + slots);
    for (size_t i = 0; i < COUNT_OF(over_slots); i++)
        *over_slots[i] = NEW(memory, double, slots);
    self->minima = NEW(memory, double, (columns + slots) / RATIO_BLOCK + GROUP);
    self->cost = NEW(memory, double, columns);
    self->nudge = NEW(memory, double, columns);
    self->sole_slot = NEW(memory, int32_t, columns);
    self->passed = NEW(memory, int32_t, columns + slots + 1);
    self->settled = NEW(memory, bool, limit + 1);
    simplex_reserve_products(self, set->problem, slots, columns);
    if (memory->failed) {
        simplex_release(self);
        return false;
    }
    random_stream stream = random_start(0, RANDOM_PERTURBATION, 0);
    for (size_t j = 0; j < columns; j++)
        self->nudge[j] = random_between(&stream, LEAST_NUDGE, MOST_NUDGE);
    self->slot_room = slots;
    self->column_room = columns;
    return true;
}

void simplex_forget(simplex *self)
{
    inverse_clear(&self->basis);
    self->priced = false;
    self->age = 0;
}

static void load_columns(simplex *self)
{
    const working_set *set = self->set;
    const double typical = set->cost_size > 0 ? set->cost_size / set->extent_sum : 1;
    const column_boxes columns = working_set_boxes(set, self->first_slack);
    double *const out[] = {self->lower, self->upper, self->width, self->cost};
    set->problem->kernels->nudge_columns(&columns, self->nudge, 0.01 * typical, out);
}

static void find_sole_slots(simplex *self)
{
    enum { NO_SLOT = -1, SEVERAL_SLOTS = -2 };
    const working_set *set = self->set;
    for (size_t j = 0; j < self->first_slack; j++)
        self->sole_slot[j] = NO_SLOT;
    for (size_t slot = 0; slot < set->count; slot++) {
        const int32_t j = set->slack_of[slot];
        if (j >= 0)
            self->sole_slot[j] = self->sole_slot[j] == NO_SLOT ? (int32_t)slot : SEVERAL_SLOTS;
    }
}

static double row_extent(const working_set *set, size_t slot)
{
    const written_row *row = set->rows[slot];
    if (working_set_is_dense(set))
        return row->largest * (set->extent_sum + (set->priced_count ? set->size : 0));
    const sparse *a = &set->problem->rows.matrix;
    double sum = 0;
    for (int32_t e = a->start[row->id]; e < a->start[row->id + 1]; e++)
        sum += fabs(set->entries[e]) *
               MAX(fabs(set->box_lower[a->index[e]]), fabs(set->box_upper[a->index[e]]));
    return sum;
}

static void load_extents(simplex *self)
{
    const working_set *set = self->set;
    const size_t first = self->first_slack;
    self->slots = set->count;
    self->length = first + round_up(set->count, RATIO_BLOCK);
    for (size_t slot = 0; slot < set->count; slot++) {
        const double extent = row_extent(set, slot);
        self->extent[slot] = extent > 0 ? extent : 1;
        self->open[slot] =
            extent + (set->slack_of[slot] < 0 ? 0 : set->box_upper[set->slack_of[slot]]);
    }
    for (size_t v = first + set->count; v < self->length; v++)
        self->lower[v] = self->upper[v] = self->width[v] = self->side[v] = 0;
    const size_t blocks = self->length / RATIO_BLOCK;
    for (size_t block = blocks; block < round_up(blocks, GROUP); block++)
        self->minima[block] = INFINITY;
}

/* An open side is closed beyond anything that the columns can reach. */
static void load_sides(simplex *self)
{
    const working_set *set = self->set;
    const size_t first = self->first_slack, count = set->count;
    const double *row_lower = set->row_lower, *row_upper = set->row_upper, *shift = set->shift;
    const double *open = self->open, *extent = self->extent;
    double *lower = self->lower + first, *upper = self->upper + first, *width = self->width + first;
#pragma omp simd
    for (size_t slot = 0; slot < count; slot++) {
        const double low = row_lower[slot] + shift[slot], high = row_upper[slot] + shift[slot];
        const double far = open[slot], beyond = 0.01 * extent[slot];
        const double floor = MIN(-far, high) - beyond, ceiling = MAX(far, low) + beyond;
        lower[slot] = low == -INFINITY ? floor : low;
        upper[slot] = high == INFINITY ? ceiling : high;
        width[slot] = upper[slot] - lower[slot];
    }
}

void simplex_fold(simplex *self, bool in_scenario)
{
    load_sides(self);
    singletons_fold(&self->singletons, self->set, in_scenario, self->basis.active_at, self->lower,
                    self->upper);
    for (size_t i = 0; i < self->singletons.rows.count; i++) {
        const singleton *one = self->singletons.rows.items + i;
        self->width[one->column] = self->upper[one->column] - self->lower[one->column];
        if (one->folded) {
            self->lower[self->first_slack + (size_t)one->slot] = -INFINITY;
            self->upper[self->first_slack + (size_t)one->slot] = INFINITY;
        }
    }
}

void simplex_follow_limits(simplex *self)
{
    const singletons *found = &self->singletons;
    double *is_basic = self->alpha;
    for (size_t i = 0; i < found->rows.count; i++)
        is_basic[found->rows.items[i].column] = 0;
    for (size_t r = 0; r < self->basis.size; r++)
        is_basic[self->basis.variable[r]] = 1;
    for (size_t i = 0; i < found->rows.count; i++) {
        const size_t j = (size_t)found->rows.items[i].column;
        if (is_basic[j] != 0)
            continue;
        const double side = 1 - 2 * (self->z[j] < 0),
                     to = side < 0 ? self->upper[j] : self->lower[j];
        if (fabs(to - self->value[j]) > NEGLIGIBLE_MOVE * self->set->problem->tolerance) {
            simplex_rest(self, j, side);
        } else {
            self->value[j] = to;
            self->side[j] = (self->width[j] > 0) * side;
        }
    }
}

void simplex_refold(simplex *self)
{
    simplex_fold(self, true);
    simplex_follow_limits(self);
}

bool simplex_load(simplex *self, const working_set *set, bool fixed)
{
    if (!reserve(self, set))
        return false;
    self->basis.set = self->set = set;
    self->basis.is_sparse = set->problem->rows.sparse_count >= MANY_SPARSE_ROWS;
    self->basis.first_slack = self->first_slack = working_set_padded_columns(set);
    self->version = set->version;
    if (fixed && self->loaded == set->version)
        return true;
    load_columns(self);
    load_extents(self);
    simplex_load_products(self);
    if (set->extra_count > 0)
        find_sole_slots(self);
    const bool found = singletons_find(&self->singletons, set);
    self->loaded = found ? set->version : 0;
    return found;
}
