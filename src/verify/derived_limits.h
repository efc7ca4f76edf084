/* Finite limits for columns that have none, implied by the rows: x >= 0 and sum x <= 100 give
 * x <= 100. Which rows to use is planned on the problem as written. Each scenario then runs the
 * plan on its own data, so the limits hold for that scenario and leave its optimum as it is. */
#ifndef DIPOL_VERIFY_DERIVED_LIMITS_H
#define DIPOL_VERIFY_DERIVED_LIMITS_H

#include "program/row_set.h"

/* Fills problem->limits and map.varies. Failure shows in problem->built. */
void plan_limits(dipol_problem *problem);
/* Fails, naming them, if columns stay unbounded and there is no box. */
dipol_status require_limits(const dipol_problem *problem, dipol_error *error);

/* Tightens the open sides of lower and upper [columns][TILE], from a tile's record. allowance
 * [TILE] is what else may move a row: the error of its shift, and columns that are not listed. */
void derive_tile_limits(const row_set *set, const double *record, const double *allowance,
                        double *lower, double *upper);

#endif
