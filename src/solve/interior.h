/* Mehrotra's interior point method on the dense working rows, for quadratic costs. */
#ifndef DIPOL_SOLVE_INTERIOR_H
#define DIPOL_SOLVE_INTERIOR_H

#include "solve/candidate.h"
#include "solve/working_set.h"

/* The variables are the padded columns, then a slack s = A x for each slot. */
typedef struct interior {
    const working_set *set;
    const instance *data;
    size_t length;
    double *value, *lower, *upper, *free; /* `free` is 1, or 0 for a fixed variable */
    double *zl, *zu, *residual;
    double *to_lower, *to_upper; /* 1 / the distance to each limit */
    double *theta, *push, *step, *step_zl, *step_zu;
    double *y, *step_y, *miss; /* [slots] */
    int32_t *slots;            /* 0, 1, ... */

    arena growing;
    size_t capacity;
    double *scaled; /* [GROUP][columns]: rows of A times theta */
    double *normal; /* [slots][capacity], then its Cholesky factor */
} interior;

/* Failure shows in `memory`. Call interior_release in any case. */
void interior_create(const working_set *set, arena *memory, interior *out);
void interior_release(interior *self);

/* Claims DIPOL_OPTIMAL, well within `gap`, or else DIPOL_FAILED. */
dipol_status interior_solve(interior *self, const instance *data, double gap, candidate *out,
                            dipol_error *error);

#endif
