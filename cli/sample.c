/* dipol sample */
#include "command.h"
#include "paths.h"
#include "signals.h"
#include "tables.h"

static dipol_status write_samples(const arguments *given, const inputs *in, dipol_writer *writer,
                                  dipol_error *error)
{
    const size_t chunk = chunk_size(given, dipol_problem_count(in->problem, DIPOL_PARAMETERS));
    const uint64_t total = whole_value(given, FLAG_COUNT, 0);
    for (uint64_t done = 0; done < total; done += chunk) {
        dipol_scenarios drawn = {.size = sizeof drawn};
        TRY(dipol_reader_next(in->reader, chunk, &drawn, error));
        TRY(dipol_writer_append(writer, drawn.count, NULL, NULL, drawn.values, error));
        TRY(chunk_done("sampling", done + drawn.count, (double)total, error));
    }
    return dipol_writer_commit(&writer, 1, error);
}

dipol_status run_sample(const arguments *given, inputs *in, dipol_error *error)
{
    TRY(check_outputs_distinct(given, NULL, error));
    TRY(inputs_open(given, in, error));
    signals_catch(PATIENCE);
    dipol_writer *writer = NULL;
    TRY(result_table_open(given->value[FLAG_OUTPUT], in->problem, DIPOL_PARAMETERS, &writer,
                          error));
    dipol_writer_use_threads(writer, given->options);
    const dipol_status status = write_samples(given, in, writer, error);
    dipol_writer_free(writer);
    return status;
}
