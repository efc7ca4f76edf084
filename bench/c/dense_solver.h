/* Outside solvers of a program with dense rows, each warm from its previous solve:
 *
 *     minimise cost'x + sum curvature x^2 / 2,  row_lower <= A x <= row_upper,  lower <= x <= upper
 *
 * From one call to the next, A only gains rows and columns. */
#ifndef DIPOL_BENCH_DENSE_SOLVER_H
#define DIPOL_BENCH_DENSE_SOLVER_H

#include "dipol.h"

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct dense_task {
    int rows, columns;
    double *matrix;                            /* [rows][columns] */
    double *cost, *curvature, *lower, *upper;  /* [columns] */
    double *row_lower, *row_upper;             /* [rows] */
    bool new_costs, new_curvature, new_limits; /* since the last call */
    double *x;                                 /* [columns], written */
    double *y; /* [rows], written: the duals, or a ray of either sign, or zeros */
} dense_task;

typedef struct dense_solver {
    size_t tunings; /* how many sets of options it offers */
    void *(*create)(size_t tuning);
    dipol_outcome (*solve)(void *state, const dense_task *task, uint64_t *pivots);
    void (*release)(void *state);
} dense_solver;

extern const dense_solver clp_solver, daqp_solver;

#ifdef __cplusplus
}
#endif

#endif
