#include "solve/certificate.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* How far a reduced cost may point towards an infinite limit; for a ray, as a share of
 * its terms. */
#define DUAL_LEEWAY 1e-7
#define RAY_LEEWAY 1e-9

void checker_create(const working_set *set, arena *memory, checker *out)
{
    const dipol_problem *problem = set->problem;
    const size_t nodes = problem->node_count * GROUP, rows = problem->rows * GROUP;
    *out = (checker){.set = set,
                     .at = {.values = NEW(memory, double, rows),
                            .sizes = problem->factored ? NULL : NEW(memory, double, rows),
                            .nodes = NEW(memory, double, nodes),
                            .spare = NEW(memory, double, nodes),
                            .outside = NEW(memory, int32_t, problem->rows),
                            .listed = set->rows},
                     .points = NEW(memory, double, problem->columns *GROUP),
                     .identity = NEW(memory, int32_t, problem->columns),
                     .error = NEW(memory, double, set->padded_columns),
                     .weights = NEW(memory, double, set->padded_rows),
                     .used = NEW(memory, int32_t, set->padded_rows)};
    for (size_t j = 0; j < problem->columns && !memory->failed; j++)
        out->identity[j] = (int32_t)j;
}

void checker_measure(checker *self, const scenario_group *scenarios, const double *const *x)
{
    const dipol_problem *problem = self->set->problem;
    if (x) {
        scenario_group points = {
            .type = DIPOL_FLOAT64, .width = problem->columns, .node = self->identity};
        double unused[2][GROUP];
        memcpy(points.rows, x, sizeof points.rows);
        problem->kernels->scatter(&points, self->points, unused[0], unused[1]);
    } else {
        memset(self->points, 0, problem->columns * GROUP * sizeof *self->points);
    }
    self->at.listed_count = self->set->count;
    self->at.every_row = self->every_row || !x;
    problem->kind->activities(problem, scenarios, self->points, &self->at);
}

static double finite_side(const dipol_problem *problem, size_t row)
{
    const double lower = fabs(problem->row_lower[row]), upper = fabs(problem->row_upper[row]);
    return MIN(lower, upper) < INFINITY ? MIN(lower, upper) : 0;
}

double checker_violation(const checker *self, size_t row, size_t lane)
{
    const dipol_problem *problem = self->set->problem;
    const double value = self->at.values[row * GROUP + lane];
    const double excess = MAX(problem->row_lower[row] - value, value - problem->row_upper[row]);
    if (excess <= 0)
        return 0;
    const double size =
        self->at.sizes ? MAX(self->at.sizes[row * GROUP + lane], finite_side(problem, row)) : 1;
    return isnan(excess) ? INFINITY : excess / (problem->tolerance * size);
}

static bool within_limits(const working_set *set, const instance *data, const double *x)
{
    return set->problem->kernels->within(x, data->lower, data->upper,
                                         round_up(set->problem->columns, GROUP));
}

bool certify_feasible(const checker *self, const instance *data, const candidate *claim,
                      size_t lane)
{
    const dipol_problem *problem = self->set->problem;
    /* The flows are those of injections that miss the dispatch by the residual. */
    const double allowed = 0.95 - self->at.residual[lane] / problem->tolerance;
    bool feasible = within_limits(self->set, data, claim->x) && allowed > 0.5;
    for (size_t i = 0; i < self->at.outside_count && feasible; i++)
        feasible = checker_violation(self, (size_t)self->at.outside[i], lane) <= allowed;
    return feasible;
}

double cost_at(const working_set *set, const instance *data, const double *x, double *size)
{
    const dipol_problem *problem = set->problem;
    double sizes = 0;
    double sum = problem->offset + problem->kernels->dot_and_size(
                                       data->cost, x, round_up(problem->columns, GROUP), &sizes);
    sizes += fabs(problem->offset);
    for (size_t j = 0; set->curvature && j < set->problem->columns; j++) {
        sum += 0.5 * set->curvature[j] * x[j] * x[j];
        sizes += 0.5 * set->curvature[j] * x[j] * x[j];
    }
    *size = sizes;
    return sum;
}

