/* How far a point is from feasible, and what that may be worth. */
#include "verify/explicit_checker.h"

static bool move_into_limits(const explicit_program *program, double *x, wide *length)
{
    bool finite = true;
    wide sum = 0;
    for (size_t j = 0; j < program->columns; j++) {
        finite &= !isnan(x[j]) && program->lower[j] <= program->upper[j];
        x[j] = MAX(x[j], program->lower[j]);
        x[j] = MIN(x[j], program->upper[j]);
        sum += fabs(x[j]);
    }
    *length = sum * (1 + sum_rounding(program->columns));
    return finite && isfinite(sum);
}

bool measure_point(explicit_checker *self, const explicit_program *program, double *x)
{
    const sparse *a = &program->matrix;
    wide length = 0;
    if (!move_into_limits(program, x, &length))
        return false;
    for (size_t i = 0; i < program->rows; i++) {
        wide sum = 0, size = 0;
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const wide term = (wide)a->value[e] * x[a->index[e]];
            sum += term;
            size += fabsl(term);
        }
        const wide rounding = sum_rounding((size_t)(a->start[i + 1] - a->start[i])) * size;
        const double lower = program->row_lower[i], upper = program->row_upper[i];
        if (!(lower < INFINITY && upper > -INFINITY && isfinite(size)))
            return false;
        /* Infinite sides stay out of the arithmetic, where they are very slow. */
        wide violation = 0;
        if (lower > -INFINITY)
            violation = MAX(violation, lower - sum + rounding);
        if (upper < INFINITY)
            violation = MAX(violation, sum - upper + rounding);
        self->activity[i] = sum;
        self->row_size[i] = size;
        self->violation[i] = violation;
        self->activity_error[i] = rounding + error_of_row(program->entry_error, i) * length +
                                  error_of_row(program->side_error, i);
    }
    return true;
}

wide row_tolerance(const explicit_checker *self, const explicit_program *program, size_t row,
                   double side)
{
    if (program->absolute_tolerance > 0)
        return program->absolute_tolerance;
    return ROW_TOLERANCE * MAX(self->row_size[row], fabs(side));
}

bool within_tolerance(const explicit_checker *self, const explicit_program *program, double share)
{
    for (size_t i = 0; i < program->rows; i++) {
        const double lower = program->row_lower[i], upper = program->row_upper[i];
        const wide activity = self->activity[i], error = self->activity_error[i];
        if (lower > -INFINITY &&
            !(lower - activity + error <= share * row_tolerance(self, program, i, lower)))
            return false;
        if (upper < INFINITY &&
            !(activity - upper + error <= share * row_tolerance(self, program, i, upper)))
            return false;
    }
    return true;
}

bool within_share(const explicit_checker *self, const explicit_program *program, const double *y,
                  double priced, double unpriced)
{
    for (size_t i = 0; i < program->rows; i++)
        if (self->violation[i] > (y && y[i] != 0 ? priced : unpriced) * self->row_size[i])
            return false;
    return true;
}

bool clear_stray_values(const explicit_checker *self, const explicit_program *program, double *x)
{
    const sparse *a = &program->matrix;
    const double largest = largest_of(x, program->columns);
    bool cleared = false;
    for (size_t i = 0; i < program->rows; i++) {
        if (self->violation[i] <= STRAY_SHARE * self->row_size[i])
            continue;
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++) {
            double *value = x + a->index[e];
            if (*value != 0 && fabs(*value) < STRAY_SHARE * largest) {
                *value = 0;
                cleared = true;
            }
        }
    }
    return cleared;
}

wide violations_at_duals(const explicit_checker *self, const explicit_program *program,
                         const double *y)
{
    wide total = 0;
    for (size_t i = 0; i < program->rows; i++)
        total += fabs(y[i]) * self->violation[i];
    return total;
}

/* The largest cost of moving the row by 1 with one column. A computed row has entries of every size
 * down to noise, so there each column counts as having the largest. */
static double dearest_price(const explicit_program *program, const explicit_claim *claim,
                            size_t row)
{
    const sparse *a = &program->matrix;
    double price = 0, dearest = 0, largest = 0;
    for (int32_t e = a->start[row]; e < a->start[row + 1]; e++) {
        const int32_t j = a->index[e];
        const double entry = fabs(a->value[e]);
        if (entry == 0 || program->lower[j] == program->upper[j])
            continue;
        const double cost = MAX(fabs(program->cost[j]), fabs(claim->reduced_cost[j]));
        price = MAX(price, cost / entry);
        dearest = MAX(dearest, cost);
        largest = MAX(largest, entry);
    }
    return program->entry_error && largest > 0 ? dearest / largest : price;
}

wide violations_at_worst(const explicit_checker *self, const explicit_program *program,
                         const explicit_claim *claim)
{
    wide total = 0;
    for (size_t i = 0; i < program->rows; i++)
        if (self->violation[i] > 0)
            total += self->violation[i] * dearest_price(program, claim, i);
    return total;
}
