/* dipol bound and dipol solve: a table streams through a workspace, one chunk at a time. */
#include "command.h"
#include "console.h"
#include "facts.h"
#include "feed.h"
#include "paths.h"
#include "results.h"
#include "signals.h"
#include "tables.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

typedef struct run {
    dipol_workspace *workspace;
    dipol_study *study; /* NULL if nobody will read the summary */
    char *summary;      /* as text, once the work is done */
    result_files out;
    feed source;
    uint64_t scenarios, outcomes[DIPOL_FAILED + 1];
    uint64_t horizons;      /* 0 where the steps are independent */
    uint64_t first_failure; /* the number of the first scenario that failed */
    char on_cpu[64];        /* how the closing line ends, for a device */
} run;

/* How many scenarios there will be, or 0 while that is not known. */
static double expected_total(const arguments *given, const dipol_scenarios *table)
{
    const double passes = (double)whole_value(given, FLAG_REPEAT, 1);
    if (given->table_count > 0)
        return passes * (double)table->period;
    return passes * (double)whole_value(given, FLAG_COUNT, 1);
}

static dipol_status solve(run *work, const dipol_scenarios *table, dipol_error *error)
{
    dipol_results *results = &work->out.chunk;
    if (work->study)
        TRY(dipol_study_solve(work->study, work->workspace, table, results, error));
    else if (results->horizon)
        TRY(dipol_solve_horizons(work->workspace, table, results, error));
    else
        TRY(dipol_solve(work->workspace, table, results, error));
    const size_t count = table ? table->count : 1;
    for (size_t s = 0; s < count; s++)
        if (work->outcomes[results->outcome[s]]++ == 0 && results->outcome[s] == DIPOL_FAILED)
            work->first_failure = work->scenarios + s;
    return DIPOL_OK;
}

/* NULL for `table` is the problem as written. */
static dipol_status process(run *work, const arguments *given, const dipol_scenarios *table,
                            dipol_error *error)
{
    dipol_results *results = &work->out.chunk;
    if (given->command == SOLVE)
        TRY(solve(work, table, error));
    else if (results->horizon)
        TRY(dipol_bound_horizons(work->workspace, table, results, error));
    else
        TRY(dipol_bound(work->workspace, table, results, error));
    const size_t count = table ? table->count : 1;
    if (results->horizon)
        work->horizons = (uint64_t)results->horizon[count - 1] + 1;
    work->scenarios += count;
    return results_append(&work->out, table, error);
}

static const char *stage_of(const arguments *given)
{
    return given->command == SOLVE ? "solving" : "bounding";
}

static dipol_status process_stream(run *work, const arguments *given, dipol_reader *reader,
                                   dipol_error *error)
{
    /* A lone .npy file is mapped, which leaves a second thread nothing to do. */
    const bool mapped =
        given->table_count == 1 && is_npy(given->tables[0]) && !given->value[FLAG_OUTAGE_RATES];
    feed_start(&work->source, reader, work->out.capacity, !mapped && thread_count(given) > 1);
    dipol_scenarios table;
    do {
        TRY(feed_next(&work->source, &table, error));
        if (table.count > 0)
            TRY(process(work, given, &table, error));
        /* Also after the last: whatever feeds a pipe ends on the same Ctrl-C, and that looks like
         * the table's end. */
        TRY(chunk_done(stage_of(given), work->scenarios, expected_total(given, &table), error));
    } while (table.count == work->out.capacity);
    return DIPOL_OK;
}

static dipol_status process_samples(run *work, const arguments *given, const inputs *in,
                                    dipol_error *error)
{
    const uint64_t total = whole_value(given, FLAG_COUNT, 0);
    dipol_scenarios samples = {.size = sizeof samples,
                               .width = dipol_problem_count(in->problem, DIPOL_PARAMETERS),
                               .samples = in->reading};
    for (; samples.first < total; samples.first += samples.count) {
        const uint64_t left = total - samples.first;
        samples.count = left < work->out.capacity ? (size_t)left : work->out.capacity;
        TRY(process(work, given, &samples, error));
        TRY(chunk_done(stage_of(given), work->scenarios, (double)total, error));
    }
    return DIPOL_OK;
}

/* As many as make a usual chunk, and enough to give each thread a horizon of its own. */
static size_t passes_at_a_time(const arguments *given, const inputs *in, size_t period)
{
    const size_t tied = dipol_problem_tied_steps(in->problem), threads = thread_count(given);
    const size_t horizons = tied < period ? (period + tied - 1) / tied : 1;
    const size_t least = (threads + horizons - 1) / horizons;
    const size_t usual = results_usual_capacity(given, in) / period / least * least;
    const size_t passes = usual > least ? usual : least;
    const size_t left = whole_value(given, FLAG_REPEAT, 1) - 1;
    return left == 0 ? 1 : passes < left ? passes : left;
}

/* The results' size is known only once the first pass has been read. */
static dipol_status process_passes(run *work, const arguments *given, const inputs *in,
                                   dipol_error *error)
{
    dipol_scenarios table = {.size = sizeof table};
    TRY(dipol_reader_next_passes(in->reader, 1, &table, error));
    const size_t period = table.count, passes = passes_at_a_time(given, in, period);
    const double total = (double)period * (double)whole_value(given, FLAG_REPEAT, 1);
    TRY(results_open(&work->out, given, in, passes * period, error));
    while (table.count > 0) {
        if (signals_stop_requested())
            return fail(error, DIPOL_ERROR_INTERRUPTED, "interrupted");
        console_follow((double)table.first / total, (double)(table.first + table.count) / total);
        TRY(process(work, given, &table, error));
        TRY(dipol_reader_next_passes(in->reader, passes, &table, error));
    }
    return DIPOL_OK;
}

