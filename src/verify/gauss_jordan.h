/* Gauss-Jordan elimination. No guarantee rests on its accuracy: each caller bounds the residual of
 * the inverse that it gets. */
#ifndef DIPOL_VERIFY_GAUSS_JORDAN_H
#define DIPOL_VERIFY_GAUSS_JORDAN_H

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

/* Makes the column of each row's pivot a unit vector. pivots [rows], unless it is NULL, receives
 * those columns, with NO_PIVOT_IN_ROW for a row that depends on earlier ones. Returns the rank. */
size_t gauss_jordan(const elimination_task *task, int32_t *pivots);

#endif
