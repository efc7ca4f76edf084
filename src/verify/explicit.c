/* The three verdicts: optimal, infeasible and unbounded. */
#include "verify/explicit_checker.h"

/* The shares of its terms by which a row may be broken by a few roundings of x, and by a stable
 * solve in double precision. */
#define POINT_ROUNDING 0x1p-50
#define SOLVE_NOISE 0x1p-44
/* No point may use more than this share of a row's relative tolerance. */
#define NEARLY_FEASIBLE 1e-3
/* Mending a row may break others. So the estimate of its cost must fit so often into the gap. */
enum { MENDING_MARGIN = 64 };
/* Clearing stray entries may break other rows, whose entries are then cleared in turn. */
enum { CLEARING_PASSES = 4 };

explicit_checker *explicit_checker_create(size_t rows, size_t columns, arena *memory)
{
    explicit_checker *self = NEW(memory, explicit_checker, 1);
    if (self)
        *self = (explicit_checker){.activity = NEW(memory, wide, rows),
                                   .activity_error = NEW(memory, wide, rows),
                                   .row_size = NEW(memory, wide, rows),
                                   .violation = NEW(memory, wide, rows),
                                   .y_radius = NEW(memory, wide, rows),
                                   .slope = NEW(memory, wide, columns),
                                   .slope_error = NEW(memory, wide, columns),
                                   .slope_size = NEW(memory, wide, columns),
                                   .lower = NEW(memory, double, columns),
                                   .upper = NEW(memory, double, columns),
                                   .enclosure = enclosure_create(rows, columns, memory)};
    return self;
}

bool explicit_is_small(const explicit_program *program)
{
    return MAX(program->rows, 1) * program->columns <= SMALL_PROGRAM;
}

static bool has_leeway(const explicit_program *program)
{
    return !explicit_is_small(program) && !program->entry_error;
}

/* Clears any dual that picks an infinite side. False if one is not finite. */
static bool clean_duals(const explicit_program *program, double *y)
{
    bool finite = true;
    for (size_t i = 0; i < program->rows; i++) {
        finite &= isfinite(y[i]) != 0;
        if (isinf(y[i] > 0 ? program->row_lower[i] : program->row_upper[i]))
            y[i] = 0;
    }
    return finite;
}

/* The whole tolerance is only for programs that have no feasible point: see last_resort/widening.c.
 */
static bool is_nearly_feasible(explicit_checker *self, const explicit_program *program, double *x)
{
    const double share = program->absolute_tolerance > 0 ? 1 : NEARLY_FEASIBLE;
    for (int pass = 0; pass < CLEARING_PASSES && measure_point(self, program, x); pass++) {
        if (within_tolerance(self, program, share))
            return true;
        if (!clear_stray_values(self, program, x))
            break;
    }
    return false;
}

/* A point that breaks a row by little may still cost far less than the optimum. The duals tell how
 * much if the row has one. If not, the row may be dear to mend, or nearly parallel to another. */
static bool violations_are_harmless(const explicit_checker *self, const explicit_program *program,
                                    const explicit_claim *claim, wide allowed, bool lenient)
{
    const double *y = claim->y;
    if (!(violations_at_duals(self, program, y) <= allowed))
        return false;
    if (lenient || program->entry_error) {
        if (within_share(self, program, y, SOLVE_NOISE, SOLVE_NOISE))
            return true;
    } else if (explicit_is_small(program)) {
        if (!within_share(self, program, y, SOLVE_NOISE, POINT_ROUNDING))
            return false;
    } else {
        if (within_share(self, program, y, POINT_ROUNDING, POINT_ROUNDING))
            return true;
        if (!within_share(self, program, y, 1, SOLVE_NOISE))
            return false;
    }
    return MENDING_MARGIN * violations_at_worst(self, program, claim) <= allowed;
}

static wide cost_of(const explicit_program *program, const double *x, wide *error)
{
    wide sum = program->offset, size = fabs(program->offset);
    for (size_t j = 0; j < program->columns; j++) {
        const wide linear = (wide)program->cost[j] * x[j];
        const wide curved = program->curvature ? (wide)program->curvature[j] * x[j] * x[j] / 2 : 0;
        sum += linear + curved;
        size += fabsl(linear) + curved;
    }
    *error = sum_rounding(program->columns) * size;
    return sum;
}

