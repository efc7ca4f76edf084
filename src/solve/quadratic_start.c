/* The quadratic method's start: from any y to the kinks that it lies on or near. */
#include "solve/quadratic_state.h"

/* A column whose gradient changes by less than this share over its range counts as linear. */
#define NEGLIGIBLE_CURVE 1e-10
/* A column is too nearly a sum of the basic ones if it has less length in the null space. */
#define LEAST_LENGTH 1e-6
/* As shares of the start's size. One that is this near a column's kink is some program's optimum,
 * and any other a guess. Each moves at most so far to reach a kink, and a guess's smallest entries
 * are noise. */
#define ON_KINK 1e-12
#define EXACT_REACH 1e-9
#define GUESS_REACH 0.1
#define NOISE 0.01

/* A basic column's true reduced cost is minus its nudge. That costs the gap little if it points at
 * the limit that is nearer to 0, as the other may be very far. */
void quadratic_load_costs(quadratic *self, double nudge)
{
    const dense_program *program = self->program;
    const double *c = program->cost, *q = program->curvature;
    const double *lower = program->lower, *upper = program->upper, *share = self->tie_break;
    double *cost = self->cost, *compliance = self->compliance;
#pragma omp simd
    for (size_t j = 0; j < self->columns; j++) {
        const double size = 1 + fabs(c[j]);
        const bool curved = q[j] * (upper[j] - lower[j]) > NEGLIGIBLE_CURVE * size;
        const double by = copysign(nudge * size * share[j], lower[j] + upper[j]);
        compliance[j] = curved ? 1 / q[j] : 0;
        cost[j] = c[j] - (curved ? 0 : by);
    }
}

static void find_reduced_costs(quadratic *self)
{
    for (size_t place = 0; place < self->active; place++)
        self->weights[place] = -self->y[place];
    quadratic_combine_rows(self, self->cost, self->weights, self->z);
}

static bool can_be_basic(const quadratic *self, size_t j)
{
    return self->compliance[j] == 0 && self->program->lower[j] < self->program->upper[j];
}

/* Makes basic the linear columns with the least |z|, and projects y onto their kinks in turn, as
 * long as each moves it by less than `radius`. */
static void hold_near_columns(quadratic *self, double radius)
{
    const double *lower = self->program->lower, *upper = self->program->upper;
    const double *reduced = self->z, *compliance = self->compliance;
    double *distance = self->ratio, nearest = 0;
#pragma omp simd
    for (size_t j = 0; j < self->columns; j++) {
        const double linear = compliance[j] == 0 ? fabs(reduced[j]) : INFINITY;
        distance[j] = lower[j] < upper[j] ? linear : INFINITY;
    }
    self->kernels->block_minima(distance, self->columns, self->minima);
    for (size_t i = self->columns / RATIO_BLOCK; i % GROUP; i++)
        self->minima[i] = INFINITY;
    while (self->nullity) {
        const size_t j = self->kernels->take_least(distance, self->minima, self->columns, &nearest);
        if (!(nearest < radius))
            return;
        double z = self->cost[j];
        for (size_t place = 0; place < self->active; place++)
            z -= self->row[place][j] * self->y[place];
        if (basis_append_column(self, j, MAX(fabs(z) / radius, LEAST_LENGTH)))
            self->kernels->combine(self->y, read_only(self->edge + self->basic.count - 1), &z, 1,
                                   active_length(self), self->y);
    }
}

static bool picks_open_side(const dense_program *program, size_t row, double y)
{
    return y != 0 && isinf(y > 0 ? program->row_lower[row] : program->row_upper[row]);
}

/* Gives each active row the side that its y picks. If that is open, clears the row's start. */
static bool choose_sides(quadratic *self, double *start)
{
    bool valid = true;
    for (size_t place = 0; place < self->active; place++) {
        const size_t row = self->row_index[place];
        const double y = self->y[place] != 0 ? self->y[place] : start[row];
        if (self->row_lower[place] < self->row_upper[place])
            self->side[self->columns + place] = copysign(1, y);
        if (picks_open_side(self->program, row, y)) {
            start[row] = 0;
            valid = false;
        }
    }
    return valid;
}

/* Gives each column the x that is best for y. */
static void place_columns(quadratic *self)
{
    const dense_program *program = self->program;
    self->kernels->rest_on_limits(self->z, program->lower, program->upper, self->columns,
                                  self->side, self->x);
    for (size_t i = 0; i < self->basic.count; i++) {
        const size_t j = self->basic.index[i];
        self->z[j] = self->side[j] = 0;
        self->x[j] = clamp(0, program->lower[j], program->upper[j]);
    }
    for (size_t j = 0; j < program->columns; j++) {
        if (self->compliance[j] == 0)
            continue;
        const double wanted = -self->z[j] * self->compliance[j];
        self->x[j] = clamp(wanted, program->lower[j], program->upper[j]);
        self->z[j] = (self->x[j] - wanted) * program->curvature[j];
        self->side[j] = self->z[j] == 0 ? 0 : copysign(1, self->z[j]);
        if (self->z[j] == 0)
            basis_join(self, &self->free, j);
    }
}

/* Clears what cannot be a dual, and returns the size of the rest. A mean of roots is not ruled by
 * the few huge prices that nearly parallel rows get. */
static double clean_start(const dense_program *program, double *y)
{
    double roots = 0, count = 0;
    for (size_t row = 0; row < program->rows; row++) {
        if (!isfinite(y[row]) || picks_open_side(program, row, y[row]))
            y[row] = 0;
        roots += sqrt(fabs(y[row]));
        count += y[row] != 0;
    }
    return count > 0 ? roots * roots / (count * count) : 0;
}

static bool lies_on_a_kink(const quadratic *self, double distance)
{
    for (size_t j = 0; j < self->program->columns; j++)
        if (fabs(self->z[j]) < distance && can_be_basic(self, j))
            return true;
    return false;
}

void quadratic_start(quadratic *self, double *y, bool own)
{
    const dense_program *program = self->program;
    const double size = clean_start(program, y);
    basis_reset(self, y);
    find_reduced_costs(self);
    const bool guess = !own && !lies_on_a_kink(self, ON_KINK * (1 + size));
    bool changed = false;
    for (size_t row = 0; guess && row < program->rows; row++)
        if (y[row] != 0 && fabs(y[row]) < NOISE * size) {
            y[row] = 0;
            changed = true;
        }
    do {
        if (changed) {
            basis_reset(self, y);
            find_reduced_costs(self);
        }
        hold_near_columns(self, (guess ? GUESS_REACH : EXACT_REACH) * (1 + size));
        changed = !choose_sides(self, y);
    } while (changed);
    basis_finish_edges(self);
    if (self->basic.count)
        find_reduced_costs(self);
    place_columns(self);
    quadratic_measure(self);
    const size_t nullity = self->nullity;
    for (self->nullity = 0; self->nullity < nullity;) {
        self->nullity++;
        hessian_extend(self);
    }
}
