/* dipol bound and dipol solve: a table streams through a workspace, one chunk at a time. */
#include "command.h"
#include "console.h"
#include "feed.h"
#include "paths.h"
#include "results.h"
#include "signals.h"
#include "tables.h"

#include <inttypes.h>

typedef struct study {
    dipol_workspace *workspace;
    result_files out;
    feed source;
    uint64_t scenarios, outcomes[DIPOL_FAILED + 1];
    uint64_t first_failure; /* the number of the first scenario that failed */
} study;

/* NULL for `table` is the problem as written. */
static dipol_status process(study *work, const dipol_scenarios *table, dipol_error *error)
{
    dipol_results *results = &work->out.chunk;
    const bool solving = results->outcome != NULL;
    const size_t count = table ? table->count : 1;
    TRY((solving ? dipol_solve : dipol_bound)(work->workspace, table, results, error));
    for (size_t s = 0; solving && s < count; s++)
        if (work->outcomes[results->outcome[s]]++ == 0 && results->outcome[s] == DIPOL_FAILED)
            work->first_failure = work->scenarios + s;
    work->scenarios += count;
    TRY(results_append(&work->out, count, table ? table->labels : NULL, error));
    return chunk_done(solving ? "solving" : "bounding", work->scenarios, error);
}

static dipol_status process_table(study *work, const arguments *given, dipol_reader *reader,
                                  dipol_error *error)
{
    /* A .npy file is mapped, which leaves a second thread nothing to do. */
    const bool ahead = !is_npy(given->scenarios) && thread_count(given) > 1;
    feed_start(&work->source, reader, work->out.capacity, ahead);
    dipol_scenarios table;
    do {
        TRY(feed_next(&work->source, &table, error));
        if (table.count > 0)
            TRY(process(work, &table, error));
    } while (table.count == work->out.capacity);
    return DIPOL_OK;
}

static dipol_status carry_out(study *work, const arguments *given, inputs *in, dipol_error *error)
{
    TRY(check_outputs_distinct(given, NULL, error));
    TRY(inputs_open(given, in, error));
    signals_catch(PATIENCE);
    TRY(results_open(&work->out, given, in->problem, error));
    if (in->model)
        TRY(dipol_workspace_for_model(in->model, given->options, &work->workspace, error));
    else
        TRY(dipol_workspace_for_problem(in->problem, given->options, &work->workspace, error));
    TRY(in->reader ? process_table(work, given, in->reader, error) : process(work, NULL, error));
    /* Whatever feeds a pipe ends on the same Ctrl-C, and that looks like the table's end. */
    TRY(chunk_done("finishing", work->scenarios, error));
    console_clear();
    return dipol_writer_commit(work->out.writers, work->out.count, error);
}

/* Leaves the counts in *work. */
static dipol_status run_study(study *work, const arguments *given, inputs *in, dipol_error *error)
{
    const dipol_status status = carry_out(work, given, in, error);
    /* The files go first: the feed may be waiting for input that never comes. */
    results_free(&work->out);
    feed_stop(&work->source);
    dipol_workspace_free(work->workspace);
    return status;
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

dipol_status run_bound(const arguments *given, inputs *in, dipol_error *error)
{
    study work = {0};
    TRY(run_study(&work, given, in, error));
    console_say(NOTE, "bounded %" PRIu64 " scenario%s in %.3f s", work.scenarios,
                plural(work.scenarios), console_seconds());
    if (work.out.chunk.far_scenarios > 0)
        console_say(NOTE, "far from the training data: %" PRIu64 " of them",
                    work.out.chunk.far_scenarios);
    return DIPOL_OK;
}

dipol_status run_solve(const arguments *given, inputs *in, dipol_error *error)
{
    study work = {0};
    TRY(run_study(&work, given, in, error));
    const uint64_t *outcomes = work.outcomes;
    console_say(NOTE,
                "%" PRIu64 " scenario%s in %.3f s: %" PRIu64 " optimal, %" PRIu64
                " infeasible, %" PRIu64 " unbounded, %" PRIu64 " failed; %" PRIu64 " needed HiGHS",
                work.scenarios, plural(work.scenarios), console_seconds(), outcomes[DIPOL_OPTIMAL],
                outcomes[DIPOL_INFEASIBLE], outcomes[DIPOL_UNBOUNDED], outcomes[DIPOL_FAILED],
                work.out.chunk.highs_scenarios);
    if (outcomes[DIPOL_FAILED] == 0)
        return DIPOL_OK;
    return fail(error, DIPOL_ERROR_NUMERICAL,
                "no answer could be certified for %" PRIu64 " scenario%s, marked failed; the first "
                "is number %" PRIu64 ", counting from 0",
                outcomes[DIPOL_FAILED], plural(outcomes[DIPOL_FAILED]), work.first_failure);
}
