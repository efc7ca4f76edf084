/* Gauss-Jordan elimination. No guarantee rests on its accuracy: each caller bounds the residual of
 * the inverse that it gets. It is inline since N-1 with outages inverts a tiny matrix for every
 * contingency, and needs neither weights nor cancellation. */
#ifndef DIPOL_VERIFY_GAUSS_JORDAN_H
#define DIPOL_VERIFY_GAUSS_JORDAN_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

enum { NO_PIVOT_IN_ROW = -1 };

typedef struct elimination_task {
    size_t rows, columns, stride;
    double *matrix;        /* [rows][stride]: M [rows][columns], which becomes W M */
    double *inverse;       /* [rows][stride]: receives W [rows][rows] */
    const double *weights; /* [columns]: a row's pivot is its largest entry times this; or NULL */
    double cancelled;      /* a difference below this share of its operand is taken for 0 */
} elimination_task;

static inline int32_t largest_in_row(const elimination_task *task, const double *row)
{
    int32_t best = NO_PIVOT_IN_ROW;
    double largest = 0;
    for (size_t j = 0; j < task->columns; j++) {
        const double size = fabs(row[j]) * (task->weights ? task->weights[j] : 1);
        if (size > largest) {
            largest = size;
            best = (int32_t)j;
        }
    }
    return best;
}

static inline void subtract_multiple(double *row, double factor, const double *other, size_t count,
                                     double cancelled)
{
    for (size_t j = 0; j < count; j++) {
        const double left = row[j] - factor * other[j];
        row[j] = cancelled > 0 && fabs(left) < cancelled * fabs(row[j]) ? 0 : left;
    }
}

static inline void clear_column(const elimination_task *task, size_t k, size_t pivot)
{
    double *matrix = task->matrix, *inverse = task->inverse;
    const size_t own = k * task->stride;
    const double divisor = matrix[own + pivot];
    for (size_t j = 0; j < task->columns; j++)
        matrix[own + j] /= divisor;
    for (size_t j = 0; j < task->rows; j++)
        inverse[own + j] /= divisor;
    for (size_t at = 0; at < task->rows * task->stride; at += task->stride) {
        const double factor = matrix[at + pivot];
        if (at == own || factor == 0)
            continue;
        subtract_multiple(matrix + at, factor, matrix + own, task->columns, task->cancelled);
        subtract_multiple(inverse + at, factor, inverse + own, task->rows, task->cancelled);
    }
}

/* Makes the column of each row's pivot a unit vector. pivots [rows], unless it is NULL, receives
 * those columns, with NO_PIVOT_IN_ROW for a row that depends on earlier ones. Returns the rank. */
static inline size_t gauss_jordan(const elimination_task *task, int32_t *pivots)
{
    for (size_t i = 0; i < task->rows; i++)
        for (size_t j = 0; j < task->rows; j++)
            task->inverse[i * task->stride + j] = i == j;
    size_t rank = 0;
    for (size_t k = 0; k < task->rows; k++) {
        const int32_t pivot = largest_in_row(task, task->matrix + k * task->stride);
        if (pivots)
            pivots[k] = pivot;
        if (pivot == NO_PIVOT_IN_ROW)
            continue;
        clear_column(task, k, (size_t)pivot);
        rank++;
    }
    return rank;
}

#endif
