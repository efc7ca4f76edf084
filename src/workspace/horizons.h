/* A call's horizons, shared out over the workspace's threads. */
#ifndef DIPOL_WORKSPACE_HORIZONS_H
#define DIPOL_WORKSPACE_HORIZONS_H

#include "horizon/cutting.h"
#include "workspace/workspace.h"

/* Solves the cut's horizons on the CPU, whatever the workspace's device. */
dipol_status workspace_solve_horizons(dipol_workspace *self, const horizon_cut *cut,
                                      dipol_results *results, dipol_error *error);

void workspace_drop_horizon_solvers(dipol_workspace *self);

#endif
