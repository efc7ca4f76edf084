/* The exact line search. Along y + t d the reduced costs are z - t alpha, with alpha = A'd, and the
 * slope of L falls with t: by |alpha| (upper - lower) at once where a linear column or a row
 * changes sides, and at the rate alpha^2 / q while a curved column is between its limits. */
#include "solve/quadratic_state.h"

/* With |d| = 1: an alpha that is rounding, and one that a basic column must stay below. */
#define TINY_ALPHA 1e-11
#define DRIFT 1e-8
/* A step this many times the size of y may be rounding's end to an endless one. */
#define LONG_STEP 10

/* Reading one column across the rows costs about as much as this many along them. */
enum { GATHER_COST = 12 };
/* The processor fetches ahead along only so many rows. */
enum { ROWS_AT_ONCE = 16 };

typedef struct line {
    size_t length;  /* of the arrays over columns and places */
    double step;    /* t */
    double slope;   /* of L at t */
    double bend;    /* the rate at which the slope falls */
    size_t bending; /* how many columns make up that rate */
    size_t passed;  /* how many have left a side */
    size_t stop;    /* the column or place at whose kink the search ended, or SIZE_MAX */
} line;

void quadratic_measure(quadratic *self)
{
    const size_t rows = self->program->rows;
    memset(self->activity + rows, 0, GROUP * sizeof *self->activity);
    self->kernels->dots(self->row, rows, self->x, self->columns, self->activity);
}

void quadratic_combine_rows(const quadratic *self, const double *start, const double *weights,
                            double *out)
{
    size_t done = 0;
    do {
        const size_t count = MIN(ROWS_AT_ONCE, self->active - done);
        self->kernels->combine(done ? out : start, self->row + done, weights + done, count,
                               self->columns, out);
        done += count;
    } while (done < self->active);
}

void quadratic_move(quadratic *self, size_t column, double to)
{
    const double by = to - self->x[column];
    self->x[column] = to;
    for (size_t place = 0, rows = self->program->rows; place < rows; place++)
        self->activity[place] += by * self->row[place][column];
}

static double width_of(const quadratic *self, size_t v)
{
    if (v < self->columns)
        return self->program->upper[v] - self->program->lower[v];
    return self->row_upper[v - self->columns] - self->row_lower[v - self->columns];
}

static void set_breakpoint(quadratic *self, size_t v, double step)
{
    self->ratio[v] = step;
    self->minima[v / RATIO_BLOCK] = MIN(self->minima[v / RATIO_BLOCK], step);
}

/* A curved column starts to move at the present step, and goes on to its limit. */
static void start_bending(quadratic *self, line *at, size_t j)
{
    const double rate = self->alpha[j] * self->compliance[j];
    const double *limit = rate > 0 ? self->program->upper : self->program->lower;
    set_breakpoint(self, j, at->step + (limit[j] - self->x[j]) / rate);
    at->bend += rate * self->alpha[j];
    at->bending++;
}

/* Scales the direction to length 1, and finds alpha and the first breakpoints. */
static bool begin_line(quadratic *self, line *at)
{
    const size_t places = round_up(self->active, RATIO_BLOCK);
    double *d = self->direction, *row_alpha = self->alpha + self->columns;
    const double scale = 1 / sqrt(quadratic_dot(self, d, d));
    memset(row_alpha, 0, places * sizeof *row_alpha);
    for (size_t place = 0; place < self->active; place++) {
        d[place] *= scale;
        row_alpha[place] = -d[place];
    }
    *at = (line){.length = self->columns + places,
                 .slope = quadratic_dot(self, d, self->residual),
                 .stop = SIZE_MAX};
    quadratic_combine_rows(self, NULL, d, self->alpha);
    bool accurate = at->slope > 0;
    for (size_t i = 0; i < self->basic.count; i++) {
        accurate &= fabs(self->alpha[self->basic.index[i]]) < DRIFT;
        self->alpha[self->basic.index[i]] = 0;
    }
    self->kernels->ratios(self->z, self->alpha, self->side, self->ones, at->length, TINY_ALPHA,
                          self->ratio, self->minima);
    for (size_t i = at->length / RATIO_BLOCK; i % GROUP; i++)
        self->minima[i] = INFINITY;
    for (size_t i = 0; i < self->free.count; i++)
        if (fabs(self->alpha[self->free.index[i]]) > TINY_ALPHA)
            start_bending(self, at, self->free.index[i]);
    return accurate;
}

/* Follows the line to where its slope ends. Returns false if it never does. Those that are passed
 * on the way change sides, or for curved columns, lose theirs. */
