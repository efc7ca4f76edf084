/* dipol eval */
#include "command.h"
#include "console.h"
#include "paths.h"
#include "signals.h"

#include <stdlib.h>
#include <string.h>

/* The main model, then the compared ones. */
typedef struct field {
    dipol_model **models; /* [count] */
    const char **names;   /* [count] */
    size_t count;
} field;

static const char *without_folder(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Drops the folders from the names, unless they are what tells two models apart. */
static void shorten_names(const field *all)
{
    for (size_t k = 0; k < all->count; k++)
        for (size_t m = 0; m < k; m++)
            if (strcmp(without_folder(all->names[k]), without_folder(all->names[m])) == 0)
                return;
    for (size_t k = 0; k < all->count; k++)
        all->names[k] = without_folder(all->names[k]);
}

static dipol_status load_field(const arguments *given, const inputs *in, const field *all,
                               dipol_error *error)
{
    all->models[0] = in->model;
    all->names[0] = given->subject;
    for (size_t k = 1; k < all->count; k++) {
        all->names[k] = given->compared[k - 1];
        TRY(dipol_model_load(all->names[k], given->options, &all->models[k], error));
    }
    shorten_names(all);
    return DIPOL_OK;
}

static dipol_status publish(const arguments *given, const dipol_evaluation *evaluation,
                            dipol_error *error)
{
    char *text = NULL;
    TRY(dipol_evaluation_render(evaluation, given->value[FLAG_JSON] ? DIPOL_JSON : DIPOL_TEXT,
                                &text, error));
    console_print(text);
    dipol_free(text);

    const char *report = given->value[FLAG_REPORT];
    if (!report)
        return DIPOL_OK;
    TRY(dipol_evaluation_render(evaluation, DIPOL_HTML, &text, error));
    const dipol_status status = dipol_write_file(report, text, strlen(text), error);
    dipol_free(text);
    return status;
}

static dipol_status judge(const arguments *given, inputs *in, const field *all, dipol_error *error)
{
    dipol_scenarios storage;
    const dipol_scenarios *table;
    TRY(load_field(given, in, all, error));
    TRY(inputs_read_all(in, &storage, &table, error));
    signals_catch(PATIENCE);
    dipol_evaluation *evaluation = NULL;
    TRY(dipol_evaluate((const dipol_model *const *)all->models, all->names, all->count, table,
                       given->options, &evaluation, error));
    const dipol_status status = publish(given, evaluation, error);
    dipol_evaluation_free(evaluation);
    return status;
}

dipol_status run_eval(const arguments *given, inputs *in, dipol_error *error)
{
    TRY(check_outputs_distinct(given, NULL, error));
    if (given->value[FLAG_REPORT])
        TRY(dipol_write_file(given->value[FLAG_REPORT], NULL, 0, error));
    TRY(inputs_open(given, in, error));

    const size_t count = 1 + given->compared_count;
    const field all = {calloc(count, sizeof(dipol_model *)), calloc(count, sizeof(char *)), count};
    const dipol_status status =
        all.models && all.names ? judge(given, in, &all, error) : out_of_memory(error);
    for (size_t k = 1; all.models && k < count; k++)
        dipol_model_free(all.models[k]);
    free(all.models);
    free(all.names);
    return status;
}
