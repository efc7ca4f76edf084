/* Bounds and solves on a workspace's device. These are the functions of workspace/workspace.h, to
 * which they leave a workspace on the CPU, and whatever the device does not cover or decide. */
#ifndef DIPOL_DEVICE_WORKSPACE_H
#define DIPOL_DEVICE_WORKSPACE_H

#include "workspace/workspace.h"

dipol_status device_workspace_create(const dipol_problem *problem, const dipol_model *model,
                                     const dipol_options *options, dipol_workspace **workspace,
                                     dipol_error *error);
void device_workspace_free(dipol_workspace *workspace);

dipol_status device_bound(dipol_workspace *workspace, const scenario_source *source,
                          dipol_results *results, dipol_error *error);
dipol_status device_solve(dipol_workspace *workspace, const scenario_source *source,
                          dipol_results *results, dipol_error *error);

#endif
