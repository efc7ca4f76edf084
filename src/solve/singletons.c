#include "solve/singletons.h"

#include <math.h>

/* An extra column's entry below this is noise. */
#define NOISE_IN_AN_ENTRY 1e-11
/* So is a reduced cost below this share of its terms. */
#define NOISE_IN_A_SLOPE 1e-13

void singletons_release(singletons *self)
{
    free(self->rows.items);
    free(self->priced.items);
    *self = (singletons){0};
}

static bool has_priced_entry(const working_set *set, size_t slot)
{
    for (size_t p = 0; p < set->priced_count; p++)
        if (fabs(set->priced_entries[p * set->capacity.slots + slot]) > NOISE_IN_AN_ENTRY)
            return true;
    return false;
}

/* The slacks come last, since their reduced costs depend on the other rows' prices. */
bool singletons_find(singletons *self, const working_set *set)
{
    self->rows.count = 0;
    if (!LIST_RESERVE(self->rows, set->count) || !LIST_RESERVE(self->priced, set->count + 1))
        return false;
    for (int slacks = 0; slacks <= (set->extra_count > 0); slacks++)
        for (size_t slot = 0; slot < set->count; slot++) {
            const written_row *row = set->rows[slot];
            if (!row->is_singleton || (row->sole_column < 0) != slacks)
                continue;
            const int32_t column = slacks ? set->slack_of[slot] : row->sole_column;
            if (column < 0 || has_priced_entry(set, slot))
                continue;
            const double entry = slacks ? row->slack_sign : row->values[column];
            self->rows.items[self->rows.count++] =
                (singleton){.slot = (int32_t)slot, .column = column, .per_entry = 1 / entry};
        }
    return true;
}

void singletons_begin(singletons *self)
{
    for (size_t i = 0; i < self->rows.count; i++)
        self->rows.items[i].refused = false;
}

void singletons_fold(singletons *self, const working_set *set, bool in_scenario,
                     const int32_t *active_at, double *lower, double *upper)
{
    singleton *const first = self->rows.items;
    for (size_t i = 0; i < self->rows.count; i++) {
        lower[first[i].column] = set->box_lower[first[i].column];
        upper[first[i].column] = set->box_upper[first[i].column];
    }
    for (size_t i = 0; i < self->rows.count; i++) {
        singleton *one = first + i;
        const int32_t slot = one->slot, j = one->column;
        const double shift = in_scenario ? set->shift[slot] : 0, per_entry = one->per_entry;
        const double row_lower = in_scenario ? set->row_lower[slot] : set->rows[slot]->lower;
        const double row_upper = in_scenario ? set->row_upper[slot] : set->rows[slot]->upper;
        const double a = (row_lower + shift) * per_entry, b = (row_upper + shift) * per_entry;
        const double low = per_entry > 0 ? a : b, high = per_entry > 0 ? b : a;
        one->folded = low <= high && low <= upper[j] && high >= lower[j] && !one->refused &&
                      !(active_at && active_at[slot] >= 0);
        one->lower = one->upper = NAN;
        if (one->folded && low > lower[j])
            lower[j] = one->lower = low;
        if (one->folded && high < upper[j])
            upper[j] = one->upper = high;
    }
}

/* c + q x - a'y over the rows that have a price so far, or 0 if that is noise. */
static double slope_of(const singletons *self, const working_set *set, int32_t j)
{
    const double *curvature = set->field[FIELD_CURVATURE];
    const bool listed = (size_t)j < set->first_extra;
    double slope = 0;
    if (set->claim == DIPOL_OPTIMAL)
        slope = set->field[FIELD_COST][j] + (curvature ? curvature[j] * set->x[j] : 0);
    double size = fabs(slope);
    for (size_t i = 0; i < self->priced.count; i++) {
        const int32_t slot = self->priced.items[i];
        const written_row *row = set->rows[slot];
        const double entry = listed ? row->values[j] : row->slack_sign * (set->slack_of[slot] == j);
        slope -= set->y[slot] * entry;
        size += fabs(set->y[slot]);
    }
    return fabs(slope) > NOISE_IN_A_SLOPE * size ? slope : 0;
}

/* Whether a soft row's price leaves its slack at rest at 0. */
static bool leaves_slack_idle(const singletons *self, const working_set *set, int32_t slack)
{
    return set->x[slack] == 0 && slope_of(self, set, slack) >= 0;
}

bool singletons_price(singletons *self, working_set *set, const double *lower, const double *upper)
{
    const bool is_ray = set->claim == DIPOL_INFEASIBLE;
    bool stands = true;
    self->priced.count = 0;
    for (size_t slot = 0; slot < set->count && self->rows.count > 0; slot++) {
        self->priced.items[self->priced.count] = (int32_t)slot;
        self->priced.count += set->y[slot] != 0;
    }
    for (size_t i = 0; i < self->rows.count; i++) {
        singleton *one = self->rows.items + i;
        const int32_t j = one->column, slack = set->slack_of[one->slot];
        const bool at_lower = one->lower == lower[j] && (is_ray || set->x[j] == lower[j]);
        const bool at_upper = one->upper == upper[j] && (is_ray || set->x[j] == upper[j]);
        const double slope = at_lower || at_upper ? slope_of(self, set, j) : 0;
        if (!(slope > 0 && at_lower) && !(slope < 0 && at_upper))
            continue;
        set->y[one->slot] = slope * one->per_entry;
        if (slack < 0 || slack == j)
            continue;
        self->priced.items[self->priced.count++] = one->slot;
        one->refused = !leaves_slack_idle(self, set, slack);
        stands &= !one->refused;
    }
    return stands;
}
