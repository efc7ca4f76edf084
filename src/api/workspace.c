#include "api/arguments.h"

#include "device/workspace.h"
#include "workspace/horizon_bounds.h"
#include "workspace/horizons.h"

#include <string.h>

/* Horizons are solved as without a model. It serves a second workspace, for bounds on their steps.
 */
static dipol_status create_for_horizons(const dipol_model *model, const dipol_options *options,
                                        dipol_workspace **workspace, dipol_error *error)
{
    dipol_options quiet = *options;
    quiet.warning = NULL;
    dipol_workspace *of_steps = NULL;
    TRY(device_workspace_create(model->problem, model, options, &of_steps, error));
    quiet.start = START_BEST;
    const dipol_status status =
        device_workspace_create(model_problem(model), NULL, &quiet, workspace, error);
    if (status != DIPOL_OK) {
        device_workspace_free(of_steps);
        return status;
    }
    (*workspace)->options = *options;
    (*workspace)->of_steps = of_steps;
    return DIPOL_OK;
}

dipol_status dipol_workspace_for_model(const dipol_model *model, const dipol_options *options,
                                       dipol_workspace **workspace, dipol_error *error)
{
    REQUIRE(model && workspace, error);
    *workspace = NULL;
    if (model->problem->kind->advise_on_names)
        model->problem->kind->advise_on_names(model_problem(model), options_or_default(options));
    if (model->links)
        return create_for_horizons(model, options_or_default(options), workspace, error);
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
    device_workspace_free(workspace ? workspace->of_steps : NULL);
    device_workspace_free(workspace);
}

typedef dipol_status work_on_table(dipol_workspace *workspace, const dipol_scenarios *table,
                                   dipol_results *results, dipol_error *error);

/* NULL for `scenarios` is the problem as written. */
static dipol_status run(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                        work_on_table *work, dipol_results *results, dipol_error *error)
{
    const dipol_scenarios as_written = {.size = sizeof as_written,
                                        .values = workspace->problem->nominal,
                                        .count = 1,
                                        .width = workspace->problem->parameter_count};
    dipol_scenarios table;
    dipol_results own;
    TRY(read_scenarios(workspace->problem, scenarios ? scenarios : &as_written, &table, error));
    TRY(read_tagged(results, &own, sizeof own, error));
    TRY(problem_check_duals(workspace->problem, &own, error));
    TRY(problem_check_gradient(workspace->problem, &own, error));
    TRY(work(workspace, &table, &own, error));
    memcpy(results, &own, MIN(own.size, sizeof own));
    return DIPOL_OK;
}

static dipol_status require_independent(const dipol_problem *problem, const char *function,
                                        dipol_error *error)
{
    if (problem_ties_steps(problem))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "%s takes each scenario on its own, and the steps of %s are tied together: "
                    "call %s_horizons",
                    function, problem->name, function);
    return DIPOL_OK;
}

static dipol_status bound_scenarios(dipol_workspace *workspace, const dipol_scenarios *table,
                                    dipol_results *results, dipol_error *error)
{
    const scenario_source source = source_of(workspace->problem, table);
    return device_bound(workspace, &source, results, error);
}

dipol_status dipol_bound(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                         dipol_results *results, dipol_error *error)
{
    REQUIRE(workspace && scenarios && results, error);
    TRY(require_independent(workspace->problem, __func__, error));
    if (!workspace->model)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_bound: the workspace has no model");
    return run(workspace, scenarios, bound_scenarios, results, error);
}

static dipol_status solve_scenarios(dipol_workspace *workspace, const dipol_scenarios *table,
                                    dipol_results *results, dipol_error *error)
{
    const scenario_source source = source_of(workspace->problem, table);
    return device_solve(workspace, &source, results, error);
}

dipol_status dipol_solve(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                         dipol_results *results, dipol_error *error)
{
    REQUIRE(workspace && results, error);
    TRY(require_independent(workspace->problem, __func__, error));
    return run(workspace, scenarios, solve_scenarios, results, error);
}

size_t dipol_problem_tied_steps(const dipol_problem *problem)
{
    return !problem ? 0 : problem->links.rolls ? SIZE_MAX : problem->links.horizon;
}

static dipol_status cut_and_run(dipol_workspace *workspace, const dipol_scenarios *table,
                                bool bounds, dipol_results *results, dipol_error *error)
{
    arena memory = {0};
    horizon_cut cut;
    dipol_status status = cut_into_horizons(workspace->problem, table,
                                            workspace->options.step_hours, &memory, &cut, error);
    if (status == DIPOL_OK)
        status = bounds ? workspace_bound_horizons(workspace->of_steps, &cut, device_bound, results,
                                                   error)
                        : workspace_solve_horizons(workspace, &cut, results, error);
    arena_free(&memory);
    return status;
}

static dipol_status solve_horizons(dipol_workspace *workspace, const dipol_scenarios *table,
                                   dipol_results *results, dipol_error *error)
{
    return cut_and_run(workspace, table, false, results, error);
}

dipol_status dipol_solve_horizons(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                                  dipol_results *results, dipol_error *error)
{
    REQUIRE(workspace && results, error);
    if (!problem_ties_steps(workspace->problem))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_solve_horizons: nothing ties the steps of %s together: call dipol_solve",
                    workspace->problem->name);
    return run(workspace, scenarios, solve_horizons, results, error);
}

static dipol_status bound_horizons(dipol_workspace *workspace, const dipol_scenarios *table,
                                   dipol_results *results, dipol_error *error)
{
    return cut_and_run(workspace, table, true, results, error);
}

dipol_status dipol_bound_horizons(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                                  dipol_results *results, dipol_error *error)
{
    REQUIRE(workspace && scenarios && results, error);
    if (!problem_ties_steps(workspace->problem))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_bound_horizons: nothing ties the steps of %s together: call dipol_bound",
                    workspace->problem->name);
    if (!workspace->of_steps)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_bound_horizons: the workspace has no model");
    return run(workspace, scenarios, bound_horizons, results, error);
}
