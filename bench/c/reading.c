/* Seconds that one thread takes to read a table of scenarios. */
#include "measure.h"

typedef struct table_file {
    const char *path;
    const dipol_problem *problem;
    const dipol_options *options;
} table_file;

static void read_through(void *context)
{
    const table_file *file = context;
    dipol_reader *reader = NULL;
    dipol_scenarios batch = {.size = sizeof batch};
    must(dipol_reader_open(file->path, file->problem, file->options, &reader, &failure));
    do
        must(dipol_reader_next(reader, (size_t)4 * DIPOL_BLOCK, &batch, &failure));
    while (batch.count > 0);
    dipol_reader_free(reader);
}

int main(int argc, char **argv)
{
    if (argc != 5)
        quit("usage: bench_reading SECONDS REPEATS MODEL TABLE", "");
    dipol_model *model = NULL;
    dipol_options *options = NULL;
    must(dipol_model_load(argv[3], NULL, &model, &failure));
    must(dipol_options_create(&options, &failure));
    must(dipol_options_set(options, "threads", "1", &failure));
    table_file file = {argv[4], dipol_model_problem(model), options};
    for (size_t r = (size_t)positive(argv[2]); r > 0; r--)
        emit("dipol", "", time_calls(read_through, &file, positive(argv[1])));
    dipol_options_free(options);
    dipol_model_free(model);
    return 0;
}
