#include "results.h"
#include "console.h"
#include "paths.h"
#include "tables.h"

#include <stdlib.h>

static const struct {
    flag_id flag;
    dipol_list list;
    size_t field; /* its offset in dipol_results */
} details[BINDING_FILE] = {
    [PRIMAL_FILE] = {FLAG_PRIMAL, DIPOL_PRIMAL, offsetof(dipol_results, primal)},
    [FLOWS_FILE] = {FLAG_FLOWS, DIPOL_FLOWS, offsetof(dipol_results, flows)},
    [PRICES_FILE] = {FLAG_PRICES, DIPOL_PRICES, offsetof(dipol_results, prices)},
    [DUALS_FILE] = {FLAG_DUALS, DIPOL_DUALS, offsetof(dipol_results, duals)},
    [LEVELS_FILE] = {FLAG_LEVELS, DIPOL_STORES, offsetof(dipol_results, levels)},
    [WATER_VALUES_FILE] = {FLAG_WATER_VALUES, DIPOL_STORES, offsetof(dipol_results, water_values)},
    [RESERVE_PRICES_FILE] = {FLAG_RESERVE_PRICES, DIPOL_RESERVES,
                             offsetof(dipol_results, reserve_prices)},
    [GRADIENT_FILE] = {FLAG_GRADIENT, DIPOL_GRADIENT, offsetof(dipol_results, gradient)},
};

static const struct {
    flag_id flag;
    dipol_format format;
    dipol_list list; /* for a table of totals */
} texts[RESULT_FILES] = {
    [SUMMARY_FILE] = {FLAG_SUMMARY, DIPOL_JSON, 0},
    [REPORT_FILE] = {FLAG_REPORT, DIPOL_HTML, 0},
    [UNITS_FILE] = {FLAG_UNITS, DIPOL_TEXT, DIPOL_PRIMAL},
    [BRANCHES_FILE] = {FLAG_BRANCHES, DIPOL_TEXT, DIPOL_FLOWS},
};

/* The columns that solve always has, and the room for a total's name. */
enum { SOLVED_COLUMNS = 3, MOST_TOTALS = 8, TOTAL_NAME = 32 };

/* Beside the horizons' numbers, the library's array of bounds lies behind the rows. */
static dipol_status open_bounds(result_files *out, const arguments *given, dipol_error *error)
{
    static const char *const names[] = {"bound", "horizon"};
    const size_t width = out->chunk.horizon ? 2 : 1, before = out->chunk.horizon ? width : 0;
    out->rows[MAIN_FILE] = malloc((before + 1) * out->capacity * sizeof(double));
    if (!out->rows[MAIN_FILE])
        return out_of_memory(error);
    out->chunk.bound = out->rows[MAIN_FILE] + before * out->capacity;
    return dipol_writer_open(given->value[FLAG_OUTPUT], names, width, 0, &out->writers[MAIN_FILE],
                             error);
}

/* The library fills an array for each field. They lie behind the rows, in the same block. */
static dipol_status open_solutions(result_files *out, const arguments *given,
                                   const dipol_problem *problem, dipol_error *error)
{
    dipol_results *chunk = &out->chunk;
    chunk->outcome = malloc(out->capacity * sizeof(int32_t));
    if (!chunk->outcome)
        return out_of_memory(error);
    if (!has_main_output(given))
        return DIPOL_OK;

    out->totals = dipol_problem_count(problem, DIPOL_TOTALS);
    if (out->totals > MOST_TOTALS)
        return fail(error, DIPOL_ERROR_INPUT, "the problem has more than %d totals", MOST_TOTALS);
    const size_t width = SOLVED_COLUMNS + out->totals + (chunk->horizon != NULL);
    out->rows[MAIN_FILE] = malloc(2 * width * out->capacity * sizeof(double));
    if (!out->rows[MAIN_FILE])
        return out_of_memory(error);
    chunk->objective = out->rows[MAIN_FILE] + width * out->capacity;
    chunk->bound = chunk->objective + out->capacity;
    chunk->gap = chunk->bound + out->capacity;
    chunk->totals = out->totals > 0 ? chunk->gap + out->capacity : NULL;

    char total_names[MOST_TOTALS][TOTAL_NAME];
    const char *names[SOLVED_COLUMNS + MOST_TOTALS + 1] = {"objective", "bound", "gap"};
    for (size_t k = 0; k < out->totals; k++) {
        dipol_problem_name(problem, DIPOL_TOTALS, k, total_names[k], TOTAL_NAME);
        names[SOLVED_COLUMNS + k] = total_names[k];
    }
    names[SOLVED_COLUMNS + out->totals] = "horizon";
    return dipol_writer_open(given->value[FLAG_OUTPUT], names, width, 1, &out->writers[MAIN_FILE],
                             error);
}

static dipol_status open_detail(result_files *out, result_id id, const char *path,
                                const dipol_problem *problem, dipol_error *error)
{
    const size_t width = dipol_problem_count(problem, details[id].list);
    if (details[id].list == DIPOL_STORES && width == 0)
        return misuse(error, "--%s does not apply without --storage", flags[details[id].flag].name);
    if (details[id].list == DIPOL_RESERVES && width == 0)
        return misuse(error, "--reserve-prices does not apply without --reserves");
    out->rows[id] = malloc((out->capacity * width + 1) * sizeof(double));
    if (!out->rows[id])
        return out_of_memory(error);
    *(double **)((char *)&out->chunk + details[id].field) = out->rows[id];
    return result_table_open(path, problem, details[id].list, &out->writers[id], error);
}

