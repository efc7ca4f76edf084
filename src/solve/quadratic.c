/* The quadratic method's main loop. Each iteration looks at the x of Newton's step, leaves the kink
 * of the row or basic column that this x violates most, and searches along the new direction. */
#include "solve/quadratic_state.h"

#include "base/random.h"

#include <stdlib.h>

/* The relative gap that is sought, and the one that must do where rounding prevents that. */
#define TARGET_GAP 1e-9
#define ROUNDING_GAP 1e-7
/* The share by which linear costs are nudged, and its factor each time that the gap is missed. */
#define NUDGE 1e-9
#define NUDGE_DECAY 0.03
/* As shares of the tolerance: the violation that is left alone, the same in a program that is only
 * just infeasible, and the most that an answer may have. */
#define LEEWAY 2e-3
#define WIDE_LEEWAY 0.4
#define ACCEPTED 0.5
/* A step below this share of Newton's is no progress. */
#define SHORT_STEP 0.03

enum {
    MOST_STARTS = 8,
    EAGER_STARTS = 2,
    MOST_MISSES = 4,
    EDGE_TRIALS = 2, /* how many rows' edges are measured to choose one */
};

quadratic *quadratic_create(void)
{
    return calloc(1, sizeof(quadratic));
}

void quadratic_free(quadratic *self)
{
    if (self)
        arena_free(&self->memory);
    free(self);
}

/* An odd number of cache lines, so that the vectors do not compete for one set of the cache. */
static size_t stride_for(size_t rows)
{
    return round_up(rows, (size_t)2 * GROUP) + GROUP;
}

static bool grow(quadratic *self, size_t rows, size_t columns)
{
    arena_free(&self->memory);
    *self = (quadratic){0};
    arena *memory = &self->memory;
    const size_t stride = stride_for(rows), places = stride + RATIO_BLOCK, both = columns + places;
    double **over_places[] = {&self->row_lower, &self->row_upper,   &self->activity,
                              &self->predicted, &self->edge_weight, &self->residual,
                              &self->direction, &self->weights,     &self->pivot_inverse,
                              &self->work,      &self->spare_work};
    double **over_both[] = {&self->z,      &self->side,      &self->alpha,     &self->ratio,
                            &self->minima, &self->ones,      &self->x,         &self->cost,
                            &self->moves,  &self->tie_break, &self->compliance};
    double ***lists[] = {&self->edge,          &self->null,         &self->hessian,   &self->factor,
                         &self->basic.entries, &self->free.entries, &self->pool.spare};
    size_t **indices[] = {&self->row_index, &self->passed, &self->basic.index, &self->free.index};
    for (size_t i = 0; i < COUNT_OF(over_places); i++)
        *over_places[i] = NEW(memory, double, places);
    for (size_t i = 0; i < COUNT_OF(over_both); i++)
        *over_both[i] = NEW(memory, double, both);
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        *lists[i] = NEW(memory, double *, both);
    for (size_t i = 0; i < COUNT_OF(indices); i++)
        *indices[i] = NEW(memory, size_t, both);
    self->row = NEW(memory, const double *, places);
    self->list = NEW(memory, const double *, places);
    /* A vector for each column, and for each row a direction and a row of both square matrices. */
    self->pool.block = NEW(memory, double, (columns + 3 * rows) * stride);
    if (memory->failed)
        return false;
    random_stream stream = random_start(0, RANDOM_PERTURBATION, 0);
    for (size_t v = 0; v < both; v++) {
        self->ones[v] = 1;
        self->tie_break[v] = random_between(&stream, 0.1, 1);
    }
    self->most_rows = rows;
    self->most_columns = columns;
    return true;
}

static bool take_program(quadratic *self, const dense_program *program)
{
    const size_t rows = program->rows, columns = round_up(MAX(program->columns, 1), QUADRATIC_PAD);
    if ((rows > self->most_rows || columns > self->most_columns) &&
        !grow(self, MAX(rows + rows / 2, self->most_rows), MAX(columns, self->most_columns)))
        return false;
    self->program = program;
    self->kernels = program->kernels;
    self->columns = columns;
    self->stride = stride_for(rows);
    self->y = self->z + columns;
    for (size_t i = 0; i < rows; i++) {
        self->hessian[i] = self->pool.block + (columns + rows + 2 * i) * self->stride;
        self->factor[i] = self->hessian[i] + self->stride;
    }
    return true;
}

/* Sets the basic columns and `predicted` to what they would be after Newton's step. Returns false,
 * without that, if the step would take a free column past a limit. */
