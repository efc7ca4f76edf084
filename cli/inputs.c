/* Opens what a command reads. */
#include "command.h"
#include "console.h"
#include "paths.h"

static dipol_status open_source(const arguments *given, inputs *in, dipol_error *error)
{
    const char *path = given->source;
    if (kind_of_file(path) == MODEL_FILE && given->command != TRAIN) {
        TRY(dipol_model_load(path, given->options, &in->model, error));
        in->problem = dipol_model_problem(in->model);
        return DIPOL_OK;
    }
    if (given->command == BOUND || given->command == EVAL)
        return fail(error, DIPOL_ERROR_INPUT,
                    "%s is a problem, and %s needs a model: make one with dipol train", path,
                    commands[given->command].name);
    TRY(dipol_problem_read(path, given->options, &in->own_problem, error));
    in->problem = in->own_problem;
    return DIPOL_OK;
}

dipol_status inputs_open(const arguments *given, inputs *in, dipol_error *error)
{
    TRY(open_source(given, in, error));
    if (!given->scenarios)
        return DIPOL_OK;
    if (in->model)
        return dipol_reader_open(given->scenarios, in->problem, given->options, &in->reader, error);
    return dipol_reader_open_adding(given->scenarios, in->own_problem, given->options, &in->reader,
                                    error);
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
    dipol_problem_free(in->own_problem);
    dipol_model_free(in->model);
}
