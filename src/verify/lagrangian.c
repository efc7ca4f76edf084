#include "verify/lagrangian.h"

#include "base/invariant.h"
#include "verify/rounding.h"

#include <math.h>
#include <string.h>

double lagrangian_rounding(const row_set *set)
{
    const dipol_problem *problem = set->problem;
    return roundings(problem->columns.count + 2 * set->count + problem->map.constant_count +
                     FIXED_ROUNDINGS);
}

void lagrangian_create(const tile *scenarios, arena *memory, lagrangian *out)
{
    const row_set *set = scenarios->set;
    const size_t n = set->problem->columns.count, k = set->count;
    const bool sparse_rows = set->form == ROWS_SPARSE;
    *out = (lagrangian){.scenarios = scenarios,
                        .rounding = lagrangian_rounding(set),
                        .weight = NEW(memory, double, k *TILE),
                        .extent = sparse_rows ? NEW(memory, double, n *TILE) : NULL,
                        .row_extent = sparse_rows ? NEW(memory, double, k *TILE) : NULL,
                        .used = set->form == ROWS_DENSE ? NEW(memory, uint32_t, k * TILE) : NULL,
                        .aty = NEW(memory, double, n *TILE),
                        .priced_rows = NEW(memory, const written_row *, k *GROUP),
                        .priced_y = NEW(memory, double, k *GROUP),
                        .slack_load = NEW(memory, double, set->slacks.count *TILE),
                        .scratch = NEW(memory, double, row_set_scratch(set))};
    view_open(set->problem, NULL, &set->store, memory, &out->view);
}

static void measure_columns(lagrangian *self)
{
    const row_set *set = self->scenarios->set;
    const dipol_problem *problem = set->problem;
    const boxes64 columns = row_set_columns64(set, self->scenarios->record);
    problem->kernels->measure_boxes(&columns, self->extent, self->extent_sum, self->cost_size);
    if (set->form == ROWS_SPARSE)
        problem->kernels->sparse64(&set->by_row, tile_direct(self->scenarios), true, self->extent,
                                   self->row_extent);
    self->measured = problem_has_fixed_columns(problem);
}

/* With g = `rounding`, X_j the extent of column j, and S the scenario's size:
 *
 *     fixed    = g (|offset| + sum_j (|c_j| + q_j X_j) X_j)
 *     weight_i = g (|side_i| + |shift_i| + sum_j |a_ij| X_j)
 *                + error_i sum_j X_j + shift_error_i S + side_error_i    for a computed row */
void lagrangian_prepare(lagrangian *self)
{
    const tile *scenarios = self->scenarios;
    const row_set *set = scenarios->set;
    const double rounding = self->rounding;
    const size_t lanes = round_up(scenarios->scenarios.count, GROUP);
    if (!self->measured)
        measure_columns(self);
    for (size_t lane = 0; lane < TILE; lane++)
        self->fixed[lane] =
            rounding * (scenarios->offset_size[lane] + self->cost_size[lane]) + DBL_MIN;
    for (size_t i = 0; i < set->count; i++) {
        const double side = MAX(isinf(set->lower[i]) ? 0 : fabs(set->lower[i]),
                                isinf(set->upper[i]) ? 0 : fabs(set->upper[i]));
        const double *shift = scenarios->record + i * TILE;
        double *restrict weight = self->weight + i * TILE;
        if (set->form == ROWS_SPARSE) {
            const double *extent = self->row_extent + i * TILE;
            for (size_t lane = 0; lane < TILE; lane++)
                weight[lane] = rounding * (side + extent[lane] + fabs(shift[lane]));
            continue;
        }
        const written_row *row = set->rows[i];
        INVARIANT(!(row->error < 0 || row->shift_error < 0 || row->side_error < 0));
        const double constant = rounding * side + row->side_error;
        const double per_extent = row->error + rounding * row->largest;
        const double per_size = row->shift_error;
#pragma omp simd
        for (size_t lane = 0; lane < lanes; lane++)
            weight[lane] = constant + rounding * fabs(shift[lane]) +
                           per_extent * self->extent_sum[lane] + per_size * scenarios->size[lane];
    }
}

