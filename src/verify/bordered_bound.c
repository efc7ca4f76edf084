#include "verify/bordered_bound.h"

#include "verify/rounding.h"

#include <math.h>
#include <string.h>

static double side_picked(const bordered_prices *self, const scenario_view *view, size_t lane,
                          size_t i, bool is_kept)
{
    const dipol_problem *problem = view->problem;
    const written_row *row = self->rows[i];
    const bool is_border = i < self->edge.count + self->edge.equality_count;
    row_sides sides = {row->lower, row->upper, 0};
    if (is_border || problem->map.sets_sides)
        sides = sides_of(problem, row, view->group.rows[lane], view->group.type);
    if (is_border)
        return -sides.offset;
    if (!is_kept || row->slack != NO_ID)
        return NAN;
    return self->y[i] > 0 ? sides.lower : sides.upper;
}

/* With q = sum_i y_i p_i, which is within dq:
 *
 *     |error of y_m|  <=  sum_k (dq + g |q_k|) |M_km| + (dq + |q_k|) dM_km */
static void price_border(bordered_prices *self, const double *q, double dq)
{
    const border *edge = &self->edge;
    const double rounding = roundings(edge->count + 1);
    self->y_error = 0;
    for (size_t m = 0; m < edge->count; m++) {
        double y = 0, error = 0;
        for (size_t k = 0, at = m; k < edge->count; k++, at += edge->count) {
            y += q[k] * edge->inverse[at];
            error += (dq + rounding * fabs(q[k])) * fabs(edge->inverse[at]) +
                     (dq + fabs(q[k])) * edge->error[at];
        }
        self->y[m] = y;
        self->y_error = MAX(self->y_error, SECOND_ORDER * error);
    }
}

dipol_status bordered_complete(bordered_prices *self, scenario_view *view, size_t lane,
                               dipol_error *error)
{
    const size_t r = self->edge.count;
    double *q = TAKE(&view->passing, double, (self->count + 1) * r), dq = 0;
    bool *kept = TAKE(&view->passing, bool, self->count);
    if (!q || !kept)
        return FAIL_MEMORY(error);
    const double *entries = q + r;
    view->problem->kind->write_border(view, lane, self->rows + r, self->count - r, q + r, kept + r);
    memset(q, 0, r * sizeof *q);
    for (size_t m = 0; m < r; m++)
        self->sides[m] = side_picked(self, view, lane, m, true);
    const double rounding = 2 * roundings(self->count + 2);
    for (size_t i = r; i < self->count; i++, entries += r) {
        self->sides[i] = side_picked(self, view, lane, i, kept[i]);
        if (!isfinite(self->y[i] * self->sides[i]))
            self->y[i] = self->sides[i] = 0;
        for (size_t m = 0; m < r; m++)
            q[m] += self->y[i] * entries[m];
        dq += fabs(self->y[i]) * (2 * self->rows[i]->error + rounding * self->rows[i]->largest);
    }
    price_border(self, q, dq);
    return DIPOL_OK;
}

static void add_up_rows(const bordered_prices *self, const dipol_problem *problem, double *aty)
{
    const size_t padded = round_up(problem->columns.count, RATIO_BLOCK);
    const double *dense[2 * GROUP];
    double weights[2 * GROUP];
    size_t waiting = 0;
    memset(aty, 0, padded * sizeof *aty);
    for (size_t i = 0; i < self->count; i++) {
        const written_row *row = self->rows[i];
        if (!row->is_singleton) {
            dense[waiting] = row->values;
            weights[waiting] = self->y[i];
            waiting += self->y[i] != 0;
        } else if (row->sole_column >= 0) {
            aty[row->sole_column] += self->y[i] * row->values[row->sole_column];
        }
        if (waiting == COUNT_OF(dense) || i + 1 == self->count) {
            problem->kernels->combine(aty, dense, weights, waiting, padded, aty);
            waiting = 0;
        }
    }
}

static double column_terms(const tile *scenarios, size_t at, bool with_costs, const double *aty)
{
    const boxes64 columns = row_set_columns64(scenarios->set, scenarios->record);
    double sum = 0;
    for (size_t j = 0; j < columns.count; j++) {
        const double z = (with_costs ? lane_value(columns.cost, j, at) : 0) - aty[j];
        const double low = z * lane_value(columns.lower, j, at);
        const double high = z * lane_value(columns.upper, j, at);
        sum += MIN(low, high);
    }
    return sum;
}

/* The margin is that of lagrangian_prepare. An error e in y_m adds e times the most that the row
 * and its side come to: |side| + |shift| + largest sum_j X_j, with their errors. A curvature is
 * left out, which only lowers L(y). */
double bordered_bound(const bordered_prices *self, const lagrangian *evaluator, size_t at,
                      scenario_view *view, double unlisted, double *aty)
{
    const tile *scenarios = evaluator->scenarios;
    const dipol_problem *problem = view->problem;
    const double rounding = roundings(problem->columns.count + 2 * self->count +
                                      problem->map.constant_count + FIXED_ROUNDINGS);
    const double extent = evaluator->extent_sum[at];
    double total = self->is_ray ? 0 : scenarios->offset[at];
    double margin = rounding * (scenarios->offset_size[at] + evaluator->cost_size[at]) + DBL_MIN;
    for (size_t i = 0; i < self->count; i++) {
        const written_row *row = self->rows[i];
        const double shift = view_shift(view, at % GROUP, row);
        const double size = fabs(self->sides[i]) + fabs(shift) + row->largest * extent;
        const double error =
            row->side_error + row->error * extent + row->shift_error * scenarios->size[at];
        total += self->y[i] * (self->sides[i] + shift);
        margin += fabs(self->y[i]) * (rounding * size + error);
        margin += i < self->edge.count ? self->y_error * (size + error) : 0;
    }
    add_up_rows(self, problem, aty);
    total += column_terms(scenarios, at, !self->is_ray, aty) + unlisted * (1 + rounding);
    const double bound = total - margin;
    return margin < rounding * DBL_MAX / 4 && isfinite(bound) ? bound : -INFINITY;
}
