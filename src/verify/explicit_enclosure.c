/* A column that is far from its limits needs a slope of exactly 0, which no rounded y gives. This
 * proves that a y + d nearby does. Take as many rows as such columns, so that M d = z with M their
 * block of A'. Let W be any approximate inverse of M. If some u > 0 has
 *
 *     |W| |z| + |I - W M| u < u
 *
 * then M is regular and |d| <= u. */
#include "verify/explicit_checker.h"
#include "verify/gauss_jordan.h"

#include <string.h>

/* A slope is expected to move by this share of its terms when the duals do. */
#define EXPECTED_MOVE 0x1p-48
/* In elimination, a difference below this share of its operand is taken for 0. */
#define CANCELLED 0x1p-44
/* Lets a row whose dual is 0 be a pivot, and keeps its product with an entry from underflow. */
#define LEAST_WEIGHT 0x1p-500

enum { NONE = NO_PIVOT_IN_ROW, INFLATIONS = 4 };

typedef struct enclosure {
    size_t column_count, row_count;
    int32_t columns[ENCLOSED_COLUMNS], rows[ENCLOSED_ROWS];
    int32_t pivot[ENCLOSED_COLUMNS]; /* a column's place in `rows`, or NONE if it is dependent */
    wide radius[ENCLOSED_COLUMNS];   /* u, for each column's pivot */
    int32_t *place;                  /* [columns]: in `columns`, or NONE */
    size_t stride;                   /* of the next three */
    double *block;                   /* [column][row]: M, over all rows to choose among */
    double *tableau;                 /* [column][row, then column]: M and I, eliminated */
    wide *contraction;               /* [column][column]: at least |I - W M| */
} enclosure;

enclosure *enclosure_create(size_t rows, size_t columns, arena *memory)
{
    const size_t most = MIN(columns, ENCLOSED_COLUMNS), stride = MIN(rows, ENCLOSED_ROWS) + most;
    enclosure *self = NEW(memory, enclosure, 1);
    if (self)
        *self = (enclosure){.place = NEW(memory, int32_t, columns),
                            .stride = stride,
                            .block = NEW(memory, double, most *stride),
                            .tableau = NEW(memory, double, most *stride),
                            .contraction = NEW(memory, wide, most * stride)};
    return self;
}

/* Columns between their limits come first, since the others may be left out if they depend. */
static bool choose_columns(const explicit_checker *checker, const explicit_program *program,
                           const double *x, const gain_goal *goal)
{
    enclosure *self = checker->enclosure;
    self->column_count = 0;
    for (size_t j = 0; j < program->columns; j++)
        self->place[j] = NONE;
    for (int at_limit = 0; at_limit < 2; at_limit++)
        for (size_t j = 0; j < program->columns; j++) {
            if (at_limit != (x[j] == program->lower[j] || x[j] == program->upper[j]))
                continue;
            const wide error = checker->slope_error[j] + EXPECTED_MOVE * checker->slope_size[j];
            if (column_loss(checker, program, x, goal, j, error) <= goal->harmless)
                continue;
            const wide most = MOST_SLOPE * checker->slope_size[j] + 2 * checker->computed_error;
            if (self->column_count == ENCLOSED_COLUMNS || fabsl(checker->slope[j]) > most)
                return false;
            self->place[j] = (int32_t)self->column_count;
            self->columns[self->column_count++] = (int32_t)j;
        }
    return self->column_count > 0;
}

/* Takes the rows that touch those columns and whose dual can move both ways. */
static void choose_rows(enclosure *self, const explicit_program *program, const double *y)
{
    const sparse *a = &program->matrix;
    memset(self->block, 0, self->column_count * self->stride * sizeof *self->block);
    self->row_count = 0;
    for (size_t i = 0; i < program->rows && self->row_count < ENCLOSED_ROWS; i++) {
        if (y[i] == 0 && program->row_lower[i] != program->row_upper[i])
            continue;
        bool touches = false;
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const int32_t place = self->place[a->index[e]];
            if (place == NONE)
                continue;
            self->block[(size_t)place * self->stride + self->row_count] = a->value[e];
            touches = true;
        }
        if (touches)
            self->rows[self->row_count++] = (int32_t)i;
    }
}

/* A column's pivot is the largest term of its slope, so that the change is small beside the dual
 * that takes it. */
