/* The bound L(y), rearranged around a point x. With the slopes z = c + qx - A'y,
 *
 *     L(y) - cost(x) = sum of y_i (side_i - a_i'x) + sum of min (z_j d + q_j d^2 / 2)
 *
 * where d keeps x_j + d within its limits. Each error counts against the claim. */
#include "verify/explicit_checker.h"

#include <string.h>

/* Limits are implied in at most so many passes over the rows. */
enum { IMPLYING_PASSES = 4 };

/* Towards which limits a slope within the leeway counts as 0. */
typedef enum forgiven { NO_LIMITS, INFINITE_LIMITS, ALL_LIMITS } forgiven;

static void measure_slopes(explicit_checker *self, const explicit_program *program,
                           const explicit_claim *claim, bool with_costs)
{
    const sparse *a = &program->matrix;
    for (size_t j = 0; j < program->columns; j++) {
        const wide cost = with_costs ? program->cost[j] : 0;
        const wide bend =
            with_costs && program->curvature ? (wide)program->curvature[j] * claim->x[j] : 0;
        self->slope[j] = cost + bend;
        self->slope_size[j] = fabsl(cost) + fabsl(bend);
    }
    size_t priced = 0;
    wide computed = 0;
    for (size_t i = 0; i < program->rows; i++) {
        const wide y = claim->y[i];
        self->y_radius[i] = 0;
        if (y == 0)
            continue;
        priced++;
        computed += fabsl(y) * error_of_row(program->entry_error, i);
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const wide term = y * a->value[e];
            self->slope[a->index[e]] -= term;
            self->slope_size[a->index[e]] += fabsl(term);
        }
    }
    const wide rounding = sum_rounding(priced);
    self->computed_error = computed * (1 + rounding);
    for (size_t j = 0; j < program->columns; j++)
        self->slope_error[j] = rounding * self->slope_size[j] + self->computed_error;
}

/* y (side - a'x), less its error. */
static wide row_term(const explicit_checker *self, const explicit_program *program, size_t row,
                     wide y)
{
    if (y == 0)
        return 0;
    const double side = y > 0 ? program->row_lower[row] : program->row_upper[row];
    if (isinf(side))
        return -INFINITY;
    return y * (side - self->activity[row]) - fabsl(y) * self->activity_error[row];
}

/* A row's term is concave in y, so over an interval it is least at an end. */
static wide rows_gain(const explicit_checker *self, const explicit_program *program,
                      const double *y)
{
    wide sum = 0, size = 0;
    for (size_t i = 0; i < program->rows; i++) {
        const wide radius = self->y_radius[i];
        wide term = row_term(self, program, i, y[i] + radius);
        if (radius > 0)
            term = fminl(term, row_term(self, program, i, y[i] - radius));
        sum += term;
        size += fabsl(term);
    }
    return sum - sum_rounding(program->rows) * size;
}

/* The most of g d - q d^2 / 2 for d from 0 to |limit - x|, and g > 0. */
static wide loss_towards(wide g, double q, double x, double limit)
{
    if (isinf(limit))
        return q > 0 ? g * g / (2 * (wide)q) : INFINITY;
    const wide distance = fabsl((wide)limit - x);
    return g < q * distance ? g * g / (2 * (wide)q) : (g - q * distance / 2) * distance;
}

wide column_loss(const explicit_checker *self, const explicit_program *program, const double *x,
                 const gain_goal *goal, size_t column, wide error)
{
    const double q = goal->with_costs && program->curvature ? program->curvature[column] : 0;
    const wide down = self->slope[column] + error, up = error - self->slope[column];
    const wide noise = MOST_SLOPE * MAX(1, self->slope_size[column]) + 2 * self->computed_error;
    const bool as_written = goal->right_duals && fabsl(self->slope[column]) > noise;
    const double lower = (as_written ? program->lower : self->lower)[column];
    const double upper = (as_written ? program->upper : self->upper)[column];
    const wide below = down > 0 ? loss_towards(down, q, x[column], lower) : 0;
    const wide above = up > 0 ? loss_towards(up, q, x[column], upper) : 0;
    return MAX(below, above);
}

