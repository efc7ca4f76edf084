/* From a lane of the tile to the numbers of its working set. */
#include "solve/solver.h"

#include <math.h>
#include <string.h>

/* A derived box is at least this share of the mean extent wide. */
#define NARROWEST_BOX 1e-6

static double extent_of(const working_set *set, size_t column)
{
    return MAX(fabs(set->box_lower[column]), fabs(set->box_upper[column]));
}

/* A method cannot tell a tiny box from a point, and would leave on a derived limit the price that
 * belongs to its row. */
static void widen_derived_limits(working_set *set)
{
    const dipol_problem *problem = set->problem;
    const size_t n = problem->columns.count;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t j = 0; j < n; j++)
        sum += extent_of(set, j) < INFINITY ? extent_of(set, j) : 0;
    const double narrowest = NARROWEST_BOX * MAX(1, sum / (double)n);
    for (size_t j = 0; j < n; j++)
        if (set->box_upper[j] - set->box_lower[j] < narrowest) {
            set->box_lower[j] -= problem->limits.derived[j] & FIELD_LOWER ? narrowest : 0;
            set->box_upper[j] += problem->limits.derived[j] & FIELD_UPPER ? narrowest : 0;
        }
}

/* Explicit rows are judged on the limits as written, and boxed by the derived ones. Computed rows
 * are judged on the derived ones, and boxed within `widest`. An outside method, such as the judge
 * of `eval`, never gets a derived limit. */
static void make_boxes(const solver *self, working_set *set, size_t lane)
{
    const size_t n = set->problem->columns.count;
    double *restrict lower = set->field[FIELD_LOWER], *restrict upper = set->field[FIELD_UPPER];
    double *restrict box_lower = set->box_lower, *restrict box_upper = set->box_upper;
    const double widest = working_set_is_dense(set) ? self->widest : INFINITY;
    for (size_t j = 0; j < n; j++) {
        const double low = lower[j], high = upper[j];
        const double floor = MIN(high, 0) - widest, ceiling = MAX(low, 0) + widest;
        box_lower[j] = MAX(low, floor);
        box_upper[j] = MIN(high, ceiling);
    }
    const bool as_written = !working_set_is_dense(set) || self->settings.outside;
    if (as_written && self->scenarios.written[FIELD_LOWER]) {
        widen_derived_limits(set);
        for (int f = FIELD_LOWER; f <= FIELD_UPPER; f++)
            lane_copy((lanes64){self->scenarios.written[f], true}, n, lane, set->field[f]);
    }
    double extent_sum = 0, cost_size = 0;
    const double *cost = set->field[FIELD_COST];
#pragma omp simd reduction(+ : extent_sum, cost_size)
    for (size_t j = 0; j < n; j++) {
        const double extent = MAX(fabs(box_lower[j]), fabs(box_upper[j]));
        extent_sum += extent;
        cost_size += fabs(cost[j]) * extent;
    }
    set->extent_sum = extent_sum;
    set->cost_size = cost_size;
}

void load_listed_columns(solver *self, size_t lane, bool all)
{
    const tile *scenarios = &self->scenarios;
    working_set *set = &self->answers[lane].set;
    lane += self->first;
    set->offset = scenarios->offset[lane];
    set->offset_size = scenarios->offset_size[lane];
    set->size = scenarios->size[lane];
    if (!all && problem_has_fixed_columns(set->problem))
        return;
    const boxes64 columns = row_set_columns64(scenarios->set, scenarios->record);
    const lanes64 from[FIELDS] = {columns.cost, columns.lower, columns.upper, columns.curvature};
    for (int f = 0; f < FIELDS; f++)
        if (from[f].values && (all || from[f].varies))
            lane_copy(from[f], columns.count, lane, set->field[f]);
    make_boxes(self, set, lane);
    const sparse *a = &set->problem->rows.matrix;
    for (int32_t e = 0; a->tag && e < a->start[a->rows]; e++)
        set->entries[e] =
            a->tag[e] < 0 ? a->value[e] : tile_direct(scenarios)[(size_t)a->tag[e] * TILE + lane];
}

static void load_extras(const solver *self, working_set *set, size_t lane, size_t first)
{
    const scenario_group *group = &self->view.group;
    for (size_t e = first, j = set->first_extra + first; e < set->extra_count; e++, j++) {
        const column_id id = set->extra[e];
        const extra_column column =
            column_family_of(set->problem, id)
                ->describe(set->problem, index_of(id), group->rows[lane], group->type);
        set->field[FIELD_COST][j] = column.cost;
        set->field[FIELD_UPPER][j] = column.upper;
        set->box_upper[j] = isinf(column.upper) ? self->slack_box : column.upper;
    }
}

static void load_sides(const solver *self, working_set *set, size_t lane, size_t slot)
{
    const written_row *row = set->rows[slot];
    row_sides sides = {row->lower, row->upper, 0};
    if (set->problem->map.sets_sides)
        sides = sides_of(set->problem, row, self->view.group.rows[lane], self->view.group.type);
    set->row_lower[slot] = sides.lower;
    set->row_upper[slot] = sides.upper;
}

void load_rows_and_extras(solver *self, size_t lane)
{
    answer *a = self->answers + lane;
    working_set *set = &a->set;
    const bool sides_vary = set->problem->map.sets_sides;
    const size_t kept = set->has_kept ? set->kept->count : 0;
    lane_copy((lanes64){self->scenarios.record, true}, kept, self->first + lane, set->shift);
    for (size_t slot = 0; slot < kept && (sides_vary || !a->has_kept_data); slot++) {
        load_sides(self, set, lane, slot);
        /* The tile has put the side's move into the shift. */
        const written_row *row = set->rows[slot];
        const double moved = isfinite(row->lower) ? set->row_lower[slot] - row->lower
                                                  : set->row_upper[slot] - row->upper;
        set->shift[slot] -= isfinite(moved) ? moved : 0;
    }
    for (size_t slot = kept; slot < set->count; slot++) {
        load_sides(self, set, lane, slot);
        set->shift[slot] = view_shift(&self->view, lane, set->rows[slot]);
    }
    load_extras(self, set, lane, a->has_kept_data ? set->kept->slacks.count : 0);
    a->has_kept_data = set->has_kept;
}
