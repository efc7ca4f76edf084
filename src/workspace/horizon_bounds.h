/* Bounds on a call's horizons: the link network prices each, and the model of one step bounds its
 * steps under those prices. See proxy/link_bound.h. */
#ifndef DIPOL_WORKSPACE_HORIZON_BOUNDS_H
#define DIPOL_WORKSPACE_HORIZON_BOUNDS_H

#include "horizon/cutting.h"
#include "workspace/workspace.h"

/* workspace_bound, or its counterpart on a device. */
typedef dipol_status step_bounder(dipol_workspace *workspace, const scenario_source *source,
                                  dipol_results *results, dipol_error *error);

/* The workspace is that of a model with links, and the cut that of the user's problem. */
dipol_status workspace_bound_horizons(dipol_workspace *self, const horizon_cut *cut,
                                      step_bounder *bound_steps, dipol_results *results,
                                      dipol_error *error);

#endif
