/* How wrong a solve through a sparse factor of a symmetric B can be.
 *
 * Gaussian elimination is backward stable: a computed solution t solves (B + E) t = v exactly, for
 * some E with |E| <= G. With g the larger of G's row and column sums, an exact row h of the inverse
 * then sees an error of at most max|h| * |v|_1 * d, where d = || |(LU)^-1| g ||_inf. */
#ifndef DIPOL_VERIFY_FACTOR_ERROR_H
#define DIPOL_VERIFY_FACTOR_ERROR_H

#include "program/solve_plan.h"

/* B(row_order, column_order) = L U */
typedef struct lu_factor {
    size_t size;
    sparse lower, upper; /* by columns */
    const int32_t *row_order, *column_order;
    const double *assembly;  /* [size]: what rounding may have changed in a row of B itself */
    const solve_plan *solve; /* the same factor as steps, on the nodes from `first_node` on */
    size_t first_node;
} lu_factor;

typedef struct factor_error {
    double solve_error;       /* d with its higher orders; infinite if B is too nearly singular */
    double inverse_norm;      /* at least the largest row sum of |inverse| */
    double *residual_weights; /* [size], given by the caller: receives g, by unknowns */
} factor_error;

/* Failure shows in `scratch`. */
void bound_factor_error(const lu_factor *factor, const kernel_table *kernels, arena *scratch,
                        factor_error *out);

#endif