static bool wants_study(const arguments *given)
{
    return given->command == SOLVE && (is_summarised(given) || !given->value[FLAG_QUIET]);
}

static dipol_status carry_out(run *work, const arguments *given, inputs *in, dipol_error *error)
{
    TRY(check_outputs_distinct(given, NULL, error));
    TRY(inputs_open(given, in, error));
    TRY(check_duals(given, in->problem, error));
    signals_catch(PATIENCE);
    const bool tied = dipol_problem_tied_steps(in->problem) > 0;
    if (tied && given->value[FLAG_COUNT])
        return misuse(error, "-n draws samples, which are not steps of time, and a horizon needs "
                             "those: give a table with a row for each step");
    if (!tied || !in->reader)
        TRY(results_open(&work->out, given, in, results_usual_capacity(given, in), error));
    if (in->model)
        TRY(dipol_workspace_for_model(in->model, given->options, &work->workspace, error));
    else
        TRY(dipol_workspace_for_problem(in->problem, given->options, &work->workspace, error));
    if (given->value[FLAG_REPORT])
        TRY(dipol_options_set(given->options, "command", command_in_short(given).text, error));
    if (wants_study(given))
        TRY(dipol_study_create(in->problem, given->options, &work->study, error));
    if (draws_as_it_goes(given))
        TRY(process_samples(work, given, in, error));
    else if (in->reader && tied)
        TRY(process_passes(work, given, in, error));
    else if (in->reader)
        TRY(process_stream(work, given, in->reader, error));
    else
        TRY(process(work, given, NULL, error));
    if (signals_stop_requested())
        return fail(error, DIPOL_ERROR_INTERRUPTED, "interrupted");
    if (work->study)
        TRY(dipol_study_render(work->study, DIPOL_TEXT, &work->summary, error));
    console_clear();
    return results_commit(&work->out, given, work->study, error);
}

/* Leaves the counts and the summary in *work. */
static dipol_status run_study(run *work, const arguments *given, inputs *in, dipol_error *error)
{
    const dipol_status status = carry_out(work, given, in, error);
    /* The files go first: the feed may be waiting for input that never comes. */
    results_free(&work->out);
    feed_stop(&work->source);
    dipol_study_free(work->study);
    dipol_workspace_free(work->workspace);
    if (status != DIPOL_OK)
        dipol_free(work->summary);
    if (has_device(given))
        snprintf(work->on_cpu, sizeof work->on_cpu, "; %" PRIu64 " finished on the CPU",
                 work->out.chunk.cpu_scenarios);
    return status;
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

typedef struct phrase {
    char text[80];
} phrase;

static phrase what_was_done(const run *work)
{
    phrase out;
    snprintf(out.text, sizeof out.text, "scenario%s", plural(work->scenarios));
    if (work->horizons > 0)
        snprintf(out.text, sizeof out.text, "step%s of %" PRIu64 " horizon%s",
                 plural(work->scenarios), work->horizons, plural(work->horizons));
    return out;
}

dipol_status run_bound(const arguments *given, inputs *in, dipol_error *error)
{
    run work = {0};
    TRY(run_study(&work, given, in, error));
    console_say(NOTE, "bounded %" PRIu64 " %s in %.3f s%s", work.scenarios,
                what_was_done(&work).text, console_seconds(), work.on_cpu);
    if (work.out.chunk.far_scenarios > 0)
        console_say(NOTE, "far from the training data: %" PRIu64 " of them",
                    work.out.chunk.far_scenarios);
    return DIPOL_OK;
}

/* Its first line counts the outcomes, which the closing note has done. */
static void say_summary(const char *summary)
{
    for (const char *end = strchr(summary, '\n'); end && end[1]; end = strchr(end + 1, '\n'))
        console_say(NOTE, "%.*s", (int)strcspn(end + 1, "\n"), end + 1);
}

dipol_status run_solve(const arguments *given, inputs *in, dipol_error *error)
{
    run work = {0};
    TRY(run_study(&work, given, in, error));
    const uint64_t *outcomes = work.outcomes;
    char highs[32] = "";
    if (work.horizons > 0)
        snprintf(highs, sizeof highs, " horizon%s", plural(work.out.chunk.highs_scenarios));
    console_say(NOTE,
                "%" PRIu64 " %s in %.3f s: %" PRIu64 " optimal, %" PRIu64 " infeasible, %" PRIu64
                " unbounded, %" PRIu64 " failed; %" PRIu64 "%s needed HiGHS%s",
                work.scenarios, what_was_done(&work).text, console_seconds(),
                outcomes[DIPOL_OPTIMAL], outcomes[DIPOL_INFEASIBLE], outcomes[DIPOL_UNBOUNDED],
                outcomes[DIPOL_FAILED], work.out.chunk.highs_scenarios, highs, work.on_cpu);
    if (work.summary)
        say_summary(work.summary);
    dipol_free(work.summary);
    if (outcomes[DIPOL_FAILED] == 0)
        return DIPOL_OK;
    return fail(error, DIPOL_ERROR_NUMERICAL,
                "no answer could be certified for %" PRIu64 " scenario%s, marked failed; the first "
                "is number %" PRIu64 ", counting from 0",
                outcomes[DIPOL_FAILED], plural(outcomes[DIPOL_FAILED]), work.first_failure);
}
