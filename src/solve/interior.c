#include "solve/interior.h"

#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 100, PANEL = 24 };

void interior_create(const working_set *set, arena *memory, interior *out)
{
    *out = (interior){.set = set};
    double **over_variables[] = {&out->value,    &out->lower,  &out->upper,    &out->free,
                                 &out->zl,       &out->zu,     &out->residual, &out->to_lower,
                                 &out->to_upper, &out->theta,  &out->push,     &out->step,
                                 &out->step_zl,  &out->step_zu};
    for (size_t i = 0; i < COUNT_OF(over_variables); i++)
        *over_variables[i] = NEW(memory, double, set->padded_columns + set->padded_rows);
    out->y = NEW(memory, double, set->padded_rows);
    out->step_y = NEW(memory, double, set->padded_rows);
    out->miss = NEW(memory, double, set->padded_rows);
    out->scaled = NEW(memory, double, PANEL * set->padded_columns);
    out->slots = NEW(memory, int32_t, set->padded_rows);
    for (size_t slot = 0; out->slots && slot < set->padded_rows; slot++)
        out->slots[slot] = (int32_t)slot;
}

void interior_release(interior *self)
{
    arena_free(&self->growing);
}

/* Starts in the middle of every box, with equal products on both sides. Returns their number. */
static double begin(interior *self)
{
    const working_set *set = self->set;
    const instance *data = self->data;
    const size_t n = set->padded_columns;
    self->length = n + set->count;
    memcpy(self->lower, data->lower, n * sizeof(double));
    memcpy(self->upper, data->upper, n * sizeof(double));
    double reach, sides = 0, product = 1e-6;
    for (size_t slot = 0; slot < set->count; slot++)
        working_set_limits(set, data, slot, self->lower + n + slot, self->upper + n + slot, &reach);
    for (size_t v = 0; v < self->length; v++) {
        const double half = (self->upper[v] - self->lower[v]) / 2;
        self->free[v] = half > 1e-11;
        self->value[v] = self->lower[v] + half;
        sides += 2 * self->free[v];
        if (v < n)
            product += half * fabs(data->cost[v] + set->curvature[v] * self->value[v]);
    }
    for (size_t v = 0; v < self->length; v++)
        self->zl[v] = self->zu[v] =
            self->free[v] > 0 ? 2 * product / sides / (self->value[v] - self->lower[v]) : 0;
    memset(self->y, 0, set->count * sizeof *self->y);
    return sides;
}

typedef struct measures {
    double cost, complementarity, dual_error, primal_error;
} measures;

/* residual = c + q v - [A -I]'y, and miss = s - A x. */
static measures measure(interior *self)
{
    const working_set *set = self->set;
    const size_t n = set->padded_columns, k = set->count;
    const double *cost = self->data->cost, *q = set->curvature;
    measures now = {.cost = set->problem->offset};
    working_set_combine(set, self->data, NULL, self->slots, self->y, k, self->residual);
    working_set_times(set, self->data, self->value, self->miss);
    for (size_t j = 0; j < set->problem->columns; j++) {
        self->residual[j] = cost[j] + q[j] * self->value[j] - self->residual[j];
        now.cost += (cost[j] + 0.5 * q[j] * self->value[j]) * self->value[j];
    }
    for (size_t slot = 0; slot < k; slot++) {
        self->residual[n + slot] = self->y[slot];
        self->miss[slot] = self->value[n + slot] - self->miss[slot];
        now.primal_error = MAX(now.primal_error, fabs(self->miss[slot]));
    }
    double products = 0, dual_error = 0;
#pragma omp simd reduction(+ : products, dual_error)
    for (size_t v = 0; v < self->length; v++) {
        const double below = self->value[v] - self->lower[v],
                     above = self->upper[v] - self->value[v];
        const double both = self->free[v] / (below * above + 1e-300);
        self->to_lower[v] = above * both;
        self->to_upper[v] = below * both;
        self->theta[v] = self->zl[v] * self->to_lower[v] + self->zu[v] * self->to_upper[v];
        products += below * self->zl[v] + above * self->zu[v];
        dual_error += (below + above) * fabs(self->residual[v] - self->zl[v] + self->zu[v]);
    }
    for (size_t j = 0; j < n; j++)
        self->theta[j] += q[j];
    for (size_t v = 0; v < self->length; v++)
        self->theta[v] = self->free[v] / (self->theta[v] + 1e-10);
    now.complementarity = products;
    now.dual_error = dual_error;
    return now;
}