static bool predict(quadratic *self, ascent kind)
{
    const dense_program *program = self->program;
    const column_set *free = &self->free, *basic = &self->basic;
    const size_t length = active_length(self), places = round_up(program->rows, GROUP);
    const size_t moving = kind == ASCENT_NEWTON ? free->count : 0;
    double *change = self->predicted;
    self->kernels->dots(read_only(free->entries), moving, self->direction, length, self->moves);
    for (size_t i = 0; i < moving; i++) {
        const size_t j = free->index[i];
        self->moves[i] *= self->compliance[j];
        const double to = self->x[j] + self->moves[i];
        if (!(to >= program->lower[j] && to <= program->upper[j]))
            return false;
    }
    self->kernels->combine(NULL, read_only(free->entries), self->moves, moving, places, change);
    for (size_t place = 0; place < length; place++)
        self->work[place] = self->residual[place] - change[place];
    self->kernels->dots(read_only(self->edge), basic->count, self->work, length, self->weights);
    for (size_t i = 0; i < basic->count; i++)
        self->x[basic->index[i]] += self->weights[i];
    self->kernels->combine(self->activity, read_only(basic->entries), self->weights, basic->count,
                           places, self->activity);
    for (size_t place = 0; place < places; place++)
        self->predicted[place] = self->activity[place] + change[place];
    return true;
}

/* A row or basic column, and how steeply L rises along its edge: violation^2 / |edge|^2. */
typedef struct choice {
    size_t at;
    double merit;
} choice;

static choice steepest_column(const quadratic *self)
{
    choice best = {0};
    for (size_t i = 0; i < self->basic.count; i++) {
        const size_t j = self->basic.index[i];
        const double by =
            MAX(self->program->lower[j] - self->x[j], self->x[j] - self->program->upper[j]);
        if (by <= self->leeway)
            continue;
        const double merit = by * by / quadratic_dot(self, self->edge[i], self->edge[i]);
        if (merit > best.merit)
            best = (choice){i, merit};
    }
    return best;
}

static double row_violation(const quadratic *self, const double *activity, size_t place)
{
    return MAX(self->row_lower[place] - activity[place], activity[place] - self->row_upper[place]);
}

/* The steepest row if it beats `rival`, with its edge in `direction`. Edges cost much to measure,
 * so that is done for a few that look best by their last known lengths. */
static choice steepest_row(quadratic *self, double rival)
{
    size_t count = 0, *violated = self->passed;
    for (size_t place = self->active; place < self->program->rows; place++) {
        violated[count] = place;
        count += row_violation(self, self->predicted, place) > self->leeway;
    }
    choice best = {0};
    for (int trial = 0; trial < EDGE_TRIALS && count; trial++) {
        choice likely = {0};
        for (size_t i = 0; i < count; i++) {
            const double by = row_violation(self, self->predicted, violated[i]);
            if (by * by > likely.merit * self->edge_weight[violated[i]])
                likely = (choice){i, by * by / self->edge_weight[violated[i]]};
        }
        if (likely.merit <= MAX(rival, best.merit))
            break;
        const size_t place = violated[likely.at];
        violated[likely.at] = violated[--count];
        basis_row_edge(self, place, self->work);
        const double weight = 1 + quadratic_dot(self, self->work, self->work);
        const double merit = likely.merit * self->edge_weight[place] / weight;
        self->edge_weight[place] = weight;
        if (merit > MAX(rival, best.merit)) {
            best = (choice){place, merit};
            memcpy(self->direction, self->work, active_length(self) * sizeof *self->work);
        }
    }
    return best;
}

/* Returns false if nothing is violated. */
static bool leave_a_kink(quadratic *self)
{
    const choice column = steepest_column(self), row = steepest_row(self, column.merit);
    if (row.merit > 0) {
        const double side = self->predicted[row.at] < self->row_lower[row.at] ? 1 : -1;
        basis_add_row(self, row.at, side, self->direction);
    } else if (column.merit > 0) {
        const size_t j = self->basic.index[column.at];
        const double to = clamp(self->x[j], self->program->lower[j], self->program->upper[j]);
        const double by = to - self->x[j];
        self->kernels->combine(self->activity, read_only(self->basic.entries + column.at), &by, 1,
                               round_up(self->program->rows, GROUP), self->activity);
        self->x[j] = to;
        self->side[j] = copysign(1, by);
        basis_release_column(self, column.at);
    }
    return row.merit > 0 || column.merit > 0;
}

/* Kinks that lie close together, as those of tied costs do, can take turns at blocking tiny steps.
 * Newton's step must then be taken before another kink is left. */
static bool zigzags(const quadratic *self)
{
    const double newton = sqrt(quadratic_dot(self, self->direction, self->direction));
    return self->last_step < SHORT_STEP * newton;
}

/* Climbs until nothing is violated, which gives SEARCH_MOVED, or until a search ends otherwise.
 * Unless `eager`, it leaves a kink only from the top of the null space, which is slower but sure.
 */
