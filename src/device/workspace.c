#include "device/workspace.h"

dipol_status device_workspace_create(const dipol_problem *problem, const dipol_model *model,
                                     const dipol_options *options, dipol_workspace **workspace,
                                     dipol_error *error)
{
    if (options->device.kind != DEVICE_CPU)
        return FAIL(error, DIPOL_ERROR_DEVICE, "this build has no kernels for a GPU");
    return workspace_create(problem, model, options, workspace, error);
}

void device_workspace_free(dipol_workspace *workspace)
{
    workspace_free(workspace);
}

dipol_status device_bound(dipol_workspace *workspace, const scenario_source *source,
                          dipol_results *results, dipol_error *error)
{
    return workspace_bound(workspace, source, results, error);
}

dipol_status device_solve(dipol_workspace *workspace, const scenario_source *source,
                          dipol_results *results, dipol_error *error)
{
    return workspace_solve(workspace, source, results, error);
}
