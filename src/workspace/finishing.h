/* Finishing the loose bounds. Float32 pivots (pivoter.h) settle most scenarios where a model has
 * them. What is left is poor for a few, mostly those near the edge of feasibility, those that shed
 * and those with branches out that outage_bounder.h has left. Such a scenario is solved, and takes
 * its certificate's bound. Which ones those are depends on the model and the scenario alone.
 *
 * A bound has no leeway, and a certificate of verify/explicit.h may. So the bounds of an LP are
 * never finished, nor is one whose proof took leeway. */
#ifndef DIPOL_WORKSPACE_FINISHING_H
#define DIPOL_WORKSPACE_FINISHING_H

#include "solve/solver.h"

/* The rounding margin grows with the columns' limits, and a certificate's does not. So a bound is
 * finished if its margin is above this share of it, as where 1e10 stands for no limit. */
#define LOOSE_MARGIN 5e-5

typedef struct finishing {
    const size_t *places; /* of the solved scenarios among the results */
    const dipol_results *results;
    const double *predicted; /* the bounds so far, of the minimisation, by those places */
} finishing;

/* A parallel solver's collector, whose context is a `finishing`. */
dipol_status collect_finished(void *context, int thread, solver *solved, size_t first,
                              dipol_error *error);

#endif
