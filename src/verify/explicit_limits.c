/* Limits that the rows imply. They serve the proof alone, and no solver sees them. */
#include "verify/explicit_checker.h"

/* sign * (the sum of values[e] x[index[e]]) <= most. Without `index`, e is the column. */
typedef struct inequality {
    size_t count;
    const int32_t *index;
    const double *values;
    double sign;
    wide most;
} inequality;

static size_t column_of(const inequality *row, size_t entry)
{
    return row->index ? (size_t)row->index[entry] : entry;
}

/* The limit at which a x is least. */
static double cheap_limit(const explicit_checker *self, size_t column, double a)
{
    return a > 0 ? self->lower[column] : self->upper[column];
}

/* Applies a x <= room, rounded outwards. */
static bool tighten(explicit_checker *self, const double *x, size_t column, double a, wide room)
{
    const double quotient = (double)(room / a);
    const double padding = 2 * DBL_EPSILON * fabs(quotient) + DBL_MIN;
    if (a > 0 && quotient + padding < self->upper[column] && x[column] < self->upper[column]) {
        self->upper[column] = MAX(quotient + padding, x[column]);
        return true;
    }
    if (a < 0 && quotient - padding > self->lower[column] && x[column] > self->lower[column]) {
        self->lower[column] = MIN(quotient - padding, x[column]);
        return true;
    }
    return false;
}

/*     a_j x_j <= most - the sum over k other than j of the least a_k x_k
 *
 * That says something of every column if all those least terms are finite, and if just one is not,
 * of that column. */
static bool imply_from(explicit_checker *self, const double *x, const inequality *row)
{
    wide least = 0, size = fabsl(row->most);
    size_t open = row->count;
    for (size_t e = 0; e < row->count; e++) {
        const double a = row->sign * row->values[e];
        if (a == 0)
            continue;
        const double limit = cheap_limit(self, column_of(row, e), a);
        if (isinf(limit)) {
            if (open < row->count)
                return false;
            open = e;
            continue;
        }
        least += (wide)a * limit;
        size += fabsl((wide)a * limit);
    }
    const wide room = row->most - least + sum_rounding(row->count) * size;
    if (open < row->count)
        return tighten(self, x, column_of(row, open), row->sign * row->values[open], room);
    bool moved = false;
    for (size_t e = 0; e < row->count; e++) {
        const double a = row->sign * row->values[e];
        const size_t j = column_of(row, e);
        if (a != 0)
            moved |= tighten(self, x, j, a, room + (wide)a * cheap_limit(self, j, a));
    }
    return moved;
}

/* A bound needs to hold only among the points that cost less than x, so the cost is one more row.
 * Rows with computed entries are left out, since their error depends on the limits. */
bool imply_limits(explicit_checker *self, const explicit_program *program, const double *x,
                  const gain_goal *goal)
{
    const sparse *a = &program->matrix;
    bool moved = false;
    for (size_t i = 0; i < program->rows; i++) {
        if (error_of_row(program->entry_error, i) != 0)
            continue;
        const wide error = error_of_row(program->side_error, i);
        inequality row = {.count = (size_t)(a->start[i + 1] - a->start[i]),
                          .index = a->index + a->start[i],
                          .values = a->value + a->start[i]};
        if (isfinite(program->row_upper[i])) {
            row.sign = 1;
            row.most = program->row_upper[i] + error;
            moved |= imply_from(self, x, &row);
        }
        if (isfinite(program->row_lower[i])) {
            row.sign = -1;
            row.most = error - program->row_lower[i];
            moved |= imply_from(self, x, &row);
        }
    }
    if (goal->with_costs) {
        const inequality cost = {program->columns, NULL, program->cost, 1, goal->linear_cost};
        moved |= imply_from(self, x, &cost);
    }
    return moved;
}