static double rounded_down(wide value)
{
    const double nearest = (double)value;
    return nearest > value ? nextafter(nearest, -INFINITY) : nearest;
}

static bool is_optimal(explicit_checker *self, const explicit_program *program,
                       explicit_claim *claim, double gap, bool lenient)
{
    if (!clean_duals(program, claim->y) || !is_nearly_feasible(self, program, claim->x))
        return false;
    wide error = 0;
    const wide cost = cost_of(program, claim->x, &error);
    claim->objective = (double)cost;
    const wide allowed = gap * MAX(1, fabs(claim->objective));
    const gain_goal goal = {.with_costs = true,
                            .leeway = lenient || has_leeway(program),
                            .right_duals = !lenient,
                            .needed = error + 2 * DBL_EPSILON * fabsl(cost) - allowed,
                            .harmless = allowed / (wide)(2 * program->columns + 1),
                            .linear_cost = cost - program->offset + 2 * error};
    const wide gain = prove_gain(self, program, claim, &goal);
    if (!(isfinite(claim->objective) && gain > goal.needed && gain <= allowed))
        return false;
    claim->bound = rounded_down(cost + MIN(gain, 0) - error);
    claim->had_leeway = goal.leeway;
    return violations_are_harmless(self, program, claim, allowed, lenient);
}

static wide tolerance_along(const explicit_checker *self, const explicit_program *program,
                            const double *y)
{
    wide total = 0;
    for (size_t i = 0; i < program->rows; i++) {
        const double side = y[i] > 0 ? program->row_lower[i] : program->row_upper[i];
        if (y[i] != 0)
            total += fabs(y[i]) * row_tolerance(self, program, i, side);
    }
    return total;
}

bool explicit_limits_cross(const explicit_program *program)
{
    bool cross = false;
    for (size_t j = 0; j < program->columns; j++)
        cross |= program->lower[j] > program->upper[j] || program->lower[j] == INFINITY ||
                 program->upper[j] == -INFINITY;
    for (size_t i = 0; i < program->rows; i++)
        cross |= program->row_lower[i] - program->row_upper[i] >
                     2 * error_of_row(program->side_error, i) ||
                 program->row_lower[i] == INFINITY || program->row_upper[i] == -INFINITY;
    return cross;
}

wide explicit_ray_gain(explicit_checker *self, const explicit_program *program,
                       explicit_claim *claim, bool lenient)
{
    if (!clean_duals(program, claim->y) || !measure_point(self, program, claim->x))
        return 0;
    const wide tolerance = tolerance_along(self, program, claim->y);
    const gain_goal goal = {.leeway = lenient || has_leeway(program),
                            .needed = tolerance,
                            .harmless = tolerance / (wide)(2 * program->columns + 1)};
    return prove_gain(self, program, claim, &goal);
}

/* Whether some y_i a_ij is below the tolerance of its column's terms. */
static bool has_tiny_term(explicit_checker *self, const explicit_program *program, const double *y)
{
    const sparse *a = &program->matrix;
    wide *size = self->slope_size;
    for (size_t j = 0; j < program->columns; j++)
        size[j] = 0;
    for (size_t i = 0; i < program->rows; i++)
        for (int32_t e = a->start[i]; y[i] != 0 && e < a->start[i + 1]; e++)
            size[a->index[e]] += fabsl((wide)y[i] * a->value[e]);
    for (size_t i = 0; i < program->rows; i++)
        for (int32_t e = a->start[i]; y[i] != 0 && e < a->start[i + 1]; e++)
            if (a->value[e] != 0 &&
                fabsl((wide)y[i] * a->value[e]) < ROW_TOLERANCE * size[a->index[e]])
                return true;
    return false;
}

/* About what the sum of |y_i| times the row's size can become, once the point has moved far enough
 * to mend the ray's rows. */
