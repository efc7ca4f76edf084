#include "results.h"
#include "console.h"
#include "tables.h"

#include <stdlib.h>

static const struct {
    flag_id flag;
    dipol_list list;
    size_t field; /* its offset in dipol_results */
} details[MOST_TABLES - 1] = {
    {FLAG_PRIMAL, DIPOL_PRIMAL, offsetof(dipol_results, primal)},
    {FLAG_FLOWS, DIPOL_FLOWS, offsetof(dipol_results, flows)},
    {FLAG_PRICES, DIPOL_PRICES, offsetof(dipol_results, prices)},
    {FLAG_DUALS, DIPOL_DUALS, offsetof(dipol_results, duals)},
};

static dipol_status open_bounds(result_files *out, const char *path, dipol_error *error)
{
    static const char *const names[] = {"bound"};
    out->chunk.bound = out->rows[0] = malloc(out->capacity * sizeof(double));
    if (!out->rows[0])
        return out_of_memory(error);
    return dipol_writer_open(path, names, 1, 0, &out->writers[0], error);
}

/* The library fills a vector for each column. They lie behind the rows, in the same block. */
static dipol_status open_solutions(result_files *out, const char *path, dipol_error *error)
{
    static const char *const names[] = {"objective", "bound", "gap"};
    out->rows[0] = malloc(6 * out->capacity * sizeof(double));
    out->chunk.outcome = malloc(out->capacity * sizeof(int32_t));
    if (!out->rows[0] || !out->chunk.outcome)
        return out_of_memory(error);
    out->chunk.objective = out->rows[0] + 3 * out->capacity;
    out->chunk.bound = out->chunk.objective + out->capacity;
    out->chunk.gap = out->chunk.bound + out->capacity;
    return dipol_writer_open(path, names, 3, 1, &out->writers[0], error);
}

dipol_status results_open(result_files *out, const arguments *given, const dipol_problem *problem,
                          dipol_error *error)
{
    size_t doubles = dipol_problem_count(problem, DIPOL_PARAMETERS);
    for (size_t k = 0; k < MOST_TABLES - 1; k++)
        if (given->value[details[k].flag])
            doubles += dipol_problem_count(problem, details[k].list);
    *out = (result_files){.chunk.size = sizeof out->chunk, .count = 1};
    out->capacity = given->scenarios ? chunk_size(given, doubles) : 1;

    const char *path = given->value[FLAG_OUTPUT];
    TRY(given->command == SOLVE ? open_solutions(out, path, error) : open_bounds(out, path, error));
    for (size_t k = 0; k < MOST_TABLES - 1; k++) {
        path = given->value[details[k].flag];
        if (!path)
            continue;
        const size_t table = out->count++, width = dipol_problem_count(problem, details[k].list);
        out->rows[table] = malloc((out->capacity * width + 1) * sizeof(double));
        if (!out->rows[table])
            return out_of_memory(error);
        *(double **)((char *)&out->chunk + details[k].field) = out->rows[table];
        TRY(table_open(path, problem, details[k].list, &out->writers[table], error));
    }
    return DIPOL_OK;
}

dipol_status results_append(result_files *out, size_t count, const char *const *labels,
                            dipol_error *error)
{
    const dipol_results *chunk = &out->chunk;
    for (size_t s = 0; chunk->outcome && s < count; s++) {
        double *row = out->rows[0] + 3 * s;
        row[0] = chunk->objective[s];
        row[1] = chunk->bound[s];
        row[2] = chunk->gap[s];
    }
    for (size_t k = 0; k < out->count; k++)
        TRY(dipol_writer_append(out->writers[k], count, labels, k == 0 ? chunk->outcome : NULL,
                                out->rows[k], error));
    return DIPOL_OK;
}

void results_free(result_files *out)
{
    for (size_t k = 0; k < out->count; k++) {
        dipol_writer_free(out->writers[k]);
        free(out->rows[k]);
    }
    free(out->chunk.outcome);
}
