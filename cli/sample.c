/* dipol sample */
#include "command.h"
#include "console.h"
#include "paths.h"
#include "signals.h"
#include "tables.h"

#include <stdlib.h>

/*   values  [chunk][DIPOL_PARAMETERS], scratch */
static dipol_status write_samples(const arguments *given, const dipol_problem *problem,
                                  size_t chunk, double *values, dipol_writer *writer,
                                  dipol_error *error)
{
    /* dipol_options_set has checked that it is a whole number. */
    const uint64_t total = strtoull(given->value[FLAG_COUNT], NULL, 10);
    for (uint64_t first = 0; first < total; first += chunk) {
        const size_t count = total - first < chunk ? (size_t)(total - first) : chunk;
        TRY(dipol_sample(problem, given->options, first, count, values, error));
        TRY(dipol_writer_append(writer, count, NULL, NULL, values, error));
        TRY(chunk_done("sampling", first + count, error));
    }
    return dipol_writer_commit(&writer, 1, error);
}

dipol_status run_sample(const arguments *given, inputs *in, dipol_error *error)
{
    TRY(check_outputs_distinct(given, NULL, error));
    TRY(inputs_open(given, in, error));
    const size_t width = dipol_problem_count(in->problem, DIPOL_PARAMETERS);
    if (width == 0)
        return misuse(error,
                      "nothing varies in %s: say what does with --vary, as in --vary rhs=0.1",
                      given->source);

    signals_catch(PATIENCE);
    dipol_writer *writer = NULL;
    TRY(table_open(given->value[FLAG_OUTPUT], in->problem, DIPOL_PARAMETERS, &writer, error));
    const size_t chunk = chunk_size(given, width);
    double *values = malloc(chunk * width * sizeof *values);
    const dipol_status status =
        values ? write_samples(given, in->problem, chunk, values, writer, error)
               : out_of_memory(error);
    free(values);
    dipol_writer_free(writer);
    return status;
}
