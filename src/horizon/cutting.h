/* A call's steps, cut into horizons. Every pass through the table is cut in the same way, from its
 * first row on, and its last horizon may be shorter. */
#ifndef DIPOL_HORIZON_CUTTING_H
#define DIPOL_HORIZON_CUTTING_H

#include "horizon/horizon.h"

typedef struct horizon_cut {
    const dipol_problem *problem;
    const step_links *links;
    const dipol_scenarios *table;
    const double *hours, *weights; /* [table->count] */
    uint64_t period;               /* the steps of a pass */
    uint64_t length, per_pass;     /* the steps of a full horizon, and the horizons of a pass */
    uint64_t first;                /* the number of the call's first horizon, over all passes */
    size_t count;                  /* of the call's horizons */
    double *pass_weights;          /* for each pass that the call touches; 0 without budgets */
    void *reports; /* for the caller to set: a plan_report for each horizon; or NULL */
    double *built; /* likewise: see `horizon` */
} horizon_cut;

static inline bool problem_ties_steps(const dipol_problem *problem)
{
    return problem->links.horizon > 0;
}

/* Fails unless the table holds whole horizons (whole passes, if they roll) of steps whose lengths
 * are known. It reads none of the table's values. The table must outlive the cut.
 *   step_hours  the option "step-hours", or 0 */
dipol_status cut_into_horizons(const dipol_problem *problem, const dipol_scenarios *table,
                               double step_hours, arena *memory, horizon_cut *out,
                               dipol_error *error);

/* The call's horizon with that index, whose number is cut->first + index. If it rolls, it has its
 * further steps, and the caller says where it takes over. */
horizon cut_horizon(const horizon_cut *cut, size_t index);

/* Warns if budgets are shared out over several horizons, and returns whether they are. */
bool warn_of_shared_budgets(const horizon_cut *cut, const dipol_options *options);

#endif
