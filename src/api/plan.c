#include "api/arguments.h"

#include "feed/outage_rates.h"
#include "planning/search.h"
#include "report/report.h"
#include "study/study.h"

#include <string.h>

dipol_status dipol_plan_create(const dipol_problem *problem, const dipol_scenarios *scenarios,
                               const dipol_outage_rates *rates, const dipol_options *options,
                               dipol_plan **plan, dipol_error *error)
{
    REQUIRE(problem && plan, error);
    *plan = NULL;
    const dipol_scenarios as_written = {.size = sizeof as_written,
                                        .values = problem->nominal,
                                        .count = 1,
                                        .width = problem->parameter_count};
    dipol_scenarios pass;
    TRY(read_scenarios(problem, scenarios ? scenarios : &as_written, &pass, error));
    TRY(require_in_memory(&pass, "a plan", error));
    if (rates && !outage_rates_are_of(rates, problem))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the outage rates were read for another problem, or for other parameters");
    if (rates && outage_rates_lack_steps(rates))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "outages that last need their steps: call dipol_outage_rates_set_steps first");
    return search_create(problem, &pass, rates, options_or_default(options), plan, error);
}

void dipol_plan_free(dipol_plan *plan)
{
    search_free(plan);
}

dipol_status dipol_plan_search(dipol_plan *plan, dipol_error *error)
{
    REQUIRE(plan, error);
    return search_run(plan, error);
}

const double *dipol_plan_built(const dipol_plan *plan)
{
    return plan && plan->has_plan ? plan->best : NULL;
}

dipol_workspace *dipol_plan_workspace(dipol_plan *plan)
{
    return plan ? plan->operation.workspace : NULL;
}

/* ---- Rounds that are shared out ---- */

dipol_status dipol_plan_next_round(dipol_plan *plan, double *trial, uint64_t *parts,
                                   dipol_error *error)
{
    REQUIRE(plan && trial && parts, error);
    *parts = 0;
    TRY(search_begin(plan, error));
    plan->parts_added = 0;
    memcpy(trial, plan->trial, plan->master.count * sizeof *trial);
    *parts = plan->status == PLAN_SEARCHING ? plan->parts : 0;
    return DIPOL_OK;
}

dipol_status dipol_plan_solve_part(dipol_plan *plan, const double *trial, uint64_t part,
                                   void **bytes, size_t *size, dipol_error *error)
{
    REQUIRE(plan && trial && bytes && size, error);
    *bytes = NULL;
    *size = 0;
    if (part >= plan->operation.parts)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_plan_solve_part: there is no such part");
    TRY(operation_solve(&plan->operation, trial, part, &plan->of_part, error));
    if (!(*bytes = malloc(plan->of_part.length * sizeof(double))))
        return FAIL_MEMORY(error);
    *size = plan->of_part.length * sizeof(double);
    memcpy(*bytes, plan->of_part.values, *size);
    return DIPOL_OK;
}

dipol_status dipol_plan_add_part(dipol_plan *plan, const void *bytes, size_t size,
                                 dipol_error *error)
{
    REQUIRE(plan && bytes, error);
    const operation_sums *part = &plan->of_part;
    bool fits =
        plan->has_begun && plan->status == PLAN_SEARCHING && size == part->length * sizeof(double);
    if (fits)
        memcpy(part->values, bytes, size);
    for (size_t c = 0; fits && c < plan->master.count; c++)
        fits = part->built[c] == plan->trial[c] || isnan(plan->trial[c]);
    if (!fits || *part->part != (double)plan->parts_added)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_plan_add_part: these bytes are not the next part of this round");
    return search_add_part(plan, error);
}

/* ---- Results ---- */

static dipol_status check_results(const dipol_plan *plan, const dipol_study *study,
                                  dipol_error *error)
{
    if (!plan->has_plan)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "no feasible plan has been found yet");
    if (study && study->problem != plan->problem)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the study and the plan are of different problems");
    return study ? check_study(study, error) : DIPOL_OK;
}

dipol_status dipol_plan_study(dipol_plan *plan, dipol_study *study, dipol_error *error)
{
    REQUIRE(plan && study, error);
    TRY(check_results(plan, study, error));
    plan->is_studying = true;
    const dipol_status status = operation_study(&plan->operation, plan->best, study, error);
    plan->is_studying = false;
    return status;
}

dipol_status dipol_plan_render(const dipol_plan *plan, const dipol_study *study,
                               dipol_format format, char **result, dipol_error *error)
{
    static void (*const renderers[])(text *, const dipol_plan *, const dipol_study *) = {
        [DIPOL_TEXT] = plan_text, [DIPOL_JSON] = plan_json, [DIPOL_HTML] = plan_page};
    REQUIRE(plan && result, error);
    *result = NULL;
    TRY(check_results(plan, study, error));
    if ((size_t)format >= COUNT_OF(renderers) || (format == DIPOL_HTML && study && !study->report))
        return FAIL(
            error, DIPOL_ERROR_ARGUMENT,
            "dipol_plan_render: expected a format, and for a page no study or one made with "
            "the option \"report\"");
    const locale_t callers = enter_c_locale();
    if (!callers)
        return FAIL_MEMORY(error);
    text out = {0};
    renderers[format](&out, plan, study);
    leave_c_locale(callers);
    return text_finish(&out, result, error);
}

dipol_status dipol_plan_tabulate(const dipol_plan *plan, char **result, dipol_error *error)
{
    REQUIRE(plan && result, error);
    *result = NULL;
    TRY(check_results(plan, NULL, error));
    text out = {0};
    plan_table(&out, plan);
    return text_finish(&out, result, error);
}
