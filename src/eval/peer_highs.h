/* Tuned HiGHS on a working set, warm from its previous solve: the judge of `eval`. */
#ifndef DIPOL_EVAL_PEER_HIGHS_H
#define DIPOL_EVAL_PEER_HIGHS_H

#include "solve/solver.h"

/* A scenario that would pass either is left undecided. */
typedef struct time_limits {
    double deadline; /* as seconds_now counts */
    double longest_run;
} time_limits;

/* The limits are read at every solve. */
outside_method tuned_highs(const time_limits *limits);

/* Sets the vertex to the rows that have a price, as every outside method must: the solver keeps
 * them, and the next scenario with a matrix of its own starts with them. */
void list_priced_rows(working_set *set);

/* A silent instance on one thread, with the options that are fastest on dense or on sparse rows. */
void *tuned_highs_create(bool dense);
/* Runs it from its basis, and if that decides nothing, afresh by other methods. */
dipol_outcome tuned_highs_run(void *highs, bool dense, const time_limits *limits, uint64_t *pivots);

#endif