static bool is_forgiven(const explicit_checker *self, const explicit_program *program,
                        size_t column, forgiven limits)
{
    if (limits == NO_LIMITS)
        return false;
    if (limits == INFINITE_LIMITS && isfinite(program->lower[column]) &&
        isfinite(program->upper[column]))
        return false;
    return fabsl(self->slope[column]) <=
           LEEWAY * self->slope_size[column] + 2 * self->computed_error;
}

/* A forgiven slope is taken out of the column's cost, which changes cost(x) by slope * x. */
static wide gain_with(const explicit_checker *self, const explicit_program *program,
                      const explicit_claim *claim, const gain_goal *goal, forgiven limits)
{
    wide losses = 0;
    for (size_t j = 0; j < program->columns; j++) {
        const wide error = self->slope_error[j];
        const wide loss = is_forgiven(self, program, j, limits)
                              ? (fabsl(self->slope[j]) + error) * fabs(claim->x[j])
                              : column_loss(self, program, claim->x, goal, j, error);
        if (!(loss <= LDBL_MAX))
            return -INFINITY;
        losses += loss;
    }
    return rows_gain(self, program, claim->y) - losses * (1 + sum_rounding(program->columns));
}

/* Clears the stray duals that touch a column that loses too much. */
static bool clear_stray_duals(const explicit_checker *self, const explicit_program *program,
                              explicit_claim *claim, const gain_goal *goal)
{
    const sparse *a = &program->matrix;
    const double largest = largest_of(claim->y, program->rows);
    bool cleared = false;
    for (size_t i = 0; i < program->rows; i++) {
        if (!(fabs(claim->y[i]) < STRAY_SHARE * largest))
            continue;
        for (int32_t e = a->start[i]; e < a->start[i + 1] && claim->y[i] != 0; e++) {
            const size_t j = (size_t)a->index[e];
            if (fabsl(self->slope[j]) > LEEWAY * self->slope_size[j] &&
                column_loss(self, program, claim->x, goal, j, 0) > goal->harmless) {
                claim->y[i] = 0;
                cleared = true;
            }
        }
    }
    return cleared;
}

static double largest_radius(const explicit_checker *self, const explicit_program *program)
{
    wide largest = 0;
    for (size_t i = 0; i < program->rows; i++)
        largest = MAX(largest, self->y_radius[i]);
    return nextafter((double)largest, INFINITY);
}

static void start_slopes(explicit_checker *self, const explicit_program *program,
                         explicit_claim *claim, const gain_goal *goal)
{
    measure_slopes(self, program, claim, goal->with_costs);
    for (size_t j = 0; goal->with_costs && j < program->columns; j++)
        claim->reduced_cost[j] = (double)self->slope[j];
}

/* The arguments come in the order of their cost, and the first that is enough ends the search. */
wide prove_gain(explicit_checker *self, const explicit_program *program, explicit_claim *claim,
                const gain_goal *goal)
{
    enum { CLEARING_PASSES = 4 };
    const forgiven limits = goal->leeway ? INFINITE_LIMITS : NO_LIMITS;
    memcpy(self->lower, program->lower, program->columns * sizeof *self->lower);
    memcpy(self->upper, program->upper, program->columns * sizeof *self->upper);
    claim->y_error = 0;
    start_slopes(self, program, claim, goal);
    wide gain = gain_with(self, program, claim, goal, limits);

    for (int pass = 0; pass < IMPLYING_PASSES && !(gain > goal->needed); pass++) {
        if (!imply_limits(self, program, claim->x, goal))
            break;
        gain = gain_with(self, program, claim, goal, limits);
    }
    for (int pass = 0; pass < CLEARING_PASSES && !(gain > goal->needed); pass++) {
        if (!clear_stray_duals(self, program, claim, goal))
            break;
        start_slopes(self, program, claim, goal);
        gain = gain_with(self, program, claim, goal, limits);
    }
    if (gain > goal->needed)
        return gain;

    const wide with_leeway =
        goal->leeway ? gain_with(self, program, claim, goal, ALL_LIMITS) : -INFINITY;
    if (enclose_duals(self, program, claim, goal)) {
        claim->y_error = largest_radius(self, program);
        gain = fmaxl(gain, gain_with(self, program, claim, goal, NO_LIMITS));
    }
    return gain > goal->needed ? gain : fmaxl(gain, with_leeway);
}