/* normal = A theta A' + the slacks' theta = L L'. A dependent row gets a huge pivot, and
 * no step. */
static void factor(interior *self)
{
    const working_set *set = self->set;
    const kernel_table *kernels = set->problem->kernels;
    const size_t n = set->problem->columns, k = set->count, stride = self->capacity;
    for (size_t first = 0; first < k; first += PANEL) {
        const size_t rows = MIN(PANEL, k - first);
        for (size_t i = 0; i < rows; i++)
            for (size_t j = 0; j < n; j++)
                self->scaled[i * n + j] = set->dense[first + i].values[j] * self->theta[j];
        kernels->product64(&(product64){.rows = rows,
                                        .columns = round_up(first + rows, GROUP),
                                        .inner = n,
                                        .a = self->scaled,
                                        .a_row = n,
                                        .a_inner = 1,
                                        .b = set->by_column,
                                        .b_row = set->capacity,
                                        .c = self->normal + first * stride,
                                        .c_row = stride});
    }
    for (size_t i = 0; i < k; i++) {
        double *row = self->normal + i * stride;
        row[i] += self->theta[set->padded_columns + i];
        for (size_t j = 0; j <= i; j++) {
            const double *other = self->normal + j * stride;
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (size_t p = 0; p < j; p++)
                sum += row[p] * other[p];
            if (j < i)
                row[j] = (row[j] - sum) * other[j];
            else /* the diagonal holds its reciprocal */
                row[i] = row[i] - sum > 1e-15 * row[i] ? 1 / sqrt(row[i] - sum) : 0;
        }
    }
}

static void substitute(const interior *self, double *x)
{
    const size_t k = self->set->count;
    for (size_t i = 0; i < k; i++) {
        const double *row = self->normal + i * self->capacity;
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (size_t p = 0; p < i; p++)
            sum += row[p] * x[p];
        x[i] = (x[i] - sum) * row[i];
    }
    for (size_t i = k; i-- > 0;) {
        const double *row = self->normal + i * self->capacity;
        const double found = x[i] *= row[i];
        for (size_t p = 0; p < i; p++)
            x[p] -= row[p] * found;
    }
}

/* Adds to `step` what makes it close the rows' misses, and to step_y the duals of that. */
static void close_misses(interior *self)
{
    const working_set *set = self->set;
    const size_t n = set->padded_columns, k = set->count;
    double *change = self->push + n;
    working_set_times(set, self->data, self->step, change);
    for (size_t slot = 0; slot < k; slot++)
        change[slot] = self->miss[slot] + self->step[n + slot] - change[slot];
    substitute(self, change);
    working_set_combine(set, self->data, NULL, self->slots, change, k, self->push);
    for (size_t slot = 0; slot < k; slot++) {
        self->step_y[slot] += change[slot];
        change[slot] = -change[slot];
    }
    for (size_t v = 0; v < self->length; v++)
        self->step[v] += self->theta[v] * self->push[v];
}

/* Newton's step towards products of `target`, with the last step's second-order terms if that is
 * positive. Returns the longest share of it that keeps the point inside. */