static search_end climb(quadratic *self, bool eager, uint64_t *iterations)
{
    const size_t most = 200 + 10 * self->program->rows;
    bool measured = true;
    self->last_step = INFINITY;
    for (size_t step = 0; step < most; step++) {
        const ascent kind = newton_direction(self, self->leeway);
        const bool looks =
            kind == ASCENT_NONE || (kind == ASCENT_NEWTON && eager && !zigzags(self));
        if (looks && predict(self, kind) && leave_a_kink(self)) {
            if (newton_direction(self, 0.1 * self->leeway) == ASCENT_NONE)
                continue;
        } else if (kind == ASCENT_NONE) {
            if (measured)
                return SEARCH_MOVED;
            quadratic_measure(self);
            measured = true;
            continue;
        }
        ++*iterations;
        measured = false;
        const search_end end = quadratic_search(self);
        if (end != SEARCH_MOVED)
            return end;
    }
    return SEARCH_INACCURATE;
}

/* y [rows] = values [active]. Clears any that picks an open side, which only rounding can do. */
static void write_rows(const quadratic *self, const double *values, double *y)
{
    memset(y, 0, self->program->rows * sizeof *y);
    for (size_t place = 0; place < self->active; place++) {
        const double side = values[place] > 0 ? self->row_lower[place] : self->row_upper[place];
        y[self->row_index[place]] = isinf(side) ? 0 : values[place];
    }
}

static void write_point(quadratic *self, double *x)
{
    const double *lower = self->program->lower, *upper = self->program->upper;
    for (size_t i = 0; i < self->basic.count; i++) {
        const size_t j = self->basic.index[i];
        const double to = clamp(self->x[j], lower[j], upper[j]);
        if (to != self->x[j])
            quadratic_move(self, j, to);
    }
    memcpy(x, self->x, round_up(self->program->columns, QUADRATIC_PAD) * sizeof *x);
}

/* |cost(x) - L(y)| / max(1, |cost(x)|) under the true costs, or infinity if x misses a row. */
static double relative_gap(quadratic *self, const double *y)
{
    const dense_program *program = self->program;
    const double *c = program->cost, *q = program->curvature, *x = self->x;
    double gap = 0, cost = 0, *gradient = self->alpha, *no_error = self->ratio;
    for (size_t place = 0; place < program->rows; place++)
        if (!(row_violation(self, self->activity, place) <= ACCEPTED * program->tolerance))
            return INFINITY;
    for (size_t place = 0; place < self->active; place++) {
        const double price = y[self->row_index[place]];
        const double side = price > 0 ? self->row_lower[place] : self->row_upper[place];
        gap += price != 0 ? price * (self->activity[place] - side) : 0;
        self->weights[place] = -price;
    }
    quadratic_combine_rows(self, c, self->weights, gradient);
#pragma omp simd reduction(+ : cost)
    for (size_t j = 0; j < self->columns; j++) {
        gradient[j] += q[j] * x[j];
        cost += (c[j] + 0.5 * q[j] * x[j]) * x[j];
        no_error[j] = 0;
    }
    gap -= self->kernels->descent(gradient, no_error, q, x, program->lower, program->upper,
                                  self->columns, 0);
    return fabs(gap) / MAX(1, fabs(cost));
}

/* Climbs from y, and starts afresh from where it stands whenever the updates have lost their
 * accuracy or the nudges are too large for the gap. */
static dipol_outcome attempt(quadratic *self, double *y, double *x, uint64_t *iterations)
{
    const double tolerance = self->program->tolerance;
    double nudge = NUDGE;
    self->leeway = LEEWAY * tolerance;
    for (int start = 0, misses = 0; start < MOST_STARTS; start++) {
        quadratic_load_costs(self, nudge);
        quadratic_start(self, y, start > 0);
        const search_end end = climb(self, start < EAGER_STARTS, iterations);
        write_point(self, x);
        const bool widest = self->leeway > LEEWAY * tolerance;
        if (end == SEARCH_RAY || (end == SEARCH_MARGINAL && widest)) {
            write_rows(self, self->direction, y);
            return DIPOL_INFEASIBLE;
        }
        write_rows(self, self->y, y);
        if (end == SEARCH_MARGINAL)
            self->leeway = WIDE_LEEWAY * tolerance;
        if (end != SEARCH_MOVED)
            continue;
        const double gap = relative_gap(self, y);
        if (gap <= TARGET_GAP)
            return DIPOL_OPTIMAL;
        if (++misses == MOST_MISSES)
            return gap <= ROUNDING_GAP ? DIPOL_OPTIMAL : DIPOL_FAILED;
        nudge *= NUDGE_DECAY;
    }
    return DIPOL_FAILED;
}

dipol_status quadratic_solve(quadratic *self, const dense_program *program, double *y, double *x,
                             dipol_outcome *claim, uint64_t *iterations, dipol_error *error)
{
    *claim = DIPOL_FAILED;
    if (!take_program(self, program))
        return FAIL_MEMORY(error);
    *claim = attempt(self, y, x, iterations);
    if (*claim == DIPOL_FAILED) { /* a bad start can lead to duals too large to be accurate */
        memset(y, 0, program->rows * sizeof *y);
        *claim = attempt(self, y, x, iterations);
    }
    return DIPOL_OK;
}
