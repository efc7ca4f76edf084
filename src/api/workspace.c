#include "api/arguments.h"

#include "device/workspace.h"

#include <string.h>

dipol_status dipol_workspace_for_model(const dipol_model *model, const dipol_options *options,
                                       dipol_workspace **workspace, dipol_error *error)
{
    REQUIRE(model && workspace, error);
    *workspace = NULL;
    if (model->problem->kind->advise_on_names)
        model->problem->kind->advise_on_names(model->problem, options_or_default(options));
    return device_workspace_create(model->problem, model, options_or_default(options), workspace,
                                   error);
}

dipol_status dipol_workspace_for_problem(const dipol_problem *problem, const dipol_options *options,
                                         dipol_workspace **workspace, dipol_error *error)
{
    REQUIRE(problem && workspace, error);
    *workspace = NULL;
    return device_workspace_create(problem, NULL, options_or_default(options), workspace, error);
}

void dipol_workspace_free(dipol_workspace *workspace)
{
    device_workspace_free(workspace);
}

static dipol_status run(dipol_workspace *workspace, const dipol_scenarios *scenarios, bool solve,
                        dipol_results *results, dipol_error *error)
{
    dipol_scenarios table;
    dipol_results own;
    TRY(read_scenarios(workspace->problem, scenarios, &table, error));
    TRY(read_tagged(results, &own, sizeof own, error));
    TRY(problem_check_duals(workspace->problem, &own, error));
    const scenario_source source = source_of(workspace->problem, &table);
    TRY(solve ? device_solve(workspace, &source, &own, error)
              : device_bound(workspace, &source, &own, error));
    memcpy(results, &own, MIN(own.size, sizeof own));
    return DIPOL_OK;
}

dipol_status dipol_bound(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                         dipol_results *results, dipol_error *error)
{
    REQUIRE(workspace && scenarios && results, error);
    if (!workspace->model)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_bound: the workspace has no model");
    return run(workspace, scenarios, false, results, error);
}

dipol_status dipol_solve(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                         dipol_results *results, dipol_error *error)
{
    REQUIRE(workspace && results, error);
    const dipol_scenarios as_written = {.size = sizeof as_written,
                                        .values = workspace->problem->nominal,
                                        .count = 1,
                                        .width = workspace->problem->parameter_count};
    return run(workspace, scenarios ? scenarios : &as_written, true, results, error);
}
