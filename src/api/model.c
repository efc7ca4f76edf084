#include "api/arguments.h"

#include "base/file.h"
#include "eval/evaluation.h"
#include "feed/outage_rates.h"
#include "kinds/kinds.h"
#include "learn/horizon_training.h"
#include "learn/training.h"
#include "report/describe.h"

#include <stdlib.h>

/* Outages are drawn as each sample is, so that no table of all the statuses is ever held. */
static dipol_status train_on_rates(const dipol_problem *problem, const dipol_options *options,
                                   dipol_model **model, dipol_error *error)
{
    dipol_problem *grown = NULL;
    dipol_outage_rates *rates = NULL;
    TRY(problem_copy(problem, &grown, error));
    dipol_status status =
        dipol_outage_rates_read_adding(options->outage_rates, grown, options, &rates, error);
    if (status == DIPOL_OK) {
        const outage_draws outages = outage_rates_for_samples(rates);
        status = train_with_outages(grown, NULL, &outages, options, model, error);
    }
    outage_rates_free(rates);
    problem_free(grown);
    return status;
}

dipol_status dipol_train(const dipol_problem *problem, const dipol_scenarios *scenarios,
                         const dipol_options *options, dipol_model **model, dipol_error *error)
{
    REQUIRE(problem && model, error);
    *model = NULL;
    if (problem->capacities.count > 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a problem with candidates cannot be trained on");
    dipol_scenarios table;
    if (scenarios) {
        TRY(read_scenarios(problem, scenarios, &table, error));
        TRY(require_in_memory(&table, "training", error));
    }
    options = options_or_default(options);
    if (problem_ties_steps(problem))
        return train_on_horizons(problem, scenarios ? &table : NULL, options, model, error);
    TRY(!scenarios && *options->outage_rates
            ? train_on_rates(problem, options, model, error)
            : train(problem, scenarios ? &table : NULL, options, model, error));
    /* A resumed model comes from a file, which does not say. */
    (*model)->problem->names.by_name = problem->names.by_name;
    return DIPOL_OK;
}

void dipol_model_free(dipol_model *model)
{
    model_free(model);
}

/* A file holds the names, but not whether to use them. */
static void choose_names(dipol_model *model, const dipol_options *options)
{
    model->problem->names.by_name = model_problem(model)->names.by_name = options->names;
    if (options->names && model->problem->metadata.tables &&
        model->format_version < NAMES_KEPT_SINCE)
        warn(options,
             "this model of %s is from a release that kept no names of buses and branches, so they "
             "go by their numbers; train it again to keep them",
             model->problem->name);
}

dipol_status dipol_model_from_bytes(const void *bytes, size_t size, const dipol_options *options,
                                    dipol_model **model, dipol_error *error)
{
    REQUIRE(bytes && model, error);
    *model = NULL;
    TRY(model_from_bytes(bytes, size, "the model's bytes", model, error));
    choose_names(*model, options_or_default(options));
    return DIPOL_OK;
}

dipol_status dipol_model_load(const char *path, const dipol_options *options, dipol_model **model,
                              dipol_error *error)
{
    REQUIRE(path && model, error);
    *model = NULL;
    TRY(model_read(path, model, error));
    choose_names(*model, options_or_default(options));
    return DIPOL_OK;
}

static dipol_status to_bytes(const dipol_model *model, bool explicit_form, void **bytes,
                             size_t *size, dipol_error *error)
{
    tensors *file = tensors_create();
    dipol_status status = DIPOL_OK;
    if (explicit_form)
        status = model_export(model, file, error);
    else
        model_save(model, file);
    if (status == DIPOL_OK)
        status = tensors_to_bytes(file, bytes, size, error);
    tensors_free(file);
    return status;
}

dipol_status dipol_model_to_bytes(const dipol_model *model, void **bytes, size_t *size,
                                  dipol_error *error)
{
    REQUIRE(model && bytes && size, error);
    return to_bytes(model, false, bytes, size, error);
}

dipol_status dipol_model_to_tensors(const dipol_model *model, void **bytes, size_t *size,
                                    dipol_error *error)
{
    REQUIRE(model && bytes && size, error);
    return to_bytes(model, true, bytes, size, error);
}

dipol_status dipol_model_save(const dipol_model *model, const char *path, dipol_error *error)
{
    REQUIRE(model && path, error);
    void *bytes = NULL;
    size_t size = 0;
    TRY(dipol_model_to_bytes(model, &bytes, &size, error));
    const dipol_status status = file_write(path, bytes, size, error);
    free(bytes);
    return status;
}

const dipol_problem *dipol_model_problem(const dipol_model *model)
{
    return model ? model_problem(model) : NULL;
}

dipol_status dipol_model_describe(const dipol_model *model, dipol_format format, char **text,
                                  dipol_error *error)
{
    REQUIRE(model && text, error);
    return describe(model_problem(model), model, format, text, error);
}

static dipol_status add_descriptions(const dipol_model *const *models, dipol_evaluation *evaluation,
                                     dipol_error *error)
{
    for (size_t m = 0; m < evaluation->model_count; m++) {
        char *text = NULL;
        TRY(describe(models[m]->problem, models[m], DIPOL_JSON, &text, error));
        evaluation->models[m].description = arena_text(&evaluation->memory, text);
        free(text);
    }
    return evaluation->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status dipol_evaluate(const dipol_model *const *models, const char *const *names,
                            size_t count, const dipol_scenarios *scenarios,
                            const dipol_options *options, dipol_evaluation **evaluation,
                            dipol_error *error)
{
    REQUIRE(models && count > 0 && evaluation, error);
    *evaluation = NULL;
    for (size_t m = 0; m < count; m++) {
        REQUIRE(models[m], error);
        if (models[m]->links)
            return FAIL(
                error, DIPOL_ERROR_INPUT,
                "an evaluation judges each scenario on its own, and the steps of %s are tied "
                "together: dipol info gives the gaps on held-out horizons, and bound and solve "
                "give them on any table",
                models[m]->problem->name);
    }
    dipol_scenarios table;
    if (scenarios) {
        TRY(read_scenarios(models[0]->problem, scenarios, &table, error));
        TRY(require_in_memory(&table, "an evaluation", error));
    }
    dipol_evaluation *found = calloc(1, sizeof *found);
    if (!found)
        return FAIL_MEMORY(error);
    dipol_status status = evaluate(models, names, count, scenarios ? &table : NULL,
                                   options_or_default(options), found, error);
    if (status == DIPOL_OK)
        status = add_descriptions(models, found, error);
    if (status == DIPOL_OK)
        *evaluation = found;
    else
        dipol_evaluation_free(found);
    return status;
}

void dipol_evaluation_free(dipol_evaluation *evaluation)
{
    if (evaluation)
        arena_free(&evaluation->memory);
    free(evaluation);
}
