/* The judge of answers to a program whose rows are written out:
 *
 *     minimise  offset + c'x + sum of q_j x_j^2 / 2   subject to  rl <= Ax <= ru,  l <= x <= u
 *
 * docs/lp-certificates.md derives each check. */
#ifndef DIPOL_VERIFY_EXPLICIT_H
#define DIPOL_VERIFY_EXPLICIT_H

#include "base/arena.h"
#include "dipol.h"
#include "kernels/kernels.h"

/* One scenario, as the user wrote it: limits may be infinite or 1e12, and are never derived. */
typedef struct explicit_program {
    size_t rows, columns;
    sparse matrix;                       /* by rows, a column at most once in each; no `tag` */
    const double *cost;                  /* [columns] */
    const double *curvature;             /* [columns], or NULL */
    const double *lower, *upper;         /* [columns] */
    const double *row_lower, *row_upper; /* [rows] */
    double offset;
    /* [rows], or NULL. Every entry of a computed row, stored or zero, and its sides are within
     * these of the exact ones. */
    const double *entry_error, *side_error;
    /* What a row may be broken by. 0 stands for 1e-6 of the row's size at the point. */
    double absolute_tolerance;
} explicit_program;

/* The caller owns the arrays, and all four must be there. The check may clean them: it moves x into
 * its limits, and clears noise and any y that picks an infinite side. */
typedef struct explicit_claim {
    dipol_outcome outcome;
    double *x;   /* [columns]; for DIPOL_INFEASIBLE the point at which the method gave up, or 0 */
    double *y;   /* [rows]: the duals, positive on the lower side, or the Farkas ray */
    double *ray; /* [columns], for DIPOL_UNBOUNDED */

    /* Written by a check of DIPOL_OPTIMAL that passes. */
    double objective, bound;
    bool had_leeway;      /* so the bound is that of a program with slightly other costs */
    double *reduced_cost; /* [columns]: c + qx - A'y */
    double y_error;       /* the y that proves the bound is within this of y, entry by entry */
} explicit_claim;

typedef struct explicit_checker explicit_checker;

/* One thread's scratch, for programs of at most this size. Failure shows in `memory`. */
explicit_checker *explicit_checker_create(size_t rows, size_t columns, arena *memory);

/* Whether the claim is proved, an optimum to within gap * max(1, |objective|). Allocates nothing.
 * A true claim may fail, if it is too close to call: last_resort_solve then decides. */
bool explicit_verify(explicit_checker *self, const explicit_program *program, explicit_claim *claim,
                     double gap);

#endif