static void invert(enclosure *self, const double *y)
{
    double weights[ENCLOSED_ROWS];
    for (size_t r = 0; r < self->row_count; r++)
        weights[r] = fabs(y[self->rows[r]]) + LEAST_WEIGHT;
    memcpy(self->tableau, self->block, self->column_count * self->stride * sizeof *self->block);
    const elimination_task task = {.rows = self->column_count,
                                   .columns = self->row_count,
                                   .stride = self->stride,
                                   .matrix = self->tableau,
                                   .inverse = self->tableau + self->row_count,
                                   .weights = weights,
                                   .cancelled = CANCELLED};
    gauss_jordan(&task, self->pivot);
}

/* Row k of W, over all chosen columns. */
static const double *inverse_row(const enclosure *self, size_t k)
{
    return self->tableau + k * self->stride + self->row_count;
}

/* Entry (k, m) of |I - W M|, for the worst M that the computed entries allow. */
static wide contraction_entry(const enclosure *self, const explicit_program *program, size_t k,
                              size_t m)
{
    const double *w = inverse_row(self, k), *entries = self->block + self->pivot[m];
    wide sum = k == m, size = k == m, length = 0;
    for (size_t l = 0; l < self->column_count; l++) {
        if (w[l] == 0 || self->pivot[l] == NONE)
            continue;
        const wide term = (wide)w[l] * entries[l * self->stride];
        sum -= term;
        size += fabsl(term);
        length += fabs(w[l]);
    }
    return fabsl(sum) + sum_rounding(self->column_count) * size +
           length * error_of_row(program->entry_error, (size_t)self->rows[self->pivot[m]]);
}

/* Looks for u by doubling the left side of the inequality, from u = 0. */
static bool find_radius(const explicit_checker *checker, const explicit_program *program)
{
    enclosure *self = checker->enclosure;
    const size_t count = self->column_count;
    wide step[ENCLOSED_COLUMNS] = {0}, image[ENCLOSED_COLUMNS] = {0};
    for (size_t k = 0; k < count; k++) {
        self->radius[k] = 0;
        for (size_t l = 0; l < count; l++) {
            const bool solved = self->pivot[k] != NONE && self->pivot[l] != NONE;
            const int32_t j = self->columns[l];
            self->contraction[k * self->stride + l] =
                solved ? contraction_entry(self, program, k, l) : 0;
            if (solved)
                step[k] += fabs(inverse_row(self, k)[l]) *
                           (fabsl(checker->slope[j]) + checker->slope_error[j]);
        }
    }
    for (int round = 0; round < INFLATIONS; round++) {
        bool inside = true;
        for (size_t k = 0; k < count; k++) {
            image[k] = step[k];
            for (size_t l = 0; l < count; l++)
                image[k] += self->contraction[k * self->stride + l] * self->radius[l];
            inside &= image[k] * (1 + sum_rounding(3 * count)) < self->radius[k];
        }
        if (inside)
            return true;
        for (size_t k = 0; k < count; k++)
            self->radius[k] = 2 * image[k] + DBL_MIN;
    }
    return false;
}

/* The other slopes move with the duals. */
static void spread_radius(explicit_checker *checker, const explicit_program *program,
                          const double *y)
{
    const enclosure *self = checker->enclosure;
    const sparse *a = &program->matrix;
    const wide outwards = 1 + sum_rounding(self->column_count);
    wide computed = 0;
    for (size_t k = 0; k < self->column_count; k++) {
        if (self->pivot[k] == NONE)
            continue;
        const size_t i = (size_t)self->rows[self->pivot[k]];
        const wide radius = self->radius[k] * outwards;
        /* So that the rounded ends y - radius and y + radius still enclose. */
        checker->y_radius[i] = radius + LDBL_EPSILON * fabs(y[i]);
        computed += radius * error_of_row(program->entry_error, i);
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
            checker->slope_error[a->index[e]] += radius * fabs(a->value[e]);
    }
    for (size_t j = 0; j < program->columns; j++) {
        checker->slope_error[j] = (checker->slope_error[j] + computed) * outwards;
        if (self->place[j] != NONE && self->pivot[self->place[j]] != NONE)
            checker->slope[j] = checker->slope_error[j] = 0;
    }
}

bool enclose_duals(explicit_checker *self, const explicit_program *program,
                   const explicit_claim *claim, const gain_goal *goal)
{
    if (!choose_columns(self, program, claim->x, goal))
        return false;
    choose_rows(self->enclosure, program, claim->y);
    invert(self->enclosure, claim->y);
    if (!find_radius(self, program))
        return false;
    spread_radius(self, program, claim->y);
    return true;
}