static wide size_after_mending(const explicit_checker *self, const explicit_program *program,
                               const double *y)
{
    const sparse *a = &program->matrix;
    wide weight = 0, distance = 0;
    for (size_t i = 0; i < program->rows; i++) {
        const size_t count = y[i] != 0 ? (size_t)(a->start[i + 1] - a->start[i]) : 0;
        const wide entry = largest_of(a->value + a->start[i], count);
        weight += fabs(y[i]) * entry;
        if (entry > 0)
            distance = MAX(distance, self->violation[i] / entry);
    }
    return weight * distance;
}

/* A point within the tolerances has y'(side - Ax) <= the sum of |y_i| tolerance_i. */
bool explicit_ray_is_decisive(explicit_checker *self, const explicit_program *program,
                              const double *y, wide gain)
{
    if (!(gain > 0 && gain > tolerance_along(self, program, y)))
        return false;
    return program->absolute_tolerance > 0 ||
           gain > ROW_TOLERANCE * size_after_mending(self, program, y) ||
           !has_tiny_term(self, program, y);
}

/* Whether the ray moves the row towards no finite side. */
static bool keeps_row(const explicit_program *program, size_t row, const double *ray, wide length,
                      double leeway)
{
    const sparse *a = &program->matrix;
    wide change = 0, size = 0;
    for (int32_t e = a->start[row]; e < a->start[row + 1]; e++) {
        const wide term = (wide)a->value[e] * ray[a->index[e]];
        change += term;
        size += fabsl(term);
    }
    const wide computed = error_of_row(program->entry_error, row) * length;
    const wide rounding = sum_rounding((size_t)(a->start[row + 1] - a->start[row])) * size;
    const wide room = leeway > 0 ? leeway * size + computed : -(rounding + 2 * computed);
    return (program->row_upper[row] == INFINITY || change <= room) &&
           (program->row_lower[row] == -INFINITY || -change <= room);
}

/* Clears the entries that run into a limit or a curved cost, and those up to `stray` in size. */
static bool descends_for_ever(const explicit_program *program, double *ray, double stray,
                              double leeway)
{
    wide descent = 0, size = 0, length = 0;
    for (size_t j = 0; j < program->columns; j++) {
        const bool curved = program->curvature && program->curvature[j] > 0;
        if (curved || isfinite(ray[j] > 0 ? program->upper[j] : program->lower[j]) ||
            fabs(ray[j]) <= stray)
            ray[j] = 0;
        descent -= (wide)program->cost[j] * ray[j];
        size += fabsl((wide)program->cost[j] * ray[j]);
        length += fabs(ray[j]);
    }
    bool endless = isfinite(length) && descent > (LEEWAY + sum_rounding(program->columns)) * size;
    for (size_t i = 0; i < program->rows && endless; i++)
        endless = keeps_row(program, i, ray, length, leeway);
    return endless;
}

static bool is_unbounded(explicit_checker *self, const explicit_program *program,
                         explicit_claim *claim, bool lenient)
{
    if (!is_nearly_feasible(self, program, claim->x))
        return false;
    double leeway = has_leeway(program) ? POINT_ROUNDING : 0;
    if (lenient)
        leeway = LEEWAY;
    if (leeway == 0 && !within_share(self, program, NULL, 0, SOLVE_NOISE))
        return false;
    const double largest = largest_of(claim->ray, program->columns);
    return descends_for_ever(program, claim->ray, 0, leeway) ||
           descends_for_ever(program, claim->ray, STRAY_SHARE * largest, leeway);
}

bool explicit_judge(explicit_checker *self, const explicit_program *program, explicit_claim *claim,
                    double gap, bool lenient)
{
    switch (claim->outcome) {
    case DIPOL_OPTIMAL:
        return is_optimal(self, program, claim, gap, lenient);
    case DIPOL_INFEASIBLE:
        return explicit_limits_cross(program) ||
               explicit_ray_is_decisive(self, program, claim->y,
                                        explicit_ray_gain(self, program, claim, lenient));
    case DIPOL_UNBOUNDED:
        return is_unbounded(self, program, claim, lenient);
    default:
        return false;
    }
}

bool explicit_verify(explicit_checker *self, const explicit_program *program, explicit_claim *claim,
                     double gap)
{
    return explicit_judge(self, program, claim, gap, false);
}