size_t results_usual_capacity(const arguments *given, const inputs *in)
{
    size_t doubles =
        draws_as_it_goes(given) ? 0 : dipol_problem_count(in->problem, DIPOL_PARAMETERS);
    for (result_id id = PRIMAL_FILE; id < BINDING_FILE; id++)
        if (given->value[details[id].flag])
            doubles += dipol_problem_count(in->problem, details[id].list);
    return in->reader ? chunk_size(given, doubles) : 1;
}

dipol_status results_open(result_files *out, const arguments *given, const inputs *in,
                          size_t capacity, dipol_error *error)
{
    *out = (result_files){.chunk.size = sizeof out->chunk, .capacity = capacity};
    for (result_id id = SUMMARY_FILE; id < RESULT_FILES; id++) {
        const char *path = given->value[texts[id].flag];
        if (path && !is_standard_stream(path))
            TRY(dipol_write_file(path, NULL, 0, error));
    }
    for (result_id id = PRIMAL_FILE; id < BINDING_FILE; id++)
        if (given->value[details[id].flag])
            TRY(open_detail(out, id, given->value[details[id].flag], in->problem, error));
    if (given->value[FLAG_BINDING]) {
        TRY(dipol_binding_create(&out->chunk.binding, error));
        TRY(dipol_writer_open_binding(given->value[FLAG_BINDING], &out->writers[BINDING_FILE],
                                      error));
    }
    if (dipol_problem_tied_steps(in->problem) > 0 &&
        !(out->chunk.horizon = malloc(capacity * sizeof(int64_t))))
        return out_of_memory(error);
    TRY(given->command == SOLVE ? open_solutions(out, given, in->problem, error)
                                : open_bounds(out, given, error));
    for (result_id id = MAIN_FILE; id < BINDING_FILE; id++)
        dipol_writer_use_threads(out->writers[id], given->options);
    return DIPOL_OK;
}

static void gather_solutions(result_files *out, size_t count)
{
    const dipol_results *chunk = &out->chunk;
    const size_t width = SOLVED_COLUMNS + out->totals + (chunk->horizon != NULL);
    for (size_t s = 0; s < count; s++) {
        double *row = out->rows[MAIN_FILE] + width * s;
        row[0] = chunk->objective[s];
        row[1] = chunk->bound[s];
        row[2] = chunk->gap[s];
        for (size_t k = 0; k < out->totals; k++)
            row[SOLVED_COLUMNS + k] = chunk->totals[out->totals * s + k];
        if (chunk->horizon)
            row[width - 1] = (double)chunk->horizon[s];
    }
}

static void gather_shares(result_files *out, size_t count)
{
    for (size_t s = 0; s < count; s++) {
        out->rows[MAIN_FILE][2 * s] = out->chunk.bound[s];
        out->rows[MAIN_FILE][2 * s + 1] = (double)out->chunk.horizon[s];
    }
}

dipol_status results_append(result_files *out, const dipol_scenarios *table, dipol_error *error)
{
    const size_t count = table ? table->count : 1;
    const char *const *labels = table ? table->labels : NULL;
    if (out->chunk.objective)
        gather_solutions(out, count);
    else if (out->chunk.bound && out->chunk.horizon)
        gather_shares(out, count);
    for (result_id id = MAIN_FILE; id < BINDING_FILE; id++)
        if (out->writers[id])
            TRY(dipol_writer_append(out->writers[id], count, labels,
                                    id == MAIN_FILE ? out->chunk.outcome : NULL, out->rows[id],
                                    error));
    if (!out->writers[BINDING_FILE])
        return DIPOL_OK;
    return dipol_writer_append_binding(out->writers[BINDING_FILE], table, out->chunk.binding,
                                       error);
}

dipol_status results_commit(result_files *out, const arguments *given, const dipol_study *study,
                            dipol_error *error)
{
    for (result_id id = SUMMARY_FILE; id < RESULT_FILES; id++) {
        const char *path = given->value[texts[id].flag];
        if (!path)
            continue;
        char *text = NULL;
        if (id < UNITS_FILE)
            TRY(dipol_study_render(study, texts[id].format, &text, error));
        else
            TRY(dipol_study_tabulate(study, texts[id].list, texts[id].format, &text, error));
        const dipol_status status = dipol_writer_open_text(path, text, &out->writers[id], error);
        dipol_free(text);
        TRY(status);
    }
    dipol_writer *wanted[RESULT_FILES];
    size_t count = 0;
    for (result_id id = MAIN_FILE; id < RESULT_FILES; id++)
        if (out->writers[id])
            wanted[count++] = out->writers[id];
    return dipol_writer_commit(wanted, count, error);
}

void results_free(result_files *out)
{
    for (result_id id = MAIN_FILE; id < RESULT_FILES; id++)
        dipol_writer_free(out->writers[id]);
    for (result_id id = MAIN_FILE; id < BINDING_FILE; id++)
        free(out->rows[id]);
    free(out->chunk.outcome);
    free(out->chunk.horizon);
    dipol_binding_free(out->chunk.binding);
}
