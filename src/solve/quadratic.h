/* A dual active-set method for separable quadratic costs on dense rows. Nothing that it claims is
 * trusted until it has been certified. */
#ifndef DIPOL_SOLVE_QUADRATIC_H
#define DIPOL_SOLVE_QUADRATIC_H

#include "kernels/kernels.h"

enum { QUADRATIC_PAD = 32 };

/* minimise c'x + sum of q x^2 / 2  subject to  row_lower <= A x <= row_upper, lower <= x <= upper
 *
 * Arrays over columns, the rows among them, are padded with zeros to a multiple of
 * QUADRATIC_PAD. */
typedef struct dense_program {
    size_t rows, columns;
    const double *const *row;            /* [rows][columns] */
    const double *row_lower, *row_upper; /* [rows]: may be infinite, or equal */
    const double *cost, *curvature;      /* [columns]: c, and q >= 0 */
    const double *lower, *upper;         /* [columns]: finite */
    double tolerance;                    /* by how much a row may be missed */
    const kernel_table *kernels;
} dense_program;

/* One thread's scratch, which grows as needed. No result depends on what it was used for before. */
typedef struct quadratic quadratic;

/* NULL if there is no memory. */
quadratic *quadratic_create(void);
void quadratic_free(quadratic *self);

/* y [rows] holds the start: a prediction, the duals of a like program, or zeros. It receives the
 * duals, positive on a row's lower side and exactly 0 on a slack row, or for DIPOL_INFEASIBLE a
 * Farkas ray. x [padded columns] receives a point within its limits, whatever the claim, which is
 * DIPOL_OPTIMAL, DIPOL_INFEASIBLE or DIPOL_FAILED. The steps taken are added to *iterations. */
dipol_status quadratic_solve(quadratic *self, const dense_program *program, double *y, double *x,
                             dipol_outcome *claim, uint64_t *iterations, dipol_error *error);

#endif
