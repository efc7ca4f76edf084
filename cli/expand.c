/* dipol expand: the cheapest plan, and a study of its operation. */
#include "command.h"
#include "console.h"
#include "paths.h"
#include "signals.h"

#include <stdlib.h>
#include <string.h>

enum { PLAN_FILE, SUMMARY_FILE, REPORT_FILE, UNITS_FILE, BRANCHES_FILE, FILES };
static const flag_id flag_of[FILES] = {FLAG_OUTPUT, FLAG_SUMMARY, FLAG_REPORT, FLAG_UNITS,
                                       FLAG_BRANCHES};

typedef struct expansion {
    dipol_scenarios pass;
    double *widened; /* the pass's values, with the statuses that outages are drawn for */
    dipol_outage_rates *rates;
    dipol_plan *plan;
    dipol_study *study; /* NULL if nobody wants it, or if it was interrupted */
    dipol_writer *writers[FILES];
    char *verdict;
} expansion;

static dipol_status read_rates(expansion *work, const arguments *given, inputs *in,
                               dipol_error *error)
{
    dipol_scenarios *pass = &work->pass;
    TRY(dipol_outage_rates_read_adding(given->value[FLAG_OUTAGE_RATES], in->own_problem,
                                       given->options, &work->rates, error));
    const size_t width = dipol_problem_count(in->problem, DIPOL_PARAMETERS);
    if (!(work->widened = calloc(pass->count + 1, width * sizeof(double))))
        return out_of_memory(error);
    for (size_t row = 0; row < pass->count; row++) {
        double *scenario = work->widened + row * width;
        memcpy(scenario, dipol_problem_nominal(in->problem), width * sizeof(double));
        memcpy(scenario, (const double *)pass->values + row * pass->width,
               pass->width * sizeof(double));
    }
    pass->values = work->widened;
    pass->width = width;
    return given->value[FLAG_LASTING_OUTAGES]
               ? dipol_outage_rates_set_steps(work->rates, pass, given->options, error)
               : DIPOL_OK;
}

/* The plan draws the outages itself, so the tables are read without them. */
static dipol_status read_inputs(expansion *work, const arguments *given, inputs *in,
                                dipol_error *error)
{
    if (kind_of_file(given->subject) != CASE_FILE)
        return misuse(error, "expand needs a grid's case (.m, .mat), not %s", given->subject);
    arguments plain = *given;
    plain.value[FLAG_OUTAGE_RATES] = plain.value[FLAG_REPEAT] = NULL;
    TRY(inputs_open(&plain, in, error));
    work->pass.size = sizeof work->pass;
    if (!in->reader)
        TRY(dipol_reader_join(NULL, NULL, 0, in->problem, NULL, &in->reader, error));
    TRY(dipol_problem_tied_steps(in->problem) > 0
            ? dipol_reader_next_passes(in->reader, 1, &work->pass, error)
            : dipol_reader_next(in->reader, SIZE_MAX, &work->pass, error));
    return given->value[FLAG_OUTAGE_RATES] ? read_rates(work, given, in, error) : DIPOL_OK;
}

static dipol_status study_the_plan(expansion *work, const arguments *given, const inputs *in,
                                   dipol_error *error)
{
    if (!is_summarised(given))
        return DIPOL_OK;
    if (given->value[FLAG_REPORT])
        TRY(dipol_options_set(given->options, "command", command_in_short(given).text, error));
    return dipol_study_create(in->problem, given->options, &work->study, error);
}

static dipol_status render(const expansion *work, int file, char **text, dipol_error *error)
{
    if (file == PLAN_FILE)
        return dipol_plan_tabulate(work->plan, text, error);
    if (file == SUMMARY_FILE || file == REPORT_FILE)
        return dipol_plan_render(work->plan, work->study,
                                 file == SUMMARY_FILE ? DIPOL_JSON : DIPOL_HTML, text, error);
    return dipol_study_tabulate(work->study, file == UNITS_FILE ? DIPOL_PRIMAL : DIPOL_FLOWS,
                                DIPOL_TEXT, text, error);
}

static dipol_status write_files(expansion *work, const arguments *given, dipol_error *error)
{
    size_t count = 0;
    for (int file = PLAN_FILE; file < (work->study ? FILES : UNITS_FILE); file++) {
        const char *path = given->value[flag_of[file]];
        char *text = NULL;
        if (!path && file != PLAN_FILE)
            continue;
        TRY(render(work, file, &text, error));
        const dipol_status status =
            dipol_writer_open_text(path ? path : "-", text, work->writers + count++, error);
        dipol_free(text);
        TRY(status);
    }
    return dipol_writer_commit(work->writers, count, error);
}

static dipol_status check_writable(const arguments *given, dipol_error *error)
{
    const char *plan = given->value[FLAG_OUTPUT];
    if (plan && is_npy(plan))
        return misuse(error, "a plan is written as CSV, not as %s", plan);
    TRY(check_outputs_distinct(given, NULL, error));
    return check_text_name(plan, error);
}

static dipol_status carry_out(expansion *work, const arguments *given, inputs *in,
                              dipol_error *error)
{
    TRY(check_writable(given, error));
    TRY(read_inputs(work, given, in, error));
    TRY(study_the_plan(work, given, in, error));
    signals_catch(0);
    TRY(dipol_plan_create(in->problem, &work->pass, work->rates, given->options, &work->plan,
                          error));
    dipol_status status = dipol_plan_search(work->plan, error);
    if (status == DIPOL_OK && work->study)
        status = dipol_plan_study(work->plan, work->study, error);
    if (status == DIPOL_ERROR_INTERRUPTED) {
        if (!dipol_plan_built(work->plan))
            return fail(error, status, "interrupted before a feasible plan was found");
        if (work->study)
            console_say(WARNING, "interrupted, so only the plan is written, and not its operation");
        dipol_study_free(work->study);
        work->study = NULL;
    } else {
        TRY(status);
    }
    console_clear();
    TRY(dipol_plan_render(work->plan, work->study, DIPOL_TEXT, &work->verdict, error));
    return write_files(work, given, error);
}

/* A plan that has not reached its gap must not pass in silence. */
static void say_verdict(const char *verdict)
{
    static const char success[] = "The search ended";
    console_voice voice = strncmp(verdict, success, strlen(success)) == 0 ? NOTE : WARNING;
    for (const char *line = verdict; *line; line += strcspn(line, "\n") + 1, voice = NOTE)
        console_say(voice, "%.*s", (int)strcspn(line, "\n"), line);
}

dipol_status run_expand(const arguments *given, inputs *in, dipol_error *error)
{
    expansion work = {0};
    const dipol_status status = carry_out(&work, given, in, error);
    if (status == DIPOL_OK)
        say_verdict(work.verdict);
    for (int file = 0; file < FILES; file++)
        dipol_writer_free(work.writers[file]);
    dipol_free(work.verdict);
    dipol_study_free(work.study);
    dipol_plan_free(work.plan);
    dipol_outage_rates_free(work.rates);
    free(work.widened);
    return status;
}