static bool follow_line(quadratic *self, line *at)
{
    const double level = 0.5 * MIN(self->leeway, at->slope);
    for (;;) {
        double next = INFINITY;
        const size_t v = self->kernels->take_least(self->ratio, self->minima, at->length, &next);
        if (at->bend > 0 && at->slope <= at->bend * (next - at->step)) {
            at->step += at->slope / at->bend;
            return true;
        }
        if (!(next < INFINITY))
            return false;
        at->slope -= at->bend * (next - at->step);
        at->step = next;
        const double alpha = self->alpha[v];
        if (v >= self->columns || self->compliance[v] == 0) {
            at->slope -= fabs(alpha) * width_of(self, v);
            if (at->slope <= level) {
                at->stop = v;
                return true;
            }
            self->side[v] = -self->side[v];
            self->passed[at->passed++] = v;
        } else if (self->side[v] != 0) {
            self->side[v] = 0;
            self->passed[at->passed++] = v;
            start_bending(self, at, v);
        } else {
            at->bend = --at->bending ? MAX(at->bend - alpha * alpha * self->compliance[v], 0) : 0;
            if (at->slope <= level)
                return true;
        }
    }
}

/* The slope of L far along the direction: positive for a Farkas ray. */
static double final_slope(const quadratic *self)
{
    const dense_program *program = self->program;
    double slope = 0;
    for (size_t place = 0; place < self->active; place++) {
        const double d = self->direction[place];
        if (fabs(d) > TINY_ALPHA)
            slope += d * (d > 0 ? self->row_lower : self->row_upper)[place];
    }
#pragma omp simd reduction(+ : slope)
    for (size_t j = 0; j < self->columns; j++)
        slope -= MAX(self->alpha[j] * program->lower[j], self->alpha[j] * program->upper[j]);
    return slope;
}

static void flip_passed(quadratic *self, const line *at)
{
    const dense_program *program = self->program;
    const bool many = at->passed * GATHER_COST > self->columns;
    for (size_t i = 0; i < at->passed; i++) {
        const size_t j = self->passed[i];
        if (j >= self->columns || self->compliance[j] > 0)
            continue;
        const double to = self->side[j] > 0 ? program->lower[j] : program->upper[j];
        if (many)
            self->x[j] = to;
        else
            quadratic_move(self, j, to);
    }
    if (many)
        quadratic_measure(self);
}

/* Moves the curved columns to x - z / q, within their limits, and sorts out which are free. */
static void move_curved(quadratic *self, const line *at)
{
    const dense_program *program = self->program;
    column_set *free = &self->free;
    const size_t were_free = free->count;
    for (size_t i = 0; i < at->passed; i++)
        if (self->passed[i] < self->columns && self->compliance[self->passed[i]] > 0)
            basis_join(self, free, self->passed[i]);
    for (size_t i = 0; i < free->count; i++) {
        const size_t j = free->index[i];
        const double wanted = self->x[j] - self->z[j] * self->compliance[j];
        const double to = clamp(wanted, program->lower[j], program->upper[j]);
        self->moves[i] = to - self->x[j];
        self->x[j] = to;
        self->z[j] = (to - wanted) * program->curvature[j];
    }
    self->kernels->combine(self->activity, read_only(free->entries), self->moves, free->count,
                           round_up(program->rows, GROUP), self->activity);
    for (size_t i = free->count; i-- > 0;) {
        const size_t j = free->index[i];
        const bool stays = self->z[j] == 0, was_free = i < were_free;
        if (stays != was_free)
            hessian_add(self, free->entries[i], stays ? self->compliance[j] : -self->compliance[j]);
        if (!stays) {
            self->side[j] = copysign(1, self->z[j]);
            basis_leave(self, free, i);
        }
    }
}

search_end quadratic_search(quadratic *self)
{
    line at;
    if (!begin_line(self, &at))
        return SEARCH_INACCURATE;
    const bool ends = follow_line(self, &at);
    if (!ends || at.step > LONG_STEP * sqrt(quadratic_dot(self, self->y, self->y))) {
        const double slope = final_slope(self);
        if (slope > self->program->tolerance)
            return SEARCH_RAY;
        if (!ends)
            return slope > 0 ? SEARCH_MARGINAL : SEARCH_INACCURATE;
    }
    self->last_step = at.step;
    self->kernels->rank_one(&self->z, &at.step, 1, self->alpha, at.length);
    flip_passed(self, &at);
    move_curved(self, &at);
    if (at.stop == SIZE_MAX)
        return SEARCH_MOVED;
    const bool held = at.stop < self->columns ? basis_hold_column(self, at.stop)
                                              : basis_drop_row(self, at.stop - self->columns);
    return held ? SEARCH_MOVED : SEARCH_INACCURATE;
}