static double newton_step(interior *self, double target)
{
    const double second_order = target > 0;
#pragma omp simd
    for (size_t v = 0; v < self->length; v++) {
        const double last = second_order * self->step[v];
        self->step_zl[v] = (target - last * self->step_zl[v]) * self->to_lower[v];
        self->step_zu[v] = (target + last * self->step_zu[v]) * self->to_upper[v];
        self->step[v] = self->theta[v] * (self->step_zl[v] - self->step_zu[v] - self->residual[v]);
    }
    memset(self->step_y, 0, self->set->count * sizeof *self->step_y);
    close_misses(self);
    if (target > 0) /* once more, as the normal matrix loses digits near the end */
        close_misses(self);
    double most = 1e-9;
#pragma omp simd reduction(max : most)
    for (size_t v = 0; v < self->length; v++) {
        const double down = -self->step[v] * self->to_lower[v],
                     up = self->step[v] * self->to_upper[v];
        const double zl = self->zl[v], zu = self->zu[v];
        self->step_zl[v] += zl * (down - 1);
        self->step_zu[v] += zu * (up - 1);
        const double primal = MAX(down, up), both = -1 / (zl * zu + 1e-300);
        const double dual = MAX(self->step_zl[v] * zu * both, self->step_zu[v] * zl * both);
        const double either = MAX(primal, dual);
        most = MAX(most, either);
    }
    return 1 / most;
}

static void advance(interior *self, double share)
{
#pragma omp simd
    for (size_t v = 0; v < self->length; v++) {
        self->value[v] += share * self->step[v];
        self->zl[v] += share * self->step_zl[v];
        self->zu[v] += share * self->step_zu[v];
    }
    for (size_t slot = 0; slot < self->set->count; slot++)
        self->y[slot] += share * self->step_y[slot];
}

/* A y that is all barrier, on a row with room to spare, becomes 0. */
static void write_candidate(const interior *self, double mu, candidate *out)
{
    const size_t n = self->set->padded_columns;
    for (size_t j = 0; j < self->set->problem->columns; j++)
        out->x[j] = MIN(MAX(self->value[j], self->lower[j]), self->upper[j]);
    for (size_t slot = 0, v = n; slot < self->set->count; slot++, v++) {
        const double room = MIN(self->value[v] - self->lower[v], self->upper[v] - self->value[v]);
        out->y[slot] =
            room > 1e3 * sqrt(mu) && fabs(self->y[slot]) < 1e-2 * sqrt(mu) ? 0 : self->y[slot];
    }
    out->claim = DIPOL_OPTIMAL;
}

dipol_status interior_solve(interior *self, const instance *data, double gap, candidate *out,
                            dipol_error *error)
{
    if (self->capacity < self->set->capacity) {
        arena_free(&self->growing);
        self->normal = NEW(&self->growing, double, self->set->capacity * self->set->capacity);
        self->capacity = self->normal ? self->set->capacity : 0;
        if (!self->normal)
            return FAIL_MEMORY(error);
    }
    self->data = data;
    out->claim = DIPOL_FAILED;
    memset(self->step, 0, (self->set->padded_columns + self->set->count) * sizeof *self->step);
    const double sides = MAX(begin(self), 1);
    double best = 0.5 * gap, first = 0;
    for (int iteration = 0, idle = 0; iteration < MOST_ITERATIONS && idle < 4; iteration++) {
        const measures now = measure(self);
        const double mu = now.complementarity / sides;
        const double distance = (now.complementarity + now.dual_error) / MAX(1, fabs(now.cost));
        first = iteration ? first : mu;
        idle += out->claim == DIPOL_OPTIMAL;
        if (distance < best && now.primal_error < 1e-2 * self->set->problem->tolerance) {
            write_candidate(self, mu, out);
            best = distance;
            idle = 0;
        }
        if (best < 1e-5 * gap || !(mu <= 1e8 * first)) /* the second: y runs off along a ray */
            break;
        factor(self);
        const double reach = newton_step(self, 0), left = 1 - MIN(reach, 1);
        const double share = newton_step(self, mu * MAX(left * left * left, 1e-4) + 1e-300);
        if (share < 1e-7)
            break;
        advance(self, MIN(0.995 * share, 1));
    }
    return DIPOL_OK;
}
