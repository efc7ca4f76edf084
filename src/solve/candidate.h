/* What a method claims about one scenario. Nothing in it is trusted until it has been certified. */
#ifndef DIPOL_SOLVE_CANDIDATE_H
#define DIPOL_SOLVE_CANDIDATE_H

#include "dipol.h"

/* The rows that are held at a limit, and as many columns that are free to move. */
typedef struct basis {
    size_t size;
    int32_t *rows, *columns; /* [size], as the problem numbers them */
} basis;

typedef struct candidate {
    dipol_outcome claim;
    size_t slots; /* how many of the working set's the method saw */
    double *x;    /* [columns] */
    double *y;    /* [slots]: the duals, or for DIPOL_INFEASIBLE the ray */
    double *ray;  /* [columns], for DIPOL_UNBOUNDED */
    basis vertex; /* where the simplex method ended */
} candidate;

#endif
