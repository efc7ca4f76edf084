#include "api/arguments.h"

#include "report/report.h"
#include "study/credit.h"
#include "study/study.h"
#include "workspace/workspace.h"

#include <string.h>

dipol_status dipol_study_create(const dipol_problem *problem, const dipol_options *options,
                                dipol_study **study, dipol_error *error)
{
    REQUIRE(problem && study, error);
    *study = NULL;
    return study_open(problem, options_or_default(options), study, error);
}

void dipol_study_free(dipol_study *study)
{
    study_free(study);
}

dipol_status check_study(const dipol_study *study, dipol_error *error)
{
    if (study->incomplete)
        return FAIL(error, DIPOL_ERROR_MEMORY,
                    "the study is incomplete: memory ran out while scenarios were added to it");
    if (study->groups.parameter_count != problem_count(study->problem, DIPOL_PARAMETERS))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "parameters were added to %s after its study was made", study->problem->name);
    return DIPOL_OK;
}

dipol_status dipol_study_solve(dipol_study *study, dipol_workspace *workspace,
                               const dipol_scenarios *scenarios, dipol_results *results,
                               dipol_error *error)
{
    REQUIRE(study && workspace, error);
    TRY(check_study(study, error));
    if (workspace->problem != study->problem)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_study_solve: the study and the workspace are of different problems; for "
                    "a model, make the study of dipol_model_problem");
    const dipol_scenarios as_written = {.size = sizeof as_written,
                                        .values = dipol_problem_nominal(study->problem),
                                        .count = 1,
                                        .width = study->groups.parameter_count};
    dipol_scenarios table;
    dipol_results own = {.size = sizeof own};
    TRY(read_scenarios(study->problem, scenarios ? scenarios : &as_written, &table, error));
    if (results)
        TRY(read_tagged(results, &own, sizeof own, error));
    if (study->gathers)
        TRY(require_in_memory(&table, study->report ? "a report" : "a study of elements", error));
    if (own.on_device)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a study needs its results in the host's memory");
    TRY(problem_check_gradient(study->problem, &own, error));
    TRY(study_solve(study, workspace, &table, &own, error));
    if (results)
        memcpy(results, &own, MIN(own.size, sizeof own));
    return DIPOL_OK;
}

dipol_status dipol_study_render(const dipol_study *study, dipol_format format, char **result,
                                dipol_error *error)
{
    static void (*const renderers[])(text *, const dipol_study *) = {
        [DIPOL_TEXT] = summary_text, [DIPOL_JSON] = summary_json, [DIPOL_HTML] = study_page};
    REQUIRE(study && result, error);
    *result = NULL;
    TRY(check_study(study, error));
    if ((size_t)format >= COUNT_OF(renderers))
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_study_render: %d is not a format",
                    (int)format);
    if (format == DIPOL_HTML && !study->report)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_study_render: a page needs a study made with the option \"report\"");
    const locale_t callers = enter_c_locale();
    if (!callers)
        return FAIL_MEMORY(error);
    text out = {0};
    renderers[format](&out, study);
    leave_c_locale(callers);
    return text_finish(&out, result, error);
}

dipol_status dipol_study_tabulate(const dipol_study *study, dipol_list list, dipol_format format,
                                  char **result, dipol_error *error)
{
    REQUIRE(study && result, error);
    *result = NULL;
    TRY(check_study(study, error));
    if ((list != DIPOL_PRIMAL && list != DIPOL_FLOWS) ||
        (format != DIPOL_TEXT && format != DIPOL_JSON))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_study_tabulate: expected DIPOL_PRIMAL or DIPOL_FLOWS, and DIPOL_TEXT or "
                    "DIPOL_JSON");
    if (!(study->gathers & GATHER_ELEMENTS))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_study_tabulate: it needs a study made with the option \"elements\"");
    text out = {0};
    element_table(&out, study, list, format == DIPOL_JSON);
    return text_finish(&out, result, error);
}

dipol_status dipol_study_to_bytes(const dipol_study *study, void **bytes, size_t *size,
                                  dipol_error *error)
{
    REQUIRE(study && bytes && size, error);
    *bytes = NULL;
    *size = 0;
    TRY(check_study(study, error));
    return study_to_bytes(study, bytes, size, error);
}

dipol_status dipol_study_add_bytes(dipol_study *study, const void *bytes, size_t size,
                                   dipol_error *error)
{
    REQUIRE(study && bytes, error);
    TRY(check_study(study, error));
    return study_add_bytes(study, bytes, size, error);
}

dipol_status dipol_capacity_credit(const dipol_problem *problem, const dipol_scenarios *pass,
                                   const char *element, const dipol_options *options,
                                   dipol_credit *credit, dipol_error *error)
{
    REQUIRE(problem && pass && element && credit, error);
    dipol_scenarios table;
    dipol_credit found;
    TRY(read_tagged(credit, &found, sizeof found, error));
    TRY(read_scenarios(problem, pass, &table, error));
    TRY(require_in_memory(&table, "a credit", error));
    table.first = table.period = 0;
    TRY(credit_find(problem, &table, element, options_or_default(options), &found, error));
    memcpy(credit, &found, MIN(found.size, sizeof found));
    return DIPOL_OK;
}