void lagrangian_admit(lagrangian *self, double *y)
{
    const row_set *set = self->scenarios->set;
    const slack_table *slacks = &set->slacks;
    for (size_t i = 0; i < set->count && self->scenarios->any_absent; i++)
        for (size_t lane = 0; lane < TILE && self->scenarios->absent[i]; lane++)
            if (self->scenarios->absent[i] >> lane & 1)
                y[i * TILE + lane] = 0;
    if (slacks->count == 0)
        return;
    double *restrict load = self->slack_load;
    memset(load, 0, slacks->count * TILE * sizeof *load);
    for (size_t i = 0; i < set->count; i++)
        for (size_t lane = 0; lane < TILE && slacks->of_row[i] >= 0; lane++)
            load[(size_t)slacks->of_row[i] * TILE + lane] += fabs(y[i * TILE + lane]);
    for (size_t s = 0; s < slacks->count; s++)
        for (size_t at = s * TILE; at < (s + 1) * TILE; at++)
            load[at] = slack_scaling(slacks->cost[s], load[at], set->count);
    for (size_t i = 0; i < set->count; i++)
        for (size_t lane = 0; lane < TILE && slacks->of_row[i] >= 0; lane++)
            y[i * TILE + lane] *= load[(size_t)slacks->of_row[i] * TILE + lane];
}

const double *lagrangian_transposed(lagrangian *self, const double *y)
{
    row_set_transposed64(self->scenarios->set, tile_direct(self->scenarios), y, self->scratch,
                         self->aty);
    return self->aty;
}

void lagrangian_columns(lagrangian *self, const double *y, size_t count, double *total)
{
    INVARIANT(count <= TILE);
    const row_set *set = self->scenarios->set;
    const boxes64 columns = row_set_columns64(set, self->scenarios->record);
    memset(total, 0, TILE * sizeof *total);
    if (set->form == ROWS_DENSE)
        set->problem->kernels->complete_dense(&columns, &set->by_fill, y, count, self->used, total);
    else
        set->problem->kernels->complete(&columns, lagrangian_transposed(self, y), total);
    for (size_t lane = count; lane < TILE; lane++)
        total[lane] = -INFINITY; /* it may have been passed over */
}

void lagrangian_list_prices(lagrangian *self, const double *y, size_t first)
{
    INVARIANT(first % GROUP == 0 && first < TILE);
    const row_set *set = self->scenarios->set;
    self->view.group = rows_group(&self->scenarios->scenarios, first);
    for (size_t lane = 0; lane < GROUP; lane++) {
        const written_row **rows = self->priced_rows + lane * set->count;
        double *values = self->priced_y + lane * set->count;
        size_t count = 0;
        for (size_t i = 0; i < set->count; i++) {
            rows[count] = set->rows[i];
            values[count] = y[i * TILE + first + lane];
            count += values[count] != 0;
        }
        self->prices[lane] = (row_prices){.count = count, .rows = rows, .y = values};
    }
}

static void add_unlisted_columns(lagrangian *self, const double *y, double *total)
{
    const size_t count = self->scenarios->scenarios.count;
    for (size_t first = 0; first < count; first += GROUP) {
        double terms[GROUP] = {0};
        lagrangian_list_prices(self, y, first);
        const unsigned lanes = (1U << MIN(GROUP, count - first)) - 1;
        const bool priced =
            view_price_columns(&self->view, lanes, self->prices, terms, NULL, NULL) == DIPOL_OK;
        for (size_t lane = 0; lane < GROUP; lane++) {
            INVARIANT(!(terms[lane] > 0));
            self->unlisted[first + lane] = priced ? terms[lane] * (1 + self->rounding) : -INFINITY;
            total[first + lane] += self->unlisted[first + lane];
        }
    }
}

void lagrangian_finish(lagrangian *self, const double *y, double *total)
{
    const tile *scenarios = self->scenarios;
    const row_set *set = scenarios->set;
    double *margin = self->margin;
    for (size_t lane = 0; lane < TILE; lane++) {
        margin[lane] = self->fixed[lane];
        total[lane] += scenarios->offset[lane];
    }
    set->problem->kernels->row_terms(set->count, scenarios->scenarios.count, set->lower, set->upper,
                                     scenarios->record, self->weight, y, total, margin);
    if (problem_prices_columns(set->problem))
        add_unlisted_columns(self, y, total);
    /* A margin this large means that some term may have overflowed. */
    const double trusted = self->rounding * DBL_MAX / 4;
    for (size_t lane = 0; lane < TILE; lane++) {
        INVARIANT(lane >= scenarios->scenarios.count || !(margin[lane] <= 0));
        const double bound = total[lane] - margin[lane];
        total[lane] = margin[lane] < trusted && isfinite(bound) ? bound : -INFINITY;
        if (scenarios->crossed[lane])
            total[lane] = INFINITY;
    }
}
