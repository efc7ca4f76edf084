/* dipol train */
#include "command.h"
#include "console.h"
#include "paths.h"
#include "signals.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

/* Checks both outputs before any work. `checkpoint` is NULL if none is kept. */
static dipol_status check_outputs(const arguments *given, const char *checkpoint,
                                  dipol_error *error)
{
    const char *output = given->value[FLAG_OUTPUT];
    TRY(check_outputs_distinct(given, checkpoint, error));
    if (is_standard_stream(output) || (checkpoint && is_standard_stream(checkpoint)))
        return misuse(error, "a model or a checkpoint needs a file name, not -");
    if (kind_of_file(output) != MODEL_FILE)
        return misuse(error, "a model named %s would be taken for a problem: change its ending",
                      output);
    TRY(dipol_write_file(output, NULL, 0, error));
    return checkpoint ? dipol_write_file(checkpoint, NULL, 0, error) : DIPOL_OK;
}

static bool is_there(const char *checkpoint)
{
    return checkpoint && access(checkpoint, F_OK) == 0 && !is_special_file(checkpoint);
}

static dipol_status use_checkpoint(const arguments *given, const char *checkpoint,
                                   dipol_error *error)
{
    const bool resume = given->value[FLAG_RESUME] != NULL;
    if (checkpoint)
        TRY(dipol_options_set(given->options, "checkpoint", checkpoint, error));
    if (resume && is_there(checkpoint))
        return dipol_options_set(given->options, "resume", checkpoint, error);
    if (resume)
        console_say(WARNING, "there is no checkpoint %s, so training starts from the beginning",
                    checkpoint ? checkpoint : "file");
    else if (is_there(checkpoint))
        console_say(WARNING, "%s will be replaced; --resume would go on from it", checkpoint);
    return DIPOL_OK;
}

static dipol_status train(const arguments *given, inputs *in, const char *checkpoint,
                          dipol_error *error)
{
    dipol_scenarios storage;
    const dipol_scenarios *table;
    TRY(inputs_read_all(in, &storage, &table, error));
    signals_catch(0);
    const dipol_status status = dipol_train(in->problem, table, given->options, &in->model, error);
    if (status != DIPOL_ERROR_INTERRUPTED)
        return status;
    if (!is_there(checkpoint))
        return fail(error, status, "interrupted, with no checkpoint to go on from");
    return fail(error, status,
                "interrupted. The checkpoint is %s: to go on, repeat the command with --resume",
                checkpoint);
}

dipol_status run_train(const arguments *given, inputs *in, dipol_error *error)
{
    const char *output = given->value[FLAG_OUTPUT], *checkpoint = given->value[FLAG_CHECKPOINT];
    char beside_model[PATH_MAX + 16];
    if (!checkpoint && !is_special_file(output)) {
        snprintf(beside_model, sizeof beside_model, "%s.checkpoint", output);
        checkpoint = beside_model;
    }
    TRY(check_outputs(given, checkpoint, error));
    in->resumed = given->value[FLAG_RESUME] && is_there(checkpoint) ? checkpoint : NULL;
    TRY(inputs_open(given, in, error));
    /* Training on horizons keeps none, and the library says so to whoever names one. */
    if (dipol_problem_tied_steps(in->problem) > 0 && !given->value[FLAG_CHECKPOINT])
        checkpoint = NULL;
    TRY(use_checkpoint(given, checkpoint, error));
    TRY(train(given, in, checkpoint, error));
    TRY(dipol_model_save(in->model, output, error));
    if (is_there(checkpoint) && remove(checkpoint) != 0)
        console_say(WARNING, "%s is no longer needed, but could not be removed", checkpoint);
    console_say(NOTE, "trained %s in %.1f s", output, console_seconds());
    return DIPOL_OK;
}
