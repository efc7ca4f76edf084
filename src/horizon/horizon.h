/* Steps that are optimised together, as one program with one certificate:
 *
 *     minimise the sum over the steps of weight * the step's cost
 *     subject to each step's own rows, and to the links of program/links.h */
#ifndef DIPOL_HORIZON_HORIZON_H
#define DIPOL_HORIZON_HORIZON_H

#include "solve/collect.h"

typedef struct horizon {
    const dipol_scenarios *table;  /* in the host's memory */
    size_t first, count;           /* its rows there, which are also those of the results */
    size_t kept;                   /* so many leading steps have their results written */
    const double *hours, *weights; /* [count] */
    double budget_share;           /* its part of the limits that hold for a pass */
    /* Where a rolling horizon takes over; else NULL. */
    const double *levels_before;  /* [stores] */
    const double *outputs_before; /* [ramps]; NaN where the first step is free */
    bool goes_on;                 /* it is a stretch of a longer one, so no final level holds */
    const double *budget_weights; /* [count], where budgets do not go by `weights`; else NULL */
    /* Unless NULL, the plan of program/capacities.h is chosen too, at its cost for the steps'
     * weights, whatever the table says is built. It is written here, and the results are those of
     * its operation. Their prices are the whole program's, so their cut is the best one. `first`
     * must be 0. Nothing certifies the plan itself, and HiGHS is not tried. If the next horizon is
     * the same with that plan in its table, it gets this answer again. */
    double *built;
    /* Unless NULL, it receives Benders' cuts (verify/plan_cut.h) in place of any results. */
    struct plan_report *report;
} horizon;

/* What became of it. The caller owns the arrays, which may be NULL, and may be the horizon's own.
 * For an optimum they receive what the step after the kept ones takes over. */
typedef struct horizon_end {
    dipol_outcome outcome;
    double *levels, *outputs;
    double *costs; /* [count], in $/h */
    double bound;  /* in $ */
} horizon_end;

/* Asked every few milliseconds, on the thread that called horizon_solve. Any other status than
 * DIPOL_OK ends the solve. */
typedef struct horizon_watch {
    dipol_status (*poll)(void *context, double fraction, dipol_error *error); /* or NULL */
    void *context;
} horizon_watch;

/* Solves one horizon at a time, on its threads. Answers do not depend on how many those are, nor on
 * earlier horizons but for that. */
typedef struct horizon_solver horizon_solver;

/* `kept` and settings.shared are as for a solver, and must outlive it. */
dipol_status horizon_solver_create(const row_set *kept, solver_settings settings, int threads,
                                   horizon_solver **out, dipol_error *error);
void horizon_solver_free(horizon_solver *self);

/* Writes every result of the kept steps but `horizon`. Its threads use the sink's lists from
 * `first_list` on. */
dipol_status horizon_solve(horizon_solver *self, const horizon *steps, result_sink *sink,
                           int first_list, horizon_watch watch, horizon_end *end,
                           dipol_error *error);

/* About how much memory a solve takes for each step, before any branch binds. */
size_t horizon_bytes_per_step(const dipol_problem *problem);
/* And how much more, to choose the plan. */
size_t plan_bytes_per_step(const dipol_problem *problem);

#endif
