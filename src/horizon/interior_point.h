/* Mehrotra's predictor-corrector method on a program in stages. Nothing in it is trusted. */
#ifndef DIPOL_HORIZON_INTERIOR_POINT_H
#define DIPOL_HORIZON_INTERIOR_POINT_H

#include "horizon/chain.h"

/* All zeros, with the first four set, is a new one. */
typedef struct interior_point {
    const kernel_table *kernels;
    int threads;
    stage *stages;
    size_t steps;

    program_scale usual;
    bool parks; /* see park_columns */
    chain links;
    arena memory;
    double **scratch; /* [threads] */
    bool is_curved;
    size_t correctors; /* Gondzio's, at most, in an iteration */
    double pairs;
    double mu;                     /* the mean product of a limit's distance and its price */
    double primal_step, dual_step; /* of the last iteration */
    double largest_y;              /* before it */
    double softness,
        softness_per_mu; /* the first falls in every iteration, to at most mu times the second */
    bool has_direction;  /* the point is yet to be moved by those steps */
    newton_aim aim;
} interior_point;

static inline size_t stage_count(size_t steps)
{
    return (steps + GROUP - 1) / GROUP;
}

/* Call whenever a stage has been made anew. Returns false for lack of memory. */
bool interior_arrange(interior_point *self, size_t links);
void interior_release(interior_point *self);

/* Returns false, and stays where it is, if the direction overflows. */
bool interior_iterate(interior_point *self);

typedef struct point_measures {
    double residual, largest_y; /* the first is that of A x = b */
} point_measures;

/* Brings the stages' points up to date, which must be done before they are read. */
point_measures interior_settle(interior_point *self);

#endif
