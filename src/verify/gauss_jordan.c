#include "verify/gauss_jordan.h"

#include <math.h>

static int32_t choose_pivot(const elimination_task *task, const double *row)
{
    int32_t best = NO_PIVOT_IN_ROW;
    long double largest = 0; /* a weight may be as small as DBL_MIN */
    for (size_t j = 0; j < task->columns; j++) {
        const long double size = fabs(row[j]) * (long double)(task->weights ? task->weights[j] : 1);
        if (size > largest) {
            largest = size;
            best = (int32_t)j;
        }
    }
    return best;
}

static void subtract(double *row, double factor, const double *other, size_t count,
                     double cancelled)
{
    for (size_t j = 0; j < count; j++) {
        const double left = row[j] - factor * other[j];
        row[j] = fabs(left) < cancelled * fabs(row[j]) ? 0 : left;
    }
}

static void eliminate(const elimination_task *task, size_t k, size_t pivot)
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
        subtract(matrix + at, factor, matrix + own, task->columns, task->cancelled);
        subtract(inverse + at, factor, inverse + own, task->rows, task->cancelled);
    }
}

size_t gauss_jordan(const elimination_task *task, int32_t *pivots)
{
    for (size_t i = 0; i < task->rows; i++)
        for (size_t j = 0; j < task->rows; j++)
            task->inverse[i * task->stride + j] = i == j;
    size_t rank = 0;
    for (size_t k = 0; k < task->rows; k++) {
        const int32_t pivot = choose_pivot(task, task->matrix + k * task->stride);
        if (pivots)
            pivots[k] = pivot;
        if (pivot == NO_PIVOT_IN_ROW)
            continue;
        eliminate(task, k, (size_t)pivot);
        rank++;
    }
    return rank;
}
