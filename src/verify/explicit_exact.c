#include "verify/explicit_exact.h"

#include "verify/explicit_checker.h"

/* Covers the error of dyadic_ratio, and the rounding to a double after it. */
#define RATIO_ERROR DBL_EPSILON

/* The columns and then the rows, each as a value between limits, with a price. */
typedef struct exact_check {
    dyadic_pool *pool;
    const explicit_program *program;
    const dyadic *denominator;
    dyadic *values; /* [columns + rows]: x, then Ax */
    dyadic *prices; /* [columns + rows]: c - A'y, then y */
} exact_check;

static double lower_of(const explicit_program *program, size_t k)
{
    return k < program->columns ? program->lower[k] : program->row_lower[k - program->columns];
}

static double upper_of(const explicit_program *program, size_t k)
{
    return k < program->columns ? program->upper[k] : program->row_upper[k - program->columns];
}

/* Returns c'x in `cost`. */
static void find_values(const exact_check *self, const dyadic *x, dyadic *cost)
{
    const explicit_program *program = self->program;
    const sparse *a = &program->matrix;
    dyadic_set(self->pool, cost, 0);
    for (size_t j = 0; j < program->columns; j++) {
        dyadic_copy(self->pool, self->values + j, x + j);
        dyadic_add_multiple(self->pool, cost, program->cost[j], x + j);
    }
    for (size_t i = 0; i < program->rows; i++) {
        dyadic *activity = self->values + program->columns + i;
        dyadic_set(self->pool, activity, 0);
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
            dyadic_add_multiple(self->pool, activity, a->value[e], x + a->index[e]);
    }
}

/* L(y) without the offset: the sum of each price times the limit that it picks. False if that is
 * -infinity. */
static bool find_bound(const exact_check *self, const dyadic *y, bool with_costs, dyadic *bound)
{
    const explicit_program *program = self->program;
    const sparse *a = &program->matrix;
    for (size_t j = 0; with_costs && j < program->columns; j++)
        dyadic_add_multiple(self->pool, self->prices + j, program->cost[j], self->denominator);
    for (size_t i = 0; i < program->rows; i++) {
        dyadic_copy(self->pool, self->prices + program->columns + i, y + i);
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
            dyadic_add_multiple(self->pool, self->prices + a->index[e], -a->value[e], y + i);
    }
    for (size_t k = 0; k < program->columns + program->rows; k++) {
        if (self->prices[k].sign == 0)
            continue;
        const double limit = self->prices[k].sign > 0 ? lower_of(program, k) : upper_of(program, k);
        if (isinf(limit))
            return false;
        dyadic_add_multiple(self->pool, bound, limit, self->prices + k);
    }
    return true;
}

static bool is_feasible(const exact_check *self, const dyadic *x, dyadic *cost)
{
    const explicit_program *program = self->program;
    find_values(self, x, cost);
    for (size_t k = 0; k < program->columns + program->rows; k++) {
        const dyadic *value = self->values + k;
        if (dyadic_compare(self->pool, value, self->denominator, lower_of(program, k)) < 0 ||
            dyadic_compare(self->pool, value, self->denominator, upper_of(program, k)) > 0)
            return false;
    }
    return true;
}

static bool descends_for_ever(const exact_check *self, const dyadic *ray)
{
    const explicit_program *program = self->program;
    dyadic cost = {0};
    find_values(self, ray, &cost);
    for (size_t k = 0; k < program->columns + program->rows; k++) {
        const int sign = self->values[k].sign;
        if (sign != 0 && isfinite(sign > 0 ? upper_of(program, k) : lower_of(program, k)))
            return false;
    }
    return cost.sign < 0;
}

static void round_vector(const exact_claim *claim, const dyadic *exact, size_t count, double *out)
{
    for (size_t k = 0; k < count; k++)
        out[k] = (double)dyadic_ratio(exact + k, &claim->denominator);
}

void exact_round(const explicit_program *program, const exact_claim *claim, explicit_claim *rounded)
{
    rounded->outcome = claim->outcome;
    if (claim->outcome == DIPOL_FAILED)
        return;
    round_vector(claim, claim->x, program->columns, rounded->x);
    round_vector(claim, claim->ray, program->columns, rounded->ray);
    round_vector(claim, claim->y, program->rows, rounded->y);
    rounded->y_error = RATIO_ERROR * largest_of(rounded->y, program->rows);
}

static bool is_optimal(const exact_check *self, const exact_claim *claim, explicit_claim *rounded)
{
    dyadic cost = {0}, bound = {0};
    if (!is_feasible(self, claim->x, &cost) || !find_bound(self, claim->y, true, &bound))
        return false;
    dyadic_add(self->pool, &bound, -1, &cost);
    dyadic_add_multiple(self->pool, &cost, self->program->offset, self->denominator);
    round_vector(claim, self->prices, self->program->columns, rounded->reduced_cost);
    round_vector(claim, &cost, 1, &rounded->objective);
    rounded->bound = rounded->objective;
    if (dyadic_compare(self->pool, &cost, self->denominator, rounded->bound) < 0)
        rounded->bound = nextafter(rounded->bound, -INFINITY);
    return bound.sign == 0 && isfinite(rounded->bound) && isfinite(rounded->objective);
}

bool exact_verify(explicit_checker *checker, dyadic_pool *pool, const explicit_program *program,
                  const exact_claim *claim, explicit_claim *rounded, long double *gain)
{
    const size_t count = program->columns + program->rows;
    const exact_check self = {pool, program, &claim->denominator, NEW(&pool->memory, dyadic, count),
                              NEW(&pool->memory, dyadic, count)};
    if (pool->memory.failed || claim->denominator.sign <= 0 || claim->outcome == DIPOL_FAILED)
        return false;
    exact_round(program, claim, rounded);
    if (!measure_point(checker, program, rounded->x) || !isfinite(rounded->y_error))
        return false;

    dyadic sum = {0};
    bool proved = false;
    if (claim->outcome == DIPOL_INFEASIBLE) {
        proved = find_bound(&self, claim->y, false, &sum) && sum.sign > 0;
        *gain = dyadic_ratio(&sum, self.denominator);
    } else if (claim->outcome == DIPOL_UNBOUNDED) {
        proved = is_feasible(&self, claim->x, &sum) && descends_for_ever(&self, claim->ray);
    } else {
        proved = is_optimal(&self, claim, rounded) && within_tolerance(checker, program, 1);
    }
    return proved && !pool->memory.failed;
}
