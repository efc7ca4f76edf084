#include "feed/problem_target.h"

#include "kinds/kinds.h"

static dipol_status locate(table_target *target, const char *const *names, size_t count,
                           size_t *positions, dipol_error *error)
{
    problem_access *access = target->user;
    if (access->growing) {
        const dipol_status status = problem_add_parameters(access->growing, names, count, error);
        *target = problem_target(access, target->kind);
        TRY(status);
    }
    return problem_find_parameters(access->problem, names, count, positions, error);
}

/* The layout counts on the loads standing first, as they do until a total takes their place. */
static const per_unit_layout *layout_of(const dipol_problem *problem)
{
    for (size_t p = 0; p < problem->parameter_count; p++)
        if (is_load_total(problem->parameters[p].kind))
            return NULL;
    return problem_per_unit_layout(problem);
}

table_target problem_target(problem_access *access, const char *kind)
{
    const dipol_problem *problem = access->problem;
    return (table_target){.width = problem_count(problem, DIPOL_PARAMETERS),
                          .nominal = problem->nominal,
                          .per_unit = layout_of(problem),
                          .tables = problem->metadata.tables,
                          .names = &problem->names,
                          .dc_model = problem->metadata.dc_model,
                          .rates_emergencies = problem->metadata.rates_emergencies,
                          .kind = kind,
                          .locate = locate,
                          .user = access};
}
