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
    const kernel_table *kernels = set->problem->kernels;
    const size_t n = set->problem->columns.count;
    const column_boxes columns = working_set_boxes(set, round_up(n, GROUP));
    const double widest = working_set_is_dense(set) ? self->widest : INFINITY;
    set->extent_sum = kernels->make_boxes(&columns, widest, &set->cost_size);
    const bool as_written = !working_set_is_dense(set) || self->settings.outside;
    if (!as_written || !self->scenarios.written[FIELD_LOWER])
        return;
    widen_derived_limits(set);
    const column_boxes widened = {columns.length, columns.cost,   set->box_lower,
                                  set->box_upper, set->box_lower, set->box_upper};
    set->extent_sum = kernels->make_boxes(&widened, INFINITY, &set->cost_size);
    for (int f = FIELD_LOWER; f <= FIELD_UPPER; f++)
        lane_copy((lanes64){self->scenarios.written[f], true}, n, lane, set->field[f]);
}

static void load_fields(solver *self, bool all)
{
    const row_set *kept = self->scenarios.set;
    const boxes64 columns = row_set_columns64(kept, self->scenarios.record);
    const lanes64 from[FIELDS] = {columns.cost, columns.lower, columns.upper, columns.curvature};
    for (int f = 0; f < FIELDS; f++) {
        double *out[GROUP];
        for (size_t lane = 0; lane < GROUP; lane++)
            out[lane] = self->answers[lane].set.field[f];
        if (from[f].values && from[f].varies)
            kept->problem->kernels->spread_lanes(from[f].values + self->first, columns.count, out);
        for (size_t lane = 0; lane < GROUP && all && from[f].values && !from[f].varies; lane++)
            lane_copy(from[f], columns.count, lane, out[lane]);
    }
}

void load_listed_columns(solver *self, unsigned lanes, bool all)
{
    const tile *scenarios = &self->scenarios;
    const bool changes = all || !problem_has_fixed_columns(scenarios->set->problem);
    const sparse *a = &scenarios->set->problem->rows.matrix;
    if (changes)
        load_fields(self, all);
    for (size_t lane = 0, at = self->first; lane < GROUP; lane++, at++) {
        working_set *set = &self->answers[lane].set;
        if (!lane_in(lanes, lane))
            continue;
        set->offset = scenarios->offset[at];
        set->offset_size = scenarios->offset_size[at];
        set->size = scenarios->size[at];
        if (changes)
            make_boxes(self, set, at);
        for (int32_t e = 0; changes && a->tag && e < a->start[a->rows]; e++)
            set->entries[e] =
                a->tag[e] < 0 ? a->value[e] : tile_direct(scenarios)[(size_t)a->tag[e] * TILE + at];
    }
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