/* The rows' share of L(y) - cost(x), less its error. Clears any y that picks an infinite side, and
 * lists the rest, negated, in `used` and `weights`. */
static double row_terms(checker *self, candidate *claim, size_t lane, double rounding,
                        size_t *count)
{
    const working_set *set = self->set;
    const dipol_problem *problem = set->problem;
    double sum = 0;
    *count = 0;
    for (size_t slot = 0; slot < claim->slots; slot++) {
        const double y = claim->y[slot];
        if (y == 0)
            continue;
        const size_t row = (size_t)set->rows[slot];
        const double side = y > 0 ? problem->row_lower[row] : problem->row_upper[row];
        if (isinf(side)) {
            claim->y[slot] = 0;
            continue;
        }
        const double activity = self->at.values[row * GROUP + lane];
        const double error = !set->dense ? 2 * rounding * self->at.sizes[row * GROUP + lane]
                             : row < problem->matrix.rows
                                 ? self->at.sum_error[lane]
                                 : set->dense[slot].largest * self->at.error[lane];
        sum += y * (side - activity) - fabs(y) * (error + rounding * (fabs(side) + fabs(activity)));
        self->used[*count] = (int32_t)slot;
        self->weights[(*count)++] = -y;
    }
    return sum;
}

static double slope_rounding(size_t count)
{
    return (double)(count + 4) * DBL_EPSILON;
}

/* What each slope may be off by, from the rows in `used`. */
static void slope_errors(checker *self, const instance *data, const double *cost, size_t count)
{
    const working_set *set = self->set;
    const sparse *a = &set->problem->matrix;
    const double rounding = slope_rounding(count);
    double shared = 0;
    for (size_t i = 0; i < count && set->dense; i++) {
        const dense_row *row = set->dense + self->used[i];
        shared += fabs(self->weights[i]) * (row->error + rounding * row->largest);
    }
    double *restrict error = self->error;
    const double *restrict costs = data->cost, own = cost ? rounding : 0;
    for (size_t j = 0, n = set->problem->columns; j < n; j++)
        error[j] = shared + own * fabs(costs[j]);
    for (size_t i = 0; i < count && !set->dense; i++) {
        const int32_t row = set->rows[self->used[i]];
        for (int32_t e = a->start[row]; e < a->start[row + 1]; e++)
            self->error[a->index[e]] += rounding * fabs(self->weights[i] * data->entries[e]);
    }
}

/* A slope towards an infinite limit counts as 0 if it is a small enough share of its own terms,
 * whose sum is in its error. That does not depend on how rows and columns are scaled. */
static void level_open_columns(checker *self, const instance *data, size_t count, double *slope)
{
    const double per_error = RAY_LEEWAY / slope_rounding(count);
    for (size_t j = 0; j < self->set->problem->columns; j++) {
        const bool endless = (slope[j] < self->error[j] && data->upper[j] == INFINITY) ||
                             (slope[j] > -self->error[j] && data->lower[j] == -INFINITY);
        if (endless && fabs(slope[j]) <= per_error * self->error[j])
            slope[j] = self->error[j] = 0;
    }
}

static double rounding_of(const working_set *set)
{
    return (double)(set->problem->columns + set->count + 16) * DBL_EPSILON;
}

/* A lower bound on L(y) - cost(x): what each row's slack and each column could still gain, moving
 * from x on its own. It needs no shifts, and its error shrinks with the gain. Without `cost`, the
 * costs count as 0. */
static double gain_bound(checker *self, const instance *data, candidate *claim, size_t lane,
                         const double *cost, double leeway, double *slope)
{
    const working_set *set = self->set;
    const double *curvature = cost ? set->curvature : NULL, rounding = rounding_of(set);
    size_t count = 0;
    const double rows = row_terms(self, claim, lane, rounding, &count);
    working_set_combine(set, data, cost, self->used, self->weights, count, slope);
    slope_errors(self, data, cost, count);
    if (!cost && !set->dense && !isfinite(data->reach_sum))
        level_open_columns(self, data, count, slope);
    for (size_t j = 0; curvature && j < set->problem->columns; j++) {
        slope[j] += curvature[j] * claim->x[j];
        self->error[j] += 2 * DBL_EPSILON * fabs(curvature[j] * claim->x[j]);
    }
    const double columns =
        set->problem->kernels->descent(slope, self->error, curvature, claim->x, data->lower,
                                       data->upper, round_up(set->problem->columns, GROUP), leeway);
    return rows + columns * (1 + rounding);
}

