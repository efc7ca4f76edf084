/* From a solver's answers to Benders' cuts; see verify/plan_cut.h. */
#ifndef DIPOL_SOLVE_STEP_CUTS_H
#define DIPOL_SOLVE_STEP_CUTS_H

#include "solve/solver.h"
#include "verify/plan_cut.h"

/* Writes the report of a lane that has just been solved, and whose cost counts for so many hours.
 * It may change the lane's prices. */
dipol_status report_on_plans(solver *solved, size_t lane, double hours, plan_report *out,
                             dipol_error *error);

#endif
