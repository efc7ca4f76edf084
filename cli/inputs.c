/* Opens what a command reads. */
#include "command.h"
#include "console.h"
#include "facts.h"
#include "paths.h"

#include <stdio.h>
#include <stdlib.h>

/* How many samples stand under drawn outages, unless the user says. */
static const char evaluation_count[] = "8000";
/* Training draws from the seed with these bits turned over, so that it never sees the scenarios
 * that the same seed gives to the other commands. */
static const unsigned long long training_seed_bits = 0x5452414e494e4721;

/* A model may have any name, so the name is asked only once the file has failed. */
static dipol_status explain_foreign(dipol_status status, const char *path, dipol_error *error)
{
    const char *advice = status == DIPOL_ERROR_INPUT ? advice_on_foreign_file(path) : NULL;
    if (!advice)
        return status;
    return fail(error, status,
                "%s is neither a model nor a problem that dipol reads. By its name it is %s", path,
                advice);
}

static dipol_status open_source(const arguments *given, inputs *in, dipol_error *error)
{
    const char *path = given->subject;
    if (has_model(given)) {
        TRY(explain_foreign(dipol_model_load(path, given->options, &in->model, error), path,
                            error));
        in->problem = dipol_model_problem(in->model);
        return check_repeated_flags(given, in->problem, error);
    }
    if (given->command == BOUND || given->command == EVAL)
        return fail(error, DIPOL_ERROR_INPUT,
                    "%s is a problem, and %s needs a model: make one with dipol train", path,
                    commands[given->command].name);
    TRY(explain_foreign(dipol_problem_read(path, given->options, &in->own_problem, error), path,
                        error));
    in->problem = in->own_problem;
    return DIPOL_OK;
}

static bool needs_reader(const arguments *given)
{
    /* train draws samples and their outages by itself, and eval plain samples. */
    if (given->command == TRAIN)
        return given->table_count > 0;
    const bool sampled = given->value[FLAG_COUNT] && given->command != EVAL;
    return given->table_count > 0 || sampled || given->value[FLAG_OUTAGE_RATES] ||
           given->value[FLAG_REPEAT];
}

/* The value of the reader's option "count", or NULL for none. */
static const char *sample_count(const arguments *given)
{
    if (given->table_count > 0 || given->value[FLAG_COUNT])
        return given->value[FLAG_COUNT];
    return given->command == EVAL ? evaluation_count : NULL;
}

static dipol_status make_reading_options(const arguments *given, inputs *in, dipol_error *error)
{
    TRY(arguments_options(given, &in->reading, error));
    console_attach(in->reading, false);
    if (sample_count(given))
        TRY(dipol_options_set(in->reading, "count", sample_count(given), error));
    if (given->command != TRAIN)
        return DIPOL_OK;
    if (in->resumed)
        TRY(dipol_options_set(in->reading, "resume", in->resumed, error));
    char seed[32];
    snprintf(seed, sizeof seed, "%llu", whole_value(given, FLAG_SEED, 0) ^ training_seed_bits);
    return dipol_options_set(in->reading, "seed", seed, error);
}

dipol_status inputs_open(const arguments *given, inputs *in, dipol_error *error)
{
    TRY(open_source(given, in, error));
    if (given->value[FLAG_STEP_HOURS] && given->command != SOLVE && given->command != EXPAND &&
        given->command != CREDIT && dipol_problem_tied_steps(in->problem) == 0)
        return misuse(error,
                      "--step-hours does not apply to %s, unless the steps are tied together",
                      commands[given->command].name);
    if (!needs_reader(given))
        return DIPOL_OK;
    if (given->value[FLAG_COUNT] && !given->value[FLAG_OUTAGE_RATES] &&
        dipol_problem_count(in->problem, DIPOL_PARAMETERS) == 0)
        return misuse(error,
                      "nothing varies in %s: say what does with --vary, as in --vary rhs=0.1",
                      given->subject);
    TRY(make_reading_options(given, in, error));
    const char *const *kinds = (const char *const *)given->kinds;
    if (in->model)
        return dipol_reader_join(given->tables, kinds, given->table_count, in->problem, in->reading,
                                 &in->reader, error);
    return dipol_reader_join_adding(given->tables, kinds, given->table_count, in->own_problem,
                                    in->reading, &in->reader, error);
}

dipol_status inputs_read_all(inputs *in, dipol_scenarios *storage, const dipol_scenarios **table,
                             dipol_error *error)
{
    *storage = (dipol_scenarios){.size = sizeof *storage};
    *table = in->reader ? storage : NULL;
    return in->reader ? dipol_reader_next(in->reader, SIZE_MAX, storage, error) : DIPOL_OK;
}

void inputs_free(inputs *in)
{
    dipol_reader_free(in->reader);
    dipol_options_free(in->reading);
    dipol_problem_free(in->own_problem);
    dipol_model_free(in->model);
}