bool certify_optimal(checker *self, const instance *data, candidate *claim, size_t lane, double gap,
                     verdict *out)
{
    if (!certify_feasible(self, data, claim, lane))
        return false;
    double size = 0;
    out->objective = cost_at(self->set, data, claim->x, &size);
    const double gain = gain_bound(self, data, claim, lane, data->cost, DUAL_LEEWAY, out->slope);
    out->bound = out->objective + MIN(0, gain) - rounding_of(self->set) * size;
    const double allowed = gap * MAX(1, fabs(out->objective));
    return isfinite(out->bound) && out->objective - out->bound <= allowed && gain <= allowed;
}

static double largest_of(const double *values, size_t count)
{
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = MAX(largest, fabs(values[i]));
    return largest;
}

/* A method's ray may hold noise where it should hold 0. Any ray will do that passes the check, so
 * one that fails gets a second chance without its tiny entries. Returns whether there were any. */
static bool drop_noise(double *ray, size_t count)
{
    const double noise = RAY_LEEWAY * largest_of(ray, count);
    bool dropped = false;
    for (size_t i = 0; i < count; i++)
        if (ray[i] != 0 && fabs(ray[i]) < noise && isfinite(noise)) {
            ray[i] = 0;
            dropped = true;
        }
    return dropped;
}

bool certify_infeasible(checker *self, const instance *data, candidate *claim, size_t lane,
                        double *slope)
{
    if (!within_limits(self->set, data, claim->x))
        return false;
    /* The entries of a factored matrix are about 1, or noise. */
    const double leeway = self->set->dense ? RAY_LEEWAY * largest_of(claim->y, claim->slots) : 0;
    do {
        const double gain = gain_bound(self, data, claim, lane, NULL, leeway, slope);
        if (gain > 0 && gain < INFINITY)
            return true;
    } while (drop_noise(claim->y, claim->slots));
    return false;
}

/* What a row's change along the ray is small against. */
static double size_along(const working_set *set, const instance *data, size_t slot,
                         const double *ray)
{
    if (set->dense)
        return largest_of(ray, set->problem->columns);
    const sparse *a = &set->problem->matrix;
    double size = 0;
    for (int32_t e = a->start[set->rows[slot]]; e < a->start[set->rows[slot] + 1]; e++)
        size += fabs(data->entries[e] * ray[a->index[e]]);
    return size;
}

static bool descends_for_ever(checker *self, const instance *data, const double *ray)
{
    const working_set *set = self->set;
    const dipol_problem *problem = set->problem;
    double descent = 0, size = 0;
    bool endless = true;
    for (size_t j = 0; j < problem->columns; j++) {
        endless &= ray[j] == 0 || (isinf(ray[j] > 0 ? data->upper[j] : data->lower[j]) &&
                                   !(set->curvature && set->curvature[j] > 0));
        descent += data->cost[j] * ray[j];
        size += fabs(data->cost[j] * ray[j]);
    }
    working_set_times(set, data, ray, self->weights);
    for (size_t slot = 0; slot < set->count && endless; slot++) {
        const double d = self->weights[slot];
        endless = isfinite(d) &&
                  (isinf((d > 0 ? problem->row_upper : problem->row_lower)[set->rows[slot]]) ||
                   fabs(d) <= RAY_LEEWAY * size_along(set, data, slot, ray));
    }
    return endless && descent < -RAY_LEEWAY * size;
}

bool certify_ray(checker *self, const instance *data, candidate *claim)
{
    return descends_for_ever(self, data, claim->ray) ||
           (drop_noise(claim->ray, self->set->problem->columns) &&
            descends_for_ever(self, data, claim->ray));
}
