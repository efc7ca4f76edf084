#include "problem/lagrangian.h"

#include <float.h>
#include <math.h>
#include <string.h>

void lagrangian_create(const tile *scenarios, arena *memory, lagrangian *out)
{
    const row_set *set = scenarios->set;
    const size_t n = set->problem->columns;
    const bool sparse_rows = set->form == ROWS_SPARSE;
    *out = (lagrangian){.scenarios = scenarios,
                        .rounding = (double)(n + 2 * set->count + 16) * DBL_EPSILON,
                        .weight = NEW(memory, double, set->count *TILE),
                        .reach = sparse_rows ? NEW(memory, double, n *TILE) : NULL,
                        .row_reach = sparse_rows ? NEW(memory, double, set->count *TILE) : NULL,
                        .used = set->form == ROWS_DENSE ? NEW(memory, uint32_t, set->count * TILE)
                                                        : NULL,
                        .pull = NEW(memory, double, n *TILE),
                        .scratch = NEW(memory, double, row_set_scratch(set))};
}

static void measure_columns(lagrangian *self)
{
    const row_set *set = self->scenarios->set;
    const dipol_problem *problem = set->problem;
    const boxes64 columns = row_set_columns64(set, self->scenarios->record);
    double cost_size[TILE];
    problem->kernels->measure_boxes(&columns, self->reach, self->reach_sum, cost_size);
    for (size_t lane = 0; lane < TILE; lane++)
        self->fixed[lane] = self->rounding * (fabs(problem->offset) + cost_size[lane]) + DBL_MIN;
    if (set->form == ROWS_SPARSE)
        problem->kernels->sparse64(&set->by_row, tile_raw(self->scenarios), true, self->reach,
                                   self->row_reach);
    self->measured = problem_has_fixed_columns(problem);
}

void lagrangian_prepare(lagrangian *self)
{
    const tile *scenarios = self->scenarios;
    const row_set *set = scenarios->set;
    const double rounding = self->rounding;
    if (!self->measured)
        measure_columns(self);
    for (size_t i = 0; i < set->count; i++) {
        const double side = MAX(isinf(set->lower[i]) ? 0 : fabs(set->lower[i]),
                                isinf(set->upper[i]) ? 0 : fabs(set->upper[i]));
        double *restrict weight = self->weight + i * TILE;
        if (set->form == ROWS_SPARSE) {
            const double *reach = self->row_reach + i * TILE, *shift = scenarios->record + i * TILE;
            for (size_t lane = 0; lane < TILE; lane++)
                weight[lane] = rounding * (side + reach[lane] + fabs(shift[lane]));
            continue;
        }
        const dense_row row = set->dense[i];
        const double per_reach = row.error + rounding * row.largest;
        const double per_size = (set->problem->solve_error + rounding) * row.largest;
        for (size_t lane = 0; lane < TILE; lane++)
            weight[lane] = rounding * side + per_reach * self->reach_sum[lane] +
                           per_size * scenarios->size[lane];
    }
}

const double *lagrangian_pull(lagrangian *self, const double *y)
{
    row_set_pull64(self->scenarios->set, tile_raw(self->scenarios), y, self->scratch, self->pull);
    return self->pull;
}

void lagrangian_columns(lagrangian *self, const double *y, double *total)
{
    const row_set *set = self->scenarios->set;
    const boxes64 columns = row_set_columns64(set, self->scenarios->record);
    for (size_t lane = 0; lane < TILE; lane++)
        total[lane] = set->problem->offset;
    if (set->form == ROWS_DENSE)
        set->problem->kernels->complete_dense(&columns, set->turned, set->count, y, self->used,
                                              total);
    else
        set->problem->kernels->complete(&columns, lagrangian_pull(self, y), total);
}

void lagrangian_finish(const lagrangian *self, const double *y, double *total)
{
    const tile *scenarios = self->scenarios;
    const row_set *set = scenarios->set;
    double margin[TILE];
    memcpy(margin, self->fixed, sizeof margin);
    set->problem->kernels->row_terms(set->count, set->lower, set->upper, scenarios->record,
                                     self->weight, y, total, margin);
    /* A margin this large means that some term may have overflowed. */
    const double trusted = self->rounding * DBL_MAX / 4;
    for (size_t lane = 0; lane < TILE; lane++) {
        const double bound = total[lane] - margin[lane];
        total[lane] = scenarios->crossed[lane]                    ? INFINITY
                      : margin[lane] < trusted && isfinite(bound) ? bound
                                                                  : -INFINITY;
    }
}
