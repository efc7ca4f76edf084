/* Goes through scenarios one at a time, on one thread, for peers that have a model of their own. */
#ifndef DIPOL_BENCH_SCENARIO_LOOP_H
#define DIPOL_BENCH_SCENARIO_LOOP_H

#include "grid/rows.h"
#include "subject.h"
#include "verify/tile.h"

typedef struct scenario_loop {
    const dipol_problem *problem;
    const grid *net;
    row_set *kept;
    tile scenarios;
    scenario_view view;
    bool loads_outages; /* into the view */

    /* The scenario at hand. */
    size_t lane; /* in the view */
    const void *values;
    dipol_type type;
    double *cost, *lower, *upper; /* [listed columns] */
} scenario_loop;

/* Writes the objective without its constant. */
typedef dipol_outcome scenario_solver(subject *self, double *objective);

/* Returns false unless it is a grid with linear costs, hard limits, no spilling, no DC lines and no
 * contingencies. */
bool loop_create(subject *owner, const id_list *kept, bool loads_outages, scenario_loop *out);
void loop_run(scenario_loop *loop, subject *owner, const dipol_scenarios *slice,
              scenario_solver *solve);

#endif
